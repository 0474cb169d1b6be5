"""The verdict and the parameters, or why there are none."""

from __future__ import annotations

import html
import math
from typing import Callable

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFrame, QGridLayout, QLabel, QVBoxLayout, QWidget

from ...core.adjustment import Adjustment
from ...core.messages.translation import tr
from ..common import numbers
from ..common.guidance import MODELS, dialog_voice, in_dialog_words
from ..common.text import hint_label, plain_label
from ..state.document import SIDES
from ..state.fitter import Fit, Fitter
from ..state.session import Session
from ..state.standing import AMBER, BLUE, GREEN, RED

_LOOKS = {"good": (GREEN, "\N{CHECK MARK}"), "caution": (AMBER, "?"), "bad": (RED, "!"), "waiting": (BLUE, "i")}
_PATIENCE = 200  # ms for which the last result stands as it is, so that quick fits do not flicker


class ResultPanel(QWidget):
    def __init__(self, session: Session, fitter: Fitter, doubt: Callable[[], str]) -> None:
        super().__init__()
        self._doubt = doubt
        self._session, self._fitter = session, fitter
        self.level = ""
        self._card, self._badge = QFrame(objectName="verdict"), plain_label(bold=True)
        self._badge.setFixedSize(18, 18)
        self._badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.headline, self.details, self.notes = plain_label(bold=True), plain_label(), hint_label()
        self.headline.setWordWrap(True)
        self.figures = QLabel(textFormat=Qt.TextFormat.RichText)
        for label in (self.headline, self.details, self.figures, self.notes):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            label.setMinimumWidth(1)
        card = QGridLayout(self._card)
        card.setContentsMargins(9, 6, 6, 6)
        card.setVerticalSpacing(3)
        card.addWidget(self._badge, 0, 0, Qt.AlignmentFlag.AlignTop)
        card.addWidget(self.headline, 0, 1)
        card.addWidget(self.details, 1, 0, 1, 2)
        card.setColumnStretch(1, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self._card, self.figures, self.notes):
            layout.addWidget(widget)
        layout.addStretch()
        self._slow = QTimer(self, singleShot=True, interval=_PATIENCE, timeout=self._show_fitting)
        fitter.changed.connect(self._refresh)
        fitter.worth_painting.connect(self._fade_if_stale)
        session.layers_changed.connect(self._refresh)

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
            self._show("bad", tr("These points cannot be fitted."), [in_dialog_words(fitter.error)])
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
        headline, *details = fit.verdict.lines(dialog_voice())
        if doubt := self._doubt():
            details.insert(0, headline)
            level, headline = "caution" if level == "good" else level, doubt
        notes = [in_dialog_words(note) for note in adjustment.notes if not note.warning]  # the verdict has the others
        self._show(level, headline, details, _figures(fit), "\n".join(notes))


def _figures(fit: Fit) -> str:
    adjustment, quality = fit.adjustment, fit.quality
    unit = adjustment.unit
    decimals = numbers.decimals_between(adjustment.rms, 3, 5)
    lengths = {
        tr("RMS misclosure"): adjustment.rms,
        tr("Expected error"): quality.expected_error,
        tr("RMS at checks"): quality.check_rms,
    }
    rows = _parameter_rows(adjustment, unit)
    rows += [(name, numbers.rounded(value, decimals), "", unit) for name, value in lengths.items() if value is not None]
    if adjustment.sigma0 is not None:
        sigma0 = numbers.rounded(adjustment.sigma0, numbers.decimals_between(adjustment.sigma0, 3, 5))
        rows.append((tr("Sigma0"), sigma0, "", ""))
    rows += [
        (tr("{0}: sigmas times").format(part.name), numbers.rounded(math.sqrt(part.factor), 2), "", "")
        for part in adjustment.variance_components
    ]
    lines = (
        f"<tr><td>{html.escape(name)}</td><td align='right'>{value}</td>"
        f"<td>&nbsp;{f'± {sigma} ' if sigma else ''}{html.escape(unit)}</td></tr>"
        for name, value, sigma, unit in rows
    )
    return f"<table width='100%' cellspacing='0' cellpadding='1' style='white-space: nowrap'>{''.join(lines)}</table>"


def _parameter_rows(adjustment: Adjustment, length: str) -> list[tuple[str, str, str, str]]:
    titles = {
        "scale": tr("Scale"),
        "rotation": tr("Rotation"),
        **{f"t{a}": tr("Shift {0} at origin").format(a.upper()) for a in "xyz"},
    }
    titles.update({f"r{a}_position_vector": tr("r{0} (pos. vector)").format(a) for a in "xyz"})
    units = {"length": length, "degree": "°", "arcsec": "\N{DOUBLE PRIME}"}
    parameters = adjustment.parameters
    # The report has the other forms of the same parameters.
    names = [name for name in titles if name in parameters] if "scale" in parameters else list(parameters)
    rows = []
    for name in names:
        sigma, unit = adjustment.standard_deviations.get(name), adjustment.parameter_units[name]
        most = 4 if unit == "length" else 9 if name in titles else 24
        decimals = numbers.decimals_between(sigma or parameters[name] * 1e-7, 1, most)
        value, spread = numbers.rounded(parameters[name], decimals), numbers.rounded(sigma or None, decimals)
        rows.append((titles.get(name, name), value, spread, units.get(unit, unit)))
    return rows
