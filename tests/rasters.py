"""Small rasters, and transformations for them."""

import numpy as np
from osgeo import gdal, gdal_array

from tests.fits import fit_of

WIDTH, HEIGHT = 300, 200


def write_raster(path, pixels, *, driver="GTiff", geotransform=None, nodata=None, mask=None, edit=None, options=()):
    """`pixels` is (rows, columns) or (bands, rows, columns). `edit` gets the dataset before it is saved."""
    pixels = pixels.reshape(-1, *pixels.shape[-2:])
    data_type = gdal_array.NumericTypeCodeToGDALTypeCode(pixels.dtype)
    dataset = gdal.GetDriverByName("MEM").Create("", *pixels.shape[:0:-1], len(pixels), data_type)
    dataset.WriteRaster(0, 0, *pixels.shape[:0:-1], pixels.tobytes())
    for number in range(len(pixels) if nodata is not None else 0):
        dataset.GetRasterBand(number + 1).SetNoDataValue(nodata)
    if geotransform:
        dataset.SetGeoTransform(geotransform)
    if mask is not None:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(mask * 255)
    if edit:
        edit(dataset)
    gdal.GetDriverByName(driver).CreateCopy(str(path), dataset, options=list(options))
    return path


def noise(bands=1, dtype=np.uint8, size=(WIDTH, HEIGHT)):
    return np.random.default_rng(5).integers(0, 256, (bands, *size[::-1])).astype(dtype)


def placed(geotransform, pixels):
    return np.column_stack([np.ones(len(pixels)), pixels]) @ np.reshape(geotransform, (2, 3)).T


def turned(source, degrees=30.0):
    """A map of half-metre pixels, turned."""
    target = 0.5 * np.exp(1j * np.radians(degrees)) * (source @ [1, 1j])
    return np.column_stack([target.real + 500_000, target.imag + 5_400_000])


def scan_points(count=40, size=(WIDTH, HEIGHT)):
    return np.random.default_rng(count).uniform(0, 1, (count, 2)) * size * (1, -1)


def scan_transformation(truth=turned, size=(WIDTH, HEIGHT), **settings):
    source = scan_points(size=size)
    return fit_of(source, truth(source), **{"target_crs": "EPSG:25832", **settings}).transformation
