"""The differences between QGIS 3.22 and 4.x, in one place."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField, QgsFields
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..geodesy.crs import wkt_of

# A GeoPackage layer with no CRS gets one of these. Taken at its word, the first would turn metres into degrees.
_GEOPACKAGE_PLACEHOLDER = re.compile(r'\w+\["Undefined (geographic |cartesian )?SRS"', re.IGNORECASE)
_wkt_of_code = cache(wkt_of)


class Int64(int):
    """A kind of field: that of a plain `int` has 32 bits."""


def make_field(name: str, kind: type) -> QgsField:
    """A field that holds `str`, `float`, `int`, `Int64` or `bool`."""
    types = {str: (10, "QString"), float: (6, "double"), int: (2, "int"), Int64: (4, "qlonglong"), bool: (1, "bool")}
    number, type_name = types[kind]
    return QgsField(name, QMetaType.Type(number) if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.nameToType(type_name))


def make_fields(kinds: dict[str, type]) -> QgsFields:
    fields = QgsFields()
    for name, kind in kinds.items():
        fields.append(make_field(name, kind))
    return fields


def is_null(value: Any) -> bool:
    """An empty attribute is None or NULL, depending on the version and the provider."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def is_unset(value: Any) -> bool:
    """From QGIS 3.28 on, what a new feature holds where the database is yet to fill in a value."""
    return type(value).__name__ == "QgsUnsetAttributeValue"


def crs_to_wkt(crs: QgsCoordinateReferenceSystem) -> str:
    """The CRS as the core stores it: WKT2, or "" where there is none."""
    wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""
    # Of a compound CRS, QGIS 3.22 keeps the code, but only the horizontal definition.
    if crs.authid().startswith("EPSG:") and (whole := _wkt_of_code(crs.authid())).startswith("COMPOUNDCRS"):
        return whole
    return "" if _GEOPACKAGE_PLACEHOLDER.match(wkt) else wkt


def crs_from_wkt(wkt: str) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(wkt) if wkt else QgsCoordinateReferenceSystem()
