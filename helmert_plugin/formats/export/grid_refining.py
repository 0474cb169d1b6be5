"""Adds subgrids until PROJ's interpolation follows a transformation, forwards and backwards.

PROJ goes backwards in the finest grid at the *target's* place, for as long as that grid holds the source's place too.
So where a grid is too coarse at a place, it needs a subgrid there, and also at the place that this one is shifted to.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import refusal
from ...core.progress import Progress
from .checking import Area
from .grids import DEGREE, DIAGONALS, Grid, Shifts

MOST_NODES = 3_000_000
_TILE = 32  # cells along the side of the part of a grid that one subgrid refines, with cells of half the size
_MARGIN = 0.05  # of the control points' extent
_SAFETY = 0.7  # of the tolerance, at the places by which a grid is refined: its worst lies between them
_FINEST_STEP = DEGREE / 2**22  # under 3 cm
# The places at which the written file is checked, for each grid: its worst of each tile, and random ones.
_WORST_OF_A_TILE, _INSIDE, _ON_THE_EDGE = 8, 300, 100
_LEAST_PLACES = 4000


class Refinement:
    """Places are in seconds of arc, and the tolerance is in the target's unit."""

    def __init__(self, shifts: Shifts, tolerance: float) -> None:
        self._shifts, self._tolerance = shifts, tolerance
        self._at_control = shifts.at(shifts.control)
        margin = _MARGIN * float(np.ptp(shifts.control, axis=0).max())
        if not margin > 0:
            raise refusal("no_area_to_cover")
        self._low, self._high = shifts.control.min(axis=0) - margin, shifts.control.max(axis=0) + margin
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
            self._too_coarse(grid, around[held], self._shifts.at(around[held]))

    def area(self) -> Area:
        """For the check of the written file."""
        generator, grids = np.random.default_rng(0), [grid for _, _, grid in self.root.family()]
        parts = [self._shifts.control, *self._worst_places]
        parts.append(generator.uniform(self._low, self._high, (_LEAST_PLACES, 2)))
        for grid in grids:
            on_edge = grid.corner + grid.span * _on_unit_square(generator, _ON_THE_EDGE)
            shifted_across = on_edge - grid.at(on_edge) * generator.uniform(size=(_ON_THE_EDGE, 1))
            parts += [grid.corner + grid.span * generator.uniform(size=(_INSIDE, 2)), on_edge, shifted_across]
        places = np.vstack(parts)
        places = places[self.root.holds(places)]
        return Area(places, self._shifts.stored, self.root.steps_at(places), self._in_box)

    def _in_box(self, places: Floats) -> Flags:
        return ((places >= self._low) & (places <= self._high)).all(axis=1)

    def _root(self) -> Grid:
        """It holds the control points' box and that box's image, where the way back starts, with a cell to spare.

        Its step is a power of two in degrees, so that every edge is an exact number in degrees and in seconds. PROJ
        takes a GeoTIFF's subgrid as a child only if it lies within its parent to the last bit.
        """
        low = self._low + np.minimum(np.nanmin(self._at_control, axis=0), 0)
        high = self._high + np.maximum(np.nanmax(self._at_control, axis=0), 0)
        step = DEGREE * 2.0 ** math.floor(math.log2((high - low).max() / (2 * _TILE) / DEGREE))
        first, last = np.floor(low / step) - 1, np.ceil(high / step) + 1
        return self._new_grid(first * step, step, (last - first).astype(int), None)

    def _new_grid(self, corner: Floats, step: float, cells: Floats, parent: Grid | None) -> Grid:
        columns, rows = cells + 1
        self._node_count += columns * rows
        if self._node_count > MOST_NODES:
            feasible = 2 * max(self._worst_by_step[min(self._worst_by_step)], self._tolerance)
            raise refusal("grid_too_large", tolerance=self._tolerance, most=MOST_NODES, feasible=feasible)
        grid = Grid(corner, step, np.empty((rows, columns, 2)), parent)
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
        self._too_coarse(grid, places[missed], true[missed])
        tiles = _tiles_at(grid, places) @ (1, _TILE)
        for tile in np.setdiff1d(tiles, tiles[missed]):
            rows = np.flatnonzero(tiles == tile)
            self._worst_places.append(places[rows[np.argsort(misses[rows])[-_WORST_OF_A_TILE:]]])

    def _too_coarse(self, grid: Grid, places: Floats, shifts: Floats) -> None:
        """If it is, so is each grid that it lies in, and PROJ may go backwards in any of them."""
        beside = DIAGONALS[:, None] * grid.step
        self._split(grid, np.vstack(places + beside / 4))
        images = np.vstack(places + shifts + beside / 2)
        holder: Grid | None = grid
        while holder is not None:
            self._split(holder, images)
            holder = holder.parent

    def _split(self, grid: Grid, places: Floats) -> None:
        """Give it a subgrid at each of the places that it holds."""
        if grid.step <= _FINEST_STEP:
            return
        tiles = _tiles_at(grid, places[grid.holds(places)])
        for column, row in np.argwhere(_marked(tiles)):
            first_cell = _TILE * np.array([column, row])
            corner = grid.corner + grid.step * first_cell
            if not any((child.corner == corner).all() for child in grid.children):
                cells = np.minimum(grid.cells - first_cell, _TILE)
                grid.children.append(self._new_grid(corner, grid.step / 2, 2 * cells, grid))


def _tiles_at(grid: Grid, places: Floats) -> Floats:
    """(m, 2): the column and the row of each place's tile."""
    cells = ((places - grid.corner) / grid.step).astype(int)
    return np.minimum(cells, grid.cells - 1) // _TILE


def _marked(tiles: Floats) -> Flags:
    marks = np.zeros(tiles.max(axis=0, initial=0) + 1, bool)
    marks[tuple(tiles.T)] = True
    return marks


def _on_unit_square(generator: np.random.Generator, count: int) -> Floats:
    """Random places on its four sides."""
    places = generator.uniform(size=(count, 2))
    places[np.arange(count), generator.integers(2, size=count)] = generator.integers(2, size=count)
    return places
