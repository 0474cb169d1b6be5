"""The test of each control point for a blunder, fitted or not. It holds for correlated and singular covariance."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..method import Testing
from ..points.neighbours import shared_with_neighbours
from ..points.observations import Observations
from ..solver.solution import Solution
from ..stacking.prediction import innovations
from ..stacking.roughness import Roughness

POWER = 0.8
# Where the other points check less than this share of an error, they check nothing.
_UNCHECKED = 1e-9
_ROUGHNESS: WeakKeyDictionary[Solution, Roughness] = WeakKeyDictionary()  # each test and each map asks for it


@dataclass(frozen=True, eq=False)
class PointTests:
    """For each of `rows`: the blunder that would explain the misclosures best, and how improbable it is."""

    rows: Indices
    blunders: Floats  # (m, d); NaN where the other points do not check this one
    weights: Floats  # (m, d, d); the inverse of the blunders' cofactors: P_i, unless the function is estimated
    values: Floats
    critical: float
    level: float
    freedom: int | None  # of the variance factor in the F test; None under the chi-squared test
    shared: Flags  # (m,); the point fails, but its neighbours are off in the same way

    @property
    def suspect(self) -> Flags:
        return (self.values > self.critical) & ~self.shared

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


def check_fitted(observations: Observations, solution: Solution, testing: Testing) -> PointTests:
    tests = _tested(solution, testing, solution.rows, _blunders(solution), solution.system.own_projection, fitted=True)
    roughness = roughness_of(solution)
    if roughness is not None:
        tests = _rescaled(tests, kept_weights(solution) * np.maximum(1.0, roughness.at_points()))
    return _with_shared(tests, observations, solution)


def _blunders(solution: Solution) -> Floats:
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
    return blunders


def check_left_out(observations: Observations, solution: Solution, testing: Testing, rows: Indices) -> PointTests:
    blunders, cofactors = innovations(observations, solution, rows)
    weights = blocks.inverted(cofactors)
    blunders[~(blocks.determinant(cofactors) > 0)] = np.nan
    tests = _tested(solution, testing, rows, blunders, weights, fitted=False)
    roughness = roughness_of(solution) if len(rows) else None
    if roughness is not None:
        places = observations.source[rows]
        kept = _without_doubt(solution, rows, cofactors, solution.model.point_jacobian(places - solution.model.origin))
        tests = _rescaled(tests, kept * np.maximum(1.0, roughness.at(places)))
    return _with_shared(tests, observations, solution)


def kept_weights(solution: Solution) -> Floats:
    """(n,): the share of its weight that each fitted point keeps under heavy tails."""
    if solution.stochastic.doubts is None:
        return np.ones(len(solution.rows))
    cofactors = blocks.inverted(solution.system.own_projection)
    return _without_doubt(solution, solution.rows, cofactors, solution.system.slopes)


def _without_doubt(solution: Solution, rows: Indices, cofactors: Floats, slopes: Floats) -> Floats:
    """The share of each blunder's variance that is no doubt. Tested against all, a blunder would pass."""
    total, doubt = blocks.diagonal(cofactors).sum(axis=1), solution.stochastic.own_doubt(rows, slopes)
    with np.errstate(invalid="ignore"):
        shares = np.maximum(total - doubt, solution.stochastic.own_noise(rows, slopes)) / total
    return np.where((doubt > 0) & (shares > 0), shares, 1.0)


def roughness_of(solution: Solution) -> Roughness | None:
    """None unless the covariance function is estimated."""
    if not solution.stochastic.signal_estimated:
        return None
    if solution not in _ROUGHNESS:
        squares = np.nan_to_num(np.sum(_blunders(solution) * solution.multipliers, axis=1)) / kept_weights(solution)
        _ROUGHNESS[solution] = Roughness(solution.stochastic.positions[solution.rows], squares)
    return _ROUGHNESS[solution]


def _rescaled(tests: PointTests, factors: Floats) -> PointTests:
    """With each blunder's variance multiplied by a factor."""
    return replace(tests, values=tests.values / factors, weights=tests.weights / factors[:, None, None])


def _with_shared(tests: PointTests, observations: Observations, solution: Solution) -> PointTests:
    controlling = observations.enabled & ~observations.check
    failing = tests.suspect & controlling[tests.rows]
    if not failing.any():
        return tests
    everyone = np.flatnonzero(controlling)
    source, target = observations.pairs(everyone)
    slots, offsets = np.searchsorted(everyone, tests.rows[failing]), np.zeros(len(everyone))
    offsets[slots] = blocks.lengths(tests.blunders[failing])
    positions = (source - solution.model.origin) * solution.model.magnification()
    shared = np.zeros(len(tests.rows), dtype=bool)
    shared[failing] = shared_with_neighbours(
        positions, np.nan_to_num(solution.model.misclosures(source, target)), offsets
    )[slots]
    return replace(tests, shared=shared)


class Misfit(NamedTuple):
    """Of a whole adjustment."""

    omega: float
    redundancy: int
    tests: int  # how many share the significance level
    resolution: float
    trusted: bool  # the variance factor is taken as 1


def _tested(
    solution: Solution, testing: Testing, rows: Indices, blunders: Floats, weights: Floats, fitted: bool
) -> PointTests:
    trusted = solution.uses_given_precision(testing)
    misfit = Misfit(solution.omega, solution.redundancy, len(solution.rows), solution.resolution, trusted)
    return check_blunders(misfit, testing.level, rows, blunders, weights, fitted)


def check_blunders(
    misfit: Misfit, significance: float, rows: Indices, blunders: Floats, weights: Floats, fitted: bool
) -> PointTests:
    dimension, none = blunders.shape[1], np.zeros(len(rows), dtype=bool)
    # Sidak: with this level for each point, all of them pass with the chance 1 - significance_level.
    level = float(-np.expm1(np.log1p(-significance) / misfit.tests))
    share = np.sum(blunders * blocks.times(weights, blunders), axis=1)  # of v'Pv
    share[blocks.lengths(blunders) <= misfit.resolution] = 0.0
    if misfit.trusted:
        critical = float(special.chdtri(dimension, level)) / dimension
        return PointTests(rows, blunders, weights, share / dimension, critical, level, None, none)
    freedom = misfit.redundancy - dimension * fitted
    if freedom < 1:
        return PointTests(rows, blunders, weights, share * np.nan, np.nan, level, freedom, none)
    # The variance factor comes from the other points, so that a blunder cannot hide in it.
    others = np.maximum(misfit.omega - share * fitted, 1e-12 * share + 1e-300)
    critical = f_critical(dimension, freedom, level)
    values = share / dimension / (others / freedom)
    return PointTests(rows, blunders, weights, values, critical, level, freedom, none)


def f_critical(dimension: int, freedom: int, level: float) -> float:
    """From the beta distribution's lower tail, which keeps its precision at tiny levels."""
    if dimension == 2:  # in closed form: here scipy 1.10's inverse is far off above 30,000 degrees of freedom
        return freedom / 2 * math.expm1(-2 * math.log(level) / freedom)
    return freedom / dimension * (1 / float(special.betaincinv(freedom / 2, dimension / 2, level)) - 1)
