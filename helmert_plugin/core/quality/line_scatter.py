"""Under a plain fit: do whole lines scatter more than the pairs on each let expect? An analysis of variance.

The fit takes all pairs as independent. If each line is a little off as a whole, it has fewer checks than it counts, and
its tests would find fault with sound lines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..solver.solution import Solution

_CHANCE = 0.1  # a generous one: to allow for an error that is not there costs little


class LineScatter(NamedTuple):
    """v'Pv and the redundancy, split into the parts within the lines and between them. One value for each test."""

    within: Floats  # mean squares
    between: Floats
    within_freedom: Floats
    between_freedom: Floats
    pairs_per_line: Floats
    shows: Flags  # the lines have errors of their own

    def of_an_error(self, of_model: Floats) -> tuple[Floats, Floats]:
        """The variance factor of a left-out error, and its degrees of freedom after Satterthwaite.

        `of_model` is the share of the error's cofactor that is the model's, which errs as whole lines do.
        """
        share = of_model + (1 - of_model) / self.pairs_per_line
        within, between = (1 - share) * self.within, share * self.between
        with np.errstate(all="ignore"):
            freedom = (within + between) ** 2 / (within**2 / self.within_freedom + between**2 / self.between_freedom)
        return within + between, freedom


def line_scatter(
    solution: Solution, shares: Floats | float = 0.0, lost: Indices | int = 0, without_line: Flags | bool = False
) -> LineScatter | None:
    """Of the fit without each point in turn, which lowers v'Pv by `shares` and the redundancy by `lost`.

    None where no line has several pairs, or the stochastic model ties them together itself.
    """
    lines = solution.lines
    if not lines or not solution.stochastic.per_point or lines.sharing.max() == 1:
        return None
    multipliers, numbers, shared = solution.multipliers, lines.numbers, lines.sharing > 1

    def summed(values: Floats) -> Floats:
        return np.bincount(numbers, values).astype(float)[numbers]

    weights = summed(blocks.diagonal(solution.system.weights.own).sum(axis=1)) + 1e-300
    of_mean = (summed(multipliers[:, 0]) ** 2 + summed(multipliers[:, 1]) ** 2) / weights
    own = shared * (summed(np.sum(multipliers * solution.misclosures(), axis=1)) - of_mean)
    own_freedom = lines.sharing - 1.0
    omega = np.maximum(np.atleast_1d(solution.omega - shares), 0.0)
    within, within_freedom = (np.full(len(omega), np.sum(part / lines.sharing)) for part in (own, own_freedom))
    if np.any(without_line):
        within, within_freedom = within - own * without_line, within_freedom - own_freedom * without_line
    within = within.clip(0, omega)
    between_freedom = solution.redundancy - lost - within_freedom
    with np.errstate(all="ignore"):
        within, between = within / within_freedom, (omega - within) / between_freedom
        shows = (np.minimum(within_freedom, between_freedom) > 0.5) & (between > within)
        shows &= special.fdtrc(between_freedom.round(), within_freedom.round(), between / within) < _CHANCE
        pairs_per_line = 1 + within_freedom / (between_freedom + solution.model.size)
    return LineScatter(within, between, within_freedom, between_freedom, pairs_per_line, shows)
