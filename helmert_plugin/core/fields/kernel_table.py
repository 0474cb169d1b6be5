"""A covariance function as a look-up table, so that one of many components costs no more than one of a single."""

from __future__ import annotations

from typing import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..arrays import Floats

# A float's exponent and the first 8 bits of its mantissa name an interval; the other bits are the place within it.
_PLACE_BITS = 44
_PLACES = (chebyshev.chebpts1(4) + 1) / 2
_TO_CUBIC = np.linalg.inv(polynomial.polyvander(_PLACES, 3))
_SHORTEST = 1e-16  # of the longest distance; anything shorter is as good as zero


class KernelTable:
    """Cubic pieces in the squared distance, 256 to each doubling. They are true to about 1e-13 of the variance."""

    def __init__(self, kernel: Callable[[Floats], Floats], longest: float) -> None:
        self._first, last = (np.array([longest * _SHORTEST, longest]) ** 2).view(np.int64) >> _PLACE_BITS
        edges = (np.arange(self._first, last + 2) << _PLACE_BITS).view(np.float64)
        values = kernel(np.sqrt(edges[:-1] + np.diff(edges) * _PLACES[:, None]))
        cubics = _TO_CUBIC @ (values - values[0])
        cubics[0] += values[0]
        self._coefficients = cubics * 2.0 ** (-_PLACE_BITS * np.arange(4))[:, None]

    def at_squares(self, squares: Floats) -> Floats:
        """`squares` is overwritten."""
        bits = squares.view(np.int64)
        pieces = bits >> _PLACE_BITS
        pieces -= self._first
        bits &= (1 << _PLACE_BITS) - 1
        places = bits.astype(np.float64)
        values = self._coefficients[3].take(pieces, mode="clip")
        for coefficients in self._coefficients[2::-1]:
            values *= places
            values += coefficients.take(pieces, mode="clip", out=squares)
        return values
