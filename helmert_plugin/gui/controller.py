"""The dialog's place in the QGIS desktop."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import Qgis, QgsMapLayer, QgsProject, QgsRectangle
from qgis.gui import QgsGui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize

from .common.project_crs import lend_crs
from .dialog import HelmertDialog


class DialogController:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.dialog = HelmertDialog(QgsProject.instance(), iface.mainWindow())
        self.dialog.delivery.layers_added.connect(self._bring_into_view)
        self.dialog.delivery.layer_edited.connect(iface.setActiveLayer)  # QGIS's Undo acts on the active layer
        self.dialog.state.store_failed.connect(self._warn_in_main_window)
        # Centred by Qt on a small screen, its title bar would be out of reach.
        room = iface.mainWindow().screen().availableGeometry()
        spare = (room.size() - self.dialog.size()).expandedTo(QSize(0, 0))
        self.dialog.move(room.left() + spare.width() // 2, room.top() + spare.height() // 4)
        QgsGui.enableAutoGeometryRestore(self.dialog)

    def show(self) -> None:
        if self.dialog.isMinimized():
            self.dialog.showNormal()
        self.dialog.show()
        self.dialog.raise_()
        self.dialog.activateWindow()

    def unload(self) -> None:
        self.dialog.shut_down()
        sip.delete(self.dialog)  # now, so that no signal of the project reaches it once the plugin's code is gone

    def _warn_in_main_window(self, text: str) -> None:
        """The dialog may be closed, or behind it, when the project is saved."""
        if not self.dialog.isActiveWindow():
            self._iface.messageBar().pushMessage("Helmert", html.escape(text), Qgis.MessageLevel.Critical, 0)

    def _bring_into_view(self, layers: list[QgsMapLayer]) -> None:
        canvas = self._iface.mapCanvas()
        lend_crs(QgsProject.instance(), layers[-1].crs())
        extent = QgsRectangle(canvas.mapSettings().layerExtentToOutputExtent(layers[-1], layers[-1].extent()))
        view = canvas.extent()
        if not extent.isEmpty() and (not view.intersects(extent) or view.width() > 20 * extent.width()):
            canvas.setExtent(extent.scaled(1.1))
            canvas.refresh()
