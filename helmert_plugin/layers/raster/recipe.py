"""A fingerprint of all that a GeoTIFF was made from, by which a later run knows whether it is done."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from osgeo import gdal

from ...core.errors import HelmertError
from ...core.transformation import Transformation
from ...formats.saved import transformation_text
from .bands import RECIPE_ITEM, Bands
from .grid import files_of, open_raster
from .options import RasterOptions
from .sources import RasterSource


def recipe_of(raster: Path, transformation: Transformation, options: RasterOptions) -> str:
    return hashlib.sha256(repr((*state_of(raster), options, transformation_text(transformation))).encode()).hexdigest()


def state_of(raster: Path) -> tuple[object, ...]:
    """It changes when the raster does."""
    source, address = open_raster(raster), RasterSource.parse(str(raster))
    # QGIS writes statistics and overviews beside a raster that it merely shows.
    files = sorted(_stamp(file) for file in files_of(source) if not file.lower().endswith((".aux.xml", ".ovr")))
    reading = (address.page, address.open_options, source.GetGeoTransform(), source.GetProjection(), Bands.of(source))
    return files, reading


def _stamp(file: str) -> tuple[int, ...]:
    """Size and date, since to read all scans would take much of the time to be saved."""
    if os.path.exists(file):
        return os.path.getsize(file), os.stat(file).st_mtime_ns
    found = gdal.VSIStatL(file)  # as in a zip file
    return () if found is None else (found.size, found.mtime)


def is_made_by(output: Path, recipe: str) -> bool:
    try:
        return bool(open_raster(output).GetMetadataItem(RECIPE_ITEM) == recipe)
    except HelmertError:  # missing or damaged
        return False
