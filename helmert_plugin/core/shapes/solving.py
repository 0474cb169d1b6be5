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
from ..points.outlines import as_plane, as_rows
from ..progress import Progress
from .conditions import Conditions
from .network import tree_of

_TILE = 20_000  # nodes
_MARGIN = 6.0  # correlation lengths around a tile or a trouble spot
_MOST_STEPS = 12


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
    make_exact: bool = False


def _tiles(points: Plane, rows: Indices) -> Iterator[Indices]:
    if len(rows) <= _TILE:
        yield rows
        return
    across = points[rows].real if np.ptp(points[rows].real) > np.ptp(points[rows].imag) else points[rows].imag
    for half in np.array_split(rows[np.argsort(across, kind="stable")], 2):
        yield from _tiles(points, half)


class Solver:
    """Between solutions, `used`, `sigmas`, `held` and the `shifts` of held nodes may be changed."""

    def __init__(self, problem: Problem, used: Flags) -> None:
        self.problem, self.used, count = problem, used, len(problem.start)
        self._origin = problem.start - problem.start.mean()  # so that differences keep their digits
        conditions, exact = problem.conditions, problem.pin_sigmas == 0
        self.shifts, self.held = np.zeros(count, complex), np.zeros(count, dtype=bool)
        offsets = problem.pin_places - problem.start[problem.pins]
        self.shifts[problem.pins[exact]], self.held[problem.pins[exact]] = offsets[exact], True
        pulls, self._pulled = np.zeros(count), np.zeros(count, complex)
        pulls[problem.pins[~exact]] = problem.pin_sigmas[~exact] ** -2.0
        self._pulled[problem.pins] = pulls[problem.pins] * offsets
        self.precision = (_precision(problem) + sparse.diags(pulls)).tocsr()
        entries = (np.ones(conditions.terms.size, dtype=bool), (conditions.terms.ravel(), conditions.owners.repeat(3)))
        self.touching = sparse.csr_matrix(entries, (count, len(conditions)))
        self.sigmas = conditions.sigmas.copy()
        self._known = np.zeros(count, dtype=bool)

    @property
    def misfits(self) -> Floats:
        conditions = self.problem.conditions
        return np.abs(conditions.values(self._origin + self.shifts) - conditions.aims)

    def solve_all(self, progress: Progress) -> int:
        """Tile by tile. Returns their number."""
        start = self.problem.start
        tiles = list(_tiles(start, np.arange(len(start))))
        for number, tile in enumerate(tiles):
            progress(number / len(tiles))
            self._solve(self._around(tile))
        return len(tiles)

    def solve_near(self, nodes: Indices) -> None:
        for tile in _tiles(self.problem.start, nodes) if len(nodes) else ():
            self._solve(self._around(tile))

    def _around(self, nodes: Indices) -> Indices:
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
        return np.union1d(near, self.problem.conditions.take(self.conditions_at(near)).terms)

    @cached_property
    def _by_easting(self) -> Indices:
        return np.argsort(self.problem.start.real, kind="stable")

    @cached_property
    def _eastings(self) -> Floats:
        return self.problem.start.real[self._by_easting]

    def conditions_at(self, nodes: Indices) -> Indices:
        rows = np.unique(self.touching[nodes].indices)
        return rows[self.used[rows]]

    def _solve(self, window: Indices) -> None:
        """Gauss-Newton for the window's nodes, with all others held. A condition waits until its nodes are known."""
        self._known[window] = True
        free = window[~self.held[window]]
        if not len(free):
            return
        rows = self.conditions_at(free)
        conditions = replace(self.problem.conditions.take(rows), sigmas=self.sigmas[rows])
        waits = np.bincount(conditions.owners, ~self._known[conditions.terms].all(axis=1), len(conditions)) > 0
        conditions = conditions.take(np.flatnonzero(~waits))
        nodes, local = np.unique(np.append(free, conditions.terms), return_inverse=True)
        columns = np.full(len(nodes), -1)
        columns[local[: len(free)]] = np.arange(len(free))
        conditions = replace(conditions, terms=local[len(free) :].reshape(-1, 3))
        precision, factor, previous = self.precision[free], None, math.inf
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
