"""The document inside the QGIS project.

It is a project property, which QGIS carries from file to file even when the plugin is absent.
"""

from __future__ import annotations

import traceback
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.errors import HelmertError
from ...core.messages.finding import list_names
from ...core.messages.translation import tr
from .document import Document
from .options import MATRICES
from .session import Session
from .stored_text import decode, source_values, text_of

SCOPE, KEY = "Helmert", "dialog"


class ProjectState(QObject):
    """Keeps a session and its project in step. State that it cannot read is left exactly as it is."""

    loaded = pyqtSignal()
    store_failed = pyqtSignal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._project = session, session.project
        self.problem = ""  # why nothing is being stored
        self.failure = ""  # what the last attempt could not store
        self._stored: dict[str, Document] = {}  # by source layer, as the project last had them
        self._unsaved = QTimer(self, singleShot=True, interval=1000, timeout=self._store)
        session.edited.connect(self._on_edited)
        self._project.readProject.connect(self.load)
        self._project.cleared.connect(self.load)
        self._project.writeProject.connect(self.flush)

    def load(self) -> None:
        self._unsaved.stop()
        text, _ = self._project.readEntry(SCOPE, KEY)
        try:
            document, self.problem = decode(text, self._project.readPath) if text else Document(), ""
        except HelmertError as error:
            advice = tr("They are left untouched, so work done here is not kept in the project: save it to a file.")
            document, self.problem = Document(), f"{error} {advice}"
        self.failure, self._stored = "", {source.source_layer: source for source in document.sources}
        self._session.reset(document)
        self.loaded.emit()

    def flush(self) -> None:
        # Relative paths change when the project is saved elsewhere.
        sources = self._session.document.sources
        has_paths = any(each.source_file or getattr(each.options, name) for each in sources for name in MATRICES)
        if self._unsaved.isActive() or has_paths or self.failure:
            self._store()

    def _on_edited(self) -> None:
        if not self.problem:
            self._project.setDirty(True)
            self._unsaved.start()

    def _store(self) -> None:
        """Each source on its own: one that fails stays as it was last stored, and costs the others nothing."""
        self._unsaved.stop()
        if self.problem:
            return
        values: list[dict[str, Any]] = []
        failed = []
        for source in self._session.document.sources:
            try:
                values.append(source_values(source, self._project.writePath))
                self._stored[source.source_layer] = source
            except Exception:  # whatever the cause, the others must still be stored
                QgsMessageLog.logMessage(traceback.format_exc(), "Helmert", Qgis.MessageLevel.Critical)
                last = self._stored.get(source.source_layer, Document(source_layer=source.source_layer))
                values.append(source_values(last, self._project.writePath))
                failed.append(source)
        if not self._project.writeEntry(SCOPE, KEY, text_of(values)):
            failed = list(self._session.document.sources)
        self.failure = self._failure_of(failed) if failed else ""
        if self.failure:
            self.store_failed.emit(self.failure)

    def _failure_of(self, sources: list[Document]) -> str:
        layers = (self._project.mapLayer(source.source_layer) for source in sources)
        names = list_names(tr("a source with no layer") if layer is None else layer.name() for layer in layers)
        return tr(
            "The last changes to the points of {0} could not be stored in the project. "
            "Undo them, or save the points to a file. The message log has the cause."
        ).format(names)
