"""What the maps show, beyond the everyday."""

from __future__ import annotations

from functools import partial
from typing import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QAction, QHBoxLayout, QLabel, QMenu, QSlider, QWidget, QWidgetAction

from ...core.messages.translation import tr
from ..maps.pair import Maps
from ..maps.sheets import ERRORS, GRID
from ..state.fitter import Fitter
from ..state.session import Session


class ViewMenu(QMenu):
    def __init__(self, session: Session, fitter: Fitter, maps: Maps, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self.backdrop = self._switch(tr("Other Layers Behind the Target"), False, maps.set_backdrop)
        self.turn = self._switch(tr("Turn the Source to Match"), False, maps.set_turned)
        self.magnifier = self._switch(tr("Magnifier"), True, maps.set_magnifier)
        self.ink = self._switch(tr("Snap to Marks on a Scan"), True, maps.set_ink_snapping)
        self.addSeparator()
        self.swipe = self._switch(tr("Swipe the Preview"), False, maps.set_swipe)
        self.opacity = QSlider(
            Qt.Orientation.Horizontal, minimum=5, maximum=100, value=round(100 * maps.preview.opacity)
        )
        self.opacity.valueChanged.connect(lambda percent: maps.preview.set_opacity(percent / 100))
        row, slider = QWidget(), QWidgetAction(self)
        layout = QHBoxLayout(row)
        layout.setContentsMargins(26, 3, 10, 3)
        layout.addWidget(QLabel(tr("Opacity")))
        layout.addWidget(self.opacity)
        slider.setDefaultWidget(row)
        self.addAction(slider)
        self.addSeparator()
        self.ellipses = self._switch(tr("Error Ellipses"), True, maps.set_ellipses)
        self.whole = self._switch(tr("Arrows Before Stacking"), False, fitter.show_whole_distortion)
        self.grid = self._switch(tr("Distortion Grid"), False, partial(maps.sheets.show, GRID))
        self.errors = self._switch(tr("Map of the Expected Error"), False, partial(maps.sheets.show, ERRORS))
        self.add_sheets = self.addAction(
            tr("Add Grid and Map to the Project"), lambda: maps.sheets.add_to(session.project)
        )
        self.aboutToShow.connect(lambda: self.add_sheets.setEnabled(fitter.is_current))
        self.addSeparator()
        self.next = self.addAction(tr("Next Point, Worst First"), maps.picking.step_through, QKeySequence("F3"))
        self.previous = self.addAction(
            tr("Previous Point"), lambda: maps.picking.step_through(True), QKeySequence("Shift+F3")
        )
        parent.addActions([self.next, self.previous])  # so that the keys work while the menu is closed

    def _switch(self, text: str, on: bool, slot: Callable[[bool], None]) -> QAction:
        action = QAction(text, self, checkable=True, checked=on, toggled=slot)
        self.addAction(action)
        return action
