"""Reading and writing control points in every format that we know."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints
from ..atomic import write_text
from ..tables.cells import AmbiguousFile, Log, Origin, Row, no_log, quoted
from ..tables.sheets import Sheets, is_table, open_sheets, reading
from ..tables.text import split_rows
from .embedded import read_embedded
from .filters import RASTER_SUFFIXES
from .georeferencer import points_text, stated_crs
from .headless import is_point
from .layout import Options, find_layout
from .own_table import find_signature, read_own_table, table_text
from .values import read_points

MAX_BYTES = 100_000_000
MAX_CELLS = 10_000_000


def read_control_points(
    path: str | os.PathLike[str],
    *,
    columns: str = "",
    encoding: str = "",
    decimal: str = "",
    sheet: str = "",
    precisions: Mapping[str, str] | None = None,
    log: Log = no_log,
) -> ControlPoints:
    """Read a table, a `.points`, GRASS or ArcMap file, or a raster's embedded points.

    The options settle what a file leaves open; `AmbiguousFile` names the one that is needed. `precisions`
    picks sigmas or weights by heading, as in `{"target_sigma": "acc"}`. `log` is told which columns were read,
    and of everything that was assumed or skipped.
    """
    file = Path(path)
    with reading(file):
        if file.suffix.lower() in RASTER_SUFFIXES or not is_table(file):
            if precisions:
                raise refusal("raster_has_no_sigmas", file=file.name)
            return replace(read_embedded(file, log), source_name=file.name, target_name=file.name)
        with open_sheets(file, encoding, MAX_BYTES) as sheets:
            origin, rows = _choose_sheet(file.name, sheets, sheet)
        return _from_rows(origin, rows, Options(columns.strip(), decimal, precisions or {}), log)


def parse_control_points(
    text: str, name: str = "", *, columns: str = "", decimal: str = "", log: Log = no_log
) -> ControlPoints:
    """As `read_control_points`, for text in memory."""
    origin, rows = split_rows(io.StringIO(text, newline=""), name or tr("pasted text"))
    return _from_rows(origin, _collect(origin, rows), Options(columns.strip(), decimal, {}), log)


def write_control_points(points: ControlPoints, path: str | os.PathLike[str], *, log: Log = no_log) -> None:
    """Write our own table (`.csv`), which holds everything, or a Georeferencer file (`.points`)."""
    suffix = Path(path).suffix.lower()
    if suffix == ".points":
        write_text(path, points_text(points, log))
    elif suffix in (".csv", ".txt"):
        write_text(path, table_text(points), "utf-8-sig")  # without the mark, Excel garbles accents
    else:
        raise refusal("unknown_control_format", path=path)


def _collect(origin: Origin, rows: Iterable[Row]) -> list[Row]:
    collected, cells = [], 0
    for row in rows:
        cells += max(len(row.cells), 5)  # a short row takes as much memory as a full one
        if cells > MAX_CELLS:
            raise origin.error(row, "too_many_cells", max_cells=MAX_CELLS)
        collected.append(row)
    return collected


def _choose_sheet(file_name: str, sheets: Sheets, wanted: str) -> tuple[Origin, list[Row]]:
    tables = {name: (origin, _collect(origin, rows)) for name, (origin, rows) in sheets.items()}
    if "" in tables:
        return tables[""]
    if wanted:
        names = [name for name in tables if name.casefold() == wanted.strip().casefold()]
    else:
        names = [name for name, (_, rows) in tables.items() if any(map(is_point, rows))]
    if len(names) == 1:
        return tables[names[0]]
    if not names and not wanted:
        raise refusal("no_control_points", file=file_name)
    problem = Finding("no_such_sheet", wanted=quoted(wanted)) if wanted else Finding("several_sheets")
    choices = names or list(tables)
    raise AmbiguousFile(
        Finding("choose_sheet", file=file_name, problem=problem, choices=map(quoted, choices)), "sheet", choices
    )


def _from_rows(origin: Origin, rows: list[Row], options: Options, log: Log) -> ControlPoints:
    if not rows:
        raise refusal("empty_file", file=origin.name)
    start = find_signature(rows)
    if start is not None:
        return read_own_table(origin, rows[start:], options, log)
    points = read_points(origin, find_layout(origin, rows, options, log), options.decimal, log)
    return replace(points, target_crs=stated_crs(origin, rows), source_name=origin.name, target_name=origin.name)
