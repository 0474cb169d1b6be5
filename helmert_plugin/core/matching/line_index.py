"""The target's lines, ready to be looked at in any place and at any scale."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats
from ..points.outlines import as_rows
from .linework import Linework

_PIECES_ACROSS = 300  # no piece is longer than this share of the target, so that its middle says where it is


class LineIndex:
    def __init__(self, lines: Linework) -> None:
        ends = np.concatenate([lines.at - lines.spans / 2, lines.at + lines.spans / 2])
        self.low, self.high = complex(ends.real.min(), ends.imag.min()), complex(ends.real.max(), ends.imag.max())
        self.size = max((self.high - self.low).real, (self.high - self.low).imag)
        self._longest = self.size / _PIECES_ACROSS
        self._exact = _Sorted(lines.cut(self._longest))
        self._pooled: dict[int, _Sorted] = {}  # by the power of two that is their cell

    def near(self, centre: complex, reach: float) -> Linework:
        """All that come within `reach` along both axes, and some more."""
        return self._exact.around(centre, reach + self._longest / 2)

    def in_cells(self, centre: complex, reach: float, cell: float) -> Linework:
        """The same for `pattern_of`: in cells from the centre, and no finer than that needs."""
        lines = self._summary(cell / 2)
        if lines is None:
            return self.near(centre, reach).moved(1 / cell, -centre / cell).cut(1.0)
        return lines.around(centre, reach).moved(1 / cell, -centre / cell)

    def lengths_by_square(self, side: float) -> Floats:
        """(rows, columns) from the lower left."""
        lines = (self._summary(side / 4) or self._exact).lines
        columns, rows = (as_rows(lines.at - self.low) // side).astype(np.intp).T
        width, height = (int(part // side) + 1 for part in ((self.high - self.low).real, (self.high - self.low).imag))
        cells = np.clip(rows, 0, height - 1) * width + np.clip(columns, 0, width - 1)
        return np.bincount(cells, lines.lengths, height * width).astype(float).reshape(height, width)

    def _summary(self, cell: float) -> _Sorted | None:
        """None where pooling would save nothing."""
        power = math.floor(math.log2(cell))
        if 2.0**power < 2 * self._exact.mean_length:
            return None
        if power not in self._pooled:
            self._pooled[power] = _Sorted(self._exact.lines.pooled(2.0**power))
        return self._pooled[power]


class _Sorted:
    def __init__(self, lines: Linework) -> None:
        self.lines = lines.take(np.argsort(lines.at.real, kind="stable"))
        self.mean_length = float(lines.lengths.mean())
        self._eastings = np.ascontiguousarray(self.lines.at.real)

    def around(self, centre: complex, reach: float) -> Linework:
        first, last = np.searchsorted(self._eastings, [centre.real - reach, centre.real + reach])
        strip = self.lines.take(slice(first, last))
        return strip.take(np.abs(strip.at.imag - centre.imag) <= reach)
