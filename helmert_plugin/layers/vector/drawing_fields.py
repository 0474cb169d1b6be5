"""The angle, height and colour of a drawing's text, which QGIS does not read, as fields of another format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields

from ...core import blocks
from ...core.transformation import Transformation
from ..compat import make_field
from ..gdal_calls import gdal_messages, opened
from .source import VectorInput

_FIELDS = {"text_angle": float, "text_height": float, "color": str}
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"')


def is_drawing(source: VectorInput) -> bool:
    return source.stored is not None and source.stored.path.suffix.lower() == ".dxf"


def with_drawing_fields(source: VectorInput, transformation: Transformation, inverse: bool) -> VectorInput:
    """The angle is counter-clockwise in degrees. It and the height are those after the transformation."""
    values = _read(source.stored.path, transformation, inverse) if source.stored else {}
    fields = QgsFields(source.schema.fields)
    for name, kind in _FIELDS.items():
        fields.append(make_field(source.schema.unused_name(name), kind))

    def request(wanted: QgsFeatureRequest) -> Iterator[QgsFeature]:
        for feature in source.request(wanted):
            attributes = feature.attributes() + values.get(feature.id(), [None] * len(_FIELDS))
            feature.setFields(fields, False)
            feature.setAttributes(attributes)
            yield feature

    return replace(source, schema=replace(source.schema, fields=fields), request=request)


def _read(path: Path, transformation: Transformation, inverse: bool) -> dict[int, list[Any]]:
    """By feature id, from OGR's style strings, such as LABEL(t:"Plot 17",a:15,s:2.5g,c:#00ff00)."""
    values, texts = {}, {}
    with gdal_messages(), opened(path) as dataset:
        for feature in dataset.GetLayer(0) if dataset else ():
            style = _QUOTED.sub("", feature.GetStyleString() or "")
            parts = dict(re.findall(r"[(,](\w+):(#\w{6}|[-+.\de]+)", style))
            values[feature.GetFID()] = [None, None, parts.get("c") or parts.get("fc")]
            if style.startswith("LABEL") and (point := feature.GetGeometryRef()) is not None:
                texts[feature.GetFID()] = (*point.GetPoint(), float(parts.get("a", 0)), float(parts.get("s", "nan")))
    if texts:
        table = np.array(list(texts.values()))
        slopes = transformation.slopes_at(table[:, : transformation.dimension], inverse)[:, :2, :2]
        angles = np.radians(table[:, 3])
        along = blocks.times(slopes, np.column_stack([np.cos(angles), np.sin(angles)]))
        heights = table[:, 4] * np.abs(blocks.determinant(slopes)) / blocks.lengths(along)
        for key, angle, height in zip(texts, np.degrees(np.arctan2(along[:, 1], along[:, 0])) % 360, heights):
            values[key][:2] = [float(value) if np.isfinite(value) else None for value in (angle, height)]
    return values
