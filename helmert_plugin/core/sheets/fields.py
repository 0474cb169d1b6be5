"""A field for each sheet, which takes its points exactly to their adjusted places and reaches into no other sheet."""

from __future__ import annotations

from itertools import product

import numpy as np

from ..arrays import Floats, Indices
from ..fields.field import Field
from ..models.base import Model
from ..precision.covariance_function import Component, CovarianceFunction
from ..precision.limits import check_dense_size
from ..progress import Progress
from .solving import BlockSolution

_CANDIDATES = list(product(("exponential", "matern32"), (0.25, 0.5, 1.0, 2.0)))  # lengths in radii of a sheet
_MOST_SHEETS, _MOST_POINTS = 40, 300  # by which one is chosen
_NUGGET = 1e-11


def sheet_fields(solution: BlockSolution, progress: Progress) -> list[Field]:
    """One sheet has too few points to choose a function, so all take the one with the least leave-one-out error."""
    source, models, parts = solution.rows.source[solution.rows.active], solution.models, solution.system.layout.parts
    check_dense_size(max(map(len, parts)), 2)

    def covariance(model: Model, own: Indices, family: str, length: float) -> tuple[CovarianceFunction, Floats]:
        function = CovarianceFunction((Component(family, 1.0, length * model.radius),))
        return function, function.between(source[own], source[own]) + _NUGGET * np.eye(len(own))

    def left_out(candidate: tuple[str, float]) -> float:
        total = 0.0
        for model, own in list(zip(models, parts))[:: -(-len(models) // _MOST_SHEETS)]:
            inverse = np.linalg.inv(covariance(model, own[:_MOST_POINTS], *candidate)[1])
            errors = inverse @ solution.residuals[own[:_MOST_POINTS]] / inverse.diagonal()[:, None]
            total += float(np.sum(errors**2)) * model.magnification() ** 2
        return total

    best = min(_CANDIDATES, key=left_out)
    fields: list[Field] = []
    for model, own in zip(models, parts):
        progress(len(fields) / len(models))
        function, matrix = covariance(model, own, *best)
        weights = np.linalg.solve(matrix, -solution.residuals[own])
        fields.append(Field(function, source[own] - model.origin, weights, np.zeros((2, 3)), model.magnification()))
    return fields
