"""The Gauss-Helmert iteration. Every model, covariance and estimator goes through it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from . import blocks
from .arrays import Floats, Indices
from .consensus import far_off, wrong_pairs_refusal
from .errors import HelmertError
from .models import Model, starting_model
from .observations import Observations
from .progress import Progress, no_progress
from .settings import Settings
from .stochastic import StochasticModel
from .system import FittedCovariance, LinearSystem
from .weights import RankDefect

MAX_ITERATIONS = 300


@dataclass(frozen=True, eq=False)
class Solution:
    """A converged adjustment of the control points at `rows`. The (n, d) arrays follow `rows`."""

    model: Model
    stochastic: StochasticModel
    rows: Indices
    system: LinearSystem
    multipliers: Floats
    source_residuals: Floats
    target_residuals: Floats
    omega: float
    resolution: float  # in the target, lengths below this are rounding
    iterations: int

    @property
    def redundancy(self) -> int:
        return self.multipliers.size - self.model.size

    @property
    def variance_factor(self) -> float | None:
        return self.omega / self.redundancy if self.redundancy else None

    def misclosures(self) -> Floats:
        """v_t - B v_s: those of the linearised model."""
        return self.target_residuals - blocks.times(self.system.slopes, self.source_residuals)

    def pulls(self) -> Floats:
        """B' k. A point's source correction is its covariance with the fitted points times these."""
        return blocks.times(blocks.transposed(self.system.slopes), self.multipliers)


def solve(
    observations: Observations,
    rows: Indices,
    stochastic: StochasticModel,
    settings: Settings,
    progress: Progress = no_progress,
) -> Solution:
    try:
        with np.errstate(all="ignore"):
            return _iterate(observations, rows, stochastic, settings, progress)
    except RankDefect as defect:
        raise _rank_refusal(observations, rows[defect.rows], stochastic) from None
    except np.linalg.LinAlgError:
        raise _divergence(observations, rows, settings) from None


def _iterate(
    observations: Observations, rows: Indices, stochastic: StochasticModel, settings: Settings, progress: Progress
) -> Solution:
    source, target = observations.pairs(rows)
    own_source, own_target = stochastic.own_source(rows), stochastic.own_target(rows)
    model = starting_model(settings, source, target, (own_source, own_target))
    rounding = np.finfo(float).eps * (np.abs(target).max() + model.magnification() * np.abs(source).max())
    source, target = source - model.origin, target - model.destination
    covariance = FittedCovariance(stochastic, rows)
    relinearise = settings.estimator in ("MMM", "stacking")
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
    raise _divergence(observations, rows, settings)


def _starting_residuals(model: Model, source: Floats, target: Floats, own_source: Floats, own_target: Floats) -> Floats:
    """Those that go with the starting model. Where Chang's closed form is the answer, the first step is then zero."""
    slopes = model.point_jacobian(source)
    weights = blocks.inverted(own_target + blocks.sandwich(slopes, own_source))
    pulls = blocks.times(blocks.transposed(slopes), blocks.times(weights, target - model.forward(source)))
    return np.nan_to_num(-blocks.times(own_source, pulls), posinf=0.0, neginf=0.0)


def _rank_refusal(observations: Observations, rows: Indices, stochastic: StochasticModel) -> HelmertError:
    if stochastic.signal is not None:
        return observations.refusal(
            rows,
            "The covariance function is so smooth that it leaves no freedom at {points}: the rank condition fails. "
            "Give the points some noise (SOURCE_SIGMA or TARGET_SIGMA), or a shorter CORRELATION_LENGTH.",
        )
    return observations.refusal(
        rows,
        "More is error-free at {points} than the model can fit exactly: the rank condition fails. "
        "Give these points a sigma above 0 in one frame, or use a covariance matrix with a smaller rank defect.",
    )


def _divergence(observations: Observations, rows: Indices, settings: Settings) -> HelmertError:
    far = observations.names(far_off(observations, rows, settings.mirror))
    return wrong_pairs_refusal(f"The {settings.model} fit did not converge", far)
