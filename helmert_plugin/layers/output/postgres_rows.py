"""Many rows in one INSERT, where QGIS would send each row to PostgreSQL on its own."""

from __future__ import annotations

import json
from base64 import b64encode
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsFeature
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from ..compat import is_null
from .attributes import plain_text
from .sinks import Schema, quoted

_LONGEST_NAME = 63  # bytes. PostgreSQL cuts a longer name of a column, and would then not find it in the rows


def insert_statement(table: str, column: str, srid: int, schema: Schema, features: Sequence[QgsFeature]) -> str | None:
    """`table` is quoted, and `column` is the geometry's. None where a value needs QGIS's own conversion.

    The rows travel as JSON in Base64, so that no value is ever part of the SQL.
    """
    names, rows = [*schema.fields.names(), column], []
    if max(len(name.encode()) for name in names) > _LONGEST_NAME:
        return None
    for feature in features:
        geometry, values = feature.geometry(), feature.attributes()
        if len(values) != len(names) - 1 or not (geometry.isNull() or geometry.wkbType() == schema.wkb_type):
            return None
        values.append(None if geometry.isNull() else f"SRID={srid};{geometry.asWkb().data().hex()}")
        rows.append(dict(zip(names, values)))
    try:
        text = b64encode(json.dumps(rows, default=_null_or_time, allow_nan=False).encode()).decode()
    except (TypeError, ValueError):
        return None
    columns = ", ".join(map(quoted, names))
    return (
        f"INSERT INTO {table} ({columns}) SELECT {columns} "  # nosec B608
        f"FROM json_populate_recordset(NULL::{table}, convert_from(decode('{text}', 'base64'), 'UTF8')::json)"
    )


def _null_or_time(value: Any) -> str | None:
    if not (is_null(value) or isinstance(value, (QDate, QDateTime, QTime))):
        raise TypeError
    return plain_text(value)
