"""The Gauss-Helmert iteration. Every model, covariance and estimator goes through it."""

from __future__ import annotations

import math

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..method import Method
from ..models.base import Model
from ..models.on_lines import completed_pairs
from ..points.observations import Observations
from ..precision.stochastic import StochasticModel
from ..progress import Progress
from .solution import MAX_ITERATIONS, Diverged, Solution
from .system import FittedCovariance, LinearSystem
from .weights import RankDefect


def iterate(
    observations: Observations, rows: Indices, stochastic: StochasticModel, method: Method, progress: Progress
) -> Solution:
    """Solves target - v_t = f(source - v_s) for the least v'Pv.

    Linearised at x0 = source - lag, the condition reads A step + v_t - B v_s = w, with w = target - f(x0) - B lag
    (Fotiou and Kaltsikis's modified mixed model). Under GMM and GHM the lag stays zero. Under MMM it is the last v_s.
    Shapes: source, target, lag, w and the multipliers k are (n, d); A is (n, d, p); B is (n, d, d).
    For a pair on a line, the condition holds across it only.
    """
    source, target = completed_pairs(observations, rows, method.model)
    lines = observations.lines.at(rows)
    own_source, own_target = stochastic.own_source(rows), stochastic.own_target(rows)
    model = method.model.start(source, target, (own_source, own_target))
    rounding = np.finfo(float).eps * (np.abs(target).max() + model.magnification() * np.abs(source).max())
    source, target = source - model.origin, target - model.destination
    covariance = FittedCovariance(stochastic, rows, lines)
    # At the adjusted source, a scale could lower v'Pv by growing, since an estimated signal would grow with it.
    relinearise = method.estimator.at_adjusted and not stochastic.signal_estimated
    lag = np.zeros_like(source)
    if relinearise and stochastic.per_point:
        lag = _starting_residuals(model, source, target, own_source, own_target)
    previous = math.inf
    # A dense system is dear, so between the first and the last one, iterations refine with the one at hand.
    reusing = False
    for iteration in range(1, MAX_ITERATIONS + 1):
        progress(1 - 0.6 ** (iteration - 1))
        at = source - lag
        design = model.parameter_jacobian(at)
        slopes = model.point_jacobian(at)
        misclosures = lines.across(target - model.forward(at) - blocks.times(slopes, lag))
        if not np.isfinite(misclosures).all():
            break
        if not reusing:
            system = LinearSystem(design, slopes, covariance)
            step, multipliers = system.solve(misclosures)
        else:
            unclosed = misclosures - covariance.closed_by(slopes, multipliers)
            step, multipliers = system.refine(design, unclosed, multipliers)
        source_residuals, target_residuals = covariance.residuals(slopes, multipliers)
        movement = blocks.product(design, step[:, None])[:, :, 0]  # A step
        new_lag = source_residuals if relinearise else lag
        change = max(np.abs(movement).max(), np.abs(new_lag - lag).max() * model.magnification())
        if reusing and not change < previous / 2:  # the old system no longer serves: drop this step
            reusing = False
            continue
        model, lag = model.stepped(step), new_lag
        misfit = blocks.root_mean_square(misclosures)
        converged = _has_converged(change, previous, misfit, rounding)
        if converged and not reusing:
            remaining = misclosures - movement
            closed = target_residuals - blocks.times(slopes, source_residuals)
            unexplained = blocks.lengths(lines.across(remaining - closed))
            if unexplained.max() > 1e3 * rounding + 1e-4 * misfit:  # Neitzel and Schaffrin's rank condition fails
                raise RankDefect(np.flatnonzero(unexplained > unexplained.max() / 2))
            omega = max(0.0, float(np.sum(multipliers * remaining)))  # v'Pv = k'(w - A step)
            residuals = (source_residuals, target_residuals)
            return Solution(method, model, stochastic, rows, system, multipliers, *residuals, omega, 100 * rounding)
        previous = change
        reusing = not (converged or stochastic.per_point)
    raise Diverged


def _has_converged(change: float, previous: float, misfit: float, rounding: float) -> bool:
    """`change` and `previous` are how far this step and the last one moved a point, in the target."""
    # An ill-conditioned covariance has a noise floor of its own, where the steps stop shrinking.
    stalled = previous <= change <= 1e3 * rounding + 1e-5 * misfit
    # The steps shrink geometrically, so the next one, which is the error that is left, can be foreseen.
    foreseen = change * min(1.0, 3 * change / previous) if previous < math.inf else change
    return stalled or foreseen <= 4 * rounding + 1e-8 * misfit


def _starting_residuals(model: Model, source: Floats, target: Floats, own_source: Floats, own_target: Floats) -> Floats:
    """Those that go with the starting model. Where Chang's closed form is the answer, the first step is then zero."""
    slopes = model.point_jacobian(source)
    weights = blocks.inverted(own_target + blocks.sandwich(slopes, own_source))
    pulls = blocks.times(blocks.transposed(slopes), blocks.times(weights, target - model.forward(source)))
    return np.nan_to_num(-blocks.times(own_source, pulls), posinf=0.0, neginf=0.0)
