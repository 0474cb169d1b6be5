"""Kriging from the nearest points alone, at a cost for each place that does not grow with their number."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Floats, Indices, on_threads
from ..points.neighbours import nearest_others
from ..precision.covariance_function import CovarianceFunction
from ..progress import Progress, no_progress
from .kernel_table import KernelTable

NEIGHBOURS = 20
JITTER = 1e-11  # of the variance: keeps the equations of coincident points with no noise solvable
_BATCH = 512  # places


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

    def left_out(
        self, values: Floats, noise: Floats, progress: Progress = no_progress, rows: Indices | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """Each point's (n, 2) error against its neighbours, and that error's variance along one axis."""
        predicted, variances = self.predicted(self.positions[rows], self._others[rows], values, noise, progress)
        return values[rows] - predicted, variances + noise[rows]

    def at(
        self, places: Floats, values: Floats, noise: Floats, progress: Progress = no_progress
    ) -> tuple[Floats, Floats]:
        """The (m, 2) signal, and its error's variance along one axis."""
        places = self.function.isotropic(places)
        neighbours = self.tree.query(places, min(NEIGHBOURS, len(values)), **on_threads())[1]
        return self.predicted(places, neighbours, values, noise, progress)

    def predicted(
        self, places: Floats, neighbours: Indices, values: Floats, noise: Floats, progress: Progress
    ) -> tuple[Floats, Floats]:
        """`places` are isotropic, and each has a row of `neighbours`."""
        signal, variances, total = np.empty(places.shape), np.empty(len(places)), self.function.variance
        for batch in blocks.chunks(len(places), 1, _BATCH):
            progress(batch.start / len(places))
            rows = np.ascontiguousarray(neighbours[batch].T)
            x, y = (self.positions[rows, axis] - places[batch, axis] for axis in range(2))
            sides = [self.kernel.at_squares(x * x + y * y), np.ones(rows.shape), values[rows, 0], values[rows, 1]]
            whitened = self._whitened(x, y, noise[rows], np.array(sides))
            with_place, with_mean = np.einsum("akm,bkm->abm", whitened[:2], whitened)
            missing = 1 - with_place[1]  # of the weights' sum, which the unknown mean makes up
            signal[batch] = (with_place[2:] + missing / with_mean[1] * with_mean[2:]).T
            variances[batch] = total - with_place[0] + missing**2 / with_mean[1]
        return signal, np.maximum(variances, JITTER * total)

    def _whitened(self, x: Floats, y: Floats, noise: Floats, sides: Floats) -> Floats:
        """L^-1 times each of `sides`, where L L' is the covariance of k points. The last two axes are (k, places).

        Cholesky's method, a column at a time for all places: LAPACK takes several times as long for systems this small.
        """
        count, least = len(x), JITTER * self.function.variance
        lower = np.concatenate([np.empty((count, *x.shape)), sides])
        for column in range(count):
            later = slice(column + 1, count)
            lower[later, column] = self.kernel.at_squares((x[later] - x[column]) ** 2 + (y[later] - y[column]) ** 2)
            lower[column, column] = self.function.variance + noise[column] + least
            lower[column:, column] -= np.einsum("ikm,km->im", lower[column:, :column], lower[column, :column])
            lower[column:, column] /= np.sqrt(np.maximum(lower[column, column], least))
        return lower[count:]


def kernel_of(function: CovarianceFunction, positions: Floats) -> KernelTable:
    """For any distance at which a place can still be said to lie near the points."""
    return KernelTable(function.at, 100 * float(np.abs(positions).max()))
