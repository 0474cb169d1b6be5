"""File-dialog filters for control points. Light enough to import when QGIS starts."""

from __future__ import annotations

import os

from ...core.messages.translation import tr

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".jp2", ".jpg", ".jpeg", ".png", ".img")
INSTRUMENT_SUFFIXES = (".koo", ".gsi", ".asc", ".pnt", ".xml", ".sdr", ".are", ".job", ".m5", ".dat", ".rw5", ".raw")

_TABLES = "*.csv *.txt *.tsv *.xlsx *.ods"
_RASTERS = " ".join(f"*{suffix}" for suffix in RASTER_SUFFIXES)


def is_raster_path(value: object) -> bool:
    """Such a file is taken as it is. To make a layer of it, QGIS would write statistics beside it."""
    return isinstance(value, str) and value.lower().endswith(RASTER_SUFFIXES) and os.path.isfile(value)


def read_filter() -> str:
    kinds = tr("Control points ({0});;Rasters with control points ({1});;All files (*)")
    return kinds.format(f"*.points {_TABLES} POINTS *.json *.map *.tab *.pts *.gcp *.loc", _RASTERS)


def write_filter() -> str:
    return tr("Helmert table (*.csv);;QGIS Georeferencer (*.points);;IIIF Georeference Annotation (*.json)")


def list_filter() -> str:
    return tr("Point lists ({0});;All files (*)").format(" *".join([_TABLES, *INSTRUMENT_SUFFIXES]))
