"""The solution of self-tuned stacking on very many points.

A point's multiplier is its leave-one-out error times its weight, and the nearest points give both.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Floats
from ..fields.local import LocalStacking
from ..fields.nearest import Nearest
from ..method import Method
from ..points.observations import Observations
from ..precision.covariance_function import CovarianceFunction
from ..precision.stochastic import StochasticModel
from ..progress import Progress
from .solution import Diverged, Handover, Solution
from .system import LinearSystem

_COARSE_POINTS = 600  # that stand for all in the parameters' covariance


class _LocalSystem(LinearSystem):
    """The plain fit's, but for what the signal changes."""

    def __init__(self, plain: LinearSystem, slopes: Floats, own_projection: Floats, cofactor: Floats) -> None:
        vars(self).update(vars(plain), slopes=slopes, own_projection=own_projection, cofactor=cofactor)


def by_neighbours(
    observations: Observations,
    plain: Solution,
    stochastic: StochasticModel,
    signal: CovarianceFunction,
    method: Method,
    progress: Progress,
) -> Solution:
    model, rows = plain.model, plain.rows
    source, target = observations.pairs(rows)
    offsets, preimages = source - model.origin, model.inverse(target - model.destination)
    if not np.isfinite(preimages).all():
        raise Diverged
    slopes = np.array(model.point_jacobian(preimages))
    back, own = blocks.inverted(slopes), replace(stochastic, signal=None).own_misclosure(rows, slopes)
    noise = blocks.diagonal(blocks.sandwich(back, own)).mean(axis=1)
    nearest = Nearest(replace(signal, drift=None), offsets)
    local = LocalStacking(nearest, offsets, preimages - offsets, noise, model.magnification())
    errors, variances = nearest.left_out(local.values, noise, progress)
    multipliers = blocks.times(blocks.transposed(back), errors / variances[:, None])
    target_residuals = blocks.times(stochastic.own_target(rows), multipliers)
    source_residuals = blocks.times(back, target_residuals) - local.values

    gain, coarse = (
        plain.system.gain,
        np.argsort(blocks.slanted(offsets), kind="stable")[:: -(-len(rows) // _COARSE_POINTS)],
    )
    pulls = np.zeros((len(coarse), *gain.shape[1:]))
    np.add.at(pulls, cKDTree(offsets[coarse]).query(offsets)[1], blocks.transposed(slopes) @ gain)
    spread = np.einsum("mn,nip->mip", signal.between(source[coarse], source[coarse]), pulls)
    cofactor = blocks.gram(pulls, spread) + blocks.gram(gain, own @ gain)

    system = _LocalSystem(plain.system, slopes, blocks.transposed(back) @ back / variances[:, None, None], cofactor)
    handover = Handover(np.zeros(model.size), multipliers, np.zeros((2, 3)), cofactor)
    omega = float(np.sum(errors**2 / variances[:, None]))
    residuals = (source_residuals, target_residuals)
    return Solution(
        method, model, stochastic, rows, system, multipliers, *residuals, omega, plain.resolution, handover, local
    )
