"""A temporary output layer."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from qgis.core import QgsFeature, QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer, QgsWkbTypes

from . import attributes
from .file_sink import FileOutput
from .sinks import LayerOutput, Schema
from .staging import StagedFile, moved_into_place


class MemoryOutput(LayerOutput):
    def __init__(self, name: str, context: QgsProcessingContext) -> None:
        super().__init__(name or "output")
        self.layer: QgsVectorLayer | None = None
        self._context = context
        self._in_file: FileOutput | None = None

    def _write(self, schema: Schema, features: Iterable[QgsFeature]) -> None:
        layer = schema.memory_layer(self.label)
        odd_fields = layer.fields().count() != schema.fields.count() or attributes.json_names(schema.fields)
        if schema.wkb_type == QgsWkbTypes.Type.Unknown or odd_fields:
            layer = self._write_temporary_file(schema, features)
        else:
            self._add(layer.dataProvider(), features)
            layer.updateExtents()
        if self.style:
            self.style(layer)
        self.layer, self.identifier = layer, layer.id()

    def _write_temporary_file(self, schema: Schema, features: Iterable[QgsFeature]) -> QgsVectorLayer:
        """For what a memory layer cannot hold, such as mixed kinds of geometry, or JSON that is not a map."""
        with closing(StagedFile(Path(QgsProcessingUtils.generateTempFilename("output.gpkg")))) as file:
            self._in_file = FileOutput(file)
            self._in_file.write(schema, features)
            self.warnings = self._in_file.warnings
            with moved_into_place([file]):
                return QgsVectorLayer(self._in_file.identifier, self.label, "ogr")

    def views(self) -> dict[str, str]:
        return self._in_file.views() if self._in_file else super().views()

    def publish(self) -> None:
        self._context.temporaryLayerStore().addMapLayer(self.layer)
