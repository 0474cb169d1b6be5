"""What neighbouring control points have in common."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from . import blocks
from .arrays import Floats
from .solver import Solution

_NEIGHBOURS = 8
_MOST_POINTS = 2000


def local_variance_factors(solution: Solution) -> Floats:
    """(N,): how much rougher than average the distortion is around each source point; at least 1.

    An estimated covariance function is an average over the area, while real distortion is much worse in some places.
    The standardised errors of the nearest control points say where. Sigmas are widened there, and narrowed nowhere.
    """
    positions, weights = solution.stochastic.positions, solution.system.own_projection
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = np.nan_to_num((solution.multipliers**2 / blocks.diagonal(weights)).mean(axis=1), posinf=0.0)
    squares /= squares.mean() or 1.0
    count = min(_NEIGHBOURS, len(squares) - 1)
    tree = cKDTree(positions[solution.rows])
    # Each square is about exponential, with a local mean that has a weak inverse-gamma prior around 1.
    around = 1 + squares[tree.query(tree.data, count + 1)[1][:, 1:]].sum(axis=1)
    foreseen = np.log((count + 2) / around) - (count + 3) * np.log1p(squares / around)
    if foreseen.sum() <= 1 - squares.sum():  # the neighbours foretell a point's error no better than the average does
        return np.ones(len(positions))
    return np.maximum(1.0, (1 + squares[tree.query(positions, count)[1]].sum(axis=1)) / (count + 1))


def misclosures_form_a_pattern(source: Floats, misclosures: Floats) -> bool:
    """Whether each point's misclosure points the way of its nearest neighbour's, far beyond chance."""
    chosen = slice(None, None, -(-len(source) // _MOST_POINTS))
    source, misclosures = source[chosen], misclosures[chosen]
    # Directions only, so that one blunder makes no pattern.
    directions = misclosures / (blocks.lengths(misclosures)[:, None] + 1e-300)
    nearest = cKDTree(source).query(source, 2)[1][:, 1]
    agreement = float(np.mean(np.sum(directions * directions[nearest], axis=1)))
    return agreement > max(0.3, 3 / np.sqrt(len(source)))
