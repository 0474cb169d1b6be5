"""Grids of shifts in longitude and latitude, whose bilinear interpolation follows a transformation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import map_coordinates

from ...core.arrays import Flags, Floats
from ...core.errors import refusal
from ...core.progress import Progress, portion
from ...core.transformation import Transformation
from ...geodesy.crs import length_unit
from ...geodesy.geographic import Geographic

MOST_NODES = 3_000_000
_TILE = 32  # cells along the side of the part of a grid that one subgrid refines, with cells of half the size
_MARGIN = 0.05  # of the control points' extent
_SAFETIES = (0.7, 0.35)  # of the tolerance, at the points by which a grid is refined; the second if the check fails
_CHECKS = 400  # in each tile
_METRES_A_SECOND = 30.92  # of arc, on a meridian
_LARGEST_SHIFT = 3600.0  # seconds


@dataclass(eq=False)
class Grid:
    """Places are in seconds of arc. Rows run from the south, and columns from the west."""

    corner: Floats  # south-west
    step: float
    shifts: Floats  # (rows, columns, 2), east and north, rounded as they are stored
    children: list[Grid] = field(default_factory=list)

    @property
    def span(self) -> Floats:
        return self.step * (np.array(self.shifts.shape[1::-1]) - 1.0)

    def nodes(self, division: int = 1) -> Floats:
        rows, columns = (np.arange(division * (count - 1) + 1) for count in self.shifts.shape[:2])
        return self.corner + self.step / division * np.stack(np.meshgrid(columns, rows), axis=-1)

    def holds(self, places: Floats) -> Flags:
        return ((places >= self.corner) & (places <= self.corner + self.span)).all(axis=1)

    def at(self, places: Floats) -> Floats:
        """As PROJ reads it: from the finest grid that holds each of (m, 2) places."""
        cells = ((places - self.corner) / self.step)[:, ::-1].T
        shifts = np.column_stack(
            [map_coordinates(self.shifts[..., axis], cells, order=1, mode="nearest") for axis in range(2)]
        )
        for child in self.children:
            inside = child.holds(places)
            shifts[inside] = child.at(places[inside])
        return shifts

    def family(self, name: str = "0", parent: str = "") -> Iterator[tuple[str, str, Grid]]:
        """Each grid with its name and its parent's, parents first."""
        waiting, count = [(name, parent, self)], 0
        while waiting:
            name, parent, grid = waiting.pop(0)
            yield name, parent, grid
            waiting += [(str(count + number), name, child) for number, child in enumerate(grid.children, 1)]
            count += len(grid.children)


class Shifts:
    """A transformation between the geographic frames of its two CRSs."""

    def __init__(self, transformation: Transformation) -> None:
        if transformation.dimension == 3:
            raise refusal("no_3d_grid")
        self.source, self.target = (
            Geographic(transformation.source_crs, "source"),
            Geographic(transformation.target_crs, "target"),
        )
        self._transformation = transformation.continuous()
        self.metres = 1.0 if transformation.target_frame else length_unit(transformation.target_crs)[1]
        if len(transformation.control_source) < 2:
            raise refusal("no_area_to_cover")
        self.control = self.source.degrees(transformation.control_source) * 3600
        if np.ptp(self.control[:, 0]) > 180 * 3600:  # across the date line
            self.control[:, 0] %= 360 * 3600
        if not np.abs(self.at(self.control[:100])).max() < _LARGEST_SHIFT:
            raise refusal("no_datum_shift")

    def at(self, places: Floats) -> Floats:
        degrees = places.reshape(-1, 2) / 3600
        shifts = self.target.degrees(self._transformation.apply(self.source.stored(degrees), strict=False)) - degrees
        shifts[:, 0] -= 360 * np.round(shifts[:, 0] / 360)
        return 3600 * shifts.reshape(places.shape)

    def sigmas(self, places: Floats) -> Floats | None:
        """In metres, along either axis."""
        if self._transformation.error_map is None:
            return None
        errors = self._transformation.errors_at(self.source.stored(places.reshape(-1, 2) / 3600))
        return errors.reshape(places.shape[:-1]) * self.metres / math.sqrt(2)

    def misses(self, grid: Grid, places: Floats, true: Floats) -> Floats:
        """In the target's unit."""
        east, north = (grid.at(places) - true).T
        return np.hypot(east * np.cos(np.radians(places[:, 1] / 3600)), north) * _METRES_A_SECOND / self.metres


def grid_of(shifts: Shifts, tolerance: float, progress: Progress) -> tuple[Grid, float, int]:
    """With the largest difference at points that had no part in the refinement, and their number."""
    if not 0 < tolerance < math.inf:
        raise refusal("bad_tolerance")
    for safety in _SAFETIES:
        root, generator = (
            _refined(shifts, safety * tolerance, tolerance, portion(progress, 0, 0.9)),
            np.random.default_rng(0),
        )
        places = np.vstack(
            [
                grid.corner + grid.span * generator.uniform(size=(_CHECKS * grid.shifts.size // (2 * _TILE**2), 2))
                for _, _, grid in root.family()
            ]
        )
        error = float(shifts.misses(root, places, shifts.at(places)).max())
        if error <= tolerance:
            return root, error, len(places)
    raise refusal("grid_too_large", tolerance=tolerance, most=MOST_NODES, feasible=2 * error)


def _root(shifts: Shifts) -> Grid:
    """Its step is a power of two, so that every subgrid's edges are exact numbers."""
    margin = _MARGIN * float(np.ptp(shifts.control, axis=0).max())
    if not margin > 0:
        raise refusal("no_area_to_cover")
    low, high = shifts.control.min(axis=0) - margin, shifts.control.max(axis=0) + margin
    step = 2.0 ** math.floor(math.log2((high - low).max() / (2 * _TILE)))
    corner = np.floor(low / step) * step
    columns, rows = np.ceil((high - corner) / step).astype(int) + 1
    root = Grid(corner, step, np.empty((rows, columns, 2)))
    root.shifts = _as_stored(shifts.at(root.nodes()))
    return root


def _refined(shifts: Shifts, aim: float, tolerance: float, progress: Progress) -> Grid:
    """Level by level. A grid is judged half way between its nodes, and at the control points, where it bends most."""
    root, at_control = _root(shifts), shifts.at(shifts.control)
    level, count = [(root, np.arange(len(at_control)))], root.shifts.size // 2
    while level:
        finer, worst = [], 0.0
        for grid, control in level:
            progress(min(1.0, count / MOST_NODES) ** 0.3)
            places = grid.nodes(2)
            true = shifts.at(places)
            if not np.isfinite(true).all():
                raise refusal("grid_beyond_crs")
            misses = shifts.misses(grid, places.reshape(-1, 2), true.reshape(-1, 2)).reshape(places.shape[:2])
            at_points = shifts.misses(grid, shifts.control[control], at_control[control])
            worst = max(worst, float(misses.max()), float(at_points.max(initial=0)))
            children = []
            for row, column in np.ndindex(*(-(-(side - 1) // _TILE) for side in grid.shifts.shape[:2])):
                tile = np.s_[
                    2 * _TILE * row : 2 * _TILE * (row + 1) + 1, 2 * _TILE * column : 2 * _TILE * (column + 1) + 1
                ]
                child = Grid(places[tile][0, 0], grid.step / 2, _as_stored(true[tile]))
                inside = child.holds(shifts.control[control])
                if max(misses[tile].max(), at_points[inside].max(initial=0)) > aim:
                    children.append(child)
                    finer.append((child, control[inside]))
                    count += child.shifts.size // 2
            grid.children = children
            if count > MOST_NODES:
                raise refusal(
                    "grid_too_large", tolerance=tolerance, most=MOST_NODES, feasible=max(2 * worst, 2 * tolerance)
                )
        level = finer
    return root


def _as_stored(shifts: Floats) -> Floats:
    return shifts.astype(np.float32).astype(float)
