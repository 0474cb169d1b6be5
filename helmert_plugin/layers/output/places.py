"""Where an input or an output lives, in a form that tells whether writing the one would change the other."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Union

from osgeo import ogr
from qgis.core import QgsDataSourceUri, QgsMapLayer, QgsProviderRegistry

from ...core.messages.finding import Finding
from ..gdal_calls import gdal_messages, opened
from .staging import same_file, sidecars


@dataclass(frozen=True)
class FilePlace:
    path: Path
    layer: str = ""  # of a GeoPackage; empty for the whole file

    def overlaps(self, other: Place) -> bool:
        if not isinstance(other, FilePlace) or not same_file(self.path, other.path):
            return False
        return not self.layer or not other.layer or self.layer.lower() == other.layer.lower()

    def __str__(self) -> str:
        return Finding("layer_of", layer=self.layer, path=self.path) if self.layer else str(self.path)


@dataclass(frozen=True)
class TablePlace:
    database: str  # the server is left out: it has too many spellings, and a needless refusal does no harm
    schema: str
    table: str

    @classmethod
    def of(cls, uri: QgsDataSourceUri) -> TablePlace:
        return cls(uri.database(), uri.schema(), uri.table())

    def overlaps(self, other: Place) -> bool:
        def may_match(first: str, second: str) -> bool:
            return not first or not second or first == second

        return (
            isinstance(other, TablePlace)
            and self.table == other.table
            and may_match(self.schema, other.schema)
            and may_match(self.database, other.database)
        )

    def __str__(self) -> str:
        return Finding("table_named", table=self.table)


Place = Union[FilePlace, TablePlace]


def places_of(source: QgsMapLayer | str | os.PathLike[str]) -> list[Place]:
    """All that a layer or a file is read from."""
    if not isinstance(source, QgsMapLayer):
        return _with_sidecars(Path(source))
    if source.providerType() not in ("ogr", "gdal", "delimitedtext"):
        uri = QgsDataSourceUri(source.source())
        if source.providerType() == "spatialite":
            return [TablePlace.of(uri), FilePlace(Path(uri.database()), uri.table())]
        return [TablePlace.of(uri)] if uri.table() else []
    parts = QgsProviderRegistry.instance().decodeUri(source.providerType(), source.source())
    path = Path(parts.get("path") or source.source())
    if source.providerType() == "ogr" and path.suffix.lower() == ".gpkg":
        return [FilePlace(path, layer_name_in(path, parts))]
    return _with_sidecars(path)


def layer_name_in(path: Path, parts: dict) -> str:
    """The layer that a decoded OGR address means, which may give it by number or not at all."""
    if parts.get("layerName"):
        return parts["layerName"]
    with gdal_messages(), opened(path) as dataset:
        layer = dataset and dataset.GetLayer(int(parts.get("layerId") or 0))
        return "" if layer is None else layer.GetName()


def layers_in(path: Path) -> list[str]:
    """The names of those that have geometry."""
    with gdal_messages(), opened(path) as dataset:
        layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())] if dataset else []
        return [layer.GetName() for layer in layers if layer.GetGeomType() != ogr.wkbNone]


def _with_sidecars(path: Path) -> list[Place]:
    return [FilePlace(path), *(FilePlace(sidecar) for sidecar in sidecars(path) if os.path.exists(sidecar))]


def name_of(layer: QgsMapLayer) -> str:
    """Processing gives no name to a layer that it opens from an address, such as delimited text."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return layer.name() or Path(parts.get("path") or "").stem or parts.get("table") or "layer"
