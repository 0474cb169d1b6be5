"""The Find Points button."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsMapLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...core.errors import HelmertError
from ...core.matching.hints import Undecided
from ...core.messages.translation import tr
from ...layers.control.finding import Found, SearchHints, find_points, weighted
from ...layers.vector.source import VectorInput
from ..common.guidance import in_dialog_words
from ..common.notices import Notices
from ..common.rasters import is_raster_file
from ..common.tasks import Runner
from ..state.conversion import values_of, with_control_points
from ..state.document import SIDES, SOURCE, TARGET
from ..state.session import Session

_ENOUGH_FOR_STACKING = 20


class PointSearch(QObject):
    found = pyqtSignal(object)  # the lines that agree, or None
    rivals_found = pyqtSignal(object)  # for each placement, its (m, 2) places in the target

    def __init__(self, session: Session, notices: Notices, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._notices = session, notices
        self.runner = Runner(self)
        self.runner.failed.connect(self._on_failed)
        session.changed.connect(self.runner.abandon)  # the answer would be for other layers or hints

    def find(self) -> None:
        session = self._session
        source, target = map(session.layer, SIDES)
        if source is None or target is None or not (can_search(source) and can_search(target)):
            self._notices.warn(tr("Choose a layer or a raster file as the source, and another as the target."))
            return
        if any(map(session.crs_differs, SIDES)):
            self._notices.warn(
                tr("The points and a layer differ in their CRS. Delete the points, or choose another layer.")
            )
            return
        picked = [
            point for point in session.document.points if point.is_pair and point.enabled and not point.is_on_line
        ]
        hints = SearchHints(pairs=(values_of(picked, SOURCE), values_of(picked, TARGET)))
        try:
            old, new = (
                VectorInput.of_layer(layer) if isinstance(layer, QgsVectorLayer) else layer.source()
                for layer in (source, target)
            )
            self.runner.start(tr("Finding points"), partial(find_points, old, new, hints), self._take)
        except HelmertError as error:
            self._notices.warn(error)

    def _take(self, found: Found) -> None:
        """The user's own points stay, and win over a found one at the same place."""
        document = self._session.document
        options = document.options
        # As in Processing, where the user has kept the defaults.
        are_many = len(found.points) >= _ENOUGH_FOR_STACKING
        estimator = "stacking" if are_many and options.estimator == "MMM" else options.estimator
        outliers = "snooping" if are_many and options.outliers == "report" else options.outliers
        points = weighted(found.points, estimator, bool(document.points) or options.stochastic_model != "equal")
        new = with_control_points(document, points)
        taken = {(point.target_x, point.target_y) for point in document.points}
        fresh = [row for row, point in enumerate(new.points) if (point.target_x, point.target_y) not in taken]
        named = document.with_named([new.points[row] for row in fresh], [found.names[row] for row in fresh])
        changed = new.having(points=named.points).with_options(
            mirror=found.mirror, estimator=estimator, outliers=outliers
        )
        self._session.found = found.points
        self._session.edit(tr("find points"), changed)
        said = [in_dialog_words(note) for note in found.notes if not note.warning]
        if found.points.agreement is not None:
            said.append(tr("Green lines are in both maps, and red ones only in the source."))
        said.append(tr("F3 goes through them, the worst first; Undo takes them back."))
        self._notices.inform(" ".join(said), found.notes)
        self.found.emit(found.points.agreement)

    def _on_failed(self, error: HelmertError) -> None:
        self._notices.warn(error)
        if isinstance(error, Undecided) and error.rivals:
            self.rivals_found.emit(error.rivals)


def can_search(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) or is_raster_file(layer)
