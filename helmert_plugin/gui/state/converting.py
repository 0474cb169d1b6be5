"""The table's coordinates, changed all at once: swapped, read as DD.MMSSsss, or reprojected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints
from ...geodesy.conversions import in_result_crs, sides_in, sigma_factor, with_unpacked_angles
from .conversion import line_directions, values_of
from .document import SOURCE, TARGET, Document, Point


class Conversion(NamedTuple):
    """Its steps, in their order."""

    swapped: str = "none"  # or a side, or "both"
    packed: str = "none"
    target_crs: str = ""  # WKT of what the targets are in, where they are to be reprojected
    result_crs: str = ""


def converted(document: Document, conversion: Conversion) -> tuple[Document, tuple[Finding, ...]]:
    """Half-filled rows keep their blanks."""
    rows = document.points
    for side in sides_in(conversion.swapped):
        rows = tuple(_swapped(row, side, document.options.sigmas_per_axis) for row in rows)
    ids, source, target = [row.id for row in rows], values_of(rows, SOURCE, "xyz"), values_of(rows, TARGET, "xyz")
    points = ControlPoints(ids, source, target, target_crs=conversion.target_crs, line_direction=line_directions(rows))
    points = in_result_crs(with_unpacked_angles(points, conversion.packed), conversion.result_crs)
    directions = np.where(points.on_line, np.asarray(points.line_direction), np.array(None)).tolist()
    rows = tuple(row.having(line_direction=direction) for row, direction in zip(rows, directions))
    places = zip(rows, points.source.tolist(), points.target.tolist())
    document = document.having(points=tuple(row.placed(SOURCE, old).placed(TARGET, new) for row, old, new in places))
    if conversion.result_crs:
        factor = sigma_factor(conversion.target_crs, conversion.result_crs)
        document = _with_target_sigmas_scaled(document, factor).having(target_crs=conversion.result_crs)
    earlier = [note for note in document.notes if note.kind != "x_may_be_north" or conversion.swapped == "none"]
    document = document.having(notes=(*earlier, *points.notes))
    if document.options.mirror and len(sides_in(conversion.swapped)) == 1:  # which is itself a mirroring
        return document.with_options(mirror=False), (*points.notes, Finding("mirror_undone"))
    return document, points.notes


def _swapped(point: Point, side: str, with_sigmas: bool) -> Point:
    stems = (side, f"{side}_sigma") if with_sigmas else (side,)
    changes = {f"{stem}_{axis}": getattr(point, f"{stem}_{other}") for stem in stems for axis, other in ("xy", "yx")}
    if side == TARGET and point.line_direction is not None:
        changes["line_direction"] = (90 - point.line_direction) % 180
    return point.having(**changes)


def _with_target_sigmas_scaled(document: Document, factor: float) -> Document:
    options = document.options
    sigmas = values_of(document.points, "target_sigma", "xyz") * factor ** (-2 if options.sigmas_are_weights else 1)
    columns = np.where(np.isfinite(sigmas), sigmas, np.array(None)).tolist()
    points = tuple(
        point.having(target_sigma_x=x, target_sigma_y=y, target_sigma_z=z)
        for point, (x, y, z) in zip(document.points, columns)
    )
    return document.having(points=points).with_options(
        target_sigma=options.target_sigma and options.target_sigma * factor
    )
