"""Covariance functions: the part of the source's error that neighbouring points share."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import blocks
from ..arrays import Floats
from ..messages.finding import Finding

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


@dataclass(frozen=True, eq=False)
class Drift:
    """A random linear trend about the mean of `datum`: points over which the whole signal averages zero.

    The datum changes no transformed point. It keeps the common part of a long signal in the model's shift, where
    users expect it, and out of the misclosures.
    """

    sigma: float  # of the gradient
    datum: Floats | None = None  # (k, d); None: the trend is about the origin, and the signal keeps its mean


@dataclass(frozen=True)
class CovarianceFunction:
    """A sum of components. Their lengths hold along `direction`; across it they are `stretch` times as long."""

    components: tuple[Component, ...]
    stretch: float = 1.0
    direction: float = 0.0  # degrees, counter-clockwise from x
    axis_correlation: float = 0.0  # between the x and y errors
    drift: Drift | None = None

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
        """The components' covariance of one axis, at distances between isotropic coordinates."""
        total = np.zeros(distances.shape)
        for component in self.components:
            values = correlation(component.family, distances, component.length)
            values *= component.sigma**2
            total += values
        return total

    def between(self, first: Floats, second: Floats) -> Floats:
        """(m, n): the covariance of one axis between two sets of points."""
        covariance = self._stationary(first, second)
        if self.drift is not None:
            covariance += blocks.dot(self._trend_factors(first)[0], self._trend_factors(second)[1].T)
        return covariance

    def own(self, points: Floats) -> Floats:
        """(n,): the variance of one axis at each point."""
        if self.drift is None:
            return np.full(len(points), self.variance)
        return self.variance + np.einsum("ni,ni->n", *self._trend_factors(points))

    def trend(self, points: Floats, weights: Floats, origin: Floats) -> Floats:
        """(d, 1 + d): what the drift adds to `between(x, points) @ weights`, as coefficients of 1 and x - origin.

        With a datum, the weights must sum to zero, as those of a model with a free shift do.
        """
        if self.drift is None:
            return np.zeros((len(origin), 1 + len(origin)))
        sums = weights.T @ self._trend_factors(points)[1]
        slopes = sums[:, : len(origin)]
        constant = sums[:, len(origin) : len(origin) + 1].sum(axis=1) + slopes @ self._from_centre(origin)
        return np.column_stack([constant, slopes])

    def _from_centre(self, points: Floats) -> Floats:
        datum = self.drift.datum if self.drift else None
        return points if datum is None else points - datum.mean(axis=0)

    def _trend_factors(self, points: Floats) -> tuple[Floats, Floats]:
        """L and R: the drift and its datum add L(x) . R(y) to the covariance of x and y."""
        sigma, datum = (self.drift.sigma, self.drift.datum) if self.drift else (0.0, None)
        offsets = self._from_centre(points)
        if datum is None:
            return offsets, sigma**2 * offsets
        # C(x, y) - m(x) - m(y) + mean m, where m is the mean covariance with the datum's points.
        shared = self._stationary(datum, datum).mean() / 2 - self._stationary(points, datum).mean(axis=1)
        ones = np.ones(len(points))
        return np.column_stack([offsets, ones, shared]), np.column_stack([sigma**2 * offsets, shared, ones])

    def _stationary(self, first: Floats, second: Floats) -> Floats:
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

    def scaled(self, variance_factor: float, length_factor: float = 1.0) -> CovarianceFunction:
        factor = math.sqrt(variance_factor)
        components = tuple(Component(c.family, c.sigma * factor, c.length * length_factor) for c in self.components)
        drift = self.drift and replace(self.drift, sigma=self.drift.sigma * factor / length_factor)
        return replace(self, components=components, drift=drift)

    def moved(self, shift: Floats) -> CovarianceFunction:
        """For coordinates that are larger by `shift`."""
        if self.drift is None or self.drift.datum is None:
            return self
        return replace(self, drift=Drift(self.drift.sigma, self.drift.datum + shift))

    def describe(self) -> Finding:
        scales = [Finding("one_scale", sigma=c.sigma, length=c.length) for c in self.components]
        families = " + ".join(dict.fromkeys(c.family for c in self.components))
        text = Finding("function", families=families, count=len(scales), scales=scales)
        if self.drift is not None and self.drift.sigma:
            text = Finding("with_drift", text=text, ppm=self.drift.sigma * 1e6)
        if self.stretch != 1 and self.direction == 0:
            text = Finding("stretched_along_y", text=text, stretch=self.stretch)
        elif self.stretch != 1:
            text = Finding("stretched_towards", text=text, stretch=self.stretch, azimuth=round(-self.direction) % 180)
        return (
            Finding("with_axis_correlation", text=text, axis_correlation=self.axis_correlation)
            if self.axis_correlation
            else text
        )
