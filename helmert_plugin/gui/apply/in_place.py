"""Moving layers' own features, as one edit that Undo takes back."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsMapLayer,
    QgsVectorDataProvider,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal, pyqtSlot

from ...core.adjustment import Adjustment
from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.progress import Progress, portion
from ...core.transformation import Transformation
from ...layers.compat import crs_from_wkt
from ...layers.output.sinks import LayerOutput, Schema
from ...layers.vector.source import VectorInput
from ..common.map_layers import own_crs
from .placing import Placing

_EDIT = tr("Transform by control points")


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


class UndoWatch(QObject):
    """Tells when QGIS undoes or redoes a layer's last edit, or discards it. QGIS leaves the layer's extent stale."""

    moved = pyqtSignal(bool)

    def __init__(self, layer: QgsVectorLayer, parent: QObject) -> None:
        super().__init__(parent)
        self._layer, self._stack = layer, layer.undoStack()
        self._index, self._is_moved = self._stack.index(), True
        self._stack.indexChanged.connect(self._on_index)
        self._watching = True
        for signal in (layer.beforeCommitChanges, layer.editingStopped, layer.willBeDeleted):
            signal.connect(self._stop)

    @pyqtSlot(int)
    def _on_index(self, index: int) -> None:
        if not self._watching:
            return
        is_moved = index >= self._index and self._stack.text(self._index - 1) == _EDIT
        if is_moved != self._is_moved:
            self._is_moved = is_moved
            self._layer.updateExtents(True)
            self.moved.emit(is_moved)

    @pyqtSlot()
    def _stop(self) -> None:
        self._watching = False
        self.deleteLater()


def _relabel(
    layer: QgsVectorLayer, old: QgsCoordinateReferenceSystem, new: QgsCoordinateReferenceSystem, moved: bool
) -> None:
    """While the layer is no source, since the points would follow its CRS."""
    if moved:
        QTimer.singleShot(0, partial(layer.setCrs, new))
    else:
        layer.setCrs(old)


class InPlace(QObject):
    """Made on the main thread, `run` in a task, and `commit` on the main thread again."""

    def __init__(self, adjustment: Adjustment, layers: list[QgsVectorLayer], keep_shapes: bool = False) -> None:
        super().__init__()
        self._keep_shapes = keep_shapes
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
        placing = Placing(self._adjustment.assessed_transformation, self._sources, self._keep_shapes, progress)
        for number, source in enumerate(self._sources):
            step = portion(placing.remaining, number / len(self._sources), (number + 1) / len(self._sources))
            output = _Geometries(source.name)
            self.notes += placing.write(source, output, step)
            self._moved.append(output.by_id)
        self.notes += placing.notes()
        return self

    def commit(self) -> None:
        if self._disturbed:
            raise HelmertError(tr("A layer was edited or removed meanwhile, so nothing was changed. Apply again."))
        for layer in self._layers:
            if not layer.isEditable() and not layer.startEditing():
                raise HelmertError(tr("{0} cannot be edited, so nothing was changed.").format(layer.name()))
        for number, (layer, moved) in enumerate(zip(self._layers, self._moved)):
            layer.beginEditCommand(_EDIT)
            if not all(layer.changeGeometry(feature, geometry) for feature, geometry in moved.items()):
                layer.destroyEditCommand()
                for done in self._layers[:number]:
                    done.undoStack().undo()
                raise HelmertError(tr("{0} refused a geometry, so nothing was changed.").format(layer.name()))
            layer.endEditCommand()
            layer.updateExtents(True)
            layer.triggerRepaint()

    def assign_crs(self, owner: QObject) -> None:
        """The target's, to layers with none, for as long as the edit stands."""
        for layer in self._layers:
            if not own_crs(layer):
                old, new = layer.crs(), crs_from_wkt(self._adjustment.points.target_crs)
                UndoWatch(layer, owner).moved.connect(partial(_relabel, layer, old, new))
                layer.setCrs(new)

    @pyqtSlot()
    def _on_disturbed(self) -> None:
        self._disturbed = True
