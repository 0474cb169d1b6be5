"""How a point stands in the fit, for the table and the maps to show alike."""

from __future__ import annotations

import math
from enum import Enum

from qgis.PyQt.QtGui import QColor

from ...core.messages.translation import tr
from .document import Document, Point
from .fitter import Fitter

BLUE, RED, GREY, GREEN = QColor("#1565c0"), QColor("#d32f2f"), QColor("#808080"), QColor("#2e7d32")
AMBER, HIGHLIGHT, TEAL = QColor("#e67e00"), QColor("#ffd600"), QColor("#00838f")


class Standing(Enum):
    USED = "used"
    CHECK = "check"
    SUSPECT = "suspect"
    TIE = "tie"
    OFF = "off"

    @property
    def colour(self) -> QColor:
        return {"used": BLUE, "check": GREEN, "suspect": RED, "tie": TEAL, "off": GREY}[self.value]


def row_in_fit(point: Point, fitter: Fitter) -> int | None:
    return None if fitter.shown is None else fitter.shown.index.get(point.id)


def standing_of(point: Point, document: Document, fitter: Fitter) -> Standing:
    if point.id in document.ties:
        return Standing.TIE
    fit = fitter.shown
    if not point.enabled or not point.is_pair or (fit is not None and point.id in fit.removed):
        return Standing.OFF
    if point.id in (fitter.blamed if fit is None else fit.suspects):
        return Standing.SUSPECT
    return Standing.CHECK if point.check else Standing.USED


def outcome_of(point: Point, document: Document, fitter: Fitter) -> str:
    """The point's test in a word or two."""
    if point.id in fitter.blamed:
        return tr("Stops the fit")
    if point.id in document.ties:
        return tr("Tie")
    if not point.is_pair:
        return tr("No target") if point.has_source else tr("Incomplete")
    fit, row = fitter.shown, row_in_fit(point, fitter)
    if fit is None or row is None:
        return "" if point.enabled else tr("Off")
    tested, suspect = math.isfinite(fit.quality.critical_values[row]), fit.quality.suspect[row]
    if not point.enabled:
        return tr("Off, fails") if suspect else tr("Off")
    if point.id in fit.removed:
        return tr("Removed")
    if fit.adjustment.status[row] == "duplicate":
        return tr("Copy")
    if fit.quality.shared[row]:
        return tr("Distortion")
    if suspect:
        return tr("Suspect")
    return tr("Passes") if tested and not math.isnan(fit.quality.test_values[row]) else tr("Untested")
