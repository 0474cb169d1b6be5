"""Control points that share a position: copies, and repeated observations."""

from __future__ import annotations

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from .lines import Lines
from .observations import Observations

_SAME_LINE = 1e-14  # relative: the rounding of a sine, and of a step along the line


def same_positions(points: Floats) -> list[Indices]:
    """The groups of rows that are one position but for rounding. Each ascends, and so do their first rows."""
    offsets = points - points[0]
    keys, tolerance = blocks.slanted(offsets), 4 * np.finfo(float).eps * np.abs(points).max()
    # Only points that share a bucket need sorting.
    buckets = ((keys - keys.min()) * (8 * len(keys) / (np.ptp(keys) or 1.0))).astype(np.intp)
    own, last_in = np.arange(len(keys), dtype=np.int32), np.empty(8 * len(keys) + 1, dtype=np.int32)
    last_in[buckets] = own
    shares = last_in[buckets] != own
    shares[last_in[buckets[shares]]] = True
    crowded = np.flatnonzero(shares)
    order = crowded[np.argsort(keys[crowded])]
    as_the_next = np.flatnonzero(blocks.lengths(np.diff(offsets.T.take(order, axis=1)).T) <= tolerance)
    runs = np.split(as_the_next, np.flatnonzero(np.diff(as_the_next) > 1) + 1)
    return sorted((np.sort(order[run[0] : run[-1] + 2]) for run in runs if len(run)), key=lambda group: group[0])


def copies_among(observations: Observations, rows: Indices) -> Indices:
    """The points that repeat an earlier one in both frames. They are one observation, which must not count twice."""
    source, target = observations.pairs(rows)
    groups = same_positions(source) if len(rows) else []
    lines = observations.lines.at(rows)
    copies = [group[same[1:]] for group in groups for same in _same_targets(target[group], lines.at(group))]
    return rows[np.sort(np.concatenate(copies))] if copies else rows[:0]


def _same_targets(target: Floats, lines: Lines) -> list[Indices]:
    """The groups of rows with the same position, or with the same line wherever on it they were given."""
    if not lines:
        return same_positions(target)
    tolerance = _SAME_LINE * np.abs(target).max()
    firsts = np.arange(len(target))
    for row in range(len(target)):
        parallel = (np.abs(lines.normals @ lines.along[row]) <= _SAME_LINE) & (lines.flags == lines.flags[row])
        firsts[row] = np.argmax(parallel & (blocks.lengths(lines.across(target - target[row])) <= tolerance))
    return [np.flatnonzero(firsts == first) for first in np.flatnonzero(np.bincount(firsts) > 1)]


def averaged_over_repeats(source: Floats, values: Floats) -> Floats:
    """`values`, with their mean at the points that share a source position: one vertex has one image."""
    averaged = values.copy()
    for group in same_positions(source):
        averaged[group] = values[group].mean(axis=0)
    return averaged
