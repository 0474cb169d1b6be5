"""What clicks and drags on the two maps do."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from qgis.core import QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import QObject, QPoint, pyqtSignal

from ...core.messages.translation import tr
from ..state.conversion import values_of
from ..state.document import SIDES, SOURCE, TARGET, Point, Position
from ..state.fitter import Fitter
from ..state.session import Session
from ..state.standing import TEAL
from .pane import MapPane
from .snapping import Edge


class Picking(QObject):
    menu_requested = pyqtSignal(QPoint)  # on the screen, for the selected points

    def __init__(self, session: Session, fitter: Fitter, panes: dict[str, MapPane], parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._fitter, self._panes = session, fitter, panes
        self.pending: Position | None = None  # the source of a half-made pair
        self._predicted = False
        self._line_start: QgsPointXY | None = None  # of a line that is being drawn by two clicks
        self._stepped: frozenset[int] | None = None
        for side, pane in panes.items():
            pane.tool.clicked.connect(partial(self._on_click, side))
            pane.tool.point_clicked.connect(partial(self._on_point_click, side))
            pane.tool.point_dragged.connect(partial(self._on_drag, side))
            pane.tool.point_dropped.connect(partial(self._on_drop, side))
            pane.tool.menu_requested.connect(partial(self._on_menu, side))
            pane.nudged.connect(partial(self._on_nudge, side))
        session.layers_changed.connect(self.cancel)
        session.was_reset.connect(self.cancel)
        session.ties_changed.connect(self.cancel)
        panes[TARGET].end_ties_button.clicked.connect(lambda: session.pick_ties(False))
        session.changed.connect(self._on_document)

    def cancel(self) -> None:
        self.pending, self._predicted, self._line_start = None, False, None
        for pane in self._panes.values():
            pane.tool.cancel()
            pane.overlay.snap = pane.overlay.edge = None
            pane.takes_lines = pane.only_lines = False
            pane.mark(None)
        self._prompt()

    def finish_by_typing(self) -> None:
        """Add a row to be filled in, with the source of a half-made pair if there is one."""
        point = Point(next(self._session.document.free_ids()))
        self._session.typed.add(point.id)
        self._session.add_point(point if self.pending is None else point.placed(SOURCE, self.pending))
        self.cancel()

    def reveal(self, row: int) -> None:
        point = self._session.document.shown_points[row]
        for side, pane in self._panes.items():
            x, y = getattr(point, f"{side}_x"), getattr(point, f"{side}_y")
            if x is not None and y is not None:
                pane.reveal(QgsPointXY(x, y))

    def go_to(self, name: str) -> None:
        """Select the point with this id, and zoom both maps to it."""
        points = self._session.document.shown_points
        row = next((row for row, point in enumerate(points) if point.id == name), None)
        if row is None:
            return
        self.cancel()
        self._session.select({row})
        for side, pane in self._panes.items():
            places = values_of(points, side)
            if np.isfinite(places[row]).all():
                size = float(np.nanmax(np.nanmax(places, axis=0) - np.nanmin(places, axis=0))) / max(
                    8, len(points) ** 0.5
                )
                size = min(size or math.inf, pane.canvas.extent().height())
                pane.look_at(QgsRectangle.fromCenterAndSize(QgsPointXY(*places[row]), size / 100, size))

    def step_through(self, backwards: bool = False) -> None:
        """To the next point, the worst first."""
        fit, points = self._fitter.shown, self._session.document.points
        excess = {} if fit is None else dict(zip(fit.index, fit.quality.test_values / fit.quality.critical_values))
        order = sorted(range(len(points)), key=lambda row: -np.nan_to_num(excess.get(points[row].id, 0.0)))
        order = order[::-1] if backwards else order
        if order:
            position = order.index(min(self._session.selection)) + 1 if self._stepped == self._session.selection else 0
            self.go_to(points[order[position % len(order)]].id)
            self._stepped = self._session.selection

    def _on_nudge(self, side: str, east: float, north: float) -> None:
        pane = self._panes[side]
        if self.pending is not None and side == SOURCE:
            self.pending = position = (self.pending[0] + east, self.pending[1] + north, self.pending[2])
            pane.mark(QgsPointXY(*position[:2]))
        elif self.pending is None and len(self._session.selection) == 1:
            (row,) = self._session.selection
            x, y, z = (getattr(self._session.document.shown_points[row], f"{side}_{axis}") for axis in "xyz")
            if x is None or y is None:
                return
            self._session.move_point(row, side, position := (x + east, y + north, z))
        else:
            return
        pane.magnifier.show_place(QgsPointXY(*position[:2]))

    def _on_document(self) -> None:
        if any(pane.tool.holds_point for pane in self._panes.values()):  # its row may now be another point's
            self.cancel()
        self._prompt()

    def _on_click(self, side: str, pixel: QPoint) -> None:
        if side == SOURCE and self._session.layer(SOURCE) is not None:
            self.cancel()
            self.pending = self._panes[SOURCE].position_at(pixel)
            self._panes[SOURCE].mark(QgsPointXY(*self.pending[:2]))
            self._panes[TARGET].takes_lines = self._session.document.options.dimension == 2 and not self._session.ties
            self._go_to_prediction(self.pending)
            self._prompt()
        elif side == TARGET and self.pending is not None and self._panes[TARGET].canvas.layers():
            self._pick_target(self.pending, pixel)
        else:
            self._session.select(())

    def _pick_target(self, source: Position, pixel: QPoint) -> None:
        """A point, or a line. Where there is no line to snap to, as on a raster, Shift and two clicks draw one."""
        pane = self._panes[TARGET]
        edge, position = pane.edge_at(pixel) if pane.takes_lines else None, pane.position_at(pixel)
        place = QgsPointXY(*position[:2])
        if self._line_start is not None:
            if place == self._line_start:
                return
            edge = Edge(self._line_start, self._line_start, place)
        elif edge is None and pane.takes_lines and pane.tool.shifted:
            self._line_start, pane.takes_lines = place, False
            pane.mark(place)
            self._prompt()
            return
        if edge is None:
            self._session.add_pair(source, position, pane.name_at(pixel))
        else:
            self._session.add_pair(source, edge.position, line=edge.direction)
        self.cancel()

    def _on_point_click(self, side: str, row: int, pixel: QPoint, adding: bool) -> None:
        if side == TARGET and self.pending is not None:
            self._on_click(side, pixel)
            return
        self.cancel()
        self._session.select(self._session.selection ^ {row} if adding else {row})
        self.reveal(row)

    def _on_drag(self, side: str, pixel: QPoint) -> None:
        pane = self._panes[side]
        held = pane.tool.held_row
        on_line = side == TARGET and held is not None and self._session.document.points[held].is_on_line
        pane.takes_lines = pane.only_lines = on_line
        pane.drag_to(pixel)

    def _on_drop(self, side: str, row: int, pixel: QPoint) -> None:
        if self._panes[side].takes_lines and (edge := self._panes[side].edge_at(pixel)):
            self._session.move_point(row, side, edge.position, edge.direction)
        else:
            self._session.move_point(row, side, self._panes[side].position_at(pixel))
        self._session.select({row})
        self.cancel()

    def _on_menu(self, side: str, pixel: QPoint) -> None:
        row = self._panes[side].overlay.row_at(pixel) if self.pending is None else None
        self.cancel()
        if row is not None:
            if row not in self._session.selection:
                self._session.select({row})
            self.menu_requested.emit(self._panes[side].canvas.mapToGlobal(pixel))

    def _go_to_prediction(self, source: Position) -> None:
        """Centre the target on where the fit puts the point, at about the source view's scale."""
        if self._fitter.shown is None or self._session.ties:
            return
        transformation = self._fitter.shown.adjustment.transformation
        x, y, z = source
        if z is None:
            z = float(transformation.control_source[:, 2].mean()) if transformation.dimension == 3 else 0.0
        reach = self._panes[SOURCE].canvas.extent().height() / 2
        here, north = transformation.apply(np.array([[x, y, z], [x, y + reach, z]]), strict=False)[:, :2]
        if np.isfinite([here, north]).all():
            pane, place = self._panes[TARGET], QgsPointXY(*here)
            size = 2 * float(np.hypot(*(north - here)))
            pane.look_at(QgsRectangle.fromCenterAndSize(place, size / 100, size))
            pane.mark(place)
            self._predicted = True

    def _prompt(self) -> None:
        source, target = (self._panes[side] for side in SIDES)
        has_source, has_target = (self._session.layer(side) is not None for side in SIDES)
        count = len(self._session.document.points)
        target.end_ties_button.setVisible(self._session.ties)
        if self._session.ties:
            begun = self.pending is not None
            text = tr("Esc cancels this tie") if begun else tr("Picking ties: click a mark that both sheets show")
            source.say(text, not begun, TEAL)
            target.say(tr("Click the same mark on this sheet") if begun else "", colour=TEAL)
            return
        if self.pending is None:
            first = tr("Click another point") if count else tr("Click a point that you can find in the target")
            source.say(first if has_source and has_target and count < 4 else "")
            target.say("")
            return
        source.say(tr("Esc cancels this pair"), urgent=False)
        if not has_target:
            target.say(tr("Choose a target layer, or press Type a Point"))
        elif self._line_start is not None:
            target.say(tr("Click a second point of the line"))
        else:
            text = tr("Click its partner, expected in the ring") if self._predicted else tr("Now click its partner")
            target.say(tr("{0}, or Shift+click its line").format(text) if target.takes_lines else text)
