"""What stacking makes of the points that a plain fit rejects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices
from ..errors import HelmertError
from ..method import STACKING, Method, Testing, WantedSignal
from ..models.choice import ModelChoice
from ..models.layout import is_determined
from ..models.on_lines import completed_pairs
from ..points.neighbours import neighbour_agreement
from ..points.observations import Observations
from ..precision.stated import GivenPrecision
from ..precision.stochastic import StochasticModel
from ..progress import no_progress
from ..solver.solve import solve
from ..stacking.estimated_signal import stochastic_model_for
from .point_tests import check_fitted, check_left_out

_ALL_UP_TO = 220
_WINDOW = 120  # among more, the points around a suspect that are stacked
_MOST_WINDOWS = 3
_FEWEST = 12  # among fewer, distortion cannot be told from a blunder
_ALWAYS_UP_TO = 40  # with more points, distortion would show in their directions


def excess_under_stacking(
    observations: Observations, rows: Indices, doubted: Indices, choice: ModelChoice, level: float
) -> Floats:
    """For each of `doubted`, which come worst first: its test value over its limit under self-tuned stacking on `rows`.

    It is infinite where stacking finds no distortion. Of many points only the surroundings of the worst few are
    tried, and the lesser ones are taken to do no worse than those.
    """
    choice = replace(choice, fixed=replace(choice.fixed, shift=None))
    if (
        len(rows) < _FEWEST
        or not len(doubted)
        or not _may_be_distorted(observations, np.setdiff1d(rows, doubted), choice)
    ):
        return np.full(len(doubted), np.inf)
    if len(rows) <= _ALL_UP_TO:
        return _excess(observations, rows, doubted, choice, level)
    # The same level for each point as among all of them.
    level = level * _WINDOW / len(rows)
    tree, excess = cKDTree(observations.source[rows]), np.full(len(doubted), np.nan)
    for _ in range(_MOST_WINDOWS):
        untried = np.isnan(excess)
        if untried.any():
            worst = doubted[untried][0]
            window = np.sort(rows[tree.query(observations.source[worst], _WINDOW)[1]])
            tried = untried & (np.isin(doubted, window) | (doubted == worst))
            excess[tried] = _excess(observations, window, doubted[tried], choice, level)
    return np.where(np.isnan(excess), np.nanmax(excess), excess)


def _may_be_distorted(observations: Observations, rows: Indices, choice: ModelChoice) -> bool:
    if len(rows) <= _ALWAYS_UP_TO:
        return True
    source, target = completed_pairs(observations, rows, choice)
    misclosures = choice.start(source, target).misclosures(source, target)
    agreement, chance = neighbour_agreement(source, misclosures, observations.lines.at(rows))
    return agreement > 1.5 * chance


def _excess(observations: Observations, rows: Indices, doubted: Indices, choice: ModelChoice, level: float) -> Floats:
    method, testing = Method(choice, STACKING), Testing(level)
    excess = np.full(len(observations.target), np.inf)
    nothing = np.zeros((len(observations.source), observations.dimension, observations.dimension))
    unknown = StochasticModel(observations.source, nothing, nothing[: len(excess)], absolute=True)
    given = GivenPrecision(unknown, source_given=False, target_given=False, wanted=WantedSignal())
    trusted = np.setdiff1d(rows, doubted)
    if not is_determined(observations, trusted, choice):
        return excess[doubted]
    try:
        stochastic = stochastic_model_for(observations, rows, given, method, no_progress, trusted)[0]
        solution = None if stochastic.signal is None else solve(observations, rows, stochastic, method)
    except HelmertError:
        solution = None
    if solution is not None:
        others = check_left_out(observations, solution, testing, np.setdiff1d(doubted, rows))
        for tests in (check_fitted(observations, solution, testing), others):
            excess[tests.rows] = np.where(tests.suspect, tests.values / tests.critical, 0.0)
    return excess[doubted]
