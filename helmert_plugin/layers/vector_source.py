"""A layer to be transformed, detached from the thread that owns it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

from osgeo import ogr
from qgis.core import (
    QgsFeature,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..core.errors import HelmertError
from .compat import crs_from_wkt, crs_to_wkt
from .gdal_calls import gdal_messages, opened
from .places import FilePlace, layer_name_in
from .sinks import Schema


@dataclass(frozen=True)
class VectorInput:
    name: str
    schema: Schema
    count: int  # negative where it is unknown
    request: Callable[[QgsFeatureRequest], QgsFeatureIterator]
    stored: FilePlace | None = None  # the file's layer, where OGR reads it
    whole: bool = False  # the features are exactly the stored ones: no filter, selection, edit or added field

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> VectorInput:
        """Call this on the layer's thread. The result may be used on any."""
        if not layer.isValid():
            raise HelmertError(f"Layer {layer.name()} cannot be read. Repair its data source.")
        schema = Schema(layer.fields(), layer.wkbType(), crs_from_wkt(crs_to_wkt(layer.crs())), _key_of(layer))
        source = cls(layer.name(), schema, layer.featureCount(), QgsVectorLayerFeatureSource(layer).getFeatures)
        if layer.providerType() != "ogr":
            return source
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        path = Path(parts["path"])
        whole = not (
            layer.subsetString()
            or layer.isEditable()
            or any(parts.get(key) for key in ("geometryType", "openOptions", "vsiPrefix"))
            or layer.fields().names() != layer.dataProvider().fields().names()
        )
        return replace(source, stored=FilePlace(path, layer_name_in(path, parts)), whole=whole)

    def restricted_to(self, source: QgsProcessingFeatureSource) -> VectorInput:
        """The features that Processing has picked from the layer, the invalid ones included."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        return replace(
            self,
            count=source.featureCount(),
            request=lambda request: source.getFeatures(request, unchecked),
            whole=False,
        )

    def features(self) -> Iterator[QgsFeature]:
        """QGIS ends a read that fails as if the layer had ended, so compare with the count."""
        read = 0
        for read, feature in enumerate(self.request(QgsFeatureRequest()), 1):  # noqa: B007
            yield feature
        if self.whole and read < self.count and self._ends_with_error():
            raise HelmertError(
                f"Only {read} of the {self.count} features of {self.name} can be read. Repair or restore the file."
            )

    def true_schema(self) -> Schema:
        """A layer of no declared geometry type, as in DXF, takes its first feature's in QGIS. Look at them all."""
        if self.schema.wkb_type != QgsWkbTypes.Type.Unknown and not self._is_untyped():
            return self.schema
        features = self.request(QgsFeatureRequest().setNoAttributes())
        types = {feature.geometry().wkbType() for feature in features if feature.hasGeometry()}
        if len({QgsWkbTypes.geometryType(each) for each in types}) > 1:
            return replace(self.schema, wkb_type=QgsWkbTypes.Type.Unknown, mixture=frozenset(types))
        return replace(self.schema, wkb_type=_covering(types)) if types else self.schema

    def _is_untyped(self) -> bool:
        if self.stored is None:
            return False
        with opened(self.stored.path) as dataset:
            layer = dataset and dataset.GetLayerByName(self.stored.layer)
            return layer is None or ogr.GT_Flatten(layer.GetGeomType()) == ogr.wkbUnknown

    def _ends_with_error(self) -> bool:
        """A count may also be too high for harmless reasons, such as deleted rows in a Shapefile."""
        with gdal_messages() as messages:
            for _ in self.request(QgsFeatureRequest()):
                continue
        return bool(messages.errors)


def _covering(types: set[QgsWkbTypes.Type]) -> QgsWkbTypes.Type:
    """The simplest type that holds all of `types`, which are all points, all lines or all polygons."""
    covering = QgsWkbTypes.flatType(next(iter(types)))
    if len({QgsWkbTypes.flatType(each) for each in types}) > 1:
        covering = QgsWkbTypes.linearType(QgsWkbTypes.singleType(QgsWkbTypes.multiType(covering)))
        if any(map(QgsWkbTypes.isCurvedType, types)):
            covering = QgsWkbTypes.curveType(covering)
        if any(map(QgsWkbTypes.isMultiType, types)):
            covering = QgsWkbTypes.multiType(covering)
    return QgsWkbTypes.zmType(covering, any(map(QgsWkbTypes.hasZ, types)), any(map(QgsWkbTypes.hasM, types)))


def _key_of(layer: QgsVectorLayer) -> str:
    keys = layer.primaryKeyAttributes()
    if len(keys) != 1 or layer.isModified():  # features that are not saved yet have no key
        return ""
    key = layer.fields().at(keys[0])
    return key.name() if key.typeName().lower() in ("integer", "integer64", "int4", "int8") else ""
