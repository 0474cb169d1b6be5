"""helmert:comparemodels"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
)

from ..core.errors import refusal
from ..core.messages.translation import tr
from ..core.progress import portion
from . import fit_inputs, fit_settings
from .base import HelmertAlgorithm, progress_of
from .values import Values

if TYPE_CHECKING:
    from ..core.comparison import ModelScore


class CompareModels(HelmertAlgorithm):
    def name(self) -> str:
        return "comparemodels"

    def displayName(self) -> str:
        return tr("Compare models")

    def shortHelpString(self) -> str:
        return tr(
            "Fits every model, with and without stacking, and ranks them by how well each predicts a control point "
            "that was left out, with its cluster if it has one. A model with more parameters always has smaller "
            "residuals, but need not predict better.\n"
            "It recommends the simplest model that is as good as the best. The control points are paired as in "
            "<i>Fit from two point layers</i>. Choose any 3D model to compare the 3D ones."
        )

    def tags(self) -> list[str]:
        return tr("helmert,control points,cross-validation,leave-one-out,rank").split(",")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        fit_inputs.add_layer_parameters(self)
        fit_settings.add_model_parameters(self)
        fit_settings.add_sigma_parameters(self)
        fit_settings.add_outlier_parameter(self)
        fit_settings.add_advanced_parameters(self)
        table = QgsProcessing.SourceType.TypeVector
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", tr("Ranked models"), table, optional=True),
            tr("A row for each model, best first."),
        )
        self.addOutput(QgsProcessingOutputString("BEST_MODEL", tr("Recommended model")))
        self.addOutput(QgsProcessingOutputString("BEST_ESTIMATOR", tr("Recommended estimator")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..geodesy.with_crs import compare
        from ..layers.results.result_layer import ResultLayer

        progress = progress_of(feedback)
        with values.outputs(feedback) as outputs:
            sink = outputs.sink(self.parameterDefinition("OUTPUT"), values.parameters)
            points = fit_inputs.read_layers(values, feedback, portion(progress, 0, 0.03))
            settings = fit_settings.read_settings(values, feedback, portion(progress, 0.03, 0.05))
            scores = compare(points, settings, portion(progress, 0.05, 1))
            plain = "MMM" if settings.estimator == "stacking" else settings.estimator
            estimators = ["stacking" if score.stacking else plain for score in scores]
            for score, estimator in zip(scores, estimators):
                feedback.pushInfo(_line(score, estimator))
            best = next((row for row, score in enumerate(scores) if score.recommended), None)
            if best is None:
                raise refusal("none_ranked", remark=scores[0].remark)
            results = {"BEST_MODEL": scores[best].model, "BEST_ESTIMATOR": estimators[best]}
            if sink:
                results["OUTPUT"] = ResultLayer(_columns(scores, estimators)).write(sink)
        return results


def _line(score: ModelScore, estimator: str) -> str:
    if score.rank is None:
        return tr("Not ranked: {0}, {1}. {2}").format(score.model, estimator, score.remark)
    advice = " " + tr("(recommended)") if score.recommended else ""
    return tr("{rank}. {model}, {estimator}: RMS error at points left out {gap_rms:.4g}{advice}").format(
        rank=score.rank, model=score.model, estimator=estimator, gap_rms=score.gap_rms, advice=advice
    )


def _columns(scores: list[ModelScore], estimators: list[str]) -> dict[str, Any]:
    return {
        "rank": (int, [score.rank for score in scores]),
        "model": (str, [score.model for score in scores]),
        "estimator": (str, estimators),
        "parameters": (int, [score.parameter_count for score in scores]),
        "loo_rms": (float, [score.leave_one_out_rms for score in scores]),
        "rms": (float, [score.rms for score in scores]),
        "sigma0": (float, [score.sigma0 for score in scores]),
        "recommend": (bool, [score.recommended for score in scores]),
        "remark": (str, [score.remark for score in scores]),
        "gap_rms": (float, [score.gap_rms for score in scores]),
    }
