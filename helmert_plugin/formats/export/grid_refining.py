"""Adds subgrids until bilinear interpolation follows a transformation, and says where to check the result."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...core.arrays import Flags, Floats, Indices
from ...core.errors import refusal
from ...core.progress import Progress
from .checking import Area
from .grids import DEGREE, DIAGONALS, TILE, Grid, Shifts

MOST_NODES = 3_000_000
_MARGIN = 0.05  # of the control points' extent
_SAFETY = 0.7  # of the tolerance, at the places by which a grid is refined: its worst lies between them
_FINEST_STEP = DEGREE / 2**22  # under 3 cm
# The places at which the written file is checked, for each grid: its worst of each tile, and random ones.
_WORST_OF_A_TILE, _INSIDE, _ON_THE_EDGE = 8, 300, 100
_LEAST_PLACES = 4000
_EDGE_REACH = 2e-5  # of a cell: PROJ takes a place this far beyond a grid as inside it


class Refinement:
    """Places are in seconds of arc, and the tolerance is in the target's unit."""

    def __init__(self, shifts: Shifts, tolerance: float) -> None:
        self._shifts, self._tolerance = shifts, tolerance
        self._at_control = shifts.at(shifts.control)
        margin = _MARGIN * float(np.ptp(shifts.control, axis=0).max())
        if not margin > 0:
            raise refusal("no_area_to_cover")
        self._outline = shifts.outline(_MARGIN)
        covered = np.vstack([shifts.control - margin, shifts.control + margin, self._outline])
        self._low, self._high = covered.min(axis=0), covered.max(axis=0)
        self._waiting: deque[Grid] = deque()
        self._worst_places: list[Floats] = []
        self._worst_by_step: dict[float, float] = {}
        self._node_count = 0
        self.root = self._root()

    def run(self, progress: Progress) -> None:
        while self._waiting:
            progress(min(1.0, self._node_count / MOST_NODES) ** 0.3)
            self._judge(self._waiting.popleft())

    def refine_at(self, places: Floats) -> None:
        """One level more around (m, 2) places where the file missed: an edge is only as good as its far side."""
        around = np.vstack(places + DIAGONALS[:, None] * self.root.steps_at(places)[:, None] / 2)
        for grid, held in list(self.root.finest_at(around)):
            self._split(grid, around[held])

    def area(self) -> Area:
        """For the check of the written file."""
        generator = np.random.default_rng(0)
        parts = [self._shifts.control, *self._worst_places]
        parts.append(generator.uniform(self._low, self._high, (_LEAST_PLACES, 2)))
        for grid in self.root.mosaic():
            inside = grid.corner + grid.span * generator.uniform(size=(_INSIDE, 2))
            on_edge = grid.corner + grid.span * _on_unit_square(generator, _ON_THE_EDGE)
            by_edge = on_edge + grid.step * generator.uniform(-_EDGE_REACH, _EDGE_REACH, on_edge.shape)
            shifted_across = on_edge - grid.at(on_edge) * generator.uniform(size=(_ON_THE_EDGE, 1))
            parts += [inside, by_edge, shifted_across]
        places = np.vstack(parts)
        places = places[self.root.holds(places)]
        return Area(places, self._stored_within_root, self.root.steps_at(places), self._in_box)

    def _stored_within_root(self, places: Floats) -> Floats:
        return self._shifts.stored(np.clip(places, self.root.corner, self.root.corner + self.root.span))

    def _in_box(self, places: Floats) -> Flags:
        return ((places >= self._low) & (places <= self._high)).all(axis=1)

    def _root(self) -> Grid:
        """It holds the control points' box and that box's image, where the way back starts, with a cell to spare.

        Its step is a power of two in degrees, so that every edge is an exact number in degrees and in seconds. PROJ
        takes a GeoTIFF's subgrid as a child only if it lies within its parent to the last bit.
        """
        shifts = np.vstack([self._at_control, self._shifts.at(self._outline)])
        low = self._low + np.minimum(np.nanmin(shifts, axis=0), 0)
        high = self._high + np.maximum(np.nanmax(shifts, axis=0), 0)
        step = DEGREE * 2.0 ** math.floor(math.log2((high - low).max() / (2 * TILE) / DEGREE))
        first, last = np.floor(low / step) - 1, np.ceil(high / step) + 1
        return self._new_grid(first * step, step, (last - first).astype(int))

    def _new_grid(self, corner: Floats, step: float, cells: Indices) -> Grid:
        columns, rows = cells + 1
        self._node_count += columns * rows
        if self._node_count > MOST_NODES:
            feasible = 2 * max(self._worst_by_step[min(self._worst_by_step)], self._tolerance)
            raise refusal("grid_too_large", tolerance=self._tolerance, most=MOST_NODES, feasible=feasible)
        grid = Grid(corner, step, np.empty((rows, columns, 2)))
        grid.shifts = self._defined_at(grid.nodes()).astype(np.float32).astype(float)
        self._waiting.append(grid)
        return grid

    def _defined_at(self, places: Floats) -> Floats:
        shifts = self._shifts.at(places)
        if not np.isfinite(shifts).all():
            raise refusal("grid_beyond_crs")
        return shifts

    def _judge(self, grid: Grid) -> None:
        """Half way between its nodes, and at the control points, where the transformation bends most."""
        between, control = grid.between_nodes(), grid.holds(self._shifts.control)
        places = np.vstack([between, self._shifts.control[control]])
        true = np.vstack([self._defined_at(between), self._at_control[control]])
        misses = self._shifts.lengths(places, grid.at(places) - true)
        self._worst_by_step[grid.step] = max(self._worst_by_step.get(grid.step, 0.0), float(misses.max()))
        missed = misses > _SAFETY * self._tolerance
        self._split(grid, np.vstack(places[missed] + DIAGONALS[:, None] * grid.step / 4))
        tiles = grid.tiles_at(places) @ (1, TILE)
        for tile in np.setdiff1d(tiles, tiles[missed]):
            rows = np.flatnonzero(tiles == tile)
            self._worst_places.append(places[rows[np.argsort(misses[rows])[-_WORST_OF_A_TILE:]]])

    def _split(self, grid: Grid, places: Floats) -> None:
        """Give it a subgrid at each of the places that it holds."""
        if grid.step <= _FINEST_STEP:
            return
        for tile in np.unique(grid.tiles_at(places[grid.holds(places)]) @ (1, TILE)):
            first_cell = TILE * np.array([tile % TILE, tile // TILE])
            corner = grid.corner + grid.step * first_cell
            if not any((child.corner == corner).all() for child in grid.children):
                cells = np.minimum(grid.cells - first_cell, TILE)
                grid.children.append(self._new_grid(corner, grid.step / 2, 2 * cells))


def _on_unit_square(generator: np.random.Generator, count: int) -> Floats:
    """Random places on its four sides."""
    places = generator.uniform(size=(count, 2))
    places[np.arange(count), generator.integers(2, size=count)] = generator.integers(2, size=count)
    return places
