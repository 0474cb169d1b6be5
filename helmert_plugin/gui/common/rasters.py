"""A raster layer as the dialog needs it: shown in source coordinates, and cut down for a preview."""

from __future__ import annotations

import math

import numpy as np
from osgeo import gdal
from qgis.core import QgsMapLayer, QgsRasterLayer, QgsRectangle

from ...core.errors import HelmertError
from ...layers.raster.grid import PixelGrid, displayable_source, open_raster, read_grid
from .map_layers import open_raster_layer


def is_raster_file(layer: QgsMapLayer | None) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"


def grid_of(layer: QgsMapLayer | None) -> PixelGrid | None:
    """None for any layer but a raster that can be read."""
    try:
        return read_grid(layer.source()) if layer is not None and is_raster_file(layer) else None
    except HelmertError:
        return None


def is_scan(layer: QgsMapLayer | None) -> bool:
    grid = grid_of(layer)
    return grid is not None and not grid.georeferenced


def as_stored(layer: QgsMapLayer | None) -> QgsMapLayer | None:
    """The layer itself, or a view of a scan that QGIS would warp by the control points inside it."""
    if layer is None or not is_raster_file(layer):
        return layer
    try:
        source = displayable_source(layer.source())
    except HelmertError:
        return layer  # it draws nothing, and applying says why
    return layer if source == layer.source() else open_raster_layer(source, layer.name())


def write_window(source: str, window: QgsRectangle | None, path: str, longest_side: int) -> bool:
    """Write a virtual raster of the part within `window`, thinned out. False if no part is."""
    dataset = open_raster(source)
    grid = PixelGrid.of(dataset)
    low, high = np.zeros(2), np.array([grid.width, grid.height], dtype=float)
    if window is not None:
        xs, ys = (window.xMinimum(), window.xMaximum()), (window.yMinimum(), window.yMaximum())
        corners = grid.to_pixels(np.array([(x, y) for x in xs for y in ys]))
        low, high = np.maximum(low, np.floor(corners.min(axis=0))), np.minimum(high, np.ceil(corners.max(axis=0)))
    size = high - low
    if size.min() < 2:
        return False
    width, height = (math.ceil(side * min(1, longest_side / size.max())) for side in size)
    part = [*low.tolist(), *size.tolist()]
    view = gdal.Translate(
        path, dataset, format="VRT", srcWin=part, width=width, height=height, resampleAlg=_thinning(dataset), nogcp=True
    )
    (xx, xy, x), (yx, yy, y), _ = grid.matrix @ [[size[0] / width, 0, low[0]], [0, size[1] / height, low[1]], [0, 0, 1]]
    view.SetGeoTransform((x, xx, xy, y, yx, yy))
    view.FlushCache()
    return True


def _thinning(dataset: gdal.Dataset) -> str:
    """Thin lines vanish unless pixels are blended, but palette indices cannot be. "average" leaves black seams."""
    return "nearest" if dataset.GetRasterBand(1).GetColorTable() else "bilinear"
