"""Attributes that QGIS would alter on their way: lists and maps, and the milliseconds and zone of a timestamp.

They are written as text, and the column is given its type afterwards where the format allows that.
"""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsFeature, QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..compat import is_null, make_field

MAP, LIST, TEXT, STRING_LIST, TIMESTAMP = 8, 9, 10, 11, 16  # the same numbers as QVariant types and as QMetaType types


def names_of(fields: QgsFields, *types: int) -> list[str]:
    return [field.name() for field in fields if int(field.type()) in types]


def as_text(
    fields: QgsFields, features: Iterable[QgsFeature], names: list[str]
) -> tuple[QgsFields, Iterable[QgsFeature]]:
    """The fields and features with the columns `names` as text: ISO 8601 for a timestamp, else JSON."""
    columns = [fields.indexOf(name) for name in names]

    def converted(feature: QgsFeature) -> QgsFeature:
        values = feature.attributes()
        for column in columns:
            value = values[column]
            if is_null(value) or isinstance(value, QDateTime):
                text = plain_text(value)
            else:
                text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=plain_text)
            feature.setAttribute(column, text)
        return feature

    texts = QgsFields()
    for field in fields:
        texts.append(make_field(field.name(), str) if field.name() in names else field)
    return texts, map(converted, features) if names else features


def key_first(fields: QgsFields, features: Iterable[QgsFeature], key: str) -> tuple[QgsFields, Iterable[QgsFeature]]:
    """QGIS 3.42 and 3.44 take a GeoPackage's first field for its key. A `key` that is no field counts from 1."""
    column = fields.indexOf(key)
    if column == 0:
        return fields, features
    ordered = QgsFields()
    for field in (make_field(key, int) if column < 0 else fields.at(column), *fields):
        ordered.append(field)  # which passes over a name that it has

    def reordered(number: int, feature: QgsFeature) -> QgsFeature:
        values, copy = feature.attributes(), QgsFeature(feature)
        first = number if column < 0 else values.pop(column)
        copy.setFields(ordered, False)
        copy.setAttributes([first, *values])
        return copy

    return ordered, itertools.starmap(reordered, enumerate(features, 1))


def plain_text(value: Any) -> str | None:
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs) or None
    return None if is_null(value) else str(value)
