"""A layer to be transformed, detached from the thread that owns it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Callable

from osgeo import ogr
from qgis.core import (
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...core.errors import refusal
from ..compat import crs_from_wkt
from ..gdal_calls import gdal_messages, opened
from ..layer_crs import layer_crs
from ..output.places import FilePlace, layer_name_in, name_of
from ..output.sinks import Schema
from .restoring import restored


@dataclass(frozen=True)
class VectorInput:
    name: str
    schema: Schema
    count: int  # negative where it is unknown
    request: Callable[[QgsFeatureRequest], QgsFeatureIterator]
    count_is_exact: bool = False
    stored: FilePlace | None = None  # the file's layer, where OGR reads it
    whole: bool = False  # the features are exactly the stored ones: no filter, selection, edit or added field

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> VectorInput:
        """Call this on the layer's thread. The result may be used on any."""
        if not layer.isValid():
            raise refusal("layer_unreadable", layer=layer.name())
        schema = Schema(layer.fields(), layer.wkbType(), crs_from_wkt(layer_crs(layer)), _key_of(layer))
        source = cls(name_of(layer), schema, layer.featureCount(), QgsVectorLayerFeatureSource(layer).getFeatures)
        if layer.providerType() == "postgres":
            return replace(source, count_is_exact=not QgsDataSourceUri(layer.source()).useEstimatedMetadata())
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
        # Processing names a layer that it opens itself after the file, whichever of the file's layers it is.
        name = parts.get("layerName") if layer.name() == path.name.partition(".")[0] else ""
        stored = FilePlace(path, layer_name_in(path, parts))
        return replace(source, name=name or layer.name(), stored=stored, whole=whole)

    def restricted_to(self, source: QgsProcessingFeatureSource) -> VectorInput:
        """The features that Processing has picked from the layer, the invalid ones included."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        return replace(
            self,
            count=source.featureCount(),
            request=lambda request: source.getFeatures(request, unchecked),
            count_is_exact=False,
            whole=False,
        )

    def features(self) -> Iterator[QgsFeature]:
        return self._restored(self._checked_features(), self.schema.fields)

    def _restored(self, features: Iterator[QgsFeature], fields: QgsFields) -> Iterator[QgsFeature]:
        return features if self.stored is None else restored(features, fields, self.stored, self.whole)

    def _checked_features(self) -> Iterator[QgsFeature]:
        """QGIS passes over a read that fails, as if the layer had ended or the feature had no geometry."""
        remaining, read = self.request(QgsFeatureRequest()), 0
        while True:
            with gdal_messages() as messages:
                features = list(islice(remaining, 500))
            if messages.errors:
                raise refusal("layer_partly_unreadable", name=self.name, cause=messages.errors[0].rstrip("."))
            if not features:
                break
            read += len(features)
            yield from features
        if self.count_is_exact and read < self.count:
            raise refusal("layer_incomplete", read=read, count=self.count, name=self.name)

    def true_schema(self) -> Schema:
        """A layer of no declared geometry type, as in DXF, takes its first feature's in QGIS. Look at them all."""
        if self.schema.wkb_type != QgsWkbTypes.Type.Unknown and not self._is_untyped():
            return self.schema
        features = self._restored(self.request(QgsFeatureRequest().setNoAttributes()), QgsFields())
        types = {feature.geometry().wkbType() for feature in features if feature.hasGeometry()}
        if len({QgsWkbTypes.geometryType(each) for each in types}) > 1:
            return replace(self.schema, wkb_type=QgsWkbTypes.Type.Unknown, mixture=frozenset(types))
        return replace(self.schema, wkb_type=_covering(types)) if types else self.schema

    def _is_untyped(self) -> bool:
        if self.stored is None:
            return False
        with gdal_messages(), opened(self.stored.path) as dataset:
            layer = dataset and dataset.GetLayerByName(self.stored.layer)
            return layer is None or ogr.GT_Flatten(layer.GetGeomType()) == ogr.wkbUnknown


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
