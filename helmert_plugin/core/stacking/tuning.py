"""Choosing the covariance function from the control points. Deterministic, and blind to the points' order."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Flags, Floats
from ..choices import COVARIANCE_FAMILIES
from ..fields.nearest import Nearest
from ..messages.finding import Finding
from ..method import WantedSignal
from ..points.neighbours import clusters
from ..precision.covariance_function import CovarianceFunction, Drift
from ..precision.limits import is_many
from ..progress import Progress
from .candidates import Candidate, Ladder, Prior, fit_family
from .heavy_tails import first_doubts, settled_doubts
from .likelihood import Group, Sample, leave_one_out_squares, likelihood_groups, regions

# The constants below were settled on national datum grids and on simulated fields; see docs/methods.md.
_NEAR_SPLINE = Prior(power=0.08, rung=0.12)
_FREE = Prior(power=0.6, rung=1.5)
_FEWEST_SPARE_POINTS = 6
# In -2 log likelihood: what a signal must gain over noise alone, a rival over the first choice, and anisotropy.
_SIGNAL_GAIN = 7.0
_RIVAL_GAIN = 2.0
_ANISOTROPY_GAIN = 9.0
_RIVAL_STANDARD_ERRORS = 1.5  # and what a rival must gain in leave-one-out error, short of halving its square
_DECISIVE_GAIN = 30.0  # a gain that needs no help from the leave-one-out error
_SCREENING_GROUPS = 4  # enough for the three to five parameters of a rival
_DATUM_POINTS = 32
_LINE_ROUNDS = 3
_LINE_RATIOS = (0.0, 0.7, 3.0, 12.0, 50.0, 400.0)  # of a line's own variance to that of a pair on it
# In a whole country: the points on which a noise level is tried, how often it is lowered, and what that must gain.
_PROBES, _LEVEL_STEPS, _LEVEL_STANDARD_ERRORS = 12_000, 3, 2.0


class NoSignal(Exception):
    """Why no function is chosen, as the start of a sentence."""


class Tuned(NamedTuple):
    function: CovarianceFunction
    level: float  # of the sample's noise pattern
    doubts: Floats  # (n,) variances
    line_variance: float = 0.0  # of the error that the pairs on one line share


def tune(sample: Sample, distrusted: Flags, wanted: WantedSignal, free_shift: bool, progress: Progress) -> Tuned:
    """The function and the noise. Under heavy tails, the `distrusted` points start with little weight."""
    points, dimension, parameters = sample.design.shape
    worth = points - sample.lines.count / dimension  # in ordinary pairs
    if worth - parameters / dimension < _FEWEST_SPARE_POINTS:
        needed = math.ceil((_FEWEST_SPARE_POINTS + parameters / dimension) * points / worth)
        raise NoSignal(Finding("too_few_for_function", count=points, needed=needed))
    if wanted.heavy_tails:
        sample = sample.with_doubts(first_doubts(sample, distrusted))
    tuned = _tuned(sample, wanted, free_shift, progress)
    if is_many(points, dimension):
        return tuned._replace(level=_predictive_level(sample.with_doubts(tuned.doubts), tuned))
    return tuned


def _predictive_level(sample: Sample, tuned: Tuned) -> float:
    """A lower noise level, while that predicts points left out clearly better.

    A country has rough parts and calm ones. The likelihood takes its level from the rough, and blurs the calm.
    """
    nearest, level = Nearest(tuned.function, sample.positions), tuned.level
    order = np.lexsort(sample.positions.T)
    probes = order[sample.doubts[order] == 0][:: 1 + len(order) // _PROBES]

    def errors(level: float) -> Floats:
        return blocks.lengths(nearest.left_out(sample.values, sample.noise(level), rows=probes)[0])

    best = errors(level)
    for _ in range(_LEVEL_STEPS):
        gains = best - errors(level / 4)
        if not gains.mean() > _LEVEL_STANDARD_ERRORS * gains.std() / math.sqrt(len(gains)):
            break
        level, best = level / 4, best - gains
    return level


def _tuned(sample: Sample, wanted: WantedSignal, free_shift: bool, progress: Progress) -> Tuned:
    points, dimension = sample.values.shape
    # The search works in units of the area and of the misclosures, and in an order of its own.
    extent = blocks.root_mean_square(sample.positions)
    spread = blocks.root_mean_square(sample.values[sample.doubts == 0]) / math.sqrt(dimension)
    if spread <= sample.rounding:
        raise NoSignal(Finding("fits_exactly"))
    typical = float(sample.noise_pattern.mean()) or 1.0
    order = np.lexsort(sample.positions.T)
    scaled = Sample(
        positions=sample.positions / extent,
        values=sample.values / spread,
        design=sample.design,
        known_noise=sample.known_noise / spread**2,
        noise_pattern=sample.noise_pattern / typical,
        doubts=sample.doubts / spread**2,
        aspect=extent / spread,
        lines=sample.lines,
    ).subset(order)
    spacing = max(1e-4, float(np.median(cKDTree(scaled.positions).query(scaled.positions, 2)[0][:, 1])))
    steps = count()

    def poll() -> None:
        progress(1 - 0.99 ** next(steps))

    if wanted.heavy_tails:
        scaled = _with_settled_doubts(scaled, spacing, poll)
    elif scaled.lines:
        scaled = _first_trial(scaled, spacing, poll)[0]
    groups = likelihood_groups(scaled)
    candidates: Iterable[Candidate]
    if wanted.partly_given or not free_shift:
        candidates = _single_families(groups, wanted, spacing, spread, extent, poll)
    else:
        candidates = _candidates(groups, spacing, poll)
    best = _choose(scaled, candidates, must_beat_noise=wanted.sigma is None)
    doubts = np.zeros(points)
    if wanted.heavy_tails:
        doubts[order] = settled_doubts(scaled, best.function, best.level, poll) * spread**2

    function = replace(best.function.scaled(spread**2, extent), axis_correlation=wanted.axis_correlation)
    if wanted.family is None and free_shift:
        parts = clusters(scaled.positions, np.arange(points), min(_DATUM_POINTS, points // 4))
        datum = np.array([scaled.positions[rows].mean(axis=0) * extent for rows in parts])
        function = replace(function, drift=Drift(function.drift.sigma if function.drift else 0.0, datum))
    return Tuned(function, best.level * spread**2 / typical, doubts, scaled.line_ratio * best.level * spread**2)


def _with_settled_doubts(sample: Sample, spacing: float, poll: Callable[[], None]) -> Sample:
    """Wrong lines that the screening missed pass for the usual error of a line, so this goes in rounds."""
    for _ in range(_LINE_ROUNDS):
        sample, trial = _first_trial(sample, spacing, poll)
        trusted = sample.doubts == 0
        sample = sample.with_doubts(settled_doubts(sample, trial.function, trial.level, poll))
        if not sample.line_ratio or not sample.doubts[trusted].any():
            break
    return sample


def _first_trial(sample: Sample, spacing: float, poll: Callable[[], None]) -> tuple[Sample, Candidate]:
    """The safe choice of function, and the sample with the likeliest share of the noise that belongs to whole lines.

    A line that was drawn a little off is noise, however many pairs on it agree. Taken for signal, it would be followed.
    """
    shares_lines = sample.lines and sample.lines.sharing.max() > 1 and sample.noise_pattern.any()
    trials: list[tuple[Sample, Candidate]] = []
    for ratio in _LINE_RATIOS if shares_lines else _LINE_RATIOS[:1]:
        tried = replace(sample, line_ratio=ratio)
        trial = Ladder(likelihood_groups(tried), spacing, CovarianceFunction(())).fit(_NEAR_SPLINE, poll)
        # Too little of it costs more than too much, so only a clear loss ends the search.
        if trials and trial.deviance > min(each.deviance for _, each in trials) + _RIVAL_GAIN:
            break
        trials.append((tried, trial))
    return trials[-1]


def _single_families(
    groups: list[Group], wanted: WantedSignal, spacing: float, spread: float, extent: float, poll: Callable[[], None]
) -> list[Candidate]:
    """With what the user gave held, the most likely first."""
    sigma = wanted.sigma and wanted.sigma / spread
    length = wanted.length and wanted.length / extent
    stretch = wanted.length_y / wanted.length if wanted.length and wanted.length_y else 1.0
    families = COVARIANCE_FAMILIES if wanted.family is None else [wanted.family]
    fits = [fit_family(groups, each, spacing, poll, sigma=sigma, length=length, stretch=stretch) for each in families]
    return sorted(fits, key=lambda candidate: candidate.deviance)


def _choose(sample: Sample, candidates: Iterable[Candidate], must_beat_noise: bool) -> Candidate:
    """The first candidate that can be solved with, unless a later one is more likely and also predicts better."""
    parts = regions(sample)
    checked: list[tuple[Candidate, Floats]] = []  # each with its squared leave-one-out errors
    for candidate in candidates:
        if checked and candidate.deviance > checked[0][0].deviance - _RIVAL_GAIN:
            continue
        squares = leave_one_out_squares(parts, candidate.function, candidate.level)
        if squares is not None and (not checked or _displaces(candidate, squares, *checked[0])):
            checked.append((candidate, squares))
    if not checked:
        raise NoSignal(Finding("function_needs_noise"))
    best, squares = min(checked, key=lambda entry: entry[1].mean())
    least_deviance = min(candidate.deviance for candidate, _ in checked)
    if must_beat_noise and not _beats_noise(sample, least_deviance, squares):
        raise NoSignal(Finding("no_signal"))
    return best


def _candidates(groups: list[Group], spacing: float, poll: Callable[[], None]) -> Iterator[Candidate]:
    """The first is the safe choice: on real data the likelihood alone picks functions that are too smooth."""
    ladder = Ladder(groups, spacing, CovarianceFunction(()))
    yield ladder.fit(_NEAR_SPLINE, poll)
    yield ladder.fit(_FREE, poll)
    few = groups[:1] + groups[1 :: max(1, len(groups) // _SCREENING_GROUPS)]
    singles = {family: fit_family(few, family, spacing, poll) for family in ("gaussian", "matern32", "exponential")}
    for single in singles.values():
        yield single.judged_on(groups)
    stretched = fit_family(few, "matern32", spacing, poll, stretch=None, start=singles["matern32"])
    if stretched.deviance < singles["matern32"].deviance - _ANISOTROPY_GAIN:
        yield stretched.judged_on(groups)
        yield Ladder(groups, spacing, stretched.function).fit(_NEAR_SPLINE, poll)


def _displaces(rival: Candidate, squares: Floats, first: Candidate, first_squares: Floats) -> bool:
    gains = first_squares - squares
    plainly_one_family = len(rival.function.components) == 1 and rival.deviance < first.deviance - _DECISIVE_GAIN
    margin = min(_RIVAL_STANDARD_ERRORS * gains.std() / math.sqrt(len(gains)), first_squares.mean() / 2)
    return bool(gains.mean() > (0.0 if plainly_one_family else margin))


def _beats_noise(sample: Sample, deviance: float, squares: Floats) -> bool:
    """Is the signal better than uncorrelated errors of any size, in likelihood and when points are left out?"""
    pattern = sample.known_noise + sample.noise_pattern
    pattern = np.maximum(pattern / (pattern.mean() or 1.0), 1e-6) if pattern.any() else pattern + 1
    noise = replace(sample, known_noise=np.zeros(len(pattern)), noise_pattern=pattern, line_ratio=0.0)
    groups, trusted = likelihood_groups(noise), noise.subset(np.flatnonzero(sample.doubts <= squares.mean()))
    sigmas = np.sqrt(trusted.noise_pattern)
    weighted = (trusted.lines.across(trusted.design) / sigmas[:, None, None]).reshape(trusted.values.size, -1)
    values = (trusted.values / sigmas[:, None]).ravel()
    residuals = values - weighted @ np.linalg.lstsq(weighted, values, rcond=None)[0]
    level = float(residuals @ residuals) / max(1, len(values) - trusted.lines.count - weighted.shape[1])
    plain = leave_one_out_squares(regions(noise), None, level)
    gain = Candidate(CovarianceFunction(()), level, 0.0).judged_on(groups).deviance - deviance
    predicts_better = plain is None or bool(squares.mean() < plain.mean())
    return gain > (_SIGNAL_GAIN if predicts_better else _DECISIVE_GAIN)
