"""The small values that `Settings` resolve to. Each step of a fit takes those that it uses."""

from __future__ import annotations

from typing import NamedTuple

from .models.choice import ModelChoice
from .models.helmert import Held
from .settings import Settings


class Estimator(NamedTuple):
    name: str
    source_errs: bool  # the source's errors count, as the target's always do
    at_adjusted: bool  # it is linearised at the adjusted source, and not at the observed one
    predicts: bool  # a new point's source error is predicted and taken off


GMM = Estimator("GMM", source_errs=False, at_adjusted=False, predicts=False)
GHM = Estimator("GHM", source_errs=True, at_adjusted=False, predicts=False)
MMM = Estimator("MMM", source_errs=True, at_adjusted=True, predicts=False)
STACKING = Estimator("stacking", source_errs=True, at_adjusted=True, predicts=True)
ESTIMATORS = {estimator.name: estimator for estimator in (GMM, GHM, MMM, STACKING)}


class Method(NamedTuple):
    model: ModelChoice
    estimator: Estimator


class Testing(NamedTuple):
    level: float  # the chance that good data has any point flagged
    a_priori: bool = False  # the given sigmas are trusted, and not scaled by the misfit
    removes: bool = False  # outliers are taken out of the fit
    robust: bool = False  # and their search starts from the best half of the points


class WantedSignal(NamedTuple):
    """What is known of a covariance function that is to be estimated."""

    family: str | None = None  # None: the data chooses
    sigma: float | None = None
    length: float | None = None
    length_y: float | None = None
    axis_correlation: float = 0.0
    heavy_tails: bool = True

    @property
    def partly_given(self) -> bool:
        return bool(self.family or self.sigma or self.length)


def method_of(settings: Settings, unit_ratio: float = 1.0) -> Method:
    fixed = Held(settings.fixed_scale, settings.fixed_rotation, settings.fixed_shift)
    return Method(ModelChoice(settings.model, settings.mirror, fixed, unit_ratio), ESTIMATORS[settings.estimator])


def testing_of(settings: Settings) -> Testing:
    a_priori, outliers = settings.precision == "a_priori", settings.outliers
    return Testing(settings.significance_level, a_priori, removes=outliers != "report", robust=outliers == "robust")
