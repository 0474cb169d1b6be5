"""The stochastic model for one choice of fitted points: what was given, with the rest estimated from them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..errors import HelmertError
from ..models import Model, parameter_count, starting_model
from ..models.consensus import far_off
from ..models.layout import is_determined
from ..points.observations import Observations
from ..precision.stated import GivenPrecision, completed
from ..precision.stochastic import StochasticModel
from ..progress import Progress
from ..results import Note
from ..settings import Settings


def stochastic_model_for(
    observations: Observations,
    rows: Indices,
    given: GivenPrecision,
    settings: Settings,
    progress: Progress,
    trusted: Indices | None = None,
) -> tuple[StochasticModel, list[Note]]:
    """`trusted` are those of `rows` that hold no gross error, where a search has already found them."""
    stochastic, notes = given.stochastic, []
    if given.estimate_signal:
        trusted = without_absurd(observations, rows, settings) if trusted is None else trusted
        stochastic, note = _with_estimated_signal(observations, rows, trusted, given, settings, progress)
        notes.append(note)
    elif stochastic.signal is not None:
        notes.append(Note(f"Covariance function, as given: {stochastic.signal.describe()}."))
    elif settings.estimator == "stacking":
        moved = "the points in the covariance matrix" if stochastic.in_source_matrices().any() else "the control points"
        notes.append(Note(f"With no covariance function, stacking corrects only {moved}; the rest follows the model."))
    stochastic, note = completed(given, stochastic, settings)
    return stochastic, [note, *notes]


def without_absurd(observations: Observations, candidates: Indices, settings: Settings) -> Indices:
    """Sets aside points that are far off, unless the model needs them."""
    rows = np.setdiff1d(candidates, far_off(observations, candidates, settings.mirror))
    checked = len(rows) * observations.dimension > parameter_count(settings)
    return rows if checked and is_determined(observations, rows, settings) else candidates


def _with_estimated_signal(
    observations: Observations,
    rows: Indices,
    trusted: Indices,
    given: GivenPrecision,
    settings: Settings,
    progress: Progress,
) -> tuple[StochasticModel, Note]:
    from .likelihood import Sample
    from .tuning import NoSignal, tune

    stochastic, dimension = given.stochastic, observations.dimension
    source, target = observations.pairs(rows)
    model = starting_model(settings, *observations.pairs(trusted))
    offsets = source - model.origin
    slopes = model.point_jacobian(offsets)
    back = blocks.inverted(slopes)
    # The signal is the source's, so everything is taken back to the source.
    values = blocks.times(back, model.misclosures(source, target))
    if not np.isfinite(values).all():
        raise HelmertError(f"The {settings.model} model does not fit these points at all. Check the pairs.")
    noise = blocks.diagonal(blocks.sandwich(back, stochastic.own_misclosure(rows, slopes))).mean(axis=1)
    relative = not stochastic.absolute  # weights: their pattern is known, their level is not
    known, pattern = (0 * noise, noise) if relative else (noise, np.full(len(rows), float(not given.source_given)))
    rounding = 100 * np.finfo(float).eps * (np.abs(source).max() + np.abs(target).max() / model.magnification())
    # Variance components explain large errors in their own way.
    distrusted = ~np.isin(rows, trusted) if settings.variance_components == "none" else None
    try:
        sample = Sample(offsets, values, back @ model.parameter_jacobian(offsets), known, pattern, np.zeros(len(rows)))
        signal, level, doubts = tune(sample, distrusted, settings, rounding, progress)
    except NoSignal as reason:
        jumps = settings.estimator == "stacking" and blocks.root_mean_square(values) > 2 * float(rounding)
        ending = " A vertex on a control point still gets that point's adjusted position; under MMM it would not."
        text = f"{reason}, so no covariance function is used: this falls back to the plain {settings.model} fit."
        asked = settings.covariance_function != "auto" or bool(settings.signal_sigma or settings.correlation_length)
        return stochastic, Note(text + ending * jumps, warning=asked or jumps)
    signal = signal.moved(model.origin)
    text = f"Covariance function, estimated by restricted maximum likelihood: {signal.describe()}"
    if relative:
        stochastic = stochastic.scaled(level, level)
        text += f"; sigma of unit weight {level**0.5:.4g}"
    elif pattern.any():
        stochastic = replace(stochastic, source_blocks=stochastic.source_blocks + level * np.eye(dimension))
        text += f"; noise of each source point {level**0.5:.4g}"
    stochastic = _with_doubts(stochastic, rows, doubts, model)
    return replace(stochastic, signal=signal, absolute=False, signal_estimated=True), Note(f"{text}.")


def _with_doubts(stochastic: StochasticModel, rows: Indices, doubts: Floats, model: Model) -> StochasticModel:
    """A doubt goes to the source if that has noise, or else to the target. An error-free point stays error-free."""
    source, target = stochastic.source_blocks.copy(), stochastic.target_blocks.copy()
    in_source = source[rows].any(axis=(1, 2))
    in_target = target[rows].any(axis=(1, 2)) & ~in_source
    added = doubts[:, None, None] * np.eye(stochastic.dimension)
    slopes = model.point_jacobian(stochastic.positions[rows] - model.origin)
    source[rows[in_source]] += added[in_source]
    target[rows[in_target]] += blocks.sandwich(slopes, added)[in_target]
    every = np.zeros(len(target))
    every[rows] = doubts * (in_source | in_target)
    return replace(stochastic, source_blocks=source, target_blocks=target, doubts=every)
