"""Covariance functions fitted by restricted maximum likelihood: one family, or a ladder of scales.

Lengths here are in units of the points' RMS distance from their centroid, and sigmas in units of the misclosures' RMS.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Callable, NamedTuple

import numpy as np
from scipy.linalg.blas import dgemv
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..arrays import ArrayLike, Floats
from ..precision.covariance_function import Component, CovarianceFunction, Drift, correlation, correlation_and_slope
from .likelihood import Group

_LONGEST = 3.0
_RUNG_RATIO = 3.0
_MOST_RUNGS = 8
_LOG_VARIANCES = (-22.0, 9.0)
_INFEASIBLE = 1e12

Objective = Callable[[Floats], "tuple[float, Floats]"]


class Candidate(NamedTuple):
    function: CovarianceFunction
    level: float  # of the noise pattern
    deviance: float  # -2 log likelihood, but for a constant

    def judged_on(self, groups: list[Group]) -> Candidate:
        signals = (self.function.between(group.sample.positions, group.sample.positions) for group in groups)
        return self._replace(deviance=_summed_deviance(groups, signals, self.level))


def _summed_deviance(groups: list[Group], signals: Iterable[Floats], level: float) -> float:
    deviances = (group.deviance(signal, level) for group, signal in zip(groups, signals))
    return sum(_INFEASIBLE if deviance is None else deviance for deviance in deviances)


class Prior(NamedTuple):
    """How far a ladder may stray from variance ~ length^2, which is the thin-plate spline's own covariance."""

    power: float  # sigma of that exponent
    rung: float  # of the log variance from one rung to the next; Student's t, so that the data can force a break


def _maximum(objective: Objective, start: ArrayLike, bounds: list[tuple[float, float]]) -> tuple[Floats, float]:
    """The most likely point, and the objective there."""
    first = np.clip(start, *np.transpose(bounds))
    values: dict[bytes, float] = {}

    def shifted(point: Floats) -> tuple[float, Floats]:
        value, gradient = objective(point)
        values[point.tobytes()] = value
        # The offset makes the relative tolerance an absolute one of about 0.01, whatever the likelihood's constant.
        return value + (1000 - next(iter(values.values()))), gradient

    options = {"ftol": 1e-5, "maxfun": 120, "maxcor": 20}
    best = minimize(shifted, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return best, values[best.tobytes()] if best.tobytes() in values else objective(best)[0]


def fit_family(
    groups: list[Group],
    family: str,
    spacing: float,
    poll: Callable[[], None],
    *,
    sigma: float | None = None,
    length: float | None = None,
    stretch: float | None = 1.0,
    start: Candidate | None = None,
) -> Candidate:
    """One component. A `sigma` or `length` that is given is kept; with `stretch=None`, anisotropy is estimated."""
    shapes = []
    for group in groups:
        positions = group.sample.positions
        dx, dy = (axis[:, None] - axis for axis in positions.T[:2])
        parts = np.stack([dx * dx + dy * dy, dx * dx - dy * dy, 2 * dx * dy]).reshape(3, -1)
        squares = cdist(positions, positions, "sqeuclidean") + ((stretch or 1.0) ** -2 - 1) * dy * dy
        shapes.append((squares, np.sqrt(squares), parts))

    def objective(point: Floats) -> tuple[float, Floats]:
        """`point` is the logarithms of the variance, the length and the noise level, and two terms of shear."""
        poll()
        variance, reach, level = np.exp(point[:3])
        total, gradient = 0.0, np.zeros(5)
        metric, metric_slopes = _metric(point[3:])
        for group, (squares, distances, parts) in zip(groups, shapes):
            if stretch is None:
                squares = squares + (metric @ parts).reshape(squares.shape)
                distances = np.sqrt(squares)
            values, slopes = correlation_and_slope(family, distances, reach)
            result = group.evaluate(variance * values, level)
            if result is None:
                return _INFEASIBLE, np.zeros(5)
            deviance, sensitivity = result
            total += deviance
            gradient[:2] += variance * np.array([np.vdot(sensitivity, values), np.vdot(sensitivity, slopes)])
            gradient[2] += group.sample.by_log_level(sensitivity, level)
            if stretch is None:  # d C / d r^2 = -(d C / d log length) / (2 r^2)
                by_square = sensitivity * slopes / (2 * squares + 1e-300)
                gradient[3:] -= variance * metric_slopes @ (parts @ by_square.ravel())
        return total, gradient

    bounds = [
        _LOG_VARIANCES if sigma is None else (2 * math.log(sigma),) * 2,
        (math.log(spacing / 2), math.log(2 * _LONGEST)) if length is None else (math.log(length),) * 2,
        (_LOG_VARIANCES[0], 1.0),
        *[(-2.0, 2.0) if stretch is None else (0.0, 0.0)] * 2,
    ]
    # The likelihood has local optima, so the search starts from the best of a few lengths and noise levels.
    starts = [
        np.clip([0.0, math.log(reach), level, 0.0, 0.0], *np.transpose(bounds))
        for reach in np.geomspace(2 * spacing, 1.5, 3)
        for level in (-1.5, -5.0)
    ]
    if start is not None:
        first = start.function.components[0]
        starts = [np.log([first.sigma**2, first.length, start.level, 1.0, 1.0])]

    def at_start(point: Floats) -> float:
        poll()
        variance, reach, level = np.exp(point[:3])
        signals = (variance * correlation(family, distances, reach) for _, distances, _ in shapes)
        return _summed_deviance(groups, signals, level)

    best, deviance = _maximum(objective, min(starts, key=at_start), bounds)
    shear = float(np.hypot(*best[3:]))
    component = Component(family, sigma or math.exp(best[0] / 2), length or math.exp(best[1] - shear / 2))
    direction = math.degrees(math.atan2(best[4], best[3])) / 2
    function = CovarianceFunction((component,), stretch or math.exp(shear), direction)
    return Candidate(function, math.exp(best[2]), deviance)


def _metric(shear: Floats) -> tuple[Floats, Floats]:
    """The metric exp([[a, b], [b, -a]]) less the identity, as factors of the three parts; and their derivatives."""
    size = max(float(np.hypot(*shear)), 1e-4)
    ratio = math.sinh(size) / size
    slopes = np.column_stack([ratio * shear, ratio * np.eye(2)])
    slopes[:, 1:] += (math.cosh(size) - ratio) / size**2 * np.outer(shear, shear)
    return np.array([math.cosh(np.hypot(*shear)) - 1, *(ratio * shear)]), slopes


# A ladder's unknowns are the rungs' log variances, and then these: the drift's, the noise level's, and the power.
_DRIFT, _NOISE, _POWER = -3, -2, -1


class Ladder:
    """Matern 5/2 components from beyond the area's size down to the points' spacing, and a linear drift.

    With the lengths fixed, the variances are the distortion's spectrum: any smoothness, at any mix of scales.
    """

    def __init__(self, groups: list[Group], spacing: float, shape: CovarianceFunction) -> None:
        """`shape` gives the anisotropy."""
        self._groups, self._shape, self._spacing = groups, shape, spacing
        longest = _LONGEST / math.sqrt(shape.stretch)
        rungs = np.clip(1 + math.ceil(math.log(_LONGEST / (0.8 * spacing), _RUNG_RATIO)), 3, _MOST_RUNGS)
        self._lengths = longest / _RUNG_RATIO ** np.arange(rungs)
        self._stacks = []
        for group in groups:
            positions = group.sample.positions
            distances = cdist(shape.isotropic(positions), shape.isotropic(positions))
            layers = [correlation("matern52", distances, length) for length in self._lengths]
            self._stacks.append(np.reshape([*layers, positions @ positions.T], (rungs + 1, -1)))

    def fit(self, prior: Prior, poll: Callable[[], None]) -> Candidate:
        def objective(point: Floats) -> tuple[float, Floats]:
            poll()
            (value, gradient), (penalty, slope) = self._deviance(point), self._penalty(point, prior)
            return value + penalty, gradient + slope

        rungs = 2 * np.log(self._lengths / self._lengths[0]) + 1
        start = [*rungs, 1.0, 2 * math.log(self._spacing) - 1, 2.0]
        best, penalised = _maximum(objective, start, [_LOG_VARIANCES] * (len(start) - 1) + [(0.0, 6.0)])
        sigmas = np.exp(best / 2).tolist()
        components = tuple(Component("matern52", s, length) for s, length in zip(sigmas, self._lengths.tolist()))
        drift = Drift(sigmas[_DRIFT])
        function = CovarianceFunction(components, self._shape.stretch, self._shape.direction, drift=drift)
        return Candidate(function, sigmas[_NOISE] ** 2, penalised - self._penalty(best, prior)[0])

    def _deviance(self, point: Floats) -> tuple[float, Floats]:
        """K is linear in the variances, so a derivative is the sum of d(deviance)/dK times one layer of the stack."""
        variances, level = np.exp(point[:_NOISE]), math.exp(point[_NOISE])
        total, gradient = 0.0, np.zeros(len(point))
        for group, stack in zip(self._groups, self._stacks):  # a stack is (rungs + 1, n^2)
            result = group.evaluate(dgemv(1.0, stack.T, variances).reshape(len(group.sample.values), -1), level)
            if result is None:
                return _INFEASIBLE, np.zeros(len(point))
            deviance, sensitivity = result
            total += deviance
            gradient[:_NOISE] += variances * dgemv(1.0, stack.T, sensitivity.ravel(), trans=1)
            gradient[_NOISE] += group.sample.by_log_level(sensitivity, level)
        return total, gradient

    def _penalty(self, point: Floats, prior: Prior) -> tuple[float, Floats]:
        rungs, gradient = len(self._lengths), np.zeros(len(point))
        steps, step_slopes = _student(-np.diff(point[:rungs]) - point[_POWER] * math.log(_RUNG_RATIO), prior.rung)
        gradient[: rungs - 1] += step_slopes
        gradient[1:rungs] -= step_slopes
        power = (point[_POWER] - 2) / prior.power
        gradient[_POWER] = 2 * power / prior.power - step_slopes.sum() * math.log(_RUNG_RATIO)
        # The drift is about as strong as the longest rung.
        drift, drift_slope = _student(point[[_DRIFT]] - point[0], 2.0)
        gradient[[_DRIFT, 0]] += drift_slope * [1, -1]
        # The shortest rung looks much like noise. Where the data cannot tell, the signal is preferred.
        excess = point[_NOISE] - point[rungs - 1]
        gradient[[_NOISE, rungs - 1]] += np.array([2, -2]) / (1 + math.exp(-excess))
        return steps + power**2 + drift + 2 * float(np.logaddexp(0, excess)), gradient


def _student(deviations: Floats, scale: float, freedom: float = 4.0) -> tuple[float, Floats]:
    """-2 log density of Student's t, but for a constant, and its derivatives."""
    t = deviations / scale
    return (freedom + 1) * float(np.log1p(t * t / freedom).sum()), 2 * (freedom + 1) * t / (freedom + t * t) / scale
