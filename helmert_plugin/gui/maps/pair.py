"""The source and the target side by side, each in its own coordinates whatever the project's CRS."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QPushButton, QSplitter, QVBoxLayout, QWidget

from ...core.messages.translation import tr
from ...layers.compat import crs_to_wkt
from ..common.rasters import as_stored
from ..common.text import plain_label
from ..state.conversion import values_of
from ..state.document import SIDES, SOURCE, TARGET
from ..state.doubts import lie_apart
from ..state.fitter import Fitter
from ..state.session import Session
from ..state.standing import standing_of
from .arrows import errors_of, exaggeration_for
from .overlay import Marks
from .pane import MapPane
from .picking import Picking
from .preview import Preview


class Maps(QSplitter):
    exaggeration_changed = pyqtSignal()

    def __init__(self, session: Session, fitter: Fitter, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._session, self._fitter = session, fitter
        self.panes = {SOURCE: MapPane(tr("Source")), TARGET: MapPane(tr("Target"))}
        self.picking = Picking(session, fitter, self.panes, self)
        self.preview = Preview(session, fitter, self.panes[TARGET].canvas, self)
        self.chosen_exaggeration: float | None = None
        self._backdrop = False
        self._layers: dict[str, QgsMapLayer | None] = dict.fromkeys(SIDES)
        self._source_view: QgsMapLayer | None = None
        self._crs: dict[str, str] = {}
        self.sample_button = QPushButton(tr("Try the Sample Data"), autoDefault=False)
        self._welcomes = {
            SOURCE: _welcome(
                tr("1. Choose the layer to move"),
                tr("Old parcels, a drawing or a scan. It needs no CRS."),
                self.sample_button,
            ),
            TARGET: _welcome(
                tr("2. Choose the layer to match"), tr("Surveyed points, a newer map or an orthophoto."), None
            ),
        }
        self.setChildrenCollapsible(False)
        self.setHandleWidth(10)
        for side, pane in self.panes.items():
            self.addWidget(pane)
            pane.stack.addWidget(self._welcomes[side], 0, 0, Qt.AlignmentFlag.AlignCenter)
            pane.layer_chosen.connect(partial(session.choose_layer, side))
            pane.crs_button.clicked.connect(partial(self._ask_crs, side))
            pane.zoom_button.clicked.connect(partial(self.zoom_out, side))
        self.setSizes([1000, 1000])
        session.layers_changed.connect(self._show_layers)
        session.changed.connect(self._on_document)
        session.was_reset.connect(self.zoom_out_both)
        session.selection_changed.connect(self._show_selection)
        fitter.worth_painting.connect(self._show_points)
        self.preview.changed.connect(self._stack_target)
        # These come in the middle of the project's own changes.
        self._later = QTimer(self, singleShot=True, interval=0, timeout=self._show_layers)
        session.project.layersAdded.connect(self._show_layers_later)
        session.project.layersRemoved.connect(self._show_layers_later)
        session.project.layerTreeRoot().visibilityChanged.connect(self._show_layers_later)

    @property
    def exaggeration(self) -> float:
        return self.panes[TARGET].overlay.exaggeration

    def set_exaggeration(self, factor: float | None) -> None:
        """None picks one from the fit."""
        self.chosen_exaggeration = factor
        self._show_points()

    def set_ellipses(self, shown: bool) -> None:
        self.panes[TARGET].overlay.show_ellipses = shown
        self.panes[TARGET].overlay.update()

    def set_snapping(self, snapping: bool) -> None:
        for pane in self.panes.values():
            pane.snapping = snapping

    def set_backdrop(self, shown: bool) -> None:
        self._backdrop = shown
        self._stack_target()

    def doubt_about_source(self) -> str:
        """Why the points seem not to belong to the source layer, or ""."""
        if self._session.crs_differs(SOURCE):
            return tr("The source layer is in another CRS than the source points.")
        if self._source_view is not None and lie_apart(self._source_view, self.panes[SOURCE].overlay.marks.positions):
            return tr("The source points lie outside the source layer.")
        return ""

    def zoom_out(self, side: str) -> None:
        pane, layer = self.panes[side], self._shown_layer(side)
        places = values_of(self._session.document.points, side)
        places = places[np.isfinite(places).all(axis=1)]
        corners = [*places.min(axis=0, initial=np.inf), *places.max(axis=0, initial=-np.inf)]
        if layer is not None and not layer.extent().isNull():
            box = pane.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
            whole = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
            if side == SOURCE and lie_apart(layer, places):  # both together would be two specks
                corners = whole
            # A world basemap would hide the points in one pixel.
            elif len(places) < 2 or box.width() < 20 * (corners[2] - corners[0]):
                corners = [*np.minimum(corners, whole)[:2], *np.maximum(corners, whole)[2:]]
        if np.isfinite(corners).all():
            pane.look_at(QgsRectangle(*corners).scaled(1.14))

    def zoom_out_both(self) -> None:
        for side in SIDES:
            self.zoom_out(side)

    def shut_down(self) -> None:
        self.preview.shut_down()
        for pane in self.panes.values():
            pane.snap_to(None)
            pane.canvas.setLayers([])
            pane.canvas.stopRendering()

    def _show_layers_later(self) -> None:
        self._later.start()

    def _on_document(self) -> None:
        if any(self._crs.get(side) != getattr(self._session.document, f"{side}_crs") for side in SIDES):
            self.picking.cancel()
            self._show_layers()
        elif len(self._session.document.points) != len(self.panes[SOURCE].overlay.marks.ids):
            self._show_points()  # at once: a click finds its row from the marks

    def _show_layers(self) -> None:
        for side, pane in self.panes.items():
            layer, self._crs[side] = self._session.layer(side), getattr(self._session.document, f"{side}_crs")
            pane.layer_box.setLayer(layer)
            changed = layer is not self._layers[side]
            if changed:
                self._layers[side] = layer
                pane.snap_to(layer)
            if changed and side == SOURCE:
                view = as_stored(layer)
                pane.canvas.setLayers([] if view is None else [view])
                self._source_view = view
            crs = self._canvas_crs(side)
            if changed or crs != pane.canvas.mapSettings().destinationCrs():
                pane.canvas.setDestinationCrs(crs)
                self.zoom_out(side)
            self._label_crs(side)
        self._stack_target()
        self._show_points()

    def _canvas_crs(self, side: str) -> QgsCoordinateReferenceSystem:
        """The layer's own, so that nothing is reprojected, unless the target points are in another."""
        layer = self._shown_layer(side)
        if layer is None or (side == TARGET and self._session.crs_differs(TARGET)):
            return self._session.crs(side)
        return layer.crs()

    def _shown_layer(self, side: str) -> QgsMapLayer | None:
        return self._source_view if side == SOURCE else self._layers[side]

    def _stack_target(self) -> None:
        source, target = (self._session.layer(side) for side in SIDES)
        layers = [layer for layer in (target, self.preview.layer) if layer is not None]
        if not isinstance(target, QgsVectorLayer) or target.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
            layers.reverse()  # it would hide the preview
        if self._backdrop:
            root = self._session.project.layerTreeRoot()
            ticked = root.checkedLayers()
            layers += [layer for layer in root.layerOrder() if layer in ticked and layer not in (source, target)]
        self.panes[TARGET].canvas.setLayers(layers)

    def _label_crs(self, side: str) -> None:
        crs, button = self._session.crs(side), self.panes[side].crs_button
        button.setText((crs.authid() or tr("Custom CRS")) if crs.isValid() else tr("No CRS"))
        differs = self._session.crs_differs(side)
        button.setIcon(QgsApplication.getThemeIcon("/mIconWarning.svg") if differs else QIcon())
        text = tr("The points' CRS, which is not this layer's.") if differs else tr("The points' CRS.")
        button.setToolTip(text + " " + tr("Choosing another relabels them: no coordinate changes."))

    def _ask_crs(self, side: str) -> None:
        dialog = QgsProjectionSelectionDialog(self)
        dialog.setShowNoProjection(True)
        dialog.setCrs(self._session.crs(side))
        if dialog.exec():
            self._session.edit(
                tr("change CRS"), self._session.document.having(**{f"{side}_crs": crs_to_wkt(dialog.crs())})
            )
        dialog.deleteLater()

    def _show_points(self) -> None:
        points, fit = self._session.document.points, self._fitter.shown
        ids, standings = [point.id for point in points], [standing_of(point, self._fitter) for point in points]
        for side, pane in self.panes.items():
            pane.overlay.marks = Marks(ids, standings, values_of(points, side))
            blank = not points and self._session.layer(side) is None
            self._welcomes[side].setVisible(blank)
            for button in (pane.crs_button, pane.zoom_button):
                button.setVisible(not blank)
        overlay = self.panes[TARGET].overlay
        overlay.errors = None if fit is None else errors_of(fit, ids)
        overlay.stale = self._fitter.is_stale
        overlay.exaggeration = self.chosen_exaggeration or (1.0 if fit is None else exaggeration_for(fit))
        self.exaggeration_changed.emit()
        self._show_selection()

    def _show_selection(self) -> None:
        for pane in self.panes.values():
            pane.overlay.selection = self._session.selection
            pane.overlay.updatePosition()


def _welcome(title: str, text: str, button: QPushButton | None) -> QWidget:
    widget = QWidget()
    widget.setStyleSheet("QLabel { color: #505050; }")  # the canvas is white in every theme
    layout = QVBoxLayout(widget)
    for label in (plain_label(title, bold=True), plain_label(text)):
        label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        label.setWordWrap(False)
        layout.addWidget(label)
    layout.addSpacing(8)
    if button is not None:
        layout.addWidget(button, 0, Qt.AlignmentFlag.AlignCenter)
    else:
        layout.addSpacing(QPushButton("x").sizeHint().height() + layout.spacing())
    return widget
