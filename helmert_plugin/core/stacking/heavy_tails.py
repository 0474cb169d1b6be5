"""Noise with heavy tails: a point that its neighbours contradict gets more variance, its *doubt*."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..fields.nearest import Nearest
from ..points.lines import Lines
from ..points.neighbours import clusters, nearest_elsewhere, nested_sites, shared_with_neighbours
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
_MEDIAN_ROUNDS, _RIDGE = 12, 0.01
_MEDIAN_SQUARE = 0.455  # of a normal error
_MEDIAN_MARGIN = 2.9  # two and a half standard errors of the median of one such error's length, relative to it
_WRONG_LINE = 3.6  # sigmas of one axis, which are as rare as the four of a site
_WRONG_SITE = 4.0  # sigmas of its error when left out. A sound site is that far off three times in ten thousand
_SAME_ERROR = 0.5  # of a site's error: its points that differ from the typical one by less are wrong with it
# Times its error. A wider site is no object that was paired wrongly, but a district with an old survey of its own.
_WIDEST_WRONG_SITE = 200.0
_TILE, _HALO = 500, 150  # points that are judged together, and others around them that take part
_LOG_FACTORS = np.arange(-3.0, 60.0, 0.5)  # of the noise's variance, for the integral over Student's mixture


def first_doubts(sample: Sample, distrusted: Flags) -> Floats:
    """(n,) variances, from the neighbours' medians. They keep blunders out of the first estimate of the function."""
    lines = sample.lines
    neighbours = nearest_elsewhere(sample.positions, _SCREENING_NEIGHBOURS * (2 if lines else 1), lines)
    nearby = _median_across(sample, neighbours) if lines else np.median(sample.values[neighbours], axis=1)
    differences = blocks.lengths(lines.across(sample.values - nearby))
    usual = np.maximum(np.median(differences[neighbours], axis=1), np.median(differences))
    usual = np.maximum(usual, np.sqrt(sample.known_noise))
    offsets = np.where(
        distrusted, blocks.lengths(sample.values), differences * (differences > _SCREENING_LIMIT * usual)
    )
    if offsets.any():
        offsets[shared_with_neighbours(sample.positions * sample.aspect, sample.values, offsets, lines)] = 0.0
    return _as_one_observation(sample, offsets**2)


def _median_across(sample: Sample, neighbours: Indices) -> Floats:
    """(n, 2): the shift that misses each point's neighbours by the least sum of lengths, each across its line."""
    lines, values = sample.lines, sample.values[neighbours]
    projectors = lines.across(np.tile(np.eye(2), (len(values), 1, 1)))[neighbours]
    # A line counts once, however many of its pairs are near.
    votes = 1 / np.sum(lines.numbers[neighbours][:, :, None] == lines.numbers[neighbours][:, None, :], axis=2)
    shifts, least = np.zeros(sample.values.shape), np.median(blocks.lengths(sample.values)) / 20 + 1e-100
    for _ in range(_MEDIAN_ROUNDS):
        misses = np.linalg.norm(values - np.einsum("nkij,nj->nki", projectors, shifts), axis=2)
        weights = votes / np.hypot(misses, least)
        # A direction that no neighbour observes keeps the model's own position.
        normal = np.einsum("nk,nkij->nij", weights, projectors) + _RIDGE * weights.sum(axis=1)[:, None, None] * np.eye(
            2
        )
        shifts = blocks.times(blocks.inverted(normal), np.einsum("nk,nki->ni", weights, values))
    return shifts


def _as_one_observation(sample: Sample, squares: Floats) -> Floats:
    """(n,) doubts for these squared errors. Those on one line share theirs, and together get the weight of one."""
    lines = sample.lines
    sharing = np.bincount(lines.numbers, squares > 0)[lines.numbers] if lines else 1
    return sharing * squares / lines.freedoms(sample.values.shape[1])


def settled_doubts(sample: Sample, signal: CovarianceFunction, level: float, poll: Callable[[], None]) -> Floats:
    """(n,) variances, from the errors of points, sites and lines when left out, from `sample.doubts` on."""
    of_sites = np.max(
        [_site_doubts(sample, site, signal, level, poll) for site in nested_sites(sample.positions)], axis=0
    )
    if sample.lines:
        of_sites += _line_doubts(sample, signal, level, poll)
    # As noise that is known, a wrong site does not make its surroundings look rough and all else too calm.
    allowing_for_sites = replace(sample, known_noise=sample.known_noise + of_sites)
    return of_sites + _point_doubts(allowing_for_sites, signal, level, poll)


def _site_doubts(
    sample: Sample, site: Indices, signal: CovarianceFunction, level: float, poll: Callable[[], None]
) -> Floats:
    """The corners of one wrong building vouch for each other, so one point is judged for each site."""
    if sample.lines:  # their misclosures cannot be compared, so each pair on a line stands for itself
        site = np.unique(np.where(sample.lines.flags, -1 - np.arange(len(site)), site), return_inverse=True)[1]
    sizes = np.bincount(site)
    if sizes.max() == 1:
        return np.zeros(len(site))
    means = np.column_stack([np.bincount(site, axis) for axis in sample.values.T]) / sizes[:, None]
    most_typical_first = np.lexsort((blocks.lengths(sample.values - means[site]), site))
    typical = sample.subset(most_typical_first[np.cumsum(sizes) - sizes])

    found = _LeftOut(typical, signal, level, poll).errors(typical.doubts)
    if found is None:
        return np.zeros(len(site))
    squares, variances = found
    usual = np.maximum(variances - typical.doubts, 1e-12 * variances + 1e-100)
    local = np.maximum(1.0, Roughness(typical.positions, squares / usual, typical.lines).at_points())
    arms = blocks.lengths(sample.positions - typical.positions[site]) * sample.aspect
    compact = np.bincount(site, arms**2) / sizes < _WIDEST_WRONG_SITE**2 * squares
    wrong = (sizes > 1) & compact & (squares > _WRONG_SITE**2 * local * usual)
    if wrong.any():
        wrong &= ~_is_distortion(typical, squares)

    offsets = np.sqrt(squares * wrong)[site]
    off_alike = blocks.lengths(sample.values - typical.values[site]) < _SAME_ERROR * offsets
    sharing = np.bincount(site, off_alike)[site]
    # An error that they share is one observation, so together they get the weight of one.
    doubts = sharing * offsets**2 / sample.values.shape[1]
    return np.where(off_alike & (sharing > 1), doubts, 0.0)


def _line_doubts(sample: Sample, signal: CovarianceFunction, level: float, poll: Callable[[], None]) -> Floats:
    """The pairs on one wrong line vouch for each other too, so each is judged without the others."""
    lines, doubts, left_out = sample.lines, sample.doubts, _LeftOut(sample, signal, level, poll)
    if lines.sharing.max() == 1:
        return np.zeros(len(doubts))
    for _ in range(_ROUNDS):
        found = left_out.errors(doubts, whole_lines=True)
        if found is None:
            break
        squares, variances = found
        usual = np.maximum(variances - doubts, 1e-12 * np.abs(variances) + 1e-100)
        local = np.maximum(1.0, Roughness(sample.positions, squares / usual, lines).at_points())
        limits = _WRONG_LINE**2 * local * usual * _level_of_most(squares / usual, lines)
        wrong = lines.flags & (variances > doubts) & (squares > limits)
        doubts = np.where(lines.flags, _as_one_observation(sample, squares * wrong), doubts)
    return doubts * lines.flags


def _level_of_most(standardised: Floats, lines: Lines) -> float:
    """A factor for the variances, at most 1. Wrong lines raise the estimated ones, but hardly the median error."""
    firsts = np.flatnonzero(lines.flags)[np.unique(lines.numbers[lines.flags], return_index=True)[1]]
    if not len(firsts):
        return 1.0
    at_most = 1 + _MEDIAN_MARGIN / np.sqrt(len(firsts))
    return min(1.0, float(np.median(standardised[firsts]) / _MEDIAN_SQUARE * at_most**2))


def _point_doubts(sample: Sample, signal: CovarianceFunction, level: float, poll: Callable[[], None]) -> Floats:
    freedoms = np.broadcast_to(sample.lines.freedoms(sample.values.shape[1]), len(sample.values))
    noise, doubts = sample.with_doubts(0 * sample.doubts).noise(level), sample.doubts
    left_out = _LeftOut(sample, signal, level, poll)
    for remaining in reversed(range(_ROUNDS)):
        found = left_out.errors(doubts)
        if found is None:
            return doubts
        squares, variances = found
        of_signal = np.maximum(variances - noise - doubts, 0.0)
        usual = np.maximum(of_signal + noise, 1e-12 * variances + 1e-100)
        local = Roughness(sample.positions, squares / usual, sample.lines).at_points()
        parts = (freedoms, squares / local, of_signal, np.maximum(noise, 1e-6 * usual))
        doubts = -usual
        for chunk in blocks.chunks(len(noise), len(_LOG_FACTORS)):
            doubts[chunk] += _likely_variance(*(part[chunk] for part in parts))
        doubts[usual >= _FULL_WEIGHT * (usual + doubts)] = 0.0
        if doubts.any() and not (left_out.many and remaining):
            doubts[_is_distortion(sample, squares)] = 0.0
    return doubts


def _is_distortion(sample: Sample, squares: Floats) -> Flags:
    return shared_with_neighbours(sample.positions * sample.aspect, sample.values, np.sqrt(squares), sample.lines)


class _LeftOut:
    """Each point against the others: in tiles, or among very many against its nearest."""

    def __init__(self, sample: Sample, signal: CovarianceFunction, level: float, poll: Callable[[], None]) -> None:
        self._sample, self._signal, self._level, self._poll = sample, signal, level, poll
        self.many = is_many(*sample.values.shape)
        self._nearest = Nearest(signal, sample.positions) if self.many else None
        self._tiles = [] if self.many else _tiles(sample.positions)

    def errors(self, doubts: Floats, whole_lines: bool = False) -> tuple[Floats, Floats] | None:
        """The (n,) squared errors, and their variances along one axis. None where the function is too smooth."""
        sample = self._sample.with_doubts(doubts)
        if self._nearest is not None:
            errors, variances = self._nearest.left_out(sample.values, sample.noise(self._level), lambda _: self._poll())
            return blocks.lengths(errors) ** 2, variances
        squares, variances = np.zeros(len(doubts)), np.ones(len(doubts))
        for own, rows in self._tiles:
            self._poll()
            found = sample.subset(rows).left_out(self._signal, self._level, whole_lines)
            if found is None:
                return None
            squares[own], variances[own] = (values[: len(own)] for values in found)
        return squares, variances


def _likely_variance(freedoms: Floats, squares: Floats, of_signal: Floats, noise: Floats) -> Floats:
    """The variance of each leave-one-out error, given its squared length: the inverse of its expected precision.

    The error is a normal part from the signal plus Student's noise, which is a normal whose variance has an
    inverse-gamma factor. That factor is integrated out numerically.
    """
    totals = of_signal[:, None] + noise[:, None] * np.exp(_LOG_FACTORS)
    log_prior = -_FREEDOM / 2 * (_LOG_FACTORS + np.exp(-_LOG_FACTORS))
    log_posterior = log_prior - freedoms[:, None] / 2 * np.log(totals) - squares[:, None] / (2 * totals)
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
