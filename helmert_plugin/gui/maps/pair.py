"""The source and the target side by side, each in its own coordinates whatever the project's CRS."""

from __future__ import annotations

import math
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
from qgis.PyQt.QtWidgets import QPushButton, QSplitter, QWidget

from ...core.arrays import Floats
from ...core.messages.translation import tr
from ...core.points.agreement import Agreement
from ...layers.compat import crs_to_wkt
from ..common.rasters import as_stored, is_scan
from ..state.conversion import values_of
from ..state.document import SIDES, SOURCE, TARGET
from ..state.doubts import lie_apart
from ..state.fitter import Fitter
from ..state.session import Session
from ..state.standing import standing_of
from .arrows import errors_of, exaggeration_for, lines_on
from .lenses import Swipe
from .overlay import Marks
from .pane import MapPane, welcome
from .picking import Picking
from .preview import Preview
from .sheets import Sheets


class Maps(QSplitter):
    exaggeration_changed = pyqtSignal()

    def __init__(self, session: Session, fitter: Fitter, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._session, self._fitter = session, fitter
        self.panes = {SOURCE: MapPane(tr("Source")), TARGET: MapPane(tr("Target"))}
        self.picking = Picking(session, fitter, self.panes, self)
        self.preview = Preview(session, fitter, self.panes[TARGET].canvas, self)
        self.sheets = Sheets(fitter, self)
        self.swipe = Swipe(self.panes[TARGET].canvas)
        self.panes[TARGET].tool.hovered.connect(self.swipe.follow)
        self._swiping = self._turned = False
        self.chosen_exaggeration: float | None = None
        self._backdrop = False
        self._layers: dict[str, QgsMapLayer | None] = dict.fromkeys(SIDES)
        self._source_view: QgsMapLayer | None = None
        self._crs: dict[str, str] = {}
        self.sample_button = QPushButton(tr("Try the Sample Data"), autoDefault=False)
        self.list_button = QPushButton(tr("Open a List of Points…"), autoDefault=False)
        self._welcomes = {
            SOURCE: welcome(
                tr("1. Choose the layer to move"),
                tr("Parcels, a drawing or a scan. Or drop it here."),
                self.sample_button,
            ),
            TARGET: welcome(
                tr("2. Choose the layer to match"),
                tr("Surveyed points, a newer map or an orthophoto."),
                self.list_button,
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
        self.sheets.changed.connect(self._stack_target)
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

    def show_agreement(self, agreement: Agreement | None) -> None:
        """Until the next edit."""
        self.panes[TARGET].overlay.agreement = agreement
        self.zoom_out_both()
        if agreement is not None:
            ends = agreement.pieces.reshape(-1, 2)
            self.panes[TARGET].look_at(QgsRectangle(*ends.min(axis=0), *ends.max(axis=0)).scaled(1.1))

    def show_rivals(self, rivals: list[Floats]) -> None:
        """Until the next edit."""
        pane = self.panes[TARGET]
        pane.overlay.rivals = rivals[:4]
        places = np.vstack(rivals[:4])
        pane.look_at(QgsRectangle(*places.min(axis=0), *places.max(axis=0)).scaled(1.3))

    def set_ink_snapping(self, snapping: bool) -> None:
        for pane in self.panes.values():
            pane.ink_snapping = snapping

    def set_magnifier(self, shown: bool) -> None:
        for pane in self.panes.values():
            pane.magnifier.enabled = shown

    def set_swipe(self, swiping: bool) -> None:
        self._swiping = swiping
        self._stack_target()

    def set_turned(self, turned: bool) -> None:
        self._turned = turned
        self._turn_source()

    def set_backdrop(self, shown: bool) -> None:
        self._backdrop = shown
        self._stack_target()

    def doubt_about_source(self) -> str:
        """Why the points seem not to belong to the source layer, or ""."""
        if self._session.crs_differs(SOURCE):
            return tr("The source layer is in another CRS than the source points.")
        places = values_of([point for point in self._session.document.points if point.enabled], SOURCE)
        if self._source_view is not None and lie_apart(self._source_view, places):
            return tr("Source points lie outside the source layer.")
        return ""

    def zoom_out(self, side: str) -> None:
        pane, layer = self.panes[side], self._shown_layer(side)
        places = values_of(self._session.document.shown_points, side)
        places = places[np.isfinite(places).all(axis=1)]
        corners = [*places.min(axis=0, initial=np.inf), *places.max(axis=0, initial=-np.inf)]
        if layer is not None and not layer.extent().isNull():
            box = pane.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
            whole = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
            if (side == SOURCE or is_scan(layer)) and lie_apart(layer, places):  # both together would be two specks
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
        self.sheets.runner.shut_down()
        self.swipe.show_layer(None)
        for pane in self.panes.values():
            pane.snap_to(None)
            pane.canvas.setLayers([])
            pane.canvas.stopRendering()

    def _show_layers_later(self) -> None:
        self._later.start()

    def _on_document(self) -> None:
        self.panes[TARGET].overlay.rivals, self.panes[TARGET].overlay.agreement = [], None
        marks = self.panes[SOURCE].overlay.marks
        if any(self._crs.get(side) != getattr(self._session.document, f"{side}_crs") for side in SIDES):
            self.picking.cancel()
            self._show_layers()
        elif self._session.document.ties or len(self._session.document.points) != len(marks.ids):
            self._show_points()  # at once: a click finds its row from the marks

    def _show_layers(self) -> None:
        for side, pane in self.panes.items():
            layer, self._crs[side] = self._session.layer(side), getattr(self._session.document, f"{side}_crs")
            pane.show_in_box(layer)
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
        self.swipe.show_layer(self.preview.layer if self._swiping else None)
        layers = [
            *self.sheets.layers,
            *(layer for layer in layers if not (self._swiping and layer is self.preview.layer)),
        ]
        if self._backdrop:
            root = self._session.project.layerTreeRoot()
            ticked = root.checkedLayers()
            layers += [layer for layer in root.layerOrder() if layer in ticked and layer not in (source, target)]
        self.panes[TARGET].magnifier.show_place(None)
        self.panes[TARGET].canvas.setLayers(layers)

    def _turn_source(self) -> None:
        """So that north is up in both maps. A small change would only make the map jitter."""
        canvas, fit, turn = self.panes[SOURCE].canvas, self._fitter.shown, 0.0
        if self._turned and fit is not None:
            plane = fit.adjustment.transformation.parametric()
            (slopes,) = plane.slopes_at(plane.control_source.mean(axis=0, keepdims=True))
            east, north = np.linalg.pinv(np.nan_to_num(slopes[:2, :2]))[:, 1]
            turn = -math.degrees(math.atan2(east, north))
        if abs(turn - canvas.rotation()) > 1 or (not turn and canvas.rotation()):
            canvas.setRotation(turn)
            canvas.refresh()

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
        document, fit = self._session.document, self._fitter.shown
        points = document.shown_points
        ids, standings = [point.id for point in points], [standing_of(each, document, self._fitter) for each in points]
        for side, pane in self.panes.items():
            pane.overlay.marks = Marks(ids, standings, values_of(points, side), lines_on(side, points, fit))
            blank = not points and self._session.layer(side) is None
            self._welcomes[side].setVisible(blank)
            for button in (pane.crs_button, pane.zoom_button):
                button.setVisible(not blank)
        self._turn_source()
        overlay, left_out = self.panes[TARGET].overlay, self._fitter.shows_left_out
        overlay.errors = None if fit is None else errors_of(fit, ids, left_out)
        overlay.stale = self._fitter.is_stale
        overlay.exaggeration = self.chosen_exaggeration or (1.0 if fit is None else exaggeration_for(fit, left_out))
        self.exaggeration_changed.emit()
        self._show_selection()

    def _show_selection(self) -> None:
        for pane in self.panes.values():
            pane.overlay.selection = self._session.selection
            pane.overlay.updatePosition()
