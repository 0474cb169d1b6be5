"""One list of points in one frame: its axes in order, in its CRS's unit, with each id once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import NewPoints
from ...geodesy.area import lies_within, x_may_be_north
from ...geodesy.crs import crs_name, height_unit, is_geographic, length_unit, spatial_reference
from ..tables.cells import AmbiguousFile, Log, Origin, Row, no_log, quoted
from ..tables.sheets import reading, text_lines
from .columns import as_list, with_axes_swapped
from .files import table_rows
from .georeferencer import stated_crs
from .instruments import stored_list
from .layout import Layout, headings_of
from .list_layout import ListLayout, find_list_layout
from .stored import FEET, METRES, StoredList
from .values import read_side

_ROUNDING = 0.0015  # a field book repeats a station with fewer decimals than it stored


class PointList(NamedTuple):
    """As the file has them: ids may repeat."""

    origin: Origin
    rows: list[Row]
    points: NewPoints
    crs: str
    has_ids: bool
    last_stands: bool
    notes: list[Finding]  # on guesses and units, which the verdict and the report must know


def open_list(path: Path, encoding: str) -> tuple[Origin, list[Row], StoredList | None]:
    """Any list as the rows of a table; and what more a format of its own says."""
    with reading(path):
        origin = Origin(path.name, ",")
        stored = stored_list(origin, text_lines(path, encoding))
        if stored is None:
            return (*table_rows(path, encoding, ""), None)
        return origin, [Row(0, list(stored.headings)), *stored.rows], stored


def read_one_list(path: Path, side: str, columns: str, crs: str, encoding: str, decimal: str, log: Log) -> PointList:
    """`crs` stands where the file names none."""
    origin, rows, stored = open_list(path, encoding)
    crs = (stored.crs if stored else stated_crs(origin, rows)) or crs
    layout = find_list_layout(origin, rows, columns, side, log, in_degrees=is_geographic(crs))
    if stored and not columns:
        layout = layout._replace(order=stored.order)

    def read(roles: dict[str, int], log: Log) -> NewPoints:
        own = {role if role == "id" else f"{side}_{role}": index for role, index in roles.items()}
        return read_side(origin, Layout(layout.rows, own, layout.headings), side, "point" if stored else decimal, log)

    roles, parameter, notes = layout.roles, f"{side}_columns", []
    if layout.order != "known":
        plan = read(roles, no_log).source[:, :2]
        as_read, swapped = (bool(crs) and lies_within(each, crs) for each in (plan, plan[:, ::-1]))
        if swapped and not as_read:
            roles = with_axes_swapped(roles)
        elif as_read == swapped and layout.order == "doubtful":
            kind = "m5_axes_doubtful" if stored else "list_axes_doubtful"
            raise AmbiguousFile(Finding(kind, file=origin.name, parameter=parameter), "columns")
        elif x_may_be_north(plan, crs) and not layout.unknown_header:
            notes.append(_axes_doubt(origin, layout, crs, parameter))
        elif as_read == swapped and not (layout.headings or layout.unknown_header):
            log(Finding("list_east_first", file=origin.name, parameter=parameter))
    log(Finding("list_read", file=origin.name, used=_described(roles, layout), parameter=parameter))
    points = read(roles, log)
    if header := layout.unknown_header:
        texts = map(quoted, headings_of(origin, header))
        notes.append(Finding("header_not_understood", where=origin.at(header), texts=texts, parameter=parameter))
    if stored and stored.raw_count:
        log(Finding("raw_observations_skipped", file=origin.name, count=stored.raw_count))
    if stored and stored.skipped:
        log(Finding("lines_skipped", file=origin.name, count=len(stored.skipped), lines=stored.skipped))
    if stored and stored.units:
        converted, on_unit = _in_unit_of(crs, points, stored.units, origin.name)
        if stored.height_unit and points.source.shape[1] == 3:
            heights, on_heights = _heights_for(crs, points.source[:, 2], stored, origin.name)
            converted = replace(converted, source=np.column_stack([converted.source[:, :2], heights]))
            on_unit += on_heights
        points, notes = converted, notes + on_unit
    return PointList(origin, layout.rows, points, crs, "id" in roles, bool(stored and stored.last_stands), notes)


def each_id_once(listed: PointList, control: Collection[str], log: Log) -> NewPoints:
    """Copies are dropped. Different points of one name are numbered, unless it is that of a `control` point."""
    points, origin = listed.points, listed.origin
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(points.ids):
        rows_of[name].append(row)
    names, gaps, numbered = {}, {}, []
    for name, rows in rows_of.items():
        gap = float(np.nan_to_num(np.ptp(points.source[rows], axis=0)).max()) if len(rows) > 1 else 0.0
        if gap <= _ROUNDING * listed.last_stands:
            names[rows[0]] = name
        elif name not in control:
            numbered.append(name)
            names |= {row: f"{name} (line {listed.rows[row].line})" for row in rows}
            if listed.last_stands:
                names[rows[-1]] = name
        elif listed.last_stands:
            names[rows[-1]], gaps[name] = name, gap
        else:
            first, last = listed.rows[rows[0]], listed.rows[rows[-1]]
            raise refusal("id_twice", [name], where=origin.at(last), name=quoted(name), line=first.line)
    if gaps:
        log(Finding("last_position_taken", gaps, file=origin.name, gap=max(gaps.values())))
    if numbered:
        log(Finding("ids_numbered", numbered, file=origin.name))
    kept = sorted(names)
    return replace(some_of(points, kept), ids=tuple(names[row] for row in kept))


def some_of(points: NewPoints, rows: list[int]) -> NewPoints:
    sigma = None if points.sigma is None else points.sigma[rows]
    return NewPoints(tuple(points.ids[row] for row in rows), points.source[rows], sigma)


def _described(roles: dict[str, int], layout: ListLayout) -> list[Finding]:
    return [
        Finding("role_from", role=role, column=_column_name(layout, index))
        for role, index in sorted(roles.items(), key=lambda item: item[1])
    ]


def _column_name(layout: ListLayout, index: int) -> str:
    has_heading = index < len(layout.headings)
    return quoted(layout.headings[index]) if has_heading else Finding("numbered_column", index=index + 1)


def _axes_doubt(origin: Origin, layout: ListLayout, crs: str, parameter: str) -> Finding:
    roles, width = layout.roles, max(layout.roles.values()) + 1
    return Finding(
        "x_may_be_north",
        file=origin.name,
        column=_column_name(layout, roles["x"]),
        crs=crs_name(crs),
        parameter=parameter,
        as_read=as_list(roles, width),
        swapped=as_list(with_axes_swapped(roles), width),
    )


def _in_unit_of(crs: str, points: NewPoints, units: set[str], file: str) -> tuple[NewPoints, list[Finding]]:
    """With no CRS to say otherwise, feet stay feet, as they will be in the layers of that frame."""
    unit, *others = sorted(units)
    if others:
        raise refusal("units_mixed", file=file, units=[unit, *others])
    if unit not in METRES:
        raise refusal("unit_unknown", file=file, unit=quoted(unit))
    if not crs or is_geographic(crs):
        return points, [] if unit == "m" else [Finding("unit_kept", file=file, unit=unit)]
    wanted, metres = length_unit(crs)
    factor, figures = METRES[unit] / metres, {"file": file, "unit": unit, "wanted": wanted}
    if math.isclose(factor, 1, rel_tol=1e-4):  # two kinds of feet: far more jobs are mislabelled than converted
        is_same = unit == FEET or math.isclose(factor, 1)
        return points, [] if is_same else [Finding("feet_differ", **figures)]
    factors = np.array([factor, factor, METRES[unit] / (height_unit(spatial_reference(crs)) or metres)])
    converted = replace(points, source=points.source * factors[: points.source.shape[1]])
    return converted, [Finding("feet_converted" if unit == FEET else "unit_converted", **figures)]


def _heights_for(crs: str, heights: Floats, stored: StoredList, file: str) -> tuple[Floats, list[Finding]]:
    """From a unit of their own into the CRS's; with no CRS, into that of x and y."""
    unit = stored.height_unit
    if unit not in METRES:
        raise refusal("unit_unknown", file=file, unit=quoted(unit))
    metres = (height_unit(spatial_reference(crs)) or length_unit(crs)[1]) if crs else METRES[min(stored.units)]
    factor = METRES[unit] / metres
    if math.isclose(factor, 1, rel_tol=1e-4):  # two kinds of feet differ by 2 mm in 1,000 m of height
        return heights, []
    return heights * factor, [Finding("heights_converted", file=file, unit=unit, factor=factor)]
