"""The points of all sheets as one table. A row is one point as measured on one sheet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..errors import refusal
from ..points.given import ControlPoints, NewPoints
from ..settings import Settings


@dataclass(frozen=True, eq=False)
class Rows:
    names: tuple[str, ...]  # of the sheets
    sheet: Indices  # (r,)
    point: Indices  # (r,)
    stored_source: Floats
    source: Floats  # in the fit's coordinates
    source_variances: Floats  # (r, 2)
    enabled: Flags
    ids: tuple[str, ...]  # of the points
    stored_target: Floats  # (p, 2); NaN where there is none
    target: Floats
    target_variances: Floats
    controls: Flags  # (p,): the target is used
    source_given: bool  # the source variances are real ones, and no mere weights

    @cached_property
    def active(self) -> Flags:
        """The rows of control points, and of points on several sheets."""
        return self.enabled & (self.controls | (np.bincount(self.point, self.enabled, len(self.ids)) > 1))[self.point]

    @cached_property
    def by_sheet(self) -> list[Indices]:
        return np.split(np.arange(len(self.sheet)), np.searchsorted(self.sheet, np.arange(1, len(self.names))))

    @cached_property
    def used_by_sheet(self) -> list[Indices]:
        return [rows[self.active[rows]] for rows in self.by_sheet]

    def sheets_of(self, points: Indices) -> list[str]:
        return [self.names[sheet] for sheet in np.unique(self.sheet[np.isin(self.point, points) & self.enabled])]


def rows_of(sheets: Mapping[str, ControlPoints], settings: Settings, tie_sigma: float | None) -> Rows:
    """In stored coordinates. A sheet's new points are its tie points."""
    parts = [_columns(points, settings, tie_sigma) for points in sheets.values()]
    ids, source, target, source_sigma, target_sigma, enabled, check = map(np.concatenate, zip(*parts))
    sheet, names = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts]), tuple(sheets)
    wrong = ~(np.abs(source) < 1e15).all(axis=1) | (np.abs(target) >= 1e15).any(axis=1)
    wrong |= np.isnan(target[:, 0]) != np.isnan(target[:, 1])
    if wrong.any():
        raise refusal("block_not_finite", ids[wrong], sheets=[names[each] for each in np.unique(sheet[wrong])])
    point = _points(ids.tolist(), target, enabled)
    keys, counts = np.unique(point * len(names) + sheet, return_counts=True)
    if (counts > 1).any():
        twice = np.isin(point * len(names) + sheet, keys[counts > 1])
        raise refusal("twice_on_a_sheet", dict.fromkeys(ids[twice]), sheet=names[sheet[twice][0]])
    given = np.isfinite(source_sigma).any()
    if given and len(blank := ids[enabled & np.isnan(source_sigma).any(axis=1)]):
        raise refusal("block_sigma_missing", blank)
    if len(bad := ids[((source_sigma <= 0) | (target_sigma < 0) | np.isinf(source_sigma + target_sigma)).any(axis=1)]):
        raise refusal("block_sigma_zero", bad)
    # Each point's first row that has a target, if any has.
    order = np.lexsort((np.isnan(target[:, 0]), point))
    first = order[np.searchsorted(point[order], np.arange(point.max() + 1))]
    controls = np.bincount(point, enabled & np.isfinite(target[:, 0])) > 0
    return Rows(
        names,
        sheet,
        point,
        source,
        source,
        source_sigma**2 if given else np.ones(source.shape),
        enabled,
        tuple(ids[first]),
        target[first],
        target[first],
        np.nan_to_num(target_sigma[first]) ** 2,
        controls & (np.bincount(point, check) == 0),
        bool(given) and not any(points.sigmas_are_weights for points in sheets.values()),
    )


def _points(ids: list[str], target: Floats, enabled: Flags) -> Indices:
    """One id is one point, unless its targets differ: files with no ids all count from 1."""
    places = [None if np.isnan(x) else (x, y) for x, y in target.tolist()]
    known: dict[str, set[tuple[float, float]]] = defaultdict(set)
    for name, place, on in zip(ids, places, enabled):
        if place and on:
            known[name].add(place)
    if unclear := dict.fromkeys(name for name, place in zip(ids, places) if not place and len(known[name]) > 1):
        raise refusal("tie_with_two_targets", unclear)
    numbers: dict[object, int] = {}
    keys = ((name, place or next(iter(known[name]), None)) for name, place in zip(ids, places))
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def _columns(points: ControlPoints, settings: Settings, tie_sigma: float | None) -> tuple[np.ndarray, ...]:
    ties = points.new or NewPoints((), np.empty((0, 2)))
    count, extra = len(points), len(ties.ids)

    def sigmas(values: Floats | None, length: int, common: float | None) -> Floats:
        own = np.full((length, 2), np.nan) if values is None else np.broadcast_to(values[:, :2], (length, 2))
        with np.errstate(all="ignore"):
            own = own**-0.5 if points.sigmas_are_weights else own
        return np.where(np.isnan(own), np.nan if common is None else common, own)

    def flags(values: Flags | None, default: bool) -> Flags:
        return np.append(np.full(count, default) if values is None else values, np.full(extra, default))

    of_ties = settings.source_sigma if tie_sigma is None else tie_sigma
    blank = np.full((extra, 2), np.nan)
    return (
        np.array([*points.ids, *ties.ids], dtype=object),
        np.vstack([points.source[:, :2], ties.source[:, :2]]),
        np.vstack([points.target[:, :2], blank]),
        np.vstack([sigmas(points.source_sigma, count, settings.source_sigma), sigmas(ties.sigma, extra, of_ties)]),
        np.vstack([sigmas(points.target_sigma, count, settings.target_sigma), blank]),
        flags(points.enabled, True),
        flags(points.check, False),
    )
