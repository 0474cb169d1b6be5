"""How far printing may have moved the values of a matrix."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Floats

# A typed 1 or 0.0004 is a round figure, not a value that may be off by half of itself.
_FEWEST_DIGITS = 2
_SAMPLE = 30


class PrintedDigits:
    """Infers one print format for a file: fixed decimals, or a fixed count of significant digits.

    Spreadsheets drop trailing zeros, so the longest values show the format. Whichever of the two it is, the
    other gives a smaller bound, so the larger bound is right for both.
    """

    def __init__(self) -> None:
        self._significant = _FEWEST_DIGITS
        self._last_place = math.inf  # the power of ten of the finest digit of any value but zero
        self._last_place_of_zero = math.inf

    @staticmethod
    def worth_a_look(row: Floats) -> list[int]:
        """A few cells of a row are enough: an even spread, its largest and smallest value, and a zero."""
        sizes = np.abs(row)
        filled = np.flatnonzero(sizes > 0)
        extremes = [filled[sizes[filled].argmin()], filled[sizes[filled].argmax()]] if len(filled) else []
        return [*filled[:: len(filled) // _SAMPLE + 1], *extremes, *np.flatnonzero(sizes == 0)[:1]]

    def add(self, number: str) -> None:
        """Take note of a number in Python's notation."""
        mantissa, _, exponent = number.lower().partition("e")
        whole, _, decimals = mantissa.lstrip("+-").partition(".")
        digits = len((whole + decimals).lstrip("0"))
        place = float(exponent or 0) - len(decimals)
        if digits:
            self._significant = max(self._significant, digits)
            self._last_place = min(self._last_place, place)
        elif decimals and not exponent:
            self._last_place_of_zero = min(self._last_place_of_zero, place)

    def rounding(self, values: Floats) -> Floats:
        """Half a unit of each value's last digit. Zero is exact, unless it was printed to the last decimal."""
        result = np.zeros(values.shape)
        largest = max(values.max(), -values.min())
        if largest == 0:
            return result
        finest = min(self._last_place, math.floor(math.log10(largest)) + 1 - _FEWEST_DIGITS)
        for row, bounds in zip(values, result):
            filled = row != 0
            places = np.floor(np.log10(np.abs(row[filled]))) + 1 - self._significant
            bounds[filled] = 0.5 * 10.0 ** np.maximum(places, finest)
            if self._last_place_of_zero <= finest:
                bounds[~filled] = 0.5 * 10.0**finest
        return result
