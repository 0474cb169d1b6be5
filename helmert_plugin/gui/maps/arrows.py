"""A fit's arrows and ellipses, laid out for the overlay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...geodesy.crs import METRES_PER_DEGREE
from ...geodesy.drawing_scale import stored_per_length
from ...layers.results.residuals import arrow_lengths, arrow_tails, arrow_tips
from ...layers.results.styles import round_exaggeration
from ..state.conversion import line_directions
from ..state.document import TARGET, Point
from ..state.fitter import Fit


@dataclass(frozen=True, eq=False)
class Errors:
    """True to scale. Arrays have a row for each point of the document, and NaN where it has no such value."""

    tails: Floats  # (n, 2)
    vectors: Floats  # (n, 2)
    centres: Floats  # (n, 2)
    ellipses: Floats  # (n, 3): the semi-axes at 95% in `unit`, and the azimuth in degrees
    unit: str
    degrees_per_length: float | None  # of the canvas's units northwards, where it is geographic
    left_out: bool  # the arrows are the errors of points left out, not the model's misclosures


def errors_of(fit: Fit, ids: list[str], left_out: bool) -> Errors:
    adjustment, transformed = fit.adjustment, fit.transformed

    def by_row(values: Floats, rows: list[int]) -> Floats:
        return np.vstack([values, np.full(values.shape[1], np.nan)])[rows]

    index = {name: row for row, name in enumerate(transformed.ids)}
    pairs, everything = [fit.index.get(name, -1) for name in ids], [index.get(name, -1) for name in ids]
    tails = arrow_tails(adjustment, left_out)[:, :2]
    frame = adjustment.transformation.target_frame
    axes = (
        stored_per_length(frame, adjustment.modelled)
        * transformed.factor_95
        * np.column_stack([transformed.semi_major, transformed.semi_minor])
    )
    return Errors(
        by_row(tails, pairs),
        by_row(arrow_tips(adjustment, left_out)[:, :2] - tails, pairs),
        by_row(transformed.coordinates[:, :2], everything),
        by_row(np.column_stack([axes, transformed.azimuth]), everything),
        adjustment.unit,
        1 / (METRES_PER_DEGREE * frame.degrees_per_unit) if frame and frame.geographic else None,
        left_out,
    )


def lines_on(side: str, points: Sequence[Point], fit: Fit | None) -> Floats:
    """(n, 2) vectors along the points' lines, and NaN for ordinary pairs. In the source, only a fit knows them."""
    angles = np.radians(line_directions(points))
    along = np.column_stack([np.cos(angles), np.sin(angles)])
    if side == TARGET or np.isnan(along).all():
        return along
    if fit is None or fit.adjustment.dimension == 3:
        return 0 * along
    transformation = fit.adjustment.transformation.parametric()
    back = transformation.slopes_at(transformation.control_target[:1], inverse=True)[0]
    return along @ np.nan_to_num(back / np.abs(back).max()).T


def exaggeration_for(fit: Fit, left_out: bool) -> float:
    """One that suits the arrows, unless the ellipses would then cover the map, as they do with few points."""
    adjustment, transformed, used = fit.adjustment, fit.transformed, fit.adjustment.used
    arrows = arrow_lengths(adjustment, left_out)
    ellipses = transformed.factor_95 * transformed.semi_major[: len(arrows)]
    return round_exaggeration(np.fmax(arrows, 0.8 * ellipses)[used], adjustment.target[used])
