"""The frame around a map: the four straight edges of one piece of ink, and then the innermost line along them."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Flags, Floats
from .marks import BOX_FILL, SMALLEST_DRAWING, Marks, Piece, holes_filled, pieces

# The least contrast, and the pixels by which ink is widened: for a plain frame, a worn one, and one on stained paper.
_ATTEMPTS = ((1.0, 0), (1.0, 2), (3.0, 0))
_STRAIGHT = 2.5  # pixels
_LANE = 7  # pixels outside an inner line, in which there is bare paper
_LEAST_SUPPORT = 0.7  # the share of a side that must be seen
_LEAST_LENGTH = 0.6  # of the piece's extent: a shorter side is an edge of some detail
_UNEVEN_BORDER = 0.7  # a border's narrowest side may have this share of its widest
_SPECKS = 0.004  # the share of bare paper that passes for ink
_MOST_SLOPE = 0.3  # 17 degrees: a sheet lies straighter than that on a scanner
_MOST_SKEW = 0.06  # radians; the meridians of a sheet converge
_LEAST_AREA = 0.2  # of the paper
_MOST_OUTSIDE = 0.2  # drawings outside the frame, as a share of its area
# Shares of the scan's longer side:
_WIDEST_BORDER = 0.04  # from the outer line to the inner
_NARROW_BORDER = 0.005  # too narrow to hold map
_OVERHANG = 0.008  # beyond this, what is joined to the frame may be map that breaks through it
_AT_CORNER = 0.025  # likewise beyond the ends of a side, where the sheet's number stands


class _Side(NamedTuple):
    """Runs along the columns, or if `upright` along the rows. Paper warps, so it is a parabola."""

    upright: bool
    inwards: int  # 1 or -1
    curve: Floats
    along: Floats  # the piece's outermost ink
    across: Floats

    def at(self, along: Floats, depth: Floats | float = 0.0) -> Floats:
        """(..., 2) of column and row."""
        place = np.broadcast_arrays(along, np.polyval(self.curve, along) + self.inwards * depth)
        return np.stack(place[::-1] if self.upright else place, axis=-1)

    def moved(self, depths: Floats, span: Floats) -> _Side:
        """Inwards, by a depth at each end of `span`."""
        return self._replace(curve=np.polyadd(self.curve, self.inwards * np.polyfit(span, depths, 1)))


def neat_line(marks: Marks) -> Floats | None:
    least_area = _LEAST_AREA * marks.paper.sum()
    drawings = list(pieces(ndimage.maximum_filter(marks.ink, 3), SMALLEST_DRAWING * marks.size))
    for contrast, bridge in _ATTEMPTS:
        ink = ndimage.maximum_filter(marks.ink & (marks.contrast > contrast), 2 * bridge + 1)
        large = [piece for piece in pieces(ink, SMALLEST_DRAWING * marks.size) if piece.flags.size > least_area]
        for piece in sorted(large, key=lambda each: -each.flags.size):
            sides = _frame(piece, bridge)
            if sides is not None and _is_on_paper(sides, marks.paper) and _stands_alone(sides, drawings, marks.size):
                return _ring(sides, _inner(sides, marks), marks.size)
    return None


def _frame(piece: Piece, bridge: int) -> list[_Side] | None:
    """Top, right, bottom and left."""
    ways = ((False, 1), (True, -1), (False, -1), (True, 1))
    sides = [_side(piece, upright, inwards, bridge) for upright, inwards in ways]
    turns = []
    for side, span in zip(sides, _spans(sides)):
        seen = (abs(side.across - np.polyval(side.curve, side.along)) < _STRAIGHT) & _within(side.along, span)
        length = np.ptp(span)
        if not (seen.sum() > _LEAST_SUPPORT * length and length > _LEAST_LENGTH * len(side.along)):
            return None
        turns.append(np.arctan(np.polyval(np.polyder(side.curve), span.mean())) * (-1 if side.upright else 1))
    return sides if np.ptp(turns) < _MOST_SKEW else None


def _within(along: Floats, span: Floats) -> Flags:
    return (along >= span.min()) & (along <= span.max())


def _side(piece: Piece, upright: bool, inwards: int, bridge: int) -> _Side:
    flags, corner = (piece.flags.T, piece.corner[::-1]) if upright else (piece.flags, piece.corner)
    depth = flags[::inwards].argmax(axis=0) + bridge
    along = corner[0] + np.arange(len(depth)) + 0.5
    across = corner[1] + (depth if inwards > 0 else len(flags) - depth)
    first, second = np.array(list(combinations(np.linspace(0, len(along) - 1, 24).astype(int), 2))).T
    slopes = np.clip((across[second] - across[first]) / np.maximum(second - first, 1), -_MOST_SLOPE, _MOST_SLOPE)
    misses = abs(across - across[first, None] - slopes[:, None] * (along - along[first, None]))
    near = max(misses < 2 * _STRAIGHT, key=np.count_nonzero)
    curve = np.array([0.0, 0.0, across[near].mean()])
    for reach in (2, 2, 1, 1):
        if near.sum() > len(near) / 4:
            curve = np.polyfit(along[near], across[near], 2)
            near = abs(across - np.polyval(curve, along)) < reach * _STRAIGHT
    return _Side(upright, inwards, curve, along, across)


def _spans(sides: list[_Side]) -> list[Floats]:
    """Where each side meets the one before and the one after it."""

    def meeting(side: _Side, other: _Side) -> float:
        along = side.along.mean()
        for _ in range(6):
            across = np.clip(np.polyval(side.curve, along), other.along[0], other.along[-1])
            along = np.clip(np.polyval(other.curve, across), side.along[0], side.along[-1])
        return float(along)

    return [np.array([meeting(side, sides[(n + step) % 4]) for step in (-1, 1)]) for n, side in enumerate(sides)]


def _is_on_paper(sides: list[_Side], paper: Flags) -> bool:
    """A dense map that fills the scan has straight edges too."""
    for side, span in zip(sides, _spans(sides)):
        columns, rows = side.at(np.linspace(span[0], span[1], 50), -_STRAIGHT).T
        if ndimage.map_coordinates(paper, [rows - 0.5, columns - 0.5], order=0).mean() < 0.5:
            return False
    return True


def _stands_alone(sides: list[_Side], drawings: list[Piece], size: int) -> bool:
    """A rectangle with other drawings beside it may be only one block of a town. A box is more likely a legend."""
    top, right = (np.ptp(span) for span in _spans(sides)[:2])
    area = 0.0
    for piece in drawings:
        is_ink = piece.flags[::2, ::2]
        filled = holes_filled(is_ink)
        beyond = _beyond(sides, piece.corner + 2 * np.argwhere(filled)[:, ::-1])
        is_larger = piece.flags.shape[0] > right and piece.flags.shape[1] > top
        is_paper_edge = is_larger and beyond[is_ink[filled]].min() > _WIDEST_BORDER * size
        if not is_paper_edge:
            pixels_outside = 4 * np.count_nonzero(beyond > _STRAIGHT)  # every other row and column was taken
            is_box = filled.mean() > BOX_FILL
            area += pixels_outside if is_box else 2 * pixels_outside
    return bool(area < _MOST_OUTSIDE * top * right)


def _beyond(sides: list[_Side], places: Floats) -> Floats:
    """How far outside the frame each lies."""
    distances = []
    for side in sides:
        along, across = places.T[::-1] if side.upright else places.T
        distances.append(side.inwards * (np.polyval(side.curve, along) - across))
    return np.max(distances, axis=0)


def _inner(sides: list[_Side], marks: Marks) -> list[_Side]:
    """The deepest lines that run along all four sides at about one distance. A grid's lines have map outside them."""
    spans, deepest = _spans(sides), round(_WIDEST_BORDER * marks.size)
    bands = [_band(side, span, marks.contrast, 2 * deepest) for side, span in zip(sides, spans)]
    lines = [_lines(band, deepest) for band in bands]
    for depth in sorted((line.mean() for each in lines for line in each), reverse=True):
        least = _UNEVEN_BORDER * depth - 2
        chosen = [next((line for line in each[::-1] if least <= line.mean() <= depth), None) for each in lines]
        inner = [line for line in chosen if line is not None]
        if len(inner) == 4 and (depth < _NARROW_BORDER * marks.size or _is_border(bands, inner)):
            return [side.moved(line, span) for side, line, span in zip(sides, inner, spans)]
    return sides


def _band(side: _Side, span: Floats, contrast: Floats, depth: int) -> Floats:
    """(depth, places along the side)"""
    places = side.at(np.linspace(span[0], span[1], 600), np.arange(depth)[:, None] + 0.0)
    return ndimage.map_coordinates(contrast, [places[..., 1] - 0.5, places[..., 0] - 0.5], order=1)


def _tilted(band: Floats, tilt: float) -> Floats:
    rows = np.arange(len(band))[:, None] + np.rint(np.linspace(-tilt, tilt, band.shape[1])).astype(int)
    return np.take_along_axis(band, np.clip(rows, 0, len(band) - 1), axis=0)


def _lines(band: Floats, deepest: int) -> list[Floats]:
    """Each line's depth at both ends, from the outside in."""
    tilts, widened = np.arange(-5, 6), ndimage.maximum_filter1d(band[: deepest + 10], 3, axis=0)
    by_tilt = np.array([np.percentile(_tilted(widened, tilt), 25, axis=1) for tilt in tilts])
    strength = by_tilt.max(axis=0)
    lane = ndimage.minimum_filter1d(strength, _LANE, mode="constant", origin=_LANE // 2)  # the map may be dense
    stands_out = strength - lane > np.maximum(0.6, 0.4 * strength)
    peaks = stands_out & (strength == ndimage.maximum_filter1d(strength, 5))
    lines = []
    for depth in np.flatnonzero(peaks[:deepest]):
        # Widening blunts the peak, so the line's middle is sought again without it.
        rows = np.arange(max(depth - 2, 0), depth + 3)
        means = np.array([_tilted(band[: depth + 9], tilt)[rows].mean(axis=1) for tilt in tilts])
        tilt, row = np.unravel_index(means.argmax(), means.shape)
        lines.append(rows[row] + tilts[tilt] * np.array([-1.0, 1.0]))
    return lines


def _is_border(bands: list[Floats], lines: list[Floats]) -> bool:
    """Whether the map stops at these lines: outside them is a much emptier lane."""
    inked = []
    for band, line in zip(bands, lines):
        depth, end = round(line.mean()), band.shape[1] // 15  # without the ends, which the other sides cross
        shares = np.mean(_tilted(band, (line[1] - line[0]) / 2)[:, end:-end] > 1, axis=1)
        inked.append((shares[max(depth - _LANE, 0) : depth + 1].min(), np.percentile(shares[depth + 3 :], 20)))
    outside, inside = np.array(inked).T
    return bool(outside.sum() <= 0.5 * inside.sum() and (outside <= 0.6 * inside + _SPECKS).all())


def _ring(outer: list[_Side], inner: list[_Side], size: int) -> Floats | None:
    """Along the inner lines, and out around whatever breaks through the outer."""
    margin, parts = round(_OVERHANG * size), []
    for side, line, span in zip(outer, inner, _spans(inner)):
        overhang = side.inwards * (np.polyval(side.curve, side.along) - side.across)
        wide = ndimage.binary_opening(overhang > margin, np.ones(margin + 1))  # unlike a crease or a tick
        if (wide & (overhang > _AT_CORNER * size) & ~_within(side.along, span)).any():
            return None
        bulges = ndimage.binary_propagation(wide, mask=overhang > 2 * _STRAIGHT)
        reach = ndimage.maximum_filter1d(np.where(bulges, overhang + margin / 2, 0), 2 * margin + 1)
        along = np.linspace(span[0], span[1], 200 if wide.any() else 16, endpoint=False)
        beyond = np.interp(along, side.along, reach)
        parts.append(np.where(beyond[:, None] > 0, side.at(along, -beyond), line.at(along)))
    return np.vstack(parts)
