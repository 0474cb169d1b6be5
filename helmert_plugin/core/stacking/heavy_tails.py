"""Noise with heavy tails: a point that its neighbours contradict gets more variance, its *doubt*."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..fields.nearest import Nearest
from ..points.neighbours import clusters, nearest_others, shared_with_neighbours
from ..precision.covariance_function import CovarianceFunction
from ..precision.limits import is_many
from .likelihood import Sample
from .roughness import Roughness

_FREEDOM = 4.0  # of Student's t
# A point that would keep this share of its weight keeps it all. Normal noise is then left alone, and keeps its level.
_FULL_WEIGHT = 0.4
_ROUNDS = 3
_SCREENING_NEIGHBOURS = 8
_SCREENING_LIMIT = 4.0  # times the usual difference from the neighbours
_TILE, _HALO = 500, 150  # points that are judged together, and others around them that take part
_LOG_FACTORS = np.arange(-3.0, 60.0, 0.5)  # of the noise's variance, for the integral over Student's mixture


def first_doubts(sample: Sample, distrusted: Flags) -> Floats:
    """(n,) variances, from the neighbours' medians. They keep blunders out of the first estimate of the function."""
    neighbours = nearest_others(sample.positions, _SCREENING_NEIGHBOURS)[1]
    differences = blocks.lengths(sample.values - np.median(sample.values[neighbours], axis=1))
    usual = np.maximum(np.median(differences[neighbours], axis=1), np.median(differences))
    usual = np.maximum(usual, np.sqrt(sample.known_noise))
    offsets = np.where(
        distrusted, blocks.lengths(sample.values), differences * (differences > _SCREENING_LIMIT * usual)
    )
    if offsets.any():
        offsets[shared_with_neighbours(sample.positions * sample.aspect, sample.values, offsets)] = 0.0
    return offsets**2 / sample.values.shape[1]


def settled_doubts(sample: Sample, signal: CovarianceFunction, level: float, poll: Callable[[], None]) -> Floats:
    """(n,) variances, from each point's leave-one-out error under this function. It starts from `sample.doubts`."""
    dimension = sample.values.shape[1]
    noise, doubts = sample.with_doubts(0 * sample.doubts).noise(level), sample.doubts
    many = is_many(len(noise), dimension)
    nearest, tiles = (Nearest(signal, sample.positions), []) if many else (None, _tiles(sample.positions))
    for remaining in reversed(range(_ROUNDS)):
        squares, variances = np.zeros(len(noise)), np.ones(len(noise))
        if nearest is not None:
            errors, variances = nearest.left_out(sample.values, noise + doubts, lambda _: poll())
            squares = blocks.lengths(errors) ** 2
        for own, rows in tiles:
            poll()
            found = sample.with_doubts(doubts).subset(rows).left_out(signal, level)
            if found is None:
                return doubts
            squares[own], variances[own] = (values[: len(own)] for values in found)
        of_signal = np.maximum(variances - noise - doubts, 0.0)
        usual = np.maximum(of_signal + noise, 1e-12 * variances + 1e-100)
        local = Roughness(sample.positions, squares / usual).at_points()
        parts = (squares / local, of_signal, np.maximum(noise, 1e-6 * usual))
        doubts = -usual
        for chunk in blocks.chunks(len(noise), len(_LOG_FACTORS)):
            doubts[chunk] += _likely_variance(dimension, *(part[chunk] for part in parts))
        doubts[usual >= _FULL_WEIGHT * (usual + doubts)] = 0.0
        if doubts.any() and not (many and remaining):
            doubts[shared_with_neighbours(sample.positions * sample.aspect, sample.values, np.sqrt(squares))] = 0.0
    return doubts


def _likely_variance(dimension: int, squares: Floats, of_signal: Floats, noise: Floats) -> Floats:
    """The variance of each leave-one-out error, given its squared length: the inverse of its expected precision.

    The error is a normal part from the signal plus Student's noise, which is a normal whose variance has an
    inverse-gamma factor. That factor is integrated out numerically.
    """
    totals = of_signal[:, None] + noise[:, None] * np.exp(_LOG_FACTORS)
    log_prior = -_FREEDOM / 2 * (_LOG_FACTORS + np.exp(-_LOG_FACTORS))
    log_posterior = log_prior - dimension / 2 * np.log(totals) - squares[:, None] / (2 * totals)
    posterior = np.exp(log_posterior - log_posterior.max(axis=1, keepdims=True))
    return posterior.sum(axis=1) / (posterior / totals).sum(axis=1)


def _tiles(positions: Floats) -> list[tuple[Indices, Indices]]:
    """The rows of each tile, and those followed by its halo's."""
    everything, tiles = np.arange(len(positions)), []
    for own in clusters(positions, everything, 1 if len(positions) <= _TILE + _HALO else -(-len(positions) // _TILE)):
        others = np.setdiff1d(everything, own)
        gaps = cKDTree(positions[own]).query(positions[others])[0]
        tiles.append((own, np.concatenate([own, others[np.argsort(gaps, kind="stable")[:_HALO]]])))
    return tiles
