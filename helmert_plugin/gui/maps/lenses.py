"""Two ways to look closer, painted over a canvas: a magnifier and a swipe."""

from __future__ import annotations

import math

from qgis.core import QgsMapLayer, QgsMapSettings, QgsPointXY, QgsRectangle
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QPoint, QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen

from . import symbols
from .snapshot import Snapshot

_SIDE, _GAP = 132, 26  # pixels
_LEAST_ZOOM = 4.0


class CanvasWide(QgsMapCanvasItem):
    """An item that covers the canvas, and is painted in its pixels."""

    def __init__(self, canvas: QgsMapCanvas, level: int) -> None:
        super().__init__(canvas)
        self._canvas, self._size = canvas, QRectF()
        self.setZValue(level)

    def boundingRect(self) -> QRectF:
        return self._size

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self._size = QRectF(self._canvas.viewport().rect())
        self.update()


class Magnifier(CanvasWide):
    """Shows where a click would land, beside the cursor."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas, 200)
        self.enabled = True
        self.finest = math.inf  # map units for each of its pixels that show a raster's own
        self.place: QgsPointXY | None = None
        self.snapshot = Snapshot(canvas)
        self.snapshot.ready.connect(self.updatePosition)

    @property
    def step(self) -> float:
        """The map units of one of its pixels."""
        return min(self._canvas.mapUnitsPerPixel() / _LEAST_ZOOM, self.finest)

    def show_place(self, place: QgsPointXY | None) -> None:
        self.place = place if self.enabled and self._canvas.layers() else None
        if self.place is None:
            self.snapshot.clear()
        else:
            settings = QgsMapSettings(self._canvas.mapSettings())
            settings.setOutputSize(QSize(_SIDE, _SIDE))
            settings.setExtent(QgsRectangle.fromCenterAndSize(self.place, _SIDE * self.step, _SIDE * self.step))
            self.snapshot.request(settings)
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        image, settings = self.snapshot.image, self.snapshot.settings
        if self.place is None or image is None or settings is None:
            return
        at = self.toCanvasCoordinates(self.place)
        left = at.x() + _GAP if at.x() + _GAP + _SIDE < self._size.width() else at.x() - _GAP - _SIDE
        top = at.y() - _GAP - _SIDE if at.y() > _GAP + _SIDE else at.y() + _GAP
        frame = QRectF(left, top, _SIDE, _SIDE)
        painter.drawImage(frame, image)
        painter.setPen(QPen(QColor("#404040"), 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(frame)
        painter.setClipRect(frame)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        symbols.crosshair(painter, frame.topLeft() + settings.mapToPixel().transform(self.place).toQPointF())


class Swipe(CanvasWide):
    """Shows a layer to the left of the cursor only."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas, 50)
        self.edge = 200.0
        self._layer: QgsMapLayer | None = None
        self.snapshot = Snapshot(canvas)
        self.snapshot.ready.connect(self.updatePosition)
        canvas.extentsChanged.connect(lambda: self.show_layer(self._layer))

    def show_layer(self, layer: QgsMapLayer | None) -> None:
        self.snapshot.clear()
        self._layer = layer
        if layer is not None:
            settings = QgsMapSettings(self._canvas.mapSettings())
            settings.setLayers([layer])
            self.snapshot.request(settings)
        self.update()

    def follow(self, pixel: QPoint) -> None:
        self.edge = pixel.x()
        if self._layer is not None:
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.snapshot.image is not None:
            painter.setClipRect(QRectF(0, 0, self.edge + 1, self._size.height()))
            painter.drawImage(QPointF(), self.snapshot.image)
            painter.setPen(QPen(QColor("#404040"), 1))
            painter.drawLine(QPointF(self.edge, 0), QPointF(self.edge, self._size.height()))
