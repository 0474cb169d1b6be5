"""A datum grid in PROJ's GeoTIFF format."""

from __future__ import annotations

import uuid
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from .grids import DEGREE, Grid, Shifts
from .remarks import remark

_BANDS = (
    ("latitude_offset", "arc-second"),
    ("longitude_offset", "arc-second"),
    ("latitude_offset_accuracy", "metre"),
    ("longitude_offset_accuracy", "metre"),
)
_OPTIONS = ("COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK")
_ROOT_NAME = "0"


def write_geotiff(path: Path, root: Grid, shifts: Shifts) -> None:
    """The first image is the whole area, and each piece is a child of it.

    GDAL makes the file in memory, so that a full disk shows as an OSError.
    """
    pieces = list(root.mosaic()) if root.children else []
    nested = {"number_of_nested_grids": str(len(pieces))} if pieces else {}
    scratch = f"/vsimem/helmert-{uuid.uuid4().hex}.tif"
    try:
        _store(scratch, _image(root, shifts, grid_name=_ROOT_NAME, **nested, **_description(root, shifts)))
        for number, piece in enumerate(pieces, 1):
            image = _image(piece, shifts, grid_name=str(number), parent_grid_name=_ROOT_NAME)
            _store(scratch, image, "APPEND_SUBDATASET=YES")
        handle = gdal.VSIFOpenL(scratch, "rb")
        content = gdal.VSIFReadL(1, gdal.VSIStatL(scratch).size, handle)
        gdal.VSIFCloseL(handle)
        path.write_bytes(content)
    finally:
        gdal.Unlink(scratch)


def _store(path: str, image: Any, *options: str) -> None:
    one_strip = f"BLOCKYSIZE={image.RasterYSize}"
    gdal.GetDriverByName("GTiff").CreateCopy(path, image, options=[*_OPTIONS, one_strip, *options])


def _image(grid: Grid, shifts: Shifts, **metadata: str) -> Any:
    sigmas, (rows, columns) = shifts.sigmas(grid.nodes()), grid.shifts.shape[:2]
    planes = [grid.shifts[..., 1], grid.shifts[..., 0], *([] if sigmas is None else [sigmas, sigmas])]
    image = gdal.GetDriverByName("MEM").Create("", columns, rows, len(planes), gdal.GDT_Float32)
    step, (west, north) = grid.step / DEGREE, (grid.corner + grid.span * (0, 1)) / DEGREE
    image.SetGeoTransform((west - step / 2, step, 0, north + step / 2, 0, -step))
    image.SetSpatialRef(shifts.source.in_degrees())
    image.SetMetadata({"TYPE": "HORIZONTAL_OFFSET", "AREA_OR_POINT": "Point", **_target_crs(shifts), **metadata})
    for number, (plane, (title, unit)) in enumerate(zip(planes, _BANDS), 1):
        band = image.GetRasterBand(number)
        band.SetDescription(title)
        band.SetUnitType(unit)
        band.WriteRaster(0, 0, columns, rows, plane[::-1].astype(np.float32).tobytes())
    image.GetRasterBand(2).SetMetadataItem("positive_value", "east")
    return image


def _target_crs(shifts: Shifts) -> dict[str, str]:
    reference = shifts.target.reference
    if reference.GetAuthorityName(None) == "EPSG":
        return {"target_crs_epsg_code": reference.GetAuthorityCode(None)}
    return {"target_crs_wkt": reference.ExportToWkt()}


def _description(root: Grid, shifts: Shifts) -> dict[str, str]:
    (west, south), (east, north) = root.corner / DEGREE, (root.corner + root.span) / DEGREE
    title = f"{shifts.source.reference.GetName()} to {shifts.target.reference.GetName()}"
    return {
        "TIFFTAG_IMAGEDESCRIPTION": ". ".join(filter(None, [title, remark(shifts.transformation)])),
        "TIFFTAG_DATETIME": f"{datetime.now():%Y:%m:%d %H:%M:%S}",
        "area_of_use": f"Longitudes {west:.4f} to {east:.4f}, latitudes {south:.4f} to {north:.4f}",
    }
