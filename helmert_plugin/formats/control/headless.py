"""Rows of points with no header to explain them: ArcMap links, GRASS POINTS and plain lists."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from ...core.messages.finding import Finding
from ..tables.cells import AmbiguousFile, Origin, Row
from ..tables.numerals import is_numeric, python_number, split_axis_letter
from .columns import EXAMPLE

_FLAT = "source_x,source_y,target_x,target_y"
_SOLID = "source_x,source_y,source_z,target_x,target_y,target_z"
_GEOREFERENCER = "target_x,target_y,source_x,source_y"


def count_numeric(row: Row) -> int:
    return sum(map(is_numeric, row.cells[:100]))


def is_point(row: Row) -> bool:
    """Generous, so that a mistyped first point is an error and never a skipped title."""
    count = 0 if row.comment else count_numeric(row)
    return count >= 4 or (count >= 2 and 2 * count > sum(bool(cell.strip()) for cell in row.cells))


def is_grass(origin: Origin, rows: Sequence[Row]) -> bool:
    return any("(1=ok" in row.comment or "Ground Control Points File" in row.comment for row in rows) or (
        origin.name == "POINTS" and all(row.comment or is_point(row) for row in rows)
    )


def bare_columns(origin: Origin, above: Sequence[Row], body: list[Row], width: int) -> str:
    """The columns, as COLUMNS would list them, where only one reading is likely."""
    if PurePath(origin.name).suffix.lower() == ".points":
        return _GEOREFERENCER + ",use" * (width > 4)
    rows = [row for row in body if row.width == width]
    first = [row.cell(0) for row in rows]
    named = not all(map(is_numeric, first))
    whole = [int(float(cell)) for cell in first if re.fullmatch(r"[0-9]{1,15}(\.0)?", cell)]
    counted = len(first) > 2 and len(whole) == len(first) and whole == list(range(whole[0], whole[0] + len(whole)))
    ids = named or counted or 2 * sum(cell.isdigit() for cell in first) >= len(first)
    flags = all(row.cell(width - 1) in ("0", "1") for row in rows)
    points = {4: _FLAT, 6: _SOLID}.get(width - width % 2, "")
    if points and width % 2:
        if is_grass(origin, [*above, *body[:1]]) or (flags and not named and not counted):
            return f"{points},use"
        if (named or not flags) and ((ids and width == 5) or _same_shape(rows, 1, width)):
            return f"id,{points}"
    elif points and not named and not counted and (width == 4 or _same_shape(rows, 0, width)):
        return points
    choices = {4: [_FLAT], 5: [EXAMPLE, f"{_FLAT},use"], 6: [_SOLID, f"{EXAMPLE},use"], 7: [f"id,{_SOLID}"]}
    raise AmbiguousFile(
        Finding("no_header", where=origin.at(rows[0]), width=width, choices=choices.get(width, [EXAMPLE])),
        "columns",
        choices.get(width, ()),
    )


def _same_shape(rows: Sequence[Row], start: int, stop: int) -> bool:
    """Whether the columns hold the same points twice: then the distances in both halves are proportional."""
    cells = [row.cells[start:stop] for row in rows[:50]]
    if len(cells) < 3:
        return False
    mark = "," if any("," in cell for cell in cells[0] + cells[1]) else "."
    values = np.array(
        [[float(python_number(split_axis_letter(cell)[0], mark) or "nan") for cell in row] for row in cells]
    )
    with np.errstate(all="ignore"):
        source, target = (np.linalg.norm(half[:, None] - half, axis=2) for half in np.hsplit(values, 2))
        return bool(np.linalg.norm(source / np.linalg.norm(source) - target / np.linalg.norm(target)) < 0.02)
