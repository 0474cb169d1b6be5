"""Moving layers' own features, as one edit that Undo takes back."""

from __future__ import annotations

from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsVectorDataProvider,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QObject, pyqtSlot

from ..core.errors import HelmertError
from ..core.progress import Progress, portion
from ..core.results import Note
from ..core.transformation import Transformation
from ..layers.compat import crs_from_wkt, crs_to_wkt
from ..layers.vector import transform_geometries
from .text import tr

_BATCH = 5000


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
    own = crs_to_wkt(layer.crs())
    if own and transformation.target_crs and crs_from_wkt(own) != crs_from_wkt(transformation.target_crs):
        text = tr(
            "{0} is not in the target's CRS, and an edit cannot change the CRS that its file names. Make a new layer."
        )
        return text.format(layer.name())
    return ""


class InPlace(QObject):
    """Made on the main thread, `run` in a task, and `commit` on the main thread again."""

    def __init__(self, transformation: Transformation, layers: list[QgsVectorLayer]) -> None:
        super().__init__()
        self._transformation, self._layers = transformation, layers
        self._sources = [(QgsVectorLayerFeatureSource(layer), max(layer.featureCount(), 1)) for layer in layers]
        self._moved: list[dict[int, QgsGeometry]] = []
        self._disturbed = False
        self.notes: list[Note] = []
        for layer in layers:
            if problem := obstacle(layer, transformation):
                raise HelmertError(problem)
            for signal in (layer.layerModified, layer.dataChanged, layer.editingStopped, layer.willBeDeleted):
                signal.connect(self._on_disturbed)

    def run(self, progress: Progress) -> InPlace:
        for number, (source, count) in enumerate(self._sources):
            step = portion(progress, number / len(self._sources), (number + 1) / len(self._sources))
            self._moved.append(self._move(source, count, step))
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
            if self._transformation.target_crs and not crs_to_wkt(layer.crs()):
                self.notes.append(
                    Note(tr("{0} has no CRS. Assign it the target's.").format(layer.name()), warning=True)
                )

    def _move(self, source: QgsVectorLayerFeatureSource, count: int, progress: Progress) -> dict[int, QgsGeometry]:
        stored: dict[int, QgsGeometry] = {}
        for feature in source.getFeatures(QgsFeatureRequest().setNoAttributes()):
            progress(0.5 * min(len(stored) / count, 1))
            if feature.hasGeometry():
                stored[feature.id()] = feature.geometry()
        geometries, moved = list(stored.values()), []
        for start in range(0, len(geometries), _BATCH):
            progress(0.5 + 0.5 * start / len(geometries))
            moved += transform_geometries(geometries[start : start + _BATCH], self._transformation)
        return dict(zip(stored, moved))

    @pyqtSlot()
    def _on_disturbed(self) -> None:
        self._disturbed = True
