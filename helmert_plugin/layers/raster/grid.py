"""Opening a raster, and the step between its pixels and the coordinates that its control points are in."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ...core.arrays import Floats
from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...formats.control.arcgis import inch_geotransform
from ..gdal_calls import gdal_messages
from .sources import RasterSource

MAX_SIDE = 200_000
MAX_PIXELS = 10_000_000_000

# As in the Georeferencer, a scan lies at (column, minus row).
_SCAN = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
# What some drivers answer when they know of no georeferencing.
_IDENTITY = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


class GdalError(Exception):
    """GDAL's own words for a failure. The caller knows which file it concerns."""


@dataclass(frozen=True)
class PixelGrid:
    """Pixel coordinates are (column, row), with (0, 0) at the outer corner of the first pixel."""

    width: int
    height: int
    geotransform: tuple[float, ...]
    crs: str = ""
    georeferenced: bool = True
    inches: tuple[float, ...] | None = None  # of a scan: the geotransform that ArcMap gives it

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> PixelGrid:
        size, crs = (dataset.RasterXSize, dataset.RasterYSize), dataset.GetProjection()
        geotransform = dataset.GetGeoTransform(can_return_null=True)
        if geotransform is None or (tuple(geotransform) == _IDENTITY and not crs):
            return cls(*size, _SCAN, georeferenced=False, inches=inch_geotransform(dataset))
        return cls(*size, tuple(geotransform), crs)

    def in_pixels(self, rows_downwards: bool = False) -> PixelGrid:
        return PixelGrid(self.width, self.height, _IDENTITY if rows_downwards else _SCAN, georeferenced=False)

    def share_inside(self, source: Floats) -> float:
        pixels = self.to_pixels(source)
        return float(np.mean(((pixels >= -1) & (pixels <= (self.width + 1, self.height + 1))).all(axis=1)))

    def lies_away_from(self, source: Floats) -> bool:
        pixels = self.to_pixels(source)
        return bool(((pixels.max(axis=0) < 0) | (pixels.min(axis=0) > (self.width, self.height))).any())

    @property
    def matrix(self) -> Floats:
        """Homogeneous, from pixels to coordinates."""
        x, xx, xy, y, yx, yy = self.geotransform
        return np.array([[xx, xy, x], [yx, yy, y], [0.0, 0.0, 1.0]])

    def to_source(self, pixels: Floats) -> Floats:
        return np.asarray(pixels, dtype=float) @ self.matrix[:2, :2].T + self.matrix[:2, 2]

    def to_pixels(self, source: Floats) -> Floats:
        return (np.asarray(source, dtype=float) - self.matrix[:2, 2]) @ np.linalg.inv(self.matrix[:2, :2]).T


def refuse_oversize(what: str, width: float, height: float, way_out: str) -> None:
    if not (max(width, height) <= MAX_SIDE and width * height <= MAX_PIXELS):
        raise refusal(
            "raster_too_large",
            what=what,
            width=width,
            height=height,
            max_side=MAX_SIDE,
            max_pixels=MAX_PIXELS,
            way_out=way_out,
        )


@contextmanager
def checked_gdal(**config: str) -> Iterator[list[str]]:
    """Raise GdalError if GDAL reports an error in the block, whether or not its exceptions are switched on.

    Yields the errors so far, so that a long loop can stop at the first.
    """
    with gdal_messages(**config) as messages:
        try:
            yield messages.errors
        except RuntimeError as error:
            raise GdalError(str(error)) from error
    if messages.errors:
        raise GdalError(messages.errors[0])
    if any("premature end" in warning.lower() for warning in messages.warnings):
        raise GdalError(Finding("cut_off"))  # libjpeg only warns, and fills the rest with grey


def cannot_read(path: object, cause: object) -> HelmertError:
    return refusal("raster_unreadable", path=path, cause=str(cause).strip().rstrip("."))


def open_raster(path: str | os.PathLike[str]) -> gdal.Dataset:
    source = RasterSource.parse(os.fspath(path))
    try:
        with checked_gdal() as errors:
            dataset = gdal.OpenEx(source.name, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=source.open_options)
            if dataset is not None:
                errors.clear()  # a complaint about a tag or a sidecar does not spoil the pixels
    except GdalError as error:
        raise cannot_read(path, error) from error
    if dataset is None or not dataset.RasterCount:
        raise refusal("no_bands", path=path)
    return dataset


def files_of(source: gdal.Dataset) -> set[str]:
    """All that a raster is read from, through any depth of virtual rasters."""
    found, waiting = {RasterSource.parse(source.GetDescription()).file}, list(source.GetFileList() or ())
    while waiting:
        path = waiting.pop()
        if path not in found and path.lower().endswith(".vrt"):
            waiting.extend(open_raster(path).GetFileList() or ())
        found.add(path)
    return found


def read_grid(path: str | os.PathLike[str]) -> PixelGrid:
    return PixelGrid.of(open_raster(path))


def displayable_source(path: str) -> str:
    """A GDAL source that QGIS draws in source coordinates. QGIS warps a scan by any control points inside it."""
    dataset = open_raster(path)
    grid = PixelGrid.of(dataset)
    hints = dataset.GetGCPCount() or dataset.GetMetadata("RPC") or dataset.GetGeoTransform(can_return_null=True)
    if grid.georeferenced or not hints:
        return path
    view = gdal.Translate("", dataset, format="VRT", nogcp=True)
    view.SetGeoTransform(grid.geotransform)
    view.SetMetadata({}, "RPC")
    return view.GetMetadata("xml:VRT")[0]
