"""The choices in the settings panel, and which of them count."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Optional

from ...core.choices import COVARIANCE_FAMILIES, MINIMUM_POINTS, SIMILARITIES, dimension_of
from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...core.settings import Settings

# Each adds to the one before it.
STOCHASTIC_MODELS = ("equal", "frames", "points", "matrices")
DECIMAL_SIGNS = ("", "point", "comma")
MATRICES = ("source_covariance", "target_covariance", "cross_covariance")
_SOURCE_ERRORS = ("source_sigma", "source_covariance", "cross_covariance", "covariance_function")
_FUNCTION_PARAMETERS = ("signal_sigma", "correlation_length", "correlation_length_y", "axis_correlation")

Triple = tuple[Optional[float], ...]


@dataclass(frozen=True)
class Options:
    """`Settings` as typed. A value that does not apply is kept for later, but neither shown nor used."""

    model: str = Settings.model
    estimator: str = Settings.estimator
    stochastic_model: str = "equal"
    source_sigma: float | None = None
    target_sigma: float | None = None
    sigmas_per_axis: bool = False
    sigmas_are_weights: bool = False
    source_covariance: str = ""  # a path
    target_covariance: str = ""
    cross_covariance: str = ""
    encoding: str = ""  # of those three files, where they leave it open
    decimal: str = ""
    covariance_function: str = Settings.covariance_function
    signal_sigma: float | None = None
    correlation_length: float | None = None
    correlation_length_y: float | None = None
    axis_correlation: float | None = None
    precision: str = Settings.precision
    outliers: str = Settings.outliers
    significance_level: float | None = None
    variance_components: str = Settings.variance_components
    mirror: bool = False
    fixed_scale: float | None = None
    fixed_rotation: Triple = (None, None, None)
    fixed_shift: Triple = (None, None, None)
    fit_crs: str = ""

    @property
    def dimension(self) -> int:
        return dimension_of(self.model)

    @property
    def has_point_sigmas(self) -> bool:
        return self.stochastic_model in ("points", "matrices")

    @property
    def fewest_points(self) -> int:
        """With fewer, a fit is not even tried."""
        held = any(value is not None for value in (self.fixed_scale, *self.fixed_rotation, *self.fixed_shift))
        return 1 if held and self.model in SIMILARITIES else MINIMUM_POINTS[self.model]

    def applies(self, name: str) -> bool:
        if self.estimator == "GMM" and name in _SOURCE_ERRORS:
            return False
        if name in ("source_sigma", "target_sigma", "variance_components"):
            return self.stochastic_model != "equal"
        if name in ("covariance_function", "precision"):
            return self.stochastic_model != "equal" or self.estimator == "stacking"
        if name in ("sigmas_per_axis", "sigmas_are_weights"):
            return self.has_point_sigmas
        if name in (*MATRICES, "encoding", "decimal"):
            return self.stochastic_model == "matrices"
        if name in _FUNCTION_PARAMETERS:
            return self.applies("covariance_function") and self.covariance_function in COVARIANCE_FAMILIES
        if name.startswith("fixed_"):
            return self.model in SIMILARITIES
        return True

    def count_of(self, name: str) -> int:
        """How many numbers a held rotation or shift has."""
        return 1 if name == "fixed_rotation" and self.dimension == 2 else self.dimension

    def given(self) -> dict[str, Any]:
        """The fields of `Settings` that apply and are filled in, with paths for the matrices."""
        values = {field.name: getattr(self, field.name) for field in fields(Settings) if self.applies(field.name)}
        for name in values.keys() & {"fixed_rotation", "fixed_shift"}:
            numbers = values[name][: self.count_of(name)]
            if 0 < numbers.count(None) < len(numbers):
                raise HelmertError(tr("A held rotation or shift is only partly given. Fill in every axis, or none."))
            values[name] = None if None in numbers else numbers
        return {name: value for name, value in values.items() if value not in (None, "")}

    def matrix_reading(self) -> dict[str, str]:
        values = {"encoding": self.encoding, "decimal": self.decimal}
        return {name: value for name, value in values.items() if value and self.matrix_paths()}

    def matrix_paths(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in MATRICES if self.applies(name) and getattr(self, name)}
