"""The pattern of some lines: a small image of which way they run, by which two maps are compared."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from .linework import Linework

_ONE_LINE = 0.5  # about what a line leaves in a cell that it crosses
_DISTRICT = 5  # cells
_WEIGHTS = np.array([1, 1, 0.6], np.float32)[:, None, None]  # directions outlast the amount of line


def pattern_of(lines: Linework, size: int) -> Floats:
    """(3, size, size), by y and then x: the two parts of the lines' grain, and their length, which shows small things.

    `lines` are in cells from the image's middle, and in pieces of at most about one. The strength is flattened, so
    that dense places do not rule. The mean nearby is taken off, because a district's general grain says little.
    """
    doubled = 2 * size  # finer cells, which are added up after blurring, keep a piece's place within its cell
    columns = np.floor(2 * lines.at.real + size).astype(np.intp)
    rows = np.floor(2 * lines.at.imag + size).astype(np.intp)
    inside = (columns >= 0) & (columns < doubled) & (rows >= 0) & (rows < doubled)
    cells = np.where(inside, rows * doubled + columns, doubled**2)
    parts = (lines.grain.real, lines.grain.imag, lines.lengths)
    sums: Floats = np.array([np.bincount(cells, part, doubled**2 + 1)[:-1] for part in parts], np.float32)
    sums = _halved(_halved(sums.reshape(3, doubled, doubled)).swapaxes(1, 2)).swapaxes(1, 2)
    flat = _WEIGHTS * sums / (sums[2] + np.float32(_ONE_LINE))
    return flat - ndimage.uniform_filter(flat, (1, _DISTRICT, _DISTRICT), mode="constant")


def strength_of(patterns: Floats) -> Floats:
    """(..., size, size): the mean square nearby. Chance can agree with a pattern only where it has strength."""
    squares = (patterns**2).sum(axis=-3)
    return ndimage.uniform_filter(squares, (1,) * (squares.ndim - 2) + (_DISTRICT, _DISTRICT))


def _halved(images: Floats) -> Floats:
    """Half as many rows, blurred by the binomial weights 1 5 10 10 5 1."""
    padded = np.pad(images, ((0, 0), (2, 2), (0, 0)))
    rows = images.shape[1]
    taps = [padded[:, first : first + rows : 2] for first in range(6)]
    return (taps[0] + taps[5] + 5 * (taps[1] + taps[4]) + 10 * (taps[2] + taps[3])) / 16
