"""The unit in which a fit's lengths are given."""

from __future__ import annotations

import math

from qgis.core import QgsCoordinateReferenceSystem, QgsUnitTypes

_EARTH_RADIUS = 6371000.0


def length_unit(crs: QgsCoordinateReferenceSystem) -> str:
    if not crs.isValid():
        return ""
    return "m" if crs.isGeographic() else QgsUnitTypes.toAbbreviatedString(crs.mapUnits())


def degrees_per_metre(crs: QgsCoordinateReferenceSystem) -> float | None:
    """Northwards, and good enough to draw with. None where the CRS is not geographic."""
    return math.degrees(1 / _EARTH_RADIUS) if crs.isGeographic() else None
