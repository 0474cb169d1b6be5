"""The features of a scanned plan: its closed cells, the junctions between them, its round marks and its lines.

The image is (rows, columns) of grey values from 0 to 255. Places are (column, minus row).
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import ndimage

from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import as_rows, groups_of, sums_by
from ..progress import Progress, no_progress
from .features import JUNCTION, KINDS, POINT, Features, Places
from .ink import centred, gradients_of
from .ridges import is_light_on_dark, scan_lines

_WIDEST_LINE = 21  # pixels. Anything wider that is dark is shading or a stain
_LEAST_CONTRAST = 0.1  # of the paper's brightness
_LARGEST_LETTER = 70  # pixels
_SMALLEST_CELL = 150  # square pixels
_MARK_AREAS = (10, 1500)
_ROUND = 0.72  # the smaller over the larger second moment
_EIGHT = np.ones((3, 3), dtype=bool)


def scan_features(grey: Floats, progress: Progress = no_progress) -> Features:
    grey = 255 - grey if is_light_on_dark(grey) else grey
    darkness = _darkness(grey)
    progress(0.3)
    ink = darkness > _threshold(darkness)
    marks = _marks(ink)
    progress(0.5)
    lines = ndimage.maximum_filter(_without_lettering(ink), 3)  # which closes small gaps
    cells, landmarks = _cells(lines)
    progress(0.8)
    junctions = _junctions(cells)
    if len(marks) and len(junctions):  # where a mark sits on a junction, it is the better point
        junctions = junctions[Places(marks).nearest(junctions, 1)[0][:, 0] > _WIDEST_LINE / 2]
    kinds = np.repeat([KINDS.index(POINT), KINDS.index(JUNCTION)], [len(marks), len(junctions)])
    corners = Places(np.append(marks, junctions), None, kinds)
    found = {"cells": landmarks, "blocks": landmarks, "points": Places(marks), "junctions": Places(junctions)}
    return Features(found, corners, scan_lines(grey), partial(_sharpened, darkness))


def _darkness(grey: Floats) -> Floats:
    """From 0 on paper, however uneven or shaded, to 1 in black lines."""
    smooth = ndimage.gaussian_filter(grey.astype(np.float32), 0.8)
    paper = ndimage.grey_closing(smooth, _WIDEST_LINE)
    return 1 - smooth / np.maximum(paper, 1)


def _threshold(darkness: Floats) -> float:
    """Otsu's: it parts the values so that the two sides differ most. Thin lines are paler, so it is lowered."""
    counts, edges = np.histogram(darkness[::3, ::3], 100, (0, 1))
    shares, means = np.cumsum(counts) / counts.sum(), np.cumsum(counts * edges[1:]) / counts.sum()
    separation = (means[-1] * shares - means) ** 2 / np.maximum(shares * (1 - shares), 1e-12)
    return max(_LEAST_CONTRAST, 0.8 * float(edges[1 + separation.argmax()]))


def _without_lettering(ink: Flags) -> Flags:
    labels, _ = ndimage.label(ink, _EIGHT)
    sides = [
        max(rows.stop - rows.start, columns.stop - columns.start) for rows, columns in ndimage.find_objects(labels)
    ]
    return (np.array([0, *sides]) > _LARGEST_LETTER)[labels]


def _marks(ink: Flags) -> Plane:
    """The insides of rings; and dots, or rings that lines run through, as what stays of them when lines are blurred."""
    paper, _ = ndimage.label(~ink)
    filled = ink | (np.bincount(paper.ravel()) < _SMALLEST_CELL)[paper]
    blurred = ndimage.gaussian_filter(filled.view(np.uint8) * np.uint8(255), 2.0, truncate=2.5)
    rings, dots = _round_blobs(paper), _round_blobs(ndimage.label(blurred > 200)[0])
    if len(rings) and len(dots):
        dots = dots[Places(rings).nearest(dots, 1)[0][:, 0] > 4]
    return np.append(rings, dots)


def _moments(labels: Indices, count: int, wanted: Flags) -> tuple[Floats, Plane, Floats, Floats]:
    """Of the wanted labels: areas, centroids, and the larger and the smaller second moment."""
    rows, columns = np.nonzero(wanted[labels])
    which, places = labels[rows, columns], columns + 0.5 - 1j * (rows + 0.5)
    areas = np.maximum(np.bincount(which, minlength=count + 1), 1)
    centroids = sums_by(which, places, count + 1) / areas
    offsets = places - centroids[which]
    whole = np.bincount(which, np.abs(offsets) ** 2, count + 1) / areas
    uneven = np.abs(sums_by(which, offsets**2, count + 1)) / areas
    return areas[wanted], centroids[wanted], (whole + uneven)[wanted] / 2, (whole - uneven)[wanted] / 2


def _round_blobs(labels: Indices) -> Plane:
    sizes = np.bincount(labels.ravel())
    count = len(sizes) - 1
    wanted = (sizes >= _MARK_AREAS[0]) & (sizes <= _MARK_AREAS[1]) & (np.arange(count + 1) > 0)
    areas, centroids, larger, smaller = _moments(labels, count, wanted)
    # A disc has the least moments for its area. A square's are 4.7% more.
    return centroids[(smaller > _ROUND * larger) & (4 * math.pi * np.sqrt(larger * np.abs(smaller)) < 1.03 * areas)]


def _cells(lines: Flags) -> tuple[Indices, Places]:
    """Each pixel's cell, grown to the middle of the lines; and the cells that the image's edge does not cut."""
    labels, count = ndimage.label(~lines)
    labels[(np.bincount(labels.ravel()) < _SMALLEST_CELL)[labels]] = 0
    if not labels.any():
        return labels, Places(np.empty(0, complex), np.empty(0))
    nearest = ndimage.distance_transform_cdt(labels == 0, return_distances=False, return_indices=True)
    labels = labels[nearest[0], nearest[1]]
    whole = np.bincount(labels[::2, ::2].ravel(), minlength=count + 1) > 0
    whole[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = False
    areas, centroids, _, _ = _moments(labels[::2, ::2], count, whole)
    return labels, Places(2 * centroids - (0.5 - 0.5j), 2 * np.sqrt(areas))


def _junctions(cells: Indices) -> Plane:
    """Where three cells meet. At a crossing, two such places lie close together, and count as one."""
    a, b, c, d = cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]
    rows, columns = np.nonzero((a != b).view(np.uint8) + (a != c) + (b != d) + (c != d) >= 3)
    places = Places(columns + 1.0 - 1j * (rows + 1.0))
    if not len(places):
        return places.at
    groups = groups_of(places.tree.query_pairs(6, output_type="ndarray"), len(places))
    return sums_by(groups, places.at, groups.max() + 1) / np.bincount(groups)


def _sharpened(darkness: Floats, corners: Places) -> Plane:
    """A junction moves to where its lines meet. The centroid of a mark or a cell is as good already."""
    places = corners.at.copy()
    for row in np.flatnonzero(corners.kinds == KINDS.index(JUNCTION)):
        at = as_rows(places[row].conjugate())
        low = np.maximum(at - 24, 0).astype(int)
        found = centred(gradients_of(255 * darkness[low[1] : low[1] + 48, low[0] : low[0] + 48]), at - low, 9.0)
        is_near = found is not None and math.dist(found.place + low, at) < 5
        places[row] = complex(*(found.place + low)).conjugate() if found and is_near else np.nan
    return places
