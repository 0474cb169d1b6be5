"""The POINTS layer: every source point, transformed, with its precision."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.adjustment import Adjustment, TransformedPoints
from ...core.arrays import Floats
from ...core.progress import Progress, no_progress
from ...core.transformation import Transformation
from ...geodesy.drawing_scale import stored_per_length
from .result_layer import Columns, ResultLayer, axis_columns
from .styles import round_exaggeration, style_ellipses


def points_of(
    adjustment: Adjustment, progress: Progress = no_progress, exaggeration: float | None = None
) -> ResultLayer:
    return ellipses_of(
        adjustment.transformed_points(progress),
        adjustment.transformation,
        adjustment.target[adjustment.used],
        adjustment.modelled,
        exaggeration,
    )


def ellipses_of(
    points: TransformedPoints,
    transformation: Transformation,
    area: Floats,
    stored: Floats,
    exaggeration: float | None = None,
) -> ResultLayer:
    """`area` and `stored` are points of the target, in the fit's and in stored coordinates."""
    columns: Columns = {
        "id": (str, points.ids),
        "control": (bool, points.control),
        **axis_columns("sigma_{}", points.sigmas),
        "semi_major": (float, points.semi_major),
        "semi_minor": (float, points.semi_minor),
        "azimuth": (float, points.azimuth),
        "factor_95": (float, [points.factor_95] * len(points.ids)),
    }
    frame = transformation.target_frame
    style = partial(
        style_ellipses,
        exaggeration=exaggeration or round_exaggeration(2 * points.factor_95 * points.semi_major, area),
        degrees_per_unit=frame.degrees_per_unit if frame and frame.geographic else None,
        scale=stored_per_length(frame, stored),
    )
    return ResultLayer(
        columns,
        QgsWkbTypes.Type.PointZ if transformation.dimension == 3 else QgsWkbTypes.Type.Point,
        transformation.target_crs,
        (QgsGeometry(QgsPoint(*point)) for point in points.coordinates[:, : transformation.dimension].tolist()),
        style,
    )
