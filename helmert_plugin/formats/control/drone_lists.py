"""OpenDroneMap's gcp_list.txt: a CRS, and then `east north height column row image [name]` for each mark."""

from __future__ import annotations

from ...geodesy.crs import known_wkt
from ..tables.cells import Origin, Row
from ..tables.numerals import is_plain_number
from .georeferencer import bare_crs


def is_drone_list(lines: list[str]) -> bool:
    rows = _rows(lines[:50])
    if len(rows) < 2 or not bare_crs(" ".join(rows[0].cells)):
        return False
    first = rows[1]
    is_image = "." in first.cell(5) and not is_plain_number(first.cell(5))
    return is_image and all(is_plain_number(first.cell(column)) for column in (0, 1, 3, 4))


def drone_marks(origin: Origin, lines: list[str]) -> tuple[list[Row], str]:
    """With the CRS as WKT."""
    first, *marks = _rows(lines)
    crs = known_wkt(bare_crs(" ".join(first.cells)))
    if not crs:
        raise origin.error(first, "unreadable_crs_line")
    for mark in marks:
        if not mark.cell(5):
            raise origin.error(mark, "wrong_width", count=mark.width, width=6)
    return marks, crs


def _rows(lines: list[str]) -> list[Row]:
    rows = [Row(number, line.split()) for number, line in enumerate(lines, 1)]
    return [row for row in rows if row.cells and not row.cell(0).startswith("#")]
