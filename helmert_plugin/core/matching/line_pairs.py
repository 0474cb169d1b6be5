"""Pairs on the lines that agree: one for each stretch, known only across it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import as_rows
from .overlay import Overlay

# In radii of the sheet: the squares that stretches are taken in, and the least that must agree, so as to be no chance.
_SQUARE, _SHORTEST = 1 / 12, 1 / 40
_WAYS = 4
_LOOKED_AT = 12


class LinePairs(NamedTuple):
    source: Plane  # as in the overlay's samples
    target: Plane  # on the target's line
    directions: Plane  # of that line
    misses: Floats


def pair_lines(overlay: Overlay) -> LinePairs:
    """The sample with the median offset stands for its stretch, so both ends of a pair lie on real lines."""
    samples, (found, pieces, offsets), radius = overlay.samples, overlay.contacts, overlay.bending.radius
    rows = np.flatnonzero(found)
    if not len(rows):
        return LinePairs(samples.at[rows], samples.at[rows], samples.at[rows], offsets[rows])
    images, directions = overlay.bending.images(samples.at[rows]), overlay.target.directions[pieces[rows]]
    moves = 1j * directions * offsets[rows]

    ways = np.round(np.angle(directions**2) * (_WAYS / (2 * np.pi))) % _WAYS
    keys = np.column_stack([as_rows(images - overlay.bending.centre) // (_SQUARE * radius), ways])
    stretch = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    long_enough = np.bincount(stretch, samples.lengths[rows]) >= _SHORTEST * radius
    usable = np.flatnonzero(long_enough[stretch] & ~_has_rival(overlay, images + moves, directions))
    sideways = (moves * np.exp(-1j * np.pi * ways / _WAYS)).imag  # with one sign throughout a stretch
    chosen = usable[_medians(stretch[usable], sideways[usable])]
    return LinePairs(samples.at[rows[chosen]], (images + moves)[chosen], directions[chosen], offsets[rows[chosen]])


def _has_rival(overlay: Overlay, feet: Plane, directions: Plane) -> Flags:
    """Another line of the target runs beside this one, so near that it could be the one that is meant."""
    target = overlay.target
    nearby = target.tree.query(as_rows(feet), [*range(1, min(_LOOKED_AT, len(target)) + 1)])[1]
    gaps = (target.at[nearby] - feet[:, None]) * directions[:, None].conjugate()
    parallel = (target.directions[nearby] ** 2 * directions[:, None].conjugate() ** 2).real > 0.8
    beside = (np.abs(gaps.imag) > overlay.sigma) & (np.abs(gaps.imag) < overlay.reach)
    return (parallel & beside & (np.abs(gaps.real) < target.lengths[nearby])).any(axis=1)


def _medians(groups: Indices, values: Floats) -> Indices:
    """The row of each group's median."""
    order = np.lexsort((values, groups))
    _, firsts, counts = np.unique(groups[order], return_index=True, return_counts=True)
    return order[firsts + counts // 2]
