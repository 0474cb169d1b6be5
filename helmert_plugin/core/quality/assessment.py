"""All the tests of an adjustment, and its leave-one-out errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .. import blocks
from ..arrays import Flags, Floats
from ..fitted import Fitted
from ..precision.limits import within_memory
from ..solver.solution import Solution
from ..stacking.prediction import prediction_errors
from .accuracy import GROSS, Accuracy
from .left_out import left_out_in_turn
from .outliers import without_hidden
from .outposts import Outposts
from .point_tests import POWER, check_fitted, check_left_out, kept_weights
from .second_opinion import excess_under_stacking


@dataclass(frozen=True)
class GlobalTest:
    """v'Pv against chi-squared with the redundancy as its degrees of freedom, two-sided."""

    statistic: float
    lower: float
    upper: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.statistic <= self.upper


@dataclass(frozen=True)
class ParameterTest:
    """Does a parameter differ from the value that would change nothing? Two-sided."""

    neutral: float
    statistic: float  # |value - neutral| / sigma
    critical: float

    @property
    def significant(self) -> bool:
        return self.statistic > self.critical


@dataclass(frozen=True, eq=False)
class Quality:
    """The tests of a fit. k are the Lagrange multipliers and P_i is point i's block of their cofactor matrix."""

    global_test: GlobalTest | None  # only where precisions were given
    distribution: str  # of the point test: "chi2" (a priori) or "F" (a posteriori)
    point_level: float  # for one point: 1 - (1 - significance_level)^(1/n)
    power: float  # the chance of flagging a blunder of the minimal detectable size
    redundancy_numbers: Floats  # (n, d); they sum to the redundancy
    standardised_residuals: Floats  # (n, d); k / (sigma0 sqrt(diagonal of P_i))
    test_values: Floats  # (n,); k' P_i^-1 k / (d sigma0^2); under F, sigma0 comes from the other points
    critical_values: Floats  # (n,)
    suspect: Flags  # (n,); the test value exceeds the critical one, unless `shared`. Points not fitted are tested too
    shared: Flags  # (n,); it exceeds that, but the neighbours are off in the same way, or stacking would pass it
    stacked_excess: Floats  # (n,); a suspect's test value over its limit under self-tuned stacking; else infinite
    weights: Floats  # (n,); the share of its weight that heavy tails leave a fitted point
    blunders: Floats  # (n, d); the estimated error of each point, P_i^-1 k
    detectable_bias: Floats  # (n,); in the point's weakest direction
    leave_one_out: Floats  # (n, d); target minus prediction by the fit without the point. Check points too
    leave_one_out_rms: float | None  # sqrt(mean of the squared lengths) over the fitted points
    check_rms: float | None  # the same over the check points
    expected_error: float | None  # the RMS error at places between the control points
    parameter_tests: dict[str, ParameterTest]


class Assessed(Fitted):
    """A fit with its tests and its accuracy."""

    @cached_property
    def accuracy(self) -> Accuracy:
        observations, solution, testing = self.observations, self.solution, self.testing
        fitted = check_fitted(observations, solution, testing)
        removed = check_left_out(observations, solution, testing, np.flatnonzero(self.removed))
        return Accuracy(solution, fitted, left_out_in_turn(solution).errors, removed, float(testing.a_priori))

    @cached_property
    def quality(self) -> Quality:
        with within_memory(len(self.points)):
            return _assess(self)

    @cached_property
    def outposts(self) -> Outposts:
        """In the fit or not. A gross miss is taken for a blunder, unless it is one of a whole rim that is left out."""
        quality, left_out = self.quality, ~self.observations.enabled | self.removed

        def within(times_the_limit: float | Floats) -> Outposts:
            failing = quality.suspect & (quality.test_values <= times_the_limit * quality.critical_values)
            return Outposts.among(self.source, blocks.lengths(quality.blunders), failing, self.used & ~quality.suspect)

        wide = within(np.where(left_out, GROSS**2, GROSS))
        return wide if len(wide.rim(quality.suspect & left_out)) else within(GROSS)

    def errors_at(self, places: Floats) -> Floats:
        """(m,): the RMS error at (m, d) places in the source, or what the outposts show there if that is more."""
        return np.maximum(self.accuracy.errors_at(places), self.outposts.errors_at(places))


def _assess(fit: Assessed) -> Quality:
    observations, solution, testing = fit.observations, fit.solution, fit.testing
    system = solution.system
    fitted = fit.accuracy.fitted
    others = check_left_out(observations, solution, testing, np.flatnonzero(~fit.used))
    sigma0 = np.sqrt(fit.covariance_scale)

    def merged(at_fitted: Floats, at_others: Floats | float) -> Floats:
        values = np.empty((len(fit.used), *at_fitted.shape[1:]))
        values[fitted.rows], values[others.rows] = at_fitted, at_others
        return values

    blunders = fit.in_target_axes(merged(fitted.blunders, others.blunders))
    weights = merged(fitted.weights, others.weights)
    absorbed = merged(system.leverage, np.nan)
    if lines := observations.lines:  # along a line, nothing is left over
        absorbed = np.eye(2) - lines.across(np.eye(2) - absorbed)
    axes = observations.target_axes()
    if axes is not None:
        weights, absorbed = (blocks.sandwich(blocks.transposed(axes), matrix) for matrix in (weights, absorbed))
    with np.errstate(divide="ignore", invalid="ignore"):
        standardised = blocks.times(weights, blunders) / (sigma0 * np.sqrt(blocks.diagonal(weights)))
    errors = merged(
        fit.accuracy.leave_one_out, others.lines.across(prediction_errors(observations, solution, others.rows))
    )
    tests = [fitted, others]
    # Where blunders hide each other, every point is tested against the fit without them.
    if (rest := without_hidden(observations, solution, fitted, testing)) is not None:
        left_out = np.setdiff1d(np.arange(len(fit.used)), rest.rows)
        tests = [check_fitted(observations, rest, testing), check_left_out(observations, rest, testing, left_out)]
    order = np.argsort(np.concatenate([each.rows for each in tests]))

    def tested(name: str) -> Any:
        return np.concatenate([getattr(each, name) for each in tests])[order]

    critical = np.concatenate([np.full(len(each.rows), each.critical) for each in tests])[order]
    excess = _stacked_excess(fit, tested("suspect"), tested("values") / critical)
    return Quality(
        global_test=_global_test(solution, testing.level),
        distribution="chi2" if fitted.freedom is None else "F",
        point_level=fitted.level,
        power=POWER,
        redundancy_numbers=1 - blocks.diagonal(absorbed),
        standardised_residuals=np.where(np.isfinite(standardised), standardised, np.nan),
        test_values=tested("values"),
        critical_values=critical,
        suspect=tested("suspect") & (excess > 1),
        shared=tested("shared") | (tested("suspect") & (excess <= 1)),
        stacked_excess=excess,
        weights=merged(kept_weights(solution), np.nan),
        blunders=fit.in_target_axes(tested("blunders")),
        detectable_bias=merged(fitted.detectable_bias(sigma0), others.detectable_bias(sigma0)),
        leave_one_out=fit.in_target_axes(errors),
        leave_one_out_rms=_root_mean_square(errors, fit.used),
        check_rms=_root_mean_square(errors, observations.check),
        expected_error=fit.accuracy.expected_error,
        parameter_tests=_parameter_tests(fit, fitted.freedom is None),
    )


def _stacked_excess(fit: Fitted, failing: Flags, own_excess: Floats) -> Floats:
    observations, excess = fit.observations, np.full(len(failing), np.inf)
    if fit.method.estimator.predicts:
        return own_excess if fit.solution.stochastic.signal_estimated else excess
    doubted = np.flatnonzero(failing & observations.enabled & ~fit.removed)
    doubted = doubted[np.argsort(-own_excess[doubted], kind="stable")]
    candidates = np.flatnonzero(fit.used | fit.removed)
    excess[doubted] = excess_under_stacking(observations, candidates, doubted, fit.method.model, fit.testing.level)
    return excess


def _root_mean_square(errors: Floats, chosen: Flags) -> float | None:
    """None where any of the points has no figure: a mean over the rest would flatter the fit."""
    return blocks.root_mean_square(errors[chosen]) if chosen.any() and np.isfinite(errors[chosen]).all() else None


def _global_test(solution: Solution, level: float) -> GlobalTest | None:
    if not solution.stochastic.absolute or not solution.redundancy:
        return None
    lower, upper = special.chdtri(solution.redundancy, [1 - level / 2, level / 2])
    return GlobalTest(solution.omega, float(lower), float(upper))


def _parameter_tests(fit: Fitted, given_precision: bool) -> dict[str, ParameterTest]:
    quantile = 1 - fit.testing.level / 2
    critical = special.ndtri(quantile) if given_precision else special.stdtrit(fit.redundancy, quantile)
    return {
        name: ParameterTest(neutral, abs(value - neutral) / sigma, float(critical))
        for name, (value, _, neutral) in fit.solution.model.parameters().items()
        if neutral is not None and (sigma := fit.standard_deviations[name])
    }
