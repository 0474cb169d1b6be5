"""What the fits share: everything but where the control points come from."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
)

from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..core.messages.translation import tr
from ..core.progress import Progress, portion
from ..formats.control.filters import write_filter
from . import fit_settings, vector_input
from .base import HelmertAlgorithm, progress_of
from .values import Values

if TYPE_CHECKING:
    from pathlib import Path

    from ..core.adjustment import Adjustment
    from ..core.points.given import ControlPoints
    from ..core.settings import Settings

_FILES = ("TRANSFORMATION", "REPORT", "CONTROL_POINTS")
_LAYERS = ("RESIDUALS", "POINTS", "DISTORTION", "ERROR_MAP", "OUTPUT")


class FitAlgorithm(HelmertAlgorithm):
    default_estimator, default_outliers = "MMM", "report"
    reading_share = 0.1  # of the time

    def add_control_parameters(self) -> None:
        raise NotImplementedError

    def read_points(self, values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> ControlPoints:
        raise NotImplementedError

    def control_help(self) -> str:
        raise NotImplementedError

    def adapted(self, settings: Settings) -> Settings:
        """To what reading the points has shown."""
        return settings

    def shortHelpString(self) -> str:
        return f"{self.control_help()}\n" + tr(
            "Start with the defaults, and read the verdict in the log. If neighbouring arrows point the same way, the "
            "source is distorted: choose the estimator <b>stacking</b>, which needs no tuning.\n"
            "An arrow runs from where the model puts a point towards its target. The lines are true to scale and drawn "
            "enlarged; the layer variable <i>helmert_exaggeration</i> holds the factor.\n"
            "Choose a layer to transform in the same run, or save the transformation and apply it later to vectors "
            "and rasters. Every output is optional, and if the run fails none is written."
        )

    def tags(self) -> list[str]:
        return tr("helmert,georeference,control points,gcp,least squares,similarity,affine,rubber sheet").split(",")

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.add_control_parameters()
        fit_settings.add_model_parameters(self, self.default_estimator)
        fit_settings.add_sigma_parameters(self)
        fit_settings.add_outlier_parameter(self, self.default_outliers)
        self.addParameter(vector_input.input_parameter(optional=True))
        vector_input.add_area_parameter(self)
        fit_settings.add_advanced_parameters(self)
        fit_settings.add_fixed_parameters(self)
        self._add_outputs()

    def _add_outputs(self) -> None:
        def file(name: str, label: str, file_filter: str, by_default: bool, help_text: str) -> None:
            self.add(QgsProcessingParameterFileDestination(name, label, file_filter, None, True, by_default), help_text)

        def layer(name: str, label: str, kind: Any, by_default: bool, help_text: str) -> None:
            self.add(QgsProcessingParameterFeatureSink(name, label, kind, None, True, by_default), help_text)

        types = QgsProcessing.SourceType
        self.addParameter(vector_input.output_parameter(optional=True))
        layer("RESIDUALS", tr("Residuals"), types.TypeVectorLine, True, tr("An arrow for each point, with its tests."))
        layer("POINTS", tr("Transformed points"), types.TypeVectorPoint, False, tr("With sigmas and error ellipses."))
        layer("DISTORTION", tr("Distortion grid"), types.TypeVectorLine, False, tr("Its bends are enlarged."))
        layer(
            "ERROR_MAP", tr("Expected error"), types.TypeVectorPolygon, False, tr("It shows where a point is needed.")
        )
        saved = tr("Saved transformations (*.json)")
        file("TRANSFORMATION", tr("Transformation"), saved, True, tr("Complete: it needs no other file to be applied."))
        file("REPORT", tr("Report"), tr("HTML files (*.html)"), True, tr("One self-contained page that prints on A4."))
        file("CONTROL_POINTS", tr("Control points"), write_filter(), False, tr("The pairs, as read, for another fit."))
        self.addOutput(QgsProcessingOutputNumber("SIGMA0", tr("Standard deviation of unit weight")))
        self.addOutput(QgsProcessingOutputNumber("RMS", tr("Root mean square misclosure")))
        self.addOutput(QgsProcessingOutputNumber("EXPECTED_ERROR", tr("Expected error between the control points")))
        self.addOutput(QgsProcessingOutputString("PROJ", tr("PROJ pipeline")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..formats.export.pipeline import proj_pipeline
        from ..geodesy.with_crs import fit
        from ..layers.results.ellipses import points_of
        from ..layers.results.residuals import residuals_of
        from ..layers.results.sheets import distortion_grid, error_cells
        from ..layers.results.styles import move_below_arrows
        from .fit_log import log_adjustment

        progress = progress_of(feedback)
        layer = vector_input.read_input(self, values.parameters, values.context)
        if layer is None:
            _refuse_output_of_nothing(values)
        with values.outputs(feedback) as outputs:
            results: dict[str, Any] = {name: path for name in _FILES if (path := values.file_output(name))}
            files = {name: outputs.file(path) for name, path in results.items()}
            sinks = {
                name: sink
                for name in _LAYERS
                if (name != "OUTPUT" or layer is not None)
                and (sink := outputs.sink(self.parameterDefinition(name), values.parameters))
            }
            if layer is not None and "OUTPUT" not in sinks:
                feedback.pushWarning(Finding("input_without_output"))
            fitting = portion(progress, 0, 0.4 if "OUTPUT" in sinks else 1)

            points = self.read_points(values, feedback, portion(fitting, 0, self.reading_share))
            settings = fit_settings.read_settings(
                values, feedback, portion(fitting, self.reading_share, self.reading_share + 0.05)
            )
            adjustment = fit(points, self.adapted(settings), portion(fitting, self.reading_share + 0.05, 0.75))
            log_adjustment(adjustment, feedback)

            _write_files(adjustment, files, feedback)
            if "RESIDUALS" in sinks:
                results["RESIDUALS"] = residuals_of(adjustment).write(sinks["RESIDUALS"], portion(fitting, 0.8, 0.85))
            if "POINTS" in sinks:
                transformed = points_of(adjustment, portion(fitting, 0.85, 0.95))
                results["POINTS"] = transformed.write(sinks["POINTS"], portion(fitting, 0.95, 1))
            for name, make in (("DISTORTION", distortion_grid), ("ERROR_MAP", error_cells)):
                if name in sinks:
                    results[name] = make(adjustment).write(sinks[name])
            if layer is not None and "OUTPUT" in sinks:
                results["OUTPUT"] = vector_input.write_transformed(
                    layer,
                    sinks["OUTPUT"],
                    adjustment.assessed_transformation,
                    feedback,
                    portion(progress, 0.4, 1),
                    areas=values.flag("AREAS"),
                )
                sinks["OUTPUT"].style = move_below_arrows  # set after writing, so it acts only when the layer is loaded
            pipeline = proj_pipeline(replace(adjustment.transformation, verdict=adjustment.verdict))
            if pipeline is None:
                feedback.pushInfo(Finding("no_exact_pipeline"))
            progress(1)
        figures = {
            "SIGMA0": adjustment.sigma0,
            "RMS": adjustment.rms,
            "EXPECTED_ERROR": adjustment.quality.expected_error,
        }
        return {**results, **figures, "PROJ": pipeline or ""}


def _refuse_output_of_nothing(values: Values) -> None:
    """The toolbox always offers a temporary OUTPUT, which is skipped. A named one would be missed."""
    output = values.raw("OUTPUT")
    if isinstance(output, QgsProcessingOutputLayerDefinition):
        output = output.sink.valueAsString(values.context.expressionContext())[0]
    if output and output != "TEMPORARY_OUTPUT" and not str(output).startswith("memory:"):
        raise refusal("output_without_input")


def _write_files(adjustment: Adjustment, files: dict[str, Path], feedback: QgsProcessingFeedback) -> None:
    if "TRANSFORMATION" in files:
        from ..formats.saved import transformation_text

        files["TRANSFORMATION"].write_bytes(transformation_text(adjustment).encode())
    if "REPORT" in files:
        from ..report import render_report

        files["REPORT"].write_bytes(render_report(adjustment).encode())
    if "CONTROL_POINTS" in files:
        from ..formats.control.files import write_control_points

        write_control_points(adjustment.points, files["CONTROL_POINTS"], log=feedback.pushWarning)
