"""What an opened file is: a list of points, pairs of control points, or else a layer."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProviderRegistry

from ...core.errors import HelmertError
from ...formats.control.filters import list_filter
from ...formats.control.headings import named_columns
from ...formats.control.headless import count_numeric
from ...formats.control.list_layout import ListLayout, find_list_layout
from ...formats.control.lists import list_rows
from ...formats.control.one_list import open_list
from ...formats.tables.cells import no_log
from ...formats.tables.numerals import is_numeric
from ..state.document import SOURCE

_POINT_FILES = (".points", ".map", ".pts", ".gcp", ".loc", "")
_TABLES = (".csv", ".txt", ".tsv", ".xlsx", ".ods")  # these may hold a list or pairs
_ALSO_OF_LAYERS = (".xml", ".dat", ".raw", ".asc")  # GML and rasters have these endings too
_SAMPLE = 50  # rows
_FRACTION = re.compile(r"\d[.,]\d")


def is_table_or_list(path: Path) -> bool:
    if path.suffix.lower() in _ALSO_OF_LAYERS and QgsProviderRegistry.instance().querySublayers(str(path)):
        try:
            return open_list(path, "")[2] is not None
        except HelmertError:
            return False
    return path.suffix.lower() in re.findall(r"\*(\.\w+)", list_filter())


def holds_control_points(path: Path) -> bool:
    """Of files that are no table. .tab and .json may be vector layers too."""
    if path.suffix.lower() not in (".tab", ".json"):
        return path.suffix.lower() in _POINT_FILES and path.is_file()
    try:
        return re.search(rb'(?i)type\s+"raster"|resourceCoords|pixelCoords', path.read_bytes()[:100_000]) is not None
    except OSError:
        return False


def is_list(path: Path) -> bool:
    """Whether a table has one frame's coordinates, where control points have two."""
    if path.suffix.lower() not in _TABLES:
        return True
    try:
        origin, rows = list_rows(path, "")
        too_short_for_pairs = all(count_numeric(row) < 4 for row in rows[:_SAMPLE])
        return too_short_for_pairs or _explains_its_numbers(find_list_layout(origin, rows, "", SOURCE, no_log))
    except (HelmertError, OSError):
        return False


def _explains_its_numbers(layout: ListLayout) -> bool:
    """A number, x, y and z are four numbers too. One more may be a code; two would be a second frame."""
    rows, roles = layout.rows[:_SAMPLE], layout.roles
    numeric = {column for row in rows for column, cell in enumerate(row.cells) if is_numeric(cell)}
    fractional = {column for row in rows for column in numeric if _FRACTION.search(row.cell(column))}
    others = numeric - {column for role, column in roles.items() if role != "id"}
    if layout.headings:
        return len(others - {named_columns(layout.headings).get("id")}) < 2
    return roles["x"] == 1 and 1 in fractional and not others & fractional and len(others - {0}) < 2
