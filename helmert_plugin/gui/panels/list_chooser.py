"""One list of points, from a file or from a plain table of the project, and what its columns hold."""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QGridLayout, QPushButton, QWidget

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...formats.control.filters import list_filter
from ...formats.control.georeferencer import stated_crs
from ...formats.control.list_layout import find_list_layout
from ...formats.control.lists import read_list
from ...formats.control.one_list import open_list
from ...formats.tables.cells import Row, no_log
from ...geodesy.area import lies_within
from ...geodesy.crs import is_geographic
from ...layers.control.reader import as_text
from ..common.folders import OPEN, last_folder, remember_folder
from ..common.guidance import in_dialog_words
from ..common.map_layers import file_of, file_stem
from ..common.text import plain_label
from ..state.document import SOURCE
from .column_picker import LIST_ROLES, ColumnPicker


class ListChooser(QWidget):
    changed = pyqtSignal()

    def __init__(self, project: QgsProject, paths: Sequence[str]) -> None:
        super().__init__()
        self._project = project
        self.path = ""  # what to read: the chosen file, or a temporary copy of the chosen table
        self.stated_crs = ""  # where the file names one
        self.files, self.picker, self.problem = QComboBox(), ColumnPicker(LIST_ROLES), plain_label()
        self.files.addItem(tr("Choose a table…"), "")
        for path in paths:
            self.files.addItem(Path(path).name, path)
        for layer in project.mapLayers().values():
            if isinstance(layer, QgsVectorLayer) and not layer.isSpatial():
                self.files.addItem(layer.name(), layer.id())
        self.files.currentIndexChanged.connect(self._show)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.files, 0, 0)
        grid.addWidget(QPushButton(tr("Open…"), autoDefault=False, clicked=self._browse), 0, 1)
        grid.addWidget(self.picker, 1, 0, 1, 2)
        grid.addWidget(self.problem, 2, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        self.problem.hide()

    @property
    def is_ready(self) -> bool:
        return bool(self.picker.boxes)

    def name(self) -> str:
        return self.files.currentText()

    def original(self) -> Path | None:
        """The user's own file, where there is one."""
        table = self._project.mapLayer(self.files.currentData())
        return Path(self.path) if table is None else file_of(table)

    def choose(self, path: str) -> None:
        if self.files.findData(path) < 0:
            self.files.addItem(Path(path).name, path)
        self.files.setCurrentIndex(self.files.findData(path))

    def _browse(self) -> None:
        folder = last_folder(OPEN) or self._project.homePath()
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a List"), folder, list_filter())
        if path:
            remember_folder(OPEN, str(Path(path).parent))
            self.choose(path)

    def lies_swapped(self, crs: str) -> bool:
        """Whether the points lie in the CRS's area only with the chosen east and north swapped."""
        try:
            plan = read_list(Path(self.path), SOURCE, self.picker.columns(), crs, "", "", no_log).source[:, :2]
        except HelmertError:
            return False  # opening it will say why
        return not lies_within(plan, crs) and lies_within(plan[:, ::-1], crs)

    def swap_axes(self, reason: str) -> None:
        other = {"x": "y", "y": "x"}
        for box in self.picker.boxes:
            if box.currentData() in other:
                box.setCurrentIndex(box.findData(other[box.currentData()]))
        self._say(reason)

    def _show(self) -> None:
        chosen, roles = self.files.currentData(), {}
        rows: list[Row] = []
        table = self._project.mapLayer(chosen)
        self.path, self.stated_crs = chosen if table is None else _as_file(table), ""
        self._say("")
        try:
            if chosen:
                origin, rows, stored = open_list(Path(self.path), "")
                self.stated_crs = stored.crs if stored else stated_crs(origin, rows)
                layout = find_list_layout(origin, rows, "", SOURCE, no_log, in_degrees=is_geographic(self.stated_crs))
                roles = layout.roles
                if layout.unknown_header or (stored or layout).order == "doubtful":
                    self._say(tr("The headings leave open which column is east. This is a guess: check it."))
        except HelmertError as error:
            self._say(tr("Choose above each column what it holds.") if rows else in_dialog_words(error))
        by_column = {column: role for role, column in roles.items()}
        self.picker.show_rows(rows, [by_column.get(column, "-") for column in range(100)])
        self.changed.emit()

    def _say(self, text: str) -> None:
        self.problem.setText(text)
        self.problem.setVisible(bool(text))


def _as_file(table: QgsVectorLayer) -> str:
    """So that the one reader of lists takes it, unsaved edits included."""
    path = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())) / f"{file_stem(table.name())}.csv"
    with path.open("w", encoding="utf-8", newline="") as stream:
        rows = (list(map(as_text, feature.attributes())) for feature in table.getFeatures())
        csv.writer(stream).writerows([table.fields().names(), *rows])
    return str(path)
