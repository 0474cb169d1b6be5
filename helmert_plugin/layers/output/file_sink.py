"""An output layer in a file, written by QGIS and then read back: its writer loses some things without a word."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ..gdal_calls import gdal_messages, opened
from . import attributes, geopackage
from .sinks import LayerOutput, Schema, table_name
from .staging import StagedFile
from .time_zones import TimeZones

_LAYER_OPTIONS = {
    "CSV": ["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"],
    "GeoJSON": ["SIGNIFICANT_FIGURES=17"],
    "GeoJSONSeq": ["SIGNIFICANT_FIGURES=17"],
}
_KEEP_DOUBLES = ("GPKG", "ESRI Shapefile", "FlatGeobuf", "SQLite")
_ISO_TIMES = ("GPKG", "GeoJSON", "GeoJSONSeq", "CSV")  # they store a timestamp as text anyway
_ANY_ENCODING = ("ESRI Shapefile", "CSV", "MapInfo File", "MapInfo MIF")
_NAME_BYTES = {"ESRI Shapefile": 10, "MapInfo File": 31, "MapInfo MIF": 31}  # the longest name of a field
_DXF_FIELDS = {"Layer", "PaperSpace", "SubClasses", "Linetype", "EntityHandle", "Text"}  # it can have no others
_HARMLESS = "of width 255 truncated"  # QGIS's default width; a value that is cut has a warning of its own
_ANY_GEOMETRY = ("CSV", "DXF", "GeoJSON", "GeoJSONSeq")  # their layers have no geometry type


class FileOutput(LayerOutput):
    def __init__(self, file: StagedFile, layer_name: str = "", encoding: str = "") -> None:
        super().__init__(str(file.final))
        self.file = file
        self.layer_name = layer_name or (
            table_name(file.final.stem) if file.final.suffix.lower() == ".gpkg" else file.final.stem
        )
        self.driver = QgsVectorFileWriter.driverForExtension(file.final.suffix)
        if file.final.suffix.lower() == ".mif":  # GDAL has one driver for it and for .tab; QGIS has two
            self.driver = "MapInfo MIF"
        self.qml = ""
        self._named = bool(layer_name)
        self.encoding = encoding or "UTF-8"
        if not self.driver or self.driver.endswith("FileGDB"):  # which is a folder
            raise refusal("unknown_vector_format", final=file.final)

    def _write(self, schema: Schema, features: Iterable[QgsFeature]) -> None:
        self._types: set[QgsWkbTypes.Type] = set()
        self._first: QgsGeometry | None = None
        self._altered: dict[int, bytes] = {}
        declared = self._declared_type(schema)
        lists = attributes.names_of(schema.fields, attributes.LIST, attributes.STRING_LIST)
        nested = list(dict.fromkeys(attributes.json_names(schema.fields) + lists))
        self._zones = TimeZones(schema.fields)
        if self.driver in _ISO_TIMES:
            timestamps = self._zones.names
        else:
            timestamps, features = [], self._zones.watching(features)
        fields, features = attributes.as_text(
            schema.fields, features, nested + timestamps, stays_text=self.driver != "GPKG"
        )
        if self.driver == "DXF" and not set(fields.names()) <= _DXF_FIELDS:
            fields = QgsFields()
        if self.encoding != "UTF-8" and self.driver in _ANY_ENCODING:
            features = attributes.encodable(features, self.encoding)
        names = fields.names()
        if self.driver in _NAME_BYTES:
            fields = attributes.with_short_names(fields, _NAME_BYTES[self.driver], self.encoding)
        renamed = [f"{old} → {new}" for old, new in zip(names, fields.names()) if old != new]
        features = self._watched(features, schema, declared)
        if self.driver == "GPKG":
            fields, features = attributes.key_first(fields, features, schema.key or schema.unused_name("fid"))
        # GDAL writes some endings in small letters, whatever it is given.
        path = self.file.path if self.driver == "GPKG" else self.file.path.with_suffix(self.file.path.suffix.lower())
        with gdal_messages(OGR_WKT_PRECISION="17") as messages:
            arguments = (fields, declared, self._crs(schema), QgsCoordinateTransformContext(), self._options(schema))
            writer = QgsVectorFileWriter.create(str(path), *arguments)
            try:
                if writer.hasError():
                    raise self._refusal(writer.errorMessage())
                count = self._add(writer, features)
            finally:
                sip.delete(writer)  # the only way to close it
        if messages.errors:
            raise self._refusal(messages.errors[0])
        if path.exists():
            path.rename(self.file.path)
        self.warnings = [
            Finding("gdal_warning", label=self.label, text=text) for text in messages.warnings if _HARMLESS not in text
        ]
        if renamed:
            self.warnings.append(Finding("names_shortened", label=self.label, names=renamed))
        if self.driver == "GPKG" and (nested or timestamps):
            geopackage.retype(self.file.path, self.layer_name, nested, timestamps)
        if self._altered:
            geopackage.set_geometries(self.file.path, self.layer_name, self._altered)
        self._read_back(schema, count)
        self._save_style(schema)
        shared = self.driver == "GPKG" and (
            self._named or geopackage.has_other_tables(self.file.final, [self.layer_name])
        )
        self.identifier = f"{self.file.final}|layername={self.layer_name}" if shared else str(self.file.final)

    def views(self) -> dict[str, str]:
        """QGIS draws one kind of geometry a layer."""
        kinds = {QgsWkbTypes.geometryType(each) for each in self._types}
        names = {
            QgsWkbTypes.GeometryType.PointGeometry: ("Point", " (points)"),
            QgsWkbTypes.GeometryType.LineGeometry: ("LineString", " (lines)"),
            QgsWkbTypes.GeometryType.PolygonGeometry: ("Polygon", " (polygons)"),
        }
        views = {f"{self.identifier}|geometrytype={name}": end for kind, (name, end) in names.items() if kind in kinds}
        return views if len(views) > 1 else super().views()

    def _declared_type(self, schema: Schema) -> QgsWkbTypes.Type:
        """The writer gives every geometry the Z and M of this type, and turns a missing one into an empty one of it."""
        if self.driver == "GPKG" and schema.wkb_type == QgsWkbTypes.Type.GeometryCollectionZ:
            return QgsWkbTypes.Type.Unknown  # QGIS cannot write that type, so each geometry is put back afterwards
        if self.driver not in _ANY_GEOMETRY or schema.wkb_type == QgsWkbTypes.Type.NoGeometry:
            return schema.wkb_type
        types = schema.mixture or [schema.wkb_type]
        has_z, has_m = any(map(QgsWkbTypes.hasZ, types)), any(map(QgsWkbTypes.hasM, types))
        if not has_z and not has_m:
            return QgsWkbTypes.Type.Unknown
        return QgsWkbTypes.zmType(QgsWkbTypes.Type.Point, has_z, has_m) if schema.mixture else schema.wkb_type

    def _crs(self, schema: Schema) -> QgsCoordinateReferenceSystem:
        """Given no CRS, GDAL before 3.9 declares a GeoPackage layer to be in degrees."""
        if schema.crs.isValid() or self.driver != "GPKG" or int(gdal.VersionInfo()) >= 3090000:
            return schema.crs
        return QgsCoordinateReferenceSystem.fromWkt('LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]')

    def _options(self, schema: Schema) -> QgsVectorFileWriter.SaveVectorOptions:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = self.driver
        options.layerName = self.layer_name
        options.fileEncoding = self.encoding
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(self.driver)
        options.layerOptions = _LAYER_OPTIONS.get(self.driver) or QgsVectorFileWriter.defaultLayerOptions(self.driver)
        if self.driver == "GPKG":
            # By default an attribute called "fid" becomes the primary key, whatever its values.
            key = schema.key or schema.unused_name("fid")
            options.layerOptions = [f"FID={key}", f"GEOMETRY_NAME={schema.unused_name('geom')}"]
        if self.driver.startswith("GeoJSON") and schema.feature_id:
            options.layerOptions = [*options.layerOptions, f"ID_FIELD={schema.feature_id}"]
        if self.file.path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        return options

    def _watched(
        self, features: Iterable[QgsFeature], schema: Schema, declared: QgsWkbTypes.Type
    ) -> Iterator[QgsFeature]:
        """Pass the features on, and note the geometries that the writer will alter."""
        wanted = QgsWkbTypes.hasZ(declared), QgsWkbTypes.hasM(declared)
        for number, feature in enumerate(features, 1):
            geometry = feature.geometry()
            kind = geometry.wkbType()
            if number == 1:
                self._first = geometry
            self._types.add(kind)
            if kind != declared or not kind:  # a missing geometry's type is Unknown, which is 0
                has = QgsWkbTypes.hasZ(kind), QgsWkbTypes.hasM(kind)
                if self.driver != "GPKG":
                    if has[0] > wanted[0] or has[1] > wanted[1]:
                        raise self._refusal(Finding("loses_z_or_m", feature=feature.id()))
                elif declared != QgsWkbTypes.Type.NoGeometry and (
                    geometry.isNull() or (has != wanted and (any(has) or not geometry.isEmpty()))
                ):
                    self._altered[feature[schema.key] if schema.key else number] = geometry.asWkb().data()
            yield feature

    def _read_back(self, schema: Schema, count: int) -> None:
        with gdal_messages(), opened(self.file.path) as dataset:
            if dataset is None:
                if count and self.driver != "PGDUMP":  # which GDAL can only write
                    raise self._refusal(Finding("not_read_back"))
                return
            layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
            if self.driver == "GPKG":
                layers = [layer for layer in layers if layer.GetName() == self.layer_name]
            stored = sum(layer.GetFeatureCount() for layer in layers)
            if stored < count:
                raise self._refusal(Finding("features_missing", stored=stored, count=count))
            if count and self.driver != "GPKG":
                losses = self._losses(schema, dataset, next(layer for layer in layers if layer.GetFeatureCount()))
                self.warnings += [Finding("format_loses", label=self.label, loss=loss) for loss in losses]

    def _losses(self, schema: Schema, dataset: gdal.Dataset, layer: ogr.Layer) -> Iterator[str]:
        if self.driver == "DXF":
            yield Finding("loses_attributes")
        elif names := self._zones.dropped_by(layer):
            yield Finding("loses_time_zones", fields=names)
        if any(map(QgsWkbTypes.isCurvedType, self._types)) and not dataset.TestCapability(ogr.ODsCCurveGeometries):
            yield Finding("loses_curves")
        keeps_m = dataset.TestCapability(ogr.ODsCMeasuredGeometries) and not self.driver.startswith("GeoJSON")
        if any(map(QgsWkbTypes.hasM, self._types)) and not keeps_m:
            yield Finding("loses_m")
        reference = layer.GetSpatialRef()
        if reference is not None and reference.IsGeographic() and not schema.crs.isGeographic():
            yield Finding("loses_crs")
        if self.driver in _KEEP_DOUBLES or self._first is None or self._first.isEmpty():
            return
        layer.ResetReading()
        feature = layer.GetNextFeature()
        if feature is None or feature.GetGeometryRef() is None:
            yield Finding("loses_geometry")
            return
        stored = QgsGeometry()
        stored.fromWkb(bytes(feature.GetGeometryRef().ExportToIsoWkb()))
        shift = math.sqrt(abs(self._first.closestVertexWithContext(QgsPointXY(stored.vertexAt(0)))[0]))
        if shift > (1e-11 if schema.crs.isGeographic() else 1e-6):
            yield Finding("loses_digits", shift=shift)

    def _save_style(self, schema: Schema) -> None:
        if self.style is None:
            return
        model = schema.memory_layer(self.layer_name)
        self.style(model)
        document = QDomDocument()
        model.exportNamedStyle(document)
        self.qml = document.toString()
        if self.driver == "GPKG":
            geopackage.save_style(self.file.path, self.layer_name, self.qml)
        else:
            self.file.path.with_suffix(".qml").write_text(self.qml, encoding="utf-8")
