"""Getting control points in and out in bulk: files, pasted tables, point layers and the sample."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Callable, NamedTuple

from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QInputDialog, QWidget

from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints
from ...core.progress import Progress
from ...formats.control.axis_doubts import axis_doubts
from ...formats.control.files import parse_control_points, read_control_points, table_rows, write_control_points
from ...formats.control.filters import write_filter
from ...formats.tables.cells import AmbiguousFile, Row
from ...formats.tables.text import split_rows
from ..common.guidance import dialog_voice, in_dialog_words
from ..common.map_layers import file_of, holds_points, open_vector_layer, proposed_path
from ..common.notices import Notices, Offer
from ..common.tasks import Runner
from ..common.text import ask_save_path, tooltip, wrap_labels
from ..state.conversion import all_columns, with_control_points
from ..state.document import SIDES, SOURCE, TARGET, Document
from ..state.fitter import Fitter, Request
from ..state.session import Session
from ..table.columns import appended
from .column_picker import ColumnsDialog
from .conversion_dialog import ConversionDialog
from .list_layer import ListLayerDialog, ListToOpen
from .lists_dialog import ListsDialog, TwoLists
from .pairing_dialog import Pairer, PairingDialog
from .sample import open_sample

Reader = Callable[..., Any]
_OF_COLUMNS = ("roles_missing", "role_twice")
_SHOWN = ("list_read", "x_as_east")  # the user has just confirmed the columns, or another note names them


class _Done(NamedTuple):
    text: str
    offer: Offer | None = None
    warnings: Sequence[Finding] = ()


class PointExchange(QObject):
    arrived = pyqtSignal()  # many points at once, which may lie outside the views

    def __init__(self, session: Session, fitter: Fitter, notices: Notices, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._fitter, self._notices, self._window = session, fitter, notices, window
        self._retry: Callable[[dict[str, str]], None] | None = None
        self._rows: Callable[[dict[str, str]], list[Row]] | None = None  # of what is being read, given the answers
        self._path = ""  # of the file that those rows are from
        self._answers: dict[str, str] = {}
        self._told: list[Finding] = []  # by the reader, as it works
        self.runner = Runner(self)
        self.runner.failed.connect(self._on_failed)
        session.was_reset.connect(self.runner.abandon)
        session.layers_changed.connect(self._on_layers)
        self._source = ""

    def load(self, path: str) -> None:
        self._path = path
        self._rows = lambda answers: table_rows(Path(path), answers.get("encoding", ""), answers.get("sheet", ""))[1]
        self._read(partial(read_control_points, path), self._replace, {})

    def paste(self, text: str) -> None:
        self._path = ""
        self._rows = lambda _: list(islice(split_rows(io.StringIO(text, newline=""), "")[1], 600))
        self._read(partial(parse_control_points, text), self._append, {})

    def ask_for_lists(self, paths: Sequence[str] = ()) -> None:
        dialog = ListsDialog(self._session.project, paths, len(self._session.document.points), self._window)
        dialog.accepted.connect(lambda: self._pair_lists(dialog.lists()))
        dialog.open()

    def ask_for_list(self, side: str, path: str = "") -> None:
        """To be that side's layer."""
        dialog = ListLayerDialog(self._session.project, path, side, self._session.crs(side), self._window)
        dialog.accepted.connect(lambda: self._open_list(dialog.chosen()))
        dialog.open()

    def ask_to_convert(self) -> None:
        dialog = ConversionDialog(self._session, self._window)
        dialog.accepted.connect(lambda: self._notices.inform(tr("The coordinates are converted."), dialog.notes))
        dialog.accepted.connect(self.arrived)
        dialog.open()

    def ask_to_save(self) -> None:
        proposed = proposed_path(self._session.project, self._session.layer(SOURCE), "points")
        if path := ask_save_path(self._window, tr("Save Control Points"), proposed, write_filter()):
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

    def _on_layers(self) -> None:
        """Points that are still being read are for the source that was."""
        if self._source and self._source != self._session.document.source_layer:
            self.runner.abandon()
        self._source = self._session.document.source_layer

    def _pair(self, pairer: Pairer) -> None:
        def work(progress: Progress) -> tuple[ControlPoints, list[Finding]]:
            notes: list[Finding] = []
            points = pairer(notes.append, progress)
            return replace(points, new=None), notes

        def deliver(result: tuple[ControlPoints, list[Finding]]) -> None:
            points, notes = result
            replaced = self._take_instead(tr("pair layers"), self._with(points))
            self._notices.inform(tr("Paired {0} points.").format(len(points)), [*replaced, *notes])

        self.runner.start(tr("Pairing points"), work, deliver)

    def _read(self, reader: Reader, deliver: Callable[[Any], _Done], answers: dict[str, str]) -> None:
        told: list[Finding] = []

        def take(result: Any) -> None:
            done = deliver(result)
            told.extend(result.notes if isinstance(result, ControlPoints) else ())
            # The remedies name Processing's ways to read a file otherwise.
            said = [note.sentences(dialog_voice())[0] for note in told if not note.warning and note.kind not in _SHOWN]
            warnings = [*done.warnings, *(note for note in told if note.warning)]
            self._notices.inform(" ".join([done.text, *said]), warnings, done.offer)

        self._answers, self._told = answers, told
        self._retry = lambda more: self._read(reader, deliver, {**answers, **more})
        self.runner.start(tr("Reading points"), lambda _: reader(log=told.append, **answers), take)

    def _replace(self, points: ControlPoints) -> _Done:
        document = self._with(points)
        doubts = axis_doubts(all_columns(document), self._told)
        self._told += doubts
        replaced = self._take_instead(tr("load points"), document.having(notes=(*document.notes, *doubts)))
        offers = (Offer(tr("Columns…"), self._columns_question(each.figures["as_read"])) for each in doubts)
        return _Done(tr("Loaded {0} points.").format(len(points)), next(offers, None), replaced)

    def _columns_question(self, likely: str, problem: str = "") -> Callable[[], None]:
        """About what is being read now, whenever it is asked."""
        retry, rows, answers, path = self._retry, self._rows, self._answers, self._path

        def ask() -> None:
            if retry is None or rows is None:
                return
            try:
                dialog = ColumnsDialog(rows(answers), likely, problem, self._window)
            except HelmertError as error:  # the file has gone since
                self._notices.warn(error)
                return
            dialog.accepted.connect(lambda: retry({"columns": dialog.picker.columns()}))
            dialog.list_button.setVisible(bool(path))
            dialog.list_button.clicked.connect(lambda: self.ask_for_list(TARGET, path))
            dialog.open()

        return ask

    def _append(self, points: ControlPoints) -> _Done:
        document = self._session.document
        self._take(
            tr("paste"),
            appended(document, with_control_points(document, points)) if document.points else self._with(points),
        )
        return _Done(tr("Pasted {0} points.").format(len(points)))

    def _pair_lists(self, lists: TwoLists, again: bool = False) -> None:
        def deliver(points: ControlPoints) -> _Done:
            names = lists.source.name, lists.target.name
            replaced = self._take_instead(tr("load points"), self._with(points).having(lists=names))
            swap = Offer(tr("Swap Source and Target"), partial(self._pair_lists, lists.swapped(), again=True))
            text = tr("The transformation goes from {0} to {1}.").format(*names)
            return _Done(text, swap, () if again else replaced)

        self._rows = None
        self._read(lists.read, deliver, {})

    def _open_list(self, chosen: ListToOpen) -> None:
        def deliver(copy: Path) -> _Done:
            project = self._session.project
            known = (layer for layer in project.mapLayers().values() if file_of(layer) == copy)
            layer = next(known, None) or project.addMapLayer(open_vector_layer(str(copy), chosen.path.stem))
            self._session.choose_layer(chosen.side, layer)
            text = tr("Opened {0} points. The layer is kept in {1}.").format(layer.featureCount(), copy)
            return _Done(text, self._offer_to_pair())

        self._rows = None
        self._read(chosen.copy, deliver, {})

    def _offer_to_pair(self) -> Offer | None:
        can_pair = all(holds_points(self._session.layer(side)) for side in SIDES) and not self._session.document.points
        return Offer(tr("Pair the Two Layers…"), self.ask_to_pair) if can_pair else None

    def _with(self, points: ControlPoints) -> Document:
        """The CRS that the points bring, or else their layer's."""
        brought: dict[str, Any] = {f"{side}_crs": wkt for side in SIDES if (wkt := getattr(points, f"{side}_crs"))}
        crs = {"source_crs": "", "target_crs": "", **self._session.layers_crs(), **brought}
        document = with_control_points(self._session.document, points)
        return document.having(lists=(), notes=points.notes, image=points.image, **crs)

    def _take(self, name: str, document: Document) -> None:
        self._session.edit(name, document)
        self.arrived.emit()

    def _take_instead(self, name: str, document: Document) -> list[Finding]:
        """Gives the warning, if any point is lost by it."""
        before = self._session.document.points
        self._take(name, document)
        return [] if set(before) <= set(document.points) else [Finding("points_replaced", count=len(before))]

    def _on_failed(self, error: HelmertError) -> None:
        retry, option = self._retry, error.option if isinstance(error, AmbiguousFile) else ""
        wrong_choice = "columns" in self._answers and error.finding is not None and error.finding.kind in _OF_COLUMNS
        if retry is not None and self._rows is not None and (option == "columns" or wrong_choice):
            likely = self._answers.get("columns") or next(iter(getattr(error, "choices", ())), "")
            problem = tr("Choose X and Y of the source and of the target, each once.") if wrong_choice else ""
            self._columns_question(likely, problem)()
            return
        if not isinstance(error, AmbiguousFile) or retry is None or option == "columns":
            self._notices.warn(error)
            return
        question = QInputDialog(self._window)
        question.setWindowTitle(tr("How Should This Be Read?"))
        question.setLabelText(tooltip(in_dialog_words(error)))
        question.setComboBoxItems(error.choices)
        question.setComboBoxEditable(True)
        question.textValueSelected.connect(lambda answer: retry({error.option: answer}))
        question.finished.connect(question.deleteLater)
        wrap_labels(question)
        question.open()
