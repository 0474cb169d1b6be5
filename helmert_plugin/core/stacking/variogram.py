"""The covariance function against the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from .. import blocks
from ..arrays import Floats, Indices
from ..solver.solution import Solution

_BINS = 16
_MOST_POINTS = 1000  # half a million pairs show the shape
_FEWEST_PAIRS = 3
_SAME_WAY = 0.99  # a cosine


@dataclass(frozen=True, eq=False)
class Variogram:
    """The covariance function against the data: half the mean squared difference of misclosures, per axis."""

    distances: Floats  # (bins,); source units
    observed: Floats  # (bins,); source units squared
    expected: Floats  # (bins,); what the stochastic model predicts for the same pairs
    pairs: Indices  # (bins,)


def variogram(solution: Solution) -> Variogram | None:
    """Of the misclosures, taken back to the source. The expected values allow for what the parameters absorb."""
    stochastic, system, dimension = solution.stochastic, solution.system, solution.model.dimension
    chosen = np.arange(0, len(solution.rows), -(-len(solution.rows) // _MOST_POINTS))
    if stochastic.signal is None or len(chosen) < 5:
        return None
    rows, slopes = solution.rows[chosen], system.slopes[chosen]
    back = blocks.inverted(slopes)
    lines = solution.lines.at(chosen).mapped(back)
    misclosures = lines.across(
        blocks.times(back, solution.target_residuals[chosen]) - solution.source_residuals[chosen]
    )
    design = system.design[chosen].reshape(len(rows) * dimension, solution.model.size)
    cofactors = stochastic.between_misclosures(rows, slopes, rows, slopes) - blocks.sandwich(design, system.cofactor)
    cofactors = lines.matrix_across(blocks.left_multiplied(back, blocks.right_multiplied(cofactors, back)))
    covariance = np.mean([cofactors[axis::dimension, axis::dimension] for axis in range(dimension)], axis=0)
    first, second = np.triu_indices(len(rows), 1)
    expected = (covariance[first, first] + covariance[second, second]) / 2 - covariance[first, second]
    observed = pdist(misclosures, "sqeuclidean") / (2 * dimension)
    distances = pdist(stochastic.positions[rows])
    if lines:  # two misclosures can be compared where both are whole, or both across lines that run the same way
        whole = ~lines.flags[first] & ~lines.flags[second]
        alike = whole | (np.abs(np.sum(lines.along[first] * lines.along[second], axis=1)) > _SAME_WAY)
        if not alike.any():
            return None
        per_axis = np.where(whole, 1.0, 2.0)
        distances, observed, expected = distances[alike], (observed * per_axis)[alike], (expected * per_axis)[alike]
    # Narrow bins at short distances, where the function decides the result. The longest pairs are few and erratic.
    bins = (np.sqrt(distances / (0.7 * distances.max())) * _BINS).astype(np.intp)
    pairs = np.bincount(bins, minlength=_BINS)[:_BINS]
    shown = np.flatnonzero(pairs >= _FEWEST_PAIRS)
    distances, observed, expected = (
        np.bincount(bins, v)[shown] / pairs[shown] for v in (distances, observed, expected)
    )
    return Variogram(distances, observed, expected, pairs[shown]) if len(shown) else None
