"""Which coordinates a raster's control points are in, and whether they belong to it at all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from ...geodesy.crs import crs_name, spatial_reference
from ...geodesy.frames import ProjFrame
from .grid import PixelGrid
from .options import RasterOptions

_COLLAR = 0.25  # the share of a scan that may be margin, where errors do no harm
_MOST = 0.9
_MOST_INCHES = 100  # on a side of a sheet


def source_grid(
    grid: PixelGrid, transformation: Transformation, options: RasterOptions
) -> tuple[PixelGrid, list[Finding]]:
    """The raster in the transformation's source coordinates, and what to tell the user."""
    control = transformation.control_source.reshape(-1, 2)
    in_inches = None if grid.inches is None else replace(grid, geotransform=grid.inches)
    if options.ignore_georeference:
        grid = grid.in_pixels()
    note = Finding("raster_in_map_coordinates" if grid.georeferenced else "raster_in_pixels")
    if not len(control) or not grid.lies_away_from(control):
        return grid, [note, *_frame_notes(grid, transformation)]
    in_rows = transformation.mirror and grid.in_pixels(True).share_inside(control) >= _MOST
    if in_rows and not grid.georeferenced:
        grid = grid.in_pixels(True)
        return grid, [Finding("raster_in_rows"), *_frame_notes(grid, transformation)]
    if in_inches is not None and in_inches.share_inside(control) >= _MOST:
        return in_inches, [Finding("raster_in_inches"), *_frame_notes(in_inches, transformation)]
    if options.allow_outside:
        return grid, [note, *_frame_notes(grid, transformation), Finding("raster_outside")]
    if grid.georeferenced and (in_rows or grid.in_pixels().share_inside(control) >= _MOST):
        raise refusal("points_in_pixels")
    if not grid.georeferenced and 0 <= control.min() <= control.max() <= _MOST_INCHES:
        raise refusal("points_in_inches")
    raise refusal("raster_away")


def _frame_notes(grid: PixelGrid, transformation: Transformation) -> Iterator[Finding]:
    fitted = transformation.source_crs
    if grid.crs and fitted and not spatial_reference(grid.crs).IsSame(spatial_reference(fitted)):
        yield Finding("raster_in_other_crs", own=crs_name(grid.crs), fitted=crs_name(fitted))
    control = transformation.control_source.reshape(-1, 2)
    if len(control) and not grid.georeferenced and 0 < (share := grid.share_inside(control)) < _MOST:
        yield Finding("points_off_the_scan", share=1 - share)
    if transformation.error_map is not None and not grid.lies_away_from(control):
        errors = transformation.errors_at(_lattice(grid))
        if (share := float(np.mean(errors > transformation.error_map.limit))) > _COLLAR:
            yield Finding("raster_not_held", share=share, **transformation.describe_excess(errors.max()))
    if not transformation.target_crs:
        yield Finding("raster_without_crs")


def unwrapped(transformation: Transformation, grid: PixelGrid) -> Transformation:
    """With longitudes counted so that they do not jump within the image: from 0 to 360 across the date line."""
    frame = transformation.target_frame
    if not isinstance(frame, ProjFrame) or not frame.geographic:
        return transformation

    def span(candidate: Transformation) -> float:
        longitudes = candidate.apply(_lattice(grid), strict=False)[:, 0] * frame.degrees_per_unit
        return float(np.fmax.reduce(longitudes) - np.fmin.reduce(longitudes))

    other = replace(transformation, target_frame=replace(frame, eastward=not frame.eastward))
    return other if span(other) < span(transformation) - 1 else transformation


def _lattice(grid: PixelGrid) -> Floats:
    return grid.to_source(np.mgrid[0 : grid.width : 17j, 0 : grid.height : 17j].reshape(2, -1).T)
