"""How precise groups of observations really are: iterated MINQUE, which ends at the restricted likelihood's maximum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import blocks
from ..arrays import Floats
from ..errors import refusal
from ..messages.finding import Finding
from ..points.observations import Observations
from ..precision.stochastic import StochasticModel
from ..progress import Progress, portion
from .solution import Solution
from .solve import solve

_ITERATIONS = 60
_MOST_GROUPS = 20
_VANISHED = 1e-8  # a factor this far below the largest is heading for zero


@dataclass(frozen=True)
class VarianceComponent:
    """How precise a group of observations really is."""

    name: str  # "source", "target", or the group's name
    factor: float  # the estimated variance over the assumed one; its root multiplies the given sigmas
    factor_sigma: float


class _Frames:
    def __init__(self, stochastic: StochasticModel) -> None:
        if stochastic.cross_matrix is not None:
            raise refusal("frames_tied")
        self.names: Sequence[str] = ("source", "target")
        self._given = stochastic

    def scaled(self, factors: Floats) -> StochasticModel:
        return self._given.scaled(*factors)


class _Groups:
    """A group's factor multiplies its points' variances in both frames. A covariance function stays as it is."""

    def __init__(self, stochastic: StochasticModel, observations: Observations, solution: Solution) -> None:
        groups = observations.points.groups
        if groups is None or len(groups) != len(observations.points):
            raise refusal("no_group_field")
        if stochastic.has_matrices:
            raise refusal("groups_with_matrix")
        blank = [row for row in solution.rows if not groups[row]]
        if blank:
            raise observations.refusal(np.array(blank), "no_group")
        self.names: Sequence[str] = sorted({groups[row] for row in solution.rows})
        if len(self.names) > _MOST_GROUPS:
            raise refusal("too_many_groups", count=len(self.names), most_groups=_MOST_GROUPS)
        # A point outside every group, as a new point is, takes the last slot: the groups' mean factor.
        slots = {name: slot for slot, name in enumerate(self.names)}
        self._slots = np.full(len(stochastic.positions), -1)
        self._slots[: len(groups)] = [slots.get(group, -1) for group in groups]
        self._given = stochastic

    def scaled(self, factors: Floats) -> StochasticModel:
        given, each = self._given, np.append(factors, factors.mean())[self._slots, None, None]
        target = given.target_blocks * each[: len(given.target_blocks)]
        source = given.source_blocks * each
        if given.line_errors is not None:  # like the function, they stay as they are
            source += given.line_errors.covariance * (1 - each) * np.eye(given.dimension)
        return replace(given, source_blocks=source, target_blocks=target, absolute=False)


def reweighted(
    observations: Observations, solution: Solution, by_groups: bool, progress: Progress
) -> tuple[Solution, tuple[VarianceComponent, ...], Finding]:
    """The fit with the estimated variances; or the fit as it was, where the data does not determine them."""
    given, first = solution.stochastic, solution
    parts = _Groups(given, observations, solution) if by_groups else _Frames(given)

    def undecided(reason: str) -> tuple[Solution, tuple[VarianceComponent, ...], Finding]:
        return first, (), Finding("components_undecided", names=list(parts.names), reason=reason)

    if solution.redundancy < len(parts.names) or blocks.root_mean_square(solution.misclosures()) <= solution.resolution:
        return undecided(Finding("too_few_residuals"))
    factors = np.ones(len(parts.names))
    for iteration in range(_ITERATIONS):
        normal, squares, shares = _moments(solution, parts, factors)
        if shares.min() <= 1e-9:
            if iteration:
                return undecided(Finding("component_hidden", name=parts.names[int(np.argmin(shares))]))
            return undecided(Finding("component_error_free", name=parts.names[int(np.argmin(shares))]))
        if np.linalg.eigvalsh(normal / np.sqrt(np.outer(normal.diagonal(), normal.diagonal())))[0] < 1e-6:
            return undecided(Finding("components_alike"))
        change = 1 + np.linalg.solve(normal, squares - shares)
        if np.abs(change - 1).max() < 1e-6:
            break
        factors = factors * np.maximum(change, 0.1 * squares / shares)  # a full step could make a variance negative
        if not factors.min() > _VANISHED * factors.max():
            return undecided(Finding("component_hidden", name=parts.names[int(np.argmin(factors))]))
        step = portion(progress, iteration / _ITERATIONS, (iteration + 1) / _ITERATIONS)
        solution = solve(observations, solution.rows, parts.scaled(factors), solution.method, step)
    else:
        return undecided(Finding("components_unsettled"))
    sigmas = factors * np.sqrt(2 * np.linalg.inv(normal).diagonal())
    if (sigmas > factors).any():
        return undecided(Finding("component_uncertain", name=parts.names[int(np.argmax(sigmas / factors))]))
    components = tuple(VarianceComponent(n, float(f), float(s)) for n, f, s in zip(parts.names, factors, sigmas))
    found = [
        Finding("one_component", name=c.name, factor=c.factor**0.5, share=c.factor_sigma / c.factor / 2)
        for c in components
    ]
    solution = replace(solution, stochastic=replace(solution.stochastic, absolute=False))
    return solution, components, Finding("components_used", found=found)


def _moments(solution: Solution, parts: _Frames | _Groups, factors: Floats) -> tuple[Floats, Floats, Floats]:
    """tr(P M_i P M_j), k' M_i k and tr(P M_i), where M_i is part i of the misclosures' covariance."""
    system, rows, multipliers = solution.system, solution.rows, solution.multipliers.ravel()

    def covariance(weights: Floats) -> Floats:
        model = parts.scaled(weights)
        if solution.stochastic.per_point:
            return model.own_misclosure(rows, system.slopes)
        return model.between_misclosures(rows, system.slopes, rows, system.slopes)

    fixed = covariance(0 * factors)
    pieces = [covariance(weights) - fixed for weights in np.diag(factors)]
    if not solution.stochastic.per_point:
        projected = [system.project(piece) for piece in pieces]
        normal = [[np.sum(first * second.T) for second in projected] for first in projected]
        squares = [multipliers @ piece @ multipliers for piece in pieces]
        return np.array(normal), np.array(squares), np.array([np.trace(piece) for piece in projected])
    # With P = W - G S G' and W block-diagonal, the traces need no n x n matrix.
    weighted = [system.weights.own @ piece for piece in pieces]
    spread = [blocks.product(piece, system.border) for piece in pieces]
    reduced = [system.core @ blocks.gram(system.border, piece) for piece in spread]
    normal = [
        [
            np.sum(weighted[i] * blocks.transposed(weighted[j]))
            - 2 * np.sum((spread[i] @ system.core) * system.weights.times(spread[j]))
            + np.sum(reduced[i] * reduced[j].T)
            for j in range(len(pieces))
        ]
        for i in range(len(pieces))
    ]
    squares = [multipliers @ blocks.times(piece, solution.multipliers).ravel() for piece in pieces]
    return np.array(normal), np.array(squares), np.array([np.sum(system.own_projection * piece) for piece in pieces])
