"""The document being edited, with its history, its layers and the selection."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import refusal
from ...core.messages.translation import tr
from ...core.points.given import ControlPoints
from ...layers.compat import crs_from_wkt
from ..common.map_layers import own_crs
from ..common.rasters import as_stored
from .document import SIDES, SOURCE, TARGET, Document, Point, Position
from .reopening import with_files_noted, with_points_back

_UNDO_LIMIT = 500


class Session(QObject):
    changed = pyqtSignal()  # the document is another one, for whatever reason
    edited = pyqtSignal()  # by the user's doing
    refused = pyqtSignal(object)
    was_reset = pyqtSignal()
    selection_changed = pyqtSignal()
    layers_changed = pyqtSignal()
    ties_changed = pyqtSignal()  # or a wish to pick them was refused
    source_begun = pyqtSignal(object)  # a source with no points was chosen; it carries the document before

    def __init__(self, project: QgsProject, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = project
        self.document = Document()
        self.selection: frozenset[int] = frozenset()
        self.typed: set[str] = set()  # the ids of rows begun by hand, which are meant to get a target
        self.found: ControlPoints | None = None  # by the last search
        self.ties = False  # a pair is between two sheets
        self.undo_steps: deque[tuple[str, Document]] = deque(maxlen=_UNDO_LIMIT)
        self.redo_steps: deque[tuple[str, Document]] = deque()
        self._layers: dict[str, QgsMapLayer | None] = dict.fromkeys(SIDES)
        self._layer_crs = dict.fromkeys(SIDES, "")
        project.layersAdded.connect(self._on_layers_added)
        project.layersWillBeRemoved.connect(self._find_layers)

    def layer(self, side: str) -> QgsMapLayer | None:
        return self._layers[side]

    def last_search(self) -> ControlPoints | None:
        """What it found, while most of that is still in the table: the report then says how."""
        if self.found is None:
            return None
        present = {(point.target_x, point.target_y) for point in self.document.points}
        kept = sum((x, y) in present for x, y in self.found.target.tolist())
        return self.found if 2 * kept > len(self.found) else None

    def crs(self, side: str) -> QgsCoordinateReferenceSystem:
        return crs_from_wkt(getattr(self.document, f"{side}_crs"))

    def crs_differs(self, side: str) -> bool:
        """The points and the layer both have a CRS, and not the same one."""
        layer_crs, crs = crs_from_wkt(self._layer_crs[side]), self.crs(side)
        return layer_crs.isValid() and crs.isValid() and layer_crs != crs

    def reset(self, document: Document) -> None:
        self.undo_steps.clear()
        self.redo_steps.clear()
        self.typed.clear()
        self.pick_ties(False)
        self.select(())
        self._show(document)
        if not document.points:  # a layer may have been given another CRS since
            self._show(document.having(**self.layers_crs()))
        self.was_reset.emit()

    def edit(self, name: str, document: Document) -> None:
        if document != self.document:
            self.undo_steps.append((name, self.document))
            self.redo_steps.clear()
            self._show(document)
            self.edited.emit()

    def undo(self) -> None:
        self._step(self.undo_steps, self.redo_steps)

    def redo(self) -> None:
        self._step(self.redo_steps, self.undo_steps)

    def select(self, rows: Iterable[int]) -> None:
        selection = frozenset(rows)
        if selection != self.selection:
            self.selection = selection
            self.selection_changed.emit()

    def choose_layer(self, side: str, layer: QgsMapLayer | None) -> None:
        """Points that exist keep their CRS: their coordinates are never reprojected or relabelled unasked."""
        name = "" if layer is None else layer.id()
        document = with_points_back(self.document, side, layer, self.project)
        document = document.for_source(name) if side == SOURCE else document.having(target_layer=name)
        if not document.points or not crs_from_wkt(getattr(document, f"{side}_crs")).isValid():
            document = document.having(**{f"{side}_crs": _crs_of(side, layer)})
        if side == SOURCE and not document.points and self._layers[TARGET] is not None:
            document = document.having(target_crs=self._layer_crs[TARGET])
        before = self.document
        self.edit(tr("choose layer"), document)
        if side == SOURCE and layer is not None and not document.points:
            self.source_begun.emit(before)

    def take_points(self, other: Document) -> None:
        """A copy of another source's points, for a layer in the same coordinates."""
        own = self.document
        taken = other.having(source_layer=own.source_layer, source_file=own.source_file, others=own.others)
        self.edit(tr("take points"), taken)

    def layers_crs(self) -> dict[str, str]:
        """The document's CRS fields as the chosen layers would have them."""
        return {f"{side}_crs": self._layer_crs[side] for side in SIDES if self._layers[side] is not None}

    def add_pair(self, source: Position, target: Position, name: str = "", line: float | None = None) -> None:
        """With the direction of a `line`, the target is somewhere on it."""
        if self.ties:
            self._add_tie(source, target)
            return
        taken = not name or any(point.id == name for point in self.document.points)
        point = Point(next(self.document.free_ids()) if taken else name, line_direction=line)
        self.add_point(point.placed(SOURCE, source).placed(TARGET, target))

    def pick_ties(self, wanted: bool) -> None:
        """The mode lasts only while the same two sheets are on show."""
        if wanted or self.ties:
            self.ties = wanted and self._shows_two_sheets()
            self.ties_changed.emit()
        if wanted and not self.ties:
            self.refused.emit(refusal("tie_needs_sheet"))

    def _shows_two_sheets(self) -> bool:
        source, sheet = (self._layers[side] for side in SIDES)
        if source is None or sheet is None or sheet == source:
            return False
        return not self.crs_differs(TARGET) and as_stored(sheet) == sheet

    def _add_tie(self, here: Position, there: Position) -> None:
        if self._shows_two_sheets():
            self.edit(tr("add tie"), self.document.with_tie(here, self.document.target_layer, there))
        else:  # a CRS has changed
            self.pick_ties(False)
            self.refused.emit(refusal("tie_needs_sheet"))

    def add_point(self, point: Point) -> None:
        self.edit(tr("add point"), self.document.having(points=(*self.document.points, point)))
        self.select([len(self.document.points) - 1])

    def move_point(self, row: int, side: str, position: Position, line: float | None = None) -> None:
        """`line` is the direction of another line that it now lies on."""
        point = self.document.points[row]
        if side == TARGET and self.document.shown_points[row] != point:
            self.edit(tr("move point"), self.document.with_tie_moved(point.id, position))
            return
        point = point.placed(side, position)
        point = point if line is None else point.having(line_direction=line)
        self.edit(tr("move point"), self.document.with_changes({row: point}))

    def delete_selected(self) -> None:
        document = self.document.without(self.selection)
        if self.selection and not document.points:
            document = document.having(**self.layers_crs())
        self.edit(tr("delete points"), document)

    def toggle_selected(self) -> None:
        points = self.document.points
        self.enable(self.selection, not any(points[row].enabled for row in self.selection))

    def enable(self, rows: Iterable[int], enabled: bool) -> None:
        changes = {row: self.document.points[row].having(enabled=enabled) for row in rows}
        self.edit(tr("switch on") if enabled else tr("switch off"), self.document.with_changes(changes))

    def _step(self, origin: deque[tuple[str, Document]], destination: deque[tuple[str, Document]]) -> None:
        if origin:
            name, document = origin.pop()
            destination.append((name, self.document))
            self._show(document)
            self.edited.emit()

    def _show(self, document: Document) -> None:
        if [point.id for point in document.points] != [point.id for point in self.document.points]:
            self.select(())
        self.document = with_files_noted(document, self.project)
        self._find_layers()
        self.changed.emit()

    def _on_layers_added(self) -> None:
        self._find_layers()

    def _find_layers(self, leaving: Iterable[str] = ()) -> None:
        ids = {side: getattr(self.document, f"{side}_layer") for side in SIDES}
        layers = {side: None if ids[side] in leaving else self.project.mapLayer(ids[side]) for side in SIDES}
        if layers == self._layers:
            return
        for old in {layer for layer in self._layers.values() if layer is not None}:
            old.crsChanged.disconnect(self._follow_layer_crs)
            old.nameChanged.disconnect(self.layers_changed)
        for new in {layer for layer in layers.values() if layer is not None}:
            new.crsChanged.connect(self._follow_layer_crs)
            new.nameChanged.connect(self.layers_changed)
        self._layers = layers
        self.pick_ties(False)
        self._note_layer_crs()
        self.layers_changed.emit()

    def _note_layer_crs(self) -> None:
        self._layer_crs = {side: _crs_of(side, layer) for side, layer in self._layers.items()}

    def _follow_layer_crs(self) -> None:
        """Assigning a layer's CRS relabels its coordinates, and so those picked from it."""
        following = [f"{side}_crs" for side in SIDES if crs_from_wkt(self._layer_crs[side]) == self.crs(side)]
        self._note_layer_crs()
        values = {name: wkt for name, wkt in self.layers_crs().items() if name in following}
        self.edit(tr("change CRS"), self.document.having(**values))
        self.layers_changed.emit()


def _crs_of(side: str, layer: QgsMapLayer | None) -> str:
    """QGIS gives a scan the CRS of any control points inside it, which its columns and rows are not in."""
    shown = as_stored(layer) if side == SOURCE else layer
    return "" if shown is None else own_crs(shown)
