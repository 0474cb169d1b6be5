"""Control points in degrees, made ready for a fit: from packed angles, and into the CRS of the result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..core.points.given import ControlPoints
from .area import area_findings, mend_before_reprojecting
from .crs import crs_name, height_unit, length_unit, quietly, spatial_reference
from .frames import run_operation
from .packed_angles import packed_side, unpacked

_STEP_IN_DEGREES = 1e-5  # about a metre along a line, to see which way it runs in another CRS


def sides_in(choice: str) -> list[str]:
    """Of "none", "source", "target" or "both"."""
    return [side for side in ("source", "target") if choice in (side, "both")]


def sigma_factor(given: str, wanted: str) -> float:
    """From one CRS's unit of sigmas to another's."""
    return length_unit(given)[1] / length_unit(wanted)[1]


def with_unpacked_angles(points: ControlPoints, packed: str) -> ControlPoints:
    for side in sides_in(packed):
        changes: dict[str, Any] = {side: _unpacked_plan(getattr(points, side), points.ids, side)}
        if side == "source" and points.new is not None:
            changes["new"] = replace(points.new, source=_unpacked_plan(points.new.source, points.new.ids, side))
        points = replace(points, **changes, notes=(*points.notes, Finding("angles_unpacked", side=side)))
    return points


def in_result_crs(points: ControlPoints, wkt: str) -> ControlPoints:
    """With the targets reprojected. Their heights and sigmas only change their unit."""
    if not wkt:
        return points
    if not points.target_crs:
        raise refusal("result_crs_needs_target_crs")
    given, wanted = spatial_reference(points.target_crs), spatial_reference(wkt)
    if not all(each.IsProjected() or each.IsGeographic() for each in (given, wanted)):
        raise refusal("result_crs_not_on_a_map")
    names = {"given": crs_name(points.target_crs), "wanted": crs_name(wkt)}
    notes = area_findings(("", points.target_crs), (points.source, points.target))
    if mend := mend_before_reprojecting(points.target, wkt, lambda plan: _reprojected(plan, given, wanted, names)):
        notes.append(mend)
    if misplaced := [note for note in notes if note.level == "bad"]:  # once they are reprojected, nothing would tell
        raise refusal("cannot_reproject", cause=misplaced[0])
    whole = np.isfinite(np.hstack([points.source[:, :2], points.target[:, :2]])).all(axis=1)
    if packed_side((points.source_crs, points.target_crs), (points.source[whole], points.target[whole])) == "target":
        notes.append(Finding("looks_packed", side="target"))
    target = points.target.copy()
    target[:, :2] = _reprojected(target[:, :2], given, wanted, names)
    if lost := _names_of_lost(points.ids, points.target, target):
        raise refusal("not_in_result_crs", lost, **names)
    metres_given, metres_wanted = length_unit(points.target_crs)[1], length_unit(wkt)[1]
    target[:, 2:] *= (height_unit(given) or metres_given) / (height_unit(wanted) or metres_wanted)
    sigma = points.target_sigma
    if sigma is not None:
        sigma = sigma * sigma_factor(points.target_crs, wkt) ** (-2 if points.sigmas_are_weights else 1)
    same_datum = given.GetAttrValue("DATUM") == wanted.GetAttrValue("DATUM")
    notes.append(Finding("targets_reprojected" if same_datum else "targets_change_datum", **names))
    if points.line_direction is not None:
        angles, step = np.radians(points.line_direction), _STEP_IN_DEGREES if given.IsGeographic() else 1.0
        ahead = points.target[:, :2] + step * np.column_stack([np.cos(angles), np.sin(angles)])
        east, north = (_reprojected(ahead, given, wanted, names) - target[:, :2]).T
        points = replace(points, line_direction=np.degrees(np.arctan2(north, east)))
    return replace(points, target=target, target_sigma=sigma, target_crs=wkt, notes=(*points.notes, *notes))


def _unpacked_plan(stored: Floats, ids: Sequence[str], side: str) -> Floats:
    result = stored.copy()
    result[:, :2] = unpacked(stored[:, :2])
    if lost := _names_of_lost(ids, stored, result):
        raise refusal("not_packed_angles", lost, side=side)
    return result


def _names_of_lost(ids: Sequence[str], before: Floats, after: Floats) -> list[str]:
    lost = np.isfinite(before[:, :2]).all(axis=1) & ~np.isfinite(after[:, :2]).all(axis=1)
    return [ids[row] for row in np.flatnonzero(lost)]


def _reprojected(plan: Floats, given: Any, wanted: Any, names: dict[str, str]) -> Floats:
    from osgeo import osr

    options = osr.CoordinateTransformationOptions()
    options.SetBallparkAllowed(False)  # that would ignore a change of datum, of hundreds of metres
    with quietly():
        operation = osr.CreateCoordinateTransformation(given, wanted, options)
        if operation is not None:
            return run_operation(operation, plan)
    raise refusal("no_way_to_result_crs", **names)
