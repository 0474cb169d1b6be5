"""Stacking's continuous correction of the source: what the control points' errors say about the error elsewhere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .. import blocks
from ..arrays import Floats
from ..models.inversion import invert
from ..precision.covariance_function import CovarianceFunction

if TYPE_CHECKING:
    from .tiles import TiledSum

# Up to this many control points, the plain sum is the faster one.
_FEW_POINTS = 48
_FIXED_POINT_STEPS = 8


@dataclass(frozen=True, eq=False)
class Field:
    """correction(x) = sum_j C(x, points[j]) weights[j] + trend (1, x), in the model's centred source coordinates."""

    function: CovarianceFunction
    points: Floats
    weights: Floats
    trend: Floats  # (d, 1 + d)
    magnification: float  # target units for one source unit

    @cached_property
    def _extent(self) -> float:
        return float(np.abs(self.points).max()) or 1.0

    @cached_property
    def _tolerance(self) -> float:
        """For each level of tiles. Far below the 0.1 mm that matters, so that seams do not hurt the inverse."""
        rounding = np.finfo(float).eps * self.function.variance * np.abs(self.weights).sum()
        return max(min(7e-7 / self.magnification, 1e-8 * self._extent), float(rounding))

    @cached_property
    def _tiles(self) -> TiledSum | None:
        if self.points.shape[1] != 2 or len(self.points) <= _FEW_POINTS:
            return None
        from .tiles import TiledSum

        return TiledSum(self.function.isotropic(self.points), self.weights, self.function.at, self._tolerance)

    def _plain_sum(self, offsets: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        vertices, points = self.function.isotropic(offsets), self.function.isotropic(self.points)
        corrections = np.empty(offsets.shape)
        weights = np.ascontiguousarray(self.weights.T)
        for chunk in blocks.chunks(len(vertices), len(points)):
            covariance = self.function.at(cdist(vertices[chunk], points))
            for axis, axis_weights in enumerate(weights):
                corrections[chunk, axis] = (covariance * axis_weights).sum(axis=1)
        return corrections

    def corrected(self, offsets: Floats) -> Floats:
        return offsets + (self._sum(offsets) + blocks.times(self.trend[:, 1:], offsets) + self.trend[:, 0])

    def _sum(self, offsets: Floats) -> Floats:
        if self._tiles is None:
            return self._plain_sum(offsets)
        vertices = self.function.isotropic(offsets)
        covered = self._tiles.covers(vertices)
        if covered.all():
            return self._tiles.evaluate(vertices)
        corrections = np.empty(offsets.shape)
        corrections[covered] = self._tiles.evaluate(vertices[covered])
        corrections[~covered] = self._plain_sum(offsets[~covered])
        return corrections

    def uncorrected(self, corrected: Floats) -> Floats:
        """The inverse of `corrected`; NaN where there is none."""
        goal = min(1e-8 / max(1.0, self.magnification), 1e-11 * self._extent) + 1e-15 * self._extent
        # The correction is nearly constant over its own length, so taking it off again is a good start.
        points = corrected.copy()
        rows, previous = np.arange(len(points)), np.full(len(points), np.inf)
        for _ in range(_FIXED_POINT_STEPS):
            gaps = corrected[rows] - self.corrected(points[rows])
            errors = np.abs(gaps).max(axis=1)
            shrinking = errors < previous[rows] / 2
            points[rows[shrinking]] += gaps[shrinking]
            previous[rows] = np.where(shrinking, errors, np.inf)
            rows = rows[shrinking & (errors > goal)]
        rows = np.flatnonzero(previous > goal)
        points[rows] = invert(self.corrected, self.jacobian, corrected[rows], points[rows], goal, 30 * self._tolerance)
        return points

    def jacobian(self, offsets: Floats) -> Floats:
        """Of `corrected`, by differences over a step that is long beside the tiles' seams."""
        step = max(1e-7 * self._extent, 1e3 * self._tolerance)
        here = self.corrected(offsets)
        columns = [self.corrected(offsets + step * axis) - here for axis in np.eye(offsets.shape[1])]
        return np.stack(columns, axis=2) / step
