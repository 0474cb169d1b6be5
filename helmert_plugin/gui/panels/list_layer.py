"""A list of points as a layer. It is copied to a GeoPackage, which a project reopens with or without the plugin."""

from __future__ import annotations

import math
import os
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsPoint,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsWkbTypes,
)
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from ...core.messages.translation import tr
from ...core.points.given import NewPoints
from ...formats.control.lists import read_list
from ...formats.tables.cells import Log
from ...geodesy.crs import METRES_PER_DEGREE
from ...layers.compat import crs_from_wkt, crs_to_wkt
from ...layers.output.outputs import Outputs
from ...layers.results.result_layer import Columns, ResultLayer, axis_columns
from ...layers.results.styles import style_survey_points
from ..common.map_layers import file_stem, open_vector_layer, own_crs
from ..common.text import hint_label
from ..state.document import SOURCE
from .list_chooser import ListChooser


class ListToOpen(NamedTuple):
    path: Path
    columns: str
    crs: str
    side: str
    folder: Path  # where its copy goes

    def copy(self, log: Log, encoding: str = "", decimal: str = "") -> Path:
        """The GeoPackage. An earlier one serves if it holds the same; none is ever replaced."""
        points = read_list(self.path, self.side, self.columns, self.crs, encoding, decimal, log)
        stem = f"{file_stem(self.path.stem)}_layer"
        for number in count(1):
            copy = self.folder / (f"{stem}.gpkg" if number == 1 else f"{stem}_{number}.gpkg")
            if not copy.exists():
                with Outputs(QgsProcessingContext(), QgsProcessingFeedback()) as outputs:
                    outputs.folder(self.folder)
                    _layer_of(points, self.crs).write(outputs.layer(str(copy)))
                break
            if _holds(copy, points, self.crs):
                break
        return copy


class ListLayerDialog(QDialog):
    def __init__(
        self, project: QgsProject, path: str, side: str, crs: QgsCoordinateReferenceSystem, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Open a List as the Source") if side == SOURCE else tr("Open a List as the Target"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._project, self._side = project, side
        self.chooser = ListChooser(project, [path] if path else [])
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("No CRS"))
        self.crs.setCrs(crs)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.open_button = buttons.addButton(tr("Open as a Layer"), QDialogButtonBox.ButtonRole.AcceptRole)
        self.open_button.setEnabled(False)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(self.chooser)
        form.addRow(tr("CRS of the points"), self.crs)
        form.addRow(
            hint_label(tr("Check east and north. The layer is a copy: it does not follow later changes to the list."))
        )
        form.addRow(buttons)
        self.resize(640, 380)
        self.chooser.changed.connect(self._on_list)
        self.crs.crsChanged.connect(self._suit_the_crs)
        if path:
            self.chooser.choose(path)

    def chosen(self) -> ListToOpen:
        chooser = self.chooser
        crs = chooser.stated_crs or crs_to_wkt(self.crs.crs())
        return ListToOpen(Path(chooser.path), chooser.picker.columns(), crs, self._side, self._folder())

    def _on_list(self) -> None:
        self.open_button.setEnabled(self.chooser.is_ready)
        self.crs.setEnabled(not self.chooser.stated_crs)
        if self.chooser.stated_crs:
            self.crs.setCrs(crs_from_wkt(self.chooser.stated_crs))
        self._suit_the_crs()

    def _suit_the_crs(self) -> None:
        crs = crs_to_wkt(self.crs.crs())
        if crs and self.chooser.is_ready and self.chooser.lies_swapped(crs):
            self.chooser.swap_axes(tr("East and north were swapped, because only then do the points lie in this CRS."))

    def _folder(self) -> Path:
        """Beside the list, so that they move together; or else beside the project, or in the profile."""
        original = self.chooser.original()
        for folder in (original and original.parent, self._project.homePath()):
            if folder and os.access(folder, os.W_OK):
                return Path(folder)
        return Path(QgsApplication.qgisSettingsDirPath()) / "helmert"


def _layer_of(points: NewPoints, crs: str) -> ResultLayer:
    columns: Columns = {"id": (str, points.ids)}
    if points.sigma is not None:
        columns |= axis_columns("sigma" if points.sigma.shape[1] == 1 else "sigma_{}", points.sigma)
    has_heights = points.source.shape[1] == 3
    kind = QgsWkbTypes.Type.PointZ if has_heights else QgsWkbTypes.Type.Point
    places = (QgsPoint(*place, wkbType=kind) for place in points.source.tolist())
    spacing = float(np.ptp(points.source[:, :2], axis=0).max()) / math.sqrt(len(points.ids))
    style = partial(
        style_survey_points, spacing=spacing * (METRES_PER_DEGREE if crs_from_wkt(crs).isGeographic() else 1)
    )
    return ResultLayer(columns, kind, crs, map(QgsGeometry, places), style)


def _holds(copy: Path, points: NewPoints, crs: str) -> bool:
    stored, fresh = open_vector_layer(str(copy), ""), _layer_of(points, crs).in_memory("")
    names = fresh.fields().names()
    if stored.fields().names()[1:] != names or crs_from_wkt(own_crs(stored)) != crs_from_wkt(crs):
        return False
    old, new = (
        [(feature.geometry().asWkt(), [feature[name] for name in names]) for feature in layer.getFeatures()]
        for layer in (stored, fresh)
    )
    return old == new
