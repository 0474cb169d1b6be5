"""The result of a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from . import blocks
from .arrays import Flags, Floats
from .models import Model
from .points.given import ControlPoints
from .points.observations import Observations
from .precision.covariance_function import CovarianceFunction
from .precision.limits import within_memory
from .progress import Progress, no_progress
from .quality.accuracy import Accuracy
from .quality.assessment import Quality, assess, leave_one_out
from .quality.fit_findings import better_model, leaves_a_pattern
from .quality.point_tests import check_fitted, check_left_out, uses_given_precision
from .quality.verdict import judge
from .results import Note, Verdict
from .settings import Settings
from .solver.solution import Solution
from .solver.variance_components import VarianceComponent
from .stacking.prediction import point_cofactors, stacking_anchors, stacking_field
from .stacking.variogram import Variogram
from .transformation import Transformation

_FULL_TURNS = {"degree": 360.0, "arcsec": 360.0 * 3600}


@dataclass(frozen=True, eq=False)
class TransformedPoints:
    """Every source point in the target frame: the control points in order, then the new points."""

    ids: tuple[str, ...]
    control: Flags  # (m,); the point was fitted
    coordinates: Floats  # (m, d); stored target coordinates
    covariance: Floats  # (m, d, d); NaN where nothing determines it
    sigmas: Floats  # (m, d)
    # The standard (one sigma) error ellipse in plan:
    semi_major: Floats  # (m,)
    semi_minor: Floats  # (m,)
    azimuth: Floats  # (m,); of the major axis, degrees clockwise from north, 0 to 180
    factor_95: float  # multiply the semi-axes by this for the ellipse that holds 95% of errors


@dataclass(frozen=True, eq=False, repr=False)
class Adjustment:
    """Arrays have a row for every control point in the order given. All but the fit itself is computed on first use.

    Lengths are in each frame's units; in a geographic frame, metres east, north and up.
    """

    observations: Observations
    settings: Settings
    solution: Solution
    notes: tuple[Note, ...]
    variance_components: tuple[VarianceComponent, ...] = ()
    duplicates: tuple[int, ...] = ()  # the rows of points that are copies of others
    unit: str = ""  # of the target's lengths, where it is known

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

    @property
    def target(self) -> Floats:
        return self.observations.target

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
        stacked = self.settings.estimator == "stacking"
        return Transformation(
            self.settings.model,
            self.settings.estimator,
            solution.model,
            observations.stored_source[solution.rows],
            observations.stored_target[solution.rows],
            stacking_field(solution) if stacked else None,
            stacking_anchors(observations, solution) if stacked else None,
            observations.source_frame,
            observations.target_frame,
            self.points.source_crs,
            self.points.target_crs,
        )

    @cached_property
    def assessed_transformation(self) -> Transformation:
        """The transformation with its map of errors, from which the layers that it moves get their warnings."""
        distorted = leaves_a_pattern(self) or self.quality.shared.any() or better_model(self) is not None
        with within_memory(len(self.points)):
            errors = self.accuracy.error_map(holds_outside=self.transformation.has_field or not distorted)
        return replace(self.transformation, error_map=errors)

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
        if uses_given_precision(self.solution, self.settings):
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
        model = self.solution.model
        step = 1e-4 * model.radius * model.magnification()
        turns = np.array([_FULL_TURNS.get(unit, np.inf) for unit in self.parameter_units.values()])
        jacobian = np.empty((len(turns), model.size))
        for column, direction in zip(jacobian.T, np.eye(model.size)):
            change = _values(model.stepped(step * direction)) - _values(model.stepped(-step * direction))
            wrapped = np.abs(change) > turns / 2
            change[wrapped] -= np.copysign(turns, change)[wrapped]
            column[:] = change / (2 * step)
        return self.covariance_scale * blocks.sandwich(jacobian, self.solution.parameter_cofactor)

    @cached_property
    def standard_deviations(self) -> dict[str, float | None]:
        # Where a singular covariance fixes a parameter, its variance can round to just below zero.
        sigmas = np.sqrt(np.maximum(self.parameter_covariance.diagonal(), 0.0))
        return {name: None if np.isnan(sigma) else float(sigma) for name, sigma in zip(self.parameters, sigmas)}

    @cached_property
    def misclosures(self) -> Floats:
        """The target minus the parametric model at the observed source, for every point."""
        return self.in_target_axes(self.solution.model.misclosures(self.source, self.target))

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
        return self.in_target_axes(self._at_all_points(self.solution.target_residuals))

    @cached_property
    def largest_anchor_offset(self) -> float | None:
        """Under stacking, how far a point's adjusted position lies from the continuous field at most."""
        anchors = self.transformation.anchors
        if anchors is None:
            return None
        field = self.transformation.in_fit_coordinates().continuous()
        return float(blocks.lengths(field.apply(anchors.source) - anchors.target).max())

    @cached_property
    def accuracy(self) -> Accuracy:
        observations, solution, settings = self.observations, self.solution, self.settings
        stacked, fitted = settings.estimator == "stacking", check_fitted(observations, solution, settings)
        removed = check_left_out(observations, solution, settings, np.flatnonzero(self.removed))
        least_factor = float(settings.precision == "a_priori")
        return Accuracy(solution, stacked, fitted, leave_one_out(solution, fitted, stacked), removed, least_factor)

    @cached_property
    def quality(self) -> Quality:
        with within_memory(len(self.points)):
            return assess(self)

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self)

    @cached_property
    def variogram(self) -> Variogram | None:
        from .stacking.variogram import variogram

        return variogram(self.solution)

    def transformed_points(self, progress: Progress = no_progress) -> TransformedPoints:
        """Every source point, control and new, in the target frame with its precision."""
        if "_transformed" not in vars(self):
            with within_memory(len(self.points)):
                vars(self)["_transformed"] = self._transform_points(progress)
        return vars(self)["_transformed"]

    def _transform_points(self, progress: Progress) -> TransformedPoints:
        observations, frame = self.observations, self.observations.target_frame
        coordinates = self.transformation.apply(observations.stored_source, strict=False)
        cofactors = point_cofactors(self.solution, self.settings.estimator == "stacking", progress)
        if self.solution.stochastic.signal_estimated:
            cofactors *= self.accuracy.widening(observations.source)[:, None, None]
        if frame is not None and frame.geocentric:
            cofactors = blocks.sandwich(blocks.transposed(frame.local_axes(coordinates)), cofactors)
        covariance = self.covariance_scale * cofactors
        xx, xy, yy = covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]
        mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        given = uses_given_precision(self.solution, self.settings)
        return TransformedPoints(
            ids=tuple(observations.ids),
            control=np.pad(self.used, (0, len(coordinates) - len(self.points))),
            coordinates=coordinates,
            covariance=covariance,
            sigmas=np.sqrt(np.maximum(blocks.diagonal(covariance), 0.0)),
            semi_major=np.sqrt(np.maximum(mean + spread, 0.0)),
            semi_minor=np.sqrt(np.maximum(mean - spread, 0.0)),
            azimuth=np.degrees(np.arctan2(2 * xy, yy - xx)) / 2 % 180,
            factor_95=math.sqrt(
                special.chdtri(2, 0.05) if given or not self.redundancy else 2 * special.fdtri(2, self.redundancy, 0.95)
            ),
        )

    def length_text(self, value: float) -> str:
        digits = np.format_float_positional(round(value, 12), precision=3, fractional=False, trim="-")
        return f"{digits} {self.unit or 'target units'}"

    def in_target_axes(self, vectors: Floats) -> Floats:
        """From the fit's axes to those in which the user reads lengths."""
        return _turned(vectors, self.observations.target_axes())

    def _at_all_points(self, fitted: Floats) -> Floats:
        values = np.full(self.target.shape, np.nan)
        values[self.solution.rows] = fitted + 0.0  # no negative zeros
        return values

    def __repr__(self) -> str:
        settings = self.settings
        return f"<Adjustment: {settings.model}, {settings.estimator}, {self.used.sum()} points, RMS {self.rms:.4g}>"


def _values(model: Model) -> Floats:
    return np.array([parameter.value for parameter in model.parameters().values()])


def _turned(vectors: Floats, axes: Floats | None) -> Floats:
    return vectors if axes is None else blocks.times(blocks.transposed(axes[: len(vectors)]), vectors)
