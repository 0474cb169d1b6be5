"""From a place on a canvas to coordinates, exactly those of a vertex where one is near."""

from __future__ import annotations

import math

from qgis.core import (
    Qgis,
    QgsPointXY,
    QgsSnappingConfig,
    QgsSnappingUtils,
    QgsTolerance,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPoint

from ..state.document import Position

_TOLERANCE = 12  # pixels


class Snapper:
    """Snaps to the vertices of one layer, whatever the project's own snapping settings."""

    def __init__(self, canvas: QgsMapCanvas, layer: QgsVectorLayer) -> None:
        self._canvas, self._layer = canvas, layer
        config = QgsSnappingConfig()
        config.setEnabled(True)
        config.setMode(QgsSnappingConfig.SnappingMode.ActiveLayer)
        types = Qgis.SnappingType if hasattr(Qgis, "SnappingType") else None  # from 3.26
        config.setTypeFlag(types.Vertex if types else QgsSnappingConfig.SnappingTypes.VertexFlag)
        config.setTolerance(_TOLERANCE)
        config.setUnits(QgsTolerance.UnitType.Pixels)
        self._utils = QgsSnappingUtils()
        self._utils.setConfig(config)
        self._utils.setCurrentLayer(layer)

    def near(self, pixel: QPoint) -> QgsPointXY | None:
        """Where a click would snap to. Never waits for the index."""
        self._utils.setMapSettings(self._canvas.mapSettings())
        match = self._utils.snapToMap(pixel, None, True)
        return match.point() if match.isValid() else None

    def vertex(self, pixel: QPoint) -> Position | None:
        self._utils.setMapSettings(self._canvas.mapSettings())
        match = self._utils.snapToMap(pixel)
        if not match.isValid():
            return None
        stored = self._layer.getFeature(match.featureId()).geometry().vertexAt(match.vertexIndex())
        crs = self._canvas.mapSettings().destinationCrs()
        if crs.isValid() and self._layer.crs().isValid() and crs != self._layer.crs():
            return match.point().x(), match.point().y(), None  # the stored Z belongs to the other CRS
        return stored.x(), stored.y(), stored.z() if math.isfinite(stored.z()) else None
