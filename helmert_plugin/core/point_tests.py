"""The test of each control point for a blunder, fitted or not. It holds for correlated and singular covariance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from . import blocks
from .arrays import Flags, Floats, Indices
from .observations import Observations
from .prediction import innovations
from .settings import Settings
from .solver import Solution

POWER = 0.8
# Where the other points check less than this share of an error, they check nothing.
_UNCHECKED = 1e-9


@dataclass(frozen=True, eq=False)
class PointTests:
    """For each of `rows`: the blunder that would explain the misclosures best, and how improbable it is."""

    rows: Indices
    blunders: Floats  # (m, d); NaN where the other points do not check this one
    weights: Floats  # (m, d, d); the inverse of the blunders' cofactors: P_i for a fitted point
    values: Floats
    critical: float
    level: float
    freedom: int | None  # of the variance factor in the F test; None under the chi-squared test

    @property
    def suspect(self) -> Flags:
        return self.values > self.critical

    def detectable_bias(self, sigma0: float) -> Floats:
        """In each point's weakest direction."""
        dimension = self.blunders.shape[1]
        if self.freedom is None:
            noncentrality = special.chndtrinc(self.critical * dimension, dimension, 1 - POWER)
        elif self.freedom > 0:
            noncentrality = _f_noncentrality(dimension, self.freedom, self.critical)
        else:
            noncentrality = np.nan
        checked = np.isfinite(self.blunders[:, 0])
        weakest = np.full(len(self.rows), np.nan)
        weakest[checked] = np.linalg.eigvalsh(self.weights[checked])[:, 0]
        return sigma0 * np.sqrt(noncentrality / weakest)


def _f_noncentrality(dimension: int, freedom: int, critical: float) -> float:
    # With one or two degrees of freedom the value can be past the library's search range. There the numerator's
    # own scatter no longer matters, and the denominator's quantile alone gives the answer.
    limit = dimension * critical * special.chdtri(freedom, 1 - POWER) / freedom
    return float(limit if limit > 5e3 else special.ncfdtrinc(dimension, freedom, 1 - POWER, critical))


def uses_given_precision(solution: Solution, settings: Settings) -> bool:
    """Whether the variance factor is taken as 1, and not estimated from the residuals."""
    return settings.precision == "a_priori" or (solution.redundancy == 0 and solution.stochastic.absolute)


def check_fitted(solution: Solution, settings: Settings) -> PointTests:
    weights = solution.system.own_projection
    own = solution.stochastic.own_misclosure(solution.rows, solution.system.slopes)
    # An error-free point has no variance of its own to compare with.
    variances = np.maximum(blocks.diagonal(own).max(axis=1), 0.0)
    variances[variances == 0] = variances.mean()
    checked = np.linalg.eigvalsh(weights)[:, 0] * variances > _UNCHECKED
    checked &= solution.redundancy >= solution.model.dimension
    with np.errstate(invalid="ignore"):
        blunders = blocks.times(blocks.inverted(weights), solution.multipliers)
    blunders[~checked] = np.nan
    return _tested(solution, settings, solution.rows, blunders, weights, fitted=True)


def check_left_out(observations: Observations, solution: Solution, settings: Settings, rows: Indices) -> PointTests:
    blunders, cofactors = innovations(observations, solution, rows)
    weights = blocks.inverted(cofactors)
    blunders[~(blocks.determinant(cofactors) > 0)] = np.nan
    return _tested(solution, settings, rows, blunders, weights, fitted=False)


def _tested(
    solution: Solution, settings: Settings, rows: Indices, blunders: Floats, weights: Floats, fitted: bool
) -> PointTests:
    dimension = solution.model.dimension
    # Sidak: with this level for each point, all of them pass with the chance 1 - significance_level.
    level = float(-np.expm1(np.log1p(-settings.significance_level) / len(solution.rows)))
    share = np.sum(blunders * blocks.times(weights, blunders), axis=1)  # of v'Pv
    share[blocks.lengths(blunders) <= solution.resolution] = 0.0
    if uses_given_precision(solution, settings):
        critical = float(special.chdtri(dimension, level)) / dimension
        return PointTests(rows, blunders, weights, share / dimension, critical, level, None)
    freedom = solution.redundancy - dimension * fitted
    if freedom < 1:
        return PointTests(rows, blunders, weights, share * np.nan, np.nan, level, freedom)
    # The variance factor comes from the other points, so that a blunder cannot hide in it.
    others = np.maximum(solution.omega - share * fitted, 1e-12 * share + 1e-300)
    # From the beta distribution's lower tail, which keeps its precision at tiny levels.
    critical = freedom / dimension * (1 / float(special.betaincinv(freedom / 2, dimension / 2, level)) - 1)
    return PointTests(rows, blunders, weights, share / dimension / (others / freedom), critical, level, freedom)
