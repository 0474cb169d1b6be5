"""Choosing the covariance function from the control points."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize

from .likelihood import Likelihood, Point, Sample
from .progress import Progress
from .settings import Settings
from .signal import Component, CovarianceFunction


class NoSignal(Exception):
    """Why no function is chosen, as the start of a sentence."""


def tune(sample: Sample, settings: Settings, rounding: float, progress: Progress) -> tuple[CovarianceFunction, float]:
    if len(sample.values) < 10:
        raise NoSignal("There are too few points to estimate a distortion")
    spread, extent = float(sample.values.std()), float(sample.positions.std())
    if spread <= rounding:
        raise NoSignal("The model fits exactly")
    likelihood = Likelihood(sample)

    def objective(x):
        progress(0.5)
        value, g = likelihood.evaluate(["matern32"], Point(x[:1], x[1:2], x[2], np.zeros(2)), False)
        return value, np.array([*g.variances, *g.lengths, g.level])

    start = np.log([spread**2, extent / 2, spread**2 / 100])
    x = minimize(objective, start, jac=True, bounds=[(s - w, s + w) for s, w in zip(start, (7, 3, 8))]).x
    return CovarianceFunction((Component("matern32", math.exp(x[0] / 2), math.exp(x[1])),)), math.exp(x[2])
