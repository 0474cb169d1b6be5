"""The RESIDUALS layer: a line for each control point, true to scale, with its residuals and tests."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core import blocks
from ...core.adjustment import Adjustment
from ...core.arrays import Floats
from ...core.messages.translation import tr
from .result_layer import ResultLayer, axis_columns
from .styles import round_exaggeration, style_arrows


def arrow_tails(adjustment: Adjustment, left_out: bool) -> Floats:
    """In stored coordinates: where the model puts each point, or with `left_out` where the fit without it does."""
    if not left_out:
        return adjustment.modelled
    errors, axes = adjustment.quality.leave_one_out, adjustment.observations.target_axes()
    places = adjustment.target - (errors if axes is None else blocks.times(axes, errors))
    frame = adjustment.transformation.target_frame
    return places if frame is None else frame.from_fit(places)


def arrow_tips(adjustment: Adjustment, left_out: bool) -> Floats:
    """In stored coordinates: the targets. For a pair on a line, the place on it that lies straight across."""
    if left_out or not adjustment.observations.lines:
        return adjustment.stored_target
    places = adjustment.solution.model.apply(adjustment.source) + adjustment.misclosures
    frame = adjustment.transformation.target_frame
    feet = places if frame is None else frame.from_fit(places)
    return np.where(adjustment.points.on_line[:, None], feet, adjustment.stored_target)


def arrow_lengths(adjustment: Adjustment, left_out: bool) -> Floats:
    """As drawn on a map, in the fit's units."""
    return blocks.lengths((adjustment.quality.leave_one_out if left_out else adjustment.misclosures)[:, :2])


def residuals_of(adjustment: Adjustment, left_out: bool = False, exaggeration: float | None = None) -> ResultLayer:
    """The lines are the misclosures, or with `left_out` the errors at points left out. The fields are the same.

    Their names stay within a Shapefile's ten characters.
    """
    quality, dimension = adjustment.quality, adjustment.dimension
    columns = {
        "id": (str, adjustment.points.ids),
        **axis_columns("d{}", adjustment.misclosures),
        "length": (float, np.linalg.norm(adjustment.misclosures, axis=1)),
        "used": (bool, adjustment.used),
        "status": (str, adjustment.status),
        **axis_columns("source_v{}", adjustment.source_residuals),
        **axis_columns("target_v{}", adjustment.target_residuals),
        **axis_columns("loo_d{}", quality.leave_one_out),
        "loo_length": (float, np.linalg.norm(quality.leave_one_out, axis=1)),
        "suspect": (bool, quality.suspect),
        "test_value": (float, quality.test_values),
        "critical": (float, quality.critical_values),
        **axis_columns("blunder_{}", quality.blunders),
        "mdb": (float, quality.detectable_bias),
        **axis_columns("redund_{}", quality.redundancy_numbers),
        **axis_columns("std_res_{}", quality.standardised_residuals),
        "weight": (float, quality.weights),
    }
    if has_lines := bool(adjustment.points.on_line.any()):
        columns["line_dir"] = (float, np.asarray(adjustment.points.line_direction))
    tails, tips = arrow_tails(adjustment, left_out)[:, :dimension], arrow_tips(adjustment, left_out)
    if left_out:  # a point that cannot be left out keeps its marker
        tails = np.where(np.isfinite(tails), tails, tips)
    lines = np.stack([tails, tips], axis=2)  # for each point, a list of two values for each axis
    used = adjustment.used
    style = partial(
        style_arrows,
        exaggeration=exaggeration
        or round_exaggeration(arrow_lengths(adjustment, left_out)[used], adjustment.target[used]),
        title=_title(adjustment, left_out),
        fields=("loo_dx", "loo_dy") if left_out else ("dx", "dy"),
        has_lines=has_lines,
    )
    return ResultLayer(
        columns,
        QgsWkbTypes.Type.LineStringZ if dimension == 3 else QgsWkbTypes.Type.LineString,
        adjustment.points.target_crs,
        (QgsGeometry(QgsLineString(*line.tolist())) if np.isfinite(line).all() else QgsGeometry() for line in lines),
        style,
    )


def _title(adjustment: Adjustment, left_out: bool) -> str:
    """Short, because a narrow Layers panel would cut digits off the factor that follows."""
    if left_out:
        return tr("Left out")
    return tr("Before stacking") if adjustment.transformation.has_field else tr("Arrows")
