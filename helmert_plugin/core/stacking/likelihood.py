"""How well a covariance function explains the misclosures: its restricted likelihood and its leave-one-out errors.

Every axis has the same n x n covariance K. For many points the likelihood is a product over groups of neighbours,
each conditional on a few earlier points (Vecchia's approximation), so that its cost stops growing with n.

Where pairs lie on lines the axes differ. Each observation a then has a unit direction u_a, two for an ordinary pair and
one for a pair on a line, and all of them together have the covariance K_ab u_a'u_b.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack
from scipy.spatial.distance import cdist

from ..arrays import Floats, Indices
from ..blocks import diagonal, dot
from ..points.lines import NO_LINES, Lines
from ..points.neighbours import clusters
from ..precision.covariance_function import CovarianceFunction
from .observed import Observed

_EXACT_UP_TO = 220
_COARSE = 100  # well-spread points that carry the long scales
_GROUP = 60
_NEIGHBOURS = 24  # earlier points near a group
_DISTANT = 12  # and far from it, which hold the model's own parameters
_MOST_GROUPS = 16
_REGION = 700  # points that are left out in turn together
_MOST_REGIONS = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """Misclosures, taken back to the source frame."""

    positions: Floats  # (n, d)
    values: Floats  # (n, d)
    design: Floats  # (n, d, p): what the model's parameters absorb
    known_noise: Floats  # (n,) variances
    noise_pattern: Floats  # (n,) variances up to a level that is estimated; zero where there is none
    doubts: Floats  # (n,) variances that are added where a point may be wrong
    aspect: float = 1.0  # the positions' unit over the values'
    rounding: float = 0.0  # values below this are no distortion
    lines: Lines = NO_LINES
    line_ratio: float = (
        0.0  # over the level: the variance of an error that each line's pairs share, or a pair has alone
    )

    def subset(self, rows: Indices) -> Sample:
        parts = (self.positions, self.values, self.design, self.known_noise, self.noise_pattern, self.doubts)
        positions, values, design, known_noise, noise_pattern, doubts = (part[rows] for part in parts)
        return Sample(
            positions,
            values,
            design,
            known_noise,
            noise_pattern,
            doubts,
            self.aspect,
            lines=self.lines.subset(rows),
            line_ratio=self.line_ratio,
        )

    def with_doubts(self, doubts: Floats) -> Sample:
        return replace(self, doubts=doubts)

    def noise(self, level: float) -> Floats:
        return self.known_noise + level * self.noise_pattern + self.doubts

    @property
    def size(self) -> int:
        """Of the covariance matrix that is factorised."""
        return len(self._observed.points) if self.lines else len(self.values)

    @cached_property
    def _observed(self) -> Observed:
        return Observed(self.lines)

    @cached_property
    def _of_lines(self) -> Floats:
        """(n, n): the covariance of the lines' own errors, over the level."""
        return self.line_ratio * (self.lines.numbers[:, None] == self.lines.numbers)

    def covariance(self, of_points: Floats, level: float) -> Floats:
        """The matrix that is factorised, from the (n, n) sum of the signal and the points' noise."""
        return self._observed.covariance(of_points + level * self._of_lines) if self.lines else of_points

    def by_log_level(self, sensitivity: Floats, level: float) -> float:
        """A derivative by each element of K, as one by the logarithm of the level."""
        of_lines = level * np.vdot(sensitivity, self._of_lines) if self.line_ratio else 0.0
        return float(level * sensitivity.diagonal() @ self.noise_pattern + of_lines)

    def by_points(self, sensitivity: Floats) -> Floats:
        """A derivative by each element of that matrix, as one by each element of K."""
        return self._observed.by_points(sensitivity) if self.lines else sensitivity

    @cached_property
    def _columns(self) -> Floats:
        """An orthonormal basis of the design, which a few points may not span in full, and then the values."""
        design, values = self.design.reshape(self.values.size, -1), self.values.ravel()
        if self.lines:
            design, values = self._observed.of(self.design), self._observed.of(self.values)
        left, singular, _ = np.linalg.svd(design, full_matrices=False)
        return np.column_stack([left[:, singular > 1e-9 * singular.max(initial=0.0)], values])

    def reduce(self, root: Floats) -> tuple[float, Floats]:
        """Given K^-1 = root' root: -2 log likelihood but for a constant, and (n, d, p + 1) columns Z and k.

        P = K^-1 - Z Z' is the cofactor matrix of the multipliers k.
        """
        count, dimension = len(root), len(self._columns) // len(root)
        orthonormal, triangle = np.linalg.qr(dot(root, self._columns.reshape(count, -1)).reshape(self._columns.shape))
        orthonormal[:, -1] *= triangle[-1, -1]
        determinants = np.log(np.abs(triangle.diagonal()[:-1])).sum() - dimension * np.log(root.diagonal()).sum()
        columns = dot(root.T, orthonormal.reshape(count, -1))
        return float(2 * determinants + triangle[-1, -1] ** 2), columns.reshape(count, dimension, -1)

    def left_out(
        self, signal: CovarianceFunction | None, level: float, whole_lines: bool = True
    ) -> tuple[Floats, Floats] | None:
        """Each point's squared leave-one-out error, and that error's variance along one axis.

        With `whole_lines`, a pair on a line is left out with the others on it.
        None where the covariance is too near singular to solve with.
        """
        covariance = np.diag(self.noise(level))
        if signal is not None:
            covariance += signal.between(self.positions, self.positions)
        root = _inverse_root(self.covariance(covariance, level), 1e-11)
        if root is None:
            return None
        columns = self.reduce(root)[1]
        absorbed, multipliers = columns[:, :, :-1], columns[:, :, -1:]
        if self.lines:
            projection = dot(root.T, root) - dot(absorbed[:, 0], absorbed[:, 0].T)
            groups = self.lines.numbers if whole_lines else np.arange(len(self.values))
            return self._observed.left_out(projection, multipliers.ravel(), groups)
        own = (root**2).sum(axis=0)[:, None, None] * np.eye(columns.shape[1]) - absorbed @ absorbed.swapaxes(1, 2)
        cofactors = np.linalg.pinv(own, hermitian=True)
        return ((cofactors @ multipliers) ** 2).sum(axis=(1, 2)), diagonal(cofactors).mean(axis=1)


def _inverse_root(covariance: Floats, smallest_pivot: float = 0.0) -> Floats | None:
    variances = covariance.diagonal().copy()
    lower, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
    if failed or not (lower.diagonal() ** 2 > smallest_pivot * variances).all():
        return None
    return lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]


class Group:
    """Points whose likelihood is taken conditional on the first `given` of them."""

    def __init__(self, sample: Sample, given: int) -> None:
        self.sample = sample
        self._condition = sample.subset(np.arange(given)) if given else None
        self._given = 0 if self._condition is None else self._condition.size

    def deviance(self, signal: Floats, level: float) -> float | None:
        """-2 log likelihood. `signal` is overwritten."""
        root = self._root(signal, level)
        if root is None:
            return None
        less = 0.0 if self._condition is None else self._condition.reduce(root[: self._given, : self._given])[0]
        return self.sample.reduce(root)[0] - less

    def evaluate(self, signal: Floats, level: float) -> tuple[float, Floats] | None:
        """The deviance, and its derivative by each element of K. `signal` is overwritten."""
        root, given = self._root(signal, level), self._given
        if root is None:
            return None
        value, columns = self.sample.reduce(root)
        if self._condition is not None:
            less, of_condition = self._condition.reduce(root[:given, :given])
            value, of_condition = value - less, of_condition.reshape(given, -1)
            root[:given] = 0.0  # these rows are the condition's own, so they cancel
        # One triangle of d root' root - Z Z', in place: several times cheaper than the full products.
        half = lapack.dlauum(root, lower=True, overwrite_c=True)[0]
        flat = columns.reshape(len(root), -1).T
        half = blas.dsyrk(-1.0, flat, beta=columns.shape[1], c=half, trans=1, lower=True, overwrite_c=True)
        sensitivity = np.add(half, half.T, order="C")
        sensitivity.flat[:: len(half) + 1] = half.diagonal()
        if self._condition is not None:
            sensitivity[:given, :given] += dot(of_condition, of_condition.T)
        return value, self.sample.by_points(sensitivity)

    def _root(self, signal: Floats, level: float) -> Floats | None:
        # The trace of noise keeps a very smooth function computable while the search passes through it.
        signal.flat[:: len(signal) + 1] = signal.diagonal() * (1 + 1e-12) + self.sample.noise(level)
        return _inverse_root(self.sample.covariance(signal, level))


def likelihood_groups(sample: Sample) -> list[Group]:
    positions = sample.positions
    if len(positions) <= _EXACT_UP_TO:
        return [Group(sample, 0)]
    coarse = _well_spread(positions, _COARSE)
    rest = np.setdiff1d(np.arange(len(positions)), coarse)
    groups, earlier = [Group(sample.subset(coarse), 0)], coarse[_DISTANT:]
    for rows in _evenly(clusters(positions, rest, round(len(rest) / _GROUP)), _MOST_GROUPS):
        gaps = cdist(positions[earlier], positions[rows]).min(axis=1)
        given = np.concatenate([coarse[:_DISTANT], earlier[np.argsort(gaps, kind="stable")[:_NEIGHBOURS]]])
        groups.append(Group(sample.subset(np.concatenate([given, rows])), len(given)))
        earlier = np.concatenate([earlier, rows])
    return groups


def regions(sample: Sample) -> list[Sample]:
    """Compact parts that are small enough for exact leave-one-out, at the points' full density."""
    count = len(sample.values)
    found = clusters(sample.positions, np.arange(count), -(-count // _REGION))
    return [sample.subset(rows) for rows in _evenly(found, _MOST_REGIONS)]


def leave_one_out_squares(parts: list[Sample], signal: CovarianceFunction | None, level: float) -> Floats | None:
    """The squared errors of the points that are not in doubt; None where the covariance is too near singular."""
    squares = []
    for part in parts:
        found = part.left_out(signal, level)
        if found is None:
            return None
        squares.append(found[0][part.doubts == 0])
    return np.concatenate(squares)


def _evenly(items: list[Indices], most: int) -> list[Indices]:
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _well_spread(positions: Floats, count: int) -> Indices:
    """Each is the point farthest from those before it."""
    chosen, gaps = [], cdist(positions, positions.mean(axis=0)[None])[:, 0]
    for _ in range(count):
        chosen.append(int(np.argmax(gaps)))
        distances = cdist(positions, positions[chosen[-1:]])[:, 0]
        gaps = distances if len(chosen) == 1 else np.minimum(gaps, distances)
    return np.array(chosen)
