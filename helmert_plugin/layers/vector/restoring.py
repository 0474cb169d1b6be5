"""What QGIS loses without a word when it reads a file. OGR still has it.

It reads JSON only if that is a list or a map, and no collection with Z. Older versions also read a timestamp only to
the second, and with no zone. A list of true and false becomes one of 1 and 0.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cache
from itertools import islice
from typing import Any

from osgeo import ogr
from qgis.core import Qgis, QgsFeature, QgsFields, QgsGeometry
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..compat import is_null
from ..gdal_calls import gdal_messages, opened
from ..output.attributes import LIST, TIMESTAMP, ZONE_STEP, json_names, names_of
from ..output.places import FilePlace

_OGR_UTC = 100  # OGR's zones count quarters of an hour from here; 0 and 1 mean unknown and local


def restored(features: Iterable[QgsFeature], fields: QgsFields, stored: FilePlace, whole: bool) -> Iterator[QgsFeature]:
    """The features, with geometry and `fields` as in the file, unless edited. If `whole`, they are all of its rows."""
    by_position = whole and stored.path.suffix.lower() in (".geojson", ".json")  # whose ids may repeat
    timestamps = names_of(fields, TIMESTAMP) if Qgis.QGIS_VERSION_INT < 34000 else []
    maps = json_names(fields)
    with ExitStack() as stack:

        @cache
        def layer() -> ogr.Layer | None:
            dataset = stack.enter_context(opened(stored.path))
            with gdal_messages():
                return dataset and dataset.GetLayerByName(stored.layer)

        flag_lists = [name for name in names_of(fields, LIST) if _holds_flags(layer(), name)]
        passed = 0
        for number, feature in enumerate(features):
            for name in flag_lists:
                if isinstance(feature[name], list):
                    feature[name] = list(map(bool, feature[name]))
            names = timestamps + [name for name in maps if _is_unread(feature[name])] if maps else timestamps
            # An unsaved feature has a negative id, and no row.
            if (names or not feature.hasGeometry()) and feature.id() >= 0 and (rows := layer()) is not None:
                if by_position:
                    row = next(islice(iter(rows.GetNextFeature, None), number - passed, None), None)
                    passed = number + 1
                else:
                    row = rows.GetFeature(feature.id())
                if row is not None:
                    _restore(feature, row, names, timestamps)
            yield feature


def _holds_flags(layer: ogr.Layer | None, name: str) -> bool:
    stored = layer.schema if layer is not None else []
    return any(field.GetName() == name and field.GetSubType() == ogr.OFSTBoolean for field in stored)


def _is_unread(value: Any) -> bool:
    """QGIS 3.44 leaves the quotes on an empty JSON string."""
    return is_null(value) or value == '""'


def _restore(feature: QgsFeature, row: ogr.Feature, names: list[str], timestamps: list[str]) -> None:
    for name in names:
        if row.GetFieldIndex(name) >= 0 and row.IsFieldSetAndNotNull(name):
            if name in timestamps:
                feature[name] = _exact_timestamp(feature[name], row.GetFieldAsDateTime(name))
            else:
                feature[name] = _json_scalar(row.GetFieldAsString(name))
    shape = row.GetGeometryRef()
    if not feature.hasGeometry() and shape is not None and shape.GetGeometryName() == "GEOMETRYCOLLECTION":
        geometry = QgsGeometry()
        geometry.fromWkb(bytes(shape.ExportToIsoWkb()))
        feature.setGeometry(geometry)


def _exact_timestamp(value: Any, parts: list[Any]) -> Any:
    year, month, day, hour, minute, seconds, zone = parts
    date, time = QDate(year, month, day), QTime(hour, minute, int(seconds))
    if not isinstance(value, QDateTime) or QDateTime(date, time).secsTo(value) != 0:  # it was edited
        return value
    time = time.addMSecs(round(seconds % 1 * 1000))
    if zone <= 1:
        return QDateTime(date, time)
    return QDateTime(date, time, Qt.TimeSpec.OffsetFromUTC, (zone - _OGR_UTC) * ZONE_STEP)


def _json_scalar(text: str) -> Any:
    """Text that is no JSON stays text. QGIS reads a list or a map itself, so one that is missing was deleted."""
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return None if isinstance(value, (list, dict)) else value
