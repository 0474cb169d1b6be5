"""Points that fail their test where no other point can contradict them: the fit may be what is wrong there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from ..arrays import Flags, Floats, Indices
from .gaps import places_between

# In units of the usual spacing: how far a point must lie from every sound point, or else beyond their hull.
_APART, _BEYOND = 2.5, 0.5
_FEWEST_SOUND = 3
_RIM = 3  # outposts. One or two may well be blunders that lie at the edge by chance
_MOST_FOR_SPACING = 1000
_NEAREST = 4  # outposts that have a say at a place


@dataclass(frozen=True, eq=False)
class Outposts:
    rows: Indices
    positions: Floats  # (m, d) in the source
    misses: Floats  # (m,) how far the other points put each from its target
    sound: Floats  # (n, d) the fitted points that pass

    @classmethod
    def among(cls, source: Floats, misses: Floats, failing: Flags, sound: Flags) -> Outposts:
        rows = np.flatnonzero(failing & np.isfinite(misses) & (sound.sum() >= _FEWEST_SOUND))
        if len(rows):
            rows = rows[_lie_alone(source[rows], source[sound])]
        rows = rows[np.argsort(-misses[rows], kind="stable")]
        return cls(rows, source[rows], misses[rows], source[sound])

    def rim(self, failing: Flags) -> Indices:
        """Those among these points, the worst first, if they are most of them. Blunders would lie anywhere."""
        rows = self.rows[failing[self.rows]]
        return rows if len(rows) >= _RIM and 2 * len(rows) > failing.sum() else rows[:0]

    def errors_at(self, places: Floats) -> Floats:
        """(k,): if they are right. It is an outpost's miss at its own place, and fades to 0 at the sound points."""
        errors, known = np.zeros(len(places)), np.isfinite(places).all(axis=1)
        if len(self.rows) and known.any():
            to_sound = cKDTree(self.sound, balanced_tree=False).query(places[known], [1])[0]
            ranks = list(range(1, min(_NEAREST, len(self.rows)) + 1))
            to_outposts, nearest = cKDTree(self.positions).query(places[known], ranks)
            shares = (to_sound / np.hypot(to_sound, to_outposts)) ** 2
            errors[known] = (shares * self.misses[nearest]).max(axis=1)
        return errors


def _lie_alone(points: Floats, sound: Floats) -> Flags:
    tree = cKDTree(sound, balanced_tree=False)
    neighbours = tree.query(sound[:: 1 + len(sound) // _MOST_FOR_SPACING], [2])[0]
    spacing = max(np.median(neighbours), np.median(places_between(sound)[1]))  # clusters have gaps between them
    apart = tree.query(points)[0] > _APART * spacing
    try:
        edges = ConvexHull(sound[:, :2]).equations
    except RuntimeError:  # on a line
        return apart
    return apart | ((points[:, :2] @ edges[:, :2].T + edges[:, 2]).max(axis=1) > _BEYOND * spacing)
