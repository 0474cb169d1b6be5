"""One linear step of the adjustment: A step + v_t - B v_s = w, with the least v'Pv."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..points.lines import Lines
from ..precision.stochastic import StochasticModel
from .weights import Cholesky, DenseWeights, PointWeights, RankDefect, SharedAxisWeights, Weights, WeightsAcross


class FittedCovariance:
    """The stochastic model of the fitted points, with what can be kept from one iteration to the next."""

    def __init__(self, stochastic: StochasticModel, rows: Indices, lines: Lines) -> None:
        self.stochastic = stochastic
        self.rows = rows
        self.lines = lines
        self._source = blocks.at_rows(stochastic.source_blocks, rows)
        self._target = blocks.at_rows(stochastic.target_blocks, rows)
        self._factorised: tuple[Floats, Cholesky] | None = None

    @cached_property
    def kernel(self) -> Floats | None:
        signal, positions = self.stochastic.signal, self.stochastic.positions[self.rows]
        return None if signal is None else signal.between(positions, positions)

    def weights(self, design: Floats, slopes: Floats) -> Weights:
        if self.lines:
            return WeightsAcross(self._filled_weights(design, slopes), self.lines)
        if self.stochastic.per_point:
            return PointWeights(self._target + blocks.sandwich(slopes, self._source), design.shape[2])
        shared = self._shared_axis_weights(slopes)
        if shared is not None:
            return shared
        covariance = self.stochastic.between_misclosures(self.rows, slopes, self.rows, slopes)
        return DenseWeights(covariance, design)

    def _filled_weights(self, design: Floats, slopes: Floats) -> Weights:
        own = self.lines.covariance_across(self.stochastic.own_misclosure(self.rows, slopes))
        if self.stochastic.per_point:
            return PointWeights(own + self.lines.filling(own), design.shape[2])
        covariance = self.lines.matrix_across(self.stochastic.between_misclosures(self.rows, slopes, self.rows, slopes))
        blocks.diagonal_blocks(covariance, 2)[:] += self.lines.filling(own)
        return DenseWeights(covariance, design)

    def _shared_axis_weights(self, slopes: Floats) -> Weights | None:
        signal = self.stochastic.signal
        if signal is None or self.kernel is None or signal.axis_correlation or self.stochastic.has_matrices:
            return None
        back = blocks.inverted(slopes)
        noise = self._source + blocks.sandwich(back, self._target)
        variances = blocks.diagonal(noise).mean(axis=1)
        spherical = variances[:, None, None] * np.eye(self.stochastic.dimension)
        if not np.all(np.abs(noise - spherical) <= 1e-12 * variances[:, None, None]):
            return None
        if self._factorised is None or not np.allclose(variances, self._factorised[0], rtol=1e-10, atol=0):
            matrix = self.kernel.copy()
            matrix[np.diag_indices_from(matrix)] += variances
            try:
                self._factorised = variances, Cholesky(matrix, 1)
            except RankDefect:
                return None  # the dense form also handles a singular covariance
        return SharedAxisWeights(self._factorised[1], back)

    def closed_by(self, slopes: Floats, multipliers: Floats) -> Floats:
        """M k = v_t - B v_s: the misclosures that these multipliers account for."""
        source, target = self.residuals(slopes, multipliers)
        return target - blocks.times(slopes, source)

    def residuals(self, slopes: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """v_s = Q_st k - Q_s B' k and v_t = Q_t k - Q_ts B' k."""
        model, rows = self.stochastic, self.rows
        pulls = blocks.times(blocks.transposed(slopes), multipliers)
        source, target = -blocks.times(self._source, pulls), blocks.times(self._target, multipliers)
        if model.signal is not None and self.kernel is not None:
            source -= blocks.dot(self.kernel, pulls) @ model.signal.axes(model.dimension)
        if model.line_errors is not None:
            source -= blocks.dot(model.line_errors.between(rows, rows), pulls)
        if model.source_matrix is not None:
            source -= (model.source_matrix.between(rows, rows) @ pulls.ravel()).reshape(source.shape)
        if model.target_matrix is not None:
            target += (model.target_matrix.between(rows, rows) @ multipliers.ravel()).reshape(target.shape)
        if model.cross_matrix is not None:
            cross = model.cross_matrix.between(rows, rows)
            source += (multipliers.ravel() @ cross).reshape(source.shape)
            target -= (cross @ pulls.ravel()).reshape(target.shape)
        return source, target


class LinearSystem:
    """The bordered normal equations (Neitzel and Schaffrin, Eq. 1.23), reduced to the parameters and constraints.

    With G = [W A | constraints] and S the inverse of the reduced system, step = H w where H is the first rows of
    S G', and the multipliers are k = P w where P = W - G S G'. P is also the cofactor matrix of k.
    W is zero along a pair's line, and so are k and P.
    """

    def __init__(self, design: Floats, slopes: Floats, covariance: FittedCovariance) -> None:
        self.design = design  # A, (n, d, p)
        self.slopes = slopes  # B, (n, d, d)
        self.lines = covariance.lines
        design = self.lines.across(design)
        # Normal equations square the condition number, so take the geometry's share out of it first.
        values, vectors = np.linalg.eigh(blocks.gram(design, design))
        if covariance.stochastic.per_point and np.all(values > 1e-3 * values.max(initial=0.0)):
            self._basis, orthonormal = np.eye(len(values)), design  # near enough already
        else:
            self._basis = vectors / np.sqrt(np.maximum(values, 1e-16 * values.max(initial=0.0)))
            orthonormal = blocks.product(design, self._basis)
        self.weights = covariance.weights(orthonormal, slopes)
        self.border = self.weights.times(orthonormal)  # G, (n, d, q)
        normal = blocks.gram(orthonormal, self.border)
        constraints = self.weights.constraints
        if constraints is not None:
            fixed = blocks.gram(constraints, orthonormal)
            if np.linalg.svd(fixed, compute_uv=False)[-1] <= 1e-8 * np.linalg.norm(fixed):
                raise RankDefect(np.nonzero(constraints)[0])
            balance = np.trace(normal) or 1.0
            self.border = np.concatenate([self.border, balance * constraints], axis=2)
            normal = np.block([[normal, balance * fixed.T], [balance * fixed, np.zeros((len(fixed), len(fixed)))]])
        self.core = np.linalg.inv(normal)  # S

    def solve(self, misclosures: Floats) -> tuple[Floats, Floats]:
        """The step (p,) and the multipliers (n, d)."""
        column = misclosures[:, :, None]
        reduced = self.core @ blocks.gram(self.border, column)
        multipliers = self.weights.times(column) - blocks.product(self.border, reduced)
        return self._basis @ reduced[: len(self._basis), 0], multipliers[:, :, 0]

    def solve_balanced(self, misclosures: Floats) -> tuple[Floats, Floats]:
        """With A' k brought down to rounding. Under a very smooth function, `solve` leaves much of it.

        The field needs multipliers that sum to zero, and is shifted as a whole by what is left.
        """
        step, multipliers = self.solve(misclosures)
        for _ in range(3):
            imbalance = blocks.gram(self.design, multipliers[:, :, None])
            multipliers = multipliers - blocks.product(self.gain, imbalance)[:, :, 0]
            step = step + self.cofactor @ imbalance[:, 0]
        return step, multipliers

    def refine(self, design: Floats, unclosed: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """The step and better multipliers for a nearby system, which has `design` and leaves `unclosed` = w - M k."""
        step, correction = self.solve(unclosed)
        imbalance = blocks.gram(design, multipliers[:, :, None])  # A' k, which is zero at the solution
        correction -= blocks.product(self.gain, imbalance)[:, :, 0]
        return step + self.cofactor @ imbalance[:, 0], multipliers + correction

    def project(self, matrix: Floats) -> Floats:
        """P times an (n d, m) matrix."""
        border = self.border.reshape(len(matrix), len(self.core))
        weighted = self.weights.times(matrix.reshape(*self.design.shape[:2], -1)).reshape(matrix.shape)
        return weighted - blocks.dot(border, self.core @ blocks.dot(border.T, matrix))

    def projection_among(self, points: Indices) -> Floats:
        """(m d, m d): P's rows and columns for some of the points."""
        border = self.border[points].reshape(len(points) * self.design.shape[1], len(self.core))
        return self.weights.among(points) - blocks.dot(border @ self.core, border.T)

    @cached_property
    def cofactor(self) -> Floats:
        """Of the parameters, (p, p)."""
        size = len(self._basis)
        return blocks.sandwich(self._basis, self.core[:size, :size] - self.weights.inflation * np.eye(size))

    @cached_property
    def gain(self) -> Floats:
        """H', shaped (n, d, p)."""
        return blocks.product(self.border, self.core[:, : len(self._basis)] @ self._basis.T)

    @cached_property
    def leverage(self) -> Floats:
        """The (n, d, d) blocks on the diagonal of A H: how much of a point's error the parameters absorb."""
        return self.design @ blocks.transposed(self.gain)

    @cached_property
    def own_projection(self) -> Floats:
        """The (n, d, d) blocks on P's diagonal."""
        return self.weights.own - blocks.sandwich(self.border, self.core)
