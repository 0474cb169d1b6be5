"""What the database behind a layer knows, and QGIS does not tell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...core.messages.finding import Finding
from ..gdal_calls import gdal_messages, opened
from ..output.places import FilePlace
from ..output.sinks import quoted

_DATABASES = (".gpkg", ".sqlite")


def is_database(place: FilePlace | None) -> bool:
    return place is not None and place.path.suffix.lower() in _DATABASES


def is_view(place: FilePlace) -> bool:
    """A view's fid may repeat."""
    return is_database(place) and _definition(place)[0] == "view"


def longest_texts(place: FilePlace, names: Sequence[str]) -> list[int] | None:
    """SQLite holds text of any length in a column of the type TEXT(n). None where that cannot be asked."""
    lengths = ", ".join(f"CAST(max(length({quoted(name)})) AS INTEGER)" for name in names)
    row = _first_row(place, f"SELECT {lengths} FROM {quoted(place.layer)}")  # nosec B608
    return [length or 0 for length in row] if row else None


def rules_of(place: FilePlace) -> list[Finding]:
    """The constraints, defaults and field domains that an output will lack."""
    if not is_database(place):
        return []
    with gdal_messages(), opened(place.path) as dataset:
        layer = dataset and dataset.GetLayerByName(place.layer)
        fields = layer.schema if layer is not None else []
        found = {
            "not_null_rule": [each.GetName() for each in fields if not each.IsNullable()],
            "unique_rule": [each.GetName() for each in fields if each.IsUnique()],
            "default_rule": [each.GetName() for each in fields if each.GetDefault() is not None],
            "domain_rule": [each.GetName() for each in fields if each.GetDomainName()],
        }
    rules = [Finding(kind, fields=names) for kind, names in found.items() if names]
    statement = re.sub(r"\"[^\"]*\"|'[^']*'", "", _definition(place)[1])
    return rules + [Finding("other_rules")] * bool(re.search(r"\b(CHECK *\(|REFERENCES\b)", statement, re.IGNORECASE))


def _definition(place: FilePlace) -> list[Any]:
    name = place.layer.replace("'", "''")
    return _first_row(place, f"SELECT type, sql FROM sqlite_master WHERE name = '{name}'") or ["", ""]  # nosec B608


def _first_row(place: FilePlace, query: str) -> list[Any]:
    with gdal_messages(), opened(place.path) as dataset:
        try:
            rows = dataset and dataset.ExecuteSQL(query)
        except RuntimeError:
            rows = None
        if dataset is None or rows is None:
            return []
        row = rows.GetNextFeature()
        values = [row.GetField(index) for index in range(row.GetFieldCount())] if row else []
        dataset.ReleaseResultSet(rows)
        return values
