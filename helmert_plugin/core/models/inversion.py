"""The inverse of a map that has no closed form, by damped Newton steps."""

from __future__ import annotations

from typing import Callable

import numpy as np

from .. import blocks
from ..arrays import Floats

_MAX_STEPS = 80
_SMALLEST_DAMPING = 1e-4


def invert(
    function: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    images: Floats,
    start: Floats,
    tolerance: float,
    slack: float,
) -> Floats:
    """The points that `function` takes to `images`, to within `tolerance`; NaN where there is none.

    A point whose error stops falling is still accepted within `slack`, the function's own numerical noise.
    Each row stops on its own, so its result does not depend on the other rows.
    """
    points = start.copy()
    with np.errstate(all="ignore"):
        gaps = images - function(points)
        errors = np.abs(gaps).max(axis=1)
        damping = np.ones(len(points))
        for _ in range(_MAX_STEPS):
            rows = np.flatnonzero((errors > tolerance) & (damping > _SMALLEST_DAMPING))
            if not len(rows):
                break
            steps = blocks.times(blocks.inverted(jacobian(points[rows])), gaps[rows])
            trial = points[rows] + damping[rows, None] * steps
            trial_gaps = images[rows] - function(trial)
            trial_errors = np.abs(trial_gaps).max(axis=1)
            better = trial_errors < errors[rows]
            moved, stuck = rows[better], rows[~better]
            points[moved], gaps[moved], errors[moved] = trial[better], trial_gaps[better], trial_errors[better]
            damping[moved] = np.minimum(1.0, 2 * damping[moved])
            damping[stuck] *= np.where(errors[stuck] <= slack, 0.0, 0.25)
    points[~(errors <= max(tolerance, slack))] = np.nan
    return points
