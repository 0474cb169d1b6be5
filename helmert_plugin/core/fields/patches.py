"""Stacking's field for very many points: a partition of unity of small, exact fields on a quadtree (Wendland, 2002).

A cell is split while many points lie within its reach, so cells are small in a town and large in empty land. Each has
a field through the points around it, whose weight falls smoothly to zero beyond the cell's edge.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .. import blocks
from ..arrays import Floats, Indices, on_threads
from .field import Field
from .kernel_table import KernelTable
from .nearest import JITTER, Nearest, kernel_of

_REACH = 1.5  # of a cell's weight, in half-widths from its centre
_MOST_IN_REACH = 64  # points
_NEAREST = 80  # points in each patch. They include all within its reach, so every blended patch passes through them
# For the longer scales a patch also has, at the size of its cell and at some larger ones, a point of each near cell.
_CONTEXT, _CONTEXT_LEVELS = 12, (0, 1, 2, 4)
_DEPTH = 22


@dataclass(frozen=True, eq=False)
class Patches(Field):
    """`weights` has a row for each of `members`."""

    cells: Floats  # (c, 3): centre and half-width, in the function's isotropic coordinates. They tile a square
    counts: Indices  # (c,) of members
    members: Indices  # rows of `points`, patch by patch
    means: Floats  # (c, 2)

    @cached_property
    def _tolerance(self) -> float:
        return min(7e-7 / self.magnification, 1e-8 * self._extent)

    @cached_property
    def _prepared(self) -> tuple[KernelTable, Floats, Indices, float]:
        points = self.function.isotropic(self.points)
        edge = float((np.abs(self.cells[:, :2]) + self.cells[:, 2:]).max())
        return kernel_of(self.function, points), points[self.members], np.cumsum(self.counts), edge

    def centres(self) -> Floats:
        """Of the cells, as offsets."""
        return blocks.times(np.linalg.inv(self.function.isotropic(np.eye(2)).T), self.cells[:, :2])

    def _sum(self, offsets: Floats) -> Floats:
        places, sums = self.function.isotropic(offsets), np.full(offsets.shape, np.nan)
        finite = np.flatnonzero((np.abs(places) < 1e100).all(axis=1))
        for batch in blocks.chunks(len(finite), 1, 500_000):
            sums[finite[batch]] = self._blended(places[finite[batch]])
        return sums

    def _blended(self, places: Floats) -> Floats:
        """Patches are added in their own order, and nothing goes through BLAS: the same bits in any batch."""
        kernel, members, ends, edge = self._prepared
        held = places.clip(-edge, edge)  # beyond the square, a place has the weights of its rim
        centres, reaches = self.cells[:, :2], _REACH * self.cells[:, 2:]
        near = np.flatnonzero(
            ((centres + reaches > held.min(axis=0)) & (centres - reaches < held.max(axis=0))).all(axis=1)
        )
        tree = cKDTree(held, balanced_tree=False)
        reached = tree.query_ball_point(centres[near], reaches[near, 0], p=np.inf, return_sorted=False)
        sums, totals = np.zeros(places.shape), np.zeros(len(places))
        for patch, found in zip(near.tolist(), reached):
            own = slice(ends[patch] - self.counts[patch], ends[patch])
            for chunk in blocks.chunks(len(found), own.stop - own.start):
                rows = np.array(found[chunk])
                shares = _bell((held[rows] - centres[patch]) / reaches[patch]).prod(axis=1)
                covariance = kernel.at_squares(cdist(places[rows], members[own], "sqeuclidean"))
                for axis in range(2):
                    values = (covariance * self.weights[own, axis]).sum(axis=1) + self.means[patch, axis]
                    sums[rows, axis] += shares * values
                totals[rows] += shares
        return sums / totals[:, None]


def _bell(distances: Floats) -> Floats:
    """From 1 at 0 to nothing at -1 and 1, with two continuous derivatives."""
    rest = np.maximum(1 - distances * distances, 0.0)
    return rest * rest * rest


def patches_of(nearest: Nearest, offsets: Floats, values: Floats, noise: Floats, magnification: float) -> Patches:
    points, count = nearest.positions, len(values)
    edge = 2 * float(np.abs(points).max())
    levels = _leaves(nearest.tree, edge)
    cells = np.vstack(
        [np.column_stack([centres, np.full(len(centres), edge / 2**depth)]) for depth, centres in enumerate(levels)]
    )
    delegates = [_delegates(points, noise, edge / 2**depth) for depth in range(len(levels))]
    pairs, first = [], 0
    for depth, centres in enumerate(levels):
        chosen = [nearest.tree.query(centres, min(_NEAREST, count), p=np.inf, **on_threads())[1]]
        for rows in (delegates[depth - up] for up in _CONTEXT_LEVELS if up <= depth):
            chosen.append(rows[cKDTree(points[rows]).query(centres, range(1, min(_CONTEXT, len(rows)) + 1))[1]])
        pairs.append((np.hstack(chosen) + count * np.arange(first, first + len(centres))[:, None]).ravel())
        first += len(centres)
    patch, members = np.divmod(np.unique(np.concatenate(pairs)), count)
    counts, weights, means = np.bincount(patch), [], []
    right, diagonal = np.column_stack([values, np.ones(count)]), noise + JITTER * nearest.function.variance
    for rows in np.split(members, np.cumsum(counts)[:-1]):
        covariance = nearest.kernel.at_squares(cdist(points[rows], points[rows], "sqeuclidean"))
        covariance.flat[:: len(rows) + 1] += diagonal[rows]
        _, solved, failed = lapack.dposv(covariance, right[rows])
        if failed:
            solved = np.linalg.lstsq(covariance, right[rows], rcond=1e-12)[0]
        means.append(solved[:, :2].sum(axis=0) / solved[:, 2].sum())
        weights.append(solved[:, :2] - solved[:, 2:] * means[-1])
    no_trend = np.zeros((2, 3))
    return Patches(
        nearest.function, offsets, np.vstack(weights), no_trend, magnification, cells, counts, members, np.array(means)
    )


def _leaves(points: cKDTree, edge: float) -> list[Floats]:
    """For each depth, from the whole square down: the centres of the cells that are not split."""
    levels: list[Floats] = []
    centres, half_width = np.zeros((1, 2)), edge
    while len(centres):
        crowded = points.query_ball_point(centres, _REACH * half_width, p=np.inf, return_length=True) > _MOST_IN_REACH
        crowded &= len(levels) < _DEPTH
        levels.append(centres[~crowded])
        half_width /= 2
        centres = blocks.quartered(centres[crowded], half_width)
    return levels


def _delegates(points: Floats, noise: Floats, half_width: float) -> Indices:
    """A row for each cell of this size that has points: among those of ordinary noise, the nearest to its centre."""
    cells, within = np.divmod(points / (2 * half_width), 1.0)
    keys = cells[:, 0] * 2.0 ** (_DEPTH + 2) + cells[:, 1]
    order = np.argsort(blocks.lengths(within - 0.5) + (noise > 2 * np.median(noise)), kind="stable")
    return order[np.unique(keys[order], return_index=True)[1]]
