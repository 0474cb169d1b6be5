"""The two searches that a button starts: for outliers, and for the best model."""

from __future__ import annotations

from dataclasses import replace

from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QWidget

from ...core.comparison import ModelScore
from ...core.messages.finding import list_names
from ...core.messages.translation import tr
from ...core.progress import Progress
from ...geodesy.with_crs import compare, fit
from ..common.notices import Notices
from ..common.tasks import Runner
from ..common.text import MARK
from ..state.fitter import Request
from ..state.session import Session
from .comparison import ComparisonDialog


class FitChecks(QObject):
    def __init__(self, session: Session, notices: Notices, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._notices, self._window = session, notices, window
        self.runner = Runner(self)
        self.runner.failed.connect(notices.warn)
        session.changed.connect(self.runner.abandon)  # the answer would be for other points

    def find_outliers(self) -> None:
        request = Request.of(self._session)

        def work(progress: Progress) -> set[str]:
            adjustment = fit(request.points(), replace(request.settings(), outliers="robust"), progress)
            return {name for name, status in zip(adjustment.points.ids, adjustment.status) if status == "removed"}

        self.runner.start(tr("Finding outliers"), work, self._switch_off)

    def compare_models(self) -> None:
        request = Request.of(self._session)
        self.runner.start(
            tr("Comparing models"),
            lambda progress: compare(request.points(), request.settings(), progress),
            self._show_scores,
        )

    def _switch_off(self, ids: set[str]) -> None:
        points = self._session.document.points
        rows = [row for row, point in enumerate(points) if point.id in ids]
        self._session.enable(rows, False)
        self._session.select(rows)
        found = tr("Switched off as outliers: {0}. Undo switches them on again.")
        self._notices.inform(
            found.format(list_names(f"{MARK}{points[row].id}{MARK}" for row in rows))
            if rows
            else tr("No outliers were found.")
        )

    def _show_scores(self, scores: list[ModelScore]) -> None:
        dialog = ComparisonDialog(scores, self._window)
        dialog.chosen.connect(self._use)
        self._session.changed.connect(dialog.close)
        dialog.show()  # it comes unannounced, maybe behind QGIS's window, which a modal one would lock

    def _use(self, score: ModelScore) -> None:
        document = self._session.document
        plain = "MMM" if document.options.estimator == "stacking" else document.options.estimator
        self._session.edit(
            tr("change model"),
            document.with_options(model=score.model, estimator="stacking" if score.stacking else plain),
        )
