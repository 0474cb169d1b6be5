"""Runs GDAL's warper on the tiles of the output, several at a time.

From Python, the warper cannot be handed a function. It can be handed a geolocation array for its destination,
which says where each pixel is, and that is all it asks of a transformation: here, "where" is a place in the input.
"""

from __future__ import annotations

import math
import os
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from osgeo import gdal, ogr

from ...core.arrays import Floats
from ...core.messages.finding import Finding
from ...core.progress import Progress
from .bands import Bands, GeoTiff, Window, bands_of
from .grid import GdalError, cannot_read, checked_gdal, open_raster
from .mapping import PixelMapping

_MAX_THREADS = 8
_TILE_BYTES = 16 << 20
_NOWHERE = -1e30


@dataclass(frozen=True)
class Warp:
    path: str  # of a raster that is cheap to open and to read in any order
    source: Bands
    target: Bands
    mapping: PixelMapping
    resampling: str
    footprint: str = ""

    def run(self, file: GeoTiff, progress: Progress) -> None:
        windows = self._windows()
        threads = min(_MAX_THREADS, os.cpu_count() or 1)
        pending: deque[Future] = deque()
        pool = ThreadPoolExecutor(threads)
        try:
            for done, window in enumerate(windows):
                progress(done / len(windows))
                ahead = windows[done + len(pending) : done + 2 * threads]
                pending.extend(pool.submit(self._tile, later) for later in ahead)
                if tile := pending.popleft().result():
                    file.write(window, *tile)
        finally:
            pool.shutdown(cancel_futures=True)

    def _windows(self) -> list[Window]:
        """Square tiles, small enough that neither they nor the input behind them take much memory."""
        fitting = math.sqrt(_TILE_BYTES / self.source.pixel_bytes) / max(1.0, self.mapping.shrinkage)
        side = 2 ** min(10, max(2, int(math.log2(fitting))))
        width, height = self.mapping.target.width, self.mapping.target.height
        return [
            (left, top, min(side, width - left), min(side, height - top))
            for top in range(0, height, side)
            for left in range(0, width, side)
        ]

    def _tile(self, window: Window) -> tuple[bytes, bytes | None] | None:
        """The pixels and the mask of a window, or None if it is all border."""
        lattice = self.mapping.lattice(*window)
        if lattice is None:
            return None
        try:
            # The geolocation code makes scratch files, by default in the working folder.
            with checked_gdal(CPL_TMPDIR="/vsimem"), _geolocation(*lattice) as geolocation:
                tile = self._empty_tile(*window[2:])
                tile.SetMetadata(geolocation, "GEOLOCATION")
                # Opened anew, because a dataset serves one thread, and gives its cache back when it closes.
                if not gdal.Warp(tile, open_raster(self.path), options=self._arguments()):
                    raise GdalError(gdal.GetLastErrorMsg() or Finding("warp_failed"))
                if self.footprint:
                    self._cut(tile, window)
                pixels = tile.ReadRaster(band_list=list(range(1, self.target.count + self.target.alpha + 1)))
                return pixels, self._mask(tile) if self.target.mask else None
        except GdalError as error:
            raise cannot_read(self.path, error) from error

    def _cut(self, tile: gdal.Dataset, window: Window) -> None:
        """Makes what lies outside the footprint border."""
        grid, (left, top, width, height) = self.mapping.target, window
        corners = grid.to_source(np.array([[left, top], [left + width + 1, top + height + 1], [left - 1, top - 1]]))
        (x, y), (east, south), (west, north) = corners.tolist()
        frame = f"POLYGON (({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"
        collar = ogr.CreateGeometryFromWkt(frame).Difference(ogr.CreateGeometryFromWkt(self.footprint))
        if collar.IsEmpty():
            return
        store = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
        layer = store.CreateLayer("collar")
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(collar)
        layer.CreateFeature(feature)
        tile.SetMetadata({}, "GEOLOCATION")
        tile.SetGeoTransform((x, grid.geotransform[1], 0, y, 0, grid.geotransform[5]))
        values = [self.target.nodata or 0.0] * self.source.count + [0.0] * self._tracks_coverage
        gdal.RasterizeLayer(tile, list(range(1, len(values) + 1)), layer, burn_values=values)

    @property
    def _tracks_coverage(self) -> bool:
        return self.target.alpha or self.target.mask

    def _empty_tile(self, width: int, height: int) -> gdal.Dataset:
        tile = gdal.GetDriverByName("MEM").Create("", width, height, self.source.count, self.source.data_type)
        if self.target.nodata is not None:
            for band in bands_of(tile):
                band.SetNoDataValue(self.target.nodata)
                band.Fill(self.target.nodata)  # the warper leaves alone what no input reaches
        if self._tracks_coverage:
            tile.AddBand(self.source.data_type if self.target.alpha else gdal.GDT_Byte)
            bands_of(tile)[-1].SetColorInterpretation(gdal.GCI_AlphaBand)
        return tile

    def _arguments(self) -> list[str]:
        scale = min(1.0, 1 / self.mapping.shrinkage)
        settings = {
            "INIT_DEST": "0" if self.target.nodata is None else "NO_DATA",
            # One band's no-data value must not be averaged into its neighbours because another band has a value.
            # PARTIAL also tells the border where all bands lack one, but makes the warper ignore a mask.
            "UNIFIED_SRC_NODATA": "NO" if self.source.mask else "PARTIAL",
            # Left to guess these, the warper takes a rotation for shrinking, and blurs each tile differently.
            "XSCALE": scale,
            "YSCALE": scale,
            # Local distortion can reach beyond what a few points on the tile's edge say that it needs.
            "SAMPLE_GRID": "YES",
            "SAMPLE_STEPS": 65,
            "SOURCE_EXTRA": 32,
        }
        return [
            *("-r", "near" if self.resampling == "nearest" else self.resampling, "-et", "0", "-ovr", "NONE"),
            *("-to", "SRC_METHOD=NO_GEOTRANSFORM", "-to", "DST_METHOD=GEOLOC_ARRAY"),
            *("-to", "GEOLOC_BACKMAP_OVERSAMPLE_FACTOR=0.1"),  # the array's inverse is built, but never needed
            *(["-dstalpha"] if self._tracks_coverage else []),
            *(word for key, value in settings.items() for word in ("-wo", f"{key}={value}")),
        ]

    @staticmethod
    def _mask(tile: gdal.Dataset) -> bytes:
        coverage = np.frombuffer(bands_of(tile)[-1].ReadRaster(buf_type=gdal.GDT_Byte), np.uint8)
        return ((coverage > 127) * np.uint8(255)).tobytes()


@contextmanager
def _geolocation(lattice: Floats, step: int) -> Iterator[dict[str, str]]:
    """The metadata that places a tile by `lattice`, whose first node is the centre of the first pixel."""
    path = f"/vsimem/helmert-{uuid.uuid4().hex}.tif"
    rows, columns, _ = lattice.shape
    array = gdal.GetDriverByName("GTiff").Create(path, columns, rows, 2, gdal.GDT_Float64)
    try:
        array.GetRasterBand(1).SetNoDataValue(_NOWHERE)
        planes = np.moveaxis(np.where(np.isfinite(lattice), lattice, _NOWHERE), -1, 0)
        array.WriteRaster(0, 0, columns, rows, planes.tobytes())
        del array
        yield {
            **{"X_DATASET": path, "X_BAND": "1", "PIXEL_OFFSET": "0.5", "PIXEL_STEP": str(step)},
            **{"Y_DATASET": path, "Y_BAND": "2", "LINE_OFFSET": "0.5", "LINE_STEP": str(step)},
        }
    finally:
        gdal.Unlink(path)
