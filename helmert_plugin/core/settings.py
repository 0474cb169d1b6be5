"""Everything that the user chooses for a fit."""

from __future__ import annotations

from dataclasses import dataclass

from .points import LabelledMatrix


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
