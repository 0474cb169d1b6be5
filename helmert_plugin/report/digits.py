"""How many digits to show, whatever the unit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.adjustment import Adjustment
from ..core.arrays import Floats
from ..core.messages.translation import tr
from ..core.points.observations import Frame
from ..geodesy.frames import fit_unit

NO_VALUE = "\N{EN DASH}"


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return NO_VALUE
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"  # adding zero drops the sign of -0.0


def significant(value: float | None, digits: int = 3) -> str:
    """Scientific only where plain digits would be a row of zeros."""
    if value is None or not math.isfinite(value):
        return NO_VALUE
    if value and not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return fixed(value, decimals_for(value, digits))


def shown_test(value: float) -> str:
    if np.isnan(value):
        return NO_VALUE
    return "> 99999" if value > 99999 else fixed(value, 2 if value < 100 else 0)


def decimals_for(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(size)))) if size else 0


def round_below(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((step for step in (2, 5) if step * power <= value), default=1)


def plain(value: float) -> str:
    """A round number, such as an axis label."""
    return np.format_float_positional(value + 0.0, precision=12, fractional=False, trim="-")


@dataclass(frozen=True)
class Measure:
    """One frame's unit of length, and the decimals worth showing."""

    unit: str  # empty where the frame has no CRS
    name: str  # for a sentence: the unit, or such as "target units"
    decimals: int
    coordinate_decimals: int  # differs for degrees
    negligible: float  # what rounding a parameter may move a point by

    def number(self, length: float | None) -> str:
        return fixed(length, self.decimals)

    def length(self, length: float | None) -> str:
        text = self.number(length)
        return text if text == NO_VALUE else f"{text} {self.unit}".strip()

    def numbers(self, lengths: Floats) -> list[str]:
        return [self.number(length) for length in lengths.tolist()]

    def coordinates(self, point: Floats) -> list[str]:
        """A height is a length in every frame."""
        return [fixed(value, self.coordinate_decimals) for value in point[:2].tolist()] + self.numbers(point[2:])


def measures(adjustment: Adjustment) -> tuple[Measure, Measure]:
    """The source's and the target's: two to four digits of a typical error."""
    used, points, transformation = adjustment.used, adjustment.points, adjustment.transformation
    source_size, target_size = (
        np.ptp(each[used], axis=0).max() or 1.0 for each in (adjustment.source, adjustment.target)
    )
    error = min(filter(None, (adjustment.rms, adjustment.quality.leave_one_out_rms)), default=0.0)
    if error < 1e-12 * max(target_size, np.abs(adjustment.target[used]).max()):  # exact but for rounding
        error = 1e-5 * target_size
    return (
        _measure(tr("source units"), points.source_crs, transformation.source_frame, error * source_size / target_size),
        _measure(tr("target units"), points.target_crs, transformation.target_frame, error),
    )


def _measure(unnamed: str, crs: str, frame: Frame | None, error: float) -> Measure:
    unit = fit_unit(crs, frame)
    decimals = max(decimals_for(error, 2), min(decimals_for(error, 4), 3))
    return Measure(unit, unit or unnamed, decimals, decimals + 5 * bool(frame and frame.geographic), error / 100)
