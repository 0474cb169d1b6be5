"""The least squares of a block, with the errors in the sheets' own coordinates, so that it does not shrink.

For each row, f(x - v) = X. Linearised at the adjusted source, B v = w + A step - dX. The points' dX are eliminated, one
point at a time, which leaves the sheets' parameters.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import blocks
from ..arrays import Floats, Indices
from ..messages.finding import Finding
from ..models.base import Model
from ..models.choice import ModelChoice
from ..models.consensus import wrong_pairs_refusal
from ..progress import Progress
from .banded import Strips
from .distortion import size_of
from .rows import Rows
from .start import Start, hinge_refusal

_MOST_ITERATIONS = 60
# How many times a point's error a sheet's may be: at all; and before it is blamed for a failure to converge.
_FREE, _SUSPECT = 1e4, 300.0
_HELD_BY_NOISE = 0.05  # a sheet's error over its radius


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """Arrays with no word on their length follow the active rows."""

    rows: Rows
    models: list[Model]
    ground: Floats  # (p, 2)
    residuals: Floats  # in the source
    multipliers: Floats
    omega: float
    resolution: float
    system: System

    @cached_property
    def redundancy(self) -> int:
        ties = np.count_nonzero(~self.rows.controls[np.unique(self.rows.point[self.rows.active])])
        return int(self.multipliers.size - 2 * ties - len(self.models) * self.models[0].size)

    @property
    def restart(self) -> Start:
        return Start(self.models, self.ground, np.empty(0, np.intp))


class Layout:
    """What does not change from one iteration to the next."""

    def __init__(self, rows: Rows, size: int) -> None:
        self.sheet, self.point = rows.sheet[rows.active], rows.point[rows.active]
        count = len(self.point)
        of_point = sparse.csr_matrix((np.ones(count), (np.arange(count), self.point)), (count, len(rows.ids)))
        self.pairs = np.column_stack((of_point @ of_point.T).sorted_indices().nonzero())  # of rows of one point
        self.is_own = self.pairs[:, 0] == self.pairs[:, 1]
        self.parts = np.split(np.arange(count), np.searchsorted(self.sheet, np.arange(1, len(rows.names))))
        self.strips = Strips(self.sheet[self.pairs], len(rows.names), size)

    def matrix(self, parts: Floats) -> sparse.bsr_matrix:
        """From a 2 x 2 block for each pair."""
        starts = np.searchsorted(self.pairs[:, 0], np.arange(len(self.point) + 1))
        return sparse.bsr_matrix((parts, self.pairs[:, 1], starts), (2 * len(self.point),) * 2)


class Response(NamedTuple):
    """What the adjustment makes of errors in the rows' images. The last axis has the cases."""

    steps: Floats  # (sheets, size, k)
    multipliers: Floats  # (active rows, 2, k)
    offsets: Floats  # (active rows, 2, k): from each row's image to its adjusted point
    shifts: Floats  # (p, 2, k): of the adjusted points


class System:
    """The normal equations N = A' R A of the sheets, once the points are eliminated.

    A row has the weight W = (B C B')^-1. A point's rows and its target give it the cofactors Q, and between two
    of its rows i and j there remains R_ij = W_i delta_ij - W_i Q W_j.
    """

    def __init__(self, rows: Rows, layout: Layout, design: Floats, slopes: Floats) -> None:
        self.layout, self.design, self.slopes = layout, design, slopes
        self.weights = blocks.inverted(slopes * rows.source_variances[rows.active][:, None] @ blocks.transposed(slopes))
        self.typical = float(np.median(blocks.diagonal(self.weights)))
        sums = sums_of(layout.point, self.weights, len(rows.ids)) + (
            np.bincount(layout.point, minlength=len(rows.ids)) == 0
        )[:, None, None] * np.eye(2)
        # (W + C^-1)^-1 = C (W C + I)^-1 also holds for an error-free target.
        given = rows.target_variances[:, None] * np.eye(2)
        of_control = given @ np.linalg.inv(sums @ given + np.eye(2))
        self.of_points = np.where(rows.controls[:, None, None], of_control, blocks.inverted(sums))
        first, second = layout.pairs.T
        self.reduced = -self.weights[first] @ self.of_points[layout.point[first]] @ self.weights[second]
        self.reduced[layout.is_own] += self.weights
        normal = blocks.transposed(design[first]) @ self.reduced @ design[second]
        layout.strips.factorise(layout.sheet[layout.pairs], normal, 1e-11 * self.typical)

    def respond(self, errors: Floats) -> Response:
        """To (active rows, 2, k) errors."""
        layout, reduced = self.layout, self.layout.matrix(self.reduced)

        def reduce(values: Floats) -> Floats:
            return (reduced @ values.reshape(-1, values.shape[2])).reshape(values.shape)

        weighted, remaining = reduce(errors), errors.copy()
        pulls = [np.tensordot(self.design[own], weighted[own], ((0, 1), (0, 1))) for own in layout.parts]
        steps = -layout.strips.solve(np.array(pulls))
        for own, step in zip(layout.parts, steps):
            remaining[own] += np.tensordot(self.design[own], step, 1)
        shifts = self.of_points @ sums_of(layout.point, self.weights @ remaining, len(self.of_points))
        return Response(steps, reduce(remaining), shifts[layout.point] - remaining, shifts)

    @cached_property
    def pair_cofactors(self) -> Floats:
        """Between the parameters of each pair's two sheets. Ask before the next system is made."""
        return self.layout.strips.inverse_at(self.layout.sheet[self.layout.pairs])

    @cached_property
    def sheet_cofactors(self) -> Floats:
        return self.pair_cofactors[np.flatnonzero(self.layout.is_own)[[part[0] for part in self.layout.parts]]]

    @property
    def amplification(self) -> Floats:
        """For each sheet: the sigma of its weakest parameter over that of a point."""
        is_finite = np.isfinite(self.sheet_cofactors).all(axis=(1, 2))
        weakest = np.full(len(is_finite), np.inf)
        weakest[is_finite] = np.abs(np.linalg.eigvalsh(self.sheet_cofactors[is_finite])).max(axis=1)
        return np.sqrt(weakest * self.typical)

    @cached_property
    def between_images(self) -> Floats:
        """A Q A' for each pair."""
        first, second = self.layout.pairs.T
        return self.design[first] @ self.pair_cofactors @ blocks.transposed(self.design[second])

    @cached_property
    def projection(self) -> Floats:
        """The cofactors of the multipliers, for each pair."""
        reduced = self.layout.matrix(self.reduced)
        absorbed = (reduced @ self.layout.matrix(self.between_images) @ reduced).tocsr()
        first, second = (2 * self.layout.pairs.T[:, :, None, None] + np.indices((2, 2))[:, None]).reshape(2, -1)
        return self.reduced - np.asarray(absorbed[first, second]).reshape(-1, 2, 2)


def sums_of(groups: Indices, values: Floats, count: int) -> Floats:
    members = sparse.csr_matrix((np.ones(len(groups)), (groups, np.arange(len(groups)))), (count, len(groups)))
    return (members @ values.reshape(len(values), -1)).reshape(count, *values.shape[1:])


def solve_block(rows: Rows, choice: ModelChoice, start: Start, progress: Progress) -> BlockSolution:
    models, layout, source = start.models, Layout(rows, start.models[0].size), rows.source[rows.active]
    # Misclosures are taken against the given targets, and against the start's tie points.
    reference = np.where(rows.controls[:, None], rows.target, start.ground)
    rounding = 100 * np.finfo(float).eps * (np.abs(reference).max() + models[0].magnification() * np.abs(source).max())
    # Where all rows of a point agree, whatever is free to move shows as exactly free.
    lag, flat = np.zeros(source.shape), np.zeros(len(models), dtype=bool)
    for sheet, (model, own) in enumerate(zip(models, layout.parts)):
        try:
            lag[own] = source[own] - (model.inverse(reference[layout.point[own]] - model.destination) + model.origin)
        except np.linalg.LinAlgError:  # its points are on one line
            flat[sheet] = True
    if flat.any():
        raise hinge_refusal(rows, flat, choice)
    lag, amplification = np.nan_to_num(lag), np.zeros(len(models))
    for iteration in range(_MOST_ITERATIONS):
        progress(1 - 0.7**iteration)
        images, design, slopes = _linearised(models, layout, source - lag)
        misclosures = images - reference[layout.point] + blocks.times(slopes, lag)
        if not (np.isfinite(misclosures).all() and np.abs(blocks.determinant(slopes)).min() > 0):
            break
        try:
            system = System(rows, layout, design, slopes)
        except np.linalg.LinAlgError:  # a sheet that is free to move has run away
            break
        if not iteration and ((amplification := system.amplification) > _FREE).any():
            raise hinge_refusal(rows, amplification > _FREE, choice)
        reduced = layout.matrix(system.reduced)
        pulls = blocks.times(blocks.transposed(design), (reduced @ misclosures.ravel()).reshape(-1, 2))
        steps = -layout.strips.solve(sums_of(layout.sheet, pulls, len(models)))
        movement = blocks.times(design, steps[layout.sheet])
        remaining = misclosures + movement
        multipliers = (reduced @ remaining.ravel()).reshape(-1, 2)
        residuals = rows.source_variances[rows.active] * blocks.times(blocks.transposed(slopes), multipliers)
        offsets = blocks.lengths(blocks.times(slopes, residuals))
        change = max(np.abs(movement).max(), np.abs(blocks.times(slopes, residuals - lag)).max())
        models, lag = [model.stepped(step) for model, step in zip(models, steps)], residuals
        if change <= 100 * rounding + 1e-4 * float(np.sqrt(np.mean(offsets**2))):
            sizes = np.array([size_of(model) for model in models])
            free = system.amplification * np.median(offsets) > _HELD_BY_NOISE * sizes
            if (free := free & (system.amplification > _SUSPECT / 10)).any():
                raise hinge_refusal(rows, free, choice)
            shifts = blocks.times(
                system.of_points, sums_of(layout.point, blocks.times(system.weights, remaining), len(rows.ids))
            )
            omega = max(0.0, float(np.sum(multipliers * remaining)))
            return BlockSolution(
                rows, models, reference + shifts, residuals, multipliers, omega, 100 * rounding, system
            )
    if (amplification > _SUSPECT).any():
        raise hinge_refusal(rows, amplification > _SUSPECT, choice)
    far = dict.fromkeys(rows.ids[point] for point in rows.point[start.far])
    raise wrong_pairs_refusal(Finding("no_convergence", model=choice.name), list(far))


def needs_level(rows: Rows) -> bool:
    return not rows.source_given and bool(rows.target_variances[rows.controls].any())


def levelled(solution: BlockSolution, rows: Rows, choice: ModelChoice, progress: Progress) -> BlockSolution:
    """Where the targets have sigmas and the sheets have none, theirs is found so that both explain the misfit."""
    for _ in range(3):
        factor = max(solution.omega / solution.redundancy, 1e-6) if solution.redundancy > 0 else 1.0
        rows = replace(rows, source_variances=rows.source_variances * factor)
        solution = solve_block(rows, choice, solution.restart, progress)
    return solution


def _linearised(models: list[Model], layout: Layout, places: Floats) -> tuple[Floats, ...]:
    """The images, A and B."""
    parts = []
    for model, own in zip(models, layout.parts):
        offsets = places[own] - model.origin
        parts.append(
            (
                model.forward(offsets) + model.destination,
                model.parameter_jacobian(offsets),
                model.point_jacobian(offsets),
            )
        )
    return tuple(map(np.concatenate, zip(*parts)))
