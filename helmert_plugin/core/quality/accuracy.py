"""The error at places that have no control point: the stochastic model's shape, at the level that the data shows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np
from scipy import special

from ..arrays import Floats
from ..error_map import ErrorMap, error_map
from ..solver.solution import Solution
from ..stacking.prediction import place_variances
from .gaps import GapErrors, gap_errors, places_between, principal_axes
from .point_tests import PointTests, roughness_of

# A removed point that misses its limit by less than this factor may be the tail of the ordinary errors.
GROSS = 30.0
_LONGEST_REACH = 4.0  # times a place's variance: a point whose error is expected to be larger counts only this much
# How many times the expected error a place may have before it is named. A field's error varies more among its points.
_LIMIT, _LIMIT_OF_FIELD = 2.0, 3.0
# A few lines can agree by luck. Against their errors, an estimated function's own level counts as so many lines.
_LINES_OF_MODEL = 10
_PLANE_OVER_LINE = 5.991 / 2 / 3.841  # the test values that 95% stay below, with two degrees of freedom and with one


@dataclass(frozen=True, eq=False)
class Accuracy:
    solution: Solution
    fitted: PointTests
    leave_one_out: Floats  # (n, d) at the fitted points
    removed: PointTests
    least_factor: float = 0.0  # of the variance: 1 where the user vouches for the sigmas

    @property
    def _dimension(self) -> int:
        return self.solution.model.dimension

    @cached_property
    def _positions(self) -> Floats:
        return self.solution.stochastic.positions[self.solution.rows]

    @cached_property
    def _places(self) -> tuple[Floats, Floats]:
        if self.solution.local:  # a country's few rough districts rule the mean, and must not be hit or missed by luck
            return places_between(self._positions, len(self._positions) // 4)
        return places_between(self._positions)

    @cached_property
    def gaps(self) -> GapErrors:
        gap = float(np.median(self._places[1]))
        return gap_errors(self.solution, gap)

    @cached_property
    def noise(self) -> float:
        """A usual point's own share of a squared error, as a cofactor."""
        return float(np.median(self.solution.stochastic.own_noise(self.solution.rows, self.solution.system.slopes)))

    @cached_property
    def place_variance(self) -> float:
        """The mean over the points' area, as a cofactor."""
        return float(np.nanmean(self._variances_at(self._places[0])))

    def _variances_at(self, places: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return (place_variances(self.solution, places) + self.noise) * self._roughness(places)

    def _roughness(self, places: Floats) -> Floats:
        roughness = roughness_of(self.solution)
        if roughness is None:
            return np.ones(len(places))
        # In a whole country there are points enough to vouch for the calm places too.
        return roughness.at(places) if self.solution.local else np.maximum(1.0, roughness.at(places))

    @cached_property
    def _factor(self) -> float | None:
        """What turns cofactors into squared errors: those found across the gaps, over those expected there."""
        gaps, probed = self.gaps, self.gaps.probed
        variances = gaps.variances[probed] * self._roughness(self._positions[probed])
        squares = gaps.squares[probed]
        if np.isnan(variances).all():
            observed = self.solution.lines.at(probed).freedoms(self._dimension) / self._dimension
            variances = np.full(len(probed), self.place_variance) * observed
        known = np.isfinite(squares) & np.isfinite(variances) & (variances > 0)
        if self.solution.local:  # a country always has blunders. Their weight is gone, and they say nothing of places
            known &= ~self.fitted.suspect[probed]
        if not known.any():  # no neighbourhood can be spared, which the verdict says
            return self.solution.variance_factor if np.isfinite(squares).any() else None
        weights = np.minimum(1.0, _LONGEST_REACH * self.place_variance / variances[known])
        factor = float(weights @ squares[known] / (weights @ variances[known]))
        if self.solution.stochastic.signal_estimated and self.solution.lines.shared():
            lines = len(np.unique(self.solution.lines.numbers[probed][known]))
            factor = max(factor, (lines * factor + _LINES_OF_MODEL) / (lines + _LINES_OF_MODEL))
        fitted = self.fitted.values[np.isfinite(self.fitted.values)]
        if len(self._tail) and fitted.any():
            factor *= max(1.0, np.concatenate([fitted, self._tail]).mean() / fitted.mean())
        return max(factor, self.least_factor)

    @cached_property
    def _tail(self) -> Floats:
        """The test values of removed points that are no gross blunders, held at the limit.

        Without the worst points the rest flatters, since new points are not picked for fitting well.
        """
        return _held_at_limit(self.removed)

    @cached_property
    def expected_error(self) -> float | None:
        """The RMS error over the points' area, as a check point would show it."""
        return None if self._factor is None else math.sqrt(self._factor * self.place_variance)

    @property
    def limit(self) -> float:
        """Above this, an error is no longer described by the expected error."""
        has_field = self.solution.method.estimator.predicts and self.solution.stochastic.signal is not None
        return (self.expected_error or math.nan) * (_LIMIT_OF_FIELD if has_field else _LIMIT)

    def errors_at(self, places: Floats) -> Floats:
        """(m,): the RMS error at (m, d) places in the source."""
        return np.sqrt((math.nan if self._factor is None else self._factor) * self._variances_at(places))

    def error_map(self, errors_at: Callable[[Floats], Floats], holds_outside: bool) -> ErrorMap | None:
        """None where the fit leaves no error to go by."""
        principal = principal_axes(self._positions)
        if not self.expected_error or self.expected_error <= self.solution.resolution or not principal[2][0]:
            return None
        local = self.solution.local
        places = None if local is None else local.field.centres() + self.solution.model.origin
        return error_map(principal, errors_at, self.expected_error, self.limit, holds_outside, places)

    def widening(self, places: Floats) -> Floats:
        """(m,) factors, at least 1, for the variances under an estimated function.

        Real errors have heavier tails than normal ones. The ellipses grow until they hold 95% of the control points'
        own leave-one-out errors.
        """
        dimension, fitted = self.solution.model.dimension, self.fitted
        if self.solution.local and (roughness := roughness_of(self.solution)):
            values = fitted.values / np.minimum(1.0, roughness.at_points())
            return np.nanquantile(values, 0.95) * dimension / special.chdtri(dimension, 0.05) * self._roughness(places)
        values = np.concatenate([_held_at_limit(each, _PLANE_OVER_LINE) for each in (fitted, self.removed)])
        reached = np.quantile(values, min(1.0, 0.95 * (1 + 1 / len(values)))) if len(values) else 0.0
        return max(1.0, reached * dimension / special.chdtri(dimension, 0.05)) * self._roughness(places)


def _held_at_limit(tests: PointTests, on_lines: float = 1.0) -> Floats:
    """The test values but for gross blunders. Those of pairs on a line are multiplied by `on_lines`."""
    values = np.minimum(tests.values, tests.critical)
    if tests.lines:
        values[tests.lines.flags] *= on_lines
    return values[tests.values <= GROSS * tests.critical]
