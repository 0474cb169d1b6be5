"""An output layer in a file."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsCoordinateTransformContext, QgsFeature, QgsVectorFileWriter
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ..core.errors import HelmertError
from . import geopackage
from .gdal_calls import gdal_messages, open_vector
from .sinks import LayerOutput, Schema
from .staging import StagedFile, cannot_write


class FileOutput(LayerOutput):
    def __init__(self, file: StagedFile, layer_name: str, encoding: str) -> None:
        super().__init__(str(file.final))
        self.file = file
        self.layer_name = layer_name or file.final.stem
        self.driver = QgsVectorFileWriter.driverForExtension(file.final.suffix)
        self.qml = ""
        self._named = bool(layer_name)
        self._encoding = encoding
        if not self.driver:
            raise HelmertError(f"No vector format has the extension of {file.final}. Use .gpkg, for example.")

    def _write(self, schema: Schema, features: Iterable[QgsFeature]) -> None:
        with gdal_messages(OGR_WKT_PRECISION="17") as messages:
            writer = QgsVectorFileWriter.create(
                str(self.file.path),
                schema.fields,
                schema.wkb_type,
                schema.crs,
                QgsCoordinateTransformContext(),
                self._options(schema),
            )
            try:
                if writer.hasError():
                    raise cannot_write(self.label, writer.errorMessage())
                count = self._add(writer, features)
            finally:
                sip.delete(writer)
        if messages.errors:
            raise self._refusal(messages.errors[0])
        self._save_style(schema)
        shared = self.driver == "GPKG" and (self._named or geopackage.must_be_kept(self.file.final, [self.layer_name]))
        self.identifier = f"{self.file.final}|layername={self.layer_name}" if shared else str(self.file.final)

    def _options(self, schema: Schema) -> QgsVectorFileWriter.SaveVectorOptions:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = self.driver
        options.layerName = self.layer_name
        options.fileEncoding = self._encoding
        if self.driver == "GPKG":
            options.layerOptions = [
                f"FID={schema.key or schema.unused_name('fid')}",
                f"GEOMETRY_NAME={schema.unused_name('geom')}",
            ]
        if self.file.path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        return options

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
