"""Kriging from the nearest points alone, at a cost for each place that does not grow with their number."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Floats, Indices
from ..points.neighbours import nearest_others
from ..precision.covariance_function import CovarianceFunction
from ..progress import Progress, no_progress
from .kernel_table import KernelTable

NEIGHBOURS = 20
JITTER = 1e-11  # of the variance: keeps the equations of coincident points with no noise solvable
_BATCH = 256  # places


class Nearest:
    """Ordinary kriging: the local mean is unknown. Positions are offsets from the model's origin, in 2D."""

    def __init__(self, function: CovarianceFunction, positions: Floats) -> None:
        self.function, self.positions = function, function.isotropic(positions)
        self.kernel = kernel_of(function, self.positions)

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.positions, balanced_tree=False)

    @cached_property
    def _others(self) -> Indices:
        return nearest_others(self.positions, NEIGHBOURS)[1]

    def left_out(self, values: Floats, noise: Floats, progress: Progress = no_progress) -> tuple[Floats, Floats]:
        """Each point's (n, 2) error against its neighbours, and that error's variance along one axis."""
        predicted, variances = self.predicted(self.positions, self._others, values, noise, progress)
        return values - predicted, variances + noise

    def at(
        self, places: Floats, values: Floats, noise: Floats, progress: Progress = no_progress
    ) -> tuple[Floats, Floats]:
        """The (m, 2) signal, and its error's variance along one axis."""
        places = self.function.isotropic(places)
        neighbours = self.tree.query(places, min(NEIGHBOURS, len(values)), workers=-1)[1]
        return self.predicted(places, neighbours, values, noise, progress)

    def predicted(
        self, places: Floats, neighbours: Indices, values: Floats, noise: Floats, progress: Progress
    ) -> tuple[Floats, Floats]:
        """`places` are isotropic, and each has a row of `neighbours`."""
        signal, variances, total = np.empty(places.shape), np.empty(len(places)), self.function.variance
        for batch, among, towards in self._covariances(places, neighbours):
            progress(batch.start / len(places))
            rows = neighbours[batch]
            among.reshape(len(rows), -1)[:, :: rows.shape[1] + 1] += noise[rows] + JITTER * total
            simple, of_mean = np.linalg.solve(among, np.stack([towards, np.ones(rows.shape)], axis=2)).transpose(
                2, 0, 1
            )
            multiplier = (1 - simple.sum(axis=1)) / of_mean.sum(axis=1)
            weights = simple + multiplier[:, None] * of_mean
            signal[batch] = np.einsum("mk,mki->mi", weights, values[rows])
            variances[batch] = total - np.sum(weights * towards, axis=1) + multiplier
        return signal, np.maximum(variances, JITTER * total)

    def _covariances(self, places: Floats, neighbours: Indices) -> Iterator[tuple[slice, Floats, Floats]]:
        count = neighbours.shape[1]
        first, second = np.triu_indices(count, 1)
        slots = np.full(
            (count, count), len(first)
        )  # of each element among the different ones; the last is the variance
        slots[first, second] = slots[second, first] = np.arange(len(first))
        for batch in blocks.chunks(len(places), 1, _BATCH):
            x, y = (self.positions[neighbours[batch]] - places[batch, None]).transpose(2, 0, 1)
            pairs = self.kernel.at_squares((x[:, first] - x[:, second]) ** 2 + (y[:, first] - y[:, second]) ** 2)
            pairs = np.column_stack([pairs, np.full(len(x), self.function.variance)])
            yield batch, np.ascontiguousarray(pairs.take(slots, axis=1)), self.kernel.at_squares(x * x + y * y)


def kernel_of(function: CovarianceFunction, positions: Floats) -> KernelTable:
    """For any distance at which a place can still be said to lie near the points."""
    return KernelTable(function.at, 100 * float(np.abs(positions).max()))
