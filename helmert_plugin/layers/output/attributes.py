"""Attributes that QGIS would alter on their way: lists and maps, and the milliseconds and zone of a timestamp.

They are written as text, and the column is given its type afterwards where the format allows that.
"""

from __future__ import annotations

import codecs
import itertools
import json
import locale
from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import QgsFeature, QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.errors import refusal
from ..compat import is_null, make_field

MAP, LIST, TEXT, STRING_LIST, TIMESTAMP = 8, 9, 10, 11, 16  # the same numbers as QVariant types and as QMetaType types
ZONE_STEP = 900  # seconds. GDAL knows no other zones than multiples of this


def names_of(fields: QgsFields, *types: int) -> list[str]:
    return [field.name() for field in fields if int(field.type()) in types]


def json_names(fields: QgsFields) -> list[str]:
    """QGIS 3.44 may call a JSON field text, and still fills it with numbers, lists and maps."""
    return [field.name() for field in fields if int(field.type()) == MAP or field.typeName() == "JSON"]


def as_text(
    fields: QgsFields, features: Iterable[QgsFeature], names: list[str], *, stays_text: bool = False
) -> tuple[QgsFields, Iterable[QgsFeature]]:
    """The fields and features with the columns `names` as text: ISO 8601 for a timestamp, else JSON.

    In a column that `stays_text`, and is not declared as JSON afterwards, a string gets no quotes.
    """
    columns = [fields.indexOf(name) for name in names]

    def converted(feature: QgsFeature) -> QgsFeature:
        values = feature.attributes()
        for column in columns:
            value = values[column]
            if is_null(value) or isinstance(value, QDateTime) or (stays_text and isinstance(value, str)):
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


def encodable(features: Iterable[QgsFeature], encoding: str) -> Iterator[QgsFeature]:
    """Refuses a text that `encoding` lacks a letter of. QGIS would write a question mark."""
    codec = _codec(encoding)
    for feature in features:
        for text in (value for value in feature.attributes() if isinstance(value, str)):
            try:
                codec.encode(text)
            except UnicodeEncodeError:
                raise refusal("encoding_lacks_text", encoding=encoding, text=text[:60], feature=feature.id()) from None
        yield feature


def with_short_names(fields: QgsFields, most_bytes: int, encoding: str) -> QgsFields:
    """GDAL would cut a long name inside a character. Names in ASCII are left to it."""
    codec = _codec(encoding)

    def cut(name: str, ending: str = "") -> str:
        while len(codec.encode(name + ending, "replace")[0]) > most_bytes:
            name = name[:-1]
        return name + ending

    taken = {name[:most_bytes].lower() for name in fields.names() if name.isascii() or cut(name) == name}
    shortened = QgsFields()
    for field in fields:
        name = field.name()
        if not name.isascii() and cut(name) != name:
            choices = (cut(name, f"_{number}" if number else "") for number in itertools.count())
            field.setName(next(choice for choice in choices if choice.lower() not in taken))
            taken.add(field.name().lower())
        shortened.append(field)
    return shortened


def _codec(encoding: str) -> codecs.CodecInfo:
    try:
        return codecs.lookup(locale.getpreferredencoding(False) if encoding == "System" else encoding)
    except LookupError:  # one that only Qt knows
        return codecs.lookup("utf-8")


def plain_text(value: Any) -> str | None:
    if isinstance(value, QDateTime) and value.timeSpec() != Qt.TimeSpec.LocalTime and value.offsetFromUtc() % ZONE_STEP:
        value = value.toUTC()  # such as a town's mean time, before there were zones
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs) or None
    return None if is_null(value) else str(value)
