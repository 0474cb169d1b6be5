"""One side's canvas, with its layer, its CRS and a line that says what to do next."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsMapLayer, QgsMapLayerProxyModel, QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from ...core.messages.translation import tr
from ..common.map_layers import layer_filter
from ..common.text import plain_label
from ..state.document import Position
from .overlay import Overlay
from .pick_tool import PickTool
from .snapping import Snapper

_PROMPT_STYLE = "background: {}; color: {}; border-radius: 4px; padding: 3px 9px; margin: 6px;"


class MapPane(QWidget):
    layer_chosen = pyqtSignal(object)

    def __init__(self, title: str, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.snapping = True
        self._snapper: Snapper | None = None
        self.canvas = QgsMapCanvas(self)
        self.canvas.setCanvasColor(QColor("white"))
        self.canvas.enableAntiAliasing(True)
        self.canvas.setCachingEnabled(False)  # an abandoned rendering would write to the cache of a deleted canvas
        self.canvas.setParallelRenderingEnabled(True)
        self.canvas.setMinimumSize(260, 160)
        self.overlay = Overlay(self.canvas)
        self.tool = PickTool(self.canvas, self.overlay.row_at)
        self.canvas.setMapTool(self.tool)
        self.tool.hovered.connect(self._show_snap)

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
        header = QHBoxLayout()
        header.addWidget(plain_label(title, bold=True))
        header.addWidget(self.layer_box, 1)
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

    def snap_to(self, layer: QgsMapLayer | None) -> None:
        self._snapper = Snapper(self.canvas, layer) if isinstance(layer, QgsVectorLayer) else None

    def say(self, text: str, urgent: bool = True) -> None:
        self.prompt.setText(text)
        colours = ("#1565c0", "white") if urgent else ("rgba(60, 60, 60, 200)", "white")
        if self.prompt.styleSheet() != _PROMPT_STYLE.format(*colours):
            self.prompt.setStyleSheet(_PROMPT_STYLE.format(*colours))
        self.prompt.setVisible(bool(text))

    def position_at(self, pixel: QPoint) -> Position:
        vertex = self._snapper.vertex(pixel) if self.snapping and self._snapper else None
        place = self.canvas.getCoordinateTransform().toMapCoordinates(pixel)
        return vertex or (place.x(), place.y(), None)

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
        self.overlay.snap = self._snapper.near(pixel) if self.snapping and self._snapper else None
        if before != self.overlay.snap:
            self.overlay.update()
