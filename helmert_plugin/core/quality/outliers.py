"""The search for outliers: to remove them, or to name those that hide each other from the tests."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from ..arrays import Indices
from ..errors import HelmertError, refusal
from ..messages.finding import Finding
from ..method import GMM, Method, Testing
from ..models.choice import ModelChoice
from ..models.consensus import best_half, near_majority
from ..models.layout import check_handedness, check_layout, is_determined
from ..points.observations import Observations
from ..precision.stated import GivenPrecision
from ..precision.stochastic import StochasticModel
from ..progress import Progress, no_progress, portion
from ..solver.solution import Solution
from ..solver.solve import solve
from ..stacking.estimated_signal import stochastic_model_for, without_absurd
from .point_tests import PointTests, check_fitted, check_left_out
from .second_opinion import excess_under_stacking

# The best half understates the noise, so the rest is first let in by a test this many times as lenient.
_LENIENCY = 3.0
_RIVALS = 12  # a suspect waits while one of this many nearest points is worse, since that may be the cause
_MOST_CONSULTED = 1000  # correlated points; beyond this the extra fits are dear, and a few blunders hide nothing
_MOST_SEARCHED_AGAIN = 20_000  # points; beyond this, a fit that has suspects already is not worth a long search


def without_outliers(
    observations: Observations,
    candidates: Indices,
    given: GivenPrecision,
    method: Method,
    testing: Testing,
    progress: Progress,
) -> tuple[Indices, tuple[StochasticModel, list[Finding]] | None]:
    """The rows to fit; and their stochastic model with its notes, where the search has already made that."""
    if testing.robust:
        trusted = _robust_start(observations, candidates, method.model, testing.level, portion(progress, 0.0, 0.2))
    else:  # a slipped digit can keep the first fit from converging, or bend it until a good point looks worst
        trusted = without_absurd(observations, candidates, method.model)
    check_handedness(observations, trusted, method.model)
    # A function is estimated once, on all points and with heavy tails. Estimated again on those that pass, it would
    # grow smoother and reject more.
    tuning = replace(given, wanted=given.wanted and given.wanted._replace(heavy_tails=True))
    stochastic, notes = stochastic_model_for(
        observations, candidates, tuning, method, portion(progress, 0.2, 0.9), trusted
    )
    if stochastic.doubts is not None:
        trusted = np.union1d(trusted, candidates[stochastic.doubts[candidates] == 0])
    solution = _Search(observations, candidates, stochastic, method, testing, portion(progress, 1, 1)).settled(trusted)
    kept = solution.rows
    if not method.estimator.predicts:  # what stacking would pass is distortion, and removing it would hide that
        tests = check_left_out(observations, solution, testing, np.setdiff1d(candidates, kept))
        removed = tests.rows[np.argsort(-tests.values, kind="stable")]
        excess = excess_under_stacking(observations, candidates, removed, method.model, testing.level)
        kept = np.union1d(kept, removed[excess <= 1])
    return kept, (stochastic, notes) if tuning.wanted == given.wanted else None


def without_hidden(
    observations: Observations, solution: Solution, tests: PointTests, testing: Testing
) -> Solution | None:
    """The fit without blunders that mask each other. None where the robust search finds no more than `tests` do."""
    rows, stochastic, method = solution.rows, solution.stochastic, solution.method
    if stochastic.signal_estimated or testing.robust or np.isnan(tests.critical).all():
        return None
    if not stochastic.per_point and len(rows) > _MOST_CONSULTED:
        return None
    if len(rows) > _MOST_SEARCHED_AGAIN and tests.suspect.any():
        return None
    trusted, flagged = rows[near_majority(*observations.pairs(rows), method.model, solution.lines)], rows[tests.suspect]
    if np.isin(rows, np.union1d(trusted, flagged)).all() or not is_determined(observations, trusted, method.model):
        return None
    try:
        rest = _Search(observations, rows, stochastic, method, testing, no_progress).settled(trusted)
    except HelmertError:
        return None
    found = np.setdiff1d(rows, rest.rows)
    return rest if not np.isin(found, flagged).all() and _beyond_chance(solution, rest, testing) else None


def _beyond_chance(whole: Solution, rest: Solution, testing: Testing) -> bool:
    """Is the drop in v'Pv more than the best choice of that many points would give among clean ones?"""
    drop, freedom = max(0.0, whole.omega - rest.omega), whole.redundancy - rest.redundancy
    if whole.uses_given_precision(testing):
        chance = special.chdtrc(freedom, drop)
    elif rest.redundancy and whole.omega > 0:
        chance = special.betainc(rest.redundancy / 2, freedom / 2, min(1.0, rest.omega / whole.omega))
    else:
        return False
    count, kept = len(whole.rows), len(rest.rows)
    log_choices = special.gammaln(count + 1) - special.gammaln(kept + 1) - special.gammaln(count - kept + 1)
    return bool(chance == 0 or np.log(chance) + log_choices < np.log(min(testing.level, 0.05) / 4))


def _robust_start(
    observations: Observations, candidates: Indices, choice: ModelChoice, level: float, progress: Progress
) -> Indices:
    """The points without a gross error, judged with equal weights."""
    lines = observations.lines.at(candidates)
    half = best_half(observations.source[candidates], observations.target[candidates], choice, progress, lines)
    rows = candidates[half]
    check_handedness(observations, rows, choice)
    try:
        check_layout(observations, rows, choice)
    except HelmertError as error:
        raise refusal("too_few_agree", error.points, error=error) from None
    unit = np.tile(np.eye(observations.dimension), (len(observations.source), 1, 1))
    equal = StochasticModel(observations.source, np.zeros(unit.shape), unit)
    search = _Search(observations, candidates, equal, Method(choice, GMM), Testing(level), portion(progress, 1.0, 1.0))
    return search.grown(search.solve(rows), _LENIENCY).rows


@dataclass(frozen=True, eq=False)
class _Search:
    observations: Observations
    candidates: Indices
    stochastic: StochasticModel
    method: Method
    testing: Testing
    progress: Progress

    def solve(self, rows: Indices) -> Solution:
        return solve(self.observations, rows, self.stochastic, self.method, self.progress)

    def settled(self, start: Indices) -> Solution:
        solution = self.snooped(self.grown(self.solve(start), _LENIENCY))
        # A point that failed beside a worse one may pass now.
        return self.snooped(self.grown(solution, 1.0))

    def grown(self, solution: Solution, leniency: float) -> Solution:
        """Takes in the other candidates that pass their test or agree with their neighbours, until no more do."""
        while True:
            others = np.setdiff1d(self.candidates, solution.rows)
            tests = check_left_out(self.observations, solution, self.testing, others)
            passed = tests.rows[(tests.values <= leniency * tests.critical) | tests.shared]
            if not len(passed):
                return solution
            solution = self.solve(np.union1d(solution.rows, passed))

    def snooped(self, solution: Solution) -> Solution:
        """Removes the worst points and fits again, while the rest is a majority that still checks itself."""
        while True:
            dimension = int(np.max(solution.lines.freedoms(solution.model.dimension)))
            spare = min((solution.redundancy - 1) // dimension, len(solution.rows) - len(self.candidates) // 2 - 1)
            worst = self._worst(check_fitted(self.observations, solution, self.testing))[: max(0, spare)]
            rows = np.setdiff1d(solution.rows, worst)
            if not len(worst) or not is_determined(self.observations, rows, self.method.model):
                return solution
            solution = self.solve(rows)

    def _worst(self, tests: PointTests) -> Indices:
        """The suspects that no worse one explains, worst first."""
        values = np.where(tests.suspect, tests.values / tests.critical if tests.lines else tests.values, 0.0)
        suspects = np.argsort(-values, kind="stable")[: np.count_nonzero(tests.suspect)]
        if len(suspects) < 2 or self.stochastic.has_matrices:
            return tests.rows[suspects[:1]]
        positions = self.observations.source[tests.rows]
        nearest = cKDTree(positions).query(positions[suspects], min(_RIVALS + 1, len(positions)))[1]
        worst = values[suspects] >= values[nearest].max(axis=1)
        if self.stochastic.signal is None:  # a blunder then drags the whole model, and not only its surroundings
            worst &= values[suspects] >= values.max() / 4
        if tests.lines:  # the others on its line were tested without it, so it is not what makes them fail
            worst = np.isin(tests.lines.numbers[suspects], tests.lines.numbers[suspects[worst]])
        return tests.rows[suspects[worst]]
