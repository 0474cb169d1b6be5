"""The actions on the points and on what the maps show."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QPoint, QSize, Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QCheckBox,
    QLabel,
    QMenu,
    QSizePolicy,
    QToolBar,
    QToolButton,
    QWidget,
)

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ..common import numbers
from ..maps.pair import Maps
from ..state.document import TARGET
from ..state.fitter import Fitter
from ..state.session import Session
from ..table.view import PointsTable
from .fields import NumberField
from .help_page import show_help
from .opening import Opening
from .point_exchange import PointExchange
from .view_menu import ViewMenu

_Key = QKeySequence.StandardKey


class Toolbar(QToolBar):
    def __init__(
        self,
        session: Session,
        fitter: Fitter,
        maps: Maps,
        table: PointsTable,
        exchange: PointExchange,
        opening: Opening,
        find: Callable[[], None],
        parent: QWidget,
    ) -> None:
        super().__init__(parent)
        self._session, self._maps, self._table = session, maps, table
        self.setIconSize(QSize(18, 18))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.load = self._button(
            "mActionFileOpen",
            tr("Open…"),
            lambda: opening.ask(),
            tr("Open a scan, a layer, control points or lists"),
        )
        self.load.setShortcuts(_Key.Open)
        self.save = self._button("mActionFileSave", tr("Save…"), exchange.ask_to_save, tr("Save the control points"))
        self.save.setShortcuts(_Key.Save)
        self.find_points = self._button(
            "search",
            tr("Find Points"),
            find,
            tr("Find the source in the target, and pair their corners. Not for photographs"),
        )
        self.pair_menu = QMenu(self)
        self.pair = self.pair_menu.addAction(tr("Two Point Layers…"), exchange.ask_to_pair)
        self.pair_lists = self.pair_menu.addAction(tr("Two Lists or Plain Tables…"), lambda: exchange.ask_for_lists())
        self.open_list = self.pair_menu.addAction(
            tr("A List or Plain Table as the Target…"), lambda: exchange.ask_for_list(TARGET)
        )
        self._others = self.pair_menu.addMenu(tr("Take the Points Of"))
        self.convert = self.pair_menu.addAction(tr("Convert Coordinates…"), exchange.ask_to_convert)
        self.pair_menu.addSeparator()
        self.ties = self.pair_menu.addAction(tr("Pick Ties to the Sheet in the Target View"))
        self.ties.setCheckable(True)
        self.ties.triggered.connect(session.pick_ties)
        session.ties_changed.connect(self._show_ties)
        self.block = self.pair_menu.addAction(tr("Adjust All Sources as One Block…"))
        self.pair_menu.aboutToShow.connect(self._list_other_sources)
        self._menu_button("mActionLink", tr("Pair"), self.pair_menu)
        self.type = self._button(
            "mActionNewTableRow", tr("Type a Point"), self._type_point, tr("Add a row and type its coordinates")
        )
        self.addSeparator()
        self.delete = self._icon(
            "mActionDeleteSelected", tr("Delete Selected Points"), session.delete_selected, _Key.Delete
        )
        self.undo = self._icon("mActionUndo", tr("Undo"), session.undo, _Key.Undo)
        self.redo = self._icon("mActionRedo", tr("Redo"), session.redo, _Key.Redo)
        self.addWidget(QWidget(sizePolicy=QSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)))
        self.snap = self._switch(tr("Snap"), True, maps.set_snapping, tr("Snap to vertices, and to marks on a scan"))
        self.preview = self._switch(
            tr("Preview"), True, maps.preview.set_enabled, tr("Show the source layer where the fit puts it")
        )
        self.view = ViewMenu(session, fitter, maps, parent)
        self._menu_button("mActionShowAllLayers", tr("View"), self.view)
        self.exaggeration = NumberField()
        self.exaggeration.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 12))
        self.exaggeration.setToolTip(tr("How many times arrows and ellipses are enlarged. Clear it for automatic."))
        self.exaggeration.edited.connect(self._on_exaggeration)
        self.addWidget(QLabel(tr("Arrows") + " \N{MULTIPLICATION SIGN}", margin=4))
        self.addWidget(self.exaggeration)
        self.help = self._icon("mActionHelpContents", tr("Help"), lambda: show_help(parent), QKeySequence("F1"))

        self.toggle = QAction(tr("Switch On or Off"), self, triggered=session.toggle_selected)
        copy = QAction(tr("Copy"), self, triggered=table.copy)
        paste = QAction(tr("Paste"), self, triggered=table.paste)
        append = QAction(
            tr("Paste as New Points"), self, triggered=lambda: exchange.paste(QApplication.clipboard().text())
        )
        self._need_selection = (self.toggle, self.delete, copy)
        table.addActions([*self._need_selection, paste, append])
        maps.picking.menu_requested.connect(self._show_menu)
        maps.exaggeration_changed.connect(self._show_exaggeration)
        session.changed.connect(self._refresh)
        session.selection_changed.connect(self._refresh)

    def _button(self, icon: str, text: str, slot: Callable[[], None], help_text: str) -> QAction:
        action = self.addAction(QgsApplication.getThemeIcon(f"/{icon}.svg"), text, slot)
        action.setToolTip(help_text)
        return action

    def _menu_button(self, icon: str, text: str, menu: QMenu) -> None:
        button = QToolButton(text=text, icon=QgsApplication.getThemeIcon(f"/{icon}.svg"), autoRaise=True)
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setMenu(menu)
        self.addWidget(button)

    def _show_ties(self) -> None:
        self.ties.setChecked(self._session.ties)

    def _list_other_sources(self) -> None:
        self._others.clear()
        for other in self._session.document.others:
            layer = self._session.project.mapLayer(other.source_layer)
            name = tr("A layer that is gone") if layer is None else layer.name().replace("&", "&&")
            self._others.addAction(f"{name} ({len(other.points)})", partial(self._session.take_points, other))
        self._others.setEnabled(not self._others.isEmpty())

    def _icon(self, icon: str, text: str, slot: Callable[[], None], keys: Any) -> QAction:
        action = self._button(icon, text, slot, text)
        action.setShortcuts(keys)
        self.widgetForAction(action).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        return action

    def _switch(self, text: str, on: bool, slot: Callable[[bool], None], help_text: str) -> QCheckBox:
        box = QCheckBox(text, checked=on, toolTip=help_text, toggled=slot)
        box.setStyleSheet("QCheckBox { margin-right: 8px; }")
        self.addWidget(box)
        return box

    def _type_point(self) -> None:
        has_source = self._maps.picking.pending is not None
        self._maps.picking.finish_by_typing()
        self._table.edit_selected("target_x" if has_source else "source_x")

    def _show_menu(self, place: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions([self.toggle, self.delete])
        menu.popup(place)

    def _on_exaggeration(self) -> None:
        try:
            factor = self.exaggeration.value()
        except HelmertError:
            return  # the field shows the last good value again
        factor = factor if factor is not None and 1e-3 <= factor <= 1e12 else None
        self.exaggeration.show_value(factor)
        self._maps.set_exaggeration(factor)

    def _show_exaggeration(self) -> None:
        self.exaggeration.setPlaceholderText(tr("{0} (auto)").format(numbers.exact(self._maps.exaggeration)))

    def _refresh(self) -> None:
        session = self._session
        for action, steps, text in (
            (self.undo, session.undo_steps, tr("Undo {0}")),
            (self.redo, session.redo_steps, tr("Redo {0}")),
        ):
            action.setEnabled(bool(steps))
            action.setToolTip(text.format(steps[-1][0] if steps else ""))
        for action in self._need_selection:
            action.setEnabled(bool(session.selection))
        for action in (self.save, self.convert):
            action.setEnabled(bool(session.document.points))
