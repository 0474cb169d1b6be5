"""The window: it lays the parts out and connects them."""

from __future__ import annotations

from functools import partial
from typing import Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent, QIcon, QKeyEvent
from qgis.PyQt.QtWidgets import QDialog, QGridLayout, QHBoxLayout, QMenu, QPushButton, QSplitter, QVBoxLayout, QWidget

from ..core.messages.translation import tr
from ..metadata import resource_path
from .apply.delivery import Delivery
from .apply.exports import EXPORTS
from .common.notices import Activity, Notices
from .common.text import hint_label
from .maps.pair import Maps
from .panels.fit_checks import FitChecks
from .panels.opening import Opening
from .panels.point_exchange import PointExchange
from .panels.point_search import PointSearch
from .panels.result_panel import ResultPanel
from .panels.settings_panel import SettingsPanel
from .panels.side_panel import SidePanel
from .panels.toolbar import Toolbar
from .state.document import TARGET
from .state.fitter import Fitter
from .state.project_state import ProjectState
from .state.session import Session
from .table.view import PointsTable


class HelmertDialog(QDialog):
    def __init__(self, project: QgsProject, parent: QWidget | None = None) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setObjectName("helmertDialog")
        self.setWindowTitle(tr("Helmert: Transform by Control Points"))
        self.setWindowIcon(QIcon(str(resource_path("icons/helmert.svg"))))
        self.session = session = Session(project, self)
        self.state = ProjectState(session)
        self.fitter = fitter = Fitter(session)
        self.notices = notices = Notices()
        self.maps = Maps(session, fitter)
        self.table = PointsTable(session, fitter)
        self.settings = SettingsPanel(session)
        self.result_panel = ResultPanel(session, fitter, self.maps.doubt_about_source)
        self.exchange = PointExchange(session, fitter, notices, self)
        self.checks = FitChecks(session, notices, self)
        self.delivery = Delivery(session, fitter, notices, lambda: self.maps.exaggeration, self)
        self.finder = PointSearch(session, notices, self)
        self.opening = Opening(session, self.exchange, notices, self)
        self.toolbar = Toolbar(
            session, fitter, self.maps, self.table, self.exchange, self.opening, self.finder.find, self
        )
        self.setAcceptDrops(True)
        self.runners = [
            self.delivery.runner,
            self.exchange.runner,
            self.finder.runner,
            self.checks.runner,
            fitter.runner,
        ]
        self.activity = Activity(self.runners)
        self.summary = hint_label()
        self._make_buttons()
        self._lay_out()
        self._connect()
        self.state.load()

    def shut_down(self) -> None:
        self.hide()  # which enters whatever is being typed
        self.state.flush()
        for runner in self.runners:
            runner.shut_down()
        self.maps.shut_down()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Escape does not close the window, and Enter presses no button."""
        if event.key() == Qt.Key.Key_Escape:
            if self.maps.picking.pending is None:
                self.session.pick_ties(False)
            self.maps.picking.cancel()
            self.session.select(())
        elif event.key() == Qt.Key.Key_F5:
            self.fitter.refresh()
        else:
            event.ignore()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        under = self.childAt(event.position().toPoint() if hasattr(event, "position") else event.pos())
        side = next((side for side, pane in self.maps.panes.items() if under and pane.isAncestorOf(under)), "")
        paths = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        QTimer.singleShot(0, partial(self.opening.open, paths, side))  # a question would hold up the file manager

    def _make_buttons(self) -> None:
        def button(text: str, slot: Callable[[], object], help_text: str = "") -> QPushButton:
            return QPushButton(text, autoDefault=False, toolTip=help_text, clicked=lambda: slot())

        delivery = self.delivery
        self.outliers_button = button(
            tr("Find Outliers"), self.checks.find_outliers, tr("Switch off the points that disagree with the rest")
        )
        self.compare_button = button(
            tr("Compare Models"), self.checks.compare_models, tr("Rank the models on these points")
        )
        self.report_button = button(tr("Report"), delivery.open_report, tr("Open the full report in the browser"))
        self.export_button = QPushButton(tr("Export"), autoDefault=False)
        menu = QMenu(self.export_button)
        menu.addAction(tr("Save Report as PDF or HTML…"), delivery.ask_to_save_report)
        menu.addAction(tr("Save Transformation…"), delivery.ask_to_save_transformation)
        self.export_actions = {
            kind: menu.addAction(export.title + "…", partial(delivery.ask_to_export, kind))
            for kind, export in EXPORTS.items()
        }
        self.command_action = menu.addAction(tr("Copy as qgis_process Command"), delivery.copy_command)
        self.export_button.setMenu(menu)
        self.apply_button = button(
            tr("Apply…"), delivery.ask_to_apply, tr("Transform layers and add the arrows to the project")
        )
        self.apply_button.setDefault(True)
        self.close_button = button(tr("Close"), self.close, tr("Points and settings stay with the project"))

    def _lay_out(self) -> None:
        maps = QWidget()
        stack = QGridLayout(maps)
        stack.setContentsMargins(0, 0, 0, 0)
        stack.addWidget(self.maps, 0, 0)
        stack.addWidget(self.notices, 0, 0, Qt.AlignmentFlag.AlignBottom)  # over the maps, which then never move
        table = QWidget()
        rows = QVBoxLayout(table)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(1)
        rows.addWidget(self.table, 1)
        rows.addWidget(self.table.legend)
        work = _splitter(Qt.Orientation.Vertical, {maps: 375, table: 225})
        side = SidePanel(self.settings, self.result_panel, [self.outliers_button, self.compare_button])
        body = _splitter(Qt.Orientation.Horizontal, {work: 930, side: 350})
        body.setStretchFactor(0, 1)
        footer = QHBoxLayout()
        footer.addWidget(self.table.search_box)
        footer.addWidget(self.summary, 1)
        for widget in (self.activity, self.report_button, self.export_button, self.apply_button, self.close_button):
            footer.addWidget(widget)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 2, 8, 8)
        layout.setSpacing(5)
        layout.addWidget(self.toolbar)
        layout.addWidget(body, 1)
        layout.addLayout(footer)
        self.resize(1300, 690)

    def _connect(self) -> None:
        self.table.points.refused.connect(self.notices.warn)
        self.table.points_pasted.connect(self.exchange.paste)
        self.table.row_chosen.connect(self.maps.picking.reveal)
        self.session.refused.connect(self.notices.warn)
        self.toolbar.block.triggered.connect(lambda: self.delivery.ask_to_adjust_block())
        self.settings.refused.connect(self.notices.warn)
        self.exchange.arrived.connect(self.maps.zoom_out_both)
        self.finder.found.connect(self.maps.show_agreement)
        self.finder.rivals_found.connect(self.maps.show_rivals)
        self.maps.sample_button.clicked.connect(self.exchange.load_sample)
        self.maps.list_button.clicked.connect(lambda: self.exchange.ask_for_list(TARGET))
        self.state.loaded.connect(self._on_loaded)
        self.state.store_failed.connect(self.notices.warn)
        self.session.edited.connect(self._clear_notices)
        for label in (self.notices, self.result_panel.headline, self.result_panel.details):
            label.point_chosen.connect(self.maps.picking.go_to)
        for side, pane in self.maps.panes.items():
            pane.canvas.keyPressed.connect(self.keyPressEvent)
            pane.open_button.clicked.connect(lambda _, side=side: self.opening.ask(side))
        maps = self.maps
        for signal in (
            self.fitter.changed,
            self.delivery.runner.busy_changed,
            maps.preview.changed,
            maps.sheets.changed,
        ):
            signal.connect(self._refresh)

    def _on_loaded(self) -> None:
        for question in self.findChildren(QDialog):  # they were about the last project
            question.reject()
        self._clear_notices()

    def _clear_notices(self) -> None:
        """They were about the points as they were. That nothing is being stored remains true."""
        self.notices.clearWidgets()
        if self.state.problem:
            self.notices.warn(self.state.problem)

    def _refresh(self) -> None:
        fitter, points = self.fitter, self.session.document.points
        for widget in (self.report_button, self.export_button, self.apply_button):
            widget.setEnabled(fitter.is_current and not self.delivery.runner.busy)
        self.outliers_button.setEnabled(not fitter.missing)
        self.compare_button.setEnabled(len(points) > 1)
        parts = [tr("Points: {0}").format(len(points))] if points else []
        if lists := self.session.document.lists:
            parts.insert(0, tr("From {0} to {1}").format(*lists))
        if fitter.shown is not None:
            adjustment = fitter.shown.adjustment
            parts += [
                tr("Used: {0}").format(adjustment.used.sum()),
                tr("Redundancy: {0}").format(adjustment.redundancy),
            ]
        self.summary.setText("    ".join([*parts, self.maps.sheets.remark, self.maps.preview.remark]))


def _splitter(orientation: Qt.Orientation, sizes: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation, childrenCollapsible=False, handleWidth=10)
    for widget in sizes:
        splitter.addWidget(widget)
    splitter.setSizes(list(sizes.values()))
    return splitter
