"""What the user knows of where the source lies, and the refusal that shows where it might."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Plane
from ..errors import HelmertError
from ..messages.finding import Finding


@dataclass(frozen=True, eq=False)
class Hints:
    """All narrow the search. None decides it."""

    scale_min: float = 0.0
    scale_max: float = math.inf
    source: Plane = field(default_factory=lambda: np.empty(0, complex))  # of pairs that are roughly right
    target: Plane = field(default_factory=lambda: np.empty(0, complex))
    slack: float = 0.0  # how far off they may be, in the target, beyond what a picked pair usually is

    @property
    def give_scale(self) -> bool:
        return len(np.unique(self.source)) > 1


class Undecided(HelmertError):
    """`rivals` has, for each of the best placements, (m, 2) places that the source would cover in the target."""

    def __init__(self, finding: Finding, rivals: list[Floats]) -> None:
        super().__init__(finding)
        self.rivals = rivals


def one_rival(centre: complex, factor: complex, share: float) -> Finding:
    return Finding("one_rival", x=centre.real, y=centre.imag, turn=np.angle(factor, deg=True), share=share)
