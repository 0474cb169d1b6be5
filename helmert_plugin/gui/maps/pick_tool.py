"""One map tool with no modes: click to pick, drag a point to move it, drag elsewhere to pan."""

from __future__ import annotations

from typing import Callable

from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication


class PickTool(QgsMapTool):
    """Turns mouse events into gestures. Places are pixels of the canvas."""

    hovered = pyqtSignal(QPoint)
    clicked = pyqtSignal(QPoint)
    point_clicked = pyqtSignal(int, QPoint, bool)  # the row, and whether to add it to the selection
    point_dragged = pyqtSignal(QPoint)
    point_dropped = pyqtSignal(int, QPoint)
    menu_requested = pyqtSignal(QPoint)

    def __init__(self, canvas: QgsMapCanvas, row_at: Callable[[QPoint], int | None]) -> None:
        super().__init__(canvas)
        self._row_at = row_at
        self._pressed: QPoint | None = None
        self._row: int | None = None
        self._dragging = False
        self.shifted = False  # Shift was down at the last gesture
        self.setCursor(Qt.CursorShape.CrossCursor)

    @property
    def holds_point(self) -> bool:
        return self._row is not None

    @property
    def held_row(self) -> int | None:
        return self._row

    def cancel(self) -> None:
        """Let go of a point that is being dragged."""
        if self.holds_point:
            self._pressed, self._row, self._dragging = None, None, False

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._row, self._dragging = event.pixelPoint(), self._row_at(event.pixelPoint()), False

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        pixel, self.shifted = event.pixelPoint(), _has_shift(event)
        if self._pressed is None:
            over_point = self._row_at(pixel) is not None
            self.canvas().setCursor(Qt.CursorShape.SizeAllCursor if over_point else Qt.CursorShape.CrossCursor)
            self.hovered.emit(pixel)
            return
        self._dragging |= (pixel - self._pressed).manhattanLength() >= QApplication.startDragDistance()
        if self._dragging and self._row is None:
            self.canvas().panAction(event)
        elif self._dragging:
            self.point_dragged.emit(pixel)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        pixel, self.shifted = event.pixelPoint(), _has_shift(event)
        if event.button() == Qt.MouseButton.RightButton:
            self.menu_requested.emit(pixel)
        if event.button() != Qt.MouseButton.LeftButton or self._pressed is None:
            return
        pressed, row, self._pressed, self._row = self._pressed, self._row, None, None
        if row is None and self._dragging:
            self.canvas().panActionEnd(pixel)
        elif row is None:
            self.clicked.emit(pressed)
        elif self._dragging:
            self.point_dropped.emit(row, pixel)
        else:
            adding = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
            self.point_clicked.emit(row, pressed, bool(event.modifiers() & adding))


def _has_shift(event: QgsMapMouseEvent) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
