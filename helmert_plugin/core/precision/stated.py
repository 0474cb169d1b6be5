"""From the user's sigmas, weights and matrices to a stochastic model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import blocks
from ..arrays import Flags, Floats
from ..choices import COVARIANCE_FAMILIES
from ..errors import refusal
from ..messages.finding import Finding
from ..method import Estimator, WantedSignal
from ..points.observations import Observations
from ..settings import LARGEST, SMALLEST, Settings
from .covariance_function import Component, CovarianceFunction
from .limits import MAX_DENSE_COORDINATES, check_dense_size, is_many
from .matrices import cross_matrix, frame_matrix
from .stochastic import StochasticModel


@dataclass(frozen=True, eq=False)
class GivenPrecision:
    """What the user said. A frame that they said nothing about is error-free in `stochastic`."""

    stochastic: StochasticModel
    source_given: bool  # by sigmas, weights or a matrix
    target_given: bool
    wanted: WantedSignal | None  # where some of the covariance function is left to the data
    a_priori: bool = False
    notes: tuple[Finding, ...] = ()


def given_precision(observations: Observations, settings: Settings, estimator: Estimator) -> GivenPrecision:
    """Resolves the settings on precision: no later step reads them."""
    points, dimension, notes = observations.points, observations.dimension, []
    source_sigmas, source_correlations = _with_new_points(observations)
    source_given = any(part is not None for part in (source_sigmas, settings.source_sigma, settings.source_covariance))
    target_given = any(p is not None for p in (points.target_sigma, settings.target_sigma, settings.target_covariance))
    if not estimator.source_errs:
        notes += _ignored_by_gmm(settings, source_sigmas, target_given)
        settings = replace(
            settings, source_sigma=None, source_covariance=None, cross_covariance=None, covariance_function="none"
        )
        source_sigmas, source_correlations, source_given = None, None, True
    signal, wanted = _signal(settings, estimator, notes)
    count = int((observations.enabled & ~observations.check).sum())
    needs_dense = (
        settings.source_covariance
        or settings.target_covariance
        or settings.cross_covariance
        or settings.axis_correlation
    )
    by_neighbours = (
        wanted is not None and estimator.predicts and not needs_dense and settings.variance_components == "none"
    )
    if by_neighbours and is_many(count, dimension):
        if observations.lines.at(np.flatnonzero(observations.enabled & ~observations.check)):
            raise refusal("too_many_with_lines", limit=MAX_DENSE_COORDINATES // dimension, count=count)
        notes.append(Finding("among_neighbours", count=count))
    elif signal is not None or wanted is not None:
        check_dense_size(count, dimension)
    source_blocks, unknown = _point_blocks("source", source_sigmas, source_correlations, observations, settings)
    stochastic = StochasticModel(
        observations.source,
        source_blocks,
        _point_blocks("target", points.target_sigma, points.target_correlation, observations, settings)[0],
        frame_matrix(settings.source_covariance, "source", observations) if settings.source_covariance else None,
        frame_matrix(settings.target_covariance, "target", observations) if settings.target_covariance else None,
        signal=signal,
        absolute=not points.sigmas_are_weights or (source_sigmas is None and points.target_sigma is None),
    )
    if settings.cross_covariance is not None:
        stochastic = replace(stochastic, cross_matrix=cross_matrix(settings.cross_covariance, stochastic, observations))
    if stochastic.source_matrix is not None and not source_blocks.any():
        unknown |= stochastic.source_matrix.row_slots < 0
    notes += _notes(stochastic, observations, unknown)
    return GivenPrecision(
        stochastic, source_given, target_given, wanted, settings.precision == "a_priori", tuple(notes)
    )


def completed(
    given: GivenPrecision, stochastic: StochasticModel, estimator: Estimator
) -> tuple[StochasticModel, Finding]:
    """Gives equal weights where nothing has any error, and says which frames have none."""
    source_errs = stochastic.source_blocks.any() or stochastic.source_matrix or stochastic.signal
    target_errs = stochastic.target_blocks.any() or stochastic.target_matrix
    if source_errs and target_errs:
        return stochastic, Finding("both_frames_err")
    if source_errs or target_errs:
        frame, said = ("target", given.target_given) if source_errs else ("source", given.source_given)
        return stochastic, Finding("frame_error_free" if said else "frame_unsaid", frame=frame)
    if given.source_given and given.target_given:
        raise refusal("nothing_errs" if estimator.source_errs else "target_must_err")
    if given.a_priori:
        raise refusal("a_priori_without_sigmas")
    in_source = not given.source_given
    in_target = not given.target_given and not (in_source and estimator.predicts)
    unit = np.eye(stochastic.dimension)
    equal = replace(
        stochastic,
        source_blocks=stochastic.source_blocks + unit * in_source,
        target_blocks=stochastic.target_blocks + unit * in_target,
        absolute=False,
        split_unknown=in_source and in_target,
    )
    if in_source and in_target:
        return equal, Finding("equal_weights")
    return equal, Finding("equal_weights_in_one", frame="target" if in_source else "source")


def _ignored_by_gmm(settings: Settings, source_sigmas: Floats | None, target_given: bool) -> list[Finding]:
    matrices = settings.source_covariance or settings.cross_covariance
    function = settings.covariance_function in COVARIANCE_FAMILIES
    if not (settings.source_sigma or source_sigmas is not None or matrices or function):
        return []
    if not target_given:
        raise refusal("gmm_without_target_sigma")
    return [Finding("gmm_ignores_source")]


def _signal(
    settings: Settings, estimator: Estimator, notes: list[Finding]
) -> tuple[CovarianceFunction | None, WantedSignal | None]:
    """The covariance function where it is fully given, or else what is known of one that is to be estimated."""
    family, sigma, length = settings.covariance_function, settings.signal_sigma, settings.correlation_length
    named = family if family in COVARIANCE_FAMILIES else None
    heavy_tails = settings.variance_components == "none"  # those explain large errors in their own way
    wanted = WantedSignal(named, sigma, length, settings.correlation_length_y, settings.axis_correlation, heavy_tails)
    if family == "auto" and estimator.predicts and settings.source_covariance is None:
        return None, wanted
    if family not in COVARIANCE_FAMILIES:
        if sigma or length or settings.axis_correlation:
            notes.append(Finding("function_not_used"))
        return None, None
    if sigma is None or length is None:
        return None, wanted
    stretch = (settings.correlation_length_y or length) / length
    return CovarianceFunction((Component(family, sigma, length),), stretch, 0.0, settings.axis_correlation), None


def _with_new_points(observations: Observations) -> tuple[Floats | None, Floats | None]:
    """The source's sigmas and correlations, for the control points and then the new points."""
    points = observations.points
    if points.new is None or not points.new.ids:
        return points.source_sigma, points.source_correlation

    def joined(control: Floats | None, new: Floats | None) -> Floats | None:
        if control is None:
            return None
        blank = np.full((len(observations.ids) - len(points), *control.shape[1:]), np.nan)
        return np.concatenate([control, blank if new is None else np.broadcast_to(new, blank.shape)])

    return joined(points.source_sigma, points.new.sigma), joined(points.source_correlation, points.new.correlation)


def _point_blocks(
    frame: str, values: Floats | None, correlations: Floats | None, observations: Observations, settings: Settings
) -> tuple[Floats, Flags]:
    """Each point's (d, d) covariance, and the points that are not fitted and have no sigma."""
    count, dimension = len(getattr(observations, frame)), observations.dimension
    common = getattr(settings, f"{frame}_sigma")
    switched_off, required = np.zeros((2, count), dtype=bool)
    switched_off[: len(observations.points)], required[: len(observations.points)] = (
        ~observations.enabled,
        observations.enabled,
    )
    if values is None:
        sigmas = np.full((count, dimension), common or 0.0, order="F")
    else:
        sigmas = _sigmas(frame, values, switched_off, observations)
        if common is not None:
            sigmas[np.isnan(sigmas)] = common
    blank = np.isnan(sigmas).any(axis=1)
    if (blank & required).any():
        kind = "weight" if observations.points.sigmas_are_weights else "sigma"
        raise observations.refusal(
            np.flatnonzero(blank & required),
            "sigma_missing",
            frame=frame,
            kind=kind,
            parameter=f"{frame}_sigma",
        )
    sigmas[blank] = 0.0
    covariance = np.zeros((count, dimension, dimension), order="F")
    blocks.diagonal(covariance)[:] = sigmas**2
    if correlations is not None:
        if np.shape(correlations) != (count,):
            raise refusal("correlation_shape", frame=frame)
        correlations = np.where(np.isnan(correlations) | switched_off, 0.0, correlations)
        if np.abs(correlations).max() > 1:
            raise observations.refusal(np.flatnonzero(np.abs(correlations) > 1), "correlation_range", frame=frame)
        if correlations.any() and not sigmas.any():
            raise refusal("correlation_without_sigmas", frame=frame)
        covariance[:, 0, 1] = covariance[:, 1, 0] = correlations * sigmas[:, 0] * sigmas[:, 1]
    axes = observations.source_axes() if frame == "source" else observations.target_axes()
    return covariance if axes is None else blocks.sandwich(axes, covariance), blank


def _sigmas(frame: str, values: Floats, switched_off: Flags, observations: Observations) -> Floats:
    count, dimension = len(switched_off), observations.dimension
    if values.ndim != 2 or len(values) != count or values.shape[1] not in (1, dimension, 3):
        raise refusal("sigmas_shape", frame=frame, shape=str(values.shape), count=count, dimension=dimension)
    values = np.array(np.broadcast_to(values[:, :dimension], (count, dimension)), dtype=float, order="F")
    weights = observations.points.sigmas_are_weights
    wrong = ((values < SMALLEST) & (weights | (values != 0))) | (values > LARGEST)
    rows = np.flatnonzero(wrong.any(axis=1) & ~switched_off)
    if len(rows):
        raise observations.refusal(rows, "bad_weight" if weights else "bad_sigma", frame=frame)
    values[wrong] = np.nan
    return values**-0.5 if weights else values


def _notes(stochastic: StochasticModel, observations: Observations, unknown: Flags) -> list[Finding]:
    notes = [
        Finding("sigmas_added_to_matrix", frame=frame)
        for frame in ("source", "target")
        if getattr(stochastic, f"{frame}_matrix") is not None and getattr(stochastic, f"{frame}_blocks").any()
    ]
    unknown[: len(observations.points)] = False
    if unknown.any():
        notes.append(Finding("new_points_without_sigma", observations.names(np.flatnonzero(unknown))))
    return notes
