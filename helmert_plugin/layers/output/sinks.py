"""One output layer of a run: what all kinds share, and the kind that lives in memory."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsMemoryProviderUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...formats.atomic import is_disk_full

# Sets a layer's renderer, labels and so on. It is also called on an empty layer, so it must not read features.
Style = Callable[[QgsVectorLayer], None]


@dataclass(frozen=True)
class Schema:
    fields: QgsFields
    wkb_type: QgsWkbTypes.Type
    crs: QgsCoordinateReferenceSystem
    key: str = ""  # an integer field known to be unique and never null, which may serve as the primary key
    mixture: frozenset[QgsWkbTypes.Type] = frozenset()  # the types present, where `wkb_type` is Unknown
    feature_id: str = ""  # the field that holds the features' own ids from GeoJSON, which go back there

    def unused_name(self, wanted: str) -> str:
        """A name for a column that the format adds, so that it takes no attribute's place."""
        return unused_name(wanted, self.fields.names())

    def memory_layer(self, name: str) -> QgsVectorLayer:
        layer = QgsMemoryProviderUtils.createMemoryLayer(name, self.fields, self.wkb_type, self.crs)
        layer.setCrs(self.crs)  # given no CRS, it would claim to be in degrees
        return layer


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    lowered = {name.lower() for name in taken}
    name, number = wanted, 1
    while name.lower() in lowered:
        number += 1
        name = f"{wanted}_{number}"
    return name


def table_name(name: str) -> str:
    """One that a GeoPackage and a QGIS layer address can both hold."""
    name = re.sub(r"^\W+", "", name).replace("|", "_") or "layer"
    return f"layer_{name}" if name.lower().startswith(("gpkg", "sqlite_", "rtree_", "layer_styles")) else name


def quoted(identifier: str) -> str:
    """A name as SQL wants it."""
    return '"' + identifier.replace('"', '""') + '"'


class LayerOutput:
    """A layer that `Outputs` has reserved. Write it once; it appears when the run succeeds."""

    def __init__(self, label: str) -> None:
        self.label = label  # for messages; never holds a password
        self.identifier = ""  # what the algorithm returns for this output; set by `write`
        self.style: Style | None = None
        self.warnings: list[Finding] = []

    def write(self, schema: Schema, features: Iterable[QgsFeature], style: Style | None = None) -> str:
        """Stream the features into the layer, and return its identifier."""
        self.style = style
        self._write(schema, features)
        return self.identifier

    def views(self) -> dict[str, str]:
        """The layers that show all of it on a map: their identifiers, and what to add to their names."""
        return {self.identifier: ""}

    def publish(self) -> None:
        """Make the layer appear, where that takes more than moving files."""

    def discard(self) -> None:
        """Drop whatever has not been published."""

    def _write(self, schema: Schema, features: Iterable[QgsFeature]) -> None:
        raise NotImplementedError

    def _add(self, sink: QgsFeatureSink, features: Iterable[QgsFeature]) -> int:
        count = 0
        remaining = iter(features)
        while batch := list(islice(remaining, 1000)):
            result = sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert)
            if not (result[0] if isinstance(result, tuple) else result):  # a data provider returns the features too
                raise self._refusal(sink.lastError())
            count += len(batch)
        return count

    def _refusal(self, cause: str) -> HelmertError:
        full = is_disk_full(self.label, cause)
        return refusal(
            "disk_full" if full else "cannot_write_features", what=self.label, cause=cause.strip().rstrip(".")
        )
