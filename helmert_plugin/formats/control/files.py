"""Reading and writing control points in every format that we know."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.points.given import MOST_PIXELS, ControlPoints
from ...geodesy.area import contradicts
from ...geodesy.crs import crs_name, is_geographic
from ..atomic import write_text
from ..tables.cells import AmbiguousFile, Log, Origin, Row, no_log, quoted
from ..tables.sheets import Sheets, is_table, open_sheets, reading, text_lines
from ..tables.text import split_rows
from .calibrations import read_calibration
from .embedded import read_embedded
from .filters import RASTER_SUFFIXES
from .georeferencer import points_text, stated_crs, with_crs_line
from .headless import is_point
from .iiif import annotation_text, read_annotation
from .instruments import stored_list
from .layout import Options, find_layout
from .own_table import find_signature, read_own_table, table_text
from .survey_xml import read_localisation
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
    """Read a table, another program's file of control points, or a raster's embedded points.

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
        lines = text_lines(file, encoding)
        points = _in_format_of_its_own(file, lines, sheet.strip(), log)
        if points is not None:
            if columns.strip() or precisions:
                log(Finding("columns_unused", file=file.name))
            return _with_likely_crs(replace(points, source_name=file.name, target_name=file.name), log)
        origin, rows = table_rows(file, encoding, sheet)
        return _from_rows(origin, rows, Options(columns.strip(), decimal, precisions or {}), log)


def control_file_of(raster: Path) -> Path | None:
    """The file beside a raster that holds its control points, or else the raster itself if it has any."""
    beside = [Path(f"{raster}.points"), *map(raster.with_suffix, (".points", ".map", ".tab", ".pts", ".gcp"))]
    found = next(filter(Path.is_file, beside), None)
    if found is not None:
        return found
    try:
        read_embedded(raster, no_log)
    except HelmertError:
        return None
    return raster


def table_rows(file: Path, encoding: str, sheet: str) -> tuple[Origin, list[Row]]:
    with open_sheets(file, encoding, MAX_BYTES) as sheets:
        return _choose_sheet(file.name, sheets, sheet)


def parse_control_points(
    text: str, name: str = "", *, columns: str = "", decimal: str = "", log: Log = no_log
) -> ControlPoints:
    """As `read_control_points`, for text in memory."""
    origin, rows = split_rows(io.StringIO(text, newline=""), name or tr("pasted text"))
    return _from_rows(origin, _collect(origin, rows), Options(columns.strip(), decimal, {}), log)


def write_control_points(points: ControlPoints, path: str | os.PathLike[str], *, log: Log = no_log) -> None:
    """Write our own table (`.csv`), which holds everything, a Georeferencer file (`.points`) or IIIF (`.json`)."""
    suffix = Path(path).suffix.lower()
    if suffix == ".points":
        write_text(path, points_text(points, log))
    elif suffix in (".json", ".jsonld"):
        write_text(path, annotation_text(points, log))
    elif suffix in (".csv", ".txt"):
        write_text(path, table_text(points), "utf-8-sig")  # without the mark, Excel garbles accents
    else:
        raise refusal("unknown_control_format", path=path)


def _in_format_of_its_own(file: Path, lines: list[str], sheet: str, log: Log) -> ControlPoints | None:
    origin, head = Origin(file.name, " "), "".join(lines[:10])
    if re.match(r'\s*(\[\s*)?\{\s*"', head):
        return read_annotation(file.name, "\n".join(lines), sheet, log)
    if "<carlson_xml" in head:
        return read_localisation(origin, lines, log)
    points = read_calibration(origin, lines, sheet, log)
    if points is None and stored_list(origin, lines) is not None:
        raise refusal("only_one_frame", file=file.name)
    return points


def _collect(origin: Origin, rows: Iterable[Row]) -> list[Row]:
    collected, cells = [], 0
    for row in rows:
        cells += max(len(row.cells), 5)  # a short row takes as much memory as a full one
        if cells > MAX_CELLS:
            raise origin.error(row, "too_many_cells", max_cells=MAX_CELLS)
        collected.append(row)
    return with_crs_line(origin, collected)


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
    layout = find_layout(origin, rows, options, log)
    points = read_points(origin, layout, options.decimal, log)
    if not options.columns and _is_from_mapwarper(layout.headings, points):
        points = with_rows_downwards(points)
        log(Finding("rows_downwards", file=origin.name))
    named = replace(points, target_crs=stated_crs(origin, rows), source_name=origin.name, target_name=origin.name)
    return _with_likely_crs(named, log)


def _is_from_mapwarper(headings: list[str], points: ControlPoints) -> bool:
    """Its tables have x, y, lon and lat, and y is the row. That shows as a mirror image."""
    if not {"x", "y", "lon", "lat"} <= set(headings) or len(points) < 3 or points.new is not None:
        return False
    source, target = points.source[:, :2], points.target[:, :2]
    if not (np.isfinite(target).all() and 0 <= source.min() <= source.max() < MOST_PIXELS):
        return False
    return bool(np.linalg.det((source - source.mean(axis=0)).T @ (target - target.mean(axis=0))) < 0)


def with_rows_downwards(points: ControlPoints) -> ControlPoints:
    source = points.source.copy()
    source[:, 1] = 0.0 - source[:, 1]
    return replace(points, source=source)


def _with_likely_crs(points: ControlPoints, log: Log) -> ControlPoints:
    """The Georeferencer often writes the project's CRS over numbers that are in another."""
    if not points.target_crs or not contradicts(points.target, points.target_crs):
        return points
    kind = "crs_dropped" if is_geographic(points.target_crs) else "crs_doubted"
    log(Finding(kind, file=points.target_name, crs=crs_name(points.target_crs)))
    return replace(points, target_crs="") if kind == "crs_dropped" else points
