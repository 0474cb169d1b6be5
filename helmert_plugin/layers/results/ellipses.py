"""The POINTS layer: every source point, transformed, with its precision."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.adjustment import Adjustment
from ...core.progress import Progress, no_progress
from ...geodesy.drawing_scale import stored_per_length
from .result_layer import Columns, ResultLayer, axis_columns
from .styles import round_exaggeration, style_ellipses


def points_of(adjustment: Adjustment, progress: Progress = no_progress) -> ResultLayer:
    points = adjustment.transformed_points(progress)
    columns: Columns = {
        "id": (str, points.ids),
        "control": (bool, points.control),
        **axis_columns("sigma_{}", points.sigmas),
        "semi_major": (float, points.semi_major),
        "semi_minor": (float, points.semi_minor),
        "azimuth": (float, points.azimuth),
        "factor_95": (float, [points.factor_95] * len(points.ids)),
    }
    frame = adjustment.transformation.target_frame
    style = partial(
        style_ellipses,
        exaggeration=round_exaggeration(2 * points.factor_95 * points.semi_major, adjustment.target[adjustment.used]),
        degrees_per_unit=frame.degrees_per_unit if frame and frame.geographic else None,
        scale=stored_per_length(frame, adjustment.modelled),
    )
    return ResultLayer(
        columns,
        QgsWkbTypes.Type.PointZ if adjustment.dimension == 3 else QgsWkbTypes.Type.Point,
        adjustment.points.target_crs,
        (QgsGeometry(QgsPoint(*point)) for point in points.coordinates[:, : adjustment.dimension].tolist()),
        style,
    )
