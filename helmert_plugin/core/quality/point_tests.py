"""The test of each control point for a blunder, fitted or not. It holds for correlated and singular covariance."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..method import Testing
from ..points.lines import NO_LINES, Lines
from ..points.neighbours import shared_with_neighbours
from ..points.observations import Observations
from ..solver.solution import Solution
from ..stacking.prediction import innovations
from ..stacking.roughness import Roughness
from .left_out import left_out_in_turn
from .line_scatter import LineScatter, line_scatter

POWER = 0.8
_ROUGHNESS: WeakKeyDictionary[Solution, Roughness] = WeakKeyDictionary()  # each test and each map asks for it


@dataclass(frozen=True, eq=False)
class PointTests:
    """For each of `rows`: the blunder that would explain the misclosures best, and how improbable it is."""

    rows: Indices
    blunders: Floats  # (m, d); NaN where the other points do not check this one
    weights: Floats  # (m, d, d); the inverse of the blunders' cofactors: P_i, unless the function is estimated
    values: Floats
    critical: float | Floats  # one for each point where some lie on lines
    level: float
    freedom: int | Floats | None  # of the variance factor in the F test; None under the chi-squared test
    shared: Flags  # (m,); the point fails, but its neighbours are off in the same way
    lines: Lines = NO_LINES

    @property
    def suspect(self) -> Flags:
        return (self.values > self.critical) & ~self.shared

    def detectable_bias(self, sigma0: float) -> Floats:
        """In each point's weakest direction."""
        of_each = np.vectorize(cache(_noncentrality), otypes=[float])
        with np.errstate(invalid="ignore"):
            noncentrality = of_each(self.lines.freedoms(self.blunders.shape[1]), self.freedom, self.critical)
        checked = np.flatnonzero(np.isfinite(self.blunders[:, 0]))
        weakest = np.full(len(self.rows), np.nan)
        weakest[checked] = self.lines.at(checked).least_observed(self.weights[checked])
        return sigma0 * np.sqrt(noncentrality / weakest)


def _noncentrality(dimension: int, freedom: float | None, critical: float) -> float:
    if freedom is None:
        return float(special.chndtrinc(critical * dimension, dimension, 1 - POWER))
    if freedom < 1:
        return math.nan
    # With one or two degrees of freedom the value can be past the library's search range. There the numerator's
    # own scatter no longer matters, and the denominator's quantile alone gives the answer.
    limit = dimension * critical * special.chdtri(freedom, 1 - POWER) / freedom
    return float(limit if limit > 5e3 else special.ncfdtrinc(dimension, freedom, 1 - POWER, critical))


def check_fitted(observations: Observations, solution: Solution, testing: Testing) -> PointTests:
    found, misfit = left_out_in_turn(solution), _misfit(solution, testing)
    tests = check_blunders(misfit, testing.level, solution.rows, found.blunders, found.weights, fitted=True)
    tests = _across_lines(tests, solution.lines, misfit, found.shares, found.together)
    lost = found.together * solution.lines.freedoms(solution.model.dimension)
    if scatter := line_scatter(solution, found.shares, lost, found.together > 1):
        own = solution.stochastic.own_noise(solution.rows, solution.system.slopes, solution.lines)
        tests = _among_lines(tests, scatter, own)
    roughness = roughness_of(solution)
    if roughness is not None:
        tests = _rescaled(tests, kept_weights(solution) * np.maximum(1.0, roughness.at_points()))
    return _with_shared(tests, observations, solution)


def check_left_out(observations: Observations, solution: Solution, testing: Testing, rows: Indices) -> PointTests:
    blunders, cofactors = innovations(observations, solution, rows)
    lines, misfit = observations.lines.at(rows), _misfit(solution, testing)
    blunders, weights = lines.across(blunders), lines.inverted(cofactors)
    regular = lines.least_observed(lines.covariance_across(cofactors)) if lines else blocks.determinant(cofactors)
    blunders[~(regular > 0)] = np.nan
    tests = _across_lines(check_blunders(misfit, testing.level, rows, blunders, weights, fitted=False), lines, misfit)
    places = observations.source[rows]
    slopes = solution.model.point_jacobian(places - solution.model.origin)
    if len(rows) and (scatter := line_scatter(solution)):
        tests = _among_lines(tests, scatter, solution.stochastic.own_noise(rows, slopes, lines))
    roughness = roughness_of(solution) if len(rows) else None
    if roughness is not None:
        kept = _without_doubt(solution, rows, lines.covariance_across(cofactors), slopes, lines)
        tests = _rescaled(tests, kept * np.maximum(1.0, roughness.at(places)))
    return _with_shared(tests, observations, solution)


def kept_weights(solution: Solution) -> Floats:
    """(n,): the share of its weight that each fitted point keeps under heavy tails."""
    if solution.stochastic.doubts is None:
        return np.ones(len(solution.rows))
    cofactors = solution.lines.inverted(left_out_in_turn(solution).weights)
    return _without_doubt(solution, solution.rows, cofactors, solution.system.slopes, solution.lines)


def _without_doubt(solution: Solution, rows: Indices, cofactors: Floats, slopes: Floats, lines: Lines) -> Floats:
    """The share of each blunder's variance that is no doubt. Tested against all, a blunder would pass."""
    total, doubt = blocks.diagonal(cofactors).sum(axis=1), solution.stochastic.own_doubt(rows, slopes, lines)
    with np.errstate(invalid="ignore"):
        shares = np.maximum(total - doubt, solution.stochastic.own_noise(rows, slopes, lines)) / total
    return np.where((doubt > 0) & (shares > 0), shares, 1.0)


def roughness_of(solution: Solution) -> Roughness | None:
    """None unless the covariance function is estimated."""
    if not solution.stochastic.signal_estimated:
        return None
    if solution not in _ROUGHNESS:
        found = left_out_in_turn(solution)
        own_shares = np.where(found.together > 1, _squares(found.blunders, found.weights), found.shares)
        squares = np.nan_to_num(own_shares) / kept_weights(solution)
        _ROUGHNESS[solution] = Roughness(solution.stochastic.positions[solution.rows], squares, solution.lines)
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
        positions, np.nan_to_num(solution.model.misclosures(source, target)), offsets, observations.lines.at(everyone)
    )[slots]
    return replace(tests, shared=shared)


class Misfit(NamedTuple):
    """Of a whole adjustment."""

    omega: float
    redundancy: int
    tests: int  # how many share the significance level
    resolution: float
    trusted: bool  # the variance factor is taken as 1


def _misfit(solution: Solution, testing: Testing) -> Misfit:
    trusted = solution.uses_given_precision(testing)
    return Misfit(solution.omega, solution.redundancy, len(solution.rows), solution.resolution, trusted)


def _squares(blunders: Floats, weights: Floats) -> Floats:
    return np.sum(blunders * blocks.times(weights, blunders), axis=1)


def _across_lines(
    tests: PointTests, lines: Lines, misfit: Misfit, shares: Floats | float = 0.0, lost: Indices | int = 0
) -> PointTests:
    """With a test of one degree of freedom for each pair on a line.

    Without the pair and the others on its line, v'Pv is less by `shares` and the redundancy by `lost`.
    """
    if not lines:
        return tests
    values = _squares(tests.blunders, tests.weights)
    values[blocks.lengths(tests.blunders) <= misfit.resolution] = 0.0
    if tests.freedom is None:
        freedom, critical = None, special.chdtri(1, tests.level)
    else:
        freedom = np.where(lines.flags, misfit.redundancy - lost, tests.freedom)
        spare = np.where(freedom > 0, freedom, np.nan)
        values /= np.maximum(misfit.omega - shares, 1e-12 * values + 1e-300) / spare
        critical = special.stdtrit(spare, tests.level / 2) ** 2
    values, critical = np.where(lines.flags, values, tests.values), np.where(lines.flags, critical, tests.critical)
    return replace(tests, values=values, critical=critical, freedom=freedom, lines=lines)


def _among_lines(tests: PointTests, scatter: LineScatter, own_noise: Floats) -> PointTests:
    """Against the scatter of whole lines, where that shows and the variance factor is estimated."""
    if tests.freedom is None or not scatter.shows.any():
        return tests
    dimensions = tests.lines.freedoms(2)
    with np.errstate(all="ignore"):
        variances = blocks.diagonal(tests.lines.inverted(tests.weights)).sum(axis=1)
        factor, freedom = scatter.of_an_error((1 - own_noise / variances).clip(0, 1))
        values = _squares(tests.blunders, tests.weights) / dimensions / factor * (tests.values > 0)
        critical = special.fdtri(dimensions, freedom, 1 - tests.level)
    chosen = scatter.shows & np.isfinite(values) & np.isfinite(critical)
    return replace(
        tests,
        values=np.where(chosen, values, tests.values),
        critical=np.where(chosen, critical, tests.critical),
        freedom=np.where(chosen, freedom, tests.freedom),
    )


def check_blunders(
    misfit: Misfit, significance: float, rows: Indices, blunders: Floats, weights: Floats, fitted: bool
) -> PointTests:
    dimension, none = blunders.shape[1], np.zeros(len(rows), dtype=bool)
    # Sidak: with this level for each point, all of them pass with the chance 1 - significance_level.
    level = float(-np.expm1(np.log1p(-significance) / misfit.tests))
    share = _squares(blunders, weights)  # of v'Pv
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
