"""helmert:fitauto"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessingFeedback,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
)

from ..core.choices import dimension_of
from ..core.errors import refusal
from ..core.messages.translation import tr
from ..core.progress import Progress
from ..layers.compat import crs_from_wkt
from . import fit_inputs
from .base import log_notes, number
from .fit_base import FitAlgorithm
from .layer_or_raster import LayerOrRaster, read_layer_or_raster
from .values import Values

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints
    from ..core.settings import Settings


class FitAuto(FitAlgorithm):
    default_estimator, default_outliers = "stacking", "snooping"
    reading_share = 0.5

    def name(self) -> str:
        return "fitauto"

    def displayName(self) -> str:
        return tr("Fit by finding the control points")

    def control_help(self) -> str:
        return tr(
            "Finds the source in the target at any shift, turn and scale, and pairs their corners and lines. The "
            "source is a layer of parcels, buildings, roads or points, or a scanned map. The target is such a layer, "
            "or a georeferenced map. Both must show some of the same lines or marks.\n"
            "A position that does not fit clearly better than all others is refused."
        )

    def add_control_parameters(self) -> None:
        self.add(
            LayerOrRaster("SOURCE", tr("Source layer or scan")),
            tr("It needs no CRS, and may be a small part of the target."),
        )
        self.add(LayerOrRaster("TARGET", tr("Target layer or georeferenced map")), tr("The outputs get its CRS."))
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
        from ..layers.control.finding import SearchHints, find_points, weighted
        from ..layers.raster.grid import PixelGrid, open_raster

        if dimension_of(values.text("MODEL")) == 3:
            raise refusal("auto_is_2d")
        target = read_layer_or_raster(values, "TARGET")
        crs = crs_from_wkt(PixelGrid.of(open_raster(target)).crs) if isinstance(target, str) else target.schema.crs
        extent = self.parameterAsExtent(values.parameters, "SEARCH_EXTENT", values.context, crs)
        rough = values.transformation(feedback, "MATCH_TRANSFORMATION") if values.file("MATCH_TRANSFORMATION") else None
        is_pair = rough is not None and len(rough.control_source) == 1
        hints = SearchHints(
            values.number("SCALE_MIN"),
            values.number("SCALE_MAX"),
            None if values.raw("SEARCH_EXTENT") is None else extent,
            rough,
            (rough.control_source[:, :2], rough.control_target[:, :2]) if rough and is_pair else None,
        )
        found = find_points(read_layer_or_raster(values, "SOURCE"), target, hints, progress)
        sigmas_given = any(values.raw(name) is not None for name in ("SOURCE_SIGMA", "TARGET_SIGMA"))
        log_notes(found.notes, feedback)
        self._mirror = found.mirror
        points = weighted(found.points, values.text("ESTIMATOR"), sigmas_given)
        return fit_inputs.with_given_crs(points, values, feedback)

    def adapted(self, settings: Settings) -> Settings:
        return replace(settings, mirror=self._mirror)
