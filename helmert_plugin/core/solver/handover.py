"""Self-tuned stacking: the model stays at the plain fit, and hands the rest over to the field."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..method import GMM, Method
from ..models.base import Model
from ..models.helmert import Helmert
from ..models.on_lines import completed_pairs
from ..models.polynomial import Polynomial
from ..points.observations import Observations
from ..precision.limits import is_many
from ..precision.stochastic import StochasticModel
from ..progress import Progress, no_progress
from .by_neighbours import by_neighbours
from .iteration import iterate
from .solution import MAX_ITERATIONS, Diverged, Handover, Solution
from .system import FittedCovariance, LinearSystem


def around_plain_fit(
    observations: Observations, rows: Indices, stochastic: StochasticModel, method: Method, progress: Progress
) -> Solution:
    """The solution under an estimated signal.

    An estimated signal is as long as the area, so it hardly tells the model from the field. Left free, the two drift
    apart, each undoing the other. Here the step that the parameters would take goes into the field's trend instead.
    For a model that is affine, or a case of that, no transformed point changes by this.
    """
    plain = _plain_fit(observations, rows, stochastic, method)
    if stochastic.signal is not None and is_many(len(rows), stochastic.dimension):
        return by_neighbours(observations, plain, stochastic, stochastic.signal, method, progress)
    model, covariance = plain.model, FittedCovariance(stochastic, rows, plain.lines)
    source, target = completed_pairs(observations, rows, method.model)
    source, target = source - model.origin, target - model.destination
    # The adjusted source lies near the target's preimage, so the slopes there serve for all iterations.
    preimages = model.inverse(target)
    lag = np.where(np.isfinite(preimages), source - preimages, 0.0)
    slopes = model.point_jacobian(source - lag)
    progress(0.1)
    system = LinearSystem(model.parameter_jacobian(source), slopes, covariance)
    of_trend = system if _is_affine(model) else LinearSystem(slopes @ _trends(model, source), slopes, covariance)
    previous = math.inf
    for iteration in range(1, MAX_ITERATIONS + 1):
        progress(1 - 0.6**iteration)
        misclosures = target - model.forward(source - lag) - blocks.times(slopes, lag)
        if not np.isfinite(misclosures).all():
            break
        coefficients, field_multipliers = of_trend.solve_balanced(misclosures)
        source_residuals, target_residuals = covariance.residuals(slopes, field_multipliers)
        source_residuals -= _trends(model, source) @ coefficients
        change = np.abs(source_residuals - lag).max() * model.magnification()
        misfit = blocks.root_mean_square(plain.misclosures())
        stalled = previous <= change <= 10 * plain.resolution + 1e-5 * misfit
        lag, previous = source_residuals, change
        if _is_affine(model) or stalled or change <= plain.resolution + 1e-8 * misfit:
            step, multipliers = system.solve_balanced(misclosures)
            omega = max(0.0, float(np.sum(multipliers * (misclosures - system.design @ step))))
            cofactor = _propagated(plain.system.gain, slopes, covariance)
            handover = Handover(step, field_multipliers, _trend(model, coefficients), cofactor)
            residuals = (source_residuals, target_residuals)
            return Solution(
                method, model, stochastic, rows, system, multipliers, *residuals, omega, plain.resolution, handover
            )
    raise Diverged


def _plain_fit(observations: Observations, rows: Indices, stochastic: StochasticModel, method: Method) -> Solution:
    """With uncorrelated errors in the target: each point's noise, and the same share of distortion for all."""
    source, target = completed_pairs(observations, rows, method.model)
    doubts = np.zeros(len(rows)) if stochastic.doubts is None else stochastic.doubts[rows]
    surest = np.sort(np.argsort(doubts, kind="stable")[: max(np.count_nonzero(doubts == 0), len(rows) * 3 // 4)])
    rough = method.model.start(source[surest], target[surest])
    distortion = np.median(blocks.lengths(rough.misclosures(source[surest], target[surest])) ** 2)
    noise = replace(stochastic, signal=None).own_misclosure(rows, rough.point_jacobian(source - rough.origin))
    target_blocks = np.zeros(stochastic.target_blocks.shape)
    target_blocks[rows] = noise + distortion * np.eye(stochastic.dimension)
    uncorrelated = StochasticModel(stochastic.positions, 0 * stochastic.source_blocks, target_blocks)
    return iterate(observations, rows, uncorrelated, Method(method.model, GMM), no_progress)


def _is_affine(model: Model) -> bool:
    return isinstance(model, Helmert) or (isinstance(model, Polynomial) and model.order == 1)


def _trends(model: Model, offsets: Floats) -> Floats:
    """(n, d, q): the movements of the source that the field's trend is free to make."""
    if _is_affine(model):
        return blocks.inverted(model.point_jacobian(offsets)) @ model.parameter_jacobian(offsets)
    terms = np.column_stack([np.ones(len(offsets)), offsets / model.radius])
    return np.kron(np.eye(model.dimension), terms[:, None, :])


def _trend(model: Model, coefficients: Floats) -> Floats:
    """Those movements as coefficients of 1 and x, read off at the centroid and one radius along each axis."""
    probes = model.radius * np.eye(1 + model.dimension, model.dimension, -1)
    at_centroid, *along_axes = _trends(model, probes) @ coefficients
    return np.column_stack([at_centroid, *((moved - at_centroid) / model.radius for moved in along_axes)])


def _propagated(gain: Floats, slopes: Floats, covariance: FittedCovariance) -> Floats:
    """H M H': the cofactors of parameters that are H times the misclosures. `gain` is H', shaped (n, d, p)."""
    spread = np.empty(gain.shape)
    for column in range(gain.shape[2]):
        spread[:, :, column] = covariance.closed_by(slopes, gain[:, :, column])
    return blocks.gram(gain, spread)
