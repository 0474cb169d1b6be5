"""The shapes on the maps. Each standing has a shape of its own, so that none depends on colour."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsLineString
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from ...core.arrays import Flags, Floats
from ..state.standing import AMBER, Standing

_WHITE = QColor("white")
_HALO = QColor(255, 255, 255, 205)


def _polygon(centre: QPointF, *corners: tuple[float, float]) -> QPolygonF:
    return QPolygonF([centre + QPointF(*corner) for corner in corners])


def markers(painter: QPainter, pixels: Floats, standing: Standing, hollow: bool = False) -> None:
    """Drawn once and stamped, which is several times as fast. Those of points on a line are hollow."""
    if not len(pixels):
        return
    ratio = painter.device().devicePixelRatioF()
    stamp = QPixmap(round(24 * ratio), round(24 * ratio))
    stamp.setDevicePixelRatio(ratio)
    stamp.fill(Qt.GlobalColor.transparent)
    engraver = QPainter(stamp)
    engraver.setRenderHint(QPainter.RenderHint.Antialiasing)
    _marker(engraver, QPointF(12, 12), standing)
    if hollow and standing in (Standing.USED, Standing.CHECK):
        engraver.setBrush(_WHITE)
        engraver.drawEllipse(QPointF(12, 12), 1.6, 1.6)
    engraver.end()
    for x, y in (pixels - 12).tolist():
        painter.drawPixmap(QPointF(x, y), stamp)


def _marker(painter: QPainter, centre: QPointF, standing: Standing) -> None:
    painter.setPen(QPen(_WHITE, 1.2))
    painter.setBrush(standing.colour)
    if standing is Standing.USED:
        painter.drawEllipse(centre, 4.2, 4.2)
    elif standing is Standing.CHECK:
        painter.drawPolygon(_polygon(centre, (0, -6), (6, 0), (0, 6), (-6, 0)))
    elif standing is Standing.TIE:
        painter.drawRect(QRectF(centre - QPointF(4.5, 4.5), centre + QPointF(4.5, 4.5)))
    elif standing is Standing.SUSPECT:
        painter.drawPolygon(_polygon(centre, (0, -11), (10, 7), (-10, 7)))
        painter.setPen(QPen(_WHITE, 2, cap=Qt.PenCapStyle.RoundCap))
        painter.drawLine(centre + QPointF(0, -4.5), centre + QPointF(0, 0.5))
        painter.drawPoint(centre + QPointF(0, 4))
    else:
        for pen in (QPen(_WHITE, 4), QPen(standing.colour, 2)):
            painter.setPen(pen)
            painter.drawLines([QLineF(centre + QPointF(-4, y), centre + QPointF(4, -y)) for y in (-4, 4)])


def dots(painter: QPainter, pixels: Floats, colour: QColor, size: float) -> None:
    cap = Qt.PenCapStyle.RoundCap if size > 10 else Qt.PenCapStyle.SquareCap
    painter.setPen(QPen(colour, size, cap=cap))
    painter.drawPoints(QPolygonF([QPointF(x, y) for x, y in pixels.tolist()]))


def label(painter: QPainter, start: QPointF, text: str, colour: QColor) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_HALO)
    box = QRectF(painter.fontMetrics().tightBoundingRect(text)).translated(start)
    painter.drawRoundedRect(box.adjusted(-2, -2, 2, 2), 2, 2)
    painter.setPen(colour.darker(125))
    painter.drawText(start, text)


def lines(painter: QPainter, starts: Floats, ends: Floats) -> None:
    if len(starts):
        painter.drawLines([QLineF(*line) for line in np.hstack([starts, ends]).tolist()])


def strokes(painter: QPainter, centres: Floats, arms: Floats, colour: QColor) -> None:
    """Through the centres, unless their arms are NaN."""
    drawn = np.isfinite(arms).all(axis=1)
    for pen in (QPen(_HALO, 4.5), QPen(colour, 2.5)):
        painter.setPen(pen)
        lines(painter, (centres - arms)[drawn], (centres + arms)[drawn])


def arrows(painter: QPainter, tails: Floats, tips: Floats, standing: Standing) -> None:
    heads = (tips - tails) * (8 / np.maximum(np.hypot(*(tips - tails).T), 8))[:, None]
    necks, across = tips - heads, heads[:, ::-1] * (-0.42, 0.42)
    style = Qt.PenStyle.DotLine if standing is Standing.OFF else Qt.PenStyle.SolidLine
    painter.setPen(QPen(standing.colour, 2.6 if standing is Standing.SUSPECT else 1.6, style))
    lines(painter, tails, necks)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(standing.colour)
    for corners in np.stack([tips, necks + across, necks - across], axis=1).tolist():
        painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y in corners]))


def crosshair(painter: QPainter, centre: QPointF) -> None:
    """Open in the middle, where the user is looking."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (QPen(_WHITE, 4), QPen(AMBER, 2)):
        painter.setPen(pen)
        painter.drawEllipse(centre, 11, 11)
        for step in (QPointF(1, 0), QPointF(-1, 0), QPointF(0, 1), QPointF(0, -1)):
            painter.drawLine(centre + step * 6, centre + step * 17)


def snap_box(painter: QPainter, centre: QPointF) -> None:
    painter.setPen(QPen(QColor("magenta"), 2))  # as QGIS marks a vertex
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(QRectF(centre - QPointF(5, 5), centre + QPointF(5, 5)))


def agreement(painter: QPainter, pieces: Floats, agrees: Flags) -> None:
    """(m, 2, 2) pieces of the source's lines. Those that agree are also wider, for eyes that mix the colours up."""
    for these, colour, width in ((~agrees, "#d32f2f", 1), (agrees, "#1b9e3e", 2.2)):
        painter.setPen(QPen(QColor(colour), width))
        lines(painter, pieces[these, 0], pieces[these, 1])


def snap_line(painter: QPainter, ends: Floats) -> None:
    painter.setPen(QPen(QColor("magenta"), 3))
    lines(painter, ends[:1], ends[1:])


def rival(painter: QPainter, pixels: Floats, number: int) -> None:
    """A numbered outline. Each is a little wider than the last, since rivals may cover the same ground."""
    colour = QColor(("#d32f2f", "#1565c0", "#2e7d32", "#e67e00")[number])
    hull = QgsGeometry(QgsLineString(*pixels.T.tolist())).convexHull().buffer(6 + 4 * number, 2).asQPolygonF()
    painter.setPen(QPen(colour, 2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPolygon(hull)
    label(painter, hull.boundingRect().topLeft() + QPointF(14 * number, -4), str(number + 1), colour)
