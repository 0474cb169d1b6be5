"""Stacking's field for very many points: a partition of unity of small, exact fields (Franke and Nielson, 1980).

Every sixteenth point is a centre. A place blends the patches of its four nearest centres, with weights that reach
zero at the fifth. So the field is continuous, and its patches are small in a town and large in empty land.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .. import blocks
from ..arrays import Floats, Indices
from ..points.neighbours import clusters
from .field import Field
from .kernel_table import KernelTable
from .nearest import JITTER, Nearest, kernel_of

BLENDED = 4
_POINTS_A_CENTRE = 16
_MEMBERSHIPS = 6  # a point is in the patches of this many nearest centres, so every blended patch passes through it
_CONTEXT = 24  # further centres in each patch, for the longer scales


@dataclass(frozen=True, eq=False)
class Patches(Field):
    """`weights` has a row for each of `members`."""

    centres: Indices  # (c,) rows of `points`
    counts: Indices  # (c,) of members
    members: Indices  # rows of `points`, patch by patch
    means: Floats  # (c, 2)

    @cached_property
    def _tolerance(self) -> float:
        return min(7e-7 / self.magnification, 1e-8 * self._extent)

    @cached_property
    def _prepared(self) -> tuple[cKDTree, KernelTable, Floats, Indices]:
        points = self.function.isotropic(self.points)
        return (
            cKDTree(points[self.centres]),
            kernel_of(self.function, points),
            points[self.members],
            np.cumsum(self.counts),
        )

    def _sum(self, offsets: Floats) -> Floats:
        places, sums = self.function.isotropic(offsets), np.full(offsets.shape, np.nan)
        finite = np.flatnonzero((np.abs(places) < 1e100).all(axis=1))
        for batch in blocks.chunks(len(finite), 1, 500_000):
            sums[finite[batch]] = self._blended(places[finite[batch]])
        return sums

    def _blended(self, places: Floats) -> Floats:
        """Nothing here goes through BLAS, so a place gets the same bits in any batch."""
        tree, kernel, members, ends = self._prepared
        distances, patches = tree.query(places, BLENDED + 1)
        ratios = distances[:, :-1] / np.maximum(distances[:, -1:], 1e-300)
        shares = ((1 - ratios) / (ratios + 0.1)) ** 2 + 1e-30
        order = np.argsort(patches[:, :-1], axis=None, kind="stable")
        used, firsts = np.unique(patches[:, :-1].ravel()[order], return_index=True)
        values = np.empty((len(order), 2))
        for patch, pairs in zip(used.tolist(), np.split(order, firsts[1:])):
            own = slice(ends[patch] - self.counts[patch], ends[patch])
            for chunk in blocks.chunks(len(pairs), own.stop - own.start):
                covariance = kernel.at_squares(cdist(places[pairs[chunk] // BLENDED], members[own], "sqeuclidean"))
                for axis in range(2):
                    values[pairs[chunk], axis] = (covariance * self.weights[own, axis]).sum(axis=1) + self.means[
                        patch, axis
                    ]
        blend = sum(shares[:, rank, None] * values[rank::BLENDED] for rank in range(BLENDED))
        return blend / shares.sum(axis=1)[:, None]


def patches_of(nearest: Nearest, offsets: Floats, values: Floats, noise: Floats, magnification: float) -> Patches:
    points, count = nearest.positions, len(values)
    groups = clusters(points, np.arange(count), max(count // _POINTS_A_CENTRE, _CONTEXT))
    centres = np.array([rows[cdist(points[rows], points[rows].mean(axis=0)[None]).argmin()] for rows in groups])
    tree = cKDTree(points[centres])
    own = tree.query(points, _MEMBERSHIPS, workers=-1)[1] * count + np.arange(count)[:, None]
    context = np.arange(len(centres))[:, None] * count + centres[tree.query(points[centres], _CONTEXT)[1]]
    patch, members = np.divmod(np.union1d(own, context), count)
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
    return Patches(
        nearest.function,
        offsets,
        np.vstack(weights),
        np.zeros((2, 3)),
        magnification,
        centres,
        counts,
        members,
        np.array(means),
    )
