"""Files that are opened or dropped: scans, vector files, drawings, control points and lists."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProviderRegistry, QgsWkbTypes
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QFileDialog, QInputDialog, QWidget

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...formats.control.files import control_file_of, table_rows
from ...formats.control.filters import read_filter
from ...formats.control.headless import count_numeric
from ..common.map_layers import file_of, open_raster_layer, open_vector_layer, proposed_path
from ..common.notices import Notices
from ..common.rasters import is_raster_file, is_scan
from ..state.document import SIDES, SOURCE, TARGET, Document
from ..state.doubts import shares_frame
from ..state.session import Session
from .point_exchange import PointExchange

_POINT_FILES = (".points", ".map", ".pts", ".gcp", "")
_TABLES = (".csv", ".txt", ".tsv", ".xlsx", ".ods")
_LISTS = (".koo", ".gsi", ".asc", ".pnt")


class Opening(QObject):
    def __init__(self, session: Session, exchange: PointExchange, notices: Notices, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._exchange, self._notices, self._window = session, exchange, notices, window
        session.source_begun.connect(self._on_source_begun)

    def ask(self, side: str = "") -> None:
        folder = proposed_path(self._session.project, self._session.layer(SOURCE), "").parent
        kinds = tr("All files (*)") + ";;" + read_filter().partition(";;")[0]
        paths, _ = QFileDialog.getOpenFileNames(
            self._window, tr("Open Layers, Points or Two Lists"), str(folder), kinds
        )
        self.open(paths, side)

    def open(self, paths: Sequence[str], side: str = "") -> None:
        """`side` is where a single layer or list goes. Otherwise a scan is the source, and others fill a gap."""
        tables = [path for path in paths if Path(path).suffix.lower() in (*_TABLES, *_LISTS)]
        points = [path for path in paths if path not in tables and _holds_control_points(Path(path))]
        try:
            opened = [self._layer(path) for path in paths if path not in (*tables, *points)]
        except HelmertError as error:
            self._notices.warn(error)
            return
        layers: list[QgsMapLayer] = sorted(
            (layer for layer in opened if layer is not None), key=lambda each: (not is_scan(each), each.crs().isValid())
        )
        for layer, place in zip(layers, self._sides(layers, side)):
            self._session.choose_layer(place, layer)
        if len(tables) > 1 or (tables and _is_list(Path(tables[0]))):
            self._exchange.ask_for_lists(tables[:2])
        elif points or tables:
            self._exchange.load((points + tables)[0])

    def _sides(self, layers: list[QgsMapLayer], side: str) -> Sequence[str]:
        if len(layers) != 1:
            return SIDES
        wants_target = self._session.layer(SOURCE) is not None and self._session.layer(TARGET) is None
        return [side or (TARGET if wants_target and not is_scan(layers[0]) else SOURCE)]

    def _layer(self, path: str) -> QgsMapLayer | None:
        """The project's own, if it has this file. None where the user cancels the choice among a file's layers."""
        project, name = self._session.project, Path(path).stem
        details = QgsProviderRegistry.instance().querySublayers(path)
        vectors = [
            each for each in details if each.providerKey() == "ogr" and each.wkbType() != QgsWkbTypes.Type.NoGeometry
        ]
        address = vectors[0].uri() if vectors else path
        if len(vectors) > 1:
            names = [each.name() for each in vectors]
            name, chosen = QInputDialog.getItem(self._window, tr("Open a Layer"), tr("Which layer?"), names, 0, False)
            if not chosen:
                return None
            address = vectors[names.index(name)].uri()
        elif Path(path).suffix.lower() == ".dxf":
            address = f"{path}|geometrytype=LineString"  # to pick on; Apply takes the whole drawing
        known = next((layer for layer in project.mapLayers().values() if layer.source() in (address, path)), None)
        layer = known or (open_vector_layer if vectors else open_raster_layer)(address, name)
        if not layer.isValid():
            raise HelmertError(
                tr("{0} is no layer, scan or file of points that can be opened.").format(Path(path).name)
            )
        project.addMapLayer(layer)
        if known is None and is_scan(layer):  # in pixels, it has no place on the project's map
            project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(False)
        return layer

    def _on_source_begun(self, before: Document) -> None:
        layer, other = self._session.layer(SOURCE), self._session.project.mapLayer(before.source_layer)
        file = file_of(layer)
        beside = control_file_of(file) if file is not None and is_raster_file(layer) else None
        if beside is not None:
            self._exchange.load(str(beside))
        elif layer is not None and not is_scan(other) and shares_frame(layer, before):
            text = tr("Each source has its own points. This layer seems to be in the same coordinates as the last.")
            self._notices.offer(text, tr("Use Its Points"), partial(self._session.take_points, before))


def _holds_control_points(path: Path) -> bool:
    """.tab and .json may be vector layers too."""
    if path.suffix.lower() not in (".tab", ".json"):
        return path.suffix.lower() in _POINT_FILES and path.is_file()
    try:
        return re.search(rb'(?i)type\s+"raster"|resourceCoords|pixelCoords', path.read_bytes()[:100_000]) is not None
    except OSError:
        return False


def _is_list(path: Path) -> bool:
    """Its rows are too short to hold both frames."""
    try:
        return path.suffix.lower() in _LISTS or all(count_numeric(row) < 4 for row in table_rows(path, "", "")[1][:50])
    except (HelmertError, OSError):
        return False
