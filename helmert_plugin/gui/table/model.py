"""The points and their results as a table. Cells are made on demand, so the length costs nothing."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFont

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ..common import numbers
from ..common.guidance import in_dialog_words
from ..common.text import tooltip
from ..state.document import SIDES, Point
from ..state.fitter import Fitter
from ..state.session import Session
from ..state.standing import GREY, Standing, outcome_of, row_in_fit, standing_of
from .columns import Column, columns_for, filled

_Role = Qt.ItemDataRole
_PLAIN = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE, _CHECKABLE = _PLAIN | Qt.ItemFlag.ItemIsEditable, _PLAIN | Qt.ItemFlag.ItemIsUserCheckable
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_SUSPECT_TINT, _STALE = QColor(211, 47, 47, 40), QColor(128, 128, 128, 110)


class PointsModel(QAbstractTableModel):
    """Sorts when asked and then keeps that order, so that a row does not jump away while it is being mended."""

    refused = pyqtSignal(str)

    def __init__(self, session: Session, fitter: Fitter, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._session, self._fitter = session, fitter
        self.columns = columns_for(session.document)
        self.order: list[int] = []  # the document's row for each of the table's
        self._points: tuple[Point, ...] = ()
        self._sorting: tuple[str, bool] | None = None
        self._decimals = dict.fromkeys((*SIDES, "length"), 3)
        self._warning_icon = QgsApplication.getThemeIcon("/mIconWarning.svg")
        self._stale = False
        self.wanted = ""
        self._bold = QFont()
        self._bold.setBold(True)
        session.changed.connect(self._on_document)
        fitter.worth_painting.connect(self._on_fit)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == _Role.TextAlignmentRole:
            return _alignment(column)
        return {_Role.DisplayRole: column.title, _Role.ToolTipRole: column.help}.get(role)

    def flags(self, index: QModelIndex) -> Any:
        column = self.columns[index.column()]
        return _PLAIN if column.is_result else _CHECKABLE if column.kind == "flag" else _EDITABLE

    def data(self, index: QModelIndex, role: int = _Role.DisplayRole) -> Any:
        point, column = self._points[self.order[index.row()]], self.columns[index.column()]
        if role == _Role.DisplayRole:
            # The selection's colours would hide that a result is faded.
            hidden = self._stale and column.is_result and self.order[index.row()] in self._session.selection
            return "…" if hidden else self._display(point, column)
        if role == _Role.TextAlignmentRole:
            return _alignment(column)
        if role == _Role.CheckStateRole and column.kind == "flag":
            return Qt.CheckState.Checked if getattr(point, column.key) else Qt.CheckState.Unchecked
        if role == _Role.EditRole:
            return self._exact(point, column)
        if role == _Role.ToolTipRole:
            return tooltip(self._explanation(point, column))
        if role == _Role.ForegroundRole and column.is_result and self._stale:
            return _STALE
        standing = standing_of(point, self._session.document, self._fitter)
        if standing is Standing.SUSPECT:
            if role == _Role.BackgroundRole:
                return _SUSPECT_TINT
            if role == _Role.DecorationRole and column.key == "id":  # in sight however wide the table
                return self._warning_icon
            if role == _Role.FontRole and column.kind == "test":
                return self._bold
        return GREY if role == _Role.ForegroundRole and standing is Standing.OFF else None

    def setData(self, index: QModelIndex, value: Any, role: int = _Role.EditRole) -> bool:
        if role == _Role.CheckStateRole:
            value = "1" if Qt.CheckState(value) == Qt.CheckState.Checked else "0"
        elif value == self.data(index, _Role.EditRole):
            return True  # opened and closed: what reads as 1,234 need not be read again
        return self.fill(tr("edit point"), index.row(), index.column(), [[value]])

    def fill(self, name: str, row: int, column: int, cells: list[list[str]]) -> bool:
        columns = [each for each in self.columns[column:] if not each.is_result]
        try:
            document = filled(self._session.document, self.order[row:], columns, cells)
        except HelmertError as error:
            self.refused.emit(in_dialog_words(error))
            return False
        self._session.edit(name, document)
        return True

    def cells(self, rows: Iterable[int]) -> list[list[str]]:
        """These rows of the table at full precision."""
        return [[self._exact(self._points[self.order[row]], column) for column in self.columns] for row in rows]

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = None if column < 0 else (self.columns[column].key, order == Qt.SortOrder.DescendingOrder)
        self.beginResetModel()
        self._arrange()
        self.endResetModel()

    def search(self, text: str) -> None:
        """Show only the points whose id or test holds this text."""
        self.wanted = text.strip().casefold()
        self.beginResetModel()
        self._arrange()
        self.endResetModel()

    def _is_wanted(self, point: Point) -> bool:
        if not self.wanted:
            return True
        return self.wanted in f"{point.id}\n{outcome_of(point, self._session.document, self._fitter)}".casefold()

    def _arrange(self) -> None:
        self.order = [row for row, point in enumerate(self._points) if self._is_wanted(point)]
        key, descending = self._sorting or ("", False)
        column = next((column for column in self.columns if column.key == key), None)
        if column is not None:
            values = [self._value(point, column) for point in self._points]
            keys = [_natural(value) for value in values] if column.kind == "text" else values
            known = sorted(
                (row for row in self.order if keys[row] is not None), key=keys.__getitem__, reverse=descending
            )
            self.order = known + [row for row in self.order if keys[row] is None]

    def _on_document(self) -> None:
        document = self._session.document
        columns = columns_for(document)
        self._decimals.update({side: 9 if self._session.crs(side).isGeographic() else 3 for side in SIDES})
        if columns == self.columns and len(document.points) == len(self._points):
            before, self._points = self._points, document.points
            rows = [number for number, row in enumerate(self.order) if before[row] is not self._points[row]]
            if rows:
                self._announce(rows[0], rows[-1], 0)
            return
        self.beginResetModel()
        self._points, self.columns = document.points, columns
        self._arrange()
        self.endResetModel()

    def _on_fit(self) -> None:
        self._stale = self._fitter.is_stale
        if self._fitter.shown is not None:
            self._decimals["length"] = numbers.decimals_between(self._fitter.shown.adjustment.rms, 3, 5)
        # Announcing an editable cell would wipe what is being typed into it.
        if self.order:
            self._announce(0, len(self.order) - 1, [column.is_result for column in self.columns].index(True))

    def _announce(self, first_row: int, last_row: int, first_column: int) -> None:
        self.dataChanged.emit(self.index(first_row, first_column), self.index(last_row, len(self.columns) - 1))

    def _value(self, point: Point, column: Column) -> Any:
        if not column.is_result:
            return getattr(point, column.key)
        fit, row = self._fitter.shown, row_in_fit(point, self._fitter)
        if fit is None or row is None:
            return None
        misclosure = fit.adjustment.misclosures[row]
        arrow = fit.quality.leave_one_out[row] if self._fitter.shows_left_out else misclosure
        if column.key == "test":
            value = fit.quality.test_values[row] / fit.quality.critical_values[row]
        elif column.key == "leave_one_out":
            value = math.hypot(*fit.quality.leave_one_out[row])
        elif column.key == "misclosure":
            value = math.hypot(*misclosure)
        else:
            value = dict(zip(("dx", "dy", "dz"), arrow)).get(column.key, math.nan)
        return None if math.isnan(value) else float(value)

    def _display(self, point: Point, column: Column) -> str | None:
        if column.kind == "length":
            return numbers.rounded(self._value(point, column), self._decimals["length"])
        if column.kind == "angle":
            return f"{numbers.rounded(point.line_direction, 1)}°" if point.is_on_line else ""
        if column.kind == "coordinate":
            side, axis = column.key.split("_")
            return numbers.rounded(self._value(point, column), 3 if axis == "z" else self._decimals[side])
        return None if column.kind == "flag" else self._exact(point, column) or self._common_sigma(column)

    def _common_sigma(self, column: Column) -> str:
        """What stands in for a blank sigma, in brackets."""
        options, name = self._session.document.options, column.key[:-2]
        common = getattr(options, name) if name.endswith("_sigma") and not options.sigmas_are_weights else None
        return "" if common is None else f"({numbers.exact(common)})"

    def _exact(self, point: Point, column: Column) -> str:
        if column.kind == "test":
            return outcome_of(point, self._session.document, self._fitter)
        value = self._value(point, column)
        return value if column.kind == "text" else str(int(value)) if column.kind == "flag" else numbers.exact(value)

    def _explanation(self, point: Point, column: Column) -> str:
        fit, row = self._fitter.shown, row_in_fit(point, self._fitter)
        if column.kind != "test":
            return column.help if column.kind == "flag" else self._exact(point, column)
        if fit is None or row is None or self._value(point, column) is None:
            return ""
        return tr("Test value {0}; suspect above {1}. Estimated error: {2}.").format(
            numbers.rounded(fit.quality.test_values[row], 2),
            numbers.rounded(fit.quality.critical_values[row], 2),
            numbers.rounded(math.hypot(*fit.quality.blunders[row]), self._decimals["length"]),
        )


def _alignment(column: Column) -> Any:
    return {"text": _LEFT, "flag": _LEFT, "test": Qt.AlignmentFlag.AlignCenter}.get(column.kind, _RIGHT)


def _natural(text: str) -> list[Any]:
    """A key that puts P2 before P10."""
    return [int(part) if number % 2 else part.casefold() for number, part in enumerate(re.split(r"(\d{1,99})", text))]
