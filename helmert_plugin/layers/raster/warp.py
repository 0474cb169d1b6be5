"""Warps the tiles of the output, several at a time."""

from __future__ import annotations

import math
import os
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from osgeo import gdal, ogr

from ...core.progress import Progress
from .bands import Bands, GeoTiff, Window, bands_of
from .grid import GdalError, cannot_read, checked_gdal
from .mapping import PixelMapping
from .warped_tile import SETTINGS, TileWarper

_MAX_THREADS = 8
_TILE_BYTES = 16 << 20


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
        mapping = self.mapping
        warper = TileWarper(self.path, mapping.source, self.source, self.target, self.resampling, mapping.shrinkage)
        try:
            with checked_gdal(**SETTINGS):
                tile = warper.tile(*window[2:], *lattice)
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
        tile.SetGeoTransform((x, grid.geotransform[1], 0, y, 0, grid.geotransform[5]))
        values = [self.target.nodata or 0.0] * self.source.count + [0.0] * self.target.tracks_coverage
        gdal.RasterizeLayer(tile, list(range(1, len(values) + 1)), layer, burn_values=values)

    @staticmethod
    def _mask(tile: gdal.Dataset) -> bytes:
        coverage = np.frombuffer(bands_of(tile)[-1].ReadRaster(buf_type=gdal.GDT_Byte), np.uint8)
        return ((coverage > 127) * np.uint8(255)).tobytes()
