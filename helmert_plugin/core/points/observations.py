"""Control points after checking, in the coordinates of the fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..errors import HelmertError, refusal
from .given import ControlPoints, Numbering
from .lines import NO_LINES, Lines

# No survey comes near this, and squares of anything larger overflow. It catches no-data values such as -3.4e38.
_LARGEST_COORDINATE = 1e15
_STEP_IN_DEGREES, _STEP_IN_LENGTHS = 1e-5, 1.0  # about a metre along a line, to see which way it runs in the fit


class Frame(Protocol):
    """Turns stored coordinates into those of the fit and back. Arrays are (n, 2), or (n, 3) for a geocentric frame."""

    @property
    def definition(self) -> str:
        """One PROJ operation from radians to metres, such as `+proj=sterea +lat_0=...` or `+proj=cart ...`; or none."""

    @property
    def geographic(self) -> bool:
        """The stored coordinates are angles."""

    @property
    def degrees_per_unit(self) -> float:
        """1 for degrees, 0.9 for grads."""

    @property
    def geocentric(self) -> bool: ...

    def to_fit(self, stored: Floats) -> Floats: ...

    def from_fit(self, fitted: Floats) -> Floats: ...

    def local_axes(self, stored: Floats) -> Floats:
        """(n, d, d) rotations whose columns are east, north (and up) in the fit's coordinates."""


@dataclass(frozen=True, eq=False)
class Observations:
    """Source arrays have a row for each control point, then one for each new point."""

    points: ControlPoints
    ids: Sequence[str]
    stored_source: Floats
    stored_target: Floats
    source: Floats
    target: Floats
    source_frame: Frame | None
    target_frame: Frame | None
    enabled: Flags
    check: Flags
    unit_ratio: float = 1.0  # the scale that keeps lengths
    lines: Lines = NO_LINES  # of the control points, in the fit's target coordinates

    @property
    def dimension(self) -> int:
        return self.source.shape[1]

    def pairs(self, rows: Indices) -> tuple[Floats, Floats]:
        """The source and the target coordinates of some control points."""
        return blocks.at_rows(self.source, rows), blocks.at_rows(self.target, rows)

    def names(self, rows: Indices) -> list[str]:
        return [self.ids[row] for row in rows]

    def source_axes(self) -> Floats | None:
        """Rotations from east, north and up to the fit's axes; None where these are the same."""
        return _local_axes(self.source_frame, self.stored_source)

    def target_axes(self) -> Floats | None:
        return _local_axes(self.target_frame, self.stored_target)

    def refusal(self, rows: Indices, kind: str, /, **figures: object) -> HelmertError:
        return refusal(kind, self.names(rows), **figures)


def _local_axes(frame: Frame | None, stored: Floats) -> Floats | None:
    return frame.local_axes(stored) if frame is not None and frame.geocentric else None


def observe(
    points: ControlPoints, dimension: int, source_frame: Frame | None = None, target_frame: Frame | None = None
) -> Observations:
    if not len(points):
        raise refusal("no_points")
    if dimension == 3:
        _refuse_withheld_heights(points)
    source = _coordinates(points.source, points.ids, dimension, "source")
    target = _coordinates(points.target, points.ids, dimension, "target")
    ids = points.ids
    if points.new is not None and points.new.ids:
        source = np.vstack([source, _coordinates(points.new.source, points.new.ids, dimension, "source")])
        ids = (*ids, *points.new.ids)
    if not isinstance(ids, Numbering) and len(set(ids)) < len(ids):
        repeated = [name for name, count in Counter(ids).items() if count > 1]
        raise refusal("duplicate_ids", repeated, repeated=repeated)
    enabled = _flags(points.enabled, len(points), True, "enabled")
    return Observations(
        points,
        ids,
        source,
        target,
        _in_fit(source, source_frame, ids, "source"),
        _in_fit(target, target_frame, ids, "target"),
        source_frame,
        target_frame,
        enabled,
        _flags(points.check, len(points), False, "check") & enabled,
        lines=_lines(points, target, target_frame, enabled),
    )


def _refuse_withheld_heights(points: ControlPoints) -> None:
    """The file has these heights, so to call them missing would mislead. The dialog may have filled some in."""
    for note in points.notes:
        if note.kind == "heights_withheld":
            blank = [name for name, z in zip(points.ids, points.target[:, 2]) if np.isnan(z) and name in note.points]
            if blank:
                raise refusal("withheld_heights_needed", blank, file=note.figures["file"])


def _lines(points: ControlPoints, stored: Floats, frame: Frame | None, enabled: Flags) -> Lines:
    if points.line_direction is None:
        return NO_LINES
    if np.shape(points.line_direction) != (len(points),):
        raise refusal("line_directions_shape", count=len(points))
    if len(endless := np.flatnonzero(np.isinf(points.line_direction))):
        raise refusal("line_direction_not_finite", [points.ids[row] for row in endless])
    if stored.shape[1] == 3:
        if len(used := np.flatnonzero(points.on_line & enabled)):
            raise refusal("lines_in_3d", [points.ids[row] for row in used])
        return NO_LINES
    angles = np.radians(points.line_direction)
    along = np.nan_to_num(np.column_stack([np.cos(angles), np.sin(angles)]))
    if frame is not None:
        step = along * (_STEP_IN_DEGREES if frame.geographic else _STEP_IN_LENGTHS)
        ahead, behind = (_in_fit(stored + sign * step, frame, points.ids, "target") for sign in (1, -1))
        along = (ahead - behind) / np.where(points.on_line, blocks.lengths(ahead - behind), 1.0)[:, None]
    return Lines.of(along)


def _coordinates(values: Floats, ids: Sequence[str], dimension: int, frame: str) -> Floats:
    if values.ndim != 2 or values.shape[1] not in (2, 3) or len(values) != len(ids):
        raise refusal("coordinates_shape", frame=frame, shape=str(values.shape), count=len(ids))
    if dimension == 3 and (values.shape[1] < 3 or np.isnan(values[:, 2]).all()):
        raise refusal("no_heights", frame=frame)
    chosen = np.array(values[:, :dimension], dtype=float, order="F")
    if not np.abs(chosen).max() < _LARGEST_COORDINATE:
        if np.isfinite(chosen[:, :2]).all() and len(blank := np.flatnonzero(np.isnan(chosen[:, -1]))):
            raise refusal("some_heights_missing", [ids[row] for row in blank], frame=frame)
        names = [ids[row] for row in np.flatnonzero(~(np.abs(chosen) < _LARGEST_COORDINATE).all(axis=1))]
        raise refusal("not_finite", names, frame=frame)
    return chosen


def _in_fit(stored: Floats, frame: Frame | None, ids: Sequence[str], side: str) -> Floats:
    if frame is None:
        return stored
    converted = frame.to_fit(stored)
    names = [ids[row] for row in np.flatnonzero(~np.isfinite(converted).all(axis=1))]
    if names:
        raise refusal("not_degrees" if frame.geographic else "not_in_projection", names, side=side)
    return converted


def _flags(values: Flags | None, count: int, default: bool, name: str) -> Flags:
    if values is None:
        return np.full(count, default)
    if np.shape(values) != (count,):
        raise refusal("flags_shape", name=name, count=count)
    return np.array(values, dtype=bool)
