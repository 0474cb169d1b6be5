"""What can be said of control points that are too few to tell a wrong one from shrunk paper."""

from __future__ import annotations

import numpy as np

from .. import blocks
from ..messages.finding import Finding
from .block import BlockFit
from .causes import CONTROL
from .checking import FEWEST_FOR_LEVEL

_MARGIN = 1.2  # times the critical value. Paper that has shrunk harmlessly reaches about that


def strained_control(block: BlockFit) -> list[Finding]:
    """A target that fails its test and is excused as a stretch, which the rest of the block does not show."""
    tests, accuracy = block.tests[1], block.accuracy
    if len(tests.rows) >= FEWEST_FOR_LEVEL or accuracy.variances[CONTROL:].any():
        return []
    sizes = blocks.lengths(tests.blunders)
    failing = (tests.values > _MARGIN * tests.critical) & (sizes > accuracy.negligible)
    if not failing.any():
        return []
    size = block.length_text(float(sizes[np.argmax(np.where(failing, tests.values, 0))]))
    return [Finding("control_strained", count=len(tests.rows), size=size)]


def hidden_in_control(block: BlockFit) -> list[Finding]:
    """The error of a target that the tests may miss."""
    tests = block.tests[1]
    if len(tests.rows) >= FEWEST_FOR_LEVEL:
        return []
    sizes = tests.detectable_bias(block.covariance_scale**0.5)
    if (untested := np.isnan(sizes)).any():
        return [Finding("control_untested", [block.rows.ids[point] for point in tests.rows[untested]])]
    if sizes.max() <= block.accuracy.negligible:
        return []
    return [Finding("control_few", count=len(tests.rows), size=block.length_text(float(sizes.max())))]
