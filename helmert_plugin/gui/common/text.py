"""Users' text kept as text, and the labels that show it."""

from __future__ import annotations

import html
import re
from pathlib import Path

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QWidget

MARK = "\ufdd0"  # a character that Unicode keeps out of all text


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
    """Smaller text in the theme's own colour. A style sheet, such as Night Mapping's, is not in the palette yet."""
    label = plain_label(text)
    font = label.font()
    font.setPointSizeF(font.pointSizeF() * 0.9)
    label.setFont(font)
    return label


class LinkLabel(QLabel):
    """Plain text in which whatever stands between two marks is a link to that point."""

    point_chosen = pyqtSignal(str)

    def __init__(self, text: str = "", *, bold: bool = False) -> None:
        super().__init__(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self._bold = bold
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.linkActivated.connect(lambda number: self.point_chosen.emit(self._parts[int(number)]))
        self.setText(text)

    def text(self) -> str:
        return "".join(self._parts)

    def setText(self, text: str) -> None:
        self._parts = text.split(MARK)
        shown = "".join(
            f'<a href="{number}" style="color: #2f86e0">{html.escape(part)}</a>' if number % 2 else html.escape(part)
            for number, part in enumerate(self._parts)
        ).replace("\n", "<br>")
        super().setText(f"<b>{shown}</b>" if self._bold else shown)


def wrap_labels(widget: QWidget) -> None:
    for label in widget.findChildren(QLabel):
        label.setWordWrap(True)
        label.setMinimumWidth(420)


def ask_save_path(parent: QWidget, title: str, proposed: Path, filters: str) -> str:
    """The path, or "". It gets its type's ending, which `proposed` lacks, before any question about replacing it."""
    dialog = QFileDialog(parent, title, str(proposed.parent), filters)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(re.findall(r"\*\.(\w+)", chosen)[0]))
    dialog.filterSelected.emit(filters)
    dialog.selectFile(proposed.name)
    path = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    return path
