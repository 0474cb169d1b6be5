"""Which timestamps have a time zone, and whether an output has kept it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from osgeo import ogr
from qgis.core import QgsFeature, QgsFields
from qgis.PyQt.QtCore import QDateTime, Qt

from .attributes import TIMESTAMP, names_of

_ENDS_IN_ZONE = re.compile(r":\d\d(\.\d+)?(Z|[+-][\d:]+)$")
_SHAPEFILE_NAME = 10  # characters


class TimeZones:
    """Counts, for each of the timestamp fields `names`, the values with a zone and those without."""

    def __init__(self, fields: QgsFields) -> None:
        self.names = names_of(fields, TIMESTAMP)
        self.zoned: Counter[str] = Counter()
        self.local: Counter[str] = Counter()
        self._columns = [fields.indexOf(name) for name in self.names]

    def watching(self, features: Iterable[QgsFeature]) -> Iterable[QgsFeature]:
        return map(self._counted, features) if self.names else features

    def _counted(self, feature: QgsFeature) -> QgsFeature:
        for name, column in zip(self.names, self._columns):
            value = feature.attribute(column)
            if isinstance(value, QDateTime) and value.isValid():
                (self.local if value.timeSpec() == Qt.TimeSpec.LocalTime else self.zoned)[name] += 1
        return feature

    def dropped_by(self, layer: ogr.Layer) -> list[str]:
        """The fields whose zones `layer` lacks. Of one more value than had none, at least one must have a zone."""
        return [
            name
            for name in self.zoned
            if not any(map(_ENDS_IN_ZONE.search, islice(_texts(layer, name), self.local[name] + 1)))
        ]


def _texts(layer: ogr.Layer, name: str) -> Iterator[str]:
    column = max(map(layer.GetLayerDefn().GetFieldIndex, (name, name[:_SHAPEFILE_NAME])))
    layer.ResetReading()
    for row in iter(layer.GetNextFeature, None) if column >= 0 else ():
        if row.IsFieldSetAndNotNull(column):
            yield row.GetFieldAsString(column)
