"""The sparse least squares of a homogenisation.

The unknowns u are the nodes' shifts from where the transformation puts them. They minimise u'Qu plus the conditions'
weighted squares. Along the links, Q is the inverse covariance of an Ornstein-Uhlenbeck process: it does not depend on
how densely a line is digitised, and a correction fades over its correlation length with no kink.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import as_plane, as_rows, groups_of
from ..progress import Progress
from .conditions import DISTANCE, Conditions
from .network import tree_of

_TILE = 20_000  # nodes
_MARGIN = 6.0  # correlation lengths around a tile or a trouble spot
_MOST_ROUNDS = 60
_MOST_STEPS = 12
_LEVERAGE = 2.0  # a node may move this many times as far as anything near it is off
_BEND_SIGMAS = 3.0


@dataclass(frozen=True, eq=False)
class Problem:
    start: Plane  # (n,) where the transformation puts the nodes
    links: Indices  # (m, 2) neighbours, which move together
    sigma: float  # of one coordinate of the transformation
    length: float  # of correlation
    pins: Indices  # nodes with a place of their own
    pin_places: Plane
    pin_sigmas: Floats  # 0 holds one exactly
    conditions: Conditions


def adjusted(problem: Problem, used: Flags, progress: Progress) -> Plane:
    """The nodes' places, after the contradictions among the `used` conditions have given way."""
    solver = _Solver(problem, used.copy())
    tiles = list(_tiles(problem.start, np.arange(len(problem.start))))
    done = np.zeros(len(problem.start), dtype=bool)
    for number, tile in enumerate(tiles):
        progress(0.85 * number / len(tiles))
        window = solver.around(tile)
        done[window] = True
        solver.solve(window, done)
    for step in range(_MOST_ROUNDS):
        progress(0.85 + 0.15 * step / _MOST_ROUNDS)
        troubled, forces = solver.troubled()
        if not len(troubled):
            break
        if step or len(tiles) == 1:  # at first, the seams between tiles may be all that is wrong
            solver.release(troubled, forces, step)
        spots = np.unique(problem.conditions.take(troubled).terms)
        for tile in _tiles(problem.start, spots):
            solver.solve(solver.around(tile), done)
    places = problem.start + solver.shifts
    exact = problem.pin_sigmas == 0
    places[problem.pins[exact]] = problem.pin_places[exact]
    return places


def _tiles(points: Plane, rows: Indices) -> Iterator[Indices]:
    if len(rows) <= _TILE:
        yield rows
        return
    across = points[rows].real if np.ptp(points[rows].real) > np.ptp(points[rows].imag) else points[rows].imag
    for half in np.array_split(rows[np.argsort(across, kind="stable")], 2):
        yield from _tiles(points, half)


class _Solver:
    def __init__(self, problem: Problem, used: Flags) -> None:
        self.problem, self.used, count = problem, used, len(problem.start)
        self._origin = problem.start - problem.start.mean()  # so that differences keep their digits
        conditions, exact = problem.conditions, problem.pin_sigmas == 0
        self.shifts, self._held = np.zeros(count, complex), np.zeros(count, dtype=bool)
        offsets = problem.pin_places - problem.start[problem.pins]
        self.shifts[problem.pins[exact]], self._held[problem.pins[exact]] = offsets[exact], True
        pulls, self._pulled = np.zeros(count), np.zeros(count, complex)
        pulls[problem.pins[~exact]] = problem.pin_sigmas[~exact] ** -2.0
        self._pulled[problem.pins] = pulls[problem.pins] * offsets
        self._precision = (_precision(problem) + sparse.diags(pulls)).tocsr()
        entries = (np.ones(conditions.terms.size, dtype=bool), (conditions.terms.ravel(), conditions.owners.repeat(3)))
        self._touching = sparse.csr_matrix(entries, (count, len(conditions)))
        self._reach = self._allowed_shifts(np.abs(offsets))

    def _allowed_shifts(self, pin_offsets: Floats) -> Floats:
        """Beyond these, conditions act as levers on each other, and bend a neighbourhood."""
        problem, conditions = self.problem, self.problem.conditions
        values, gradients = conditions.linearised(self._origin)
        slopes = np.bincount(conditions.owners, np.abs(gradients).sum(axis=1), len(conditions))
        needs = np.abs(values - conditions.aims) * self.used / np.maximum(slopes / 2, 1)
        reach = np.zeros(len(problem.start))
        reach[problem.pins] = pin_offsets
        for _ in range(4):
            if len(conditions):
                at_nodes = np.maximum.reduceat(reach[conditions.terms].max(axis=1), conditions.firsts)
                reach = np.maximum(reach, _row_maxima(self._touching, np.maximum(needs, at_nodes)))
            reach = np.maximum(reach, _row_maxima(self._precision, reach))
        return _LEVERAGE * reach + _BEND_SIGMAS * problem.sigma

    def around(self, nodes: Indices) -> Indices:
        """With those nearby, and all that share a condition with any of them."""
        start, margin = self.problem.start, _MARGIN * self.problem.length
        if len(nodes) == len(start):
            return nodes
        places = start[nodes]
        low, high = np.searchsorted(self._eastings, [places.real.min() - margin, places.real.max() + margin])
        near = self._by_easting[low:high]
        near = near[(start[near].imag >= places.imag.min() - margin) & (start[near].imag <= places.imag.max() + margin)]
        few = places[np.unique(np.round(places / (margin / 4)), return_index=True)[1]]
        near = near[np.isfinite(tree_of(few).query(as_rows(start[near]), distance_upper_bound=margin)[0])]
        return np.union1d(near, self.problem.conditions.take(self._conditions_at(near)).terms)

    @cached_property
    def _by_easting(self) -> Indices:
        return np.argsort(self.problem.start.real, kind="stable")

    @cached_property
    def _eastings(self) -> Floats:
        return self.problem.start.real[self._by_easting]

    def _conditions_at(self, nodes: Indices) -> Indices:
        rows = np.unique(self._touching[nodes].indices)
        return rows[self.used[rows]]

    def solve(self, window: Indices, known: Flags) -> None:
        """Gauss-Newton for the window's nodes, with all others held. A condition waits until its nodes are known."""
        free = window[~self._held[window]]
        if not len(free):
            return
        conditions = self.problem.conditions.take(self._conditions_at(free))
        waits = np.bincount(conditions.owners, ~known[conditions.terms].all(axis=1), len(conditions)) > 0
        conditions = conditions.take(np.flatnonzero(~waits))
        nodes, local = np.unique(np.append(free, conditions.terms), return_inverse=True)
        columns = np.full(len(nodes), -1)
        columns[local[: len(free)]] = np.arange(len(free))
        conditions = replace(conditions, terms=local[len(free) :].reshape(-1, 3))
        precision, factor, previous = self._precision[free], None, math.inf
        for _ in range(_MOST_STEPS):
            values, gradients = conditions.linearised(self._origin[nodes] + self.shifts[nodes])
            design = _design(conditions, gradients, columns, len(free))
            if factor is None:  # it changes so little that it serves for the later steps
                normal = sparse.kron(precision[:, free], sparse.identity(2), "csr") + design.T @ design
                options = {"SymmetricMode": True}
                factor = splu(sparse.csc_matrix(normal), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
            pull = as_rows(self._pulled[free] - precision @ self.shifts).ravel()
            step = as_plane(
                factor.solve(pull + design.T @ ((conditions.aims - values) / conditions.sigmas)).reshape(-1, 2)
            )
            size = float(np.abs(step).max())
            if size > previous / 2:  # it no longer serves
                factor, previous = None, math.inf
                continue
            self.shifts[free] += step
            previous = size
            if size < 1e-3 * self.problem.sigma:
                break

    def troubled(self) -> tuple[Indices, Floats]:
        """The used conditions that fail, or hold a node that has moved too far; and the force of each."""
        conditions = self.problem.conditions
        misfits = np.abs(conditions.values(self._origin + self.shifts) - conditions.aims)
        failing = self.used & (misfits > np.where(conditions.kinds < DISTANCE, 0.8, 1.0) * conditions.limits)
        rows = np.union1d(
            np.flatnonzero(failing), self._conditions_at(np.flatnonzero(np.abs(self.shifts) > self._reach))
        )
        return rows, misfits[rows] / conditions.sigmas[rows]

    def release(self, troubled: Indices, forces: Floats, step: int) -> None:
        """The worst of each group that shares nodes. A group that is still in trouble after many rounds loses more."""
        part = self.problem.conditions.take(troubled)
        nodes = np.unique(part.terms, return_inverse=True)[1].ravel()
        links = np.column_stack([part.owners.repeat(3), len(part) + nodes])
        groups = groups_of(links, len(part) + nodes.max() + 1)[: len(part)]
        order = np.lexsort((-forces, groups))
        ranks = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
        self.used[troubled[order[ranks < 1.5 ** max(0, step - 10)]]] = False


def _precision(problem: Problem) -> Any:
    first, second = problem.links.T
    count, lengths = len(problem.start), np.abs(problem.start[first] - problem.start[second]) / problem.length
    springs, lengths = 1 / np.maximum(lengths, 1e-5), np.minimum(lengths, 2.0)
    diagonal = 1e-6 + sum(np.bincount(ends, springs + lengths / 2, count) for ends in (first, second))
    between = sparse.coo_matrix((-springs, (first, second)), (count, count))
    return (sparse.diags(diagonal) + between + between.T) / (4 * problem.sigma**2)


def _design(conditions: Conditions, gradients: Plane, columns: Indices, count: int) -> Any:
    """Each row is divided by its sigma. Node j has the columns 2 j and 2 j + 1."""
    rows, nodes = conditions.owners.repeat(3), columns[conditions.terms.ravel()]
    rows, nodes, weighted = rows[nodes >= 0], nodes[nodes >= 0], gradients.ravel()[nodes >= 0]
    weighted = weighted / conditions.sigmas[rows]
    entries = (np.append(weighted.real, weighted.imag), (np.tile(rows, 2), np.append(2 * nodes, 2 * nodes + 1)))
    return sparse.csr_matrix(entries, (len(conditions), 2 * count))


def _row_maxima(matrix: Any, values: Floats) -> Floats:
    """Of the values at each row's columns; 0 for an empty row."""
    maxima, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    maxima[filled] = np.maximum.reduceat(values[matrix.indices], matrix.indptr[:-1][filled])
    return maxima
