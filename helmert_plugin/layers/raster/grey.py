"""A raster's pixels as grey values from 0 to 255, for finding ink."""

from __future__ import annotations

import numpy as np
from osgeo import gdal

from ...core.arrays import Floats
from ...core.collar.outline import thinned
from .grid import GdalError, cannot_read, checked_gdal

_STRIP_PIXELS = 2_000_000


def read_grey(dataset: gdal.Dataset, left: int, top: int, width: int, height: int) -> Floats:
    """(rows, columns) of a window within the raster, in single precision."""
    return _stretched(dataset, _mean_of_bands(dataset, left, top, width, height))


def read_thinned_grey(dataset: gdal.Dataset, step: int) -> Floats:
    """The whole raster as the means of squares of `step` pixels. It is read in strips, to need little memory."""
    width, height = dataset.RasterXSize, dataset.RasterYSize
    rows = step * max(1, _STRIP_PIXELS // (width * step))
    strips = (_mean_of_bands(dataset, 0, top, width, min(rows, height - top)) for top in range(0, height, rows))
    return _stretched(dataset, np.vstack([thinned(strip, step) for strip in strips]))


def _mean_of_bands(dataset: gdal.Dataset, left: int, top: int, width: int, height: int) -> Floats:
    first = dataset.GetRasterBand(1)
    try:
        with checked_gdal():
            bands = range(1, 4 if dataset.RasterCount >= 3 else 2)
            values = [dataset.GetRasterBand(band).ReadAsArray(left, top, width, height) for band in bands]
    except GdalError as error:
        raise cannot_read(dataset.GetDescription(), error) from error
    table = first.GetColorTable()
    if table is not None:
        greys = np.array([np.mean(table.GetColorEntry(index)[:3]) for index in range(table.GetCount())], np.float32)
        return greys.take(values[0], mode="clip")
    return np.nan_to_num(sum(band.astype(np.float32) for band in values) / len(values))


def _stretched(dataset: gdal.Dataset, grey: Floats) -> Floats:
    first = dataset.GetRasterBand(1)
    if first.GetColorTable() is not None or not grey.size:
        return grey
    is_plain = first.DataType == gdal.GDT_Byte and not first.GetMetadataItem("NBITS", "IMAGE_STRUCTURE")
    return grey if is_plain else (grey - grey.min()) * (255 / (np.ptp(grey) or 1))
