"""What leaves the dialog: layers, the report, the saved transformation and the command. Only ever of a current fit."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsProcessingUtils
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QWidget

from ...core.adjustment import Adjustment
from ...core.errors import HelmertError
from ...core.messages.finding import Finding, list_names
from ...core.messages.translation import tr
from ...core.progress import Progress
from ...core.sheets.verdict import Block
from ...formats.atomic import write_text
from ...formats.endings import check_ending
from ...formats.saved import other_transformations, save_transformation
from ...layers.results.block import block_residuals
from ...report import render_report
from ...report.pdf import save_report_pdf
from ..common.map_layers import file_of, note_verdict, proposed_path
from ..common.notices import Notices
from ..common.rasters import is_raster_file
from ..common.tasks import Runner
from ..common.text import ask_save_path
from ..state.document import SOURCE, TARGET
from ..state.fitter import Fit, Fitter, Request
from ..state.session import Session
from . import command
from .apply_dialog import ApplyDialog
from .block import doubts_alone, save_block, sheets_of
from .export_options import ask_for_options
from .exports import EXPORTS, export
from .in_place import InPlace, UndoWatch
from .new_layers import NewLayers, ShownArrows


class Delivery(QObject):
    layers_added = pyqtSignal(object)  # the list of them
    layer_edited = pyqtSignal(object)

    def __init__(
        self, session: Session, fitter: Fitter, notices: Notices, exaggeration: Callable[[], float], window: QWidget
    ) -> None:
        super().__init__(window)
        self._session, self._fitter, self._notices, self._window = session, fitter, notices, window
        self._exaggeration = exaggeration
        self.runner = Runner(self)
        self.runner.failed.connect(notices.warn)
        self.runner.cancelled.connect(lambda: notices.inform(tr("Cancelled. Nothing was changed.")))
        session.was_reset.connect(self.runner.abandon)

    def ask_to_apply(self) -> None:
        if (fit := self._current()) is not None:
            dialog = ApplyDialog(self._session.project, self._session.layer(SOURCE), fit, self._window)
            dialog.accepted.connect(lambda: self._apply(fit, dialog))
            dialog.open()

    def open_report(self) -> None:
        path = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())) / "report.html"

        def show(_: None) -> None:
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
                self._notices.warn(tr("No browser opened. The report is at {0}.").format(path))

        self._write(_save_html, str(path), show)

    def ask_to_save_report(self) -> None:
        self._ask_to_save(tr("Save Report"), "report", tr("PDF (*.pdf);;Web page (*.html)"), self.save_report)

    def save_report(self, path: str) -> None:
        self._write(_save_html if path.lower().endswith((".html", ".htm")) else _save_pdf, path)

    def ask_to_save_transformation(self) -> None:
        self._ask_to_save(
            tr("Save Transformation"), "transformation", tr("Saved transformation (*.json)"), self.save_transformation
        )

    def save_transformation(self, path: str) -> None:
        self._write(_save_json, path)

    def ask_to_export(self, kind: str) -> None:
        fit, source = self._current(), self._session.layer(SOURCE)
        try:
            parameters = None if fit is None else ask_for_options(kind, fit.adjustment, self._window)
        except HelmertError as error:
            self._notices.warn(error)
            return
        if parameters is None:
            return
        proposed, file = proposed_path(self._session.project, source, kind), file_of(source)
        if kind == "worldfile" and file is not None and is_raster_file(source):
            proposed, parameters["RASTER"] = file.with_suffix(""), str(file)
        if path := ask_save_path(self._window, EXPORTS[kind].title, proposed, EXPORTS[kind].filters):
            self._write(partial(export, parameters), path)

    def ask_to_adjust_block(self) -> None:
        self._ask_to_save(
            tr("Save the Block"), "block", tr("Report, beside a folder of transformations (*.html)"), self.adjust_block
        )

    def adjust_block(self, report: str) -> None:
        alone = self._fitter.current()

        def show(block: Block) -> None:
            arrows = self._session.project.addMapLayer(block_residuals(block).in_memory(tr("Arrows of the block")))
            note_verdict(arrows, block.verdict)
            self.layers_added.emit([arrows])
            text = tr("Saved {0} transformations in {1}, and the report beside it.")
            notes = [*block.verdict.findings, *block.verdict.figures, *doubts_alone(alone, block)]
            notes += other_transformations(Path(report).with_suffix(""), block.verdicts)
            self._notices.inform(text.format(len(block.verdicts), Path(report).stem), notes)

        try:
            work = partial(save_block, sheets_of(self._session), Request.of(self._session).settings(), report)
        except HelmertError as error:
            self._notices.warn(error)
        else:
            self.runner.start(tr("Adjusting the block"), work, show)

    def copy_command(self) -> None:
        if (fit := self._current()) is None:
            return
        layer = self._session.layer(SOURCE)
        try:
            points = command.store_points(fit.adjustment)
            QApplication.clipboard().setText(command.command_line(command.commands(fit, points, layer)))
        except HelmertError as error:
            self._notices.warn(error)
            return
        text = tr(
            "Copied. The command reads the points from {0}, and writes to the folder in which you run it."
        ).format(points)
        notes = list(fit.doubts)
        if layer is not None and not command.address_of(layer):
            left_out = tr("{0} is left out: it is temporary, has unsaved edits or needs a password.")
            notes.append(Finding("warning", text=left_out.format(layer.name())))
        self._notices.inform(text, notes)

    def _current(self) -> Fit | None:
        fit = self._fitter.current()
        if fit is None:
            self._notices.warn(tr("The points or settings have changed. Try again once the new fit is shown."))
        return fit

    def _ask_to_save(self, title: str, purpose: str, filters: str, save: Callable[[str], None]) -> None:
        proposed = proposed_path(self._session.project, self._session.layer(SOURCE), purpose)
        if path := ask_save_path(self._window, title, proposed, filters):
            save(path)

    def _write(
        self, save: Callable[[Adjustment, str, Progress], Any], path: str, then: Callable[[None], None] | None = None
    ) -> None:
        if (fit := self._current()) is None:
            return
        doubts = fit.doubts

        def confirm(notes: list[Finding] | None) -> None:
            self._notices.inform(tr("Saved to {0}.").format(Path(path).name), [*doubts, *(notes or ())])

        self.runner.start(tr("Writing"), partial(save, fit.adjustment, path), then or confirm)

    def _require(self, fit: Fit) -> None:
        if self._fitter.current() is not fit:
            raise HelmertError(
                tr("The fit has changed meanwhile, so nothing was applied. Look at it, and apply again.")
            )

    def _apply(self, fit: Fit, dialog: ApplyDialog) -> None:
        layers, in_place = dialog.layers(), dialog.in_place.isChecked()
        try:
            self._require(fit)
            new = NewLayers(
                fit.adjustment,
                [] if in_place else layers,
                dialog.chosen_folder(),
                dialog.raster_options(),
                dialog.keeps_shapes() and not in_place,
                ShownArrows(self._fitter.shows_left_out, self._exaggeration()),
            )
            edit = InPlace(fit.adjustment, layers if in_place else [], dialog.keeps_shapes())
        except HelmertError as error:
            self._notices.warn(error)
            return
        assigns_crs = dialog.assigns_crs

        def finish(_: object) -> None:
            if in_place:
                self._require(fit)
            edit.commit()
            group = new.add_to(self._session.project, self._session.layer(TARGET))
            text = (
                self._after_edit(layers)
                if in_place
                else tr("Added the group “{0}” to the project.").format(group.name())
            )
            if assigns_crs:
                edit.assign_crs(self)
            for layer in layers if in_place else ():  # after the CRS's own watch, so that Undo restores that first
                UndoWatch(layer, self).moved.connect(partial(self._on_moved, layer.id()))
            self._notices.inform(text, [*fit.doubts, *new.notes, *edit.notes])
            self.layers_added.emit([node.layer() for node in group.findLayers()])
            if in_place:
                self.layer_edited.emit(layers[0])

        self.runner.start(tr("Transforming"), lambda progress: (edit.run(progress), new.run(progress)), finish)

    def _after_edit(self, layers: list[QgsMapLayer]) -> str:
        text = tr("Moved {0}. Save the layer's edits to keep that, or undo it in QGIS.").format(
            list_names(layer.name() for layer in layers)
        )
        for layer in layers:
            self._on_moved(layer.id(), True)
        return text

    def _on_moved(self, layer: str, moved: bool) -> None:
        """A layer that has left the source's coordinates is no source: a second Apply must not move it again."""
        document, names = self._session.document, (layer, f"{layer} (moved)")
        if document.source_layer == names[not moved]:
            self._session.edit(tr("choose layer"), document.having(source_layer=names[moved]))


def _save_html(adjustment: Adjustment, path: str, _: Progress) -> None:
    write_text(path, render_report(adjustment))


def _save_pdf(adjustment: Adjustment, path: str, progress: Progress) -> None:
    check_ending(path, "pdf")
    save_report_pdf(adjustment, path, progress)


def _save_json(adjustment: Adjustment, path: str, _: Progress) -> None:
    check_ending(path, "json")
    save_transformation(adjustment, path)
