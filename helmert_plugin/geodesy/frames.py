"""Stored coordinates to the lengths that a fit needs, and back, by PROJ through GDAL."""

from __future__ import annotations

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import refusal
from ..core.points.observations import Frame
from .crs import is_geographic, length_unit

# A definition can come from a file, so it may hold nothing that makes PROJ open another file or a connection.
_PLAIN_KEYS = {
    *("proj", "a", "b", "rf", "R", "R_A", "pm", "k", "k_0", "x_0", "y_0", "alpha", "gamma", "zone", "south"),
    *("lat_0", "lat_1", "lat_2", "lat_ts", "lon_0", "lon_1", "lon_2", "lonc", "no_uoff", "no_off", "no_rot", "approx"),
    *("axis", "to_meter", "vto_meter"),
}
_TO_DEGREES = "+proj=unitconvert +xy_in=rad +xy_out=deg"
_WORD = re.compile(r"\+(\w+)(=[\w.+-]+)?", re.ASCII)


@dataclass(frozen=True)
class ProjFrame:
    definition: str  # one PROJ operation, from radians to metres; empty where only the heights are scaled
    degrees_per_unit: float = 1.0
    eastward: bool = False  # longitudes run from 0 to 360
    projection: str = ""  # from radians to the stored coordinates, where those are projected
    height_unit: float = 1.0  # a stored height times this is in the fit's unit

    def __post_init__(self) -> None:
        for operation in (self.definition, self.projection):
            words = [_WORD.fullmatch(word) for word in operation.split()]
            if not all(word and word[1] in _PLAIN_KEYS for word in words):
                raise refusal("not_a_projection", definition=operation)
        if not self.definition.strip() and (self.definition or self.projection or self.height_unit == 1):
            raise refusal("not_a_projection", definition=self.definition)

    @property
    def geocentric(self) -> bool:
        return self.definition.startswith("+proj=cart ")

    @property
    def geographic(self) -> bool:
        return bool(self.definition) and not self.projection

    def to_fit(self, stored: Floats) -> Floats:
        points = stored.copy()
        points[:, 2:] *= self.height_unit
        if not self.definition:
            return points
        if self.projection:
            return self._converted(points, f"+step +inv {self.projection} +step {self.definition}")
        points[:, :2] *= self.degrees_per_unit
        points[~((np.abs(points[:, 0]) <= 360) & (np.abs(points[:, 1]) <= 90))] = np.nan
        return self._converted(points, f"+step +proj=unitconvert +xy_in=deg +xy_out=rad +step {self.definition}")

    def from_fit(self, fitted: Floats) -> Floats:
        if not self.definition:
            stored = fitted.copy()
        elif self.projection:
            stored = self._converted(fitted, f"+step +inv {self.definition} +step {self.projection}")
        else:
            stored = self._converted(fitted, f"+step +inv {self.definition} +step {_TO_DEGREES}")
            if self.eastward:
                stored[:, 0] %= 360
            stored[:, :2] /= self.degrees_per_unit
        stored[:, 2:] /= self.height_unit
        return stored

    def degrees(self, stored: Floats) -> Floats:
        """(n, 2) longitudes and latitudes."""
        if self.projection:
            return self._converted(stored[:, :2], f"+step +inv {self.projection} +step {_TO_DEGREES}")
        return stored[:, :2] * self.degrees_per_unit

    def local_axes(self, stored: Floats) -> Floats:
        longitude, latitude = np.radians(self.degrees(stored)).T
        east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(stored))])
        up = np.column_stack([east[:, 1] * np.cos(latitude), -east[:, 0] * np.cos(latitude), np.sin(latitude)])
        return np.stack([east, np.cross(up, east), up], axis=2)

    @cached_property
    def _operations(self) -> threading.local:  # GDAL's may not be shared between threads
        return threading.local()

    def _converted(self, points: Floats, steps: str) -> Floats:
        operations = vars(self._operations)
        if steps not in operations:
            operations[steps] = proj_operation(f"+proj=pipeline {steps}")
        if operations[steps] is None:
            raise refusal("projection_one_way", definition=self.definition)
        return run_operation(operations[steps], points)


def proj_operation(pipeline: str) -> Any:
    """GDAL's object that runs a pipeline; None where PROJ does not take it."""
    from osgeo import gdal, osr

    options = osr.CoordinateTransformationOptions()
    options.SetOperation(pipeline)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return osr.CreateCoordinateTransformation(None, None, options)
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()


def run_operation(operation: Any, points: Floats) -> Floats:
    """(m, d) points through one of GDAL's coordinate transformations. One that PROJ refuses is a row of NaN."""
    from osgeo import gdal

    converted = np.full(points.shape, np.nan)
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        if len(rows):
            converted[rows] = _transformed(operation, points[rows])
    finally:
        gdal.PopErrorHandler()
    converted[~np.isfinite(converted).all(axis=1)] = np.nan
    return converted


def _transformed(operation: Any, points: Floats) -> Floats:
    try:
        return np.array(operation.TransformPoints(points.tolist()))[:, : points.shape[1]]
    except RuntimeError:  # where GDAL's exceptions are on, one bad point fails them all
        if len(points) == 1:
            return np.full(points.shape, np.nan)
        return np.vstack([_transformed(operation, half) for half in np.array_split(points, 2)])


def reversed_steps(steps: Sequence[str]) -> list[str]:
    return [step.removeprefix("+inv ") if step.startswith("+inv ") else f"+inv {step}" for step in reversed(steps)]


def fit_unit(wkt: str, frame: Frame | None) -> str:
    """The short name of the unit of a frame's lengths in a fit; empty where there is no CRS."""
    if frame is not None and frame.definition:
        return "m"
    return "degrees" if is_geographic(wkt) else length_unit(wkt)[0]
