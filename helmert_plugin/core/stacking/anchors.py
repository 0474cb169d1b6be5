"""Under stacking, a vertex that lies on a control point is that point, and gets its adjusted coordinates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..models.base import centroid_and_radius


class PointFinder:
    """Finds the vertices that equal one of some points, but for the rounding of a trip through text or a file."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._centre, radius = centroid_and_radius(points)
        # Half a micrometre, or less for a frame so small that its unit can hardly be the metre.
        self._tolerance = min(5e-7, 1e-8 * radius) + 4 * np.finfo(float).eps * np.abs(points).max()
        keys = self._keys(points)
        self._order = np.argsort(keys, kind="stable")
        self._sorted_keys = np.append(keys[self._order], np.inf)

    def _keys(self, points: Floats) -> Floats:
        return blocks.slanted(points - self._centre)

    def find(self, vertices: Floats) -> tuple[Indices, Indices]:
        """The rows of the vertices that lie on a point, and the rows of those points."""
        keys, reach = self._keys(vertices), 2 * self._tolerance
        slots = np.minimum(np.searchsorted(self._sorted_keys, keys - reach), len(self._points))
        rows = np.arange(len(vertices))
        found = np.full(len(vertices), -1)
        while len(rows):
            near = self._sorted_keys[slots] - keys[rows] <= reach
            rows, slots = rows[near], slots[near]
            hit = blocks.lengths(vertices[rows] - self._points[self._order[slots]]) <= self._tolerance
            found[rows[hit]] = self._order[slots[hit]]
            rows, slots = rows[~hit], slots[~hit] + 1
        rows = np.flatnonzero(found >= 0)
        return rows, found[rows]


@dataclass(frozen=True, eq=False)
class Anchors:
    """Observed source positions and their adjusted targets, in the fit's coordinates."""

    source: Floats
    target: Floats

    @cached_property
    def in_source(self) -> PointFinder:
        return PointFinder(self.source)

    @cached_property
    def in_target(self) -> PointFinder:
        return PointFinder(self.target)
