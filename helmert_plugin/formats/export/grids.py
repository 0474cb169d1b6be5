"""Nested grids of shifts in longitude and latitude, and a transformation as such shifts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import find_objects, label, map_coordinates

from ...core.arrays import Flags, Floats, Indices
from ...core.errors import refusal
from ...core.transformation import Transformation
from ...geodesy.crs import is_geographic
from ...geodesy.geographic import Geographic
from .checking import in_lengths, metres_per_unit

DEGREE = 3600.0  # seconds of arc
DIAGONALS = np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])
TILE = 32  # cells along the side of the part of a grid that one subgrid refines, with cells of half the size
_SAMPLE = 100  # control points that stand for all
_ALONG_A_SIDE = 50  # places of an outline. Between them it bulges by far less than a cell


@dataclass(eq=False)
class Grid:
    """Places are in seconds of arc. Rows run from the south, and columns from the west."""

    corner: Floats  # south-west
    step: float
    shifts: Floats  # (rows, columns, 2), east and north, rounded as they are stored
    children: list[Grid] = field(default_factory=list)

    @property
    def cells(self) -> Indices:
        """How many there are eastwards, and northwards."""
        return np.array(self.shifts.shape[1::-1]) - 1

    @property
    def span(self) -> Floats:
        return self.step * self.cells

    def nodes(self, division: int = 1) -> Floats:
        columns, rows = (np.arange(division * count + 1) for count in self.cells)
        return self.corner + self.step / division * np.stack(np.meshgrid(columns, rows), axis=-1)

    def between_nodes(self) -> Floats:
        """(m, 2): the middles of the cells, and of their sides."""
        places = self.nodes(2)
        between = np.ones(places.shape[:2], bool)
        between[::2, ::2] = False
        return places[between]

    def holds(self, places: Floats) -> Flags:
        (west, south), (east, north) = self.corner, self.corner + self.span
        longitudes, latitudes = places.T
        return (longitudes >= west) & (longitudes <= east) & (latitudes >= south) & (latitudes <= north)

    def at(self, places: Floats) -> Floats:
        """Its own bilinear shifts at (m, 2) places, whatever subgrids it has."""
        cells = ((places - self.corner) / self.step)[:, ::-1].T
        return np.column_stack(
            [map_coordinates(self.shifts[..., axis], cells, order=1, mode="nearest") for axis in range(2)]
        )

    def finest_at(self, places: Floats) -> Iterator[tuple[Grid, Indices]]:
        """Each grid with the rows of the places where it is the finest."""
        rows = np.flatnonzero(self.holds(places))
        for child in self.children:
            inside = child.holds(places[rows])
            if inside.any():
                held, rows = rows[inside], rows[~inside]
                yield from ((grid, held[own]) for grid, own in child.finest_at(places[held]))
        if len(rows):
            yield self, rows

    def steps_at(self, places: Floats) -> Floats:
        """(m,): that of the finest grid at each place; 0 outside."""
        steps = np.zeros(len(places))
        for grid, rows in self.finest_at(places):
            steps[rows] = grid.step
        return steps

    def tiles_at(self, places: Floats) -> Indices:
        """(m, 2): the column and the row of each place's tile."""
        cells = ((places - self.corner) / self.step).astype(int)
        return np.minimum(cells, self.cells - 1) // TILE

    def mosaic(self) -> Iterator[Grid]:
        """The finest grid at each place, as pieces that cover this one and do not overlap.

        Files hold these, because PROJ misreads nested grids in two ways. It takes a place just beyond a subgrid's edge
        as inside that, but not inside its finer children. And it goes backwards in the grid at the target's place,
        however coarse, for as long as that grid holds the source's place too.
        """
        if not self.children:
            yield self
            return
        refined = np.zeros(-(-self.cells // TILE), bool)
        for child in self.children:
            refined[tuple(self.tiles_at(child.corner))] = True
            yield from child.mosaic()
        for row, along_row in enumerate(refined.T):
            for (run,) in find_objects(label(~along_row)[0]):
                nodes = self.shifts[TILE * row : TILE * (row + 1) + 1, TILE * run.start : TILE * run.stop + 1]
                yield Grid(self.corner + self.step * TILE * np.array([run.start, row]), self.step, nodes)


def seamless(root: Grid) -> Grid:
    """A copy in which a subgrid's edge has the values of a coarser grid beside it.

    A step there would tear lines, and leave places with no way back: PROJ would go from grid to grid, and give up.
    """

    def copied(grid: Grid, parent: Grid | None) -> Grid:
        copy = Grid(grid.corner, grid.step, grid.shifts.copy())
        if parent is not None:
            on_edge = np.ones(grid.shifts.shape[:2], bool)
            on_edge[1:-1, 1:-1] = False
            nodes = grid.nodes()[on_edge]
            steps_around = root.steps_at(np.vstack(nodes + DIAGONALS[:, None] * grid.step / 4))
            by_coarser = (steps_around.reshape(len(DIAGONALS), -1) > grid.step).any(axis=0)
            copy.shifts[on_edge] = np.where(by_coarser[:, None], parent.at(nodes), grid.shifts[on_edge])
        copy.children = [copied(child, copy) for child in grid.children]
        return copy

    return copied(root, None)


class Shifts:
    """A transformation between the geographic frames of its two CRSs. Places and shifts are in seconds of arc."""

    def __init__(self, transformation: Transformation) -> None:
        if transformation.dimension == 3:
            raise refusal("no_3d_grid")
        self.source, self.target = (
            Geographic(transformation.source_crs, "source"),
            Geographic(transformation.target_crs, "target"),
        )
        self.transformation = transformation.continuous()
        self._metres = metres_per_unit(transformation)
        if len(transformation.control_source) < 2:
            raise refusal("no_area_to_cover")
        self.control = self.source.degrees(transformation.control_source) * DEGREE
        if np.ptp(self.control[:, 0]) > 180 * DEGREE:  # across the date line
            self.control[:, 0] %= 360 * DEGREE
        sample = self.control[:: math.ceil(len(self.control) / _SAMPLE)]
        shifts = self.at(sample)
        if not np.abs(shifts).max() < DEGREE:
            raise refusal("no_datum_shift")
        self._length_of_a_second = self._longest_second(sample + shifts)

    def stored(self, places: Floats) -> Floats:
        """(m, 2) coordinates in the source's CRS."""
        return self.source.stored(places.reshape(-1, 2) / DEGREE)

    def outline(self, margin: float) -> Floats:
        """(m, 2) places around the control points' box in the source's CRS, widened by a share of its longer side.

        A projection's box is turned and bent against the meridians, so its corners leave the box in degrees.
        """
        is_projected = not is_geographic(self.transformation.source_crs)
        points = self.transformation.control_source if is_projected else self.control
        width = margin * np.ptp(points, axis=0).max()
        (west, south), (east, north) = points.min(axis=0) - width, points.max(axis=0) + width
        corners = np.array([[west, south], [east, south], [east, north], [west, north]])
        places = np.vstack(np.linspace(corners, np.roll(corners, 1, axis=0), _ALONG_A_SIDE))
        if is_projected:
            places = self.source.degrees(places) * DEGREE
            turns = np.round((places[:, 0] - self.control[:, 0].mean()) / (360 * DEGREE))  # across the date line
            places[:, 0] -= 360 * DEGREE * turns
        return places[np.isfinite(places).all(axis=1)]

    def at(self, places: Floats) -> Floats:
        images = self.target.degrees(self.transformation.apply(self.stored(places), strict=False))
        shifts = images - places.reshape(-1, 2) / DEGREE
        shifts[:, 0] -= 360 * np.round(shifts[:, 0] / 360)
        return DEGREE * shifts.reshape(places.shape)

    def sigmas(self, places: Floats) -> Floats | None:
        """In metres, along either axis."""
        if self.transformation.error_map is None:
            return None
        errors = self.transformation.errors_at(self.stored(places))
        return errors.reshape(places.shape[:-1]) * self._metres / math.sqrt(2)

    def lengths(self, places: Floats, differences: Floats) -> Floats:
        """Of (m, 2) differences of shifts, in the target's unit."""
        east, north = differences.T
        return np.hypot(east * np.cos(np.radians(places[:, 1] / DEGREE)), north) * self._length_of_a_second

    def _longest_second(self, images: Floats) -> float:
        """Along a meridian, in the target's unit. A projection may have any scale: Mercator's is 2 at Oslo."""
        here, north = (
            in_lengths(self.transformation.target_frame, self.target.stored(places / DEGREE))
            for places in (images, images + np.array([0, 1]))
        )
        return float(np.nanmax(np.linalg.norm(north - here, axis=1)))
