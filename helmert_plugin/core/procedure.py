"""From control points and settings to an adjustment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .adjustment import Adjustment
from .errors import name_points
from .method import method_of, testing_of
from .models.layout import check_handedness, check_layout, review_model
from .points.observations import Observations
from .points.repeats import copies_among
from .precision.limits import within_memory
from .precision.stated import given_precision
from .progress import Progress, no_progress, portion
from .quality.conflicts import check_repeats
from .quality.outliers import without_outliers
from .quality.point_tests import kept_weights
from .quality.verdict import NOTHING_CHECKS
from .results import Note
from .settings import Settings
from .solver.solution import Solution
from .solver.solve import solve
from .solver.variance_components import VarianceComponent, reweighted
from .stacking.estimated_signal import stochastic_model_for


def adjust_observations(
    observations: Observations,
    settings: Settings,
    progress: Progress = no_progress,
    notes: Sequence[Note] = (),
    unit: str = "",
) -> Adjustment:
    """`settings` have been checked. `notes` come first in the result's."""
    found, method, testing = list(notes), method_of(settings), testing_of(settings)
    enabled = np.flatnonzero(observations.enabled & ~observations.check)
    copies = copies_among(observations, enabled)
    rows = candidates = np.setdiff1d(enabled, copies) if len(copies) else enabled
    if len(copies):
        names = name_points(observations.names(copies), 20)
        found.append(Note(f"Copies of another point in both frames, which count only once: {names}."))
    check_layout(observations, rows, method.model)
    with within_memory(len(rows)):
        given = given_precision(observations, settings, method.estimator)
        found += given.notes
        known = None
        if testing.removes:
            rows, known = without_outliers(
                observations, candidates, given, method, testing, portion(progress, 0.0, 0.7)
            )
            progress = portion(progress, 0.7, 1.0)
            found.append(_removal_note(observations.names(np.setdiff1d(candidates, rows)), settings))
        found += check_repeats(observations, rows, given.stochastic, method.model)
        found += check_handedness(observations, rows, method.model)
        stochastic, chosen = known or stochastic_model_for(
            observations, rows, given, method, portion(progress, 0.0, 0.6)
        )
        found += chosen
        solution = solve(observations, rows, stochastic, method, portion(progress, 0.6, 0.8))
        components: tuple[VarianceComponent, ...] = ()
        if settings.variance_components != "none":
            by_groups = settings.variance_components == "groups"
            solution, components, note = reweighted(observations, solution, by_groups, portion(progress, 0.8, 1.0))
            found.append(note)
        found += _weight_notes(observations, solution)
    found += review_model(observations, rows, solution.model, method.model)
    if not solution.redundancy:
        found.append(Note(NOTHING_CHECKS, warning=True))
    progress(1.0)
    return Adjustment(observations, solution, testing, tuple(found), tuple(copies.tolist()), unit, settings, components)


def _weight_notes(observations: Observations, solution: Solution) -> list[Note]:
    if solution.stochastic.doubts is None or not solution.stochastic.doubts[solution.rows].any():
        return []
    weights = kept_weights(solution)
    lightest = np.argsort(weights, kind="stable")[: np.count_nonzero(weights < 1)]
    names = name_points(observations.names(solution.rows[lightest]), 20)
    return [Note(f"Less weight, the least first, because the neighbours say otherwise: {names}. They stay in the fit.")]


def _removal_note(removed: list[str], settings: Settings) -> Note:
    if not removed:
        return Note(f"The search for outliers ({settings.outliers}) removed no point.")
    text = f"Removed as outliers: {name_points(removed, 20)}. They stay in the outputs, marked as not used."
    return Note(text, warning=True)
