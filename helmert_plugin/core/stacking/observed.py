"""Pairs as single observations, each along one direction: two of an ordinary pair, and one of a pair on a line."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Indices
from ..points.lines import Lines

_SINGULAR = 1e-12  # of the largest eigenvalue: the other points say nothing of such an error


class Observed:
    """The m observations of n pairs, in the pairs' order."""

    def __init__(self, lines: Lines) -> None:
        self._counts = 2 - lines.flags
        self._firsts = np.cumsum(self._counts) - self._counts
        self.points = np.repeat(np.arange(len(self._counts)), self._counts)  # (m,)
        self._directions = np.tile([0.0, 1.0], (len(self.points), 1))
        self._directions[self._firsts] = np.where(lines.flags[:, None], lines.normals, [1.0, 0.0])
        self._cosines = np.einsum("ai,bi->ab", self._directions, self._directions)

    def of(self, stack: Floats) -> Floats:
        """(m,) or (m, p), from vectors (n, 2) or columns (n, 2, p)."""
        return np.einsum("ai,ai...->a...", self._directions, stack[self.points])

    def covariance(self, of_points: Floats) -> Floats:
        """(m, m), from the (n, n) covariance along any one axis."""
        return of_points.take(self.points, axis=0).take(self.points, axis=1) * self._cosines

    def by_points(self, sensitivity: Floats) -> Floats:
        """The adjoint of `covariance`."""
        summed = sensitivity * self._cosines
        ordinary = np.flatnonzero(self._counts == 2)
        for _ in range(2):
            rows = summed[self._firsts]
            rows[ordinary] += summed[self._firsts[ordinary] + 1]
            summed = rows.T
        return np.ascontiguousarray(summed)

    def left_out(self, projection: Floats, multipliers: Floats, groups: Indices) -> tuple[Floats, Floats]:
        """Each pair's squared error and its variance along one axis, when the (n,) `groups` are left out in turn.

        The errors b of a group S solve P_SS b = k_S, and have the cofactors P_SS^-1.
        """
        labels = groups[self.points]
        order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)[labels]
        errors, variances = np.zeros((2, len(labels)))
        for size in np.unique(sizes):
            members = order[sizes[order] == size].reshape(-1, size)
            cofactors = np.linalg.pinv(projection[members[:, :, None], members[:, None, :]], _SINGULAR, hermitian=True)
            errors[members] = np.einsum("gab,gb->ga", cofactors, multipliers[members])
            variances[members] = np.einsum("gaa->ga", cofactors)
        return np.add.reduceat(errors**2, self._firsts), np.add.reduceat(variances, self._firsts) / self._counts
