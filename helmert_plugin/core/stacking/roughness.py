"""The strength of the distortion by place.

An estimated covariance function is an average over the area, while real distortion is much worse in some places. The
standardised errors of the nearest control points say where.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats
from ..points.lines import NO_LINES, Lines
from ..points.neighbours import nearest_others

_NEIGHBOURS = 12
_CAP = 6.0  # times the usual square nearby: what one point may add, so that a blunder makes no rough place


class Roughness:
    """Factors for the variance. They are 1 where the distortion is as rough as on average."""

    def __init__(self, positions: Floats, squares: Floats, lines: Lines = NO_LINES) -> None:
        """`squares` are the (n,) squared leave-one-out errors at `positions`, each over its variance."""
        if lines:  # such a pair shows one of the two axes
            squares = squares * (1 + lines.flags)
        self._positions, self._lines = positions, lines
        self._neighbours = nearest_others(positions, _NEIGHBOURS, lines)[1]
        nearby = np.median(np.column_stack([squares, squares[self._neighbours]]), axis=1)
        usual = np.maximum(nearby, np.median(squares)) / math.log(2)  # from an exponential's median to its mean
        capped = np.minimum(squares, _CAP * usual)
        self._squares = capped / capped.mean() if capped.any() else np.ones(len(squares))

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self._positions)

    def at_points(self) -> Floats:
        """(n,): at each control point, from its neighbours alone."""
        return _shrunk_mean(self._squares[self._neighbours])

    def at(self, places: Floats) -> Floats:
        count, lines = self._neighbours.shape[1], self._lines
        tried = min(lines.candidates_for(count), len(self._positions)) if lines else count
        nearest = self._tree.query(places, tried)[1].reshape(len(places), tried)
        if lines:
            nearest = np.take_along_axis(nearest, lines.each_in_turn(nearest)[:, :count], axis=1)
        return _shrunk_mean(self._squares[nearest])


def _shrunk_mean(squares: Floats) -> Floats:
    """The average over the whole area counts as one more neighbour."""
    return (squares.sum(axis=1) + 1) / (squares.shape[1] + 1)
