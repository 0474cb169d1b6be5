"""The centre of a drawn mark, or the point where lines meet, to a fraction of a pixel (Förstner and Gülch, 1987).

Images are (rows, columns) of grey values. Places are (column, row), with (0, 0) at the first pixel's outer corner.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .. import blocks
from ..arrays import Floats

_ROUND_ENOUGH = 0.2  # 4 det / trace² of the gradients' moments: 0 on a straight line, 1 at a circle or a cross
_LEAST_GRADIENT = 2.0  # grey values per pixel; paper and JPEG noise stay below it
_CIRCLE_MISFIT = 0.06
_SETTLED = 0.02  # pixels


class InkPoint(NamedTuple):
    place: Floats
    is_round: bool
    flaw: float  # from 0 for a true circle to 1 for a crossing; the bowl of a letter lies between


def gradients_of(image: Floats) -> Floats:
    """(rows, columns, 2): along the row, and down the column."""
    return np.stack([ndimage.gaussian_filter(image, 1.0, order=order) for order in ((0, 1), (1, 0))], axis=-1)


def nearest_mark(image: Floats, place: Floats, reach: float) -> Floats | None:
    """The clearest mark or crossing within about `reach` pixels of `place`. A round mark wins over a crossing."""
    gradients = gradients_of(image.astype(float))
    found = [centred(gradients, start, radius) for start in _likely_places(gradients, place) for radius in (8.0, 16.0)]
    near = [each for each in found if each is not None and math.dist(each.place, place) <= reach]
    return (
        min(near, key=lambda each: math.dist(each.place, place) + reach * (each.flaw - each.is_round)).place
        if near
        else None
    )


def _likely_places(gradients: Floats, near: Floats) -> Floats:
    """The nearest peaks of two measures: gradients in two directions, and gradients that lie around a centre."""
    doubled = (gradients[..., 0] + 1j * gradients[..., 1]) ** 2  # the same for both edges of a line
    # In parts, because scipy 1.5 filters no complex image.
    strength, *direction = (ndimage.gaussian_filter(part, 3.0) for part in (abs(doubled), doubled.real, doubled.imag))
    corners = strength - np.hypot(*direction)
    offsets = np.add.outer(1j * np.arange(-14, 15), np.arange(-14, 15))
    spokes = np.exp(-2j * np.angle(offsets) - np.abs(offsets) ** 2 / 72) * (offsets != 0)
    size = np.add(doubled.shape, 28)
    rings = np.fft.ifft2(np.fft.fft2(doubled, size) * np.fft.fft2(spokes, size)).real[14:-14, 14:-14]
    places = []
    for measure, share in ((rings, 0.4), (corners, 0.1)):
        rows, columns = np.nonzero((measure == ndimage.maximum_filter(measure, 5)) & (measure > share * measure.max()))
        peaks = np.column_stack([columns, rows]) + 0.5
        places.append(peaks[np.argsort(blocks.lengths(peaks - near))[:3]])
    return np.vstack(places)


def centred(gradients: Floats, start: Floats, radius: float) -> InkPoint | None:
    """A circle's gradients all point at its centre. At a junction, its edges do."""
    for is_round in (True, False):
        place = start
        for _ in range(12):
            step, misfit = _meeting_point(gradients, place, radius, is_round)
            place = place + step
            if not math.dist(place, start) <= radius:
                break
            if math.hypot(*step) < _SETTLED:
                if not is_round or misfit < _CIRCLE_MISFIT:
                    return InkPoint(place, is_round, misfit / _CIRCLE_MISFIT if is_round else 1.0)
                break
    return None


def _meeting_point(gradients: Floats, place: Floats, radius: float, is_round: bool) -> tuple[Floats, float]:
    """The step to the point nearest to a line through every pixel, and the mean squared sine by which they miss it."""
    left, top = np.maximum(place - 1.5 * radius, 0).astype(int)
    window = gradients[top : int(place[1] + 1.5 * radius) + 1, left : int(place[0] + 1.5 * radius) + 1]
    offsets = np.indices(window.shape[:2]).reshape(2, -1).T[:, ::-1] + (left + 0.5, top + 0.5) - place
    normals = window.reshape(-1, 2)[:, ::-1] * (1, -1) if is_round else window.reshape(-1, 2)
    distances, slopes = np.sum(offsets**2, axis=1), np.sum(normals**2, axis=1)
    weights = np.exp(-((distances / radius**2) ** 2))
    misses = np.sum(normals * offsets, axis=1)
    if is_round:  # boundaries that end at the mark must not pull it
        weights = weights / (1 + misses**2 / (0.2 * slopes * distances + 1e-9)) ** 2
    moments = (normals * weights[:, None]).T @ normals
    trace = np.trace(moments)
    if not (
        len(slopes) and slopes.max() > _LEAST_GRADIENT**2 and 4 * np.linalg.det(moments) > _ROUND_ENOUGH * trace**2
    ):
        return np.full(2, np.nan), math.inf
    step = np.linalg.solve(moments, normals.T @ (weights * misses))
    return step, float(weights @ misses**2 / (weights @ (slopes * distances)))
