"""A start that wrong pairs cannot spoil: least trimmed squares, from many small samples."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..errors import HelmertError, refusal
from ..points.lines import NO_LINES, Lines
from ..points.observations import Observations
from ..progress import Progress, no_progress
from .base import Model
from .choice import ModelChoice
from .on_lines import robust_misfits

_WRONG_SHARE = 0.45  # what the number of samples allows for
_MISS_CHANCE = 1e-5  # of drawing no clean sample at that share
_MOST_SAMPLES = 5000
_MOST_SCORED = 1000  # points on which a sample is judged
_REFINED_SAMPLES = 10
_FAR = 8.0  # times the median misclosure
_NEAR = 3.5
_QUICK = (0.4, 1e-3, 150)  # the share, the chance and the samples of a search that nobody asked for


def wrong_pairs_refusal(what_happened: str, far: list[str]) -> HelmertError:
    """For a model that cannot be fitted to all of the points. `far` names those that are far off, if any."""
    return refusal("far_pairs" if far else "wrong_pairs", far, what_happened=what_happened)


def far_off(observations: Observations, rows: Indices, mirror: bool) -> Indices:
    """The points that miss the majority's similarity by far more than the majority does, worst first."""
    source, target = observations.pairs(rows)
    rough = ModelChoice("similarity" if observations.dimension == 2 else "similarity3d", mirror=mirror)
    if len(rows) <= rough.minimum_points + 1:
        return rows[:0]
    if lines := observations.lines.at(rows):
        misfits, usual = _of_better_hand(source, target, lines, rough)
        return rows[np.argsort(-misfits, kind="stable")[: np.count_nonzero(misfits > _FAR * usual)]]
    half = best_half(source, target, rough, no_progress)
    misfits = blocks.lengths(rough.start(source[half], target[half]).misclosures(source, target))
    worst_first = np.argsort(-misfits, kind="stable")
    return rows[worst_first[misfits[worst_first] > _FAR * np.median(misfits) + 1e-9 * np.abs(target).max()]]


def near_majority(source: Floats, target: Floats, choice: ModelChoice, lines: Lines = NO_LINES) -> Indices:
    """The rows that miss the majority's model by little more than the majority does. Quick, and less sure."""
    if lines:
        misfits, usual = robust_misfits(source, target, lines, choice)
        return np.flatnonzero(misfits <= _NEAR * usual)
    some = np.lexsort(source.T)[:: -(-len(source) // _MOST_SCORED)]
    samples = _samples(len(some), choice.minimum_points, *_QUICK)
    half = some[_search(source[some], target[some], choice, samples, (choice.mirror,), 2, no_progress)]
    with np.errstate(all="ignore"):
        misfits = blocks.lengths(choice.start(source[half], target[half]).misclosures(source, target))
    return np.flatnonzero(misfits <= _NEAR * np.nanmedian(misfits) + 1e-12 * np.abs(target).max())


def best_half(
    source: Floats, target: Floats, choice: ModelChoice, progress: Progress, lines: Lines = NO_LINES
) -> Indices:
    """The rows of the majority of points that agree best. It does not depend on the points' order."""
    if lines:  # a bare half could lack a whole direction
        misfits, usual = _of_better_hand(source, target, lines, choice)
        return np.flatnonzero(misfits <= _NEAR * usual)
    samples = _samples(len(source), choice.minimum_points, _WRONG_SHARE, _MISS_CHANCE, _MOST_SAMPLES)
    # Both hands, so that mirrored data is found, and then refused for what it is.
    hands = (choice.mirror, not choice.mirror)
    return _search(source, target, choice, samples, hands, _REFINED_SAMPLES, progress)


def _of_better_hand(source: Floats, target: Floats, lines: Lines, choice: ModelChoice) -> tuple[Floats, float]:
    """The other hand must be clearly better: lines that are symmetric fit both."""
    chosen = robust_misfits(source, target, lines, choice)
    other = robust_misfits(source, target, lines, replace(choice, mirror=not choice.mirror))
    return other if _NEAR * other[1] < chosen[1] else chosen


def _samples(count: int, size: int, wrong_share: float, miss_chance: float, most: int) -> int:
    clean = math.prod(max(0.05, ((1 - wrong_share) * count - i) / (count - i)) for i in range(size))
    return min(most, math.ceil(math.log(miss_chance) / math.log1p(-clean)))


def _search(
    source: Floats,
    target: Floats,
    choice: ModelChoice,
    samples: int,
    hands: tuple[bool, ...],
    refined: int,
    progress: Progress,
) -> Indices:
    order = np.lexsort((*target.T, *source.T))
    source, target = source[order], target[order]
    size = choice.minimum_points
    generator = np.random.default_rng(0)
    scored = generator.permutation(len(source))[:_MOST_SCORED]
    trials = []
    with np.errstate(all="ignore"):
        for number in range(samples):
            progress(number / samples)
            rows = generator.choice(len(source), size, replace=False)
            for mirror in hands:
                model = replace(choice, mirror=mirror).start(source[rows], target[rows])
                trials.append((_trimmed(model, source[scored], target[scored], size)[0], model))
        trials.sort(key=lambda trial: trial[0])
        halves = [_concentrated(model, source, target, choice) for _, model in trials[:refined]]
    return np.sort(order[min(halves, key=lambda trial: trial[0])[1]])


def _trimmed(model: Model, source: Floats, target: Floats, size: int) -> tuple[float, Indices]:
    count = len(source)
    kept = min(count, max(size + 1, min((count + size + 1) // 2, math.ceil(0.6 * count))))
    squares = np.nan_to_num(blocks.lengths(model.misclosures(source, target)) ** 2, nan=np.inf, posinf=np.inf)
    rows = np.argpartition(squares, kept - 1)[:kept]
    return float(squares[rows].sum()), rows


def _concentrated(model: Model, source: Floats, target: Floats, choice: ModelChoice) -> tuple[float, Indices]:
    """Refits the best half until it stops improving."""
    size, choice = choice.minimum_points, replace(choice, mirror=model.mirror)
    best = _trimmed(model, source, target, size)
    while True:
        trial = _trimmed(choice.start(source[best[1]], target[best[1]]), source, target, size)
        if not trial[0] < 0.999 * best[0]:
            return best
        best = trial
