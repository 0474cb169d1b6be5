"""XLSX and ODS sheets as rows of text, through GDAL."""

from __future__ import annotations

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ...core.errors import HelmertError, refusal
from ..gdal_files import gdal_dataset
from .cells import Row

SUFFIXES = (".xlsx", ".xlsm", ".ods")
MAX_UNPACKED_BYTES = 200_000_000

# Left to itself, GDAL guesses a header and turns the text 007 into the number 7.
_AS_TYPED = {
    f"OGR_{driver}_{setting}": value
    for driver in ("XLSX", "ODS")
    for setting, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
_BINARY_NOISE = re.compile(r"-?\d*\.\d*(?:0{6}|9{6})\d{1,3}(?:[eE]-?\d+)?")


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows that hold something, by sheet name."""
    _check_archive(path)
    with gdal_dataset(path, "a workbook", ("XLSX", "ODS"), _AS_TYPED) as dataset:
        layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
        return {layer.GetName(): _rows(layer) for layer in layers}


def _check_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise refusal("workbook_too_large", file=path.name, megabytes=MAX_UNPACKED_BYTES // 10**6)
            damaged = archive.testzip() is not None
    except HelmertError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        damaged = True
    if damaged:
        raise refusal("workbook_damaged", file=path.name)


def _rows(layer: Any) -> list[Row]:
    rows = []
    columns = range(layer.GetLayerDefn().GetFieldCount())
    for feature in layer:
        cells = [_as_shown(feature.GetFieldAsString(column)) for column in columns]
        is_comment = bool(cells) and re.match(r"# |#CRS", cells[0]) is not None
        row = Row(feature.GetFID(), cells, " ".join(cells).strip() if is_comment else "")
        if row.width:
            rows.append(row)
    return rows


def _as_shown(cell: str) -> str:
    """Excel stores a typed 67.15 as 67.150000000000006. Both are the same double, but not the same id."""
    return repr(float(cell)) if len(cell) > 16 and _BINARY_NOISE.fullmatch(cell) else cell
