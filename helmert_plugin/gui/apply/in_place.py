"""Moving layers' own features, as one edit that Undo takes back."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsFeature, QgsGeometry, QgsMapLayer, QgsVectorDataProvider, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSlot

from ...core.adjustment import Adjustment
from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.progress import Progress, portion
from ...core.transformation import Transformation
from ...layers.compat import crs_from_wkt
from ...layers.output.sinks import LayerOutput, Schema
from ...layers.vector.source import VectorInput
from ...layers.vector.transform import transform_layer
from ..common.map_layers import own_crs


class _Geometries(LayerOutput):
    """An output that keeps only the geometries, by feature id."""

    def _write(self, schema: Schema, features: Iterable[QgsFeature]) -> None:
        self.by_id: dict[int, QgsGeometry] = {each.id(): each.geometry() for each in features if each.hasGeometry()}


def obstacle(layer: QgsMapLayer, transformation: Transformation) -> str:
    """Why the layer cannot be changed in place, or ""."""
    if not isinstance(layer, QgsVectorLayer):
        return tr("{0} is a raster, which cannot be edited. Make a new layer.").format(layer.name())
    can_move = layer.dataProvider().capabilities() & QgsVectorDataProvider.Capability.ChangeGeometries
    if layer.readOnly() or not can_move:
        return tr("{0} is read-only. Make a new layer.").format(layer.name())
    if layer.subsetString():
        return tr("{0} has a filter, so only part of it would move. Clear that, or make a new layer.").format(
            layer.name()
        )
    own = own_crs(layer)
    if own and transformation.target_crs and crs_from_wkt(own) != crs_from_wkt(transformation.target_crs):
        text = tr(
            "{0} is not in the target's CRS, and an edit cannot change the CRS that its file names. Make a new layer."
        )
        return text.format(layer.name())
    if own and transformation.source_crs and crs_from_wkt(own) != crs_from_wkt(transformation.source_crs):
        return tr("{0} is not in the source points' CRS, so this fit is not for it.").format(layer.name())
    return ""


class InPlace(QObject):
    """Made on the main thread, `run` in a task, and `commit` on the main thread again."""

    def __init__(self, adjustment: Adjustment, layers: list[QgsVectorLayer]) -> None:
        super().__init__()
        self._adjustment, self._layers = adjustment, layers
        self._sources = [VectorInput.of_layer(layer) for layer in layers]
        self._moved: list[dict[int, QgsGeometry]] = []
        self._disturbed = False
        self.notes: list[Finding] = []
        for layer in layers:
            if problem := obstacle(layer, adjustment.transformation):
                raise HelmertError(problem)
            for signal in (layer.layerModified, layer.dataChanged, layer.editingStopped, layer.willBeDeleted):
                signal.connect(self._on_disturbed)

    def run(self, progress: Progress) -> InPlace:
        for number, source in enumerate(self._sources):
            step = portion(progress, number / len(self._sources), (number + 1) / len(self._sources))
            output = _Geometries(source.name)
            self.notes += transform_layer(source, output, self._adjustment.assessed_transformation, progress=step)
            self._moved.append(output.by_id)
        return self

    def commit(self) -> None:
        if self._disturbed:
            raise HelmertError(tr("A layer was edited or removed meanwhile, so nothing was changed. Apply again."))
        for layer in self._layers:
            if not layer.isEditable() and not layer.startEditing():
                raise HelmertError(tr("{0} cannot be edited, so nothing was changed.").format(layer.name()))
        for number, (layer, moved) in enumerate(zip(self._layers, self._moved)):
            layer.beginEditCommand(tr("Transform by control points"))
            if not all(layer.changeGeometry(feature, geometry) for feature, geometry in moved.items()):
                layer.destroyEditCommand()
                for done in self._layers[:number]:
                    done.undoStack().undo()
                raise HelmertError(tr("{0} refused a geometry, so nothing was changed.").format(layer.name()))
            layer.endEditCommand()
            layer.updateExtents(True)
            layer.triggerRepaint()
            if self._adjustment.points.target_crs and not own_crs(layer):
                self.notes.append(
                    Finding("warning", text=tr("{0} has no CRS. Assign it the target's.").format(layer.name()))
                )

    @pyqtSlot()
    def _on_disturbed(self) -> None:
        self._disturbed = True
