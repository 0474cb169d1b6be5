"""In which coordinates a fit is made, given the two CRSs."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..core.points.observations import Frame
from .crs import height_unit, length_unit, plan_unit, spatial_reference
from .frames import ProjFrame

# Two frames closer than this, in degrees, share one projection, so that it adds no rotation between them.
_SAME_PLACE = 1.0
_NOT_CONFORMAL = 1e-5  # the difference between the scales in two directions
_NO_PART_OF_A_PROJECTION = {
    *("datum", "ellps", "a", "b", "rf", "R", "towgs84", "nadgrids", "geoidgrids", "geoid_crs", "pm"),
    *("units", "to_meter", "vunits", "vto_meter", "axis", "no_defs", "wktext", "type"),
}


def choose_frames(
    crss: tuple[str, str], points: tuple[Floats, Floats], dimension: int, fit_crs: str = ""
) -> tuple[ProjFrame | None, ProjFrame | None, list[Finding]]:
    """The source's and the target's frame, None where the stored coordinates serve, and what to tell the user."""
    references = {side: spatial_reference(wkt) for side, wkt in zip(("source", "target"), crss) if wkt}
    fit = spatial_reference(fit_crs) if fit_crs else None
    geographic = any(reference.IsGeographic() for reference in references.values())
    notes, frames, shared = [], {}, None
    if fit is not None and fit.IsGeographic() and geographic:
        return None, None, [Finding("fit_crs_geographic")]
    if fit is not None and geographic and not (fit.IsProjected() or (fit.IsGeocentric() and dimension == 3)):
        raise refusal("fit_crs_unfit")
    projected_fit = fit if fit is not None and fit.IsProjected() else None
    geocentric = dimension == 3 and (
        any(each.IsGeocentric() for each in (*references.values(), fit) if each is not None)
        or (geographic and projected_fit is None)
    )
    for side, stored in (("target", points[1]), ("source", points[0])):
        reference = references.get(side)
        if reference is None:
            continue
        on_earth = reference.IsGeographic() or reference.IsProjected()
        if geocentric and on_earth:
            definition, where = f"+proj=cart {ellipsoid_of(reference)}", Finding("geocentric_coordinates")
        elif projected_fit is not None and on_earth and _gives_way(reference, stored, projected_fit, geographic):
            definition = projection_of(projected_fit, reference)
            where = Finding("projection_of", crs=projected_fit.GetName())
        elif reference.IsGeographic():
            centre = centre_of(reference, stored)
            shared = centre if shared is None or np.abs(centre - shared).max() > _SAME_PLACE else shared
            definition, where = local_projection(reference, shared), Finding("local_projection")
        else:
            ratio = (height_unit(reference) or plan_unit(reference)) / plan_unit(reference)
            if dimension == 3 and abs(ratio - 1) > 1e-12:
                frames[side] = ProjFrame("", height_unit=ratio)
                notes.append(Finding("heights_scaled", side=side, ratio=ratio))
            continue
        frames[side] = frame_of(reference, stored, definition, dimension)
        kind = "geographic_frame" if reference.IsGeographic() else "reprojected_frame"
        notes.append(Finding(kind, side=side, where=where, definition=definition))
    if fit is not None and not any(frame.definition for frame in frames.values()):
        notes.append(Finding("fit_crs_unused"))
    return frames.get("source"), frames.get("target"), notes


def _gives_way(reference: Any, stored: Floats, fit: Any, beside_geographic: bool) -> bool:
    """Whether a frame is fitted in FIT_CRS. Beside a geographic frame, a conformal projection keeps its numbers."""
    if reference.IsGeographic():
        return True
    if projection_of(fit, reference) == projection_of(reference, reference):
        return False
    if not beside_geographic:
        return True
    local = frame_of(reference, stored, local_projection(reference, centre_of(reference, stored)), 2)
    origin, east, north = local.from_fit(np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))
    longest, shortest = np.linalg.svd([east - origin, north - origin], compute_uv=False)
    return bool(longest / shortest - 1 > _NOT_CONFORMAL)


def frame_of(reference: Any, stored: Floats, definition: str, dimension: int) -> ProjFrame:
    """From a geographic or projected CRS to `definition`. With no unit of their own, heights have the CRS's."""
    own_unit = 1.0 if reference.IsGeographic() else plan_unit(reference)
    heights = (height_unit(reference) or own_unit) if dimension == 3 else 1.0
    if not reference.IsGeographic():
        return ProjFrame(definition, projection=stored_projection(reference), height_unit=heights)
    unit = round(float(np.degrees(reference.GetAngularUnits())), 12)
    return ProjFrame(definition, unit, bool((stored[:, 0] * unit > 180).any()), height_unit=heights)


def unit_ratio(crss: tuple[str, str], frames: tuple[Frame | None, Frame | None]) -> float:
    """The scale that keeps lengths; 1 unless both units are known."""
    if not all(crss):
        return 1.0
    source, target = (1.0 if frame and frame.definition else length_unit(wkt)[1] for wkt, frame in zip(crss, frames))
    return source / target


def ellipsoid_of(reference: Any) -> str:
    major, flattening = reference.GetSemiMajor(), reference.GetInvFlattening()
    return f"+a={major!r} +rf={flattening!r}" if flattening else f"+R={major!r}"


def local_projection(reference: Any, centre: Floats) -> str:
    return f"+proj=sterea +lat_0={centre[1]:.4f} +lon_0={centre[0]:.4f} {ellipsoid_of(reference)}"


def centre_of(reference: Any, stored: Floats) -> Floats:
    """In degrees; by the mean of unit vectors, which holds across the date line and at the poles."""
    finite = stored[np.isfinite(stored[:, :2]).all(axis=1)]
    x, y, z = np.nansum(frame_of(reference, finite, "+proj=cart", 2).local_axes(finite)[:, :, 2], axis=0)
    return np.round(np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]), 4)


def projection_of(fit: Any, reference: Any) -> str:
    """The map projection of `fit`, in metres and with no datum shift, for longitudes as `reference` counts them."""
    text = _proj_text(fit)
    words = [word for word in text.split() if word[1:].partition("=")[0] not in _NO_PART_OF_A_PROJECTION]
    meridian = float(fit.GetAttrValue("PRIMEM", 1) or 0) - float(reference.GetAttrValue("PRIMEM", 1) or 0)
    # Web Mercator's formulas are spherical, whatever its datum's ellipsoid.
    shape = f"+R={fit.GetSemiMajor()!r}" if "+nadgrids=@null" in text else ellipsoid_of(fit)
    return " ".join([*words, shape, *([f"+pm={meridian!r}"] if meridian else [])])


def stored_projection(reference: Any) -> str:
    """With the CRS's own unit and directions of axes."""
    words = [word for word in _proj_text(reference).split() if word.startswith("+axis=")]
    if plan_unit(reference) != 1:
        words += [f"+to_meter={plan_unit(reference)!r}", "+vto_meter=1"]
    return " ".join([projection_of(reference, reference), *words])


def _proj_text(reference: Any) -> str:
    text = _proj_text_of(reference.ExportToWkt(["FORMAT=WKT2"]))
    if not text:
        raise refusal("not_a_projection", definition=reference.GetName())
    return text


@lru_cache(maxsize=32)
def _proj_text_of(wkt: str) -> str:
    """PROJ searches its database for this, and the dialog asks again at every edit."""
    try:
        return spatial_reference(wkt).ExportToProj4()
    except RuntimeError:
        return ""
