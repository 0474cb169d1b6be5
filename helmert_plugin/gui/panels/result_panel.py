"""The verdict and the parameters, or why there are none."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Callable

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ..common.guidance import MODELS, dialog_voice, in_dialog_words
from ..common.rasters import is_scan
from ..common.text import LinkLabel, hint_label, plain_label
from ..state.document import SIDES, SOURCE, Document
from ..state.fitter import Fit, Fitter
from ..state.session import Session
from ..state.standing import AMBER, BLUE, GREEN, RED
from .figures import figures_of
from .remedies import remedies

_LOOKS = {"good": (GREEN, "\N{CHECK MARK}"), "caution": (AMBER, "?"), "bad": (RED, "!"), "waiting": (BLUE, "i")}
_PATIENCE = 200  # ms for which the last result stands as it is, so that quick fits do not flicker


class ResultPanel(QWidget):
    def __init__(self, session: Session, fitter: Fitter, doubt: Callable[[], str]) -> None:
        super().__init__()
        self._doubt = doubt
        self._session, self._fitter = session, fitter
        self.level = ""
        self._in_pixels = False
        self._card, self._badge = QFrame(objectName="verdict"), plain_label(bold=True)
        self._badge.setFixedSize(18, 18)
        self._badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.headline, self.details, self.notes = LinkLabel(bold=True), LinkLabel(), hint_label()
        self.remedy_buttons = [QPushButton(autoDefault=False, visible=False) for _ in range(2)]
        self._remedies: dict[str, Document] = {}
        buttons = QHBoxLayout()
        for button in self.remedy_buttons:
            button.clicked.connect(partial(self._take_remedy, button))
            buttons.addWidget(button)
        buttons.addStretch()
        self.figures = QLabel(textFormat=Qt.TextFormat.RichText)
        for label in (self.headline, self.details, self.figures, self.notes):
            label.setTextInteractionFlags(label.textInteractionFlags() | Qt.TextInteractionFlag.TextSelectableByMouse)
            label.setMinimumWidth(1)
        card = QGridLayout(self._card)
        card.setContentsMargins(9, 6, 6, 6)
        card.setVerticalSpacing(3)
        card.addWidget(self._badge, 0, 0, Qt.AlignmentFlag.AlignTop)
        card.addWidget(self.headline, 0, 1)
        card.addWidget(self.details, 1, 0, 1, 2)
        card.addLayout(buttons, 2, 0, 1, 2)
        card.setColumnStretch(1, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self._card, self.figures, self.notes):
            layout.addWidget(widget)
        layout.addStretch()
        self._slow = QTimer(self, singleShot=True, interval=_PATIENCE, timeout=self._show_fitting)
        fitter.changed.connect(self._refresh)
        fitter.worth_painting.connect(self._fade_if_stale)
        session.layers_changed.connect(self._on_layers)

    def _refresh(self) -> None:
        fitter = self._fitter
        if fitter.runner.busy:
            if not self._slow.isActive():
                self._slow.start()
            return
        self._slow.stop()
        if fitter.shown is not None:
            self._show_fit(fitter.shown)
        elif fitter.error is not None:
            self._show("bad", tr("These points cannot be fitted."), [in_dialog_words(fitter.error, links=True)])
            self._offer([fitter.error.finding] if fitter.error.finding else [])
        elif fitter.was_cancelled:
            self._show("waiting", tr("The fit was cancelled."), [tr("Change anything, or press F5, to fit again.")])
        else:
            self._show_waiting()

    def _show(self, level: str, headline: str, details: list[str], figures: str = "", notes: str = "") -> None:
        if level != self.level:
            self.level = level
            colour, sign = _LOOKS[level]
            tint = f"rgba({colour.red()}, {colour.green()}, {colour.blue()}, 26)"
            self._card.setStyleSheet(f"#verdict {{ background: {tint}; border-left: 3px solid {colour.name()}; }}")
            self._badge.setStyleSheet(
                f"background: {colour.name()}; color: white; border-radius: 9px; font-size: 12px;"
            )
            self._badge.setText(sign)
        texts = (headline, "\n".join(details), figures, notes)
        for label, text in zip((self.headline, self.details, self.figures, self.notes), texts):
            label.setText(text)
            label.setVisible(bool(text))
        self._offer([])

    def _offer(self, findings: Iterable[Finding]) -> None:
        self._remedies = remedies(findings, self._session.document)
        for button, text in zip(self.remedy_buttons, [*self._remedies, "", ""]):
            button.setText(text)
            button.setVisible(bool(text))

    def _take_remedy(self, button: QPushButton) -> None:
        if not self._fitter.runner.busy:  # otherwise it is for the points as they were
            self._session.edit(button.text(), self._remedies[button.text()])

    def _show_fitting(self) -> None:
        self._show("waiting", tr("Fitting…"), [], self.figures.text())
        self._fade_if_stale()

    def _fade_if_stale(self) -> None:
        stale = self._fitter.is_stale
        self._card.setEnabled(not stale or self.level == "waiting")
        for label in (self.figures, self.notes):
            label.setEnabled(not stale)

    def _show_waiting(self) -> None:
        missing, model = self._fitter.missing, MODELS[self._session.document.options.model][0]
        steps = tr("Click a point in the source, then its partner in the target. Scroll to zoom and drag to pan.")
        if self._session.document.points:
            headline = (
                tr("One more point is needed.") if missing == 1 else tr("{0} more points are needed.").format(missing)
            )
            self._show(
                "waiting",
                headline,
                [
                    tr(
                        "{0} cannot be fitted with fewer. Add a few more than that, so that they check each other."
                    ).format(model)
                ],
            )
        elif any(self._session.layer(side) is None for side in SIDES):
            self._show("waiting", tr("Choose the two layers."), [steps])
        else:
            self._show("waiting", tr("Pick the first pair."), [steps])

    def _show_fit(self, fit: Fit) -> None:
        adjustment, level = fit.adjustment, fit.verdict.level
        headline, *details = fit.verdict.lines(dialog_voice(links=True))
        for doubt in filter(None, (self._half_filled(), self._doubt())):
            details.insert(0, headline)
            level, headline = "caution" if level == "good" else level, doubt
        notes = [in_dialog_words(note) for note in adjustment.notes if not note.warning]  # the verdict has the others
        figures = figures_of(fit, self._fitter.shows_left_out, self._in_pixels)
        self._show(level, headline, details, figures, "\n".join(notes))
        self._offer(fit.verdict.findings)

    def _half_filled(self) -> str:
        typed, points = self._session.typed, self._session.document.points
        ids = [p.id for p in points if p.enabled and not p.is_pair and (p.is_half_filled or p.id in typed)]
        return in_dialog_words(Finding("half_filled", ids), links=True) if ids else ""

    def _on_layers(self) -> None:
        self._in_pixels = is_scan(self._session.layer(SOURCE))
        self._refresh()
