"""From a place on a canvas to coordinates, exactly those of a vertex where one is near."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsPointXY,
    QgsSnappingConfig,
    QgsSnappingUtils,
    QgsTolerance,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPoint

from ...core.errors import HelmertError
from ...core.matching.ink import nearest_mark
from ...layers.control.reader import as_text
from ...layers.raster.grey import read_grey
from ...layers.raster.grid import PixelGrid, open_raster
from ..common.map_layers import name_column
from ..state.document import Position

_TOLERANCE = 12  # pixels
_MOST_INK_REACH = 60  # pixels of the scan


class Edge(NamedTuple):
    """A straight piece of a line, in the canvas's coordinates."""

    place: QgsPointXY  # on it, where it was picked
    start: QgsPointXY
    end: QgsPointXY

    @property
    def position(self) -> Position:
        return self.place.x(), self.place.y(), None

    @property
    def direction(self) -> float:
        """Degrees counter-clockwise from the x axis, 0 to 180."""
        return math.degrees(math.atan2(self.end.y() - self.start.y(), self.end.x() - self.start.x())) % 180


class Snapper:
    """Snaps to the vertices and edges of one layer, whatever the project's own snapping settings."""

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

    def edge(self, pixel: QPoint, waits: bool = True) -> Edge | None:
        self._utils.setMapSettings(self._canvas.mapSettings())
        place = self._canvas.getCoordinateTransform().toMapCoordinates(pixel)
        locator = self._utils.locatorForLayer(self._layer)
        match = locator.nearestEdge(place, _TOLERANCE * self._canvas.mapUnitsPerPixel(), None, not waits)
        if not match.isValid():
            return None
        start, end = match.edgePoints()
        return Edge(match.point(), start, end) if start.sqrDist(end) > 0 else None

    def name(self, pixel: QPoint) -> str:
        """Of the survey point that a click snaps to, or ""."""
        match, column = self._utils.snapToMap(pixel), name_column(self._layer)
        if column is None or not match.isValid():
            return ""
        return as_text(self._layer.getFeature(match.featureId()).attribute(column))


class InkSnapper:
    """Snaps to the centre of a drawn mark or crossing on a scan."""

    def __init__(self, canvas: QgsMapCanvas, layer: QgsMapLayer) -> None:
        self._canvas, self._dataset = canvas, open_raster(layer.source())
        self._grid = PixelGrid.of(self._dataset)

    def near(self, pixel: QPoint) -> QgsPointXY | None:
        place = self._canvas.getCoordinateTransform().toMapCoordinates(pixel)
        (at,) = self._grid.to_pixels(np.array([[place.x(), place.y()]]))
        reach = min(_TOLERANCE * self._canvas.mapUnitsPerPixel(), _MOST_INK_REACH)
        low = np.maximum(at - reach - 26, 0).astype(int)
        size = np.minimum(at + reach + 26, (self._grid.width, self._grid.height)).astype(int) - low
        try:
            window = read_grey(self._dataset, *low.tolist(), *size.tolist()) if size.min() > 8 else None
        except HelmertError:
            return None
        found = None if window is None else nearest_mark(window, at - low, reach)
        return None if found is None else QgsPointXY(*self._grid.to_source((found + low)[None])[0])

    def vertex(self, pixel: QPoint) -> Position | None:
        place = self.near(pixel)
        return None if place is None else (place.x(), place.y(), None)

    def name(self, pixel: QPoint) -> str:
        return ""
