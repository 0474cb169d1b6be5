"""Control points between two layers that share no ids, with no start and no known scale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices, Plane
from ..errors import refusal
from ..points.outlines import Outlines, as_plane, as_rows
from ..progress import Progress, no_progress, portion
from .corner_pairs import pair_corners, spread
from .features import CENTROID, KINDS, Features, Places, features_of
from .growth import LocalFit
from .placement import Hints, place

MOST_VERTICES = 5_000_000
MOST_PAIRS = 600
_ENOUGH_CORNERS = 0.25  # of the paired landmarks; with fewer, centroids help out


@dataclass(frozen=True, eq=False)
class Match:
    source: Floats  # (n, 2)
    target: Floats
    kinds: tuple[str, ...]  # "point", "corner", "junction" or "centroid"
    sigmas: Floats  # (n,) of one coordinate of a pair of that kind, in the target's units
    mirror: bool
    chance: float  # the logarithm to the base 10 of how many placements this good chance would give
    rival: float  # the evidence of the next best placement, as a share of this one's
    found: int  # how many pairs there were to choose from


def match(
    source: Iterable[ArrayLike],
    target: Iterable[ArrayLike],
    *,
    scale_min: float | None = None,
    scale_max: float | None = None,
    extent: Sequence[float] | None = None,
    known_source: ArrayLike = (),
    known_target: ArrayLike = (),
) -> Match:
    """Each shape is a point, or an (m, 2) line or closed ring. The keywords are hints; `extent` is in the target."""
    old, new = (as_plane(Outlines.of(np.atleast_2d(each), "known").vertices) for each in (known_source, known_target))
    if len(old) != len(new):
        raise refusal("known_pairs_differ")
    layers = (
        checked_features(Outlines.of(shapes, side), side) for shapes, side in ((source, "source"), (target, "target"))
    )
    return match_features(next(layers), next(layers), Hints(scale_min or 0.0, scale_max or math.inf, old, new), extent)


def checked_features(outlines: Outlines, side: str) -> Features:
    if len(outlines.vertices) > MOST_VERTICES:
        raise refusal("too_many_to_match", side=side, most=MOST_VERTICES)
    return features_of(outlines)


def match_features(
    source: Features,
    target: Features,
    hints: Hints,
    extent: Sequence[float] | None = None,
    progress: Progress = no_progress,
) -> Match:
    if hints.scale_min > hints.scale_max:
        raise refusal("scale_range_empty")
    if extent is not None:
        west, south, east, north = extent
        target = target.within(
            lambda at: (west <= at.real) & (at.real <= east) & (south <= at.imag) & (at.imag <= north)
        )
    placed = place(source, target, hints, portion(progress, 0, 0.6))
    fit, mirror = placed.best.fit, placed.best.mirror
    old, new, kinds, misses = _corner_pairs(source, target, fit, mirror, portion(progress, 0.6, 0.95))
    if len(old) < max(4, _ENOUGH_CORNERS * len(fit.target)) and placed.kind in ("cells", "blocks"):
        off = fit.target - fit.images(fit.source.at)
        near = np.abs(off) <= 3.4 * np.median(np.abs(off))  # four sigmas
        centroids = fit.source.at.conjugate() if mirror else fit.source.at
        old, new, misses = (np.append(a, b[near]) for a, b in ((old, centroids), (new, fit.target), (misses, off)))
        kinds = np.append(kinds, np.full(near.sum(), KINDS.index(CENTROID)))
    if len(old) < 4:
        raise refusal("placed_without_pairs")
    sigmas = np.full(len(old), np.sqrt(np.mean(np.abs(misses) ** 2) / 2))
    for kind in np.flatnonzero(np.bincount(kinds) >= 10):
        sigmas[kinds == kind] = np.sqrt(np.mean(np.abs(misses[kinds == kind]) ** 2) / 2)
    rows = spread(old, MOST_PAIRS)
    if source.sharpen is not None:
        old[rows] = source.sharpen(Places(old[rows], None, kinds[rows]))
    rows = rows[np.isfinite(old[rows])]
    names = tuple(KINDS[kind] for kind in kinds[rows])
    progress(1)
    return Match(
        as_rows(old[rows]), as_rows(new[rows]), names, sigmas[rows], mirror, placed.chance, placed.rival, len(old)
    )


def _corner_pairs(
    source: Features, target: Features, fit: LocalFit, mirror: bool, progress: Progress
) -> tuple[Plane, Plane, Indices, Plane]:
    """Their sources, targets, kinds and misses."""
    old, new = source.corners, target.corners
    if old.kinds is None or min(len(old), len(new)) < 4:
        return np.empty(0, complex), np.empty(0, complex), np.empty(0, np.intp), np.empty(0, complex)
    pairs = pair_corners(old.mirrored() if mirror else old, new, fit, progress)
    return old.at[pairs.source_rows], new.at[pairs.target_rows], old.kinds[pairs.source_rows], pairs.misses
