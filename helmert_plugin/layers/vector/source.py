"""A layer to be transformed, detached from the thread that owns it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, Callable

from osgeo import ogr
from qgis.core import (
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...core.errors import refusal
from ..compat import crs_from_wkt, is_null, is_unset
from ..gdal_calls import gdal_messages, opened
from ..layer_crs import layer_crs
from ..output.attributes import TEXT
from ..output.places import FilePlace, layer_name_in, name_of
from ..output.sinks import Schema
from .restoring import restored
from .stored_table import is_database, is_view, longest_texts


@dataclass(frozen=True)
class VectorInput:
    name: str
    schema: Schema
    count: int  # negative where it is unknown
    request: Callable[[QgsFeatureRequest], Iterator[QgsFeature]]
    count_is_exact: bool = False
    stored: FilePlace | None = None  # the file's layer, where OGR reads it
    whole: bool = False  # the features are exactly the stored ones: no filter, selection, edit or added field
    subset: str = ""  # the layer's filter, where nothing else keeps it from being whole
    crs: str = ""  # as WKT, with the vertical part that the schema's may lack
    encoding: str = ""  # in which QGIS reads the file's text: the user may have overruled the file
    lengths_hold: bool = False  # no text is longer than its field says
    unsaved: dict[int, dict[int, Any]] = field(default_factory=dict)  # by feature and column: values to stand in

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> VectorInput:
        """Call this on the layer's thread. The result may be used on any."""
        if not layer.isValid():
            raise refusal("layer_unreadable", layer=layer.name())
        unsaved, crs = _stand_ins(layer), layer_crs(layer)
        schema = Schema(layer.fields(), layer.wkbType(), crs_from_wkt(crs), _key_of(layer, unsaved))
        request = QgsVectorLayerFeatureSource(layer).getFeatures
        source = cls(name_of(layer), schema, layer.featureCount(), request, crs=crs, unsaved=unsaved)
        if layer.providerType() == "postgres":
            exact = not QgsDataSourceUri(layer.source()).useEstimatedMetadata()
            return replace(source, count_is_exact=exact, lengths_hold=not layer.isModified())
        if layer.providerType() != "ogr":
            return source
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        path = Path(parts["path"])
        plain = not (
            layer.isEditable()
            or any(parts.get(key) for key in ("geometryType", "openOptions", "vsiPrefix"))
            or layer.fields().names() != layer.dataProvider().fields().names()
        )
        source = replace(source, whole=plain and not layer.subsetString(), subset=layer.subsetString() * plain)
        # Processing names a layer that it opens itself after the file, whichever of the file's layers it is.
        name = parts.get("layerName") if layer.name() == path.name.partition(".")[0] else ""
        stored = FilePlace(path, layer_name_in(path, parts))
        if is_view(stored):
            source = replace(source, schema=replace(schema, key=""))
        lengths_hold = path.suffix.lower() in (".shp", ".tab") and not layer.isModified()
        encoding = layer.dataProvider().encoding()
        return replace(source, name=name or layer.name(), stored=stored, encoding=encoding, lengths_hold=lengths_hold)

    def restricted_to(self, source: QgsProcessingFeatureSource) -> VectorInput:
        """The features that Processing has picked from the layer, the invalid ones included."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        return replace(
            self,
            count=source.featureCount(),
            request=lambda request: source.getFeatures(request, unchecked),
            count_is_exact=False,
            whole=False,
            subset="",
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
            for feature in features if self.unsaved else ():
                for column, value in self.unsaved.get(feature.id(), {}).items():
                    feature.setAttribute(column, value)
            yield from features
        if self.count_is_exact and read < self.count:
            raise refusal("layer_incomplete", read=read, count=self.count, name=self.name)

    def true_schema(self) -> Schema:
        """One that holds every feature."""
        return replace(self._with_true_type(), fields=self._wide_enough())

    def _wide_enough(self) -> QgsFields:
        """Writers refuse a text that is longer than its field."""
        limited = [each.name() for each in self.schema.fields if int(each.type()) == TEXT and each.length() > 0]
        if not limited or self.lengths_hold:
            return self.schema.fields
        lengths = (
            longest_texts(self.stored, limited) if self.stored and self.whole and is_database(self.stored) else None
        )
        if lengths is None:
            request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
            lengths = [0] * len(limited)
            for feature in self.request(request.setSubsetOfAttributes(limited, self.schema.fields)):
                lengths = [max(most, len(str(feature[name] or ""))) for most, name in zip(lengths, limited)]
        fields, longest = QgsFields(), dict(zip(limited, lengths))
        for each in self.schema.fields:
            each.setLength(max(each.length(), longest.get(each.name(), each.length())))
            fields.append(each)
        return fields

    def _with_true_type(self) -> Schema:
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


def _integer_key(layer: QgsVectorLayer) -> int | None:
    keys = layer.primaryKeyAttributes()
    types = ("integer", "integer64", "int4", "int8")
    return keys[0] if len(keys) == 1 and layer.fields().at(keys[0]).typeName().lower() in types else None


def _stand_ins(layer: QgsVectorLayer) -> dict[int, dict[int, Any]]:
    """An unsaved feature holds a text such as "Autogenerate" where the database is yet to fill in a value.

    It gets the next free key, as it would on saving, and null in any other such field.
    """
    added = layer.editBuffer().addedFeatures() if layer.editBuffer() else {}
    if not added:
        return {}
    provider, fields, key = layer.dataProvider(), layer.fields(), _integer_key(layer)
    own = [column for column in range(fields.count()) if fields.at(column).name() in provider.fields().names()]
    clauses = {column: provider.defaultValueClause(fields.fieldOriginIndex(column)) for column in own}
    highest = None if key is None else provider.maximumValue(fields.fieldOriginIndex(key))
    keys = itertools.count(int(highest or 0) + 1)
    stand_ins: dict[int, dict[int, Any]] = {}
    for number in sorted(added, reverse=True):  # their ids count downwards
        stand_ins[number] = {}
        for column, clause in clauses.items():
            value = added[number].attribute(column)
            if is_unset(value) or (clause and value == clause) or (column == key and is_null(value)):
                stand_ins[number][column] = next(keys) if column == key else None
    return stand_ins


def _key_of(layer: QgsVectorLayer, stand_ins: dict[int, dict[int, Any]]) -> str:
    """A key that the user has typed or pasted, and a new one under a filter, may repeat a stored one."""
    key = _integer_key(layer)
    changes = layer.editBuffer().changedAttributeValues().values() if layer.editBuffer() else ()
    typed = any(key in change for change in changes) or any(key not in values for values in stand_ins.values())
    return "" if key is None or typed or (stand_ins and layer.subsetString()) else layer.fields().at(key).name()
