"""One side's canvas, with its layer, its CRS and a line that says what to do next."""

from __future__ import annotations

import cmath
import math

from qgis.core import QgsApplication, QgsMapLayer, QgsMapLayerProxyModel, QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QPushButton, QToolButton, QVBoxLayout, QWidget

from ...core.messages.translation import tr
from ..common.map_layers import layer_filter
from ..common.rasters import grid_of
from ..common.text import plain_label
from ..state.document import Position
from ..state.standing import BLUE, TEAL
from .lenses import Magnifier
from .overlay import Overlay
from .pick_tool import PickTool
from .snapping import Edge, InkSnapper, Snapper

_ARROWS = {Qt.Key.Key_Right: 1, Qt.Key.Key_Up: 1j, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: -1j}
_PROMPT_STYLE = "background: {}; color: {}; border-radius: 4px; padding: 3px 9px; margin: 6px;"


class MapPane(QWidget):
    layer_chosen = pyqtSignal(object)
    nudged = pyqtSignal(float, float)  # by an arrow key, in map units

    def __init__(self, title: str, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.snapping = True
        self.ink_snapping = True
        self.takes_lines = False  # a click may now mean "somewhere on this line"
        self.only_lines = False  # as when a pair on a line is dragged
        self._snapper: Snapper | InkSnapper | None = None
        self.canvas = QgsMapCanvas(self)
        self.canvas.setCanvasColor(QColor("white"))
        self.canvas.enableAntiAliasing(True)
        self.canvas.setCachingEnabled(False)  # an abandoned rendering would write to the cache of a deleted canvas
        self.canvas.setParallelRenderingEnabled(True)
        self.canvas.setMinimumSize(260, 160)
        self.overlay = Overlay(self.canvas)
        self.tool = PickTool(self.canvas, self.overlay.row_at)
        self.canvas.setMapTool(self.tool)
        self.magnifier = Magnifier(self.canvas)
        self.tool.hovered.connect(self._show_snap)
        self.canvas.setAcceptDrops(False)  # so that the dialog gets them
        self.canvas.viewport().setAcceptDrops(False)
        self.canvas.installEventFilter(self)

        self.layer_box = QgsMapLayerComboBox()
        kinds = QgsMapLayerProxyModel.Filter
        self.layer_box.setFilters(layer_filter(kinds.HasGeometry, kinds.RasterLayer))
        self.layer_box.setAllowEmptyLayer(True, tr("Choose a layer…"))
        self.layer_box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.layer_box.setAccessibleName(title)
        # Not layerChanged: the box also moves by itself, when layers come and go.
        self.layer_box.activated.connect(lambda: self.layer_chosen.emit(self.layer_box.currentLayer()))
        self.crs_button = QToolButton(autoRaise=True, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.zoom_button = QToolButton(autoRaise=True, toolTip=tr("Show everything"))
        self.zoom_button.setIcon(QgsApplication.getThemeIcon("/mActionZoomFullExtent.svg"))
        self.open_button = QToolButton(autoRaise=True, toolTip=tr("Open a file on this side"))
        self.open_button.setIcon(QgsApplication.getThemeIcon("/mActionFileOpen.svg"))
        self.end_ties_button = QToolButton(self, text=tr("Stop Picking Ties"), visible=False)
        self.end_ties_button.setStyleSheet(f"background: {TEAL.name()}; color: white; border: none; padding: 3px;")
        header = QHBoxLayout()
        header.addWidget(plain_label(title, bold=True))
        header.addWidget(self.layer_box, 1)
        header.addWidget(self.end_ties_button)
        header.addWidget(self.open_button)
        header.addWidget(self.crs_button)
        header.addWidget(self.zoom_button)

        self.prompt = plain_label()
        self.prompt.setWordWrap(False)
        self.prompt.setMinimumWidth(1)
        self.prompt.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.stack = QGridLayout()
        self.stack.addWidget(self.canvas, 0, 0)
        self.stack.addWidget(self.prompt, 0, 0, Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignHCenter)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(header)
        layout.addLayout(self.stack, 1)

    def show_in_box(self, layer: QgsMapLayer | None) -> None:
        if layer is None:
            self.layer_box.setCurrentIndex(0)  # setLayer would leave it blank
        else:
            self.layer_box.setLayer(layer)

    def snap_to(self, layer: QgsMapLayer | None) -> None:
        self.magnifier.show_place(None)
        self._snapper, grid = None, grid_of(layer)
        self.magnifier.finest = math.inf if grid is None or grid.georeferenced else 1.0
        if isinstance(layer, QgsVectorLayer):
            self._snapper = Snapper(self.canvas, layer)
        elif grid is not None and not grid.georeferenced:
            self._snapper = InkSnapper(self.canvas, layer)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.magnifier.show_place(None)
        has_point = self.overlay.pending is not None or len(self.overlay.selection) == 1
        if event.type() != QEvent.Type.KeyPress or event.key() not in _ARROWS or not has_point:
            return False  # with no point, the canvas pans
        step = self.magnifier.step * (10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
        move = step * _ARROWS[event.key()] * cmath.rect(1, math.radians(self.canvas.rotation()))
        self.nudged.emit(move.real, move.imag)
        return True

    def name_at(self, pixel: QPoint) -> str:
        return self._active.name(pixel) if self._active else ""

    @property
    def _active(self) -> Snapper | InkSnapper | None:
        return self._snapper if self.snapping and (self.ink_snapping or isinstance(self._snapper, Snapper)) else None

    def say(self, text: str, urgent: bool = True, colour: QColor = BLUE) -> None:
        self.prompt.setText(text)
        colours = (colour.name(), "white") if urgent else ("rgba(60, 60, 60, 200)", "white")
        if self.prompt.styleSheet() != _PROMPT_STYLE.format(*colours):
            self.prompt.setStyleSheet(_PROMPT_STYLE.format(*colours))
        self.prompt.setVisible(bool(text))

    def position_at(self, pixel: QPoint) -> Position:
        if self.tool.shifted and (edge := self.edge_at(pixel)):
            return edge.position
        vertex = self._active.vertex(pixel) if self._active else None
        place = self.canvas.getCoordinateTransform().toMapCoordinates(pixel)
        return vertex or (place.x(), place.y(), None)

    def edge_at(self, pixel: QPoint, waits: bool = True) -> Edge | None:
        """The line that a click here means. A vertex comes first, unless Shift is down."""
        snapper = self._active
        if not (self.takes_lines or self.tool.shifted) or not isinstance(snapper, Snapper):
            return None
        if (
            not (self.tool.shifted or self.only_lines)
            and (snapper.vertex if waits else snapper.near)(pixel) is not None
        ):
            return None
        return snapper.edge(pixel, waits)

    def drag_to(self, pixel: QPoint) -> None:
        self._show_snap(pixel)
        self.mark(self.overlay.snap or self.canvas.getCoordinateTransform().toMapCoordinates(pixel))

    def mark(self, place: QgsPointXY | None) -> None:
        self.overlay.pending = place
        self.overlay.update()

    def look_at(self, extent: QgsRectangle) -> None:
        extent = QgsRectangle(extent)
        if not extent.width() and not extent.height():
            extent.grow(0.001 if self.canvas.mapSettings().destinationCrs().isGeographic() else 50)
        self.canvas.setExtent(extent, True)
        self.canvas.refresh()

    def reveal(self, place: QgsPointXY) -> None:
        """Bring a place into view, if it is not well within it."""
        if not self.canvas.extent().scaled(0.9).contains(place):
            self.canvas.setCenter(place)
            self.canvas.refresh()

    def _show_snap(self, pixel: QPoint) -> None:
        before = self.overlay.snap
        self.overlay.edge = edge = self.edge_at(pixel, waits=False)
        self.overlay.snap = edge.place if edge else self._active.near(pixel) if self._active else None
        self.magnifier.show_place(self.overlay.snap or self.canvas.getCoordinateTransform().toMapCoordinates(pixel))
        if before != self.overlay.snap:
            self.overlay.update()


def welcome(title: str, text: str, button: QPushButton) -> QWidget:
    """What an empty map says."""
    widget = QWidget(objectName="welcome")
    widget.setStyleSheet("#welcome, QLabel { color: #505050; background: white; }")  # as the canvas is, in every theme
    layout = QVBoxLayout(widget)
    for label in (plain_label(title, bold=True), plain_label(text)):
        label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        label.setWordWrap(False)
        layout.addWidget(label)
    layout.addSpacing(8)
    layout.addWidget(button, 0, Qt.AlignmentFlag.AlignCenter)
    return widget
