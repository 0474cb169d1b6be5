"""Geographic frames: degrees to the lengths that a fit needs, and back, by PROJ through GDAL."""

from __future__ import annotations

import re
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..core.points.observations import Frame
from .crs import length_unit, spatial_reference

# A definition can come from a file, so it may hold nothing that makes PROJ open another file or a connection.
_PLAIN_KEYS = frozenset(
    {
        *("proj", "a", "b", "rf", "R", "R_A", "pm", "k", "k_0", "x_0", "y_0", "alpha", "gamma", "zone", "south"),
        *(
            "lat_0",
            "lat_1",
            "lat_2",
            "lat_ts",
            "lon_0",
            "lon_1",
            "lon_2",
            "lonc",
            "no_uoff",
            "no_off",
            "no_rot",
            "approx",
        ),
    }
)
_WORD = re.compile(r"\+(\w+)(=[\w.+-]+)?", re.ASCII)
# Two frames closer than this, in degrees, share one projection, so that it adds no rotation between them.
_SAME_PLACE = 1.0


@dataclass(frozen=True)
class ProjFrame:
    definition: str  # one PROJ operation, from radians to metres
    degrees_per_unit: float = 1.0
    eastward: bool = False  # longitudes run from 0 to 360

    def __post_init__(self) -> None:
        words = [_WORD.fullmatch(word) for word in self.definition.split()]
        if not words or not all(word and word[1] in _PLAIN_KEYS for word in words):
            raise refusal("not_a_projection", definition=self.definition)

    @property
    def geocentric(self) -> bool:
        return self.definition.startswith("+proj=cart ")

    def to_fit(self, stored: Floats) -> Floats:
        degrees = stored.copy()
        degrees[:, :2] *= self.degrees_per_unit
        degrees[~((np.abs(degrees[:, 0]) <= 360) & (np.abs(degrees[:, 1]) <= 90))] = np.nan
        return self._converted(degrees, f"+step +proj=unitconvert +xy_in=deg +xy_out=rad +step {self.definition}")

    def from_fit(self, fitted: Floats) -> Floats:
        steps = f"+step +inv {self.definition} +step +proj=unitconvert +xy_in=rad +xy_out=deg"
        stored = self._converted(fitted, steps)
        if self.eastward:
            stored[:, 0] %= 360
        stored[:, :2] /= self.degrees_per_unit
        return stored

    def local_axes(self, stored: Floats) -> Floats:
        longitude, latitude = np.radians(stored[:, :2] * self.degrees_per_unit).T
        east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(stored))])
        up = np.column_stack([east[:, 1] * np.cos(latitude), -east[:, 0] * np.cos(latitude), np.sin(latitude)])
        return np.stack([east, np.cross(up, east), up], axis=2)

    @cached_property
    def _operations(self) -> threading.local:  # GDAL's may not be shared between threads
        return threading.local()

    def _converted(self, points: Floats, steps: str) -> Floats:
        from osgeo import gdal

        converted = np.full(points.shape, np.nan)
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            operations = vars(self._operations)
            if steps not in operations:
                operations[steps] = self._operation(steps)
            if len(rows):
                converted[rows] = _transformed(operations[steps], points[rows])
        finally:
            gdal.PopErrorHandler()
        converted[~np.isfinite(converted).all(axis=1)] = np.nan
        return converted

    def _operation(self, steps: str) -> Any:
        from osgeo import osr

        options = osr.CoordinateTransformationOptions()
        options.SetOperation(f"+proj=pipeline {steps}")
        try:
            operation = osr.CreateCoordinateTransformation(None, None, options)
        except RuntimeError:
            operation = None
        if operation is None:
            raise refusal("projection_one_way", definition=self.definition)
        return operation


def _transformed(operation: Any, points: Floats) -> Floats:
    try:
        return np.array(operation.TransformPoints(points.tolist()))[:, : points.shape[1]]
    except RuntimeError:  # where GDAL's exceptions are on, one bad point fails them all
        if len(points) == 1:
            return np.full(points.shape, np.nan)
        return np.vstack([_transformed(operation, half) for half in np.array_split(points, 2)])


def _is_geographic(wkt: str) -> bool:
    return bool(wkt and spatial_reference(wkt).IsGeographic())


def fit_unit(wkt: str, frame: Frame | None) -> str:
    """The short name of the unit of a frame's lengths in a fit; empty where there is no CRS."""
    return "degrees" if frame is None and _is_geographic(wkt) else length_unit(wkt)[0]


def _degrees_per_unit(reference: Any) -> float:
    return round(float(np.degrees(reference.GetAngularUnits())), 12)


def _ellipsoid(reference: Any) -> str:
    major, flattening = reference.GetSemiMajor(), reference.GetInvFlattening()
    return f"+a={major!r} +rf={flattening!r}" if flattening else f"+R={major!r}"


def _centre(reference: Any, stored: Floats) -> Floats:
    """In degrees; by the mean of unit vectors, which holds across the date line and at the poles."""
    finite = stored[np.isfinite(stored[:, :2]).all(axis=1)]
    x, y, z = ProjFrame("+proj=cart", _degrees_per_unit(reference)).local_axes(finite)[:, :, 2].sum(axis=0)
    return np.round(np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]), 4)


def _projection(fit: Any, reference: Any) -> str:
    """The map projection of `fit`, in metres and with no datum shift, for longitudes as `reference` counts them."""
    dropped = {"datum", "ellps", "a", "b", "rf", "R", "towgs84", "nadgrids", "geoidgrids", "geoid_crs", "pm"}
    dropped |= {"units", "to_meter", "vunits", "vto_meter", "axis", "no_defs", "wktext", "type"}
    words = [word for word in fit.ExportToProj4().split() if word[1:].partition("=")[0] not in dropped]
    # Web Mercator's formulas are spherical, whatever its datum's ellipsoid.
    spherical = "+nadgrids=@null" in fit.ExportToProj4()
    meridian = float(fit.GetAttrValue("PRIMEM", 1) or 0) - float(reference.GetAttrValue("PRIMEM", 1) or 0)
    shape = f"+R={fit.GetSemiMajor()!r}" if spherical else _ellipsoid(fit)
    return " ".join([*words, shape, *([f"+pm={meridian!r}"] if meridian else [])])


def choose_frames(
    crss: tuple[str, str], points: tuple[Floats, Floats], dimension: int, fit_crs: str = ""
) -> tuple[ProjFrame | None, ProjFrame | None, list[Finding]]:
    """The source's and the target's frame, None where the stored coordinates serve, and what to tell the user."""
    references = {side: spatial_reference(wkt) for side, wkt in zip(("source", "target"), crss) if _is_geographic(wkt)}
    fit = spatial_reference(fit_crs) if fit_crs else None
    if not references:
        return None, None, [Finding("fit_crs_unused")] if fit_crs else []
    if fit is not None and fit.IsGeographic():
        return None, None, [Finding("fit_crs_geographic")]
    if fit is not None and not (fit.IsProjected() or (fit.IsGeocentric() and dimension == 3)):
        raise refusal("fit_crs_unfit")
    frames: dict[str, ProjFrame] = {}
    notes, shared = [], None
    for side, stored in (("target", points[1]), ("source", points[0])):
        reference = references.get(side)
        if reference is None:
            continue
        if fit is not None and fit.IsProjected():
            definition, where = _projection(fit, reference), Finding("projection_of", crs=fit.GetName())
        elif dimension == 3:
            definition, where = f"+proj=cart {_ellipsoid(reference)}", Finding("geocentric_coordinates")
        else:
            centre = _centre(reference, stored)
            shared = centre if shared is None or np.abs(centre - shared).max() > _SAME_PLACE else shared
            definition = f"+proj=sterea +lat_0={shared[1]:.4f} +lon_0={shared[0]:.4f} {_ellipsoid(reference)}"
            where = Finding("local_projection")
        unit = _degrees_per_unit(reference)
        frames[side] = ProjFrame(definition, unit, bool((stored[:, 0] * unit > 180).any()))
        text = Finding("geographic_frame", side=side, where=where, definition=definition)
        notes.append(text)
    return frames.get("source"), frames.get("target"), notes
