"""The lines of a scan: the ridges of its Hessian (Steger, 1998), less what curls as lettering does.

The image is (rows, columns) of grey values. Places are (column, minus row).
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from ..progress import Progress, no_progress
from .linework import Linework

_MOST_PIXELS = 9e6  # a larger scan is thinned out, which also keeps its lines narrow
_BLUR = 1.3  # pixels
_ABOVE_NOISE = 5.0  # times the median curvature, which is the paper's grain
_PALEST = 0.06  # of the curvature of the darkest lines
_STRAIGHT_FOR = 9  # pixels
_STRAIGHT = 0.8  # the length of the mean of the doubled directions there
_RIM = 0.03  # of the shorter side


def scan_lines(grey: Floats, progress: Progress = no_progress) -> Linework:
    """A wide line has a flat floor, so the scan is thinned out for as long as that shows more of its lines."""
    step, best = math.ceil(math.sqrt(grey.size / _MOST_PIXELS)), Linework.none()
    if min(grey.shape) < step * _STRAIGHT_FOR:
        return best
    image = _thinned(grey, step)
    image = -image if is_light_on_dark(image) else image
    while min(image.shape) >= _STRAIGHT_FOR:
        found = _straight(_ridges(ndimage.gaussian_filter(image, _BLUR)), image.shape).moved(step)
        if found.lengths.sum() <= best.lengths.sum():
            break
        best, image, step = found, _thinned(image, 2), 2 * step
        progress(1 - image.size / grey.size)
    return best


def map_lines(grey: Floats, progress: Progress = no_progress) -> Linework:
    """Of a target, without its rim: the paper's edge lies there, about where another edition has its own."""
    lines, (height, width) = scan_lines(grey, progress), grey.shape
    columns, rows = lines.at.real, -lines.at.imag
    to_the_edge = np.minimum(np.minimum(columns, width - columns), np.minimum(rows, height - rows))
    return lines.take(to_the_edge > _RIM * min(width, height))


def is_light_on_dark(grey: Floats) -> bool:
    """A line curves the grey values twice as sharply on itself as it does, the other way, beside itself."""
    rows = grey[:: 1 + grey.shape[0] // 300].astype(float)
    return bool(np.mean(np.diff(ndimage.gaussian_filter1d(rows, 2 * _BLUR), 2) ** 3) < 0)


def _thinned(image: Floats, step: int) -> Floats:
    height, width = image.shape[0] // step, image.shape[1] // step
    parts = (image[row::step, column::step][:height, :width] for row in range(step) for column in range(step))
    return sum(parts, np.zeros((height, width), np.float32)) / step**2


def _ridges(image: Floats) -> Linework:
    """A piece for each pixel that the floor of a dark valley runs through."""
    middle = image[1:-1, 1:-1]
    xx = image[1:-1, 2:] + image[1:-1, :-2] - 2 * middle
    yy = image[2:, 1:-1] + image[:-2, 1:-1] - 2 * middle
    xy = (image[2:, 2:] + image[:-2, :-2] - image[2:, :-2] - image[:-2, 2:]) / 4
    curvature = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)  # the Hessian's larger eigenvalue
    usual, strongest = np.quantile(np.abs(curvature[::3, ::3]), [0.5, 0.995])
    rows, columns = np.nonzero(curvature > max(_ABOVE_NOISE * usual, _PALEST * strongest))

    across = np.exp(0.5j * np.angle((xx[rows, columns] - yy[rows, columns]) / 2 + 1j * xy[rows, columns]))
    slope_x = (image[rows + 1, columns + 2] - image[rows + 1, columns]) / 2
    slope_y = (image[rows + 2, columns + 1] - image[rows, columns + 1]) / 2
    to_floor = -across * (slope_x * across.real + slope_y * across.imag) / curvature[rows, columns]
    within = np.maximum(np.abs(to_floor.real), np.abs(to_floor.imag)) <= 0.55
    places = columns + 1.5 + 1j * (rows + 1.5) + to_floor
    return Linework(places[within], 1j * across[within]).mirrored()


def _straight(ridges: Linework, shape: tuple[int, ...]) -> Linework:
    """Those whose neighbours run the same way."""
    rows, columns = (-ridges.at.imag).astype(np.intp), ridges.at.real.astype(np.intp)

    def nearby(values: Floats) -> Floats:
        canvas = np.zeros(shape, np.float32)
        canvas[rows, columns] = values
        return ndimage.uniform_filter(canvas, _STRAIGHT_FOR)[rows, columns] * _STRAIGHT_FOR**2

    count, grain = nearby(ridges.lengths), nearby(ridges.grain.real) + 1j * nearby(ridges.grain.imag)
    kept = (count > 0.6 * _STRAIGHT_FOR) & ((grain * ridges.grain.conjugate()).real > _STRAIGHT * count)
    return Linework(ridges.at[kept], np.exp(0.5j * np.angle(grain[kept])))
