"""helmert:fitlinks"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
)

from ..core.messages.translation import tr
from ..core.progress import Progress
from . import fit_inputs
from .fit_base import FitAlgorithm
from .values import Values

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints


class FitLinks(FitAlgorithm):
    def name(self) -> str:
        return "fitlinks"

    def displayName(self) -> str:
        return tr("Fit from link lines")

    def control_help(self) -> str:
        return tr(
            "Fits a transformation to links: lines drawn from a point in the source to its place in the target. Only "
            "the first and the last vertex count.\n"
            "The layer's CRS is the target's, and the source's too unless a source CRS is given."
        )

    def add_control_parameters(self) -> None:
        self.add(
            QgsProcessingParameterFeatureSource("LINKS", tr("Links"), [QgsProcessing.SourceType.TypeVectorLine]),
            tr("Lines from source to target."),
        )
        self.add(fit_inputs.field("LINK_ID", tr("Id field"), "LINKS"), tr("If not set, the feature ids are used."))
        fit_inputs.add_field_parameters(self, "LINKS", "LINKS")
        fit_inputs.add_crs_parameters(self)

    def read_points(self, values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> ControlPoints:
        from ..layers.control.pairing import PointLayer, from_links

        links = PointLayer(
            values.source("LINKS"),
            values.text("LINK_ID"),
            values.fields("SOURCE_SIGMA_FIELDS"),
            values.text("SOURCE_CORRELATION_FIELD"),
            **fit_inputs.layer_facts(values, "LINKS", "TARGET_CRS", feedback),
            **fit_inputs.pair_fields(values),
        )
        points = from_links(
            links,
            target_sigma_fields=values.fields("TARGET_SIGMA_FIELDS"),
            target_correlation_field=values.text("TARGET_CORRELATION_FIELD"),
            weights=values.flag("FIELDS_ARE_WEIGHTS"),
            progress=progress,
        )
        return fit_inputs.with_given_crs(
            replace(points, source_crs=values.crs("SOURCE_CRS") or points.target_crs), values, feedback
        )
