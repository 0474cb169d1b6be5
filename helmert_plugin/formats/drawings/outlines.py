"""How far two outlines are apart, where a curve may be cut into other chords in each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Indices

EXACT = 1e-3  # in the output's units
ARC_STEP = 2  # degrees: the most that GDAL is to turn from one chord of an arc to the next
_SHARPEST_CURVE = math.radians(30)  # the tip of a flat ellipse turns more than a step. Beyond this it is a corner
_MOST_MEASURED = 24  # places on an outline, since each is measured against every edge of the other


class Outline(NamedTuple):
    points: Floats  # (n, 3): the vertices of all its runs
    ends: Indices  # for each run, one past its last vertex

    @classmethod
    def of(cls, runs: list[Floats]) -> Outline:
        return cls(np.vstack(runs), np.cumsum([len(run) for run in runs]))

    def edges(self) -> tuple[Floats, Floats]:
        """(n, 3) each: from every vertex to the one before and to the next, around a ring. Zero where a line ends."""
        rows = np.arange(len(self.points))
        firsts, lasts = np.append(0, self.ends[:-1]), self.ends - 1
        previous, following = rows - 1, rows + 1
        closed = (np.abs(self.points[firsts] - self.points[lasts]).max(axis=1) < EXACT) & (lasts > firsts)
        previous[firsts] = np.where(closed, lasts - 1, firsts)
        following[lasts] = np.where(closed, firsts + 1, lasts)
        return self.points[previous] - self.points, self.points[following] - self.points


def gap_between(first: Outline, second: Outline) -> float:
    """The distance of the place that is farthest from the other outline. 0 if chords can explain it."""
    if not (np.isfinite(first.points).all() and np.isfinite(second.points).all()):
        return 0.0 if np.isfinite(second.points).all() else math.inf
    if first.points.shape == second.points.shape and np.abs(first.points - second.points).max() <= EXACT:
        return 0.0
    return max(_farthest(first, second), _farthest(second, first))


def _farthest(outline: Outline, other: Outline) -> float:
    places, allowed = _places_on(outline)
    along = other.edges()[1]
    apart = np.flatnonzero(cKDTree(np.vstack([other.points, other.points + along / 2])).query(places)[0] > EXACT)
    if not len(apart):
        return 0.0
    rows = apart[:: math.ceil(len(apart) / _MOST_MEASURED)]
    squares = np.maximum((along**2).sum(axis=1), np.finfo(float).tiny)
    offsets = places[rows, None] - other.points
    shares = np.clip((offsets * along).sum(axis=2) / squares, 0, 1)
    distances = np.linalg.norm(offsets - shares[..., None] * along, axis=2).min(axis=1)
    return float(distances[distances > EXACT + allowed[rows]].max(initial=0))


def _places_on(outline: Outline) -> tuple[Floats, Floats]:
    """Its vertices and, to show a missing edge, the middles of its edges; and how far chords may put each off."""
    backward, forward = outline.edges()
    sags = _sag(backward, forward)
    as_chord = np.linalg.norm(forward, axis=1) * math.radians(ARC_STEP) / 4
    at_middles = np.max([as_chord, sags, np.roll(sags, -1)], axis=0)
    return np.vstack([outline.points, outline.points + forward / 2]), np.concatenate([sags, at_middles])


def _sag(backward: Floats, forward: Floats) -> Floats:
    """How far a vertex of a curve may be from a chord that skips it: half its edge times its turn. 0 at a corner."""
    lengths = np.linalg.norm([backward, forward], axis=2)
    turns = np.arctan2(np.linalg.norm(np.cross(backward, forward), axis=1), -(backward * forward).sum(axis=1))
    return np.where(turns < _SHARPEST_CURVE, lengths.min(axis=0) * turns / 2, 0)
