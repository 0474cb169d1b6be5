"""What is drawn on a scan, as opposed to the paper and the scanner's bed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Flags, Floats

_WIDEST_LINE = 15  # pixels
_CONTRASTS = (10.0, 35.0)  # the least and the most grey values that ink must differ from paper by
_BED = 0.55  # of the paper's brightness
_WASH = 0.75  # likewise
_RIM = 0.004  # of the longer side: the paper's edge casts a shadow
# What both ways of finding a map go by:
SMALLEST_DRAWING = 0.05  # of the scan's longer side: the least width and height of what is not text
BOX_FILL = 0.9  # a piece that fills this share of its bounds is a box, such as a legend


class Marks(NamedTuple):
    """Each array is (rows, columns)."""

    contrast: Floats  # to the paper close by, in units of the least that is ink
    ink: Flags
    wash: Flags  # dark areas too wide for lines
    paper: Flags

    @property
    def size(self) -> int:
        return int(max(self.ink.shape))


class Piece(NamedTuple):
    box: tuple[slice, slice]
    flags: Flags  # within the box

    @property
    def corner(self) -> Floats:
        """Column and row."""
        return np.array([self.box[1].start, self.box[0].start], dtype=float)


def marks_of(grey: Floats) -> Marks:
    detail = (grey - ndimage.uniform_filter(grey, 7))[::3, ::3]
    if np.mean(detail**3) > 0.5 * np.mean(abs(detail) ** 3):  # light lines on a dark ground
        grey = 255 - grey
    ground = ndimage.grey_closing(grey, _WIDEST_LINE)
    brightness = np.percentile(ground[::8, ::8], 70)
    noise = np.median(abs(grey[2::4, 2::4] - grey[:-2:4, :-2:4]))
    contrast = (ground - grey) / np.clip(5.5 * noise, *_CONTRASTS)
    paper = _paper(ground >= _BED * brightness)
    return Marks(contrast, (contrast > 1) & paper, (ground < _WASH * brightness) & paper, paper)


def _paper(bright: Flags) -> Flags:
    """The largest bright area, so no colour chart, with all that lies between its parts in a row or a column."""
    labels, _ = ndimage.label(bright)
    sizes = np.bincount(labels.ravel(), minlength=2)[1:]
    sheet = np.append(False, sizes > 0.25 * sizes.max())[labels]
    between = np.zeros_like(sheet)
    for axis in (0, 1):
        before = np.maximum.accumulate(sheet, axis)
        between |= before & np.flip(np.maximum.accumulate(np.flip(sheet, axis), axis), axis)
    return ndimage.minimum_filter(between, 2 * round(_RIM * max(sheet.shape)) + 1, mode="constant")


def pieces(flags: Flags, least_side: float = 0) -> Iterator[Piece]:
    """The connected parts that are at least so wide and so high."""
    labels, _ = ndimage.label(flags, np.ones((3, 3)))
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if min(side.stop - side.start for side in box) >= least_side:
            yield Piece(box, labels[box] == number)


def holes_filled(flags: Flags) -> Flags:
    """As scipy's `binary_fill_holes`, in one pass."""
    labels, _ = ndimage.label(~np.pad(flags, 1))
    return labels[1:-1, 1:-1] != labels[0, 0]
