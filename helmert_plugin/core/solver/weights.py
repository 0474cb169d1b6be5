"""The weight matrix W of the misclosures, in the cheapest form that their covariance M allows.

M may be singular (Neitzel and Schaffrin), so it is never simply inverted. Per-point blocks turn their error-free
directions into constraints. A dense M is replaced by M + c A A', which gives the same solution, and is regular
exactly where the rank condition rank [A | BQ] = rank B holds.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..points.lines import Lines

# A variance this far below its peers is rounding, not information.
_NEGLIGIBLE = 1e-13


class RankDefect(Exception):
    """The error-free observations at these rows of the fit contradict each other, or fix the same thing twice."""

    def __init__(self, rows: Indices) -> None:
        super().__init__()
        self.rows = np.unique(rows)


class Weights(ABC):
    constraints: Floats | None = None  # (n, d, m): directions that have no variance, and so no weight
    inflation = 0.0  # c

    @abstractmethod
    def times(self, stack: Floats) -> Floats:
        """W times m columns, shaped (n, d, m)."""

    @property
    @abstractmethod
    def own(self) -> Floats:
        """The (n, d, d) blocks on W's diagonal."""

    @abstractmethod
    def among(self, points: Indices) -> Floats:
        """(m d, m d): W's rows and columns for some of the points."""


class PointWeights(Weights):
    """Uncorrelated points: linear time and memory."""

    def __init__(self, covariance: Floats, parameters: int) -> None:
        count, dimension, _ = covariance.shape
        sizes = blocks.diagonal(covariance).sum(axis=1)
        floor = _NEGLIGIBLE * np.median(sizes[:: max(1, count // 1000)])
        self._blocks = blocks.inverted(covariance)
        # Determinant over trace^(d - 1) is a lower bound of the smallest eigenvalue.
        limit = np.maximum(floor, _NEGLIGIBLE * sizes) * sizes ** (dimension - 1)
        doubtful = np.flatnonzero(blocks.determinant(covariance) <= limit)
        if not len(doubtful):
            return
        values, vectors = np.linalg.eigh(covariance[doubtful])
        zero = values <= _NEGLIGIBLE * sizes[doubtful, None]
        if np.count_nonzero(zero | (values <= floor)) <= parameters:
            zero |= values <= floor
        at, axis = np.nonzero(zero)
        if len(at) > parameters:
            raise RankDefect(doubtful[at])
        reciprocals = np.where(zero, 0.0, 1 / np.where(zero, 1.0, values))
        self._blocks[doubtful] = (vectors * reciprocals[:, None, :]) @ blocks.transposed(vectors)
        if len(at):
            directions = np.zeros((count, dimension, len(at)))
            directions[doubtful[at], :, np.arange(len(at))] = vectors[at, :, axis]
            self.constraints = directions

    def times(self, stack: Floats) -> Floats:
        return blocks.product(self._blocks, stack)

    @property
    def own(self) -> Floats:
        return self._blocks

    def among(self, points: Indices) -> Floats:
        from scipy.linalg import block_diag

        return block_diag(*self._blocks[points])


class Cholesky:
    """A factorised covariance matrix with `width` rows for each point. The matrix is overwritten."""

    def __init__(self, matrix: Floats, width: int) -> None:
        from scipy.linalg import lapack

        self._width = width
        variances = matrix.diagonal().copy()
        self._lower, failed_at = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed_at:
            raise RankDefect(np.array([(failed_at - 1) // width]))
        dependent = np.flatnonzero(self._lower.diagonal() ** 2 <= _NEGLIGIBLE * variances)
        if len(dependent):
            raise RankDefect(dependent // width)

    def solve(self, stack: Floats) -> Floats:
        from scipy.linalg import cho_solve

        if not stack.size:
            return stack
        return cho_solve((self._lower, True), stack.reshape(len(self._lower), -1), check_finite=False).reshape(
            stack.shape
        )

    @cached_property
    def _inverse_root(self) -> Floats:
        """(n, width, n width): the inverse is this times its transpose."""
        from scipy.linalg import lapack

        return lapack.dtrtri(self._lower, lower=True)[0].T.reshape(-1, self._width, len(self._lower))

    @cached_property
    def inverse_blocks(self) -> Floats:
        """The (n, width, width) blocks on the inverse's diagonal."""
        return np.einsum("nik,njk->nij", self._inverse_root, self._inverse_root)

    def inverse_among(self, points: Indices) -> Floats:
        rows = self._inverse_root[points].reshape(-1, len(self._lower))
        return blocks.dot(rows, rows.T)


class DenseWeights(Weights):
    """Any covariance. `design` has orthonormal columns; `covariance` is overwritten."""

    def __init__(self, covariance: Floats, design: Floats) -> None:
        dimension = design.shape[1]
        design = design.reshape(len(covariance), design.shape[2])
        variances = covariance.diagonal()
        error_free = np.flatnonzero(variances <= 0) // dimension
        self.inflation = float(np.median(variances[variances > 0])) if len(error_free) < len(variances) else 1.0
        for strip in blocks.chunks(len(design), len(design), 2**21):
            covariance[strip] += blocks.dot(self.inflation * design[strip], design.T)
        try:
            self._factor = Cholesky(covariance, dimension)
        except RankDefect as defect:
            raise RankDefect(error_free if np.isin(defect.rows, error_free).any() else defect.rows) from None

    def times(self, stack: Floats) -> Floats:
        return self._factor.solve(stack)

    @property
    def own(self) -> Floats:
        return self._factor.inverse_blocks

    def among(self, points: Indices) -> Floats:
        return self._factor.inverse_among(points)


class WeightsAcross(Weights):
    """No weight along the lines. `filled` are the weights of a covariance that has been projected across them, and
    given any variance along them: that is uncorrelated with the rest, so taking it out again is exact."""

    def __init__(self, filled: Weights, lines: Lines) -> None:
        self._filled, self._lines = filled, lines
        self.constraints, self.inflation = filled.constraints, filled.inflation

    def times(self, stack: Floats) -> Floats:
        return self._lines.across(self._filled.times(self._lines.across(stack)))

    @property
    def own(self) -> Floats:
        return self._lines.covariance_across(self._filled.own)

    def among(self, points: Indices) -> Floats:
        return self._lines.at(points).matrix_across(self._filled.among(points))


class SharedAxisWeights(Weights):
    """M = B (K x I) B': in the source, every axis has the same n x n covariance K. An eighth of the work in 2D."""

    def __init__(self, factor: Cholesky, inverse_slopes: Floats) -> None:
        self._factor = factor
        self._back = inverse_slopes

    def times(self, stack: Floats) -> Floats:
        return blocks.transposed(self._back) @ self._factor.solve(self._back @ stack)

    @property
    def own(self) -> Floats:
        return self._factor.inverse_blocks * (blocks.transposed(self._back) @ self._back)

    def among(self, points: Indices) -> Floats:
        back = self._back[points]
        joint = np.einsum("mn,mki,nkj->minj", self._factor.inverse_among(points), back, back)
        return joint.reshape(back.size // back.shape[1], -1)
