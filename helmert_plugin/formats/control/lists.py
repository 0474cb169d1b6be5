"""Control points from two lists of x, y and perhaps z, paired by id, or else by row or by their shape."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.matching.point_sets import agree_in_order, pair_by_shape
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints, NewPoints
from ...geodesy.crs import crs_name, spatial_reference
from ...geodesy.frame_choice import choose_frames
from ..tables.cells import Log, Origin, Row, no_log
from .one_list import PointList, each_id_once, open_list, read_one_list, some_of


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
    """Pairs in the source's order. Source points with no partner become new points.

    The CRSs are WKT, and stand where a file names none. What bears on the result is not logged: it is in `notes`.
    """
    lists = (
        read_one_list(Path(source), "source", source_columns.strip(), source_crs, encoding, decimal, log),
        read_one_list(Path(target), "target", target_columns.strip(), target_crs, encoding, decimal, log),
    )
    notes = [*lists[0].notes, *lists[1].notes]
    common = set(lists[0].points.ids) & set(lists[1].points.ids) if all(each.has_ids for each in lists) else set()
    old, new = (each_id_once(each, common, notes.append) for each in lists)
    if common:
        target_rows = {name: row for row, name in enumerate(new.ids)}
        pairs = {row: target_rows[name] for row, name in enumerate(old.ids) if name in common}
        log(Finding("paired_by_id", count=len(pairs)))
    else:
        pairs = _pairs_without_ids(lists, old, new, notes.append)
    unpaired = [row for row in range(len(old.ids)) if row not in pairs]
    if unused := sorted(set(range(len(new.ids))).difference(pairs.values())):
        log(Finding("unpaired_targets", some_of(new, unused).ids, count=len(unused)))
    if unpaired:
        log(Finding("unpaired_sources", some_of(old, unpaired).ids, count=len(unpaired)))
    first, second = some_of(old, list(pairs)), some_of(new, list(pairs.values()))
    return ControlPoints(
        first.ids if lists[0].has_ids or unpaired else second.ids,
        first.source,
        second.source,
        source_sigma=first.sigma,
        target_sigma=second.sigma,
        new=some_of(old, unpaired) if unpaired else None,
        source_crs=lists[0].crs,
        target_crs=lists[1].crs,
        source_name=Path(source).name,
        target_name=Path(target).name,
        notes=tuple(notes),
    )


def read_list(path: Path, side: str, columns: str, crs: str, encoding: str, decimal: str, log: Log) -> NewPoints:
    listed = read_one_list(path, side, columns, crs, encoding, decimal, log)
    if crs and not spatial_reference(crs).IsSame(spatial_reference(listed.crs)):
        log(Finding("list_names_other_crs", file=path.name, crs=crs_name(listed.crs)))
    for note in listed.notes:
        log(note)
    return each_id_once(listed, (), log)


def list_rows(path: Path, encoding: str) -> tuple[Origin, list[Row]]:
    return open_list(path, encoding)[:2]


def _pairs_without_ids(lists: tuple[PointList, PointList], old: NewPoints, new: NewPoints, log: Log) -> dict[int, int]:
    """The target's row for each source row that has one."""
    source, target = _in_plane(old, lists[0].crs), _in_plane(new, lists[1].crs)
    may_go_by_row = len(source) == len(target) and not all(each.has_ids for each in lists)
    by_shape = {} if may_go_by_row and agree_in_order(source, target) else pair_by_shape(source, target)
    if by_shape:
        named = [f"{old.ids[row]} = {new.ids[partner]}" for row, partner in by_shape.items()]
        log(Finding("paired_by_shape", count=len(by_shape), pairs=named))
        return by_shape
    if not may_go_by_row:
        raise refusal("lists_not_paired", sources=old.ids, targets=new.ids)
    log(Finding("paired_by_row", count=len(source)))
    return {row: row for row in range(len(source))}


def _in_plane(points: NewPoints, crs: str) -> Floats:
    plan = points.source[:, :2]
    frame = choose_frames(("", crs), (plan, plan), 2)[1]
    projected = plan if frame is None else frame.to_fit(plan)
    return projected if np.isfinite(projected).all() else plan  # the fit will say which are no degrees
