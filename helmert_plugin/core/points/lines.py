"""Pairs whose target is known only to lie on a straight line.

Two rules cover them. Such a pair is observed across its line and not along it: every misclosure is projected by
I - t t', with t the line's direction, and every covariance is inverted in what is left. And pairs on the same line can
be wrong together, so they are left out together, and none is another's witness.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Flags, Floats, Indices

_CANDIDATES = 24  # nearest pairs that may lie on the same line
_NEXT = 6  # and of those, the ones that may follow round a bend. Farther off, too many would by chance
_PASSED_OVER, _LONGEST = 6, 200  # pairs of each other line, and of the own one, in the search for neighbours
_STRAIGHT = np.sin(np.radians(0.2))  # directions and chords that agree so well are one straight line
_BENT = np.sin(np.radians(10.0))  # and from one pair to the next, a road or a boundary may bend this much


@dataclass(frozen=True, eq=False)
class Lines:
    """Of n pairs. It is false, and changes nothing, where none of them lies on a line."""

    along: Floats  # (n, 2) unit vectors; zero for an ordinary pair
    numbers: Indices  # (n,): the same for pairs on the same line. An ordinary pair has one to itself

    @classmethod
    def of(cls, along: Floats) -> Lines:
        """With each pair on a line of its own."""
        return cls(along, np.arange(len(along))) if along.any() else NO_LINES

    def __bool__(self) -> bool:
        return bool(len(self.along))

    def subset(self, rows: Indices) -> Lines:
        """True if this is, even where only ordinary pairs are left."""
        return Lines(self.along[rows], self.numbers[rows]) if self else self

    def at(self, rows: Indices) -> Lines:
        return self.subset(rows) if self and self.along[rows].any() else NO_LINES

    @property
    def flags(self) -> Flags:
        """(n,): the pairs that lie on a line."""
        return np.asarray(self.along.any(axis=1))

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.flags))

    @property
    def normals(self) -> Floats:
        """(n, 2): to the left of each line; zero for an ordinary pair."""
        return self.along[:, ::-1] * (-1.0, 1.0)

    @property
    def sharing(self) -> Indices:
        """(n,): how many pairs lie on each one's line, itself included."""
        return np.bincount(self.numbers)[self.numbers]

    def ordinary(self, count: int) -> Indices:
        """Those of all `count` rows that lie on no line."""
        return np.flatnonzero(~self.flags) if self else np.arange(count)

    def freedoms(self, dimension: int) -> Indices | int:
        """How many observations each pair is."""
        return dimension - self.flags if self else dimension

    def shared(self) -> list[Indices]:
        """The ascending rows of each line that has several pairs."""
        rows = np.flatnonzero(self.sharing > 1)
        rows = rows[np.argsort(self.numbers[rows], kind="stable")]
        return np.split(rows, np.flatnonzero(np.diff(self.numbers[rows])) + 1) if len(rows) else []

    def candidates_for(self, count: int) -> int:
        """How many nearest pairs to look among for so many on different lines."""
        longest = int(self.sharing.max())
        return count * min(longest, _PASSED_OVER) + min(longest - 1, _LONGEST)

    def each_in_turn(self, nearest: Indices, own: Indices | int = -1) -> Indices:
        """An order for each row of the (m, k) `nearest` pairs: the first of each line, then the second, and so on.

        Those on the line with the number `own`, (m, 1), come last.
        """
        numbers, places = self.numbers[nearest], np.arange(nearest.shape[1])
        by_line = np.argsort(numbers, axis=1, kind="stable")
        starts = np.diff(np.take_along_axis(numbers, by_line, axis=1), axis=1, prepend=-1) != 0
        turns = np.empty(nearest.shape, dtype=np.intp)
        np.put_along_axis(turns, by_line, places - np.maximum.accumulate(starts * places, axis=1), axis=1)
        return np.argsort(np.where(numbers == own, len(places), turns), axis=1, kind="stable")

    def across(self, stack: Floats) -> Floats:
        """Vectors (n, 2) or columns (n, 2, m), without their parts along the lines."""
        if not self:
            return stack
        # Built from the normal, since taking off a long part along the line would leave its rounding.
        shape = (len(stack), 2, *[1] * (stack.ndim - 2))
        normals = self.normals.reshape(shape)
        projected = normals * np.sum(normals * stack, axis=1, keepdims=True)
        return np.where(normals.any(axis=1, keepdims=True), projected, stack)

    def covariance_across(self, covariance: Floats) -> Floats:
        """(n, 2, 2) blocks, projected on both sides."""
        return self.across(blocks.transposed(self.across(covariance))) if self else covariance

    def matrix_across(self, matrix: Floats) -> Floats:
        """A symmetric (2 n, 2 n) matrix, projected on both sides."""
        if not self:
            return matrix
        projectors = self.across(np.broadcast_to(np.eye(2), (len(self.along), 2, 2)))
        return blocks.left_multiplied(projectors, np.ascontiguousarray(blocks.left_multiplied(projectors, matrix).T))

    def filling(self, own: Floats) -> Floats:
        """(n, 2, 2): what makes projected blocks regular again, a variance along each line like that across it."""
        sizes = blocks.diagonal(own).sum(axis=1)
        sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        return sizes[:, None, None] * self.along[:, :, None] * self.along[:, None, :]

    def inverted(self, covariance: Floats) -> Floats:
        """The inverse of each (n, 2, 2) block in the directions that are observed, and zero along the lines."""
        inverse = blocks.inverted(covariance)
        if self:
            normals = self.normals[self.flags]
            variances = np.einsum("ni,nij,nj->n", normals, covariance[self.flags], normals)
            with np.errstate(divide="ignore", invalid="ignore"):
                inverse[self.flags] = normals[:, :, None] * normals[:, None, :] / variances[:, None, None]
        return inverse

    def least_observed(self, weights: Floats) -> Floats:
        """(n,): the smallest eigenvalue of each block, among the directions that are observed."""
        values = np.linalg.eigvalsh(weights)
        return np.where(self.flags, values[:, -1], values[:, 0]) if self else values[:, 0]

    def mapped(self, slopes: Floats) -> Lines:
        """The same lines in another frame, to which the (n, 2, 2) `slopes` lead."""
        if not self:
            return self
        along = blocks.times(slopes, self.along)
        return replace(self, along=along / np.where(self.flags, blocks.lengths(along), 1.0)[:, None])

    def numbered(self, rows: Indices, places: Floats) -> Lines:
        """With one number for those of `rows` that lie on the same line. `places` are theirs, each on its line."""
        on_line = self.flags[rows]
        rows, numbers = rows[on_line], np.arange(len(self.along))
        if len(rows) > 1:
            numbers[rows] = len(numbers) + _same_lines(places[on_line], self.along[rows])
        return replace(self, numbers=numbers)


NO_LINES = Lines(np.empty((0, 2)), np.empty(0, dtype=np.intp))


def _same_lines(places: Floats, along: Floats) -> Indices:
    """(m,) labels. Two pairs are linked if they lie in a straight line, or follow each other round a gentle bend."""
    count = len(places)
    own = np.arange(count)[:, None]
    distances, others = cKDTree(places).query(places, min(_CANDIDATES + 1, count))
    chords = (places[others] - places[own]) / np.maximum(distances, 1e-300)[:, :, None]

    def sines(first: Floats, second: Floats) -> Floats:
        return np.abs(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])

    bends = np.maximum(sines(chords, along[own]), sines(chords, along[others]))
    bends = np.maximum(bends, sines(along[own], along[others]) / 2)
    ahead = np.sum(chords * along[own], axis=2)
    nearest = np.zeros(others.shape, dtype=bool)
    for side in (ahead > 0, ahead < 0):
        in_line = side & (bends <= _BENT) & (np.arange(others.shape[1]) <= _NEXT)
        nearest |= in_line & (np.cumsum(in_line, axis=1) == 1)

    def links(chosen: Flags) -> sparse.csr_matrix:
        return sparse.csr_matrix((np.ones(chosen.sum()), (np.nonzero(chosen)[0], others[chosen])), (count, count))

    mutual = links(nearest).multiply(links(nearest).T)
    return connected_components(mutual + links(bends <= _STRAIGHT), directed=False)[1]
