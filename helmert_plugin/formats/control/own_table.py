"""Our own table: CSV that holds every field of `ControlPoints` exactly. A stored format, so it has a version."""

from __future__ import annotations

import csv
import io
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.points.given import ControlPoints
from ..tables.cells import Log, Origin, Row, protect, quoted, unprotect
from ..tables.text import TABLE_SIGNATURE
from .headings import ROLES
from .layout import Layout, Options, check_widths, find_layout
from .values import read_points

FORMAT_VERSION = 2  # which adds `line_direction`. Without a pair on a line, a table is written as 1

_REQUIRED = {"source_x", "source_y", "target_x", "target_y"}
_SETTINGS = ("source_crs", "target_crs", "source_name", "target_name")


def table_text(points: ControlPoints) -> str:
    """Control points, then new points, which have no target. Numbers are the shortest that read back exactly."""
    kind = "weight" if points.sigmas_are_weights else "sigma"
    blocks = [
        {
            "id": list(map(protect, points.ids)),
            **_frame_columns("source", kind, points.source, points.source_sigma, points.source_correlation),
            **_frame_columns("target", kind, points.target, points.target_sigma, points.target_correlation),
            **_flag_column("use", points.enabled),
            **_flag_column("check", points.check),
            **({} if points.groups is None else {"group": list(map(protect, points.groups))}),
            **_line_column(points),
        }
    ]
    if points.new is not None:
        new = points.new
        columns = _frame_columns("source", kind, new.source, new.sigma, new.correlation)
        blocks.append({"id": list(map(protect, new.ids)), **columns})
    header = [role for role in ROLES if any(role in block for block in blocks)]

    rows = [[TABLE_SIGNATURE, f"format {2 if points.on_line.any() else 1}"]]
    rows += [[f"# {key}", protect(getattr(points, key))] for key in _SETTINGS if getattr(points, key)]
    rows.append(header)
    for block in blocks:
        rows += map(list, zip(*(block.get(role, [""] * len(block["id"])) for role in header)))
    text = io.StringIO()
    for row in rows:
        # Spreadsheets elsewhere split at semicolons and tabs; readers drop the spaces before an unquoted cell.
        risky = any(cell[:1].isspace() or ";" in cell or "\t" in cell for cell in row)
        csv.writer(text, quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL).writerow(row)
    return text.getvalue()


def find_signature(rows: list[Row]) -> int | None:
    """Where our table starts, if this is one. Someone may have put a title above it."""
    return next((index for index, row in enumerate(rows[:10]) if row.cell(0).startswith(TABLE_SIGNATURE)), None)


def read_own_table(origin: Origin, rows: list[Row], options: Options, log: Log) -> ControlPoints:
    """`rows` start at the signature."""
    if rows[0].cell(1) not in [f"format {version}" for version in range(1, FORMAT_VERSION + 1)]:
        raise origin.error(rows[0], "newer_table", cell=quoted(rows[0].cell(1)))
    settings: dict[str, Any] = {}
    for row in rows:
        key = row.cell(0).removeprefix("# ")
        if row.cell(0).startswith("# ") and key in _SETTINGS:
            if row.width > 2:
                raise origin.error(row, "split_setting", key=key)
            settings[key] = unprotect("".join(row.cells[1:2]))
    rest = [row for row in rows if not row.cell(0).startswith("# ")]
    header = rest[0].cells[: rest[0].width] if rest else []
    if options.columns or options.precisions or not _REQUIRED <= set(header) <= set(ROLES) - {"source_row"}:
        # Edited since we wrote it, or to be read another way: it is now anyone's table.
        return replace(read_points(origin, find_layout(origin, rest, options, log), options.decimal, log), **settings)
    if len(set(header)) < len(header):
        raise origin.error(rest[0], "heading_twice")
    layout = Layout([row for row in rest[1:] if not row.comment], {role: n for n, role in enumerate(header)}, header)
    check_widths(origin, layout.rows, layout.roles, len(header))
    # With commas between the cells, the decimal mark is ours, whatever the run's other files need.
    mark = "point" if origin.separator == "," else options.decimal
    return replace(read_points(origin, layout, mark, log, verbatim=True), **settings)


def _frame_columns(
    frame: str, kind: str, coordinates: Floats, precision: Floats | None, correlation: Floats | None
) -> dict[str, list[str]]:
    columns = {f"{frame}_{axis}": values for axis, values in zip("xyz", coordinates.T)}
    if precision is not None:
        suffixes = ("",) if precision.shape[1] == 1 else ("_x", "_y", "_z")
        columns.update({f"{frame}_{kind}{suffix}": values for suffix, values in zip(suffixes, precision.T)})
    if correlation is not None:
        columns[f"{frame}_correlation"] = correlation
    return {role: list(map(repr, np.asarray(values, dtype=float).tolist())) for role, values in columns.items()}


def _line_column(points: ControlPoints) -> dict[str, list[str]]:
    if not points.on_line.any():
        return {}
    directions = np.asarray(points.line_direction, dtype=float).tolist()
    return {"line_direction": [repr(value) if given else "" for value, given in zip(directions, points.on_line)]}


def _flag_column(role: str, flags: Flags | None) -> dict[str, list[str]]:
    return {} if flags is None else {role: ["1" if flag else "0" for flag in flags]}
