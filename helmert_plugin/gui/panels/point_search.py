"""The Find Points button."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget
from scipy.spatial import cKDTree

from ...core.arrays import Floats
from ...core.errors import HelmertError
from ...core.matching.placement import Ambiguous
from ...core.messages.translation import tr
from ...layers.control.finding import Found, SearchHints, find_points
from ...layers.control.reader import as_text
from ...layers.vector.source import VectorInput
from ..common.guidance import in_dialog_words
from ..common.map_layers import name_column
from ..common.notices import Notices
from ..common.rasters import is_raster_file
from ..common.tasks import Runner
from ..state.conversion import values_of, with_control_points
from ..state.document import SIDES, SOURCE, TARGET
from ..state.session import Session

_SAME_PLACE = 1e-7  # in degrees or metres: a found place may have been through a projection and back


class PointSearch(QObject):
    found = pyqtSignal()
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
        if source is None or not can_search(source) or not isinstance(target, QgsVectorLayer):
            self._notices.warn(tr("Choose a layer or a scan as the source, and a vector layer as the target."))
            return
        if any(map(session.crs_differs, SIDES)):
            self._notices.warn(
                tr("The points and a layer differ in their CRS. Delete the points, or choose another layer.")
            )
            return
        picked = [point for point in session.document.points if point.is_pair and point.enabled]
        hints = SearchHints(pairs=(values_of(picked, SOURCE), values_of(picked, TARGET)))
        try:
            old = VectorInput.of_layer(source) if isinstance(source, QgsVectorLayer) else source.source()
            self.runner.start(
                tr("Finding points"), partial(find_points, old, VectorInput.of_layer(target), hints), self._take
            )
        except HelmertError as error:
            self._notices.warn(error)

    def _take(self, found: Found) -> None:
        """The user's own points stay, and win over a found one at the same place."""
        document = self._session.document
        options = document.options
        estimator = "stacking" if len(found.points) >= 20 and options.estimator == "MMM" else options.estimator
        weighted = found.weighted(estimator, bool(document.points) or options.stochastic_model != "equal")
        new = with_control_points(document, weighted)
        taken = {(point.target_x, point.target_y) for point in document.points}
        fresh = [point for point in new.points if (point.target_x, point.target_y) not in taken]
        named = document.with_named(fresh, _names_at(self._session.layer(TARGET), values_of(fresh, TARGET)))
        changed = new.having(points=named.points).with_options(mirror=found.mirror, estimator=estimator)
        self._session.edit(tr("find points"), changed)
        said = [in_dialog_words(note) for note in found.notes]
        self._notices.inform(" ".join([*said, tr("F3 goes through them, the worst first; Undo takes them back.")]))
        self.found.emit()

    def _on_failed(self, error: HelmertError) -> None:
        self._notices.warn(error)
        if isinstance(error, Ambiguous):
            self.rivals_found.emit(error.rivals)


def _names_at(layer: QgsMapLayer | None, places: Floats) -> list[str]:
    """Of the layer's survey points at these places, or ""."""
    column = name_column(layer)
    if layer is None or column is None:
        return [""] * len(places)
    request = QgsFeatureRequest().setSubsetOfAttributes([column])
    named = [
        ((vertex.x(), vertex.y()), as_text(feature.attribute(column)))
        for feature in layer.getFeatures(request)
        for vertex in feature.geometry().vertices()
    ]
    tree = cKDTree(np.reshape([place for place, _ in named], (-1, 2)))
    distances, nearest = tree.query(places)
    return [named[row][1] if distance < _SAME_PLACE else "" for distance, row in zip(distances, nearest)]


def can_search(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) or is_raster_file(layer)
