"""The table of control points, with the clipboard and a selection shared with the maps."""

from __future__ import annotations

import csv
import io
from itertools import groupby

from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent, QPalette, QResizeEvent
from qgis.PyQt.QtWidgets import QAbstractItemDelegate, QAbstractItemView, QApplication, QHeaderView, QTableView, QWidget

from ...core.messages.translation import tr
from ...formats.tables.cells import protect, unprotect
from ...formats.tables.text import split_pasted
from ..common.text import hint_label
from ..state.fitter import Fitter
from ..state.session import Session
from .model import PointsModel

_KEPT_IN_SIGHT = ("leave_one_out", "test")


class PointsTable(QTableView):
    row_chosen = pyqtSignal(int)  # the user selected this one point here
    points_pasted = pyqtSignal(str)  # text to be read as a file is, for want of a cell to start from

    def __init__(self, session: Session, fitter: Fitter, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._session, self._fitter = session, fitter
        self._following = False
        self._width_needed = 0
        self.legend = hint_label()
        self.points = PointsModel(session, fitter, self)
        self.setModel(self.points)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.search_box = QgsFilterLineEdit(placeholderText=tr("Id or test result"), maximumWidth=190)
        self.search_box.setShowSearchIcon(True)
        self.search_box.textChanged.connect(self.points.search)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        # With a selection of its own, the header would ask every selected row for its flags at each repaint.
        header.setSelectionModel(QItemSelectionModel(self.points, header))
        self.setSortingEnabled(True)
        self.points.modelReset.connect(self._on_reset)
        self.selectionModel().selectionChanged.connect(self._on_selected_here)
        session.selection_changed.connect(self._on_selected_elsewhere)
        fitter.worth_painting.connect(self.viewport().update)
        fitter.worth_painting.connect(self._explain_differences)
        self._explain_differences()
        self._on_reset()

    def copy(self) -> None:
        """Tab-separated and at full precision. Text that a spreadsheet would run as a formula is marked as text."""
        lines = self.points.cells(sorted(self._selected()))
        is_text = [column.kind == "text" for column in self.points.columns]
        lines = [[protect(cell) if text else cell for cell, text in zip(line, is_text)] for line in lines]
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(lines)
        QApplication.clipboard().setText(text.getvalue())

    def paste(self) -> None:
        text, index = QApplication.clipboard().text(), self.currentIndex()
        if not text.strip():
            return
        if not index.isValid() or not self._session.selection:
            self.points_pasted.emit(text)
            return
        cells = [[unprotect(cell) for cell in line] for line in split_pasted(text)]
        columns = self.points.columns
        whole_rows = len(cells[0]) == len(columns) and cells[0][0] in ("0", "1")  # as copied from here
        if whole_rows:
            cells = [[cell for cell, column in zip(line, columns) if not column.is_result] for line in cells]
        self.points.fill(tr("paste"), min(self._selected()), 0 if whole_rows else index.column(), cells)

    def edit_selected(self, key: str) -> None:
        index = self.points.index(min(self._selected()), [column.key for column in self.points.columns].index(key))
        self.setCurrentIndex(index)
        self.setFocus()
        self.edit(index)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Enter goes on to the row's next blank coordinate."""
        super().closeEditor(editor, hint)
        index = self.currentIndex()
        if hint != QAbstractItemDelegate.EndEditHint.SubmitModelCache or not index.data(Qt.ItemDataRole.EditRole):
            return
        for number, column in enumerate(self.points.columns):
            if number > index.column() and column.kind == "coordinate" and not index.siblingAtColumn(number).data():
                self.setCurrentIndex(index.siblingAtColumn(number))
                self.edit(self.currentIndex())
                return

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._session.document.points:
            painter = QPainter(self.viewport())
            colour = self.palette().color(QPalette.ColorRole.Text)
            colour.setAlpha(150)
            painter.setPen(colour)
            text = tr(
                "No control points yet.\nPick them on the maps, open a file, pair two point layers, or paste here."
            )
            painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, text)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._keep_tests_in_sight()

    def _keep_tests_in_sight(self) -> None:
        """They follow the id where the table is too wide. Only the view changes: copying keeps the model's order."""
        header, keys = self.horizontalHeader(), [column.key for column in self.points.columns]
        order = list(keys)
        if self._width_needed > self.viewport().width():
            order = [key for key in keys if key not in _KEPT_IN_SIGHT]
            after_id = order.index("id") + 1
            order[after_id:after_id] = _KEPT_IN_SIGHT
        for place, key in enumerate(order):
            header.moveSection(header.visualIndex(keys.index(key)), place)

    def _explain_differences(self) -> None:
        fit = self._fitter.shown
        if self._fitter.shows_left_out:
            text = tr("dX, dY: the target minus the transformed source, after stacking with this point left out.")
        elif fit is not None and fit.is_stacked:
            text = tr("dX, dY: the target minus the transformed source, before stacking's correction.")
        else:
            text = tr("dX, dY: the target minus the transformed source.")
        self.legend.setText(text)

    def _selected(self) -> set[int]:
        return {row for span in self.selectionModel().selection() for row in range(span.top(), span.bottom() + 1)}

    def _on_selected_here(self) -> None:
        if not self._following:
            self._session.select(self.points.order[row] for row in self._selected())
            if len(self._session.selection) == 1:
                self.row_chosen.emit(*self._session.selection)

    def _on_selected_elsewhere(self) -> None:
        if self.points.wanted and not self._session.selection <= set(self.points.order):
            self.search_box.clear()
        self._follow_selection()

    def _follow_selection(self) -> None:
        rows = [row for row, point in enumerate(self.points.order) if point in self._session.selection]
        if set(rows) == self._selected():
            return
        selection, last_column = QItemSelection(), len(self.points.columns) - 1
        for _, run in groupby(enumerate(rows), key=lambda pair: pair[1] - pair[0]):
            span = [row for _, row in run]
            selection.select(self.points.index(span[0], 0), self.points.index(span[-1], last_column))
        self._following = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if rows:
            index = self.points.index(rows[0], max(self.currentIndex().column(), 0))
            self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.scrollTo(index)
        self._following = False

    def _on_reset(self) -> None:
        """Widths come from a few rows: asking Qt to measure would format a thousand."""
        advance, rows = self.fontMetrics().horizontalAdvance, len(self.points.order)
        widths = []
        for number, column in enumerate(self.points.columns):
            texts = [self.points.index(row, number).data() or "" for row in {0, rows // 2, rows - 1} if rows]
            least = {"flag": "", "text": "000000", "test": tr("Stops the fit")}.get(column.kind, "-00.000")
            width = max(advance(text[:20]) for text in (column.title, least, *texts))
            widths.append(width + (16 if column.kind == "coordinate" else 11))
        self._width_needed = sum(max(width, self.horizontalHeader().minimumSectionSize()) for width in widths)
        self._keep_tests_in_sight()
        for number, width in enumerate(widths):
            self.setColumnWidth(number, width)
        self._follow_selection()
