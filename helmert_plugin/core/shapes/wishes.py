"""What the user asks of a homogenisation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..choices import KEEPABLE
from ..points.outlines import Outlines


@dataclass(frozen=True, eq=False)
class Wishes:
    """Lengths are in the target's unit, or metres if it is geographic."""

    keep: Sequence[str] = KEEPABLE
    tolerance: float = 0.01
    make_exact: bool = False
    areas: Floats | None = None  # for each feature, or NaN
    area_sigma: float | None = None
    distance_ends: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))  # in the source
    distances: Floats = field(default_factory=lambda: np.empty(0))
    distance_sigma: float | None = None
    fixed: Outlines | None = None
    fixed_frame: str = "auto"
