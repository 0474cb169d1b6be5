"""The Gauss-Helmert iteration. Every model, covariance and estimator goes through it."""

from __future__ import annotations

import math

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..models import Model, starting_model
from ..points.observations import Observations
from ..precision.stochastic import StochasticModel
from ..progress import Progress
from ..settings import Settings
from .solution import MAX_ITERATIONS, Diverged, Solution
from .system import FittedCovariance, LinearSystem
from .weights import RankDefect


def iterate(
    observations: Observations, rows: Indices, stochastic: StochasticModel, settings: Settings, progress: Progress
) -> Solution:
    source, target = observations.pairs(rows)
    own_source, own_target = stochastic.own_source(rows), stochastic.own_target(rows)
    model = starting_model(settings, source, target, (own_source, own_target))
    rounding = np.finfo(float).eps * (np.abs(target).max() + model.magnification() * np.abs(source).max())
    source, target = source - model.origin, target - model.destination
    covariance = FittedCovariance(stochastic, rows)
    # At the adjusted source, a scale could lower v'Pv by growing, since an estimated signal would grow with it.
    relinearise = settings.estimator in ("MMM", "stacking") and not stochastic.signal_estimated
    lag = np.zeros_like(source)  # observed source minus the point of linearisation
    if relinearise and stochastic.per_point:
        lag = _starting_residuals(model, source, target, own_source, own_target)
    previous = math.inf
    # A dense system is dear, so between the first and the last one, iterations refine with the one at hand.
    reusing = False
    for iteration in range(1, MAX_ITERATIONS + 1):
        progress(1 - 0.6 ** (iteration - 1))
        at = source - lag
        design, slopes = model.parameter_jacobian(at), model.point_jacobian(at)
        misclosures = target - model.forward(at) - blocks.times(slopes, lag)
        if not np.isfinite(misclosures).all():
            break
        if not reusing:
            system = LinearSystem(design, slopes, covariance)
            step, multipliers = system.solve(misclosures)
        else:
            unclosed = misclosures - covariance.closed_by(slopes, multipliers)
            step, multipliers = system.refine(design, unclosed, multipliers)
        source_residuals, target_residuals = covariance.residuals(slopes, multipliers)
        movement = blocks.product(design, step[:, None])[:, :, 0]
        new_lag = source_residuals if relinearise else lag
        change = max(np.abs(movement).max(), np.abs(new_lag - lag).max() * model.magnification())
        if reusing and not change < previous / 2:  # the old system no longer serves: drop this step
            reusing = False
            continue
        model, lag, misfit = model.stepped(step), new_lag, blocks.root_mean_square(misclosures)
        # An ill-conditioned covariance has a noise floor of its own, where the steps stop shrinking.
        stalled = previous <= change <= 1e3 * rounding + 1e-5 * misfit
        # The steps shrink geometrically, so the next one, which is the error that is left, can be foreseen.
        foreseen = change * min(1.0, 3 * change / previous) if iteration > 1 else change
        converged = stalled or foreseen <= 4 * rounding + 1e-8 * misfit
        if converged and not reusing:
            remaining = misclosures - movement
            unexplained = blocks.lengths(remaining - target_residuals + blocks.times(slopes, source_residuals))
            if unexplained.max() > 1e3 * rounding + 1e-4 * misfit:
                raise RankDefect(np.flatnonzero(unexplained > unexplained.max() / 2))
            omega = max(0.0, float(np.sum(multipliers * remaining)))
            residuals = (source_residuals, target_residuals)
            return Solution(model, stochastic, rows, system, multipliers, *residuals, omega, 100 * rounding, iteration)
        previous, reusing = change, not (converged or stochastic.per_point)
    raise Diverged


def _starting_residuals(model: Model, source: Floats, target: Floats, own_source: Floats, own_target: Floats) -> Floats:
    """Those that go with the starting model. Where Chang's closed form is the answer, the first step is then zero."""
    slopes = model.point_jacobian(source)
    weights = blocks.inverted(own_target + blocks.sandwich(slopes, own_source))
    pulls = blocks.times(blocks.transposed(slopes), blocks.times(weights, target - model.forward(source)))
    return np.nan_to_num(-blocks.times(own_source, pulls), posinf=0.0, neginf=0.0)
