"""From control points and settings to an adjustment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .adjustment import Adjustment
from .messages.finding import Finding
from .method import method_of, testing_of
from .models.layout import check_handedness, check_layout, review_model
from .models.on_lines import with_lines_numbered
from .points.observations import Observations
from .points.repeats import copies_among
from .precision.limits import within_memory
from .precision.stated import given_precision
from .progress import Progress, no_progress, portion
from .quality.conflicts import without_conflicts
from .quality.outliers import without_outliers
from .quality.point_tests import kept_weights
from .settings import Settings
from .solver.solution import Solution
from .solver.solve import solve
from .solver.variance_components import VarianceComponent, reweighted
from .stacking.estimated_signal import stochastic_model_for

_FEW_OF_THE_FOUND = 0.1


def adjust_observations(
    observations: Observations,
    settings: Settings,
    progress: Progress = no_progress,
    notes: Sequence[Finding] = (),
    unit: str = "",
) -> Adjustment:
    """`settings` have been checked. `notes` come first in the result's."""
    found, method, testing = list(notes), method_of(settings, observations.unit_ratio), testing_of(settings)
    enabled = np.flatnonzero(observations.enabled & ~observations.check)
    copies = copies_among(observations, enabled)
    rows = candidates = np.setdiff1d(enabled, copies) if len(copies) else enabled
    if len(copies):
        found.append(Finding("copies", observations.names(copies)))
    check_layout(observations, rows, method.model)
    observations = with_lines_numbered(observations, rows, method.model)
    with within_memory(len(rows)):
        given = given_precision(observations, settings, method.estimator)
        found += given.notes
        known = None
        if testing.removes:
            rows, known = without_outliers(
                observations, candidates, given, method, testing, portion(progress, 0.0, 0.7)
            )
            progress = portion(progress, 0.7, 1.0)
            removed = observations.names(np.setdiff1d(candidates, rows))
            found.append(_removal_note(removed, len(candidates), settings, notes))
        rows, repeats = without_conflicts(observations, rows, given.stochastic, method.model)
        found += repeats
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
    if solution.lines:
        found.append(Finding("on_lines", count=solution.lines.count, total=len(rows)))
    if not solution.redundancy:
        found.append(Finding("nothing_checks"))
    progress(1.0)
    return Adjustment(observations, solution, testing, tuple(found), tuple(copies.tolist()), unit, settings, components)


def _removal_note(removed: Sequence[str], count: int, settings: Settings, notes: Sequence[Finding]) -> Finding:
    """Nobody vouched for pairs that the search found, so to drop a few of them is its last step and no doubt."""
    if not removed:
        return Finding("none_removed", outliers=settings.outliers)
    were_found = any(note.kind in ("search_figures", "found_and_kept") for note in notes)
    return Finding("found_removed" if were_found and len(removed) <= _FEW_OF_THE_FOUND * count else "removed", removed)


def _weight_notes(observations: Observations, solution: Solution) -> list[Finding]:
    if solution.stochastic.doubts is None or not solution.stochastic.doubts[solution.rows].any():
        return []
    weights = kept_weights(solution)
    lightest = np.argsort(weights, kind="stable")[: np.count_nonzero(weights < 1)]
    return [Finding("less_weight", observations.names(solution.rows[lightest]))]
