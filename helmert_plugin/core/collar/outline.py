"""The outline of a scan's map. To cut off map is worse than to keep collar, so each doubt keeps more."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .drawn_area import drawn_area
from .marks import marks_of
from .neat_line import neat_line

_WORKING_SIDE = 2000
_LEAST_SIDE = 100


class Outline(NamedTuple):
    ring: Floats  # (n, 2) of column and row, with (0, 0) at the first pixel's outer corner; not closed
    kind: str  # "neat_line" or "drawn_area"


def thinning_step(width: int, height: int) -> int:
    return math.ceil(max(width, height) / _WORKING_SIDE)


def thinned(grey: Floats, step: int) -> Floats:
    """The means of whole squares of `step` pixels."""
    rows, columns = grey.shape[0] // step, grey.shape[1] // step
    by_row = grey[: rows * step, : columns * step].reshape(rows, step, columns * step).mean(axis=1, dtype=np.float32)
    return by_row.reshape(rows, columns, step).mean(axis=2)


def map_outline(grey: Floats) -> Outline | None:
    """From (rows, columns) of grey values between 0 and 255. None where no outline is clear."""
    step = thinning_step(*grey.shape)
    if min(grey.shape) < _LEAST_SIDE * max(step, 1):
        return None
    marks = marks_of(thinned(grey, step))
    for kind, find in (("neat_line", neat_line), ("drawn_area", drawn_area)):
        if (ring := find(marks)) is not None:
            return Outline(np.clip(ring * step, 0, grey.shape[::-1]), kind)
    return None
