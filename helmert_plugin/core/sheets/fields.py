"""A field for each sheet, which takes its points exactly to their adjusted places and reaches into no other sheet."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats
from ..fields.field import Field
from ..models.base import Model
from ..precision.covariance_function import Component, CovarianceFunction
from ..precision.limits import check_dense_size
from ..progress import Progress
from .solving import BlockSolution

_CANDIDATES = list(product(("exponential", "matern32"), (0.25, 0.5, 1.0, 2.0)))  # lengths in radii of a sheet
_MOST_SHEETS, _MOST_POINTS = 40, 300  # by which one is chosen
_NUGGET = 1e-11
# A smooth function would take the noise between two close points for a slope, and carry it across the sheet. This much
# of a rough one, as short as their distance, keeps what is carried below the noise itself.
_ROUGH_SIGMA = 0.25
_SHORTEST = 1e-6  # of a sheet's radius


def sheet_fields(solution: BlockSolution, progress: Progress) -> list[Field]:
    """One sheet has too few points to choose a function, so all take the one with the least leave-one-out error."""
    source, models, parts = solution.rows.source[solution.rows.active], solution.models, solution.system.layout.parts
    check_dense_size(max(map(len, parts)), 2)

    def left_out(candidate: tuple[str, float]) -> float:
        total = 0.0
        for model, own in list(zip(models, parts))[:: -(-len(models) // _MOST_SHEETS)]:
            points = source[own[:_MOST_POINTS]]
            inverse = field_weights(_function(model, points, *candidate), points, np.eye(len(points)))
            errors = inverse @ solution.residuals[own[:_MOST_POINTS]] / inverse.diagonal()[:, None]
            total += float(np.sum(errors**2)) * model.magnification() ** 2
        return total

    best = min(_CANDIDATES, key=left_out)
    fields: list[Field] = []
    for model, own in zip(models, parts):
        progress(len(fields) / len(models))
        points = source[own] - model.origin
        function = _function(model, points, *best)
        weights = field_weights(function, points, -solution.residuals[own])
        fields.append(Field(function, points, weights, np.zeros((2, 3)), model.magnification()))
    return fields


def field_weights(function: CovarianceFunction, points: Floats, values: Floats) -> Floats:
    """(n, k): of the fields that take these (n, k) values at the points."""
    return np.linalg.solve(function.between(points, points) + _NUGGET * np.eye(len(points)), values)


def spacings(points: Floats) -> Floats:
    """(n,): each point's distance from the nearest other one; infinite if it is alone."""
    return cKDTree(points).query(points, 2)[0][:, 1]


def _function(model: Model, points: Floats, family: str, length: float) -> CovarianceFunction:
    closest = float(np.clip(spacings(points).min(), _SHORTEST * model.radius, model.radius))
    rough = Component("exponential", _ROUGH_SIGMA, 2 * closest)
    return CovarianceFunction((Component(family, 1.0, length * model.radius), rough))
