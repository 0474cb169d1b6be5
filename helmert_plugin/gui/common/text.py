"""Users' text kept as text, and the labels that show it."""

from __future__ import annotations

import html
import re

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QWidget


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML, so make it HTML that shows `text` as it is."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def plain_label(text: str = "", *, bold: bool = False) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(not bold)
    font = label.font()
    font.setBold(bold)
    label.setFont(font)
    return label


def hint_label(text: str = "") -> QLabel:
    """Quiet, smaller text that still reads on a light or a dark theme."""
    label = plain_label(text)
    font = label.font()
    font.setPointSizeF(font.pointSizeF() * 0.9)
    label.setFont(font)
    colour = label.palette().color(QPalette.ColorRole.WindowText)
    label.setStyleSheet(f"color: rgba({colour.red()}, {colour.green()}, {colour.blue()}, 175)")
    return label


def wrap_labels(widget: QWidget) -> None:
    for label in widget.findChildren(QLabel):
        label.setWordWrap(True)
        label.setMinimumWidth(420)


def ask_save_path(parent: QWidget, title: str, folder: str, filters: str) -> str:
    """The path, or "". It gets its type's ending before the question about replacing a file is asked."""
    dialog = QFileDialog(parent, title, folder, filters)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(re.findall(r"\*\.(\w+)", chosen)[0]))
    dialog.filterSelected.emit(filters)
    path = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    return path
