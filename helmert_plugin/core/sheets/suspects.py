"""A second look at the points that failed their test.

The tests take all errors as noise of one size. So they also blame good points: at the corner of a warped sheet, or
control points among ties that are more precise. A point stays a suspect only if no other cause can explain it.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..errors import HelmertError
from ..method import Testing
from ..models.choice import ModelChoice
from ..progress import Progress
from ..quality.point_tests import f_critical
from .accuracy import OPEN_BENDS, Accuracy
from .causes import CONTROL, NOISE, SURVEY, WARP
from .checking import check_block, without
from .rows import Rows
from .solving import BlockSolution, levelled, needs_level, solve_block

# Errors are larger in some directions than in others; and some sheets are warped more than others.
_MARGIN, _WARPED_MARGIN = 1.1, 1.3
_FEWEST_TO_AGREE = 4  # control points. Fewer may do so by chance


class Gap(NamedTuple):
    """Between where a point's sheets and its target put it."""

    size: float  # the widest
    explained: bool


class _Witness(NamedTuple):
    """One sheet's word on where a point is, or its target's."""

    place: Floats
    errors: Floats  # (2, columns): those that it may share with other witnesses
    variance: float  # of its own error


def lost_points(given: Rows, kept: Rows) -> Flags:
    """(p,): has lost its target, or its place on a sheet."""
    return (np.bincount(given.point, given.enabled & ~kept.enabled) > 0) | (given.controls & ~kept.controls)


def gap_of(point: int, given: Rows, accuracy: Accuracy, level: float) -> Gap:
    """`accuracy` is that of the block without the point. `level` is the chance that any good point is blamed."""
    solution, witnesses = accuracy.solution, []
    for row in np.flatnonzero((given.point == point) & given.enabled):
        sheet, place = given.sheet[row], given.source[row : row + 1]
        image = solution.models[sheet].apply(place)[0]
        errors = accuracy.of_model(sheet, place)[0]
        errors[:, OPEN_BENDS] = 0  # nearly all paper is stretched, but a bend that nothing shows excuses nothing
        witnesses.append(_Witness(image, errors, accuracy.own_variance(sheet)))
    tests, freedom = int(given.active.sum()), solution.redundancy
    if given.controls[point]:
        own = accuracy.variances[NOISE] * given.target_variances[point].sum() + 2 * accuracy.variances[CONTROL]
        witnesses.append(_Witness(given.target[point], np.zeros_like(witnesses[0].errors), own))
        if accuracy.variances[[CONTROL, SURVEY]].any():  # each control point tells of them about once
            tests, freedom = int(given.controls.sum()), min(freedom, int(solution.rows.controls.sum()))
    margin = _WARPED_MARGIN if accuracy.variances[[WARP, SURVEY]].any() else _MARGIN
    critical = margin**2 * f_critical(2, max(freedom, 1), level / tests)
    sizes, limits = [0.0], [0.0]
    for one, other in combinations(witnesses, 2):
        sizes.append(float(np.linalg.norm(one.place - other.place)))
        limits.append(np.sqrt(critical * (np.sum((one.errors - other.errors) ** 2) + one.variance + other.variance)))
    return Gap(max(sizes), bool(np.all(sizes <= np.fmax(limits, accuracy.negligible))))


def second_look(
    given: Rows,
    first: BlockSolution,
    searched: BlockSolution,
    excess: Floats,
    choice: ModelChoice,
    testing: Testing,
    progress: Progress,
) -> tuple[Accuracy, Floats]:
    """The accuracy of the block without its real outliers, and `excess` for those alone.

    `first` and `searched` are the solutions before and after the search. Each good point that comes back makes the
    block firmer, and tells more of its errors, so the others are judged again.
    """

    def assessed(rows: Rows, start: BlockSolution) -> Accuracy:
        if _same_points(rows, first.rows):
            return Accuracy(first, testing.a_priori)
        solution = start if rows is start.rows else solve_block(rows, choice, start.restart, progress)
        return Accuracy(levelled(solution, rows, choice, progress) if needs_level(rows) else solution, testing.a_priori)

    accuracy = assessed(searched.rows, searched)
    needed = (excess > 1) & ~lost_points(given, searched.rows)  # the block could not spare them all
    while (lost := lost_points(given, accuracy.solution.rows)).any():
        good = np.zeros(len(lost), dtype=bool)
        good[lost] = [gap_of(point, given, accuracy, testing.level).explained for point in np.flatnonzero(lost)]
        if (failing := _failing_control(given, accuracy.solution, testing)).any() and not good[failing].any():
            good |= failing
        elif good.sum() > 1:  # the worst waits for the firmest block
            good[np.argmax(np.where(good, excess, -1))] = False
        if not good.any():
            break
        accuracy = assessed(_restored(given, accuracy.solution.rows, good), accuracy.solution)
    if needed.any():
        worst, rows = np.array([np.argmax(excess * needed)]), accuracy.solution.rows
        with suppress(HelmertError):  # nor can it spare this one
            trial = assessed(without(rows, np.flatnonzero(rows.point == worst), worst), accuracy.solution)
            needed &= not gap_of(worst[0], given, trial, testing.level).explained
    return accuracy, excess * (needed | lost)


def _same_points(rows: Rows, other: Rows) -> bool:
    return np.array_equal(rows.enabled, other.enabled) and np.array_equal(rows.controls, other.controls)


def _restored(given: Rows, kept: Rows, points: Flags) -> Rows:
    enabled = np.where(points[given.point], given.enabled, kept.enabled)
    return replace(kept, enabled=enabled, controls=np.where(points, given.controls, kept.controls))


def _failing_control(given: Rows, kept: BlockSolution, testing: Testing) -> Flags:
    """(p,): the lost targets, where they are so many that nothing says that the rest are any better."""
    lost = given.controls & ~kept.rows.controls
    if lost.sum() < max(2, given.controls.sum() / 2):
        return np.zeros_like(lost)
    confirmed = np.isfinite(check_block(kept, testing)[1].blunders[:, 0]).sum()
    return lost & (confirmed < _FEWEST_TO_AGREE)
