"""Editors for the settings. Each has `value`, `show_value` and the signal `edited`, sent only for the user's doing."""

from __future__ import annotations

from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QWidget

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...layers.compat import crs_from_wkt, crs_to_wkt
from ..common import numbers
from ..common.guidance import Choices
from ..state.options import Triple


class ChoiceField(QComboBox):
    edited = pyqtSignal()

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self.choices = choices
        for name, (title, advice) in choices.items():
            self.addItem(title, name)
            self.setItemData(self.count() - 1, advice, Qt.ItemDataRole.ToolTipRole)
        self.setMaxVisibleItems(len(choices))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.activated.connect(self.edited)

    def value(self) -> str:
        return self.currentData()

    def show_value(self, value: str) -> None:
        self.setCurrentIndex(self.findData(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the panel must not change the model


class FlagField(QCheckBox):
    edited = pyqtSignal()

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.clicked.connect(self.edited)

    def value(self) -> bool:
        return self.isChecked()

    def show_value(self, value: bool) -> None:
        self.setChecked(value)


class NumberField(QLineEdit):
    """A number or a blank. Unlike a spin box, it neither rounds nor has a range."""

    edited = pyqtSignal()

    def __init__(self, blank: str = "") -> None:
        super().__init__()
        self._shown: float | None = None
        self.setPlaceholderText(blank)
        self.editingFinished.connect(self.edited)

    def value(self) -> float | None:
        try:
            return numbers.parse(self.text()) if self.isModified() else self._shown
        except HelmertError:
            self.show_value(self._shown)  # never show a value that is not the one in use
            raise

    def show_value(self, value: float | None) -> None:
        self._shown = value
        self.setText(numbers.exact(value))


class TextField(QLineEdit):
    edited = pyqtSignal()

    def __init__(self, blank: str) -> None:
        super().__init__(placeholderText=blank)
        self.editingFinished.connect(self.edited)

    def value(self) -> str:
        return self.text().strip()

    def show_value(self, value: str) -> None:
        self.setText(value)


class TripleField(QWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.parts = [NumberField(tr("free")) for _ in range(3)]
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in self.parts:
            layout.addWidget(part)
            part.edited.connect(self.edited)

    def value(self) -> Triple:
        return tuple(part.value() for part in self.parts)

    def show_value(self, value: Triple) -> None:
        for part, number in zip(self.parts, value):
            part.show_value(number)

    def show_parts(self, count: int) -> None:
        for number, part in enumerate(self.parts):
            part.setVisible(number < count)


class FileField(QgsFileWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setDialogTitle(tr("Covariance Matrix"))
        self.fileChanged.connect(self.edited)

    def value(self) -> str:
        return self.filePath()

    def show_value(self, value: str) -> None:
        if value != self.filePath():
            self.blockSignals(True)
            self.setFilePath(value)
            self.blockSignals(False)


class CrsField(QgsProjectionSelectionWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.setNotSetText(tr("Local projection"))
        self.crsChanged.connect(self.edited)

    def value(self) -> str:
        return crs_to_wkt(self.crs())

    def show_value(self, value: str) -> None:
        if value != self.value():
            self.blockSignals(True)
            self.setCrs(crs_from_wkt(value))
            self.blockSignals(False)
