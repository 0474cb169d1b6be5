"""Asks for two lists of points, from files or from the project's plain tables, and what their columns hold."""

from __future__ import annotations

import csv
import math
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProcessingUtils, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFileDialog, QGridLayout, QPushButton, QWidget

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints
from ...formats.control.filters import list_filter
from ...formats.control.list_layout import find_list_layout
from ...formats.control.lists import list_rows, read_list, read_point_lists
from ...formats.tables.cells import Origin, Row, no_log
from ...layers.control.reader import as_text
from ..common.guidance import in_dialog_words
from ..common.map_layers import file_stem
from ..common.text import hint_label, plain_label
from ..state.document import SIDES, SOURCE, TARGET
from ..state.session import Session
from .column_picker import LIST_ROLES, ColumnPicker


class ListsDialog(QDialog):
    def __init__(self, session: Session, paths: Sequence[str], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Pair Two Lists"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._project = session.project
        self.files = {side: QComboBox() for side in SIDES}
        self.pickers = {side: ColumnPicker(LIST_ROLES) for side in SIDES}
        self.swap_button = QPushButton(tr("Swap Source and Target"), autoDefault=False, clicked=self._swap)
        self.problem = plain_label()
        self._paths = dict.fromkeys(SIDES, "")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.pair_button = buttons.addButton(tr("Pair by Id"), QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.addButton(self.swap_button, QDialogButtonBox.ButtonRole.ResetRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        tables = [
            each
            for each in self._project.mapLayers().values()
            if isinstance(each, QgsVectorLayer) and not each.isSpatial()
        ]
        grid = QGridLayout(self)
        for row, (side, title) in enumerate(zip(SIDES, (tr("Source"), tr("Target")))):
            box = self.files[side]
            box.addItem(tr("Choose a table…"), "")
            for name, data in [(Path(path).name, path) for path in paths] + [
                (each.name(), each.id()) for each in tables
            ]:
                box.addItem(name, data)
            box.currentIndexChanged.connect(partial(self._show, side))
            grid.addWidget(plain_label(title, bold=True), 2 * row, 0)
            grid.addWidget(box, 2 * row, 1)
            grid.addWidget(QPushButton(tr("Open…"), autoDefault=False, clicked=partial(self._browse, side)), 2 * row, 2)
            grid.addWidget(self.pickers[side], 2 * row + 1, 0, 1, 3)
        grid.setColumnStretch(1, 1)
        grid.addWidget(
            hint_label(tr("Check east and north: two lists that both have them swapped still fit well.")), 4, 0, 1, 3
        )
        grid.addWidget(self.problem, 5, 0, 1, 3)
        grid.addWidget(buttons, 6, 0, 1, 3)
        self.resize(640, 560)
        self.pair_button.setEnabled(False)
        for number, side in enumerate(SIDES[: len(paths)], 1):
            self.files[side].setCurrentIndex(number)
        if len(paths) == 2 and self._size(SOURCE) > self._size(TARGET):  # national coordinates are the longer ones
            self._swap()

    def reader(self) -> Callable[..., ControlPoints]:
        columns: dict[str, Any] = {f"{side}_columns": self.pickers[side].columns() for side in SIDES}
        return partial(read_point_lists, self._paths[SOURCE], self._paths[TARGET], **columns)

    def _size(self, side: str) -> float:
        try:
            points = read_list(Path(self._paths[side]), side, self.pickers[side].columns(), "", "", "", no_log)
        except HelmertError:
            return math.nan
        return float(np.abs(points.source[:, :2]).mean())

    def _swap(self) -> None:
        source, target = (self.files[side].currentIndex() for side in SIDES)
        self.files[SOURCE].setCurrentIndex(target)
        self.files[TARGET].setCurrentIndex(source)

    def _browse(self, side: str) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a List"), self._project.homePath(), list_filter())
        if path:
            for box in self.files.values():
                box.addItem(Path(path).name, path)
            self.files[side].setCurrentIndex(self.files[side].count() - 1)

    def _show(self, side: str) -> None:
        chosen, roles = self.files[side].currentData(), {}
        rows: list[Row] = []
        table = self._project.mapLayer(chosen)
        self._paths[side] = chosen if table is None else _as_file(table)
        self.problem.clear()
        try:
            origin, rows = list_rows(Path(self._paths[side]), "") if chosen else (Origin(""), [])
            roles = find_list_layout(origin, rows, "", side, no_log).roles if rows else {}
        except HelmertError as error:
            self.problem.setText("" if rows else in_dialog_words(error))
        by_column = {column: role for role, column in roles.items()}
        self.pickers[side].show_rows(rows, [by_column.get(column, "-") for column in range(100)])
        self.pair_button.setEnabled(all(picker.boxes for picker in self.pickers.values()))


def _as_file(table: QgsVectorLayer) -> str:
    """So that the one reader of lists takes it, unsaved edits included."""
    path = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())) / f"{file_stem(table.name())}.csv"
    with path.open("w", encoding="utf-8", newline="") as stream:
        rows = (list(map(as_text, feature.attributes())) for feature in table.getFeatures())
        csv.writer(stream).writerows([table.fields().names(), *rows])
    return str(path)
