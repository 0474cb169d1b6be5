"""A file's first rows, with a drop-down over each column."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.messages.translation import tr
from ...formats.control.headless import count_numeric
from ...formats.tables.cells import Row
from ..common.text import plain_label

_ROWS = 7
_PAIR_ROLES = {
    "id": tr("Id"),
    "source_x": tr("Source X"),
    "source_y": tr("Source Y"),
    "source_row": tr("Source row"),
    "source_z": tr("Source Z"),
    "target_x": tr("Target X"),
    "target_y": tr("Target Y"),
    "target_z": tr("Target Z"),
    "source_sigma": tr("Source sigma"),
    "target_sigma": tr("Target sigma"),
    "use": tr("Use"),
    "check": tr("Check"),
    "group": tr("Group"),
    "line_direction": tr("Direction of its line"),
}
LIST_ROLES = {"id": tr("Id"), "x": tr("East"), "y": tr("North"), "z": tr("Height"), "sigma": tr("Sigma")}


class ColumnPicker(QTableWidget):
    def __init__(self, roles: dict[str, str]) -> None:
        super().__init__(editTriggers=QAbstractItemView.EditTrigger.NoEditTriggers)
        self._roles = roles
        self.boxes: list[QComboBox] = []
        self.horizontalHeader().hide()
        self.verticalHeader().hide()
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)

    def show_rows(self, rows: list[Row], chosen: Sequence[str]) -> None:
        """From the row above the first that holds numbers. `chosen` has a role for each column."""
        first = next((number for number, row in enumerate(rows) if not row.comment and count_numeric(row) >= 2), 0)
        shown = rows[max(first - 1, 0) :][:_ROWS]
        self.setRowCount(0)
        self.setRowCount(1 + len(shown))
        self.setColumnCount(min(max((row.width for row in shown), default=0), 100))
        self.boxes = [QComboBox() for _ in range(self.columnCount())]
        titles = {"-": tr("Ignore")} | self._roles
        for column, (box, role) in enumerate(zip(self.boxes, itertools.chain(chosen, itertools.repeat("-")))):
            for key, title in (titles if role in titles else titles | {role: role}).items():
                box.addItem(title, key)
            box.setCurrentIndex(box.findData(role))
            self.setCellWidget(0, column, box)
            for number, row in enumerate(shown, 1):
                self.setItem(number, column, QTableWidgetItem(row.cell(column)[:40]))
        self.resizeColumnsToContents()
        self.resizeRowsToContents()

    def columns(self) -> str:
        """As the readers take them."""
        return ",".join(box.currentData() for box in self.boxes)


class ColumnsDialog(QDialog):
    def __init__(self, rows: list[Row], likely: str, problem: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("What Do the Columns Hold?"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.picker = ColumnPicker(_PAIR_ROLES)
        self.picker.show_rows(rows, likely.split(",") if likely else [])
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.list_button = buttons.addButton(tr("It Is One List of Points"), QDialogButtonBox.ButtonRole.RejectRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(problem or tr("The file does not say. Choose above each column; X is east.")))
        layout.addWidget(self.picker)
        layout.addWidget(buttons)
        self.resize(720, 320)
