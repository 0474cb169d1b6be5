"""Messages in the dialog's own bar, and progress in its footer."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import Callable, NamedTuple

from qgis.core import Qgis, QgsApplication, QgsMessageLog
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QSizePolicy, QToolButton, QWidget

from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from .guidance import in_dialog_words
from .tasks import Runner
from .text import LinkLabel


class Offer(NamedTuple):
    """A button beside a message."""

    text: str
    accept: Callable[[], None]


class Notices(QgsMessageBar):
    point_chosen = pyqtSignal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.last = ""

    def inform(self, text: str, notes: Iterable[Finding] = (), offer: Offer | None = None) -> None:
        """Warnings among the notes are shown too, each once, and stay. All go to the message log."""
        distinct = list(dict.fromkeys(notes))
        for note in distinct:
            QgsMessageLog.logMessage(html.escape(note.text), "Helmert", Qgis.MessageLevel.Info, False)
        warnings = [note for note in distinct if note.warning]
        text = " ".join([text, *(in_dialog_words(note, links=True) for note in warnings)])
        if any(note.level == "bad" for note in warnings):
            self._push(text, Qgis.MessageLevel.Critical, 0)
        elif warnings:
            self._push(text, Qgis.MessageLevel.Warning, 0)
        else:
            self._push(text, Qgis.MessageLevel.Info, 0 if offer else 5 + len(text) // 20)
        if offer:
            self.button = QPushButton(offer.text, autoDefault=False, clicked=lambda: QTimer.singleShot(0, offer.accept))
            self.currentItem().layout().addWidget(self.button)

    def warn(self, problem: object) -> None:
        self._push(in_dialog_words(problem, links=True), Qgis.MessageLevel.Warning, 0)

    def _push(self, text: str, level: Qgis.MessageLevel, seconds: int) -> None:
        self.clearWidgets()
        label = LinkLabel(text)  # the bar's own text is HTML, and shows one line
        label.point_chosen.connect(self.point_chosen)
        self.last = label.text()
        label.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        label.setFixedHeight(label.heightForWidth(max(self.parentWidget().width() - 140, 200)))
        self.pushWidget(label, level, seconds)


class Activity(QWidget):
    """Progress and a cancel button for the first runner that is busy, once it has taken a moment."""

    def __init__(self, runners: list[Runner], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._runners = runners
        self._label, self.bar = QLabel(), QProgressBar(maximumWidth=150, textVisible=False)
        self.cancel_button = QToolButton(autoRaise=True, toolTip=tr("Cancel"))
        self.cancel_button.setIcon(QgsApplication.getThemeIcon("/mTaskCancel.svg"))
        self.cancel_button.clicked.connect(self._cancel)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self._label, self.bar, self.cancel_button):
            layout.addWidget(widget)
        self._delay = QTimer(self, singleShot=True, interval=200, timeout=self.show)
        for runner in runners:
            runner.busy_changed.connect(self._refresh)
            runner.progressed.connect(self._on_progress)
        self.hide()

    def _busy(self) -> Runner | None:
        return next((runner for runner in self._runners if runner.busy), None)

    def _refresh(self) -> None:
        runner = self._busy()
        if runner is None:
            self._delay.stop()
            self.hide()
            return
        self._label.setText(runner.description)
        self.bar.setValue(0)
        if not self._delay.isActive():
            self._delay.start()

    def _on_progress(self, percent: float) -> None:
        if self.sender() is self._busy():
            self.bar.setValue(round(percent))

    def _cancel(self) -> None:
        if (runner := self._busy()) is not None:
            runner.cancel()
