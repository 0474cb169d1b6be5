"""Finds the places where moved vertices would spoil a polygon: its edges meet, or a ring is flattened."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Flags, Floats, Indices, Plane, ranges
from ..points.outlines import Outlines, as_rows
from .network import Drawn, Network

_LEAST_AREA = 0.1  # of what a ring had: less, and it is on its way to a line, or turned over
_MOST_PAIRS = 1_000_000  # of edges that are compared at a time


class Rings:
    """The rings of a drawing. `as_drawn` are its nodes in the source, at the target's scale and handedness."""

    def __init__(self, drawn: Drawn, network: Network, as_drawn: Plane) -> None:
        self.as_drawn = as_drawn
        runs = np.flatnonzero(drawn.outlines.is_ring & ~drawn.arcs)
        self._features, self._counts = drawn.features[runs], drawn.outlines.counts[runs]
        self._firsts, self._node_of = drawn.outlines.firsts[runs], network.node_of

    def spoilt(self, places: Plane, moved: Flags) -> list[Indices]:
        """The nodes of each fault that the drawing did not have, in the features with a `moved` node."""
        nodes = self._node_of[ranges(self._firsts, self._counts)]
        rings = np.flatnonzero(np.isin(self._features, self._features.repeat(self._counts)[moved[nodes]]))
        if not len(rings):
            return []
        counts = self._counts[rings]
        nodes = self._node_of[ranges(self._firsts[rings], counts)]
        before, after = (Outlines(as_rows(points[nodes]), counts) for points in (self.as_drawn, places))
        had, has = before.areas_and_centroids()[0], after.areas_and_centroids()[0]
        flattened = np.flatnonzero(has * np.sign(had) < _LEAST_AREA * np.abs(had))
        faults = [np.unique(nodes[after.firsts[ring] : after.lasts[ring]]) for ring in flattened]

        edges = np.column_stack([nodes[after.edge_starts], nodes[after.edge_starts + 1]])
        for pairs in _near_pairs(places, edges, self._features[rings].repeat(counts - 1)):
            faults += list(pairs[_contact(places[pairs]) > _contact(self.as_drawn[pairs])])
        return faults


def _near_pairs(places: Plane, edges: Indices, features: Indices) -> Iterator[Indices]:
    """(k, 4) nodes of two edges of one feature that share none, and whose ranges of x and y overlap."""
    x, y = places.real[edges], places.imag[edges]
    # Features are laid side by side, so that one sweep along x serves for all.
    lanes = features * (np.ptp(x) + 1) - x.min()
    order = np.argsort(x.min(axis=1) + lanes)
    left, right = (x.min(axis=1) + lanes)[order], (x.max(axis=1) + lanes)[order]
    edges, bottom, top = edges[order], y.min(axis=1)[order], y.max(axis=1)[order]
    counts = np.searchsorted(left, right, side="right") - np.arange(1, len(edges) + 1)
    batches = np.cumsum(counts) // _MOST_PAIRS
    for rows in np.split(np.arange(len(edges)), np.flatnonzero(np.diff(batches)) + 1):
        first, second = rows.repeat(counts[rows]), ranges(rows + 1, counts[rows])
        near = (bottom[first] <= top[second]) & (bottom[second] <= top[first])
        one, other = edges[first[near]], edges[second[near]]
        yield np.hstack([one, other])[((one != other) & (one != other[:, ::-1])).all(axis=1)]


def _contact(ends: Plane) -> Indices:
    """For (k, 4) ends of two edges: 0 if they are apart, 1 if they touch, and 2 if they cross."""
    a, b, c, d = ends.T
    sides = np.maximum(_side(a, b, c) * _side(a, b, d), _side(c, d, a) * _side(c, d, b))
    touch = _lies_on(a, b, c) | _lies_on(a, b, d) | _lies_on(c, d, a) | _lies_on(c, d, b)
    return np.where(sides < 0, 2, touch)


def _side(start: Plane, end: Plane, point: Plane) -> Floats:
    return np.sign(((end - start).conjugate() * (point - start)).imag)


def _lies_on(start: Plane, end: Plane, point: Plane) -> Flags:
    return (_side(start, end, point) == 0) & (((start - point).conjugate() * (end - point)).real <= 0)
