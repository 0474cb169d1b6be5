"""Getting control points in and out in bulk: files, pasted tables, point layers and the sample."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QInputDialog, QWidget

from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints
from ...core.progress import Progress
from ...formats.control.files import parse_control_points, read_control_points, write_control_points
from ...formats.control.filters import read_filter, write_filter
from ...formats.tables.cells import AmbiguousFile
from ..common.guidance import in_dialog_words
from ..common.notices import Notices
from ..common.tasks import Runner
from ..common.text import ask_save_path, tooltip, wrap_labels
from ..state.conversion import all_columns, with_control_points
from ..state.document import SIDES, Document
from ..state.fitter import Fitter, Request
from ..state.session import Session
from ..table.columns import appended
from .pairing_dialog import Pairer, PairingDialog
from .sample import open_sample

Reader = Callable[..., ControlPoints]


class PointExchange(QObject):
    arrived = pyqtSignal()  # many points at once, which may lie outside the views

    def __init__(self, session: Session, fitter: Fitter, notices: Notices, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._fitter, self._notices, self._window = session, fitter, notices, window
        self._retry: Callable[[dict[str, str]], None] | None = None
        self.runner = Runner(self)
        self.runner.failed.connect(self._on_failed)
        session.was_reset.connect(self.runner.abandon)

    def ask_to_load(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self._window, tr("Load Control Points"), self._session.project.homePath(), read_filter()
        )
        if path:
            self.load(path)

    def load(self, path: str) -> None:
        self._read(partial(read_control_points, path), self._replace, {})

    def paste(self, text: str) -> None:
        self._read(partial(parse_control_points, text), self._append, {})

    def ask_to_save(self) -> None:
        path = ask_save_path(self._window, tr("Save Control Points"), self._session.project.homePath(), write_filter())
        if path:
            self.save(path)

    def save(self, path: str) -> None:
        document = self._session.document
        points = all_columns(document, *Request.of(self._session).names)
        lost: list[Finding] = []
        try:
            write_control_points(points, path, log=lost.append)
        except HelmertError as error:
            self._notices.warn(error)
            return
        left_out = len(document.points) - len(points) - (len(points.new.ids) if points.new else 0)
        lost += [Finding("warning", text=tr("Incomplete rows left out: {0}.").format(left_out))] * bool(left_out)
        self._notices.inform(tr("Saved to {0}.").format(Path(path).name), lost)

    def ask_to_pair(self) -> None:
        fit = self._fitter.current()
        dialog = PairingDialog(self._session, None if fit is None else fit.adjustment.transformation, self._window)
        dialog.accepted.connect(lambda: self._pair(dialog.pairer()))
        dialog.open()

    def load_sample(self) -> None:
        try:
            self._pair(open_sample(self._session))
        except HelmertError as error:
            self._notices.warn(error)

    def _pair(self, pairer: Pairer) -> None:
        def work(progress: Progress) -> tuple[ControlPoints, list[Finding]]:
            notes: list[Finding] = []
            points = pairer(notes.append, progress)
            return replace(points, new=None), notes

        def deliver(result: tuple[ControlPoints, list[Finding]]) -> None:
            points, notes = result
            self._take(tr("pair layers"), self._with(points))
            self._notices.inform(tr("Paired {0} points.").format(len(points)), notes)

        self.runner.start(tr("Pairing points"), work, deliver)

    def _read(self, reader: Reader, deliver: Callable[[ControlPoints], str], answers: dict[str, str]) -> None:
        told: list[Finding] = []

        def take(points: ControlPoints) -> None:
            self._notices.inform(" ".join([deliver(points), *(in_dialog_words(note) for note in told)]))

        self._retry = lambda more: self._read(reader, deliver, {**answers, **more})
        self.runner.start(tr("Reading points"), lambda _: reader(log=told.append, **answers), take)

    def _replace(self, points: ControlPoints) -> str:
        self._take(tr("load points"), self._with(points))
        return tr("Loaded {0} points.").format(len(points))

    def _append(self, points: ControlPoints) -> str:
        document = self._session.document
        self._take(
            tr("paste"),
            appended(document, with_control_points(document, points)) if document.points else self._with(points),
        )
        return tr("Pasted {0} points.").format(len(points))

    def _with(self, points: ControlPoints) -> Document:
        """The CRS that the points bring, or else their layer's."""
        brought: dict[str, Any] = {f"{side}_crs": wkt for side in SIDES if (wkt := getattr(points, f"{side}_crs"))}
        crs = {"source_crs": "", "target_crs": "", **self._session.layers_crs(), **brought}
        return with_control_points(self._session.document, points).having(**crs)

    def _take(self, name: str, document: Document) -> None:
        self._session.edit(name, document)
        self.arrived.emit()

    def _on_failed(self, error: HelmertError) -> None:
        if not isinstance(error, AmbiguousFile) or self._retry is None:
            self._notices.warn(error)
            return
        retry, question = self._retry, QInputDialog(self._window)
        question.setWindowTitle(tr("How Should This Be Read?"))
        question.setLabelText(f"{tooltip(in_dialog_words(error))}<p>{error.option.upper()}:")
        question.setComboBoxItems(error.choices)
        question.setComboBoxEditable(True)
        question.textValueSelected.connect(lambda answer: retry({error.option: answer}))
        question.finished.connect(question.deleteLater)
        wrap_labels(question)
        question.open()
