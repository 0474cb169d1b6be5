"""Control points from two lists of id, x, y and perhaps z, paired by id."""

from __future__ import annotations

import os
from pathlib import Path

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints, NewPoints
from ...geodesy.area import lies_within
from ..tables.cells import AmbiguousFile, Log, Origin, Row, no_log, quoted
from ..tables.sheets import reading, text_lines
from .files import table_rows
from .instruments import instrument_rows
from .layout import Layout
from .list_layout import find_list_layout
from .values import read_side


def read_point_lists(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    *,
    source_columns: str = "",
    target_columns: str = "",
    source_crs: str = "",
    target_crs: str = "",
    encoding: str = "",
    decimal: str = "",
    log: Log = no_log,
) -> ControlPoints:
    """Pairs in the source's order. Source points with no partner become new points. The CRSs are WKT."""
    old = read_list(Path(source), "source", source_columns.strip(), source_crs, encoding, decimal, log)
    new = read_list(Path(target), "target", target_columns.strip(), target_crs, encoding, decimal, log)
    target_rows = {name: row for row, name in enumerate(new.ids)}
    paired = [row for row, name in enumerate(old.ids) if name in target_rows]
    if not paired:
        raise refusal("no_common_ids", sources=old.ids, targets=new.ids)
    partners = [target_rows.pop(old.ids[row]) for row in paired]
    unpaired = sorted(set(range(len(old.ids))).difference(paired))
    log(Finding("paired_by_id", count=len(paired)))
    if target_rows:
        log(Finding("unpaired_targets", target_rows, count=len(target_rows)))
    if unpaired:
        log(Finding("unpaired_sources", _some(old, unpaired).ids, count=len(unpaired)))
    first, second = _some(old, paired), _some(new, partners)
    return ControlPoints(
        first.ids,
        first.source,
        second.source,
        source_sigma=first.sigma,
        target_sigma=second.sigma,
        new=_some(old, unpaired) if unpaired else None,
        source_crs=source_crs,
        target_crs=target_crs,
        source_name=Path(source).name,
        target_name=Path(target).name,
    )


def read_list(path: Path, side: str, columns: str, crs: str, encoding: str, decimal: str, log: Log) -> NewPoints:
    origin, rows = list_rows(path, encoding, log)
    found = find_list_layout(origin, rows, columns, side, log)

    def read(roles: dict[str, int], log: Log) -> NewPoints:
        own = {role if role == "id" else f"{side}_{role}": index for role, index in roles.items()}
        return read_side(origin, Layout(found.rows, own, found.headings), side, decimal, log)

    roles, parameter = found.roles, f"{side}_columns"
    if found.order != "known":
        plan = read(roles, no_log).source[:, :2]
        as_read, swapped = (bool(crs) and lies_within(each, crs) for each in (plan, plan[:, ::-1]))
        if swapped and not as_read:
            roles = {role.translate(str.maketrans("xy", "yx")): index for role, index in roles.items()}
        elif as_read == swapped and found.order == "doubtful":
            raise AmbiguousFile(Finding("list_axes_doubtful", file=origin.name, parameter=parameter), "columns")
        elif as_read == swapped and not found.headings:
            log(Finding("list_east_first", file=origin.name, parameter=parameter))
    names = [quoted(text) for text in found.headings]
    used = [
        Finding("role_from", role=role, column=names[index] if index < len(names) else _numbered(index))
        for role, index in sorted(roles.items(), key=lambda item: item[1])
    ]
    log(Finding("list_read", file=origin.name, used=used, parameter=parameter))
    return read(roles, log)


def list_rows(path: Path, encoding: str, log: Log = no_log) -> tuple[Origin, list[Row]]:
    with reading(path):
        origin = Origin(path.name, ",")
        rows = instrument_rows(origin, text_lines(path, encoding), log)
        return (origin, rows) if rows else table_rows(path, encoding, "")


def _numbered(index: int) -> Finding:
    return Finding("numbered_column", index=index + 1)


def _some(points: NewPoints, rows: list[int]) -> NewPoints:
    sigma = None if points.sigma is None else points.sigma[rows]
    return NewPoints(tuple(points.ids[row] for row in rows), points.source[rows], sigma)
