"""The restricted likelihood of a covariance function, given the misclosures in the source frame.

Every axis has the same n x n covariance K. For many points the likelihood is a product over groups of neighbours,
each conditional on a few earlier points (Vecchia's approximation), so that its cost stops growing with n.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from .arrays import Floats, Indices
from .signal import correlation_and_slope

_EXACT_UP_TO = 220
_COARSE = 110  # well-spread points that carry the long scales
_GROUP = 64
_NEIGHBOURS = 28  # earlier points near a group
_DISTANT = 12  # and far from it, which hold the model's own parameters
_MOST_GROUPS = 20


@dataclass(frozen=True, eq=False)
class Sample:
    positions: Floats  # (n, d)
    values: Floats  # (n, d)
    design: Floats  # (n, d, p): what the model's parameters absorb
    known_noise: Floats  # (n,) variances
    noise_pattern: Floats  # (n,) variances up to a level that is estimated; zero where there is none

    def subset(self, rows: Indices) -> Sample:
        return Sample(*(part[rows] for part in vars(self).values()))


class Point(NamedTuple):
    """Where the likelihood is evaluated, or its gradient there. Variances, lengths and the level are logarithms."""

    variances: Floats
    lengths: Floats
    level: float
    shear: Floats  # the metric is the matrix exponential of [[a, b], [b, -a]]


class _Term:
    """-2 log of the restricted likelihood of some points, but for a constant."""

    def __init__(self, sample: Sample) -> None:
        count, self.dimension, size = sample.design.shape
        left, singular, _ = np.linalg.svd(sample.design.reshape(count * self.dimension, size), full_matrices=False)
        trend = left[:, singular > 1e-9 * singular.max(initial=0.0)]
        self.size = trend.shape[1]
        self.columns = np.column_stack([trend, sample.values.ravel()])

    def evaluate(self, lower: Floats) -> tuple[float, Floats]:
        """The value, and its derivative by each element of K, whose Cholesky factor is `lower`."""
        root = lapack.dtrtri(lower, lower=True)[0]
        inverse = root.T @ root
        white = (root @ self.columns.reshape(len(lower), -1)).reshape(self.columns.shape)
        orthonormal, triangle = np.linalg.qr(white)
        diagonal = np.abs(triangle.diagonal())
        orthonormal[:, -1] *= diagonal[-1]
        absorbed = root.T @ orthonormal.reshape(len(lower), -1)
        value = (
            2 * self.dimension * np.log(lower.diagonal()).sum() + 2 * np.log(diagonal[:-1]).sum() + diagonal[-1] ** 2
        )
        return float(value), self.dimension * inverse - absorbed @ absorbed.T


class _Group:
    """Points conditional on the first `given` of them."""

    def __init__(self, sample: Sample, given: int) -> None:
        self.sample, self.given = sample, given
        self.whole = _Term(sample)
        self.condition = _Term(sample.subset(np.arange(given))) if given else None
        self.squares = cdist(sample.positions, sample.positions, "sqeuclidean")
        dx, dy = (axis[:, None] - axis for axis in sample.positions.T[:2])
        self.parts = np.stack([dx * dx + dy * dy, dx * dx - dy * dy, 2 * dx * dy]).reshape(3, -1)


class Likelihood:
    def __init__(self, sample: Sample) -> None:
        self._groups = [_Group(sample.subset(rows), given) for rows, given in _groups(sample.positions)]

    def evaluate(self, families: Sequence[str], at: Point, with_shear: bool) -> tuple[float, Point]:
        """-2 log likelihood and its gradient; infinite where K is not positive definite."""
        variances, lengths, level = np.exp(at.variances), np.exp(at.lengths), math.exp(at.level)
        metric, metric_slopes = _metric(at.shear)
        total, by_level = 0.0, 0.0
        by_variance, by_length, by_metric = np.zeros(len(families)), np.zeros(len(families)), np.zeros(3)
        for group in self._groups:
            squares = group.squares
            if at.shear.any():
                squares = squares + (metric @ group.parts).reshape(squares.shape)
            distances = np.sqrt(squares)
            pairs = [correlation_and_slope(family, distances, length) for family, length in zip(families, lengths)]
            covariance = np.diag(group.sample.known_noise + level * group.sample.noise_pattern)
            for variance, (values, _) in zip(variances, pairs):
                covariance += variance * values
            lower, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
            if failed:
                return math.inf, Point(by_variance, by_length, 0.0, np.zeros(2))
            value, sensitivity = group.whole.evaluate(lower)
            if group.condition is not None:
                less, less_sensitivity = group.condition.evaluate(lower[: group.given, : group.given])
                value -= less
                sensitivity[: group.given, : group.given] -= less_sensitivity
            total += value
            by_level += level * sensitivity.diagonal() @ group.sample.noise_pattern
            by_variance += variances * [np.vdot(sensitivity, values) for values, _ in pairs]
            by_length += variances * [np.vdot(sensitivity, slopes) for _, slopes in pairs]
            if with_shear:  # d C / d (r^2) = -(d C / d log length) / (2 r^2)
                sensitivity *= sum(variance * slopes for variance, (_, slopes) in zip(variances, pairs))
                by_metric -= group.parts @ (sensitivity / (2 * squares + 1e-300)).ravel()
        return total, Point(by_variance, by_length, by_level, metric_slopes @ by_metric)


def _metric(shear: Floats) -> tuple[Floats, Floats]:
    """What the shear adds to a squared distance, as factors of `_Group.parts`, and their (2, 3) derivatives."""
    size = max(float(np.hypot(*shear)), 1e-4)
    ratio = math.sinh(size) / size
    slopes = np.column_stack([ratio * shear, ratio * np.eye(2)])
    slopes[:, 1:] += (math.cosh(size) - ratio) / size**2 * np.outer(shear, shear)
    return np.array([math.cosh(np.hypot(*shear)) - 1, *(ratio * shear)]), slopes


def _groups(positions: Floats) -> list[tuple[Indices, int]]:
    """Each group's rows, with those that it is conditional on first, and the number of these."""
    if len(positions) <= _EXACT_UP_TO:
        return [(np.arange(len(positions)), 0)]
    coarse = _well_spread(positions, _COARSE)
    rest = np.setdiff1d(np.arange(len(positions)), coarse)
    clusters = _clusters(positions, rest, round(len(rest) / _GROUP))
    groups, earlier = [(coarse, 0)], coarse[_DISTANT:]
    for index in np.unique(np.linspace(0, len(clusters) - 1, _MOST_GROUPS).round().astype(int)):
        rows = clusters[index]
        gaps = cdist(positions[earlier], positions[rows]).min(axis=1)
        given = np.concatenate([coarse[:_DISTANT], earlier[np.argsort(gaps, kind="stable")[:_NEIGHBOURS]]])
        groups.append((np.concatenate([given, rows]), len(given)))
        earlier = np.concatenate([earlier, rows])
    return groups


def _well_spread(positions: Floats, count: int) -> Indices:
    """Each is the point farthest from those before it."""
    chosen, gaps = [], cdist(positions, positions.mean(axis=0)[None])[:, 0]
    for _ in range(count):
        chosen.append(int(np.argmax(gaps)))
        distances = cdist(positions, positions[chosen[-1:]])[:, 0]
        gaps = distances if len(chosen) == 1 else np.minimum(gaps, distances)
    return np.array(chosen)


def _clusters(positions: Floats, rows: Indices, count: int) -> list[Indices]:
    """Compact groups of equal size, by cutting the longer side again and again."""
    if count <= 1:
        return [rows]
    along = positions[rows, np.argmax(np.ptp(positions[rows], axis=0))]
    rows, cut = rows[np.argsort(along, kind="stable")], len(rows) * (count // 2) // count
    return _clusters(positions, rows[:cut], count // 2) + _clusters(positions, rows[cut:], count - count // 2)
