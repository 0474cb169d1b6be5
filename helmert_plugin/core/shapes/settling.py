"""Solves again and again until the conditions hold: slack ones are tightened, and those that do harm are released."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import groups_of
from ..progress import Progress, portion
from .conditions import DISTANCE, ON_EDGE, Conditions
from .solving import Problem, Solver
from .validity import Rings

_MOST_ROUNDS = 80
_CAREFUL_ROUNDS = 10  # in which a group of conditions in trouble loses only one
_HASTE = 1.5  # after those, each round releases this many times as many
_SAFE_SHARE = 0.8  # of its limit: a shape that is farther off is acted on
_TIGHTENED_SHARE = 0.5  # of its limit: where tightening aims
_FIRM_SHAPE, _FIRM_OBSERVATION = 0.1, 0.3  # of the limit: the smallest sigma that tightening gives
_LEVERAGE = 2.0  # a node may move this many times as far as any condition near it is off
_LEEWAY = 0.3  # sigmas of the transformation, by which it may move beyond that
_OBSERVED_LEEWAY = 1.5  # more of them near an observation, which may correct what a shape can only disturb
_JUNCTION_LEEWAY = 3.0  # and more of them for the sake of a junction
_NEARBY = 2  # steps along links and conditions
# A polygon that stays spoilt first loses conditions, then has its free nodes put back as drawn, then its pinned ones.
_TRIES_BY_RELEASE, _TRIES_WITH_PINS, _MOST_TRIES = 3, 5, 8
_PIN_WEIGHT = 1e6  # so that a figure that is put back passes through its pins, if it can


def adjusted(problem: Problem, used: Flags, progress: Progress, rings: Rings | None = None) -> Plane:
    """The nodes' places, after the contradictions among the `used` conditions have given way.

    With the `rings`, so do the conditions that would make a polygon invalid.
    """
    solver = Solver(problem, used.copy())
    if solver.solve_all(portion(progress, 0, 0.8)) > 1:  # the seams between tiles may be all that is wrong
        solver.solve_near(_nodes_of(problem.conditions, np.flatnonzero(_is_failing(solver, solver.misfits))))
    allowed = _allowed_shifts(solver, problem.conditions.aims if rings is None else _aims_as_drawn(problem, rings))
    guard = None if rings is None else _Guard(solver, rings)
    for round_number in range(_MOST_ROUNDS):
        progress(0.8 + 0.2 * round_number / _MOST_ROUNDS)
        changed = _tighten_or_release(solver, allowed, round_number)
        if not len(changed) and guard is not None:
            changed = guard.mend()
        if not len(changed):
            break
        solver.solve_near(changed)
    places = problem.start + solver.shifts
    stayed = solver.shifts[problem.pins] == problem.pin_places - problem.start[problem.pins]
    places[problem.pins[stayed]] = problem.pin_places[stayed]  # to the last bit
    return places


def _tighten_or_release(solver: Solver, allowed_shifts: Floats, round_number: int) -> Indices:
    """Returns the nodes of the conditions that it changed."""
    conditions, misfits = solver.problem.conditions, solver.misfits
    firm = np.where(conditions.kinds < DISTANCE, _FIRM_SHAPE, _FIRM_OBSERVATION) * conditions.limits
    failing = _is_failing(solver, misfits)
    slack = np.flatnonzero(failing & (solver.sigmas > firm * (1 + 1e-9)))
    failing[slack] = False
    troubled = np.union1d(np.flatnonzero(failing), _levers(solver, allowed_shifts))
    _release(solver, troubled, misfits, _HASTE ** max(0, round_number - _CAREFUL_ROUNDS))
    tighter = solver.sigmas[slack] * _TIGHTENED_SHARE * conditions.limits[slack] / misfits[slack]
    solver.sigmas[slack] = np.maximum(tighter, firm[slack])
    return _nodes_of(conditions, np.union1d(slack, troubled))


def _levers(solver: Solver, allowed_shifts: Floats) -> Indices:
    """The conditions at nodes that have moved too far. An open junction is a gap, so it is granted more."""
    excess = np.where(solver.held, 0, np.abs(solver.shifts) - allowed_shifts)
    rows = solver.conditions_at(np.flatnonzero(excess > 0))
    if solver.problem.make_exact:  # the gap was there before
        return rows
    far_beyond = solver.conditions_at(np.flatnonzero(excess > _JUNCTION_LEEWAY * solver.problem.sigma))
    return np.union1d(rows[solver.problem.conditions.kinds[rows] != ON_EDGE], far_beyond)


def _is_failing(solver: Solver, misfits: Floats) -> Flags:
    conditions = solver.problem.conditions
    return solver.used & (misfits > np.where(conditions.kinds < DISTANCE, _SAFE_SHARE, 1.0) * conditions.limits)


def _nodes_of(conditions: Conditions, rows: Indices) -> Indices:
    return np.unique(conditions.take(rows).terms)


def _release(solver: Solver, troubled: Indices, misfits: Floats, per_group: float) -> None:
    """The most strained of each group that shares nodes."""
    if not len(troubled):
        return
    part = solver.problem.conditions.take(troubled)
    nodes = np.unique(part.terms, return_inverse=True)[1].ravel()
    links = np.column_stack([part.owners.repeat(3), len(part) + nodes])
    groups = groups_of(links, len(part) + nodes.max() + 1)[: len(part)]
    # The force times the limit, so that a junction, whose limit is small, goes last.
    strains = misfits[troubled] / solver.sigmas[troubled] ** 2 * part.limits
    by_strain = np.lexsort((-strains, groups))
    rank_in_group = np.arange(len(by_strain)) - np.searchsorted(groups[by_strain], groups[by_strain])
    solver.used[troubled[by_strain[rank_in_group < per_group]]] = False


def _aims_as_drawn(problem: Problem, rings: Rings) -> Floats:
    conditions = problem.conditions
    return np.where(conditions.kinds < DISTANCE, conditions.values(rings.as_drawn), conditions.aims)


def _allowed_shifts(solver: Solver, aims: Floats) -> Floats:
    """Beyond these, conditions act as levers on each other, and bend a neighbourhood.

    `aims` are those that keep each shape as it was. To make shapes exact, a node may go as far as the worst is off.
    """
    problem, conditions = solver.problem, solver.problem.conditions
    values, gradients = conditions.linearised(problem.start - problem.start.mean())
    slopes = np.bincount(conditions.owners, np.abs(gradients).sum(axis=1), len(conditions))
    needs = _LEVERAGE * np.abs(values - aims) * solver.used / np.maximum(slopes / 2, 1)
    needs += _OBSERVED_LEEWAY * problem.sigma * (solver.used & (conditions.kinds >= DISTANCE))
    reach = np.zeros(len(problem.start))
    reach[problem.pins] = np.abs(problem.pin_places - problem.start[problem.pins])
    for _ in range(_NEARBY):
        if len(conditions):
            at_nodes = np.maximum.reduceat(reach[conditions.terms].max(axis=1), conditions.firsts)
            reach = np.maximum(reach, _row_maxima(solver.touching, np.maximum(needs, at_nodes)))
        reach = np.maximum(reach, _row_maxima(solver.precision, reach))
    widest_closing = np.abs(conditions.aims - aims).max(initial=0)
    return np.maximum(reach, widest_closing) + _LEEWAY * problem.sigma


def _row_maxima(matrix: Any, values: Floats) -> Floats:
    """Of the values at each row's columns; 0 for an empty row."""
    maxima, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    maxima[filled] = np.maximum.reduceat(values[matrix.indices], matrix.indptr[:-1][filled])
    return maxima


class _Guard:
    """Keeps valid polygons valid."""

    def __init__(self, solver: Solver, rings: Rings) -> None:
        self._solver, self._rings = solver, rings
        self._seen = np.full(len(solver.shifts), np.nan, complex)  # the shifts that were found sound
        self._tries = np.zeros(len(solver.shifts), np.intp)

    def mend(self) -> Indices:
        """One more try at each fault. Returns their nodes."""
        solver = self._solver
        faults = self._rings.spoilt(solver.problem.start + solver.shifts, solver.shifts != self._seen)
        faults = [nodes for nodes in faults if self._tries[nodes].min() < _MOST_TRIES]
        troubled = [np.empty(0, np.intp)]
        for nodes in faults:
            tries, conditions = self._tries[nodes].min(), solver.conditions_at(nodes)
            if tries < _TRIES_BY_RELEASE and len(conditions):
                troubled.append(conditions)
            else:
                self._put_back(nodes, pins_too=tries >= _TRIES_WITH_PINS)
        _release(solver, np.unique(np.concatenate(troubled)), solver.misfits, 1)
        spots = np.unique(np.concatenate([np.empty(0, np.intp), *faults]))
        self._tries[spots] += 1
        self._seen = solver.shifts.copy()
        self._seen[spots] = np.nan
        return spots

    def _put_back(self, nodes: Indices, pins_too: bool) -> None:
        """Holds the nodes on the copy of their drawn figure, turned and scaled, that is nearest to where they are."""
        solver, start = self._solver, self._solver.problem.start[nodes]
        is_pin = np.isin(nodes, solver.problem.pins)
        weights = np.where(is_pin, _PIN_WEIGHT, 1.0)
        figure = self._rings.as_drawn[nodes] - np.average(self._rings.as_drawn[nodes], weights=weights)
        places = start + solver.shifts[nodes]
        centre = np.average(places, weights=weights)
        turn = np.vdot(weights * figure, places - centre) / np.vdot(weights * figure, figure)
        movable = ~is_pin | pins_too
        solver.shifts[nodes[movable]] = (centre + turn * figure - start)[movable]
        solver.held[nodes[movable]] = True
