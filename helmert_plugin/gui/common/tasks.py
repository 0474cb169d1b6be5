"""Work in the background, of which only the newest counts."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import Cancelled, HelmertError
from ...core.messages.translation import tr
from ...core.progress import Progress
from ...layers.large_stack import on_large_stack

Work = Callable[[Progress], Any]


class _Task(QgsTask):
    def __init__(self, description: str, work: Work, on_finished: Callable[[_Task], None]) -> None:
        flags = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
        if hasattr(QgsTask.Flag, "Silent"):  # from 3.26: no system notification
            flags |= QgsTask.Flag.Silent
        super().__init__(description, flags)
        self._work, self._on_finished = work, on_finished
        self.result: Any = None
        self.error: HelmertError | None = None
        self.succeeded = False

    def run(self) -> bool:
        try:
            self._report(0.0)
            self.result = on_large_stack(lambda: self._work(self._report))
            self.succeeded = True
        except Cancelled:
            return False
        except HelmertError as error:
            self.error = error
        except Exception as error:  # nothing else would ever hear of it on this thread
            QgsMessageLog.logMessage(traceback.format_exc(), "Helmert", Qgis.MessageLevel.Critical)
            self.error = HelmertError(tr("Something unexpected went wrong ({0}). See the message log.").format(error))
        return True

    def finished(self, _result: bool) -> None:
        self._on_finished(self)

    def _report(self, fraction: float) -> None:
        if self.isCanceled():
            raise Cancelled
        if 100 * fraction - self.progress() >= 1:
            self.setProgress(100 * fraction)


class Runner(QObject):
    """Runs one piece of work at a time. Starting another abandons the last, whose result is then never delivered."""

    busy_changed = pyqtSignal()
    progressed = pyqtSignal(float)  # per cent
    failed = pyqtSignal(object)  # a HelmertError
    cancelled = pyqtSignal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.description = ""
        self._current: tuple[_Task, Callable[[Any], None]] | None = None
        self._unfinished: set[_Task] = set()
        self._closed = False

    @property
    def busy(self) -> bool:
        return self._current is not None

    def start(self, description: str, work: Work, deliver: Callable[[Any], None]) -> None:
        if self._closed:
            return
        self._drop()
        task = _Task(description, work, self._on_finished)
        task.progressChanged.connect(self.progressed)
        self.description, self._current = description, (task, deliver)
        self._unfinished.add(task)
        QgsApplication.taskManager().addTask(task)
        self.busy_changed.emit()

    def cancel(self) -> None:
        """Ask the work to stop. If it completes first, its result still arrives."""
        if self._current is not None:
            self._current[0].cancel()

    def abandon(self) -> None:
        if self._drop():
            self.busy_changed.emit()

    def shut_down(self) -> None:
        self._closed = True
        self._drop()
        for task in list(self._unfinished):
            if task.status() == QgsTask.TaskStatus.Running:
                task.waitForFinished()

    def _drop(self) -> bool:
        if self._current is None:
            return False
        (task, _), self._current = self._current, None
        task.progressChanged.disconnect(self.progressed)
        task.cancel()
        return True

    def _on_finished(self, task: _Task) -> None:
        self._unfinished.discard(task)
        if self._current is None or self._current[0] is not task:
            return
        (_, deliver), self._current = self._current, None
        self.busy_changed.emit()
        try:
            if task.error is not None:
                self.failed.emit(task.error)
            elif task.succeeded:
                deliver(task.result)
            else:
                self.cancelled.emit()
        except HelmertError as error:
            self.failed.emit(error)
