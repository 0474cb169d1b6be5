"""From control points and settings to an adjustment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .adjustment import Adjustment
from .errors import name_points
from .estimation import stochastic_model_for
from .geometry import check_distinct, check_handedness, check_layout, review_model
from .given_precision import given_precision
from .limits import within_memory
from .observations import Observations
from .outliers import without_outliers
from .progress import Progress, no_progress, portion
from .results import Note, VarianceComponent
from .settings import Settings
from .solver import solve
from .variance_components import reweighted
from .verdict import NOTHING_CHECKS


def adjust_observations(
    observations: Observations, settings: Settings, progress: Progress = no_progress, notes: Sequence[Note] = ()
) -> Adjustment:
    """`settings` have been checked. `notes` come first in the result's."""
    found = list(notes)
    rows = candidates = np.flatnonzero(observations.enabled & ~observations.check)
    if settings.outliers == "report" and len(rows):  # otherwise, one of a coincident pair may be about to go
        check_distinct(observations, rows)
    check_layout(observations, rows, settings)
    with within_memory(len(rows)):
        given = given_precision(observations, settings)
        found += given.notes
        known = None
        if settings.outliers != "report":
            rows, known = without_outliers(observations, candidates, given, settings, portion(progress, 0.0, 0.7))
            progress = portion(progress, 0.7, 1.0)
            check_distinct(observations, rows)
            found.append(_removal_note(observations.names(np.setdiff1d(candidates, rows)), settings))
        found += check_handedness(observations, rows, settings)
        stochastic, chosen = known or stochastic_model_for(
            observations, rows, given, settings, portion(progress, 0.0, 0.6)
        )
        found += chosen
        solution = solve(observations, rows, stochastic, settings, portion(progress, 0.6, 0.8))
        components: tuple[VarianceComponent, ...] = ()
        if settings.variance_components != "none":
            solution, components, note = reweighted(observations, solution, settings, portion(progress, 0.8, 1.0))
            found.append(note)
    found += review_model(observations, rows, solution.model, settings)
    if not solution.redundancy:
        found.append(Note(NOTHING_CHECKS, warning=True))
    progress(1.0)
    return Adjustment(observations, settings, solution, tuple(found), components)


def _removal_note(removed: list[str], settings: Settings) -> Note:
    if not removed:
        return Note(f"The search for outliers ({settings.outliers}) removed no point.")
    text = f"Removed as outliers: {name_points(removed, 20)}. They stay in the outputs, marked as not used."
    return Note(text, warning=True)
