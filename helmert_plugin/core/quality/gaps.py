"""The gaps between the control points, and the errors that show when a neighbourhood of that size is left out.

Where points come in clusters, a point that is left out alone is predicted by its companions, and the error flatters.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from .. import blocks
from ..arrays import Floats, Indices
from ..points.lines import Lines
from ..solver.solution import Solution
from .left_out import left_out_in_turn, left_out_together

_PLACES = 256
# A place that is this many median gaps from every point is a bay of the hull, and no part of the points' area.
_BAY = 2.5
_NEIGHBOURHOOD = 0.5  # of the median gap. Evenly spread points then keep their neighbours, and a cluster goes whole
_CLUSTERED = 0.3  # the share of points with a neighbour that near, above which there are clusters. By chance it is 0.16
_MOST_PROBES = 1000
_FEWEST_PROBES = 16
_MOST_WORK = 3e9  # in multiplications, for all the neighbourhoods
# The plastic number's powers: their multiples fill a cube more evenly than random numbers do.
_STRIDES = 1.2207440846057596 ** -np.arange(1, 4)


def principal_axes(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The centroid; the directions, one a row and the longest first; and the points' sigma along each."""
    centre = points.mean(axis=0)
    variances, directions = np.linalg.eigh(blocks.gram((points - centre)[:, None], (points - centre)[:, None]))
    return centre, directions.T[::-1], np.sqrt(np.maximum(variances[::-1], 0.0) / len(points))


def places_between(points: Floats, count: int = _PLACES) -> tuple[Floats, Floats]:
    """(m, d) places spread evenly over the points' hull in plan, and each one's distance to the nearest point."""
    centre, directions, _ = principal_axes(points)
    turned = blocks.times(directions, points - centre)
    plan = _within_hull(turned[:, :2], count)
    gaps, nearest = cKDTree(turned[:, :2], balanced_tree=False).query(plan, [*range(1, min(3, len(points)) + 1)])
    places = centre + np.column_stack([plan, turned[nearest, 2:].mean(axis=1)]) @ directions
    gaps = gaps[:, 0]
    inland = gaps <= _BAY * np.median(gaps)
    return places[inland], gaps[inland]


def _within_hull(plan: Floats, count: int) -> Floats:
    try:
        corners = plan[ConvexHull(plan).vertices]
    except RuntimeError:  # on a line. It is a QhullError, which scipy exports only from 1.8 on
        return np.linspace(plan[plan[:, 0].argmin()], plan[plan[:, 0].argmax()], count)
    # A fan of triangles from the centroid, which is the origin.
    following = np.roll(corners, -1, axis=0)
    areas = np.cumsum(np.abs(blocks.determinant(np.stack([corners, following], axis=1))))
    which, outwards, across = (np.arange(1, count + 1) * _STRIDES[:, None]) % 1
    triangles = np.searchsorted(areas, which * areas[-1])
    rims = corners[triangles] + across[:, None] * (following - corners)[triangles]
    return np.sqrt(outwards)[:, None] * rims


@dataclass(frozen=True, eq=False)
class GapErrors:
    """For each fitted point: its error when it is left out with its neighbourhood. NaN where there is none."""

    squares: Floats  # (n,) squared lengths
    variances: Floats  # (n,) what the stochastic model expects of those, as cofactors; NaN where it does not say
    together: Indices  # (n,) how many points were left out
    probed: Indices  # of many points, only these have been left out with their neighbours. They are a fair sample


def gap_errors(solution: Solution, gap: float) -> GapErrors:
    """A pair on a line is left out with its whole line too, and its error is that across the line."""
    alone, lines = left_out_in_turn(solution), solution.lines
    stochastic, positions = solution.stochastic, solution.stochastic.positions[solution.rows]
    squares = blocks.lengths(alone.errors) ** 2
    variances = np.where(np.isfinite(squares), blocks.diagonal(lines.inverted(alone.weights)).sum(axis=1), np.nan)
    together = alone.together.copy()
    if solution.local is None:
        probed, neighbourhoods = _neighbourhoods(positions, _NEIGHBOURHOOD * gap, stochastic.per_point, lines)
    else:
        probed, neighbourhoods = np.arange(0, len(positions), 1 + len(positions) // (4 * _MOST_PROBES)), []
        errors, per_axis, together[probed] = solution.local.across_gaps(probed, _NEIGHBOURHOOD * gap)
        slopes = solution.system.slopes[probed]
        squares[probed] = blocks.lengths(blocks.times(slopes, errors)) ** 2
        variances[probed] = per_axis * (slopes**2).sum(axis=(1, 2))
    for points, centres in neighbourhoods:
        at = np.searchsorted(points, centres)
        together[centres] = len(points)
        found = None if alone.line_unchecked[centres].any() else left_out_together(solution, points)
        if found is None:
            variances[centres] = np.inf
        else:
            squares[centres], variances[centres] = blocks.lengths(found.errors[at]) ** 2, found.variances[at]
    if not (
        solution.method.estimator.predicts or stochastic.per_point
    ):  # the blunder's variance is that of a prediction, which is not made
        variances[:] = np.nan
    variances -= stochastic.own_doubt(solution.rows, solution.system.slopes, lines)
    least = stochastic.own_noise(solution.rows, solution.system.slopes, lines)
    return GapErrors(squares, np.maximum(variances, least), together, probed)


def _neighbourhoods(
    positions: Floats, radius: float, per_point: bool, lines: Lines
) -> tuple[Indices, list[tuple[Indices, Indices]]]:
    """The probed points; and each different neighbourhood of more than one point, with those that it surrounds."""
    count, tree = len(positions), cKDTree(positions, balanced_tree=False)
    order = np.argsort(blocks.slanted(positions), kind="stable")

    def evenly(most: float) -> Indices:
        return np.sort(order[:: -(-count // int(np.clip(most, _FEWEST_PROBES, _MOST_PROBES)))])

    sizes = positions.shape[1] * tree.query_ball_point(positions[evenly(300)], radius, return_length=True)
    if np.mean(sizes > positions.shape[1]) <= _CLUSTERED:
        return np.arange(count), []
    if lines:
        sizes = sizes + positions.shape[1] * (lines.sharing[evenly(300)] - 1)
    probed = evenly(_MOST_WORK / np.mean(1e3 * sizes if per_point else sizes**2.0 * count))
    centres: dict[tuple[int, ...], list[int]] = {}
    for point, around in zip(probed, tree.query_ball_point(positions[probed], radius, return_sorted=True)):
        if lines:
            around = np.union1d(around, np.flatnonzero(lines.numbers == lines.numbers[point])).tolist()
        if len(around) > 1:
            centres.setdefault(tuple(around), []).append(point)
    return probed, [(np.array(around), np.array(points)) for around, points in centres.items()]
