"""Lines as short straight pieces, which is all that a layer and a scan have in common."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import as_rows, sums_by

_WAYS = 4  # that `pooled` keeps apart


@dataclass(frozen=True, eq=False)
class Linework:
    at: Plane  # (n,) the middle of each piece
    spans: Plane  # (n,) from one end to the other, whichever way

    @classmethod
    def between(cls, starts: Plane, ends: Plane) -> Linework:
        return cls((starts + ends) / 2, ends - starts)

    @classmethod
    def none(cls) -> Linework:
        return cls(np.empty(0, complex), np.empty(0, complex))

    def __len__(self) -> int:
        return len(self.at)

    @cached_property
    def lengths(self) -> Floats:
        return np.abs(self.spans)

    @cached_property
    def directions(self) -> Plane:
        return self.spans / self.lengths

    @cached_property
    def grain(self) -> Plane:
        """The length, at twice the angle: the same for both ways along a line, and opposite for a line across it."""
        return self.spans * self.directions

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(as_rows(self.at), balanced_tree=False)

    def ends(self) -> Floats:
        """(n, 2, 2)"""
        return as_rows(self.at[:, None] + self.spans[:, None] * np.array([-0.5, 0.5]))

    def take(self, rows: Indices | Flags | slice) -> Linework:
        return Linework(self.at[rows], self.spans[rows])

    def moved(self, factor: complex, shift: complex = 0) -> Linework:
        return Linework(factor * self.at + shift, factor * self.spans)

    def mirrored(self) -> Linework:
        return Linework(self.at.conjugate(), self.spans.conjugate())

    def cut(self, longest: float) -> Linework:
        """In pieces no longer than that."""
        counts = np.ceil(self.lengths / longest).astype(np.intp)
        whole = np.repeat(np.arange(len(self)), counts)
        ranks = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
        spans = (self.spans / counts)[whole]
        return Linework(self.at[whole] + (ranks - (counts[whole] - 1) / 2) * spans, spans)

    def pooled(self, cell: float) -> Linework:
        """One piece for all that run about the same way within a square. Its length is theirs together."""
        lines = self.cut(cell)
        offsets = as_rows(lines.at - lines.at[0]) // cell
        columns, rows = (offsets - offsets.min(axis=0)).astype(np.int64).T
        way = np.round(np.angle(lines.grain) * (_WAYS / (2 * np.pi))).astype(np.int64) % _WAYS
        group = np.unique((columns * (rows.max() + 1) + rows) * _WAYS + way, return_inverse=True)[1]
        lengths = np.bincount(group, lines.lengths)
        middles = sums_by(group, lines.at * lines.lengths, len(lengths)) / lengths
        return Linework(middles, lengths * np.exp(0.5j * np.angle(sums_by(group, lines.grain, len(lengths)))))
