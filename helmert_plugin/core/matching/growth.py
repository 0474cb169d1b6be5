"""Growing a guess outwards, ring by ring, and weighing the evidence for it.

Each ring is predicted before it is fitted, so its distances are a fair test. Among targets that lie at random, a point
has the chance p = 1 - (1 - (d1 / dk)²)^(k - 1) of coming as near to one as d1, where dk is its distance to the k-th.
The evidence is the logarithm of a likelihood ratio in p. By Ville's inequality, chance reaches the evidence E with a
probability of at most exp(-E).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices, Plane
from .features import Places

_NEIGHBOURS = 6
_FINEST = 1e-3  # a smaller p counts for no more
_PAIRED = 0.08
_HOPELESS = 12.0  # how far the evidence may fall below zero
_SIZE_RATIO = 1.5
_SEED_SIZE = 4  # the seed and its nearest neighbours made the guess, and prove nothing


@dataclass(frozen=True, eq=False)
class LocalFit:
    """A similarity, and the median of what it leaves at the nearest pairs."""

    source: Places
    target: Plane
    factor: complex
    shift: complex

    @classmethod
    def of(cls, source: Plane, target: Plane) -> LocalFit:
        kept = np.ones(len(source), dtype=bool)
        for _ in range(2):
            old, new = source[kept] - source[kept].mean(), target[kept] - target[kept].mean()
            factor = np.vdot(old, new) / (np.vdot(old, old).real or 1.0)
            shift = target[kept].mean() - factor * source[kept].mean()
            misses = np.abs(target - shift - factor * source)
            kept = misses <= 3 * np.median(misses)
        return cls(Places(source), target, complex(factor), complex(shift))

    def images(self, points: Plane, neighbours: int = 9) -> Plane:
        plain = self.shift + self.factor * points
        if len(self.source) < 2 * neighbours:
            return plain
        left = (self.target - self.shift - self.factor * self.source.at)[self.source.nearest(points, neighbours)[1]]
        return plain + np.median(left.real, axis=-1) + 1j * np.median(left.imag, axis=-1)


class Placement(NamedTuple):
    fit: LocalFit
    evidence: float
    mirror: bool


def grown(source: Places, target: Places, guess: tuple[int, int, complex], mirror: bool) -> Placement:
    """`source` is mirrored already, if that is asked for."""
    seed, partner, factor = guess
    order = np.argsort(np.abs(source.at - source.at[seed]), kind="stable")
    fit = LocalFit(
        Places(source.at[[seed]]), target.at[[partner]], factor, target.at[partner] - factor * source.at[seed]
    )
    paired: dict[int, int] = {}  # by the target's row
    evidence, start = 0.0, 0
    while start < len(order) and evidence > -_HOPELESS:
        ring = order[start : max(2 * _SEED_SIZE, 2 * start)]
        chances, nearest, among = _chances(source, target, ring, fit)
        for row in np.argsort(chances, kind="stable").tolist():
            if chances[row] < _PAIRED and paired.setdefault(nearest[row], ring[row]) != ring[row]:
                chances[row] = 1.0  # that target is taken
        tested = among & (np.arange(start, start + len(ring)) >= _SEED_SIZE)
        # Half are expected to have a partner; fewer where the source is denser, as with lettering taken for marks.
        room = abs(fit.factor) * np.median(source.spacing[ring]) / np.median(target.spacing[nearest])
        shares = 0.5 * min(1.0, float(room)) ** 2
        densities = 1 / ((chances[tested] + _FINEST) * math.log(1 + 1 / _FINEST))
        evidence += float(np.log(1 - shares + shares * densities).sum())
        start += len(ring)
        if len(paired) >= 3:
            fit = LocalFit.of(source.at[list(paired.values())], target.at[list(paired)])
        elif start * shares > _SEED_SIZE / 2:
            break
    return Placement(fit, evidence if len(paired) >= 3 else -math.inf, mirror)


def _chances(source: Places, target: Places, ring: Indices, fit: LocalFit) -> tuple[Floats, list[int], Flags]:
    """p for each point, its nearest target, and whether it lies among the targets at all."""
    distances, rows = target.nearest(fit.images(source.at[ring]), _NEIGHBOURS)
    first, nearest = distances[:, 0], rows[:, 0]
    chances = 1 - (1 - (first / np.maximum(distances[:, -1], 1e-300)) ** 2) ** (distances.shape[1] - 1)
    chances[first > 0.5 * abs(fit.factor) * source.spacing[ring]] = 1.0
    if source.sizes is not None and target.sizes is not None:
        ratios = abs(fit.factor) * source.sizes[ring] / target.sizes[nearest]
        chances[np.abs(np.log(ratios + 1e-300)) > math.log(_SIZE_RATIO)] = 1.0
    return chances, nearest.tolist(), first < target.spacing[nearest]
