"""What the fit would be without some of its points, with the stochastic model held and with no refit.

Leaving points out is the same as giving each a free blunder: P_SS b = k_S. The parameters then change by -H_S b and
the multipliers by -P b. That is exact for a linear model, and to first order for the others.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..models.on_lines import can_be_spared
from ..solver.solution import Solution

# Where the other points check less than this share of an error, they check nothing.
_UNCHECKED = 1e-9


class LeftOut(NamedTuple):
    """Each fitted point against the rest. A pair on a line is left out with the others on it, if they can be spared."""

    blunders: Floats  # (n, d); NaN where the rest does not check the point
    weights: Floats  # (n, d, d): the inverse of their cofactors
    errors: Floats  # (n, d): target minus prediction
    shares: Floats  # (n,): by how much v'Pv falls
    together: Indices  # (n,): how many points are left out
    line_unchecked: Flags  # (n,): the rest does not determine the model without the point's line


class Together(NamedTuple):
    """Of m points that are left out at once."""

    blunders: Floats  # (m, d)
    errors: Floats  # (m, d): target minus prediction
    variances: Floats  # (m,): the expected squared lengths of the blunders, as cofactors


_FOUND: WeakKeyDictionary[Solution, LeftOut] = WeakKeyDictionary()  # the tests, the weights and the maps all ask


def left_out_in_turn(solution: Solution) -> LeftOut:
    if solution not in _FOUND:
        _FOUND[solution] = _left_out_in_turn(solution)
    return _FOUND[solution]


def _left_out_in_turn(solution: Solution) -> LeftOut:
    lines, count = solution.lines, len(solution.rows)
    weights, blunders = solution.system.own_projection, _blunders(solution)
    errors, shares = _errors(solution, blunders), np.sum(blunders * solution.multipliers, axis=1)
    found = LeftOut(blunders, weights, errors, shares, np.ones(count, dtype=np.intp), np.zeros(count, dtype=bool))
    return _with_their_lines(solution, found) if lines else found


def _blunders(solution: Solution) -> Floats:
    weights, lines = solution.system.own_projection, solution.lines
    own = solution.stochastic.own_misclosure(solution.rows, solution.system.slopes)
    # An error-free point has no variance of its own to compare with.
    variances = np.maximum(blocks.diagonal(own).max(axis=1), 0.0)
    variances[variances == 0] = variances.mean()
    checked = lines.least_observed(weights) * variances > _UNCHECKED
    checked &= solution.redundancy >= lines.freedoms(solution.model.dimension)
    with np.errstate(invalid="ignore"):
        blunders = blocks.times(lines.inverted(weights), solution.multipliers)
    blunders[~checked] = np.nan
    return blunders


def _errors(solution: Solution, blunders: Floats) -> Floats:
    stochastic, system, rows = solution.stochastic, solution.system, solution.rows
    if not solution.method.estimator.predicts:
        return solution.lines.across(solution.misclosures() + blocks.times(system.leverage, blunders))
    if stochastic.target_per_point:
        return blunders
    # The blunder is net of the target error that the other points foresee, which no transformation takes off.
    coupling = stochastic.target_with_misclosures(rows, rows, system.slopes)
    own = blocks.transposed(blocks.diagonal_blocks(system.project(coupling.T), solution.model.dimension))
    return solution.lines.across(blunders + solution.target_residuals - blocks.times(own, blunders))


def _with_their_lines(solution: Solution, alone: LeftOut) -> LeftOut:
    """Overwrites the arrays of `alone`."""
    lines, model = solution.lines, solution.model
    source = solution.stochastic.positions[solution.rows]
    spared, line_spared = can_be_spared(model, source, model.apply(source) + solution.misclosures(), lines)
    found = alone._replace(weights=alone.weights.copy())  # these are the solution's own
    found.blunders[~spared] = found.errors[~spared] = found.shares[~spared] = np.nan
    for points in lines.shared():
        together = left_out_together(solution, points) if line_spared[points[0]] else None
        if together is None:
            found.line_unchecked[points] = True
            continue
        normals = lines.normals[points]
        found.blunders[points], found.errors[points] = together.blunders, together.errors
        found.weights[points] = normals[:, :, None] * normals[:, None, :] / together.variances[:, None, None]
        found.shares[points] = np.sum(together.blunders * solution.multipliers[points])
        found.together[points] = len(points)
    return found


def left_out_together(solution: Solution, points: Indices) -> Together | None:
    """None where the rest does not determine the model."""
    system, dimension, lines = solution.system, solution.model.dimension, solution.lines.at(points)
    design, slopes = lines.across(system.design[points]), system.slopes[points]
    gain = system.gain[points].reshape(len(points) * dimension, solution.model.size)
    misclosures = solution.target_residuals[points] - blocks.times(slopes, solution.source_residuals[points])
    misclosures = lines.across(misclosures)
    if solution.stochastic.per_point:
        # The parameters change by -(I - H_S A_S)^-1 H_S w_S, and their cofactors are multiplied by that inverse.
        kept = np.eye(solution.model.size) - gain.T @ design.reshape(gain.shape)
        if len(kept) and np.abs(np.linalg.eigvals(kept)).min() < _UNCHECKED:
            return None
        inverse = np.linalg.inv(kept)
        errors = misclosures + design @ (inverse @ (gain.T @ misclosures.ravel()))
        of_model = blocks.diagonal(design @ (inverse @ system.cofactor) @ blocks.transposed(design)).sum(axis=1)
        return Together(errors, errors, of_model + solution.stochastic.own_noise(solution.rows[points], slopes, lines))
    projection = system.projection_among(points)
    if lines:
        own = blocks.diagonal_blocks(projection, dimension)
        own += lines.filling(own)
    scales = np.sqrt(np.maximum(projection.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(projection / np.outer(scales, scales))
    if values[0] < _UNCHECKED / 10:
        return None
    root = vectors / np.sqrt(values) / scales[:, None]
    root = lines.across(root.reshape(len(points), dimension, -1)).reshape(root.shape)
    blunders = root @ (root.T @ solution.multipliers[points].ravel())
    by_point = blunders.reshape(-1, dimension)
    errors = by_point if solution.method.estimator.predicts else misclosures + design @ (gain.T @ blunders)
    return Together(by_point, errors, (root**2).reshape(len(points), -1).sum(axis=1))
