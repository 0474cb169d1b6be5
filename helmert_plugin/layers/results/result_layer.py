"""A layer that shows part of an adjustment, ready to be written to an output."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer, QgsWkbTypes

from ...core.arrays import Floats
from ...core.progress import Progress, no_progress
from ..compat import crs_from_wkt, make_fields
from ..output.sinks import LayerOutput, Schema, Style

# By field name: the type of its values, and the values.
Columns = dict[str, tuple[type, Iterable[Any]]]


def axis_columns(pattern: str, values: Floats) -> Columns:
    """A column of numbers for each axis: "d{}" gives dx, dy and, in 3D, dz."""
    return {pattern.format(axis): (float, column.tolist()) for axis, column in zip("xyz", values.T)}


@dataclass(frozen=True)
class ResultLayer:
    columns: Columns
    wkb_type: QgsWkbTypes.Type = QgsWkbTypes.Type.NoGeometry
    crs: str = ""
    geometries: Iterable[QgsGeometry] | None = None
    style: Style | None = None

    def write(self, output: LayerOutput, progress: Progress = no_progress) -> str:
        return output.write(self._schema(), self._features(progress), self.style)

    def in_memory(self, name: str) -> QgsVectorLayer:
        layer = self._schema().memory_layer(name)
        layer.dataProvider().addFeatures(list(self._features(no_progress)))
        layer.updateExtents()
        if self.style:
            self.style(layer)
        return layer

    def _schema(self) -> Schema:
        kinds = {name: kind for name, (kind, _) in self.columns.items()}
        return Schema(make_fields(kinds), self.wkb_type, crs_from_wkt(self.crs))

    def _features(self, progress: Progress) -> Iterator[QgsFeature]:
        fields = self._schema().fields
        cells = [[_cell(kind, value) for value in values] for kind, values in self.columns.values()]
        for row, (geometry, *attributes) in enumerate(zip(self.geometries or repeat(QgsGeometry()), *cells)):
            if row % 1000 == 0:
                progress(row / len(cells[0]))
            feature = QgsFeature(fields)
            feature.setGeometry(geometry)
            feature.setAttributes(attributes)
            yield feature


def _cell(kind: type, value: Any) -> Any:
    """A plain Python value; NULL where there is none, because most formats cannot hold NaN or infinity."""
    return None if value is None or (kind is float and not math.isfinite(value)) else kind(value)
