"""Points, arrows and ellipses, painted over a canvas. No layer is rendered, so they follow an edit at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPoint, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QTransform

from ...core.arrays import Floats, Indices
from ...core.messages.translation import tr
from ...core.points.agreement import Agreement
from ..common import numbers
from ..state.standing import HIGHLIGHT, Standing
from . import symbols
from .arrows import Errors
from .lenses import CanvasWide
from .snapping import Edge

_REACH = 8  # pixels within which the mouse is on a point
_CROWD = 300  # with more points than this in view, each is a dot with a plain line
_LABELS = 25
_STROKES = 60  # with more points in view, their strokes would hide the lines that they lie on
_STROKE, _STROKE_IN_A_CROWD = 14, 5  # pixels to each side of a point on a line
_STALE_OPACITY = 0.25


@dataclass(frozen=True, eq=False)
class Marks:
    """Arrays have a row for each point of the document, and NaN where it has no such value."""

    ids: Sequence[str]
    standings: Sequence[Standing]
    positions: Floats  # (n, 2) in the canvas's CRS
    lines: Floats  # (n, 2): a vector along the point's line, or zero where its direction is not known on this side


class Overlay(CanvasWide):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas, 100)
        self.marks = Marks((), (), np.empty((0, 2)), np.empty((0, 2)))
        self.errors: Errors | None = None
        self.stale = False  # the errors are those of the last fit, and the next is under way
        self.exaggeration = 1.0
        self.show_ellipses = True
        self.selection: frozenset[int] = frozenset()
        self.pending: QgsPointXY | None = None  # half a pair, its predicted partner, or a point being dragged
        self.snap: QgsPointXY | None = None
        self.edge: Edge | None = None  # the line that `snap` lies on
        self.rivals: list[Floats] = []  # the places that each of several placements covers
        self.agreement: Agreement | None = None

    def row_at(self, pixel: QPoint) -> int | None:
        """Among neighbours, a selected point comes first, then a suspect one, then the nearest."""
        distances = np.hypot(*(self.to_pixels(self.marks.positions) - (pixel.x(), pixel.y())).T)

        def rank(row: int) -> tuple[bool, bool, float]:
            return row not in self.selection, self.marks.standings[row] is not Standing.SUSPECT, distances[row]

        return min(np.flatnonzero(distances <= _REACH).tolist(), key=rank, default=None)

    def to_pixels(self, positions: Floats) -> Floats:
        settings = self._canvas.mapSettings()
        centre, turn = settings.visibleExtent().center(), math.radians(settings.rotation())
        axes = np.array([[math.cos(turn), math.sin(turn)], [math.sin(turn), -math.cos(turn)]])
        middle = np.array([settings.outputSize().width(), settings.outputSize().height()]) / 2
        return (positions - (centre.x(), centre.y())) @ axes / (settings.mapUnitsPerPixel() or 1.0) + middle

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = self._canvas.font()
        font.setPointSizeF(0.85 * font.pointSizeF())
        painter.setFont(font)
        if self.agreement is not None:
            symbols.agreement(painter, self.to_pixels(self.agreement.pieces), self.agreement.agrees)
        for number, places in enumerate(self.rivals):
            symbols.rival(painter, self.to_pixels(places), number)
        pixels = self.to_pixels(self.marks.positions)
        corner = np.array([self._size.width(), self._size.height()])
        rows = np.flatnonzero(((pixels > -50) & (pixels < corner + 50)).all(axis=1))
        chosen = [row for row in rows.tolist() if row in self.selection]
        symbols.dots(painter, pixels[chosen], HIGHLIGHT, 22 if len(rows) <= _CROWD else 9)
        if len(rows) > _CROWD:
            self._paint_crowd(painter, pixels, rows)
            rows = np.array([row for row in rows if self.marks.standings[row] is Standing.SUSPECT][:_CROWD], dtype=int)
        if self.errors is not None:
            painter.setOpacity(_STALE_OPACITY if self.stale else 1)
            self._paint_errors(painter, self.errors, rows)
            painter.setOpacity(1)
        for standing, these in self._by_standing(rows):
            on_line = np.isfinite(self.marks.lines[these, 0])
            if len(rows) <= _STROKES:
                symbols.strokes(painter, pixels[these], self._arms(these, _STROKE), standing.colour)
            symbols.markers(painter, pixels[these[~on_line]], standing)
            symbols.markers(painter, pixels[these[on_line]], standing, hollow=True)
            labelled = len(rows) <= _LABELS or standing is Standing.SUSPECT
            for row in (row for row in these if labelled or chosen == [row]):
                # Below the point, because layers put their own labels above.
                symbols.label(
                    painter, QPointF(*pixels[row]) + QPointF(10, 16), self.marks.ids[row][:24], standing.colour
                )
        if self.errors is not None:
            self._paint_scale(painter, self.errors)
        if self.edge is not None:
            symbols.snap_line(painter, self.to_pixels(np.array([(end.x(), end.y()) for end in self.edge[1:]])))
        for point, draw in ((self.pending, symbols.crosshair), (None if self.edge else self.snap, symbols.snap_box)):
            if point is not None:
                draw(painter, QPointF(*self.to_pixels(np.array([point.x(), point.y()]))))

    def _arms(self, rows: Indices, length: float) -> Floats:
        """In pixels, along the points' lines. NaN where there is none to draw."""
        places = self.marks.positions[rows]
        steps = self.marks.lines[rows] * self._canvas.mapUnitsPerPixel()
        arms = self.to_pixels(places + steps) - self.to_pixels(places)
        with np.errstate(invalid="ignore"):
            return length * arms / np.hypot(*arms.T)[:, None]

    def _by_standing(self, rows: Indices) -> list[tuple[Standing, Indices]]:
        """Suspects come last, and so lie on top."""
        standings = [self.marks.standings[row] for row in rows.tolist()]
        order = (Standing.OFF, Standing.TIE, Standing.USED, Standing.CHECK, Standing.SUSPECT)
        return [
            (standing, rows[[each is standing for each in standings]]) for standing in order if standing in standings
        ]

    def _arrows(self, errors: Errors, rows: Indices) -> tuple[Floats, Floats]:
        """Tails and tips in pixels, of those long enough to see. They end before Qt's coordinates do."""
        tails = self.to_pixels(errors.tails[rows])
        vectors = self.to_pixels(errors.tails[rows] + self.exaggeration * errors.vectors[rows]) - tails
        lengths = np.hypot(*vectors.T)
        tips = tails + vectors * (1e4 / np.maximum(lengths, 1e4))[:, None]
        return tails[lengths >= 2], tips[lengths >= 2]

    def _paint_crowd(self, painter: QPainter, pixels: Floats, rows: Indices) -> None:
        # One point in each small square says all that the eye can take in.
        _, first = np.unique((pixels[rows] // 7) @ (1, 1e5), return_index=True)
        rows = rows[first]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(rows) < 1000)
        for standing, these in self._by_standing(rows):
            symbols.strokes(painter, pixels[these], self._arms(these, _STROKE_IN_A_CROWD), standing.colour)
            symbols.dots(painter, pixels[these], standing.colour, 3)
            if self.errors is not None:
                painter.setPen(QPen(standing.colour, 1))
                painter.setOpacity(_STALE_OPACITY if self.stale else 1)
                symbols.lines(painter, *self._arrows(self.errors, these))
                painter.setOpacity(1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def _pixels_per_length(self, errors: Errors) -> float:
        return self.exaggeration * (errors.degrees_per_length or 1.0) / (self._canvas.mapUnitsPerPixel() or 1.0)

    def _paint_errors(self, painter: QPainter, errors: Errors, rows: Indices) -> None:
        scale = self._pixels_per_length(errors)
        painter.setPen(QPen(QColor(21, 101, 192, 110 if len(rows) <= _LABELS else 50), 0))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        shapes = np.column_stack([self.to_pixels(errors.centres[rows]), errors.ellipses[rows] * (scale, scale, 1)])
        widening = (
            1 / np.cos(np.radians(errors.centres[rows, 1].clip(-89, 89)))
            if errors.degrees_per_length
            else np.ones(len(rows))
        )
        seen = np.isfinite(shapes).all(axis=1) & (shapes[:, 2] > 1) & (shapes[:, 2] < 1e4) & self.show_ellipses
        upright = painter.transform()
        for (x, y, major, minor, azimuth), wider in zip(shapes[seen].tolist(), widening[seen].tolist()):
            painter.setTransform(QTransform(wider, 0, 0, 1, x, y).rotate(azimuth) * upright)
            painter.drawEllipse(QPointF(), minor, major)
        painter.setTransform(upright)
        for standing, these in self._by_standing(rows):
            symbols.arrows(painter, *self._arrows(errors, these), standing)

    def _paint_scale(self, painter: QPainter, errors: Errors) -> None:
        scale = self._pixels_per_length(errors)
        length = round_down(70 / scale)
        text = f"{numbers.exact(length)} {errors.unit}".strip()
        if errors.left_out:
            text = tr("{0} when left out").format(text)
        if self.show_ellipses:
            text = tr("{0}, ellipses 95%").format(text)
        metrics = painter.fontMetrics()
        box = QRectF(0, 0, length * scale + metrics.horizontalAdvance(text) + 24, metrics.height() + 8)
        box.moveBottomLeft(self._size.bottomLeft() + QPointF(6, -6))
        painter.setPen(QColor(0, 0, 0, 50))
        painter.setBrush(QColor(255, 255, 255, 235))
        painter.drawRoundedRect(box, 3, 3)
        tail = np.array([[box.left() + 8, box.center().y()]])
        symbols.arrows(painter, tail, tail + np.array([length * scale, 0]), Standing.USED)
        painter.setPen(QColor("#202020"))
        painter.drawText(box.adjusted(0, 0, -8, 0), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(value))
    return max((near for step in (1, 2, 5) if (near := float(f"{step}e{power}")) <= value), default=value)
