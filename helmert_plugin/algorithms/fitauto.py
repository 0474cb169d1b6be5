"""helmert:fitauto"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsVectorLayer,
)

from ..core.choices import dimension_of
from ..core.errors import refusal
from ..core.messages.translation import tr
from ..core.progress import Progress
from ..formats.control.filters import is_raster_path
from . import fit_inputs
from .base import log_notes, number
from .fit_base import FitAlgorithm
from .values import Values
from .vector_input import read_input

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints
    from ..core.settings import Settings
    from ..layers.vector.source import VectorInput


class _SourceParameter(QgsProcessingParameterMapLayer):
    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        return is_raster_path(value) or super().checkValueIsAcceptable(value, context)


class FitAuto(FitAlgorithm):
    default_estimator, default_outliers = "stacking", "snooping"
    reading_share = 0.5

    def name(self) -> str:
        return "fitauto"

    def displayName(self) -> str:
        return tr("Fit by finding the control points")

    def control_help(self) -> str:
        return tr(
            "Finds the source in the target at any shift, turn and scale, and pairs their corners. The source is a "
            "layer of parcels, buildings, lines or points, or a scanned plan with boundaries or round marks. It is "
            "not for aerial photographs or topographic maps.\n"
            "A placement that chance could explain, or that has a rival, is refused."
        )

    def add_control_parameters(self) -> None:
        kinds = QgsProcessing.SourceType
        self.add(
            _SourceParameter(
                "SOURCE", tr("Source layer or scan"), None, False, [kinds.TypeVectorAnyGeometry, kinds.TypeRaster]
            ),
            tr("It needs no CRS, and may be a small part of the target."),
        )
        self.add(QgsProcessingParameterFeatureSource("TARGET", tr("Target layer")), tr("The outputs get its CRS."))
        scale = tr("Target units for each source unit or pixel.")
        self.add(number("SCALE_MIN", tr("Smallest scale"), decimals=9), scale, advanced=True)
        self.add(number("SCALE_MAX", tr("Largest scale"), decimals=9), scale, advanced=True)
        extent = QgsProcessingParameterExtent("SEARCH_EXTENT", tr("Part of the target to search"), optional=True)
        self.add(extent, tr("It speeds up a large target, and rules out rivals elsewhere."), advanced=True)
        self.add(
            QgsProcessingParameterFile(
                "MATCH_TRANSFORMATION",
                tr("Rough transformation"),
                optional=True,
                fileFilter=tr("Saved transformations (*.json)"),
            ),
            tr("Only placements near it are considered. One from a single pair will do."),
            advanced=True,
        )
        fit_inputs.add_crs_parameters(self)

    def read_points(self, values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> ControlPoints:
        from ..layers.control.finding import SearchHints, find_points

        if dimension_of(values.text("MODEL")) == 3:
            raise refusal("auto_is_2d")
        target = read_input(self, values.parameters, values.context, "TARGET")
        if target is None:
            raise refusal("not_a_layer_to_match", name="TARGET")
        extent = self.parameterAsExtent(values.parameters, "SEARCH_EXTENT", values.context, target.schema.crs)
        rough = values.transformation(feedback, "MATCH_TRANSFORMATION") if values.file("MATCH_TRANSFORMATION") else None
        is_pair = rough is not None and len(rough.control_source) == 1
        hints = SearchHints(
            values.number("SCALE_MIN"),
            values.number("SCALE_MAX"),
            None if values.raw("SEARCH_EXTENT") is None else extent,
            rough,
            (rough.control_source[:, :2], rough.control_target[:, :2]) if rough and is_pair else None,
        )
        found = find_points(self._source(values), target, hints, progress)
        sigmas_given = any(values.raw(name) is not None for name in ("SOURCE_SIGMA", "TARGET_SIGMA"))
        log_notes(found.notes, feedback)
        self._mirror = found.mirror
        return fit_inputs.with_given_crs(found.weighted(values.text("ESTIMATOR"), sigmas_given), values, feedback)

    def adapted(self, settings: Settings) -> Settings:
        return replace(settings, mirror=self._mirror)

    def _source(self, values: Values) -> VectorInput | str:
        from ..layers.vector.source import VectorInput

        if is_raster_path(values.parameters.get("SOURCE")):
            return values.parameters["SOURCE"]
        layer = self.parameterAsLayer(values.parameters, "SOURCE", values.context)
        if isinstance(layer, QgsVectorLayer):
            return VectorInput.of_layer(layer)
        if layer is None or layer.providerType() != "gdal":
            raise refusal("not_a_layer_to_match", name="SOURCE")
        return layer.source()
