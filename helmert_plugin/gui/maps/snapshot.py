"""Layers rendered beside a canvas, for the magnifier and the swipe."""

from __future__ import annotations

from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QImage


class Snapshot(QObject):
    """Renders one view at a time. Of those asked for meanwhile, only the last follows."""

    ready = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.image: QImage | None = None
        self.settings: QgsMapSettings | None = None  # of the image
        self._wanted: QgsMapSettings | None = None
        self._job: QgsMapRendererSequentialJob | None = None

    def request(self, settings: QgsMapSettings) -> None:
        self._wanted = settings
        if self._job is None:
            self._start()

    def clear(self) -> None:
        """Waits for the rendering to stop, so that its layers may go."""
        job, self._job, self._wanted, self.image = self._job, None, None, None
        if job is not None:
            job.finished.disconnect(self._on_finished)
            job.cancel()

    def _start(self) -> None:
        self._job, self._wanted = QgsMapRendererSequentialJob(self._wanted), None
        self._job.finished.connect(self._on_finished)
        self._job.start()

    def _on_finished(self) -> None:
        if self._job is not None:
            self.image, self.settings = self._job.renderedImage(), QgsMapSettings(self._job.mapSettings())
            self._last, self._job = self._job, None  # which must outlive its own signal
            self.ready.emit()
        if self._wanted is not None:
            QTimer.singleShot(0, self._follow)

    def _follow(self) -> None:
        if self._wanted is not None and self._job is None:
            self._start()
