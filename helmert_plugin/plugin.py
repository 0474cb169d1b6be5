"""The plugin's shell: a Processing provider, and the actions that open the dialog and the self-test."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QApplication, QMessageBox

from .algorithms.provider import HelmertProvider
from .core.messages.translation import tr, use_translator
from .dependencies import unmet_dependencies_message
from .layers.results.exaggeration import LegendKeeper
from .metadata import resource_path

if TYPE_CHECKING:
    from .gui.controller import DialogController

_MENU = "&Helmert"


class HelmertPlugin:
    """`qgis_process` passes no `iface` and calls `initProcessing` alone; the desktop calls `initGui`."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        use_translator(partial(QCoreApplication.translate, "@default"))  # where pylupdate files a bare tr()
        self.translator = QTranslator()
        if self.translator.load(f"helmert_{QgsApplication.locale()}", str(resource_path("i18n"))):
            QCoreApplication.installTranslator(self.translator)
        self.provider: HelmertProvider | None = None
        self.action: QAction | None = None
        self.selftest_action: QAction | None = None
        self.legend_keeper: LegendKeeper | None = None
        self.controller: DialogController | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = HelmertProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.legend_keeper = LegendKeeper(QgsProject.instance())
        icon = QIcon(str(resource_path("icons/helmert.svg")))
        self.action = QAction(icon, tr("Transform by Control Points…"), self.iface.mainWindow())
        self.action.setObjectName("helmertOpenDialog")
        self.action.triggered.connect(self.open_dialog)
        self.iface.addToolBarIcon(self.action)
        self.iface.addPluginToVectorMenu(_MENU, self.action)
        self.iface.addPluginToRasterMenu(_MENU, self.action)
        self.selftest_action = QAction(icon, tr("Helmert Self-Test…"), self.iface.mainWindow())
        self.selftest_action.setObjectName("helmertSelfTest")
        self.selftest_action.triggered.connect(self.open_selftest)
        self.iface.pluginHelpMenu().addAction(self.selftest_action)

    def open_selftest(self) -> None:
        import processing

        processing.execAlgorithmDialog("helmert:selftest")

    def open_dialog(self) -> None:
        if self.controller is None:
            with self._waiting():
                if not (advice := unmet_dependencies_message()):
                    from .gui.controller import DialogController

                    self.controller = DialogController(self.iface)
        if self.controller is None:
            QMessageBox.information(self.iface.mainWindow(), "Helmert", advice)
        else:
            self.controller.show()

    @contextmanager
    def _waiting(self) -> Iterator[None]:
        """The first opening loads numpy and scipy, which takes seconds."""
        bar = self.iface.messageBar()
        sign = bar.pushWidget(bar.createMessage("Helmert", tr("Starting…")))
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        try:
            yield
        finally:
            QApplication.restoreOverrideCursor()
            bar.popWidget(sign)

    def unload(self) -> None:
        QCoreApplication.removeTranslator(self.translator)
        self.legend_keeper = None
        if self.controller is not None:
            self.controller.unload()
            self.controller = None
        if self.action is not None:
            self.iface.removePluginVectorMenu(_MENU, self.action)
            self.iface.removePluginRasterMenu(_MENU, self.action)
            self.iface.removeToolBarIcon(self.action)
            self.action.setParent(None)
            self.action = None
        if self.selftest_action is not None:
            self.iface.pluginHelpMenu().removeAction(self.selftest_action)
            self.selftest_action.setParent(None)
            self.selftest_action = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
