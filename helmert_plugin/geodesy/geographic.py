"""The step between a CRS's stored coordinates and degrees on its own datum, with longitudes from Greenwich."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import refusal
from .crs import spatial_reference
from .frame_choice import ellipsoid_of, stored_projection
from .frames import ProjFrame


class Geographic:
    def __init__(self, wkt: str, side: str) -> None:
        reference = spatial_reference(wkt) if wkt else None
        if reference is None or not (reference.IsGeographic() or reference.IsProjected()):
            raise refusal("grid_needs_crs", side=side)
        self.reference = reference.CloneGeogCS()
        self.meridian = float(reference.GetAttrValue("PRIMEM", 1) or 0)
        self._unit = round(float(np.degrees(reference.GetAngularUnits())), 12)
        self._projection = None if reference.IsGeographic() else ProjFrame(stored_projection(reference))

    def degrees(self, stored: Floats) -> Floats:
        own = stored * self._unit if self._projection is None else self._projection.from_fit(stored)
        return own + np.array([self.meridian, 0])

    def stored(self, degrees: Floats) -> Floats:
        own = degrees - np.array([self.meridian, 0])
        return own / self._unit if self._projection is None else self._projection.to_fit(own)

    def in_degrees(self) -> Any:
        """The CRS of those degrees."""
        if self._unit == 1 and not self.meridian:
            return self.reference
        plain, own = self.reference.Clone(), self.reference
        plain.SetGeogCS(
            own.GetName(),
            own.GetAttrValue("DATUM"),
            own.GetAttrValue("SPHEROID"),
            own.GetSemiMajor(),
            own.GetInvFlattening(),
        )
        return plain

    def steps(self) -> list[str]:
        """PROJ's, from stored coordinates to radians."""
        meridian = f" +pm={self.meridian!r}" * bool(self.meridian)
        if self._projection is not None:
            return [f"+inv {self._projection.definition}{meridian}"]
        to_radians = f"+proj=unitconvert +xy_in={'deg' if self._unit == 1 else 'grad'} +xy_out=rad"
        return [to_radians, *[f"+inv +proj=longlat {ellipsoid_of(self.reference)}{meridian}"] * bool(meridian)]
