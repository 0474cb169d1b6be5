"""The result of a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from . import blocks
from .arrays import Flags, Floats
from .messages.finding import Verdict
from .precision.limits import within_memory
from .progress import Progress, no_progress
from .quality.assessment import Assessed
from .quality.fit_findings import better_model, leaves_a_pattern
from .quality.verdict import judge
from .settings import Settings
from .solver.variance_components import VarianceComponent
from .stacking.prediction import point_cofactors
from .stacking.variogram import Variogram
from .transformation import Transformation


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

    @classmethod
    def of(
        cls, ids: tuple[str, ...], control: Flags, coordinates: Floats, covariance: Floats, freedom: int
    ) -> TransformedPoints:
        """`freedom` is that of the estimated variance factor, or 0 where it is known."""
        xx, xy, yy = covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]
        mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        with np.errstate(invalid="ignore"):  # numpy 1.20 warns of the remainder of NaN, an unknown precision
            azimuth = np.degrees(np.arctan2(2 * xy, yy - xx)) / 2 % 180
        return cls(
            ids=ids,
            control=control,
            coordinates=coordinates,
            covariance=covariance,
            sigmas=np.sqrt(np.maximum(blocks.diagonal(covariance), 0.0)),
            semi_major=np.sqrt(np.maximum(mean + spread, 0.0)),
            semi_minor=np.sqrt(np.maximum(mean - spread, 0.0)),
            azimuth=azimuth,
            factor_95=math.sqrt(2 * special.fdtri(2, freedom, 0.95) if freedom else special.chdtri(2, 0.05)),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Adjustment(Assessed):
    """The figures of `Fitted` and the tests of `Assessed`, with the verdict on them."""

    settings: Settings
    variance_components: tuple[VarianceComponent, ...]

    @cached_property
    def assessed_transformation(self) -> Transformation:
        """The transformation with its verdict and its map of errors, from which later steps get their warnings."""
        distorted = leaves_a_pattern(self) or self.quality.shared.any() or better_model(self) is not None
        with within_memory(len(self.points)):
            errors = self.accuracy.error_map(self.errors_at, self.transformation.has_field or not distorted)
        return replace(self.transformation, error_map=errors, verdict=self.verdict)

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
        cofactors = point_cofactors(self.solution, progress)
        if self.solution.stochastic.signal_estimated:
            cofactors *= self.accuracy.widening(observations.source)[:, None, None]
        if frame is not None and frame.geocentric:
            cofactors = blocks.sandwich(blocks.transposed(frame.local_axes(coordinates)), cofactors)
        covariance = self.covariance_scale * cofactors
        if len(self.outposts.rows):
            lacking = self.outposts.errors_at(observations.source) ** 2 - blocks.diagonal(covariance).sum(axis=1)
            covariance += np.fmax(lacking, 0.0)[:, None, None] * np.eye(self.dimension) / self.dimension
        given = self.solution.uses_given_precision(self.testing)
        control = np.pad(self.used, (0, len(coordinates) - len(self.points)))
        return TransformedPoints.of(
            tuple(observations.ids), control, coordinates, covariance, 0 if given else self.redundancy
        )

    def __repr__(self) -> str:
        settings = self.settings
        return f"<Adjustment: {settings.model}, {settings.estimator}, {self.used.sum()} points, RMS {self.rms:.4g}>"
