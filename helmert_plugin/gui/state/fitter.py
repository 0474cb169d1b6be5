"""Keeps a fit up to date with the document."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import compress

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.adjustment import Adjustment, TransformedPoints
from ...core.errors import HelmertError
from ...core.messages.finding import Finding, Verdict
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints, LabelledMatrix
from ...core.progress import Progress, portion
from ...core.quality.assessment import Quality
from ...core.settings import Settings
from ...formats.tables.matrices import read_matrix
from ...geodesy.with_crs import fit
from ..common.tasks import Runner
from .conversion import control_points
from .document import SIDES, Document
from .session import Session

_Stamp = tuple[int, int]


@dataclass(frozen=True)
class Request:
    """All that a fit depends on. Equal requests give equal fits."""

    document: Document
    names: tuple[str, ...]  # of the source's and the target's list, or else layer
    matrix_stamps: tuple[_Stamp, ...]
    found: ControlPoints | None = None

    @classmethod
    def of(cls, session: Session) -> Request:
        layers = map(session.layer, SIDES)
        names = session.document.lists or tuple("" if layer is None else layer.name() for layer in layers)
        stamps = tuple(map(_stamp, session.document.options.matrix_paths().values()))
        return cls(session.document, names, stamps, session.last_search())

    def points(self) -> ControlPoints:
        points = control_points(self.document, *self.names)
        if self.found is None:
            return points
        return replace(points, agreement=self.found.agreement, notes=(*points.notes, *self.found.notes))

    def settings(self) -> Settings:
        options = self.document.options
        matrices = {
            name: _matrix(path, _stamp(path), **options.matrix_reading())
            for name, path in options.matrix_paths().items()
        }
        return Settings(**{**options.given(), **matrices})


@dataclass(frozen=True, eq=False)
class Fit:
    """An adjustment, with all that is slow to work out already there."""

    request: Request
    adjustment: Adjustment
    quality: Quality
    verdict: Verdict
    transformed: TransformedPoints
    index: dict[str, int]  # from a point's id to its row in the adjustment
    suspects: frozenset[str]
    removed: frozenset[str]

    @property
    def is_stacked(self) -> bool:
        """Then what is left shows only at points left out."""
        return self.adjustment.transformation.has_field and self.quality.leave_one_out_rms is not None

    @property
    def doubts(self) -> tuple[Finding, ...]:
        """A verdict that is not good, as every later step repeats it."""
        return replace(self.adjustment.transformation, verdict=self.verdict).doubts


class Fitter(QObject):
    changed = pyqtSignal()
    # When to paint: once a fit is in, or is known to be slow. Painting during a quick one would double its time.
    worth_painting = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._request: Request | None = None
        self.shown: Fit | None = None  # stays on show while the next one is under way: never apply it
        self.error: HelmertError | None = None
        self._whole_distortion = False
        self.missing = 0  # how many more points the model needs
        self.runner = Runner(self)
        self._slow = QTimer(self, singleShot=True, timeout=self.worth_painting)
        self.changed.connect(self._on_changed)
        self.runner.failed.connect(self._on_failed)
        self.runner.cancelled.connect(self._on_cancelled)
        session.changed.connect(self.refresh)
        session.layers_changed.connect(self.refresh)  # their names are in the report
        session.was_reset.connect(self._on_reset)

    def current(self) -> Fit | None:
        """The fit of the document and the matrix files as they are now, or None while there is none."""
        self.refresh()
        return self.shown if self.is_current else None

    @property
    def is_current(self) -> bool:
        return self.shown is not None and self.shown.request == self._request

    @property
    def is_stale(self) -> bool:
        return self.shown is not None and not self.is_current

    @property
    def blamed(self) -> tuple[str, ...]:
        """The points that the error names, unless it is about so many that none stands out."""
        return self.error.points if self.error is not None and len(self.error.points) <= 10 else ()

    @property
    def was_cancelled(self) -> bool:
        return self._request is None

    @property
    def shows_left_out(self) -> bool:
        return self.shown is not None and self.shown.is_stacked and not self._whole_distortion

    def show_whole_distortion(self, shown: bool) -> None:
        self._whole_distortion = shown
        self.changed.emit()

    def refresh(self) -> None:
        request = Request.of(self._session)
        if request == self._request:
            return
        self._request, self.error = request, None
        document = request.document
        usable = sum(point.is_pair and point.enabled and not point.check for point in document.points)
        self.missing = max(document.options.fewest_points - usable, 0)
        if self.missing:
            self.shown = None
            self.runner.abandon()
        else:
            self.runner.start(tr("Fitting"), partial(_fit, request), self._on_fitted)
        self.changed.emit()

    def _on_changed(self) -> None:
        if not self.runner.busy:
            self._slow.stop()
            self.worth_painting.emit()
        elif not self._slow.isActive():
            self._slow.start(0 if self._session.document.options.estimator == "stacking" else 80)

    def _on_fitted(self, result: Fit) -> None:
        self.shown = result
        self.changed.emit()

    def _on_failed(self, error: HelmertError) -> None:
        self.shown, self.error = None, error
        self.changed.emit()

    def _on_cancelled(self) -> None:
        self.shown = self._request = None
        self.changed.emit()

    def _on_reset(self) -> None:
        if not self.is_current:
            self.shown = None
            self.changed.emit()


def _fit(request: Request, progress: Progress) -> Fit:
    adjustment = fit(request.points(), request.settings(), portion(progress, 0.0, 0.8))
    quality, verdict = adjustment.quality, adjustment.verdict
    transformed = adjustment.transformed_points(portion(progress, 0.8, 1.0))
    ids = adjustment.points.ids
    index = {name: row for row, name in enumerate(ids)}
    suspects = frozenset(compress(ids, quality.suspect.tolist()))
    removed = frozenset(name for name, status in zip(ids, adjustment.status) if status == "removed")
    return Fit(request, adjustment, quality, verdict, transformed, index, suspects, removed)


def _stamp(path: str) -> _Stamp:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return 0, 0  # reading it will say what is wrong
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=3)
def _matrix(path: str, _stamp: _Stamp, encoding: str = "", decimal: str = "") -> LabelledMatrix:
    return read_matrix(path, encoding=encoding, decimal=decimal)
