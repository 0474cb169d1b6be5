"""The pairs of a source that has been placed: corners, and where those are lacking, centroids or points on lines."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices, Plane
from ..progress import Progress
from .corner_pairs import CornerPairs, pair_corners, pair_surviving_corners, spread
from .features import CENTROID, KINDS, LINE, Features, Places
from .line_pairs import pair_lines
from .line_search import Position
from .overlay import Overlay
from .placement import Placed

MOST_PAIRS = 600
_FEWEST_CORNERS, _FEWEST_ON_LINES = 4, 20
_FEWEST_FOR_SIGMA = 10  # pairs of one kind
_ENOUGH_CORNERS = 0.25  # of the paired landmarks; with fewer, centroids help out
_FOUR_SIGMAS = 3.4  # times the median length of errors in the plane
_BESIDE_A_CORNER = 1 / 30  # of the sheet's radius: so near, a line says no more than the corner does


@dataclass(frozen=True, eq=False)
class Pairs:
    source: Plane
    target: Plane
    kinds: Indices  # into KINDS
    misses: Floats  # of their prediction, for one coordinate
    directions: Plane  # of the line that a pair lies on; else NaN

    @classmethod
    def of_points(cls, source: Plane, target: Plane, kinds: Indices | int, misses: Plane) -> Pairs:
        nowhere = np.full(len(source), np.nan, complex)
        return cls(source, target, np.broadcast_to(kinds, len(source)), np.abs(misses) / np.sqrt(2), nowhere)

    def joined(self, other: Pairs) -> Pairs:
        names = ("source", "target", "kinds", "misses", "directions")
        return replace(self, **{name: np.append(getattr(self, name), getattr(other, name)) for name in names})

    def sigmas(self) -> Floats:
        sigmas = np.full(len(self.kinds), np.sqrt(np.mean(self.misses**2)))
        for kind in np.flatnonzero(np.bincount(self.kinds) >= _FEWEST_FOR_SIGMA):
            sigmas[self.kinds == kind] = np.sqrt(np.mean(self.misses[self.kinds == kind] ** 2))
        return sigmas

    def evenly_spread(self) -> Indices:
        return spread(self.source, MOST_PAIRS)


def pairs_by_landmarks(source: Features, target: Features, placed: Placed, progress: Progress) -> Pairs | None:
    """None where there are too few."""
    fit, mirror = placed.best.fit, placed.best.mirror
    corners = None
    if min(len(source.corners), len(target.corners)) >= _FEWEST_CORNERS:
        corners = pair_corners(source.corners.mirrored() if mirror else source.corners, target.corners, fit, progress)
    pairs = _of_corners(source.corners, target.corners, corners)
    too_few = len(pairs.source) < max(_FEWEST_CORNERS, _ENOUGH_CORNERS * len(fit.target))
    if too_few and placed.kind in ("cells", "blocks"):
        off = fit.target - fit.images(fit.source.at)
        near = np.abs(off) <= _FOUR_SIGMAS * np.median(np.abs(off))
        centroids = fit.source.at.conjugate() if mirror else fit.source.at
        pairs = pairs.joined(Pairs.of_points(centroids[near], fit.target[near], KINDS.index(CENTROID), off[near]))
    return pairs if len(pairs.source) >= _FEWEST_CORNERS else None


def pairs_by_lines(source: Features, target: Features, overlay: Overlay, placed: Position) -> Pairs | None:
    """The corners that survive, and between them points on the lines that agree. None where there are too few."""
    factor, shift, mirror = placed.factor, placed.shift, placed.mirror
    old = source.corners.mirrored() if mirror else source.corners
    corners = None
    if min(len(old), len(target.corners)) >= _FEWEST_CORNERS:
        images = overlay.bending.images(factor * old.at + shift)
        corners = pair_surviving_corners(old, target.corners, images, factor, overlay.sigma)
        kept = ~overlay.has_changed(factor * old.at[corners.source_rows] + shift)
        corners = CornerPairs(corners.source_rows[kept], corners.target_rows[kept], corners.misses[kept])
    pairs = _of_corners(source.corners, target.corners, corners)

    stretches = pair_lines(overlay)
    apart = np.ones(len(stretches.source), dtype=bool)
    if len(pairs.target) and len(apart):
        apart = Places(pairs.target).nearest(stretches.target, 1)[0][:, 0] > _BESIDE_A_CORNER * overlay.bending.radius
    on_source = (stretches.source[apart] - shift) / factor
    on_lines = Pairs(
        on_source.conjugate() if mirror else on_source,
        stretches.target[apart],
        np.full(apart.sum(), KINDS.index(LINE)),
        np.abs(stretches.misses[apart]),
        stretches.directions[apart],
    )
    pairs = pairs.joined(on_lines)
    return pairs if len(pairs.source) >= _FEWEST_ON_LINES else None


def _of_corners(source: Places, target: Places, paired: CornerPairs | None) -> Pairs:
    if paired is None or source.kinds is None:
        return Pairs.of_points(source.at[:0], target.at[:0], 0, source.at[:0])
    rows = paired.source_rows
    return Pairs.of_points(source.at[rows], target.at[paired.target_rows], source.kinds[rows], paired.misses)
