"""Where ArcGIS lays a raster before it is georeferenced, which is the frame of its control points' sources."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.messages.finding import Finding
from ..gdal_files import gdal_dataset
from ..tables.numerals import is_plain_number
from ..tables.sheets import text_lines
from ..tables.xml_tree import parse_xml

_UNITS_PER_INCH = {"2": 1.0, "3": 2.54}  # by TIFF's code: inches and centimetres


def inch_geotransform(dataset: Any) -> tuple[float, ...] | None:
    """From pixels to inches from the lower left corner. None for a scan that does not state its resolution."""
    tags = dataset.GetMetadata()
    texts = [tags.get(f"TIFFTAG_{axis}RESOLUTION", "") for axis in "XY"]
    units = _UNITS_PER_INCH.get(tags.get("TIFFTAG_RESOLUTIONUNIT", "")[:1])
    if units is None or not all(is_plain_number(text) and float(text) > 0 for text in texts):
        return None
    width, height = (1 / (float(text) * units) for text in texts)
    return (0.0, width, 0.0, dataset.RasterYSize * height, 0.0, -height)


def sidecar_pixels(path: Path) -> Floats | None:
    """The sources in a raster's .aux.xml, where they are in its earlier georeference or in inches.

    Depending on its version, GDAL takes either for pixels.
    """
    source = sidecar_points(path, "SourceGCPs")
    if source is None:
        return None
    # With the sidecar's points in view, GDAL hides the georeference.
    with gdal_dataset(path, Finding("table_or_raster"), settings={"GDAL_PAM_ENABLED": "NO"}) as dataset:
        frames = (dataset.GetGeoTransform(can_return_null=True), inch_geotransform(dataset))
        size = (dataset.RasterXSize, dataset.RasterYSize)
    for matrix in (np.reshape(frame, (2, 3)) for frame in frames if frame):
        if np.linalg.det(matrix[:, 1:]):
            pixels = np.linalg.solve(matrix[:, 1:], (source - matrix[:, 0]).T).T
            if ((pixels >= 0) & (pixels <= size)).all(axis=1).mean() > 0.5:
                return pixels
    return None


def sidecar_points(path: Path, tag: str) -> Floats | None:
    """(n, 2): the SourceGCPs or the TargetGCPs of a raster's .aux.xml."""
    stored = _in_sidecar(path, tag)
    numbers = [each.text for each in stored.all("Double")] if stored else []
    if not numbers or len(numbers) % 2 or not all(map(is_plain_number, numbers)):
        return None
    return np.array(numbers, dtype=float).reshape(-1, 2)


def sidecar_crs(path: Path) -> str:
    """Of the targets, as ArcGIS writes WKT."""
    stored = _in_sidecar(path, "WKT")
    return stored.text if stored else ""


def _in_sidecar(path: Path, tag: str) -> Any:
    sidecar = Path(f"{path}.aux.xml")
    text = "\n".join(text_lines(sidecar, "")) if sidecar.is_file() else ""
    return next(parse_xml(sidecar.name, text).all(tag), None) if "SourceGCPs" in text else None
