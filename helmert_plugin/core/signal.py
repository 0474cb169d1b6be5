"""Covariance functions: the part of the source's error that neighbouring points share."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from . import blocks
from .arrays import Floats

# Each family is (1 + p1 t + p2 t^2) exp(-t) with t = rate * distance / length, except the Gaussian, exp(-t^2).
_RATES = {"gaussian": 1.0, "exponential": 1.0, "matern32": math.sqrt(3), "matern52": math.sqrt(5)}
# Past this exponent a correlation is zero for every purpose; letting it underflow would be slow.
_VANISHED = -100.0


def correlation(family: str, distances: Floats, length: float) -> Floats:
    exponent = distances * (-_RATES[family] / length)
    if family == "gaussian":
        exponent *= -exponent
    np.maximum(exponent, _VANISHED, out=exponent)
    values = np.exp(exponent)
    if family == "matern32":
        values *= np.subtract(1.0, exponent, out=exponent)
    elif family == "matern52":
        values *= (exponent * (1 / 3) - 1.0) * exponent + 1.0
    return values


def correlation_and_slope(family: str, distances: Floats, length: float) -> tuple[Floats, Floats]:
    """The correlation, and its derivative by the logarithm of the length."""
    values = correlation(family, distances, length)
    t = distances * (_RATES[family] / length)
    if family == "gaussian":
        return values, 2 * t * t * values
    if family == "exponential":
        return values, t * values
    if family == "matern32":
        return values, t * t / (1 + t) * values
    return values, t * t * (1 + t) / (3 + t * (3 + t)) * values


@dataclass(frozen=True)
class Component:
    """One scale of distortion, in source units."""

    family: str
    sigma: float
    length: float


@dataclass(frozen=True)
class CovarianceFunction:
    """A sum of components. Their lengths hold along `direction`; across it they are `stretch` times as long."""

    components: tuple[Component, ...]
    stretch: float = 1.0
    direction: float = 0.0  # degrees, counter-clockwise from x
    axis_correlation: float = 0.0  # between the x and y errors

    @property
    def variance(self) -> float:
        return sum(component.sigma**2 for component in self.components)

    def isotropic(self, offsets: Floats) -> Floats:
        """The (n, d) coordinates in which the function depends on distance alone."""
        cosine, sine = math.cos(math.radians(self.direction)), math.sin(math.radians(self.direction))
        matrix = np.eye(offsets.shape[1])
        matrix[:2, :2] = [[cosine, sine], [-sine / self.stretch, cosine / self.stretch]]
        return blocks.times(matrix, offsets)

    def at(self, distances: Floats) -> Floats:
        """The covariance of one axis at distances between isotropic coordinates."""
        total = np.zeros(distances.shape)
        for component in self.components:
            values = correlation(component.family, distances, component.length)
            values *= component.sigma**2
            total += values
        return total

    def between(self, first: Floats, second: Floats) -> Floats:
        """(m, n): the covariance of one axis between two sets of points."""
        from scipy.spatial.distance import cdist

        rows, columns = self.isotropic(first - second[0]), self.isotropic(second - second[0])
        covariance = np.empty((len(rows), len(columns)))
        for chunk in blocks.chunks(len(rows), len(columns)):
            covariance[chunk] = self.at(cdist(rows[chunk], columns))
        return covariance

    def axes(self, dimension: int) -> Floats:
        """(d, d): the correlation between the axes."""
        matrix = np.eye(dimension)
        matrix[0, 1] = matrix[1, 0] = self.axis_correlation
        return matrix

    def scaled(self, variance_factor: float) -> CovarianceFunction:
        factor = math.sqrt(variance_factor)
        return replace(self, components=tuple(replace(c, sigma=c.sigma * factor) for c in self.components))

    def describe(self) -> str:
        text = " + ".join(f"{c.family} (sigma {c.sigma:.4g}, length {_rounded(c.length)})" for c in self.components)
        if self.stretch != 1 and self.direction == 0:
            text += f", {self.stretch:.3g} times as long along y"
        elif self.stretch != 1:
            text += f", {self.stretch:.3g} times as long towards azimuth {-self.direction % 180:.0f} degrees"
        return text + (f", axis correlation {self.axis_correlation:g}" if self.axis_correlation else "")


def _rounded(length: float) -> str:
    return np.format_float_positional(length, precision=4, fractional=False, trim="-")
