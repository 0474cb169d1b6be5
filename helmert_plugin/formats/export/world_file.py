"""An affine transformation as a raster's world file."""

from __future__ import annotations

import uuid
from pathlib import Path
from typing import Callable

import numpy as np
from osgeo import gdal

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from ..control.filters import RASTER_SUFFIXES
from .checking import Export, Reader, allowed_error, area_of_formula, check, stated

_REACH = 2.0**20  # pixels; far apart, so that differences keep their digits


def plane_matrix(transformation: Transformation, product: str) -> Floats:
    """The 3 x 3 matrix of a 2D affine transformation, or a refusal that says why `product` cannot hold this one."""
    matrix = transformation.continuous().affine_matrix
    if matrix is not None and transformation.dimension == 2:
        return matrix
    if transformation.has_field:
        cause = Finding("has_stacking")
    elif transformation.source_frame is not None or transformation.target_frame is not None:
        cause = Finding("has_frames")
    else:
        cause = Finding("has_model", model=transformation.model)
    raise refusal("not_affine", product=product, cause=cause)


def scan_to_source(pixels: Floats) -> Floats:
    """A scan with no georeference has the source coordinates (column, minus row)."""
    return pixels * (1, -1)


def rows_to_source(pixels: Floats) -> Floats:
    """For control points that count rows downwards, which a fit takes for a mirror image."""
    return pixels


def export_world_file(
    transformation: Transformation, staged: Path, tolerance: float | None, to_source: Callable[[Floats], Floats]
) -> Export:
    """`to_source` takes (column, row), counted from the raster's outer corner, to source coordinates."""
    # A world file gives the centre of the first pixel.
    centre, across, down = to_source(0.5 + _REACH * np.array([[0, 0], [1, 0], [0, 1]]))
    pixel = np.array([across - centre, down - centre]) / _REACH
    staged.write_bytes(_text(plane_matrix(transformation, Finding("a_world_file")), centre, pixel).encode())
    placement = _read_by_gdal(staged)
    corner, sides = placement[:, 0], placement[:, 1:].T
    reader = Reader(
        lambda source: corner + (0.5 + (source - centre) @ np.linalg.inv(pixel)) @ sides,
        lambda target: to_source(np.subtract(target, corner) @ np.linalg.inv(sides)),
    )
    found = check(transformation, reader, area_of_formula(transformation))
    return stated(found, transformation, allowed_error(transformation, tolerance), "GDAL")


def _read_by_gdal(path: Path) -> Floats:
    """(2, 3): the geotransform that GDAL gives an image that has this world file."""
    name = f"/vsimem/helmert-{uuid.uuid4().hex}"
    image, world_file = f"{name}.tif", f"{name}.wld"
    try:
        gdal.GetDriverByName("GTiff").Create(image, 1, 1).FlushCache()
        gdal.FileFromMemBuffer(world_file, path.read_bytes())
        siblings = [Path(image).name, Path(world_file).name]
        dataset = gdal.OpenEx(image, open_options=["GEOREF_SOURCES=WORLDFILE"], sibling_files=siblings)
        return np.reshape(dataset.GetGeoTransform(), (2, 3))
    finally:
        gdal.Unlink(image)
        gdal.Unlink(world_file)


def _text(matrix: Floats, centre: Floats, pixel: Floats) -> str:
    """The rows of `pixel` are the steps to the next column and to the next row, in the source."""
    linear = matrix[:2, :2]
    lines = [*linear @ pixel[0], *linear @ pixel[1], *linear @ centre + matrix[:2, 2]]
    return "".join(np.format_float_positional(value + 0.0, trim="0") + "\n" for value in lines)


def rival_notes(path: Path, raster: Path | None) -> list[Finding]:
    """Which world file GDAL will read. It tries .tfw, .tifw and .wld in that order, and likewise for other images."""
    beside = [each for each in path.parent.iterdir() if each.stem == path.stem]
    images = [raster] if raster else [each for each in beside if each.suffix.lower() in RASTER_SUFFIXES]
    notes = []
    for image in images:
        ending = image.suffix.lower()
        names = [image.with_suffix(end) for end in (f"{ending[:2]}{ending[-1:]}w", f"{ending}w", ".wld") if ending]
        spellings = [each for name in names for each in (name, name.with_suffix(name.suffix.upper()))]
        first = next((each for each in spellings if each == path or each.exists()), None)
        if first == path:
            notes.append(Finding("world_file_read", image=image.name, file=path.name))
        elif first is not None:
            notes.append(Finding("world_file_rival", image=image.name, rival=first.name, file=path.name))
        elif names:
            notes.append(Finding("world_file_name", image=image.name, name=names[0]))
    return notes
