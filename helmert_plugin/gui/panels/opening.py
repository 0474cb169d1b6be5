"""Files that are opened or dropped: scans, vector files, drawings, control points and lists."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProviderRegistry, QgsWkbTypes
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QFileDialog, QInputDialog, QWidget

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...formats.control.files import control_file_of
from ...formats.control.filters import list_filter, read_filter
from ..common.folders import OPEN, last_folder, remember_folder
from ..common.map_layers import file_of, open_raster_layer, open_vector_layer, proposed_path
from ..common.notices import Notices, Offer
from ..common.rasters import is_raster_file, is_scan
from ..state.document import SIDES, SOURCE, TARGET, Document
from ..state.doubts import shares_frame
from ..state.session import Session
from .file_kinds import holds_control_points, is_list, is_table_or_list
from .point_exchange import PointExchange


class Opening(QObject):
    def __init__(self, session: Session, exchange: PointExchange, notices: Notices, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._exchange, self._notices, self._window = session, exchange, notices, window
        session.source_begun.connect(self._on_source_begun)

    def ask(self, side: str = "") -> None:
        folder = last_folder(OPEN) or proposed_path(self._session.project, self._session.layer(SOURCE), "").parent
        pairs, lists = (kinds.partition(";;")[0] for kinds in (read_filter(), list_filter()))
        paths, kind = QFileDialog.getOpenFileNames(
            self._window,
            tr("Open Layers, Points or Lists"),
            str(folder),
            ";;".join([tr("All files (*)"), pairs, lists]),
        )
        if paths:
            remember_folder(OPEN, str(Path(paths[0]).parent))
        if kind == lists and len(paths) == 1:
            self._exchange.ask_for_list(side or self._side_of_list(), paths[0])
        else:
            self.open(paths, side)

    def open(self, paths: Sequence[str], side: str = "") -> None:
        """`side` is where a single layer or list goes. Otherwise a scan is the source, and others fill a gap."""
        tables = [path for path in paths if is_table_or_list(Path(path))]
        points = [path for path in paths if path not in tables and holds_control_points(Path(path))]
        try:
            opened = [self._layer(path) for path in paths if path not in (*tables, *points)]
        except HelmertError as error:
            self._notices.warn(error)
            return
        layers: list[QgsMapLayer] = sorted(
            (layer for layer in opened if layer is not None), key=lambda each: (not is_scan(each), each.crs().isValid())
        )
        one_list = len(tables) == 1 and is_list(Path(tables[0]))
        for layer, place in zip(layers, self._sides(layers, SOURCE if one_list else side)):
            self._session.choose_layer(place, layer)
        if one_list:
            self._exchange.ask_for_list(TARGET if layers else side or self._side_of_list(), tables[0])
        elif len(tables) > 1:
            self._exchange.ask_for_lists(tables[:2])
        elif points or tables:
            self._exchange.load((points + tables)[0])
        elif len(layers) > 1 and not is_scan(layers[0]) and not self._session.document.points:
            self._tell_direction()

    def _side_of_list(self) -> str:
        """Survey points are the target, unless only a source is lacking."""
        return SOURCE if self._session.layer(SOURCE) is None and self._session.layer(TARGET) is not None else TARGET

    def _tell_direction(self) -> None:
        source, target = map(self._session.layer, SIDES)
        if source is not None and target is not None:
            text = tr("The transformation will go from {0} to {1}.").format(source.name(), target.name())
            self._notices.inform(text, offer=Offer(tr("Swap Source and Target"), self._swap_layers))

    def _swap_layers(self) -> None:
        for side, layer in zip((TARGET, SOURCE), list(map(self._session.layer, SIDES))):
            self._session.choose_layer(side, layer)
        self._tell_direction()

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
            self._notices.inform(text, offer=Offer(tr("Use Its Points"), partial(self._session.take_points, before)))
