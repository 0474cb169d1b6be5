"""Asks how to pair two point layers."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

from qgis.core import QgsFieldProxyModel, QgsMapLayer, QgsMapLayerProxyModel, QgsVectorLayer
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QGridLayout, QLabel, QRadioButton, QWidget

from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints
from ...core.progress import Progress
from ...core.transformation import Transformation
from ...layers.compat import crs_from_wkt
from ...layers.control.pairing import PointLayer, pair_by_id, pair_by_position
from ...layers.results.exaggeration import is_exaggerated
from ...layers.vector.source import VectorInput
from ..common.guidance import in_dialog_words
from ..common.map_layers import layer_filter, own_crs
from ..common.text import hint_label, plain_label
from ..state.document import SIDES, SOURCE, TARGET
from ..state.session import Session
from .fields import NumberField

Pairer = Callable[[Callable[[Finding], None], Progress], ControlPoints]


def detached(layer: QgsVectorLayer) -> QgsVectorLayer:
    """A copy that a task may read. QGIS's `materialize` would drop unsaved features and those with a long text."""
    source = VectorInput.of_layer(layer)
    copy = replace(source.true_schema(), crs=crs_from_wkt(own_crs(layer))).memory_layer(layer.name())
    added, _ = copy.dataProvider().addFeatures(list(source.features()))
    if not added:
        raise refusal("layer_partly_unreadable", name=layer.name(), cause=copy.dataProvider().lastError().rstrip("."))
    return copy


class PairingDialog(QDialog):
    def __init__(self, session: Session, rough: Transformation | None, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Pair Two Point Layers"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._rough = rough
        self.layers = {side: QgsMapLayerComboBox() for side in SIDES}
        self.ids = {side: QgsFieldComboBox() for side in SIDES}
        self.sigmas = {side: [QgsFieldComboBox() for _ in "xyz"] for side in SIDES}
        self.correlations = {side: QgsFieldComboBox() for side in SIDES}
        self.weights = QCheckBox(tr("The fields hold weights, not sigmas"))
        self.by_id, self.by_position = (
            QRadioButton(tr("Pair by id"), checked=True),
            QRadioButton(tr("Pair by position")),
        )
        self.tolerance = NumberField(tr("target units"))
        self.from_fit = QCheckBox(tr("Start from the present fit"), checked=rough is not None)
        self.problem = plain_label()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self._check)
        buttons.rejected.connect(self.reject)
        grid = QGridLayout(self)
        sigma_titles = tr("Sigma, or sigma in x"), tr("Sigma in y"), tr("Sigma in z"), tr("x-y correlation")
        for row, title in enumerate((tr("Layer"), tr("Id field"), *sigma_titles), 1):
            grid.addWidget(QLabel(title), row, 0)
        for column, (side, title) in enumerate(zip(SIDES, (tr("Source points"), tr("Target points"))), 1):
            boxes = self.layers[side], self.ids[side], *self.sigmas[side], self.correlations[side]
            for row, widget in enumerate((plain_label(title, bold=True), *boxes)):
                grid.addWidget(widget, row, column)
            grid.setColumnMinimumWidth(column, 200)
        grid.addWidget(self.weights, 7, 1, 1, 2)
        grid.setRowMinimumHeight(8, 8)
        grid.addWidget(self.by_id, 9, 0, 1, 3)
        grid.addWidget(self.by_position, 10, 0, 1, 3)
        grid.addWidget(QLabel(tr("Within")), 11, 0, Qt.AlignmentFlag.AlignRight)
        grid.addWidget(self.tolerance, 11, 1)
        grid.addWidget(self.from_fit, 11, 2)
        warning = hint_label(tr("The pairs replace the points in the table. Undo brings those back."))
        for row, widget in enumerate((warning, self.problem, buttons), 12):
            grid.addWidget(widget, row, 0, 1, 3)
        for side, other in ((TARGET, SOURCE), (SOURCE, TARGET)):
            self._connect(side, session.layer(side), session.layer(other))
        self.by_position.toggled.connect(self._enable)
        self._enable()

    def pairer(self) -> Pairer:
        source, target = (
            PointLayer(
                detached(self.layers[side].currentLayer()),
                self.ids[side].currentField(),
                [box.currentField() for box in self.sigmas[side] if box.currentField()],
                self.correlations[side].currentField(),
                crs=own_crs(self.layers[side].currentLayer()),
            )
            for side in SIDES
        )
        tolerance = self.tolerance.value() if self.by_position.isChecked() else None
        weights = self.weights.isChecked()
        if tolerance is None:
            return lambda log, progress: pair_by_id(source, target, weights=weights, log=log, progress=progress)
        rough = self._rough if self.from_fit.isChecked() else None
        return lambda log, progress: pair_by_position(
            source, target, tolerance, transformation=rough, weights=weights, log=log, progress=progress
        )

    def _connect(self, side: str, preferred: QgsMapLayer | None, avoided: QgsMapLayer | None) -> None:
        box, ids, numeric = self.layers[side], self.ids[side], [*self.sigmas[side], self.correlations[side]]
        box.setFilters(layer_filter(QgsMapLayerProxyModel.Filter.PointLayer))
        box.setExceptedLayerList([layer for layer in map(box.layer, range(box.count())) if is_exaggerated(layer)])
        for fields in numeric:
            fields.setFilters(QgsFieldProxyModel.Filter.Numeric)
        for fields in (ids, *numeric):
            fields.setAllowEmptyFieldName(True)
        offered = [box.layer(number) for number in range(box.count())]
        taken = (avoided, self.layers[TARGET].currentLayer() if side == SOURCE else None)
        box.setLayer(
            preferred if preferred in offered else next((layer for layer in offered if layer not in taken), None)
        )

        def show_fields() -> None:
            layer = box.currentLayer()
            for fields in (ids, *numeric):
                fields.setLayer(layer)
                fields.setField("")
            names = [] if layer is None else layer.fields().names()
            ids.setField(next((name for name in names if name.lower() in ("id", "name", "point", "number")), ""))

        box.layerChanged.connect(show_fields)
        show_fields()

    def _enable(self) -> None:
        self.tolerance.setEnabled(self.by_position.isChecked())
        self.from_fit.setEnabled(self.by_position.isChecked() and self._rough is not None)

    def _check(self) -> None:
        source, target = (self.layers[side].currentLayer() for side in SIDES)
        try:
            if source is None or target is None or source is target:
                raise HelmertError(tr("Choose two different point layers."))
            if self.by_id.isChecked() and not all(self.ids[side].currentField() for side in SIDES):
                raise HelmertError(tr("Choose an id field in both layers."))
            for boxes in self.sigmas.values():
                given = [bool(box.currentField()) for box in boxes]
                if given != sorted(given, reverse=True):
                    raise HelmertError(tr("Choose one sigma field for all axes, or one for each, starting with x."))
            if self.by_position.isChecked() and (self.tolerance.value() or 0) <= 0:
                raise HelmertError(tr("Say within what distance two points are a pair."))
        except HelmertError as error:
            self.problem.setText(in_dialog_words(error))
        else:
            self.accept()
