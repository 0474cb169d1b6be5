"""The stochastic model for one choice of fitted points: what was given, with the rest estimated from them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..errors import refusal
from ..messages.finding import Finding
from ..method import Method, WantedSignal
from ..models.base import Model
from ..models.choice import ModelChoice
from ..models.consensus import far_off
from ..models.layout import is_determined
from ..models.on_lines import completed_pairs
from ..points.observations import Observations
from ..precision.stated import GivenPrecision, completed
from ..precision.stochastic import StochasticModel
from ..progress import Progress
from .likelihood import Sample
from .tuning import NoSignal, Tuned, tune


def stochastic_model_for(
    observations: Observations,
    rows: Indices,
    given: GivenPrecision,
    method: Method,
    progress: Progress,
    trusted: Indices | None = None,
) -> tuple[StochasticModel, list[Finding]]:
    """`trusted` are those of `rows` that hold no gross error, where a search has already found them."""
    stochastic, notes = given.stochastic, []
    if given.wanted is not None:
        trusted = without_absurd(observations, rows, method.model) if trusted is None else trusted
        model = method.model.start(*completed_pairs(observations, trusted, method.model))
        sample = _in_the_source(observations, rows, given, model, method.model.name)
        try:
            tuned = tune(sample, ~np.isin(rows, trusted), given.wanted, method.model.fixed.shift is None, progress)
        except NoSignal as reason:
            notes.append(_fallback_note(reason, sample, given.wanted, method))
        else:
            stochastic, note = _with_tuned(given, rows, tuned, model)
            notes.append(note)
            if tuned.line_variance:
                stochastic = stochastic.with_line_errors(observations.lines, tuned.line_variance)
                notes.append(Finding("line_errors", sigma=tuned.line_variance**0.5))
    elif stochastic.signal is not None:
        notes.append(Finding("function_as_given", signal=stochastic.signal.describe()))
    elif method.estimator.predicts:
        moved = Finding("matrix_points") if stochastic.in_source_matrices().any() else Finding("control_points")
        notes.append(Finding("no_function", moved=moved))
    stochastic, note = completed(given, stochastic, method.estimator)
    return stochastic, [note, *notes]


def without_absurd(observations: Observations, candidates: Indices, choice: ModelChoice) -> Indices:
    """Sets aside points that are far off, unless the model needs them."""
    rows = np.setdiff1d(candidates, far_off(observations, candidates, choice.mirror))
    checked = len(rows) * observations.dimension - observations.lines.at(rows).count > choice.parameter_count
    return rows if checked and is_determined(observations, rows, choice) else candidates


def _in_the_source(observations: Observations, rows: Indices, given: GivenPrecision, model: Model, name: str) -> Sample:
    """The signal is the source's, so the misclosures w, their noise and the design A are all taken back by B^-1."""
    source, target = observations.pairs(rows)
    offsets = source - model.origin
    slopes = model.point_jacobian(offsets)
    back = blocks.inverted(slopes)
    lines = observations.lines.at(rows).mapped(back)
    values = lines.across(blocks.times(back, model.misclosures(source, target)))
    if not np.isfinite(values).all():
        raise refusal("model_does_not_fit", model=name)
    # At the signal's own places. Taken on the lines, A and a huge drift would differ by just the misclosures.
    design = back @ model.parameter_jacobian(offsets)
    noise = lines.covariance_across(blocks.sandwich(back, given.stochastic.own_misclosure(rows, slopes)))
    variances = blocks.diagonal(noise).sum(axis=1) / lines.freedoms(model.dimension)
    none = np.zeros(len(rows))
    if not given.stochastic.absolute:  # weights: their pattern is known, and their level is not
        known, pattern = none, variances
    elif given.source_given:
        known, pattern = variances, none
    else:  # the source has noise of an unknown level besides
        known, pattern = variances, np.ones(len(rows))
    rounding = 100 * np.finfo(float).eps * (np.abs(source).max() + np.abs(target).max() / model.magnification())
    return Sample(offsets, values, design, known, pattern, doubts=none, rounding=float(rounding), lines=lines)


def _fallback_note(reason: NoSignal, sample: Sample, wanted: WantedSignal, method: Method) -> Finding:
    jumps = method.estimator.predicts and blocks.root_mean_square(sample.values) > 2 * sample.rounding
    # Where the data show noise alone, the jumps are of its size, and the stated error has them.
    only_noise = reason.args[0].kind == "no_signal" and not wanted.partly_given
    if jumps:
        kind = "fallback_to_noise" if only_noise else "fallback_with_jumps"
    else:
        kind = "fallback_from_asked" if wanted.partly_given else "plain_fallback"
    return Finding(kind, reason=reason.args[0], model=method.model.name)


def _with_tuned(given: GivenPrecision, rows: Indices, tuned: Tuned, model: Model) -> tuple[StochasticModel, Finding]:
    stochastic, level = given.stochastic, tuned.level
    signal = tuned.function.moved(model.origin)
    kind = "function_estimated"
    if not stochastic.absolute:
        stochastic = stochastic.scaled(level, level)
        kind = "function_and_weights"
    elif not given.source_given:
        stochastic = replace(stochastic, source_blocks=stochastic.source_blocks + level * np.eye(model.dimension))
        kind = "function_and_noise"
    stochastic = _with_doubts(stochastic, rows, tuned.doubts, model)
    return replace(stochastic, signal=signal, absolute=False, signal_estimated=True), Finding(
        kind, function=signal.describe(), sigma=level**0.5
    )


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
