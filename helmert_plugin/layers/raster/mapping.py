"""Where a raster's pixels go: the output grid, and the input position of every output pixel."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from .grid import PixelGrid, refuse_oversize

_SURVEY_CELLS = 128
_OUTLINE_STEP = 4
_COARSEST_STEP = 64
# In pixels of the input or the output, whichever are finer. The lattice that is used is twice as fine as the one
# that met this, which leaves a quarter of it where the map is smooth and a half at a kink.
_TOLERANCE = 0.08


def regeoreferenced(grid: PixelGrid, transformation: Transformation) -> PixelGrid:
    """The same pixels, placed by an affine transformation."""
    matrix = transformation.continuous().affine_matrix
    if matrix is None:
        raise refusal("lossless_needs_affine")
    (xx, xy, x), (yx, yy, y) = (matrix @ grid.matrix)[:2].tolist()
    return PixelGrid(grid.width, grid.height, (x, xx, xy, y, yx, yy), transformation.target_crs)


class PixelMapping:
    """Ties an input grid to the north-up output grid that just holds its image. Thread-safe."""

    def __init__(
        self, source: PixelGrid, transformation: Transformation, resolution: float | None, within: Floats | None = None
    ) -> None:
        """`within` are two corners of a box to which the output is cut."""
        self.source = source
        self._transformation = transformation.continuous()
        self._size = np.array([source.width, source.height], dtype=float)

        survey = _nodes(*(np.linspace(0, side, _SURVEY_CELLS + 1) for side in self._size))
        controls = source.to_pixels(transformation.control_source.reshape(-1, 2))
        controls = controls[((controls >= 0) & (controls <= self._size)).all(axis=1)]
        # Points whose place is known without the inverse. The correction is sharpest at the control points.
        self._probes = np.vstack([survey.reshape(-1, 2), _outline(source), controls])
        images = self._transformation.apply(source.to_source(self._probes), strict=False)
        if not np.isfinite(images).all():
            raise _folded(self._probes[~np.isfinite(images).all(axis=1)][0])

        native = self._native_resolution(survey, images[: survey.size // 2].reshape(survey.shape))
        pixel = native if resolution is None else np.full(2, resolution)
        self.shrinkage = math.sqrt(math.prod((pixel / native).tolist()))  # input pixels along one output pixel
        if self.shrinkage > max(1.0, self._size.max() / 2):
            raise refusal("resolution_too_coarse", resolution=resolution, native=native.min())
        corners = np.array([images.min(axis=0), images.max(axis=0)])
        corners = corners if within is None else corners.clip(within[0], within[1])
        if within is not None and not (corners[1] > corners[0]).all():
            raise refusal("footprint_elsewhere")
        self.target = _grid_around(corners, pixel, transformation.target_crs)
        self._probe_images = self.target.to_pixels(images)

    def lattice(self, left: int, top: int, width: int, height: int) -> tuple[Floats, int] | None:
        """Input positions (rows, columns, 2) of every `step`-th pixel centre of an output window, and that step.

        Bilinear interpolation in the lattice is within the tolerance wherever there is image. Cells are halved
        until it is, and the exact inverse is evaluated only in those that need it. NaN marks a pixel with no origin.
        None if the window holds no image.
        """
        step = min(_COARSEST_STEP, 2 ** (max(width, height, 2) - 1).bit_length())
        corner = np.array([left, top]) + 0.5
        counts = -(-np.array([width, height]) // step)
        values = self._origins(corner + step * _nodes(*(np.arange(count + 1) for count in counts)))
        offsets = self._probe_images - corner
        held = ((offsets >= -0.5) & (offsets <= np.array([width, height]) - 0.5)).all(axis=1)
        offsets, probes = offsets[held], self._probes[held]

        rough = np.ones(counts[::-1], dtype=bool)
        exact = np.ones(values.shape[:2], dtype=bool)
        while step > 1 and rough.any():
            at_probes, probe_cells = _interpolated(values, offsets / step)
            guesses, step = _halved(values), step // 2
            values = guesses.copy()
            fresh = _nodes_of(rough)
            known = np.zeros_like(fresh)
            known[::2, ::2] = exact
            fresh, exact = fresh & ~known, fresh | known
            values[fresh] = self._origins(corner + step * np.argwhere(fresh)[:, ::-1])

            cells = _by_cell(values)
            tolerance = _TOLERANCE * _input_pixels_per_output_pixel(cells, 2 * step)
            errors = _by_cell(np.linalg.norm(values - guesses, axis=-1)).max(axis=0)
            rough &= ~(errors <= tolerance) & self._touches_image(cells)
            missed = ~(np.linalg.norm(at_probes - probes, axis=1) <= tolerance[probe_cells])
            for row, column in set(zip(probe_cells[0][missed], probe_cells[1][missed])):
                # A narrow bump can reach into the next cell between the nodes there.
                rough[max(0, row - 1) : row + 2, max(0, column - 1) : column + 2] = True
            rough = rough.repeat(2, axis=0).repeat(2, axis=1)

        # Where the map folds, the inverse finds another point or none, and a piece of the image would go missing.
        gaps = np.linalg.norm(_interpolated(values, offsets / step)[0] - probes, axis=1)
        lost = ~(gaps <= max(1.0, self.shrinkage))
        if lost.any():
            raise _folded(probes[lost][0])
        shown = held.any() or self._touches_image(values.reshape(-1, 2))
        return (values, step) if shown else None

    def _origins(self, pixels: Floats) -> Floats:
        targets = self.target.to_source(pixels.reshape(-1, 2))
        return self.source.to_pixels(self._transformation.apply_inverse(targets, strict=False)).reshape(pixels.shape)

    def _touches_image(self, points: Floats) -> Flags:
        """Whether the box around `points`, taken along the first axis, meets the input."""
        return ((np.fmax.reduce(points) >= -1) & (np.fmin.reduce(points) <= self._size + 1)).all(axis=-1)

    def _native_resolution(self, survey: Floats, images: Floats) -> Floats:
        """The output pixel's (width, height) that keeps the detail of a typical input pixel."""
        along_row = np.diff(images, axis=1)[:-1] * _SURVEY_CELLS / self.source.width
        down_column = np.diff(images, axis=0)[:, :-1] * _SURVEY_CELLS / self.source.height
        areas = along_row[..., 0] * down_column[..., 1] - along_row[..., 1] * down_column[..., 0]
        flipped = ~(areas * np.median(areas) > 0)
        if flipped.any():
            raise _folded(survey[:-1, :-1][flipped][0])
        sides = np.median(np.hypot(along_row, down_column), axis=(0, 1))
        if sides.max() < 1.05 * sides.min():
            sides = np.ones(2)  # many programs want square pixels
        return sides * math.sqrt(abs(np.median(areas)) / sides.prod())


def _grid_around(points: Floats, pixel: Floats, crs: str) -> PixelGrid:
    low, high = points.min(axis=0), points.max(axis=0)
    with np.errstate(over="ignore"):
        # Rounding must not add a column to an image that is only shifted.
        width, height = np.maximum(1, np.ceil((high - low) / pixel - 1e-3))
    way_out = Finding("coarser_resolution")
    refuse_oversize(Finding("output_would_have"), float(width), float(height), way_out)
    geotransform = (float(low[0]), float(pixel[0]), 0.0, float(high[1]), 0.0, -float(pixel[1]))
    return PixelGrid(int(width), int(height), geotransform, crs)


def _folded(pixel: Floats) -> HelmertError:
    return refusal("raster_torn", column=pixel[0], row=pixel[1])


def _nodes(columns: np.ndarray, rows: np.ndarray) -> Floats:
    return np.stack(np.meshgrid(columns, rows), axis=-1).astype(float)


def _outline(grid: PixelGrid) -> Floats:
    columns, rows = (np.append(np.arange(0, side, _OUTLINE_STEP), side) for side in (grid.width, grid.height))
    return np.vstack([_nodes(columns, rows[[0, -1]]).reshape(-1, 2), _nodes(columns[[0, -1]], rows).reshape(-1, 2)])


def _halved(values: Floats) -> Floats:
    """The lattice of half the step, by bilinear interpolation."""
    fine = np.empty((2 * len(values) - 1, 2 * values.shape[1] - 1, 2))
    fine[::2, ::2] = values
    fine[::2, 1::2] = (values[:, :-1] + values[:, 1:]) / 2
    fine[1::2] = (fine[:-1:2] + fine[2::2]) / 2
    return fine


def _by_cell(fine: Floats) -> Floats:
    """(9, rows, columns, ...): the nodes of a halved lattice that belong to each of the cells before halving."""
    rows, columns = fine.shape[0] - 2, fine.shape[1] - 2
    return np.stack([fine[i : i + rows : 2, j : j + columns : 2] for i in range(3) for j in range(3)])


def _nodes_of(cells: Flags) -> Flags:
    """The nodes of a halved lattice that belong to the flagged cells."""
    rows, columns = 2 * cells.shape[0], 2 * cells.shape[1]
    nodes = np.zeros((rows + 1, columns + 1), dtype=bool)
    for i in range(3):
        for j in range(3):
            nodes[i : i + rows - 1 : 2, j : j + columns - 1 : 2] |= cells
    return nodes


def _input_pixels_per_output_pixel(cells: Floats, side: int) -> Floats:
    """In the direction in which the image is stretched most, and never above 1."""
    across, down = (np.linalg.norm(cells[end] - cells[0], axis=-1) / side for end in (2, 6))
    return np.fmin(1.0, np.fmin(across, down))


def _interpolated(values: Floats, points: Floats) -> tuple[Floats, tuple[np.ndarray, np.ndarray]]:
    """Bilinear values at (column, row) positions counted in cells, and the (rows, columns) of those cells."""
    cells = np.clip(np.floor(points).astype(int), 0, np.array(values.shape[1::-1]) - 2)
    column, row = cells.T
    u, v = np.hsplit(points - cells, 2)
    upper = (1 - u) * values[row, column] + u * values[row, column + 1]
    lower = (1 - u) * values[row + 1, column] + u * values[row + 1, column + 1]
    return (1 - v) * upper + v * lower, (row, column)
