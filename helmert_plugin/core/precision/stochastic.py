"""The covariance of all observations: per-point blocks, plus dense matrices, plus a covariance function."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..points.lines import NO_LINES, Lines
from .covariance_function import CovarianceFunction


@dataclass(frozen=True, eq=False)
class PointMatrix:
    """A user's matrix, addressed by point. A point that it lacks has slot -1, whose rows and columns are zero."""

    values: Floats  # (r + 1, d, c + 1, d)
    row_slots: Indices  # for every point
    column_slots: Indices

    def between(self, rows: Indices, columns: Indices) -> Floats:
        dimension = self.values.shape[1]
        axes = np.arange(dimension)
        chosen = self.values[np.ix_(self.row_slots[rows], axes, self.column_slots[columns], axes)]
        return chosen.reshape(len(rows) * dimension, len(columns) * dimension)

    def own(self, rows: Indices) -> Floats:
        return self.values[self.row_slots[rows], :, self.column_slots[rows], :]

    def scaled(self, factor: float) -> PointMatrix:
        return replace(self, values=self.values * factor)


@dataclass(frozen=True, eq=False)
class LineErrors:
    """The covariance of the source errors of different pairs on one line. Each pair's variance is in its own block."""

    numbers: Indices  # (n,) of each control point's line
    covariance: float  # along each axis

    def between(self, rows: Indices, fitted: Indices) -> Floats:
        """(m, k). `rows` may go beyond the control points."""
        numbers = np.where(rows < len(self.numbers), self.numbers.take(rows, mode="clip"), -1)
        return self.covariance * ((numbers[:, None] == self.numbers[fitted]) & (rows[:, None] != fitted))


@dataclass(frozen=True, eq=False)
class StochasticModel:
    """Rows number the control points first, then the new points.

    The misclosure of a point is w = e_t - B e_s, with e_s and e_t its errors in the two frames and B the model's
    point Jacobian. In the methods, `fitted` are the rows of the fitted points and `slopes` their B.
    """

    positions: Floats  # (N, d) in the source
    source_blocks: Floats  # (N, d, d)
    target_blocks: Floats  # (n, d, d)
    source_matrix: PointMatrix | None = None
    target_matrix: PointMatrix | None = None
    cross_matrix: PointMatrix | None = None  # target rows, source columns
    signal: CovarianceFunction | None = None
    absolute: bool = False  # real precisions were given, and nothing about them was estimated
    signal_estimated: bool = False
    # (n,): the part of each control point's variance, along one axis of the source, that heavy tails have added. It is
    # already in the blocks.
    doubts: Floats | None = None
    split_unknown: bool = False  # nothing says which frame the errors are in: the blocks only give equal weights
    line_errors: LineErrors | None = None  # estimated along with the signal, and so never without one

    @property
    def dimension(self) -> int:
        return self.positions.shape[1]

    @property
    def has_matrices(self) -> bool:
        return any(matrix is not None for matrix in (self.source_matrix, self.target_matrix, self.cross_matrix))

    @property
    def per_point(self) -> bool:
        return self.signal is None and not self.has_matrices

    @property
    def target_per_point(self) -> bool:
        return self.target_matrix is None and self.cross_matrix is None

    def in_source_matrices(self) -> Flags:
        """(N,): the points whose source error a matrix ties to the control points."""
        tied = np.zeros(len(self.positions), dtype=bool)
        for matrix in (self.source_matrix, self.cross_matrix):
            if matrix is not None:
                tied |= matrix.column_slots >= 0
        return tied

    def own_source(self, rows: Indices) -> Floats:
        own = blocks.at_rows(self.source_blocks, rows)
        if self.source_matrix is not None:
            own = own + self.source_matrix.own(rows)
        if self.signal is not None:
            own = own + self.signal.own(self.positions[rows])[:, None, None] * self.signal.axes(self.dimension)
        return own

    def own_target(self, rows: Indices) -> Floats:
        own = blocks.at_rows(self.target_blocks, rows)
        return own if self.target_matrix is None else own + self.target_matrix.own(rows)

    def own_misclosure(self, rows: Indices, slopes: Floats) -> Floats:
        own = self.own_target(rows) + blocks.sandwich(slopes, self.own_source(rows))
        if self.cross_matrix is not None:
            shared = self.cross_matrix.own(rows) @ blocks.transposed(slopes)
            own -= shared + blocks.transposed(shared)
        return own

    def source_with_misclosures(self, rows: Indices, fitted: Indices, slopes: Floats) -> Floats:
        """Cov(e_s, w) = Q_st - Q_s B', dense."""
        source = _dense(self.source_blocks, self.source_matrix, rows, fitted)
        if self.signal is not None:
            kernel = self.signal.between(self.positions[rows], self.positions[fitted])
            for (i, j), factor in np.ndenumerate(self.signal.axes(self.dimension)):
                if factor:
                    source[i :: self.dimension, j :: self.dimension] += factor * kernel
        if self.line_errors is not None:
            shared = self.line_errors.between(rows, fitted)
            for axis in range(self.dimension):
                source[axis :: self.dimension, axis :: self.dimension] += shared
        covariance = blocks.right_multiplied(source, -slopes)
        if self.cross_matrix is not None:
            covariance += self.cross_matrix.between(fitted, rows).T
        return covariance

    def target_with_misclosures(self, rows: Indices, fitted: Indices, slopes: Floats) -> Floats:
        """Cov(e_t, w) = Q_t - Q_ts B', dense."""
        covariance = _dense(self.target_blocks, self.target_matrix, rows, fitted)
        if self.cross_matrix is not None:
            covariance -= blocks.right_multiplied(self.cross_matrix.between(rows, fitted), slopes)
        return covariance

    def between_misclosures(self, rows: Indices, row_slopes: Floats, fitted: Indices, slopes: Floats) -> Floats:
        """Cov(w, w), dense. Built in strips, so that only one array of its size exists."""
        dimension = self.dimension
        covariance = np.empty((len(rows), dimension, len(fitted) * dimension))
        for strip in blocks.chunks(len(rows), len(fitted) * dimension**2, 2**21):
            source = self.source_with_misclosures(rows[strip], fitted, slopes)
            target = self.target_with_misclosures(rows[strip], fitted, slopes)
            covariance[strip] = (target - blocks.left_multiplied(row_slopes[strip], source)).reshape(
                covariance[strip].shape
            )
        return covariance.reshape(len(rows) * dimension, -1)

    def own_noise(self, rows: Indices, slopes: Floats, lines: Lines = NO_LINES) -> Floats:
        """(m,): the expected squared length of a misclosure across `lines`, without the signal and the doubt."""
        own = lines.covariance_across(replace(self, signal=None).own_misclosure(rows, slopes))
        total = blocks.diagonal(own).sum(axis=1)
        return np.maximum(total - self.own_doubt(rows, slopes, lines), 1e-12 * total)

    def own_doubt(self, rows: Indices, slopes: Floats, lines: Lines = NO_LINES) -> Floats:
        """(m,): what the doubt adds to that."""
        if self.doubts is None:
            return np.zeros(len(rows))
        return self.doubts[rows] * (lines.across(slopes) ** 2).sum(axis=(1, 2))

    def with_line_errors(self, lines: Lines, variance: float) -> StochasticModel:
        """With a further error in the source, which the pairs on one line share and any other point has alone."""
        source_blocks = self.source_blocks + variance * np.eye(self.dimension)
        return replace(self, source_blocks=source_blocks, line_errors=LineErrors(lines.numbers, variance))

    def with_places(self, places: Floats) -> StochasticModel:
        """With further source points at the end, which have no error but the signal."""

        def extended(matrix: PointMatrix | None, rows_too: bool) -> PointMatrix | None:
            if matrix is None:
                return None
            slots = np.append(matrix.column_slots, np.full(len(places), -1))
            return PointMatrix(matrix.values, slots if rows_too else matrix.row_slots, slots)

        return replace(
            self,
            positions=np.vstack([self.positions, places]),
            source_blocks=np.pad(self.source_blocks, ((0, len(places)), (0, 0), (0, 0))),
            source_matrix=extended(self.source_matrix, rows_too=True),
            cross_matrix=extended(self.cross_matrix, rows_too=False),
        )

    def scaled(self, source_factor: float, target_factor: float) -> StochasticModel:
        """With each frame's covariance multiplied by a factor."""

        def times(matrix: PointMatrix | None, factor: float) -> PointMatrix | None:
            return None if matrix is None else matrix.scaled(factor)

        shared = self.line_errors
        return replace(
            self,
            line_errors=shared and replace(shared, covariance=shared.covariance * source_factor),
            source_blocks=self.source_blocks * source_factor,
            target_blocks=self.target_blocks * target_factor,
            source_matrix=times(self.source_matrix, source_factor),
            target_matrix=times(self.target_matrix, target_factor),
            cross_matrix=times(self.cross_matrix, (source_factor * target_factor) ** 0.5),
            signal=self.signal and self.signal.scaled(source_factor),
            absolute=False,
        )


def _dense(point_blocks: Floats, matrix: PointMatrix | None, rows: Indices, columns: Indices) -> Floats:
    dimension = point_blocks.shape[1]
    shape = (len(rows) * dimension, len(columns) * dimension)
    dense = np.zeros(shape) if matrix is None else np.ascontiguousarray(matrix.between(rows, columns))
    shared, at_row, at_column = np.intersect1d(rows, columns, assume_unique=True, return_indices=True)
    dense.reshape(len(rows), dimension, len(columns), dimension)[at_row, :, at_column, :] += point_blocks[shared]
    return dense
