"""Attributes that QGIS would alter on their way: lists and maps, and the milliseconds and zone of a timestamp.

They are written as text, and the column is given its type afterwards where the format allows that.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import QgsFeature, QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from .compat import is_null, make_field
from .gdal_calls import gdal_messages, opened
from .places import FilePlace

MAP, LIST, STRING_LIST, TIMESTAMP = 8, 9, 11, 16  # the same numbers as QVariant types and as QMetaType types
_OGR_UTC = 100  # OGR's zones count quarters of an hour from here; 0 and 1 mean unknown and local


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
                text = _plain(value)
            else:
                text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_plain)
            feature.setAttribute(column, text)
        return feature

    texts = QgsFields()
    for field in fields:
        texts.append(make_field(field.name(), str) if field.name() in names else field)
    return texts, map(converted, features) if names else features


def _plain(value: Any) -> str | None:
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs) or None
    return None if is_null(value) else str(value)


def with_exact_timestamps(features: Iterable[QgsFeature], names: list[str], stored: FilePlace) -> Iterator[QgsFeature]:
    """Older versions of QGIS read a file's timestamps to the second, and with no zone. OGR has the rest."""
    with opened(stored.path) as dataset:
        with gdal_messages():
            layer = dataset and dataset.GetLayerByName(stored.layer)
        if layer is None:
            yield from features
            return
        names = [name for name in names if layer.GetLayerDefn().GetFieldIndex(name) >= 0]
        for feature in features:
            row = layer.GetFeature(feature.id()) if feature.id() >= 0 else None  # an unsaved feature has no row
            for name in names:
                if row is not None and row.IsFieldSetAndNotNull(name):
                    year, month, day, hour, minute, seconds, zone = row.GetFieldAsDateTime(name)
                    date, time = QDate(year, month, day), QTime(hour, minute, int(seconds))
                    value = feature[name]
                    if isinstance(value, QDateTime) and QDateTime(date, time).secsTo(value) == 0:  # else it was edited
                        feature[name] = _timestamp(date, time.addMSecs(round(seconds % 1 * 1000)), zone)
            yield feature


def _timestamp(date: QDate, time: QTime, zone: int) -> QDateTime:
    if zone <= 1:
        return QDateTime(date, time)
    return QDateTime(date, time, Qt.TimeSpec.OffsetFromUTC, (zone - _OGR_UTC) * 900)
