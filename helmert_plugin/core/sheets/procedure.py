"""From the sheets' points and the settings to an adjusted block."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import ArrayLike, Indices
from ..choices import dimension_of
from ..errors import HelmertError, refusal
from ..messages.finding import Finding
from ..method import Testing, method_of, testing_of
from ..models.choice import ModelChoice
from ..points.given import ControlPoints, NewPoints
from ..points.observations import Frame
from ..precision.limits import within_memory
from ..progress import Progress, no_progress, portion
from ..settings import Settings, check_settings
from .aside import Sheets, of_all, of_the_rest
from .checking import snooped, without
from .fields import sheet_fields
from .rows import Rows, rows_of
from .solving import BlockSolution, levelled, needs_level, solve_block
from .start import start_of
from .strays import refuse_stray
from .suspects import lost_points, second_look
from .verdict import Block

_USED_SETTINGS = {
    "model",
    "estimator",
    "source_sigma",
    "target_sigma",
    "precision",
    "outliers",
    "significance_level",
    "mirror",
    "fit_crs",
}


class Setting(NamedTuple):
    """What the CRSs add."""

    crss: tuple[str, str] = ("", "")
    frames: tuple[Frame | None, Frame | None] = (None, None)
    unit_ratio: float = 1.0
    unit: str = ""
    notes: Sequence[Finding] = ()


def adjust_block(
    sheets: Sequence[object],
    ids: Sequence[object],
    source: ArrayLike,
    target: ArrayLike,
    model: str = "similarity",
    estimator: str = "MMM",
    *,
    tie_sigma: float | None = None,
    set_aside: bool = False,
    **settings: Any,
) -> Block:
    """A row for each point on each sheet: (n,) names, and (n, 2) coordinates. A tie point's target is NaN."""
    try:
        old, new = np.array(source, dtype=float), np.array(target, dtype=float)
    except (TypeError, ValueError):
        raise refusal("block_shapes") from None
    if not old.shape == new.shape == (len(ids), 2) or len(sheets) != len(ids):
        raise refusal("block_shapes")
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(sheets):
        groups.setdefault(str(name), []).append(row)
    points = {}
    for name, own in groups.items():
        paired = [row for row in own if not np.isnan(new[row]).all()]
        ties = [row for row in own if np.isnan(new[row]).all()]
        alone = NewPoints(tuple(str(ids[row]) for row in ties), old[ties])
        points[name] = ControlPoints([str(ids[row]) for row in paired], old[paired], new[paired], new=alone)
    chosen = Settings(model, estimator, **settings)

    def adjust(some: Sheets) -> Block:
        return adjust_sheets(checked_rows(some, chosen, tie_sigma), chosen, Setting(), refuses_strays=set_aside)

    return of_the_rest(points, adjust, {}) if set_aside else of_all(points, adjust)


def checked_rows(sheets: dict[str, ControlPoints], settings: Settings, tie_sigma: float | None) -> Rows:
    check_settings(settings)
    if dimension_of(settings.model) == 3:
        raise refusal("block_in_3d")
    if unused := [
        name.upper()
        for name, value in vars(settings).items()
        if name not in _USED_SETTINGS and value != getattr(Settings, name)
    ]:
        raise refusal("block_settings", names=unused)
    if not any(map(len, sheets.values())):
        raise refusal("no_points")
    for name, points in sheets.items():
        on_line = points.on_line if points.enabled is None else points.on_line & points.enabled
        if on_line.any():
            raise refusal("lines_in_a_block", [points.ids[row] for row in np.flatnonzero(on_line)], sheet=name)
    return rows_of(sheets, settings, tie_sigma)


def adjust_sheets(
    rows: Rows, settings: Settings, setting: Setting, progress: Progress = no_progress, refuses_strays: bool = False
) -> Block:
    """A stray sheet is looked for only in a block that fails or is bad."""
    if not refuses_strays:
        return _adjusted(rows, settings, setting, progress)
    choice = method_of(settings, setting.unit_ratio).model
    try:
        block = _adjusted(rows, settings, setting, progress)
    except HelmertError:
        refuse_stray(rows, choice)
        raise
    if block.verdict.level == "bad":
        refuse_stray(rows, choice)
    return block


def _adjusted(rows: Rows, settings: Settings, setting: Setting, progress: Progress) -> Block:
    choice, testing, notes = method_of(settings, setting.unit_ratio).model, testing_of(settings), list(setting.notes)
    if settings.estimator in ("GMM", "GHM"):
        notes.append(Finding("block_is_mmm", estimator=settings.estimator))
    with within_memory(len(rows.point)), np.errstate(all="ignore"):
        solution = _first_solution(rows, choice, testing, portion(progress, 0, 0.5))
        searched, excess = snooped(solution, choice, testing, portion(progress, 0.5, 0.8))
        accuracy, excess = second_look(rows, solution, searched, excess, choice, testing, portion(progress, 0.8, 0.9))
        clean, fields, stacks = accuracy.solution, None, settings.estimator == "stacking"
        solution = clean if testing.removes else solution
        if stacks:
            accuracy.fields = fields = sheet_fields(clean, portion(progress, 0.9, 1))
            if solution is not clean:
                fields = sheet_fields(solution, portion(progress, 1, 1))
    if len(alone := np.flatnonzero((np.bincount(rows.point) == 1) & np.isnan(rows.target[:, 0]))):
        notes.append(Finding("ties_nothing", [rows.ids[point] for point in alone]))
    if len(removed := np.flatnonzero(lost_points(rows, solution.rows))):
        notes.append(Finding("removed", [rows.ids[point] for point in removed]))
    return Block(
        rows,
        solution,
        choice,
        testing,
        "stacking" if stacks else "MMM",
        fields,
        accuracy,
        setting.frames,
        setting.crss,
        setting.unit,
        excess,
        tuple(notes),
    )


def _first_solution(rows: Rows, choice: ModelChoice, testing: Testing, progress: Progress) -> BlockSolution:
    start = start_of(rows, choice)
    if testing.robust and len(start.far):
        with suppress(HelmertError):  # the block cannot spare them
            fewer = without(rows, _among_enough_others(start.far, rows, choice), np.empty(0, np.intp))
            rows, start = fewer, start_of(fewer, choice)
    if not needs_level(rows):
        return solve_block(rows, choice, start, progress)
    solution = solve_block(replace(rows, target_variances=0 * rows.target_variances), choice, start, progress)
    return levelled(solution, rows, choice, portion(progress, 1, 1))


def _among_enough_others(far: Indices, rows: Rows, choice: ModelChoice) -> Indices:
    """Where hardly any point of a sheet fits, the fault may be the model's."""
    others = np.bincount(rows.sheet, rows.active) - np.bincount(rows.sheet[far], minlength=len(rows.names))
    return far[others[rows.sheet[far]] >= choice.minimum_points]
