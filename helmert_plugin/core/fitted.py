"""A solution in the user's terms: parameters, residuals and the transformation. Nothing here judges it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import blocks
from .arrays import Flags, Floats
from .messages.finding import Finding
from .method import Method, Testing
from .models.base import Model
from .models.on_lines import feet
from .points.given import ControlPoints
from .points.observations import Observations
from .precision.covariance_function import CovarianceFunction
from .solver.solution import Solution
from .stacking.prediction import prediction_errors, stacking_anchors, stacking_field
from .transformation import Transformation

_FULL_TURNS = {"degree": 360.0, "arcsec": 360.0 * 3600}


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """Arrays have a row for every control point in the order given. All but the fit itself is computed on first use.

    Lengths are in each frame's units; in a geographic frame, metres east, north and up.
    """

    observations: Observations
    solution: Solution
    testing: Testing
    notes: tuple[Finding, ...]
    duplicates: tuple[int, ...]  # the rows of points that are copies of others
    unit: str  # of the target's lengths, where it is known

    @property
    def method(self) -> Method:
        return self.solution.method

    @property
    def points(self) -> ControlPoints:
        return self.observations.points

    @property
    def dimension(self) -> int:
        return self.observations.dimension

    @property
    def source(self) -> Floats:
        """In the fit's coordinates, which are the stored ones unless the frame is geographic."""
        return self.observations.source[: len(self.points)]

    @cached_property
    def target(self) -> Floats:
        """For a pair on a line, the place on it that is nearest to the transformed source."""
        observations, lines = self.observations, self.observations.lines
        if not lines:
            return observations.target
        errors = prediction_errors(observations, self.solution, np.arange(len(self.points)))
        return feet(observations.target - errors, observations.target, lines)

    @cached_property
    def stored_target(self) -> Floats:
        """The same in stored coordinates."""
        observations, frame = self.observations, self.observations.target_frame
        if not observations.lines:
            return observations.stored_target
        moved = self.target if frame is None else frame.from_fit(self.target)
        movable = observations.lines.flags & np.isfinite(moved).all(axis=1)
        return np.where(movable[:, None], moved, observations.stored_target)

    @cached_property
    def used(self) -> Flags:
        used = np.zeros(len(self.points), dtype=bool)
        used[self.solution.rows] = True
        return used

    @cached_property
    def removed(self) -> Flags:
        """As outliers."""
        removed = self.observations.enabled & ~self.observations.check & ~self.used
        removed[list(self.duplicates)] = False
        return removed

    @cached_property
    def status(self) -> tuple[str, ...]:
        """Of each point: "used", "check", "disabled", "removed" as an outlier, or the "duplicate" of another."""
        states = [self.used, self.observations.check, ~self.observations.enabled, self.removed]
        return tuple(np.select(states, ["used", "check", "disabled", "removed"], "duplicate").tolist())

    @cached_property
    def transformation(self) -> Transformation:
        observations, solution = self.observations, self.solution
        stacked = self.method.estimator.predicts
        return Transformation(
            self.method.model.name,
            self.method.estimator.name,
            solution.model,
            observations.stored_source[solution.rows],
            self.stored_target[solution.rows],
            stacking_field(solution) if stacked else None,
            stacking_anchors(observations, solution) if stacked else None,
            observations.source_frame,
            observations.target_frame,
            self.points.source_crs,
            self.points.target_crs,
        )

    @property
    def signal(self) -> CovarianceFunction | None:
        return self.solution.stochastic.signal

    @property
    def omega(self) -> float:
        """v'Pv."""
        return self.solution.omega

    @property
    def redundancy(self) -> int:
        return self.solution.redundancy

    @property
    def variance_factor(self) -> float | None:
        """v'Pv over the redundancy; None where there is no redundancy."""
        return self.solution.variance_factor

    @property
    def sigma0(self) -> float | None:
        return None if self.variance_factor is None else math.sqrt(self.variance_factor)

    @property
    def covariance_scale(self) -> float:
        """What turns cofactors into covariances; NaN where nothing says."""
        if self.solution.uses_given_precision(self.testing):
            return 1.0
        return math.nan if self.variance_factor is None else self.variance_factor

    @cached_property
    def parameters(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.solution.model.parameters().items()}

    @cached_property
    def parameter_units(self) -> dict[str, str]:
        return {name: parameter.unit for name, parameter in self.solution.model.parameters().items()}

    @cached_property
    def parameter_covariance(self) -> Floats:
        """In the order of `parameters`. Singular, since some of those follow from the others."""
        return self.covariance_scale * named_cofactors(self.solution.model, self.solution.parameter_cofactor)

    @cached_property
    def standard_deviations(self) -> dict[str, float | None]:
        # Where a singular covariance fixes a parameter, its variance can round to just below zero.
        sigmas = np.sqrt(np.maximum(self.parameter_covariance.diagonal(), 0.0))
        return {name: None if np.isnan(sigma) else float(sigma) for name, sigma in zip(self.parameters, sigmas)}

    @cached_property
    def misclosures(self) -> Floats:
        """The target minus the parametric model at the observed source, for every point; across its line, if any."""
        misclosures = self.solution.model.misclosures(self.source, self.observations.target)
        return self.in_target_axes(self.observations.lines.across(misclosures))

    @property
    def rms(self) -> float:
        """The root of the mean squared length of the fitted points' misclosures."""
        return blocks.root_mean_square(self.misclosures[self.used])

    @cached_property
    def modelled(self) -> Floats:
        """Where the parametric model puts each point, in stored target coordinates: the start of its arrow."""
        stored = self.observations.stored_source[: len(self.points)]
        return self.transformation.parametric().apply(stored, strict=False)

    @cached_property
    def source_residuals(self) -> Floats:
        """Observed minus adjusted; NaN for a point that was not fitted."""
        return _turned(self._at_all_points(self.solution.source_residuals), self.observations.source_axes())

    @cached_property
    def target_residuals(self) -> Floats:
        return self.in_target_axes(self._at_all_points(self.solution.lines.across(self.solution.target_residuals)))

    @cached_property
    def largest_anchor_offset(self) -> float | None:
        """Under stacking, how far a point's adjusted position lies from the continuous field at most."""
        anchors = self.transformation.anchors
        if anchors is None:
            return None
        field = self.transformation.in_fit_coordinates().continuous()
        return float(blocks.lengths(field.apply(anchors.source) - anchors.target).max())

    def length_text(self, value: float) -> Finding:
        return Finding("length", value=value, unit=self.unit or Finding("target_units"))

    def in_target_axes(self, vectors: Floats) -> Floats:
        """From the fit's axes to those in which the user reads lengths."""
        return _turned(vectors, self.observations.target_axes())

    def _at_all_points(self, fitted: Floats) -> Floats:
        values = np.full(self.source.shape, np.nan)
        values[self.solution.rows] = fitted + 0.0  # no negative zeros
        return values


def named_cofactors(model: Model, cofactor: Floats) -> Floats:
    """Those of `model.parameters()`, from those of the free parameters."""
    step = 1e-4 * model.radius * model.magnification()
    turns = np.array([_FULL_TURNS.get(parameter.unit, np.inf) for parameter in model.parameters().values()])
    jacobian = np.empty((len(turns), model.size))
    for column, direction in zip(jacobian.T, np.eye(model.size)):
        change = _values(model.stepped(step * direction)) - _values(model.stepped(-step * direction))
        wrapped = np.abs(change) > turns / 2
        change[wrapped] -= np.copysign(turns, change)[wrapped]
        column[:] = change / (2 * step)
    return blocks.sandwich(jacobian, cofactor)


def _values(model: Model) -> Floats:
    return np.array([parameter.value for parameter in model.parameters().values()])


def _turned(vectors: Floats, axes: Floats | None) -> Floats:
    return vectors if axes is None else blocks.times(blocks.transposed(axes[: len(vectors)]), vectors)
