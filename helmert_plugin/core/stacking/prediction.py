"""Points in the target frame and their covariance (Kotsakis, section 4.3)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..fields.field import Field
from ..fields.local import LocalStacking
from ..points.observations import Observations
from ..points.repeats import averaged_over_repeats
from ..progress import Progress
from ..solver.solution import Solution
from .anchors import Anchors

# Elements of the covariance between a strip of points and the fitted ones: keeps memory linear in the points.
_STRIP = 2**21
_SHALLOWEST_CROSSING = 0.008  # tan(10 degrees / 2)^2: where two lines cross at less, noise decides the place


def stacking_field(solution: Solution) -> Field | None:
    signal, model = solution.stochastic.signal, solution.model
    if signal is None:
        return None
    if solution.local is not None:
        return solution.local.field
    points, weights = solution.stochastic.positions[solution.rows], solution.pulls() @ signal.axes(model.dimension)
    trend = signal.trend(points, weights, model.origin)
    if solution.handover is not None:
        trend = trend + solution.handover.trend
    return Field(replace(signal, drift=None), points - model.origin, weights, trend, model.magnification())


def stacking_anchors(observations: Observations, solution: Solution) -> Anchors:
    """The fitted points at their adjusted targets, then any others that a matrix ties to them."""
    tied = solution.stochastic.in_source_matrices()
    tied[solution.rows] = False
    others = np.flatnonzero(tied)
    adjusted = observations.target[solution.rows] - solution.target_residuals
    predicted = solution.model.apply(observations.source[others] - _source_errors(solution, others))
    if solution.lines:
        adjusted = _onto_lines(observations, solution, adjusted)
    else:
        adjusted = averaged_over_repeats(observations.source[solution.rows], adjusted)
    return Anchors(observations.source[np.concatenate([solution.rows, others])], np.vstack([adjusted, predicted]))


def _onto_lines(observations: Observations, solution: Solution, adjusted: Floats) -> Floats:
    """A vertex goes from its place in the continuous field straight to its line, or to where its lines cross."""
    source, lines, model = observations.source[solution.rows], solution.lines, solution.model
    field, offsets = stacking_field(solution), source - model.origin
    images = model.forward(offsets if field is None else field.corrected(offsets)) + model.destination
    moves = averaged_over_repeats(source, lines.across(adjusted - images))
    observed = averaged_over_repeats(source, lines.across(np.tile(np.eye(2), (len(source), 1, 1))))
    return images + blocks.times(np.linalg.pinv(observed, _SHALLOWEST_CROSSING, hermitian=True), moves)


def _source_errors(solution: Solution, rows: Indices) -> Floats:
    """As the misclosures predict them at points that were not fitted."""
    errors = np.zeros((len(rows), solution.model.dimension))
    if solution.local is not None:
        offsets = solution.stochastic.positions[rows] - solution.model.origin
        return offsets - solution.local.field.corrected(offsets)
    stochastic = replace(solution.stochastic, line_errors=None)  # the transformation knows no lines
    if not stochastic.per_point:
        for strip in _strips(solution, rows):
            coupling = stochastic.source_with_misclosures(rows[strip], solution.rows, solution.system.slopes)
            errors[strip] = (coupling @ solution.field_multipliers.ravel()).reshape(errors[strip].shape)
    if solution.handover is not None:
        trend = solution.handover.trend
        errors -= trend[:, 0] + blocks.times(trend[:, 1:], solution.stochastic.positions[rows] - solution.model.origin)
    return errors


def prediction_errors(observations: Observations, solution: Solution, rows: Indices) -> Floats:
    """Target minus transformed source, at control points that were not fitted. Not yet across their lines."""
    source = observations.source[rows] - (_source_errors(solution, rows) if solution.method.estimator.predicts else 0.0)
    return solution.model.misclosures(source, observations.target[rows])


def innovations(observations: Observations, solution: Solution, rows: Indices) -> tuple[Floats, Floats]:
    """For control points that were not fitted: the part of the misclosure that the fit does not foresee, and its
    cofactors. These are what the point's test would be made of, had it been fitted too."""
    stochastic, model = solution.stochastic, solution.model
    design, slopes = _jacobians(solution, rows)
    if solution.local is not None:
        corrections, variances = solution.local.at(observations.source[rows] - model.origin)
        own = replace(stochastic, signal=None).own_misclosure(rows, slopes)
        return model.misclosures(observations.source[rows] + corrections, observations.target[rows]), own + _carried(
            slopes, variances
        )
    surprises = model.misclosures(observations.source[rows], observations.target[rows])
    if solution.handover is not None:
        surprises -= design @ solution.handover.step
    cofactors = stochastic.own_misclosure(rows, slopes) + blocks.sandwich(design, solution.system.cofactor)
    if not stochastic.per_point:
        for strip in _strips(solution, rows):
            shared = stochastic.between_misclosures(rows[strip], slopes[strip], solution.rows, solution.system.slopes)
            surprises[strip] -= (shared @ solution.multipliers.ravel()).reshape(surprises[strip].shape)
            cofactors[strip] += _coupling_terms(solution, design[strip], -shared, stacked=True)
    return surprises, cofactors


def point_cofactors(solution: Solution, progress: Progress) -> Floats:
    """(N, d, d) for every source point in the target frame.

    Stepwise, a point's error is B e_s + A step. With c its covariance with the misclosures, that has the cofactors
    B Q_s B' + A Q A' + A H c' + c H' A'. Stacking takes off c k, and with it c P c'.
    """
    if solution.local is not None:
        return _local_cofactors(solution, solution.local, progress)
    stochastic, system, fitted = solution.stochastic, solution.system, solution.rows
    stacked = solution.method.estimator.predicts
    remaining = np.ones(len(stochastic.positions), dtype=bool)
    rows = np.flatnonzero(remaining)
    design, slopes = _jacobians(solution, rows)
    design[fitted], slopes[fitted] = system.design, system.slopes
    propagated = blocks.sandwich(slopes, stochastic.own_source(rows))
    if stochastic.split_unknown:  # all of the misfit may be the source's, and then a new point has all of it too
        propagated = propagated + np.eye(stochastic.dimension)
    cofactors = propagated + blocks.sandwich(design, system.cofactor)
    if stacked and stochastic.target_per_point:
        # The adjusted target, directly: cheaper, and exactly zero where the target is error-free.
        target = stochastic.target_blocks[fitted]
        ordinary = solution.lines.ordinary(len(fitted))
        cofactors[fitted[ordinary]] = (target - blocks.sandwich(target, system.own_projection))[ordinary]
        remaining[fitted[ordinary]] = False
    elif stochastic.per_point:
        shared = system.leverage @ propagated[fitted]
        cofactors[fitted] -= shared + blocks.transposed(shared)
    if stochastic.signal is None:
        remaining &= stochastic.in_source_matrices() | (np.isin(rows, fitted) & (stacked or not stochastic.per_point))
    rows = rows[remaining]
    for strip in _strips(solution, rows):
        progress(strip.start / len(rows))
        chosen = rows[strip]
        coupling = stochastic.source_with_misclosures(chosen, fitted, system.slopes)
        coupling = blocks.left_multiplied(slopes[chosen], coupling)
        cofactors[chosen] += _coupling_terms(solution, design[chosen], coupling, stacked)
    return cofactors


def _local_cofactors(solution: Solution, local: LocalStacking, progress: Progress) -> Floats:
    stochastic, target = solution.stochastic, solution.stochastic.target_blocks[solution.rows]
    others = np.setdiff1d(np.arange(len(stochastic.positions)), solution.rows)
    slopes, cofactors = _jacobians(solution, others)[1], np.empty(stochastic.source_blocks.shape)
    variances = local.at(stochastic.positions[others] - solution.model.origin, progress)[1]
    cofactors[others] = _carried(slopes, variances) + blocks.sandwich(slopes, stochastic.source_blocks[others])
    cofactors[solution.rows] = target - blocks.sandwich(target, solution.system.own_projection)
    return cofactors


def _carried(slopes: Floats, variances: Floats) -> Floats:
    """Into the target, from the same variance along each axis of the source."""
    return variances[:, None, None] * (slopes @ blocks.transposed(slopes))


def place_variances(solution: Solution, places: Floats) -> Floats:
    """(m,): the expected squared error of the transformation itself at (m, d) places in the source, as a cofactor."""
    offsets, system = places - solution.model.origin, solution.system
    design, slopes = solution.model.parameter_jacobian(offsets), np.array(solution.model.point_jacobian(offsets))
    if solution.local is not None:
        return solution.local.at(offsets)[1] * (slopes**2).sum(axis=(1, 2))
    cofactors = blocks.sandwich(design, system.cofactor)
    if solution.stochastic.signal is not None:
        stochastic = solution.stochastic.with_places(places)
        rows = len(solution.stochastic.positions) + np.arange(len(places))
        cofactors += blocks.sandwich(slopes, stochastic.own_source(rows))
        for strip in _strips(solution, rows):
            coupling = stochastic.source_with_misclosures(rows[strip], solution.rows, system.slopes)
            coupling = blocks.left_multiplied(slopes[strip], coupling)
            cofactors[strip] += _coupling_terms(solution, design[strip], coupling, solution.method.estimator.predicts)
    return np.maximum(blocks.diagonal(cofactors).sum(axis=1), 0.0)


def _coupling_terms(solution: Solution, design: Floats, coupling: Floats, stacked: bool) -> Floats:
    """A H c' + c H' A', less c P c' where the point is predicted. `coupling` is c, shaped (m d, n d)."""
    system = solution.system
    gain = system.gain.reshape(coupling.shape[1], solution.model.size)
    shared = blocks.dot(coupling, gain).reshape(design.shape) @ blocks.transposed(design)
    terms = shared + blocks.transposed(shared)
    if stacked:
        shape = (*design.shape[:2], coupling.shape[1])
        projected = np.ascontiguousarray(system.project(coupling.T).T)
        terms -= np.einsum("mik,mjk->mij", projected.reshape(shape), coupling.reshape(shape))
    return terms


def _jacobians(solution: Solution, rows: Indices) -> tuple[Floats, Floats]:
    offsets = solution.stochastic.positions[rows] - solution.model.origin
    return solution.model.parameter_jacobian(offsets), np.array(solution.model.point_jacobian(offsets))


def _strips(solution: Solution, rows: Indices) -> list[slice]:
    return blocks.chunks(len(rows), solution.multipliers.size * solution.model.dimension, _STRIP)
