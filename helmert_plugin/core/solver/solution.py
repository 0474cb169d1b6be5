"""A converged adjustment, in the fit's own terms."""

from __future__ import annotations

from dataclasses import dataclass

from .. import blocks
from ..arrays import Floats, Indices
from ..fields.local import LocalStacking
from ..method import Method, Testing
from ..models.base import Model
from ..points.lines import Lines
from ..precision.stochastic import StochasticModel
from .system import LinearSystem

MAX_ITERATIONS = 300


class Diverged(Exception):
    """The iteration found no solution."""


@dataclass(frozen=True, eq=False)
class Handover:
    """What the field takes over from a model that is held at the plain fit."""

    step: Floats  # (p,): the change of the parameters that generalised least squares would have made
    multipliers: Floats  # (n, d): the field's own
    trend: Floats  # (d, 1 + d): added to the centred source, as coefficients of 1 and x
    cofactor: Floats  # (p, p): of the plain fit's parameters, under the whole stochastic model


@dataclass(frozen=True, eq=False)
class Solution:
    """A converged adjustment of the control points at `rows`. The (n, d) arrays follow `rows`."""

    method: Method
    model: Model
    stochastic: StochasticModel
    rows: Indices
    system: LinearSystem
    multipliers: Floats
    source_residuals: Floats
    target_residuals: Floats
    omega: float
    resolution: float  # in the target, lengths below this are rounding
    handover: Handover | None = None
    local: LocalStacking | None = None  # where the points are too many for a dense system

    @property
    def lines(self) -> Lines:
        return self.system.lines

    @property
    def redundancy(self) -> int:
        return self.multipliers.size - self.lines.count - self.model.size

    @property
    def variance_factor(self) -> float | None:
        return self.omega / self.redundancy if self.redundancy else None

    @property
    def parameter_cofactor(self) -> Floats:
        return self.system.cofactor if self.handover is None else self.handover.cofactor

    @property
    def field_multipliers(self) -> Floats:
        return self.multipliers if self.handover is None else self.handover.multipliers

    def uses_given_precision(self, testing: Testing) -> bool:
        """Whether the variance factor is taken as 1, and not estimated from the residuals."""
        return testing.a_priori or (self.redundancy == 0 and self.stochastic.absolute)

    def misclosures(self) -> Floats:
        """v_t - B v_s: those of the linearised model."""
        return self.lines.across(self.target_residuals - blocks.times(self.system.slopes, self.source_residuals))

    def pulls(self) -> Floats:
        """B' k. A point's source correction is its covariance with the fitted points times these."""
        return blocks.times(blocks.transposed(self.system.slopes), self.field_multipliers)
