"""The control points of a map series: one table with a `sheet` column, or a folder with a file for each sheet."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Callable

from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints
from ..tables.cells import Log, Row
from ..tables.sheets import reading
from .files import control_file_of, read_control_points, table_rows
from .filters import RASTER_SUFFIXES
from .georeferencer import stated_crs
from .layout import Options, find_layout
from .values import is_switched_off, read_points

_CONTROL_SUFFIXES = (".points", ".csv", ".txt", ".tsv", ".xlsx", ".ods", ".map", ".tab", ".pts", ".gcp")
_NO_FILE_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.|[. ]$|^(con|nul|aux|prn)$|.{200}', re.IGNORECASE)


def read_series_table(
    path: str, columns: str, encoding: str, decimal: str, log: Log, unread: dict[str, str] | None = None
) -> dict[str, ControlPoints]:
    file = Path(path)
    with reading(file):
        origin, rows = table_rows(file, encoding, "")
        if not rows:
            raise refusal("empty_file", file=origin.name)
        layout = find_layout(origin, rows, Options(columns.strip(), decimal, {}, "sheet"), log)
        column = next((index for index, text in enumerate(layout.headings) if text.casefold() == "sheet"), None)
        if column is None:
            raise refusal("no_sheet_column", file=origin.name)
        by_sheet: dict[str, list[Row]] = defaultdict(list)
        for row in layout.rows:
            if not row.cell(column):
                raise refusal("sheet_blank", where=origin.at(row))
            if not is_switched_off(layout, row):
                by_sheet[origin.label(row, row.cell(column))].append(row)
        roles = {role: index for role, index in layout.roles.items() if index != column}
        crs = stated_crs(origin, rows)

        def read(name: str) -> ControlPoints:
            points = read_points(origin, replace(layout, rows=by_sheet[name], roles=roles), decimal, log)
            return replace(points, target_crs=crs)

        return _each_sheet(by_sheet, read, unread)


def _each_sheet(
    names: Iterable[str], read: Callable[[str], ControlPoints], unread: dict[str, str] | None
) -> dict[str, ControlPoints]:
    """Given `unread`, a sheet that is refused goes there with its cause, and does not stop the others."""
    sheets, errors = {}, {}
    for name in names:
        try:
            sheets[name] = read(name)
        except HelmertError as error:
            errors[name] = error
    if unread is not None:
        unread.update({name: error.finding or str(error) for name, error in errors.items()})
    elif errors:
        first = next(iter(errors.values()))
        if sheets:
            first.args = (Finding("could_set_aside", error=first.finding or str(first)),)
        raise first
    return sheets


def control_files_in(folder: str) -> dict[str, Path]:
    """By sheet: the file's name without its endings. A raster counts where it holds the points itself."""
    try:
        files = sorted(file for file in Path(folder).iterdir() if file.is_file() and not file.name.startswith("."))
    except OSError:
        raise refusal("no_sheets", folder=folder) from None
    found: dict[str, Path] = {}
    for file in files:
        suffix = file.suffix.lower()
        if suffix in _CONTROL_SUFFIXES or (suffix in RASTER_SUFFIXES and control_file_of(file) == file):
            name = Path(file.stem).stem if Path(file.stem).suffix.lower() in RASTER_SUFFIXES else file.stem
            if found.setdefault(name, file) != file:
                raise refusal("sheet_twice", sheet=name, files=[found[name].name, file.name])
    if not found:
        raise refusal("no_sheets", folder=folder)
    return found


def read_series_folder(
    folder: str, columns: str, encoding: str, decimal: str, log: Log, unread: dict[str, str] | None = None
) -> dict[str, ControlPoints]:
    files = control_files_in(folder)

    def read(name: str) -> ControlPoints:
        return read_control_points(files[name], columns=columns, encoding=encoding, decimal=decimal, log=log)

    return _each_sheet(files, read, unread)


def check_sheet_names(names: Iterable[str]) -> None:
    """Each names a file, on any system."""
    listed = list(names)
    counts = Counter(name.casefold() for name in listed)
    if unfit := [name for name in listed if _NO_FILE_NAME.search(name) or counts[name.casefold()] > 1]:
        raise refusal("sheet_name_unfit", sheets=unfit)
