"""Whether control points lie where their CRS is used, and which swap or sign would put them there."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, Callable, NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import HelmertError
from ..core.messages.finding import Finding
from .crs import METRES_PER_DEGREE, crs_name, is_north_first, known_wkt, spatial_reference
from .geographic import Geographic

_SAMPLE = 200  # points; enough for a median
_KM_PER_DEGREE = METRES_PER_DEGREE / 1000
# A CRS is used beyond its area by up to that area's own size: all Norway is in UTM 33, up to 500 km from that zone.
_LEAST_REACH_KM, _MOST_REACH_KM = 300.0, 1000.0
_BORDER_KM = 50.0  # the registry's boxes are rough, and leave out islands
_SWAP_SUSPECT_KM = 150.0  # so far out, it is no chance that the swapped coordinates lie inside

# What is taken as x and y, and their signs. The likeliest mistake comes first.
MENDS = {
    "axes_swapped": ((1, 0), (1, 1)),
    "both_signs_changed": ((0, 1), (-1, -1)),
    "swapped_and_signs_changed": ((1, 0), (-1, -1)),
    "east_sign_changed": ((0, 1), (-1, 1)),
    "north_sign_changed": ((0, 1), (1, -1)),
    "swapped_and_east_sign_changed": ((1, 0), (-1, 1)),
    "swapped_and_north_sign_changed": ((1, 0), (1, -1)),
}


class _Area(NamedTuple):
    """A box in degrees, which may cross the date line."""

    west: float
    width: float
    south: float
    north: float

    @property
    def reach_km(self) -> float:
        across = self.width * math.cos(math.radians((self.south + self.north) / 2))
        diagonal = math.hypot(across, self.north - self.south) * _KM_PER_DEGREE
        return min(max(diagonal, _LEAST_REACH_KM), _MOST_REACH_KM)

    def distances_km(self, degrees: Floats) -> Floats:
        """To the box, on a plane at each point's latitude. That is rough far away, where it does not matter."""
        longitudes, latitudes = degrees.T
        from_middle = np.abs((longitudes - self.west - self.width / 2 + 180) % 360 - 180)
        across = np.maximum(from_middle - self.width / 2, 0) * np.cos(np.radians(latitudes))
        along = latitudes - np.clip(latitudes, self.south, self.north)
        return np.hypot(across, along) * _KM_PER_DEGREE


def area_findings(crss: tuple[str, str], stored: tuple[Floats, Floats], fit_crs: str = "") -> list[Finding]:
    """For the source and the target of a fit. Each is judged by most of its points: one stray is an outlier."""
    findings = []
    for side, wkt, points in (("target", crss[1], stored[1]), ("source", crss[0], stored[0])):
        finding = _area_finding(side, wkt, _sample(points)) if wkt else None
        if finding is None:
            continue
        # A drawing in local coordinates often bears the project's CRS, which does no harm while nothing is converted.
        is_label = side == "source" and not fit_crs and spatial_reference(wkt).IsProjected()
        if is_label and finding.kind == "outside_area":
            finding = Finding("source_outside_area", crs=crs_name(wkt))
        findings.append(finding)
    return findings


def mend_before_reprojecting(given: Floats, wkt: str, reproject: Callable[[Floats], Floats]) -> Finding | None:
    """Which change of the `given` targets would bring them into the area of `wkt`, if they lie outside it."""
    plan = _sample(given)
    area, distance = _area_of(wkt), _distance_km(reproject(plan), wkt)
    if area is None or distance <= _SWAP_SUSPECT_KM:
        return None
    return _mend_finding("target", wkt, plan, reproject, distance > area.reach_km)


def lies_within(points: Floats, wkt: str) -> bool:
    """Whether most points are in the CRS's area or near it. True where it states none."""
    return _distance_km(_sample(points), wkt) <= _SWAP_SUSPECT_KM


def x_may_be_north(points: Floats, wkt: str) -> bool:
    """Whether the grid's own first axis is north, and the points would lie in its area with x and y swapped too."""
    if not is_north_first(wkt) or not spatial_reference(wkt).IsProjected():
        return False
    return lies_within(points, wkt) and lies_within(mended(points, "axes_swapped"), wkt)


def contradicts(points: Floats, wkt: str) -> bool:
    """Whether most of the points cannot be in this CRS."""
    plan = _sample(points)
    if not wkt or not len(plan):
        return False
    reference = spatial_reference(wkt)
    if reference.IsGeographic():
        return bool(np.mean(can_be_degrees(plan * np.degrees(reference.GetAngularUnits()))) < 0.5)
    return bool(reference.IsProjected()) and (looks_like_degrees(plan) or _distance_km(plan, wkt) > _MOST_REACH_KM)


def looks_like_degrees(points: Floats) -> bool:
    """As lengths, these would be a site a few units across that lies well away from its origin."""
    plan = points[np.isfinite(points[:, :2]).all(axis=1), :2]
    if len(plan) < 2 or not can_be_degrees(plan).all():
        return False
    span = np.ptp(plan, axis=0).max()
    return bool(0 < span < 3 and np.abs(plan).min(axis=0).max() > 3 * span)


def can_be_degrees(plan: Floats) -> Flags:
    return (np.abs(plan[:, 0]) <= 360) & (np.abs(plan[:, 1]) <= 90)


def mended(points: Floats, mend: str) -> Floats:
    """(n, 2): x and y after one of `MENDS`."""
    columns, signs = MENDS[mend]
    return points[:, list(columns)] * signs


def _area_finding(side: str, wkt: str, plan: Floats) -> Finding | None:
    figures = {"side": side, "crs": crs_name(wkt), "parameter": f"{side}_crs"}
    if spatial_reference(wkt).IsProjected() and looks_like_degrees(plan):
        way_out = Finding("set_result_crs") if side == "target" else ""
        return Finding("degrees_in_projection", way_out=way_out, **figures)
    area, distance = _area_of(wkt), _distance_km(plan, wkt)
    if area is None or distance <= _SWAP_SUSPECT_KM:
        return None
    far_outside = Finding("outside_area", **figures) if distance > area.reach_km else None
    return _mend_finding(side, wkt, plan, lambda points: points, far_outside is not None) or far_outside


def _mend_finding(
    side: str, wkt: str, given: Floats, into_crs: Callable[[Floats], Floats], is_far: bool
) -> Finding | None:
    figures = {"side": side, "crs": crs_name(wkt), "parameter": f"{side}_crs"}
    for mend, (columns, signs) in MENDS.items():
        if _distance_km(into_crs(mended(given, mend)), wkt) > _BORDER_KM:
            continue
        if mend == "axes_swapped":
            return Finding("outside_area_swapped", mend=mend, **figures)
        # One sign alone proves less: northern UTM zones are also used south of the equator.
        if signs[0] == signs[1] and (is_far or columns == (1, 0)):
            return Finding("outside_area_mended", mend=mend, **figures)
        if is_far:
            return Finding("outside_area_by_sign", mend=mend, **figures)
    return None


def _sample(points: Floats) -> Floats:
    plan = points[:: 1 + len(points) // _SAMPLE, :2]
    return plan[np.isfinite(plan).all(axis=1)]


def _distance_km(plan: Floats, wkt: str) -> float:
    """The median distance from the area; infinite off the Earth, and 0 where it cannot be told."""
    area = _area_of(wkt) if wkt else None
    if area is None or not len(plan):
        return 0.0
    try:
        degrees = Geographic(wkt, "target").degrees(plan)
    except HelmertError:
        return 0.0
    with np.errstate(invalid="ignore"):
        return float(np.median(np.where(can_be_degrees(degrees), area.distances_km(degrees), np.inf)))


@lru_cache(maxsize=32)
def _area_of(wkt: str) -> _Area | None:
    reference = spatial_reference(wkt)
    if not (reference.IsProjected() or reference.IsGeographic()):
        return None
    box = reference.GetAreaOfUse()
    if box is None:  # WKT 1 and a compound of two codes state none, but the horizontal part's code has one
        node = "PROJCS" if reference.IsProjected() else "GEOGCS"
        code = reference.GetAuthorityCode(node) if reference.GetAuthorityName(node) == "EPSG" else None
        box = _registered_area(code) if code and code.isdigit() else None
    if box is None or abs(box.west_lon_degree) > 180:  # GDAL says -1000 of an area that has only a name
        return None
    width = (box.east_lon_degree - box.west_lon_degree) % 360 or 360
    return _Area(box.west_lon_degree, width, box.south_lat_degree, box.north_lat_degree)


def _registered_area(code: str) -> Any:
    registered = known_wkt(f"EPSG:{code}")
    return spatial_reference(registered).GetAreaOfUse() if registered else None
