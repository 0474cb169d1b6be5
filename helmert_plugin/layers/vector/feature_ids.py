"""A GeoJSON feature's own id as a field. QGIS shows it as one only if the first is no whole number."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields

from ..compat import Int64, make_field
from ..gdal_calls import gdal_messages, opened
from .source import VectorInput

_HEAD_BYTES = 10_000_000


def with_feature_ids(source: VectorInput) -> VectorInput:
    """`source` itself where it would lose no id."""
    ids = _hidden_ids(source.stored.path) if source.stored and _may_have_ids(source.stored.path) else {}
    if not ids:
        return source
    values = [value for each in ids.values() for value in each]
    are_whole = all(value is None or (type(value) is int and abs(value) < 2**63) for value in values)
    name, fields = source.schema.unused_name("id"), QgsFields(source.schema.fields)
    fields.append(make_field(name, Int64 if are_whole else str))

    def request(wanted: QgsFeatureRequest) -> Iterator[QgsFeature]:
        left = {key: iter(each) for key, each in ids.items()}
        for feature in source.request(wanted):
            value = next(left.get(feature.id(), iter(())), None)
            attributes = [*feature.attributes(), value if value is None or are_whole else str(value)]
            feature.setFields(fields, False)
            feature.setAttributes(attributes)
            yield feature

    all_have_one = None not in values and not source.unsaved  # GDAL would write a missing one as 0
    schema = replace(source.schema, fields=fields, feature_id=name if all_have_one else "")
    return replace(source, schema=schema, request=request)


def _may_have_ids(path: Path) -> bool:
    """Saves most files a further reading."""
    if path.suffix.lower() not in (".geojson", ".json") or not path.is_file():
        return False
    with path.open("rb") as stream:
        return re.search(rb'"id"\s*:\s*\d', stream.read(_HEAD_BYTES)) is not None


def _hidden_ids(path: Path) -> dict[int, list[Any]]:
    """By OGR's number for a feature, which may repeat. Empty if no id is missing from the fields."""
    ids, any_hidden = defaultdict(list), False
    with gdal_messages(), opened(path, options=["NATIVE_DATA=YES"]) as dataset:
        for feature in dataset.GetLayer(0) if dataset else ():
            value = json.loads(feature.GetNativeData() or "{}", strict=False).get("id")
            shown = feature.GetFieldAsString("id") if feature.GetFieldIndex("id") >= 0 else None
            any_hidden = any_hidden or (value is not None and shown != str(value))
            ids[feature.GetFID()].append(value)
    return ids if any_hidden else {}
