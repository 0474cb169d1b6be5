"""The outline of a drawing that has no frame, without the text, scale bar and legend that stand apart from it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay

from ..arrays import Flags, Floats
from .marks import BOX_FILL, SMALLEST_DRAWING, Marks, Piece, holes_filled, pieces

_CELLS = 500  # along the longer side
# Shares of the longer side:
_GAP = 0.02  # what is closer belongs together
_MARGIN = 0.005
_BAYS = (0.03, 0.06, 0.12, 0.24)  # radii, of which the first is taken that leaves one area

_LEAST_AREA = 0.08  # of the paper
_LEAST_INK = 0.7  # the share of all marks that the map must hold
_LARGEST_LEGEND = 0.15  # of the main drawing's area
_MOST_ON_RIM = 0.2  # of the paper's rim; a drawing that reaches more has no collar


def drawn_area(marks: Marks) -> Floats | None:
    step = max(1, round(marks.size / _CELLS))
    size, paper = marks.size / step, _shares(marks.paper, step) > 0.5
    drawn = _without_specks(_shares(marks.ink | marks.wash, step) > 0)
    kept = _map_among(drawn, size)
    if not kept.any() or kept.sum() < _LEAST_INK * drawn.sum():
        return None
    area = _one_area(kept, size)
    rim = paper & ~ndimage.binary_erosion(paper)
    if area is None or area.sum() < _LEAST_AREA * paper.sum() or area[rim].mean() > _MOST_ON_RIM:
        return None
    return _boundary(area) * step


def _shares(flags: Flags, step: int) -> Floats:
    rows, columns = flags.shape[0] // step, flags.shape[1] // step
    return flags[: rows * step, : columns * step].reshape(rows, step, columns, step).mean(axis=(1, 3))


def _without_specks(drawn: Flags) -> Flags:
    labels, _ = ndimage.label(drawn, np.ones((3, 3)))
    return drawn & (np.bincount(labels.ravel()) > 3)[labels]


def _widened(flags: Flags, radius: float) -> Flags:
    return ndimage.distance_transform_edt(~flags) <= radius


def _map_among(drawn: Flags, size: float) -> Flags:
    """The largest group of marks, each other that holds a drawing and is no legend, and all that lies between them."""
    linework, kept = np.zeros_like(drawn), np.zeros_like(drawn)
    for piece in pieces(drawn, SMALLEST_DRAWING * size):
        linework[piece.box] |= piece.flags
    if not linework.any():
        return kept
    groups = list(pieces(holes_filled(_widened(drawn, _GAP * size / 2))))
    largest = max(group.flags.sum() for group in groups)
    for group in groups:
        is_small = group.flags.sum() < _LARGEST_LEGEND * largest
        if not is_small or ((linework[group.box] & group.flags).any() and not _is_box(group)):
            kept[group.box] |= group.flags
    hull = Delaunay(np.argwhere(kept & ~ndimage.binary_erosion(kept))[::3], qhull_options="QJ")
    for group in groups:
        if hull.find_simplex(np.argwhere(group.flags).mean(axis=0) + group.corner[::-1]) >= 0:
            kept[group.box] |= group.flags
    return kept & drawn


def _is_box(group: Piece) -> bool:
    return bool(group.flags.mean() > BOX_FILL)


def _one_area(kept: Flags, size: float) -> Flags | None:
    for bay in _BAYS:
        radius = round(bay * size)
        wide = holes_filled(_widened(np.pad(kept, radius + 1), radius))
        area = ndimage.distance_transform_edt(wide) > radius - max(_MARGIN * size, 2)
        area = area[radius + 1 : -radius - 1, radius + 1 : -radius - 1]
        if ndimage.label(area)[1] == 1:
            return holes_filled(area)
    return None


def _boundary(area: Flags) -> Floats:
    """Through the middles of the cells' outer edges, which takes the stairs off a slope."""
    padded = np.pad(area, 1)
    row, column = np.argwhere(padded)[0].tolist()
    start, down, right = (row, column), 0, 1
    places: list[tuple[float, float]] = []
    while not places or (row, column) != start:  # from corner to corner, with the area on the right hand
        places.append((column + right / 2 - 1, row + down / 2 - 1))
        row, column = row + down, column + right
        if not padded[row + (down + right - 1) // 2, column + (right - down - 1) // 2]:
            down, right = right, -down
        elif padded[row + (down - right - 1) // 2, column + (right + down - 1) // 2]:
            down, right = -right, down
    ring = np.array(places)
    return ring[(np.roll(ring, 1, axis=0) + np.roll(ring, -1, axis=0) != 2 * ring).any(axis=1)]
