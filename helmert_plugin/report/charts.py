"""The histogram of errors, and the covariance function against the data."""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Floats
from ..core.messages.translation import tr
from ..core.stacking.variogram import Variogram
from .digits import Measure, plain, round_below
from .drawing import GRID, Drawing, box, line, symbols, ticks
from .elements import ACCENT, INK, LEVELS, MUTED, PAGE_WIDTH, Figure

_LEFT, _RIGHT, _TOP, _BOTTOM = 58.0, PAGE_WIDTH - 24.0, 22.0, 150.0
_LINE = LEVELS["bad"][1]


class _Chart(Drawing):
    """Axes that start at zero."""

    def __init__(self, right: float, top: float, across: str, upwards: str, *, counts: bool = False) -> None:
        super().__init__(_BOTTOM + 32)
        self._right, self._top = right, top
        for value in ticks(0, top, 8):
            if not counts or value.is_integer():
                self.path(line([self.place(0, value), self.place(right, value)]), GRID, width=0.7)
                self.text(_LEFT - 4, self.place(0, value)[1] + 3, plain(value), "end", size=9)
        for value in ticks(0, right, 12):
            x = self.place(value, 0)[0]
            self.path(line([(x, _BOTTOM), (x, _BOTTOM + 3)]), MUTED, width=0.7)
            self.text(x, _BOTTOM + 13, plain(value), "middle", size=9)
        self.path(line([(_LEFT, _TOP), (_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)]), MUTED, width=0.7)
        self.text((_LEFT + _RIGHT) / 2, _BOTTOM + 27, across, "middle", INK)
        self.text(_LEFT, _TOP - 9, upwards, colour=INK)

    def place(self, x: float, y: float) -> tuple[float, float]:
        return _LEFT + x / self._right * (_RIGHT - _LEFT), _BOTTOM - y / self._top * (_BOTTOM - _TOP)


def histogram(lengths: Floats, what: str, measure: Measure) -> Figure:
    """Of the finite `lengths`. A gross error must not squeeze all others into one bar, so the last bar is open."""
    lengths = lengths[np.isfinite(lengths)]
    reach = max(min(lengths.max(), 4 * np.percentile(lengths, 90)), 10.0**-measure.decimals)
    step = round_below(1.5 * reach / min(max(1.5 * math.sqrt(len(lengths)), 5), 30))
    bars = math.floor(reach / step) + 1
    counts = np.bincount(np.minimum(lengths // step, bars).astype(int))
    chart = _Chart(
        len(counts) * step,
        1.05 * counts.max(),
        tr("Length of the {0} ({1})").format(what, measure.name),
        tr("Points"),
        counts=True,
    )
    for index in np.flatnonzero(counts):
        (left, top), (right, _) = chart.place(index * step, counts[index]), chart.place((index + 1) * step, 0)
        outline = box(left + 0.5, min(top, _BOTTOM - 2), right - 0.5, _BOTTOM)  # one point in thousands still shows
        chart.path(outline, fill=ACCENT if index < bars else _LINE)
    caption = tr("The {0} of the fitted points, in classes of {1} {2}.").format(what, plain(step), measure.name)
    if len(counts) > bars:
        caption += " " + tr("The red bar counts all from {0} upwards: {1}.").format(plain(bars * step), counts[-1])
    return chart.figure(tr("Histogram of the {0}").format(what), caption)


def variogram_chart(variogram: Variogram, measure: Measure, caption: str) -> Figure:
    """Square roots are drawn: they are lengths, and they open up the short distances that decide the accuracy."""
    observed, expected = np.sqrt(variogram.observed), np.sqrt(np.maximum(variogram.expected, 0))
    top = 1.1 * max(observed.max(), expected.max(), 10.0**-measure.decimals)
    across = tr("Distance between two points ({0})").format(measure.name)
    chart = _Chart(
        1.03 * variogram.distances.max(), top, across, tr("Root of the semivariance ({0})").format(measure.name)
    )
    chart.path(line(map(chart.place, variogram.distances, expected)), _LINE, width=1.5)
    chart.path(symbols(np.array(list(map(chart.place, variogram.distances, observed))), "circle", 2.8), fill=ACCENT)
    chart.path(symbols(np.array([[_RIGHT - 190, _TOP - 12]]), "circle", 2.8), fill=ACCENT)
    chart.text(_RIGHT - 182, _TOP - 9, tr("Data"), colour=INK)
    chart.path(line([(_RIGHT - 130, _TOP - 12), (_RIGHT - 110, _TOP - 12)]), _LINE, width=1.5)
    chart.text(_RIGHT - 104, _TOP - 9, tr("Stochastic model"), colour=INK)
    return chart.figure(tr("The covariance function against the data"), caption)
