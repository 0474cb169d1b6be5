"""A map of the control points, with an exaggerated arrow and an error ellipse at each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.adjustment import Adjustment, TransformedPoints
from ..core.arrays import Flags, Floats, Indices
from ..core.messages.translation import tr
from ..geodesy.crs import METRES_PER_DEGREE
from ..geodesy.drawing_scale import stored_per_length
from .digits import Measure, plain, round_below
from .drawing import GRID, Drawing, box, line, symbols, ticks
from .elements import ACCENT, INK, LEVELS, MUTED, PAGE_WIDTH, Figure
from .point_tables import standings

_LEFT, _RIGHT, _TOP = 58.0, PAGE_WIDTH - 2.0, 2.0
_PADDING = 40.0
_MOST_DRAWN = 20_000
_KEY_HEIGHT = 58.0
_LOWEST = 140.0
_STROKE = 7.0  # to each side of a point on a line
_ELLIPSE = "#8b95a3"
# By standing, in the order of drawing. The shapes tell them apart in black and white.
_STYLES = {
    "new": (tr("New point"), _ELLIPSE, "square"),
    "used": (tr("Used"), ACCENT, "circle"),
    "disabled": (tr("Switched off"), MUTED, "cross"),
    "duplicate": (tr("Copy"), MUTED, "square"),
    "check": (tr("Check point"), LEVELS["good"][1], "square"),
    "removed": (tr("Removed"), "#c26a00", "cross"),
    "suspect": (tr("Suspect"), LEVELS["bad"][1], "diamond"),
}
_LABEL_ALL_UP_TO = 80
_ELLIPSES_ALL_UP_TO = 200


@dataclass(frozen=True, eq=False)
class _View:
    centre: Floats  # stored target coordinates
    pixels_per_unit: Floats  # east and north; they differ for degrees
    pixels_per_length: float
    bottom: float

    def place(self, points: Floats) -> Floats:
        middle = ((_LEFT + _RIGHT) / 2, (_TOP + self.bottom) / 2)
        return (points - self.centre) * self.pixels_per_unit * (1, -1) + middle

    def holds(self, pixels: Floats) -> Flags:
        return ((pixels >= (_LEFT, _TOP)) & (pixels <= (_RIGHT, self.bottom))).all(axis=1)

    def room(self, starts: Floats, vectors: Floats) -> Floats:
        """The share of each vector that fits inside the frame."""
        edges = np.where(vectors > 0, (_RIGHT, self.bottom), (_LEFT, _TOP))
        return np.minimum((np.abs(edges - starts) / np.maximum(np.abs(vectors), 1e-9)).min(axis=1), 1.0)


def arrow_map(
    adjustment: Adjustment,
    vectors: Floats,
    measure: Measure,
    caption: str,
    precision: TransformedPoints | None = None,
    tallest: float = math.inf,
) -> Figure:
    """`vectors` has a row for each control point. `precision` adds the ellipses, and the new points.

    The figure is no higher than `tallest` pixels, if that leaves room for a map.
    """
    count = len(vectors)
    kinds = np.array(standings(adjustment), dtype=object)
    positions = adjustment.modelled[:, :2]
    if precision is not None and len(precision.ids) - count <= _ELLIPSES_ALL_UP_TO:
        positions = np.vstack([positions, precision.coordinates[count:, :2]])
        kinds = np.append(kinds, ["new"] * (len(positions) - count))
    view, pixels = _view(adjustment, positions, max(tallest - _KEY_HEIGHT - _TOP - 2 * _PADDING, _LOWEST))
    shown = view.holds(pixels)
    far_away = np.count_nonzero(~shown[:count])
    if is_thinned := shown.sum() > _MOST_DRAWN:  # of each kind, one in a square of a few pixels
        cells = np.column_stack([np.nan_to_num(pixels) // 6, np.unique(kinds.astype(str), return_inverse=True)[1]])
        shown &= np.isin(np.arange(len(shown)), np.unique(cells, axis=0, return_index=True)[1])
    drawing = Drawing(view.bottom + _KEY_HEIGHT)
    _draw_grid(drawing, view)

    lengths = np.hypot(vectors[:, 0], vectors[:, 1])
    usual = lengths[adjustment.used & np.isfinite(lengths)]
    spacing = math.sqrt(np.prod(np.ptp(pixels[shown], axis=0) + 2 * _PADDING) / shown.sum())
    reach = min(max(0.7 * spacing, 7.0), _PADDING)
    sizes = [10.0**-measure.decimals, *([np.percentile(usual, 90)] if len(usual) else [])]
    if precision is not None:
        sizes.append(np.percentile(np.nan_to_num(precision.semi_major[: len(shown)][shown]), 75) * precision.factor_95)
    factor = round_below(reach / (max(sizes) * view.pixels_per_length))
    magnified = factor * view.pixels_per_length
    remarks = [caption, tr("Where points crowd, only some are drawn.") * bool(is_thinned)]
    if precision is not None:
        remarks.append(_draw_ellipses(drawing, view, pixels, shown, precision, magnified))
    arrows = np.zeros_like(pixels)
    arrows[:count] = np.nan_to_num(vectors[:, :2]) * (magnified, -magnified)
    room = view.room(pixels, arrows)
    if len(on_line := np.flatnonzero(adjustment.points.on_line & shown[:count])):
        _draw_lines(drawing, view, pixels[on_line], np.asarray(adjustment.points.line_direction)[on_line])
        remarks.append(tr("A grey stroke marks a point that is known only across a line, and runs along it."))
    for kind, (_, colour, shape) in _STYLES.items():
        rows = shown & (kinds == kind)
        weight = min(spacing / 25, 1.0) if kind == "used" else 1.0
        _draw_arrows(drawing, pixels[rows], arrows[rows], room[rows], colour, weight)
        _draw_symbols(drawing, pixels[rows], shape, colour, weight)
    _draw_labels(drawing, view, adjustment.points.ids, pixels, arrows, np.where(shown, kinds, "")[:count])
    _draw_key(drawing, view, set(kinds[shown]), factor, measure)
    if (room[shown] < 1).any():
        remarks.append(tr("A dashed arrow is cut short at the frame."))
    if far_away:
        remarks.append(tr("Points too far away to be shown: {0}.").format(far_away))
    return drawing.figure(tr("Map of the control points"), " ".join(filter(None, remarks)))


def _view(adjustment: Adjustment, positions: Floats, tallest: float) -> tuple[_View, Floats]:
    """Frame the fitted points, and others unless they are so far off that the map would be empty."""
    frame, fitted = adjustment.transformation.target_frame, np.flatnonzero(adjustment.used)
    lengths_per_unit = np.ones(2)
    if frame is not None and not frame.geographic:
        lengths_per_unit /= stored_per_length(frame, adjustment.modelled[fitted])
    elif frame is not None:
        first, turn = positions[fitted[0], 0], 360 / frame.degrees_per_unit
        positions = positions - np.round((positions[:, :1] - first) / turn) * (turn, 0)  # across the antimeridian
        latitude = math.radians(positions[fitted, 1].mean() * frame.degrees_per_unit)
        lengths_per_unit = METRES_PER_DEGREE * frame.degrees_per_unit * np.array([math.cos(latitude), 1.0])
    offsets = np.abs(positions - np.median(positions[fitted], axis=0)) * lengths_per_unit
    near = positions[(offsets <= 3 * (offsets[fitted].max() or np.inf)).all(axis=1)]
    width, height = np.ptp(near, axis=0) * lengths_per_unit
    scale = 1 / (
        max(width / (_RIGHT - _LEFT - 2 * _PADDING), height / min(tallest, 640 if len(near) > 200 else 400)) or 0.1
    )
    centre = (near.min(axis=0) + near.max(axis=0)) / 2
    view = _View(centre, scale * lengths_per_unit, scale, _TOP + max(height * scale, _LOWEST) + 2 * _PADDING)
    return view, view.place(positions)


def _draw_grid(drawing: Drawing, view: _View) -> None:
    half = np.array([_RIGHT - _LEFT, view.bottom - _TOP]) / 2 / view.pixels_per_unit
    low, high = view.centre - half, view.centre + half
    for east in ticks(low[0], high[0], 8):
        x = view.place(np.array([east, low[1]]))[0]
        drawing.path(line([(x, _TOP), (x, view.bottom)]), GRID, width=0.7)
        if x < _RIGHT - 22:
            drawing.text(x, view.bottom + 12, plain(east), "middle", size=9)
    for north in ticks(low[1], high[1], round(view.bottom / 75)):
        y = view.place(np.array([low[0], north]))[1]
        drawing.path(line([(_LEFT, y), (_RIGHT, y)]), GRID, width=0.7)
        drawing.text(_LEFT - 4, max(y + 3, 8), plain(north), "end", size=9)
    drawing.path(box(_LEFT, _TOP, _RIGHT, view.bottom), MUTED, width=0.7)


def _draw_ellipses(
    drawing: Drawing, view: _View, pixels: Floats, shown: Flags, precision: TransformedPoints, magnified: float
) -> str:
    """Returns what the caption must say about them."""
    rows: Indices = np.flatnonzero(shown)
    remark = tr("Ellipses hold 95% of the errors of the transformed points, at the arrows' scale.")
    if len(rows) > _ELLIPSES_ALL_UP_TO:
        rows = rows[np.unique(pixels[rows] // 40, axis=0, return_index=True)[1]]
        remark += " " + tr("An evenly spread sample of them is drawn.")
    major, minor = (
        axis[rows] * precision.factor_95 * magnified for axis in (precision.semi_major, precision.semi_minor)
    )
    visible = (major > 0.5) & (major < view.bottom / 2)
    for row, across, along in zip(rows[visible], minor[visible], major[visible]):
        drawing.ellipse(pixels[row], across, along, precision.azimuth[row], _ELLIPSE)
    if (major >= view.bottom / 2).any():
        return tr("{0} Those too large for the map are left out.").format(remark)
    if visible.any():
        return remark
    return tr("The error ellipses are zero, or too small to see at this scale.") if np.isfinite(major).any() else ""


def _draw_arrows(drawing: Drawing, starts: Floats, arrows: Floats, room: Floats, colour: str, weight: float) -> None:
    lengths = np.linalg.norm(arrows, axis=1) * room
    rows = lengths > 0.5
    starts, lengths, cut = starts[rows], lengths[rows, None], room[rows] < 1
    along = arrows[rows] * room[rows, None] / lengths
    tips = starts + along * lengths
    head = np.minimum(1.5 + 4.5 * weight, 0.6 * lengths)
    necks, barbs = tips - along * head, along[:, ::-1] * (0.36, -0.36) * head
    for chosen, dash in ((~cut, ""), (cut, "4 3")):
        shafts = np.stack([starts[chosen], necks[chosen]], axis=1).tolist()
        drawing.path("".join(map(line, shafts)), colour, width=round(0.3 + 0.8 * weight, 1), dash=dash)
    heads = np.stack([tips, necks + barbs, necks - barbs], axis=1).tolist()
    drawing.path("".join(line(corners) + "Z" for corners in heads), fill=colour)


def _draw_lines(drawing: Drawing, view: _View, centres: Floats, degrees: Floats) -> None:
    arms = np.column_stack([np.cos(np.radians(degrees)), -np.sin(np.radians(degrees))]) * view.pixels_per_unit
    arms *= _STROKE / np.hypot(*arms.T)[:, None]
    drawing.path("".join(line([centre - arm, centre + arm]) for centre, arm in zip(centres, arms)), MUTED, width=0.9)


def _draw_symbols(drawing: Drawing, centres: Floats, shape: str, colour: str, weight: float = 1.0) -> None:
    radius = {"circle": 2.0 * weight, "diamond": 4.5}.get(shape, 2.8)
    if shape in ("circle", "diamond"):
        drawing.path(symbols(centres, shape, radius), fill=colour)
    else:
        drawing.path(symbols(centres, shape, radius), colour, width=1.2)


def _draw_labels(
    drawing: Drawing, view: _View, ids: Sequence[str], pixels: Floats, arrows: Floats, kinds: np.ndarray
) -> None:
    """Doubtful points first. A label goes on the side away from its arrow, and is left out where another one is."""
    wanted = ["suspect", "removed", *(["check", "disabled", "used"] if len(ids) <= _LABEL_ALL_UP_TO else [])]
    taken: list[tuple[float, float, float]] = []
    for row in [row for kind in wanted for row in np.flatnonzero(kinds == kind)][:_LABEL_ALL_UP_TO]:
        label = ids[row] if len(ids[row]) <= 14 else ids[row][:13] + "…"
        width = 5.2 * len(label)
        left = np.clip(pixels[row, 0] + (5 if arrows[row, 0] < 0 else -5 - width), _LEFT + 2, _RIGHT - width - 2)
        y = np.clip(pixels[row, 1] + (10 if arrows[row, 1] < 0 else -4), _TOP + 10, view.bottom - 2)
        if all(abs(y - level) > 9 or left > end or left + width < start for start, end, level in taken):
            taken.append((left, left + width, y))
            drawing.text(left, y, label, colour=INK if kinds[row] == "used" else _STYLES[kinds[row]][1], size=9)


def _draw_key(drawing: Drawing, view: _View, kinds: set[str], factor: float, measure: Measure) -> None:
    y = view.bottom + 32
    distance, error = (round_below(size / view.pixels_per_length) for size in (130, 70 / factor))
    drawing.scale_bar(
        _LEFT, y, distance * view.pixels_per_length, tr("Map: {0} {1}").format(plain(distance), measure.name)
    )
    label = tr("Arrows: {0} {1} (drawn × {2})").format(plain(error), measure.name, plain(factor))
    drawing.scale_bar(_LEFT + 290, y, error * factor * view.pixels_per_length, label)
    for place, (name, colour, shape) in enumerate(style for kind, style in _STYLES.items() if kind in kinds):
        x = _LEFT + 4 + 88 * place
        _draw_symbols(drawing, np.array([[x, y + 15]]), shape, colour)
        drawing.text(x + 9, y + 18.5, name, colour=INK)
