"""Asks which layers to transform, and where the results go."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsIconUtils, QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QMessageBox,
    QRadioButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...core.messages.finding import list_names
from ...core.messages.translation import tr
from ...layers.raster.options import RESAMPLINGS, RasterOptions
from ...layers.results.exaggeration import is_exaggerated
from ..common.folders import APPLY, last_folder, remember_folder
from ..common.guidance import dialog_voice
from ..common.map_layers import file_of, own_crs
from ..common.rasters import is_raster_file
from ..common.text import hint_label, plain_label
from ..state.doubts import doubt_about
from ..state.fitter import Fit
from ..state.standing import AMBER
from .in_place import obstacle


def can_transform(layer: QgsMapLayer | None) -> bool:
    return is_raster_file(layer) or (isinstance(layer, QgsVectorLayer) and layer.isValid() and layer.isSpatial())


class ApplyDialog(QDialog):
    def __init__(self, project: QgsProject, source: QgsMapLayer | None, fit: Fit, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Apply the Transformation"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        transformation = fit.adjustment.transformation
        self._project, self._transformation = project, transformation
        self._verdict = (
            ""
            if fit.verdict.level == "good"
            else tr("Mind the verdict: {0}").format(fit.verdict.lines(dialog_voice())[0])
        )
        self.caution = plain_label()
        tint = f"rgba({AMBER.red()}, {AMBER.green()}, {AMBER.blue()}, 40)"
        self.caution.setStyleSheet(f"background: {tint}; border: 1px solid {AMBER.name()}; padding: 4px;")
        self.list = QListWidget()
        offered = [
            layer for layer in project.mapLayers().values() if can_transform(layer) and not is_exaggerated(layer)
        ]
        for layer in sorted(offered, key=lambda each: (each is not source, each.name())):
            item = QListWidgetItem(QgsIconUtils.iconForLayer(layer), layer.name(), self.list)
            item.setData(Qt.ItemDataRole.UserRole, layer.id())
            item.setCheckState(Qt.CheckState.Checked if layer is source else Qt.CheckState.Unchecked)
        self.temporary = QRadioButton(tr("New temporary layers"), checked=True)
        self.in_folder = QRadioButton(tr("New files in"))
        self.in_place = QRadioButton(tr("Change the layers themselves, as an edit that Undo takes back"))
        self.folder = QgsFileWidget()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        scan = file_of(source) if is_raster_file(source) else None
        self._usual_folder = str(scan.parent) if scan else project.homePath()
        self.folder.setFilePath(last_folder(APPLY) or self._usual_folder)
        self.accepted.connect(self._remember_folder)
        self.assigns_crs = False
        self.keep_shapes = QCheckBox(tr("Keep shapes"))
        self.keep_shapes.setToolTip(
            tr("T-junctions, straight lines and right angles stay, within and across the layers.")
        )
        self.outside = QCheckBox(tr("Also away from the points"))
        self.in_pixels = QCheckBox(tr("The points are in pixels"))
        self.resampling = QComboBox()
        self.resampling.addItems(RESAMPLINGS)
        self.lossless = QCheckBox(tr("Keep the pixels as they are"), enabled=transformation.affine_matrix is not None)
        self.lossless.setToolTip(tr("Changes only the georeferencing. Possible where the result is affine."))
        self.problem = plain_label()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.apply_button = buttons.addButton(tr("Apply"), QDialogButtonBox.ButtonRole.AcceptRole)
        self.apply_button.setDefault(True)
        buttons.accepted.connect(self._confirm)
        buttons.rejected.connect(self.reject)
        self._lay_out(buttons)
        self.in_folder.setChecked(scan is not None)
        for signal in (
            self.list.itemChanged,
            self.in_folder.toggled,
            self.in_place.toggled,
            self.folder.fileChanged,
            self.lossless.toggled,
        ):
            signal.connect(self._check)
        self._check()

    def layers(self) -> list[QgsMapLayer]:
        """In the order in which the project draws them."""
        items = (self.list.item(row) for row in range(self.list.count()))
        ticked = (item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked)
        order = {layer.id(): place for place, layer in enumerate(self._project.layerTreeRoot().layerOrder())}
        layers = map(self._project.mapLayer, sorted(ticked, key=lambda name: order.get(name, 0)))
        return [layer for layer in layers if layer is not None]

    def chosen_folder(self) -> str:
        return self.folder.filePath() if self.in_folder.isChecked() else ""

    def keeps_shapes(self) -> bool:
        return self.keep_shapes.isEnabled() and self.keep_shapes.isChecked()

    def raster_options(self) -> RasterOptions:
        return RasterOptions(
            resampling=self.resampling.currentText(),
            lossless=self.lossless.isChecked(),
            ignore_georeference=self.in_pixels.isChecked(),
            allow_outside=self.outside.isChecked(),
        )

    def _remember_folder(self) -> None:
        """One who saves a scan beside its source wants that for the next scan too, wherever it lies."""
        if folder := self.chosen_folder():
            remember_folder(APPLY, "" if Path(folder) == Path(self._usual_folder) else folder)

    def _confirm(self) -> None:
        if not self.in_place.isChecked():
            self.accept()
            return
        names, cancel = list_names(layer.name() for layer in self.layers()), QMessageBox.StandardButton.Cancel
        self.question = box = QMessageBox(
            QMessageBox.Icon.Warning, tr("Change the Layers Themselves?"), "", cancel, self
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(tr("This moves every feature of {0}. Their files change when you save the edits.").format(names))
        self.move_button = box.addButton(tr("Move Them"), QMessageBox.ButtonRole.AcceptRole)
        box.setDefaultButton(cancel)
        assign = QCheckBox(
            tr("Give layers with no CRS the target's, in this project"), box, checked=True, visible=False
        )
        if self._transformation.target_crs and not all(map(own_crs, self.layers())):
            box.setCheckBox(assign)
            assign.show()

        def proceed() -> None:
            self.assigns_crs = box.checkBox() is not None and assign.isChecked()
            self.accept()

        self.move_button.clicked.connect(proceed)
        box.open()

    def _lay_out(self, buttons: QDialogButtonBox) -> None:
        folder_row = QHBoxLayout()
        folder_row.addWidget(self.in_folder)
        folder_row.addWidget(self.folder, 1)
        self._raster_row = QWidget()
        raster_row = QGridLayout(self._raster_row)
        raster_row.setContentsMargins(0, 6, 0, 0)
        raster_row.addWidget(QLabel(tr("Resampling")), 0, 0)
        raster_row.addWidget(self.resampling, 0, 1)
        raster_row.addWidget(self.lossless, 0, 2)
        raster_row.addWidget(self.in_pixels, 1, 0, 1, 2)
        raster_row.addWidget(self.outside, 1, 2)
        # Whatever comes and goes has room of its own, so that nothing moves under the mouse.
        policy = self._raster_row.sizePolicy()
        policy.setRetainSizeWhenHidden(any(map(is_raster_file, self._project.mapLayers().values())))
        self._raster_row.setSizePolicy(policy)
        messages = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        messages.setFixedHeight(6 * self.fontMetrics().height())
        messages.setWidget(QWidget())
        lines = QVBoxLayout(messages.widget())
        lines.setContentsMargins(0, 0, 0, 0)
        lines.addWidget(self.problem)
        lines.addWidget(self.caution)
        lines.addStretch()
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(tr("Layers to transform"), bold=True))
        layout.addWidget(hint_label(tr("Tick only layers that are in the same coordinates as the source.")))
        layout.addWidget(self.list, 1)
        layout.addWidget(plain_label(tr("Result"), bold=True))
        layout.addWidget(self.temporary)
        layout.addLayout(folder_row)
        for widget in (self.in_place, self.keep_shapes, self._raster_row, messages, buttons):
            layout.addWidget(widget)
        self.resize(500, 500)

    def _check(self) -> None:
        layers = self.layers()
        doubt = next(filter(None, (doubt_about(layer, self._transformation) for layer in layers)), "")
        self.caution.setText("\n".join(filter(None, (self._verdict, doubt))))
        self.caution.setVisible(bool(self.caution.text()))
        problems = [obstacle(layer, self._transformation) for layer in layers] if self.in_place.isChecked() else []
        if self.in_place.isChecked() and not layers:
            problems.append(tr("Tick a layer."))
        if self.in_folder.isChecked() and not self.folder.filePath():
            problems.append(tr("Choose a folder."))
        problem = next(filter(None, problems), "")
        self.problem.setText(problem or ("" if layers else tr("With no layer ticked, only the arrows are made.")))
        self.problem.setVisible(bool(self.problem.text()))
        self.apply_button.setEnabled(not problem)
        self.folder.setEnabled(self.in_folder.isChecked())
        has_vectors = any(isinstance(layer, QgsVectorLayer) for layer in layers)
        self.keep_shapes.setEnabled(has_vectors and self._transformation.dimension == 2)
        self.resampling.setEnabled(not self.lossless.isChecked())
        self._raster_row.setVisible(any(map(is_raster_file, layers)))
        for box in (self.in_pixels, self.outside):
            box.setEnabled(bool(doubt))
