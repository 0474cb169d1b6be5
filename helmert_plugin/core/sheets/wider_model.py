"""Whether points that do not fit are right, and their sheets are stretched in a way that the model cannot follow."""

from __future__ import annotations

import numpy as np

from .. import blocks
from ..arrays import Floats
from ..errors import HelmertError
from ..method import Testing
from ..models.choice import ModelChoice
from ..progress import no_progress
from .checking import check_block
from .rows import Rows
from .solving import solve_block
from .start import start_of


def affine_gaps(rows: Rows, choice: ModelChoice, testing: Testing) -> Floats:
    """(p,): how far each point is from where the others put it, under the affine model.

    A wrong point keeps its gap, however well the model hides it in the misclosures. The gap is infinite where the point
    fails its test or has none; and everywhere if `choice` is affine or wider, or the points hold no affine block.
    """
    unexplained = np.full(len(rows.ids), np.inf)
    if choice.held is None:
        return unexplained
    affine = ModelChoice("affine", choice.mirror)
    with np.errstate(all="ignore"):
        try:
            solution = solve_block(rows, affine, start_of(rows, affine), no_progress)
            of_rows, of_targets = check_block(solution, testing)
        except (HelmertError, np.linalg.LinAlgError):
            return unexplained
    gaps = np.where(np.bincount(rows.point, rows.active) > 0, 0.0, np.inf)
    for tests, points in ((of_rows, rows.point[of_rows.rows]), (of_targets, of_targets.rows)):
        sizes = blocks.lengths(tests.blunders)
        np.maximum.at(gaps, points, np.where(tests.suspect | np.isnan(sizes), np.inf, sizes))
    return gaps
