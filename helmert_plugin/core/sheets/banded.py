"""The normal equations of a block, in which only neighbouring sheets are coupled."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import Floats, Indices

_FEWEST_SHEETS = 8  # in a strip


class Strips:
    """The sheets are ordered into strips that touch only the next one, so the matrix is block-tridiagonal.

    That gives the solution, and also those parts of the inverse that belong to neighbours, without the rest of it.
    """

    def __init__(self, neighbours: Indices, count: int, size: int) -> None:
        """`neighbours` are (m, 2) pairs of sheets, both ways round. Each sheet has `size` parameters."""
        graph = sparse.csr_matrix((np.ones(len(neighbours)), tuple(neighbours.T)), (count, count))
        ranks = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
        width = min(count, max(int(np.abs(np.diff(ranks[neighbours])).max()), _FEWEST_SHEETS))
        self._strip, self._count = ranks // width, -(-count // width)
        self._columns = (ranks % width * size)[:, None] + np.arange(size)
        self._width = width * size

    def _places(self, pairs: Indices) -> tuple[Indices, ...]:
        """Into an array that holds, for each strip, its coupling to the one before, to itself and to the next."""
        first, second = pairs.T
        strip, side = self._strip[first], self._strip[second] - self._strip[first] + 1
        return (
            strip[:, None, None],
            side[:, None, None],
            self._columns[first][:, :, None],
            self._columns[second][:, None, :],
        )

    def factorise(self, pairs: Indices, parts: Floats, ridge: float) -> None:
        """`parts` are (m, size, size), and add up. The ridge keeps a loose sheet finite, so that it can be named."""
        shape = (self._count, 3, self._width, self._width)
        flat = np.ravel_multi_index(np.broadcast_arrays(*self._places(pairs)), shape)
        matrix = np.bincount(flat.ravel(), parts.ravel(), int(np.prod(shape))).reshape(shape)
        self._inverses: list[Floats] = []  # of the Schur complements
        self._gains: list[Floats] = []
        for before, own, after in matrix:
            reduced = own + ridge * np.eye(self._width) - (before @ self._gains[-1] if self._gains else 0)
            self._inverses.append(np.linalg.inv(reduced))
            self._gains.append(self._inverses[-1] @ after)

    def solve(self, right: Floats) -> Floats:
        """Both are (sheets, size), or (sheets, size, k) for k cases at once."""
        values = np.zeros((self._count + 1, self._width, *right.shape[2:]))
        values[self._strip[:, None], self._columns] = right
        for strip, gain in enumerate(self._gains):
            values[strip + 1] -= gain.T @ values[strip]
        for strip in reversed(range(self._count)):
            values[strip] = self._inverses[strip] @ values[strip] - self._gains[strip] @ values[strip + 1]
        return values[self._strip[:, None], self._columns]

    def inverse_at(self, pairs: Indices) -> Floats:
        """(m, size, size) for pairs of neighbours, by Takahashi's recursion."""
        inverse = np.zeros((self._count + 1, 3, self._width, self._width))
        for strip in reversed(range(self._count)):
            after = -self._gains[strip] @ inverse[strip + 1, 1]
            inverse[strip, 1] = self._inverses[strip] - after @ self._gains[strip].T
            inverse[strip, 2], inverse[strip + 1, 0] = after, after.T
        return inverse[self._places(pairs)]
