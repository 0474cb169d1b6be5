"""Why to believe found points: the source's lines as they come to lie in the target, and which of them agree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import blocks
from ..arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Agreement:
    pieces: Floats  # (m, 2, 2): the two ends of each short piece of the source's lines
    agrees: Flags  # (m,); a line of the target runs there too
    target: Floats  # (k, 2, 2): the target's own lines around them
    share: float  # of the source's length, that agrees

    @classmethod
    def of(cls, pieces: Floats, agrees: Flags, target: Floats) -> Agreement:
        lengths = blocks.lengths(pieces[:, 1] - pieces[:, 0])
        return cls(pieces, agrees, target, float(np.average(agrees, weights=lengths)))
