"""The tests of a block's points, and the search for its outliers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..errors import HelmertError
from ..method import Testing
from ..models.choice import ModelChoice
from ..progress import Progress, portion
from ..quality.point_tests import Misfit, PointTests, check_blunders
from .rows import Rows
from .solving import BlockSolution, solve_block, sums_of

_UNCHECKED = 1e-6  # of a point's weight
_MOST_ROUNDS = 50
_ALIKE = 0.8  # of the worst target's test value: the tests cannot tell such targets apart
_TRIED_SHARE = 0.1  # of the targets may go before their own level counts, since blunders raise it too
FEWEST_FOR_LEVEL = 8  # control points
_OWN_LEVEL = 2.0  # times the variance


def check_block(solution: BlockSolution, testing: Testing) -> tuple[PointTests, PointTests]:
    """Of each active row, for an error on its sheet; and of each control point, for an error of its target."""
    rows, system, layout = solution.rows, solution.system, solution.system.layout
    controls, count = np.flatnonzero(rows.controls), len(rows.ids)
    trusted = rows.source_given and (testing.a_priori or not solution.redundancy)
    on_several = np.count_nonzero(np.bincount(layout.point, minlength=count)[controls] > 1)
    misfit = Misfit(solution.omega, solution.redundancy, len(layout.point) + on_several, solution.resolution, trusted)

    def tested(which: Indices, weights: Floats, multipliers: Floats) -> PointTests:
        checked = np.linalg.eigvalsh(weights)[:, 0] > _UNCHECKED * system.typical
        blunders = np.full(multipliers.shape, np.nan)
        blunders[checked] = -blocks.times(blocks.inverted(weights[checked]), multipliers[checked])
        return check_blunders(misfit, testing.level, which, blunders, weights, fitted=True)

    of_targets = sums_of(layout.point[layout.pairs[:, 0]], system.projection, count)[controls]
    return (
        tested(np.flatnonzero(rows.active), system.projection[layout.is_own], solution.multipliers),
        tested(controls, of_targets, sums_of(layout.point, solution.multipliers, count)[controls]),
    )


def without(rows: Rows, wrong_rows: Indices, wrong_targets: Indices) -> Rows:
    """A control point that loses its target still ties its sheets."""
    enabled, controls = rows.enabled.copy(), rows.controls.copy()
    enabled[wrong_rows], controls[wrong_targets] = False, False
    return replace(rows, enabled=enabled, controls=controls & (np.bincount(rows.point, enabled) > 0))


def _control_level(tests: PointTests) -> float:
    """How many times the block's variance the control points have; 1 where the sigmas are trusted."""
    values = tests.values[np.isfinite(tests.values)]
    if len(values) < FEWEST_FOR_LEVEL or tests.freedom is None:
        return 1.0
    level = float(np.median(values) / np.log(2))  # which is the median of a good point's test value
    return level if level > _OWN_LEVEL else 1.0


def snooped(
    solution: BlockSolution, choice: ModelChoice, testing: Testing, progress: Progress
) -> tuple[BlockSolution, Floats]:
    """The block without its outliers; and by how many times each point that has lost something failed its test."""
    excess, controls = np.zeros(len(solution.rows.ids)), solution.rows.controls.sum()
    for step in range(_MOST_ROUNDS):
        rows, (of_rows, of_targets) = solution.rows, check_block(solution, testing)
        by_row, by_target = np.zeros(len(rows.point)), np.zeros(len(rows.ids))
        by_row[of_rows.rows] = np.nan_to_num(of_rows.values / of_rows.critical)
        by_target[of_targets.rows] = np.nan_to_num(of_targets.values / of_targets.critical)
        by_point, by_sheet, rivals = by_target.copy(), np.zeros(len(rows.names)), np.zeros(len(rows.ids))
        np.maximum.at(by_point, rows.point, by_row)
        # A suspect waits while one on the same sheet is worse, since that may be the cause.
        np.maximum.at(by_sheet, rows.sheet, by_point[rows.point])
        np.maximum.at(rivals, rows.point, by_sheet[rows.sheet])
        worst = (by_point > 1) & (by_point >= rivals) & (by_point >= by_point.max() / 4)
        # A wrong target strains all the others, however far away.
        worst &= ~rows.controls | (by_point >= _ALIKE * by_target.max())
        # Control points that are all worse than the ties are no outliers, and neither are the ties that they strain.
        if controls - rows.controls.sum() >= max(2, _TRIED_SHARE * controls):
            worst &= ~rows.controls | (by_point > _control_level(of_targets))
        if not worst.any():
            break
        in_target = worst & (by_target >= by_point * (1 - 1e-6))
        on_sheet = np.flatnonzero((worst & ~in_target)[rows.point] & (by_row >= by_point[rows.point] * (1 - 1e-6)))
        excess[worst] = np.maximum(excess, by_point)[worst]
        try:
            solution = solve_block(
                without(rows, on_sheet, np.flatnonzero(in_target)),
                choice,
                solution.restart,
                portion(progress, 1 - 0.8**step, 1 - 0.8 ** (step + 1)),
            )
        except HelmertError:  # the block cannot spare them
            break
    return solution, excess
