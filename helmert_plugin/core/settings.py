"""Everything that the user chooses for a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from . import choices
from .errors import refusal
from .messages.finding import Finding
from .points.given import LabelledMatrix

# Squares and products of values between these stay finite.
SMALLEST, LARGEST = 1e-30, 1e30
_CHOICES = {
    "model": choices.MODELS,
    "estimator": choices.ESTIMATORS,
    "covariance_function": choices.COVARIANCE_FUNCTIONS,
    "precision": choices.PRECISIONS,
    "outliers": choices.OUTLIER_METHODS,
    "variance_components": choices.VARIANCE_COMPONENTS,
}


@dataclass(frozen=True)
class Settings:
    """Each field is the Processing parameter of the same name in capitals. None is "not given"."""

    model: str = "similarity"
    estimator: str = "MMM"
    source_sigma: float | None = None
    target_sigma: float | None = None
    source_covariance: LabelledMatrix | None = None
    target_covariance: LabelledMatrix | None = None
    cross_covariance: LabelledMatrix | None = None  # target rows, source columns
    covariance_function: str = "auto"
    signal_sigma: float | None = None
    correlation_length: float | None = None
    correlation_length_y: float | None = None
    axis_correlation: float = 0.0
    precision: str = "a_posteriori"
    outliers: str = "report"
    significance_level: float = 0.05  # the chance that good data has any point flagged
    variance_components: str = "none"
    mirror: bool = False
    fixed_scale: float | None = None  # a factor
    fixed_rotation: tuple[float, ...] | None = None  # degrees: one angle in 2D; rx, ry, rz (position vector) in 3D
    fixed_shift: tuple[float, ...] | None = None  # tx, ty (, tz), about the origin
    fit_crs: str = ""  # WKT of the CRS in which geographic frames are fitted; empty picks a local one


def check_settings(settings: Settings) -> None:
    for name, options in _CHOICES.items():
        if getattr(settings, name) not in options:
            raise refusal("unknown_choice", name=name, value=getattr(settings, name), options=options)
    for name in ("source_sigma", "target_sigma"):
        value = getattr(settings, name)
        if value != 0:
            _check_range(name, value, SMALLEST, LARGEST, Finding("sigma_not_negative"))
    for name in ("signal_sigma", "correlation_length", "correlation_length_y", "fixed_scale"):
        _check_range(name, getattr(settings, name), SMALLEST, LARGEST, Finding("above_zero"))
    _check_range("axis_correlation", settings.axis_correlation, -1, 1, Finding("within_one"))
    _check_range("significance_level", settings.significance_level, 1e-12, 0.75, Finding("a_probability"))
    if settings.correlation_length_y is not None and settings.correlation_length is None:
        raise refusal("length_y_alone")
    _check_held(settings)


def _check_range(name: str, value: object, above: float, below: float, advice: str) -> None:
    if value is not None and not (isinstance(value, Real) and above < float(value) < below):
        raise refusal("out_of_range", name=name, value=value, advice=advice)


def _check_held(settings: Settings) -> None:
    held = (settings.fixed_scale, settings.fixed_rotation, settings.fixed_shift)
    if any(value is not None for value in held) and settings.model not in choices.SIMILARITIES:
        raise refusal("only_similarity_held", model=settings.model)
    dimension = choices.dimension_of(settings.model)
    for name, count in (("fixed_rotation", 1 if dimension == 2 else 3), ("fixed_shift", dimension)):
        values = getattr(settings, name)
        if values is not None and (len(values) != count or not all(map(math.isfinite, values))):
            raise refusal("held_values_count", name=name, count=count, model=settings.model)
