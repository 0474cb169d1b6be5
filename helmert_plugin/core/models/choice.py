"""A model by name, before it has values: what it holds fixed, what it needs, and its starting value."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .. import blocks
from ..arrays import Floats
from ..choices import MINIMUM_POINTS, SIMILARITIES, dimension_of
from .base import Model
from .helmert import Held, closed_form
from .polynomial import least_squares
from .projective import direct_solution

POLYNOMIAL_ORDERS = {"affine": 1, "affine3d": 1, "polynomial2": 2, "polynomial3": 3}


@dataclass(frozen=True)
class ModelChoice:
    name: str
    mirror: bool = False
    fixed: Held = field(default_factory=Held)  # by the user, in a similarity
    unit_ratio: float = 1.0  # the scale that keeps lengths

    @property
    def dimension(self) -> int:
        return dimension_of(self.name)

    @property
    def held(self) -> Held | None:
        """None for a model that is no special case of the similarity."""
        if self.name in SIMILARITIES:
            return self.fixed
        if self.name.startswith("rigid"):
            return Held(scale=self.unit_ratio)
        if self.name.startswith("translation"):
            return Held(scale=self.unit_ratio, rotation=(0.0,) * (1 if self.dimension == 2 else 3))
        return None

    @property
    def parameter_count(self) -> int:
        return self.held.free_parameters(self.dimension) if self.held else MINIMUM_POINTS[self.name] * self.dimension

    @property
    def minimum_points(self) -> int:
        if self.held is None:
            return MINIMUM_POINTS[self.name]
        return max(1, self.directions_needed + (self.held.shift is None))

    @property
    def directions_needed(self) -> int:
        """1 where the points must span a line, 2 a plane, 3 space."""
        if self.held is None:
            return self.dimension
        return self.dimension - 1 if self.held.rotation is None else int(self.held.scale is None)

    def start(self, source: Floats, target: Floats, covariances: tuple[Floats, Floats] | None = None) -> Model:
        """A direct solution. `covariances` are the points' (n, d, d) blocks in the source and in the target."""
        held = self.held
        if self.name == "projective":
            return direct_solution(source, target, self.mirror)
        if held is None:
            return least_squares(source, target, self.mirror, POLYNOMIAL_ORDERS[self.name])
        if covariances is not None:
            old, new = (blocks.diagonal(covariance).sum(axis=1) for covariance in covariances)
            # A rough scale will do: where the closed form is exact, the weights do not depend on it.
            scale = np.ptp(target, axis=0).max() / (np.ptp(source, axis=0).max() or 1.0)
            variances = scale**2 * old + new
            if variances.min() > 0:
                return closed_form(source, target, self.mirror, held, 1 / variances, old.mean(), new.mean())
        return closed_form(source, target, self.mirror, held)
