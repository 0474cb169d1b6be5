"""Asks for two lists of points, and which of them is the source."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QPushButton, QWidget

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints
from ...formats.control.lists import read_list, read_point_lists
from ...formats.tables.cells import Log, no_log
from ..common.text import hint_label, plain_label
from ..state.document import SIDES, SOURCE, TARGET
from .list_chooser import ListChooser

_SOURCE_WORDS = {"source", "src", "from", "old", "local", "start", "lokal", "quelle", "ancien"}
_TARGET_WORDS = {"target", "tgt", "dst", "dest", "to", "new", "national", "neu", "ziel", "nouveau", "cible"}
_LONGER = 10  # national coordinates are at least this many times as long as local ones


class ChosenList(NamedTuple):
    name: str
    path: str
    columns: str


class TwoLists(NamedTuple):
    source: ChosenList
    target: ChosenList

    def swapped(self) -> TwoLists:
        return TwoLists(self.target, self.source)

    def read(self, log: Log = no_log, **options: Any) -> ControlPoints:
        source, target = self
        points = read_point_lists(
            source.path, target.path, source_columns=source.columns, target_columns=target.columns, log=log, **options
        )
        for note in points.notes:
            log(note)
        return points


class ListsDialog(QDialog):
    def __init__(self, project: QgsProject, paths: Sequence[str], present: int, parent: QWidget) -> None:
        """`present` is the number of points in the table."""
        super().__init__(parent)
        self.setWindowTitle(tr("Pair Two Lists"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.choosers = {side: ListChooser(project, paths) for side in SIDES}
        self.direction = plain_label(bold=True)
        self.swap_button = QPushButton(tr("Swap Source and Target"), autoDefault=False, clicked=self._swap)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        action = tr("Replace the Table's Points ({0})").format(present) if present else tr("Pair")
        self.pair_button = buttons.addButton(action, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._grid = grid = QGridLayout(self)
        grid.addWidget(plain_label(tr("Source: the coordinates that you have"), bold=True), 0, 0, 1, 2)
        grid.addWidget(plain_label(tr("Target: the coordinates that you want"), bold=True), 2, 0, 1, 2)
        grid.addWidget(self.direction, 4, 0)
        grid.addWidget(self.swap_button, 4, 1)
        grid.addWidget(
            hint_label(tr("Check east and north: two lists that both have them swapped still fit well.")), 5, 0, 1, 2
        )
        if present:
            text = tr("These pairs will replace those in the table. To keep those, cancel and choose another source.")
            grid.addWidget(plain_label(text, bold=True), 6, 0, 1, 2)
        grid.addWidget(buttons, 7, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        self.resize(640, 600)
        for chooser, path in zip(self.choosers.values(), paths):
            chooser.choose(path)
        for chooser in self.choosers.values():
            chooser.changed.connect(self._show_direction)
        self._place_choosers()
        if len(paths) == 2 and _seem_reversed(self.lists()):
            self._swap()

    def lists(self) -> TwoLists:
        choosers = (self.choosers[side] for side in SIDES)
        return TwoLists(*(ChosenList(each.name(), each.path, each.picker.columns()) for each in choosers))

    def _swap(self) -> None:
        """The choosers change places, and so keep the columns that were chosen."""
        self.choosers = {SOURCE: self.choosers[TARGET], TARGET: self.choosers[SOURCE]}
        self._place_choosers()

    def _place_choosers(self) -> None:
        for row, side in ((1, SOURCE), (3, TARGET)):
            self._grid.addWidget(self.choosers[side], row, 0, 1, 2)
        self._show_direction()

    def _show_direction(self) -> None:
        ready = all(chooser.is_ready for chooser in self.choosers.values())
        self.pair_button.setEnabled(ready)
        names = (each.name for each in self.lists())
        self.direction.setText(tr("From {0} to {1}").format(*names) if ready else "")


def _seem_reversed(lists: TwoLists) -> bool:
    """Their names decide, or else coordinates that are far longer. Otherwise the order stands."""
    first, second = (_leaning(each.name) for each in lists)
    if first != second:
        return first > second
    return _size(lists.source) > _LONGER * _size(lists.target)


def _leaning(name: str) -> int:
    """1 for a name that speaks of a target, -1 for one that speaks of a source."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}
    return bool(words & _TARGET_WORDS) - bool(words & _SOURCE_WORDS)


def _size(chosen: ChosenList) -> float:
    try:
        points = read_list(Path(chosen.path), SOURCE, chosen.columns, "", "", "", no_log)
    except HelmertError:
        return math.nan
    return float(np.abs(points.source[:, :2]).mean())
