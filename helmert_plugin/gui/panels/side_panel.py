"""The settings above the result. Each scrolls by itself, so that the verdict is always in sight."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QResizeEvent
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

_SETTINGS_SHARE = 0.58  # of the height, at most


class SidePanel(QWidget):
    def __init__(self, settings: QWidget, result: QWidget, buttons: list[QWidget]) -> None:
        super().__init__()
        self._settings, self._settings_area = settings, _scrolling(settings)
        row = QHBoxLayout()
        for button in buttons:
            row.addWidget(button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 0, 0, 0)
        layout.addWidget(self._settings_area)
        layout.addSpacing(4)
        layout.addWidget(_scrolling(result), 1)
        layout.addLayout(row)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 42))
        settings.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._fit_settings()
        return False

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_settings()

    def _fit_settings(self) -> None:
        wanted = self._settings.heightForWidth(self.width() - 2)
        self._settings_area.setFixedHeight(min(wanted + 2, round(_SETTINGS_SHARE * self.height())))


def _scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(widget)
    return area
