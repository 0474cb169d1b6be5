"""Which control points to fit, where the user asked to remove outliers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Indices
from .consensus import best_half, far_off
from .errors import HelmertError
from .estimation import stochastic_model_for
from .geometry import check_handedness, check_layout, is_determined
from .given_precision import GivenPrecision
from .models import parameter_count
from .observations import Observations
from .point_tests import check_fitted, check_left_out
from .progress import Progress, portion
from .results import Note
from .settings import Settings
from .solver import Solution, solve
from .stochastic import StochasticModel

_ROUNDS = 4  # of estimating the covariance function and testing with it
# The best half understates the noise, so the rest is first let in by a test this many times as lenient.
_LENIENCY = 3.0


def without_outliers(
    observations: Observations, candidates: Indices, given: GivenPrecision, settings: Settings, progress: Progress
) -> tuple[Indices, tuple[StochasticModel, list[Note]] | None]:
    """The rows to fit; and their stochastic model with its notes, where the search has already made that."""
    if settings.outliers == "robust":
        rows = _robust_start(observations, candidates, settings, portion(progress, 0.0, 0.3))
    else:  # a slipped digit can keep the first fit from converging, or bend it until a good point looks worst
        rows = _without_absurd(observations, candidates, settings)
    check_handedness(observations, rows, settings)
    for number in range(_ROUNDS):
        step = portion(progress, 1 - 0.7 * 0.5**number, 1 - 0.35 * 0.5**number)
        stochastic, notes = stochastic_model_for(observations, rows, given, settings, step)
        search = _Search(observations, candidates, stochastic, settings, portion(step, 1.0, 1.0))
        solution = search.snooped(search.grown(search.solve(rows), _LENIENCY))
        # A point that failed beside a worse one, or under an earlier function, may pass now.
        kept = search.snooped(search.grown(solution, 1.0)).rows
        if np.array_equal(kept, rows) or not given.estimate_signal:
            return kept, (stochastic, notes)
        rows = kept
    return rows, None


def _without_absurd(observations: Observations, candidates: Indices, settings: Settings) -> Indices:
    """Sets aside points that are far off, unless the model needs them. Those that pass their test come back."""
    rows = np.setdiff1d(candidates, far_off(observations, candidates, settings.mirror))
    checked = len(rows) * observations.dimension > parameter_count(settings)
    return rows if checked and is_determined(observations, rows, settings) else candidates


def _robust_start(observations: Observations, candidates: Indices, settings: Settings, progress: Progress) -> Indices:
    """The points without a gross error, judged with equal weights."""
    half = best_half(observations.source[candidates], observations.target[candidates], settings, progress)
    rows = candidates[half]
    check_handedness(observations, rows, settings)
    try:
        check_layout(observations, rows, settings)
    except HelmertError as error:
        raise HelmertError(f"Too few points agree for a robust fit. {error}", error.points) from None
    unit = np.tile(np.eye(observations.dimension), (len(observations.source), 1, 1))
    equal = StochasticModel(observations.source, 0 * unit, unit)
    plain = replace(settings, estimator="GMM", precision="a_posteriori")
    search = _Search(observations, candidates, equal, plain, portion(progress, 1.0, 1.0))
    return search.grown(search.solve(rows), _LENIENCY).rows


@dataclass(frozen=True, eq=False)
class _Search:
    observations: Observations
    candidates: Indices
    stochastic: StochasticModel
    settings: Settings
    progress: Progress

    def solve(self, rows: Indices) -> Solution:
        return solve(self.observations, rows, self.stochastic, self.settings, self.progress)

    def grown(self, solution: Solution, leniency: float) -> Solution:
        """Takes in the other candidates that pass their test, until no more do."""
        while True:
            others = np.setdiff1d(self.candidates, solution.rows)
            tests = check_left_out(self.observations, solution, self.settings, others)
            passed = tests.rows[tests.values <= leniency * tests.critical]
            if not len(passed):
                return solution
            solution = self.solve(np.union1d(solution.rows, passed))

    def snooped(self, solution: Solution) -> Solution:
        """Removes the worst point and fits again, while the rest is a majority that still checks itself."""
        while solution.redundancy > solution.model.dimension and 2 * (len(solution.rows) - 1) > len(self.candidates):
            tests = check_fitted(solution, self.settings)
            if not tests.suspect.any():
                break
            rows = np.delete(solution.rows, np.nanargmax(tests.values))
            if not is_determined(self.observations, rows, self.settings):
                break
            solution = self.solve(rows)
        return solution
