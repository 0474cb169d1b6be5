"""The models ranked by leave-one-out error, with and without stacking."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import blocks
from .adjustment import Adjustment
from .arrays import Floats
from .choices import MODELS_2D, MODELS_3D, SIMILARITIES
from .errors import HelmertError
from .fitting import adjust_observations
from .models import parameter_count
from .observations import Observations
from .progress import Progress, no_progress, portion
from .results import ModelScore
from .settings import Settings

# A simpler model is as good as the best while its excess is within this many standard errors of the paired
# differences, or within this share of the RMS. Two and not one, since the best of many is partly luck.
_STANDARD_ERRORS = 2.0
_IMMATERIAL = 0.02
_LARGEST_MISFIT = 2.0  # times the similarity's RMS misclosure


def compare_models(
    observations: Observations, settings: Settings, progress: Progress = no_progress
) -> list[ModelScore]:
    """Best first. Outliers are removed once, with the chosen model, so that all are judged on the same points."""
    if settings.outliers != "report":
        cleaned = adjust_observations(observations, settings, portion(progress, 0.0, 0.1))
        observations = replace(observations, enabled=cleaned.used | observations.check)
    trials = _trials(replace(settings, outliers="report"))
    scores: list[ModelScore] = []
    errors: dict[int, Floats] = {}
    refusals, resolution = [], 0.0
    for number, trial in enumerate(trials):
        score = ModelScore(trial.model, trial.estimator == "stacking", parameter_count(trial))
        step = portion(progress, 0.1 + 0.9 * number / len(trials), 0.1 + 0.9 * (number + 1) / len(trials))
        try:
            adjustment = adjust_observations(observations, trial, step)
        except HelmertError as error:
            refusals.append(error)
            scores.append(replace(score, remark=str(error)))
            continue
        scores.append(_scored(score, adjustment))
        resolution = adjustment.solution.resolution
        if scores[-1].leave_one_out_rms is not None:
            errors[number] = blocks.lengths(adjustment.quality.leave_one_out[adjustment.used]) ** 2
    if len(refusals) == len(trials):
        raise refusals[0]
    if not errors:
        raise HelmertError("Too few control points to compare models: none can be left out. Add points.")
    # Stacking that found nothing to use is the plain fit but for rounding, and follows it.
    ranking = sorted(errors, key=lambda n: (errors[n].mean() + resolution**2) * (1.001 if scores[n].remark else 1))
    good = [number for number in ranking if _as_good(errors[number], errors[ranking[0]], resolution)]
    # Stacking can soak up a whole missing scale or rotation, but the parameters and arrows then mean nothing.
    limit = _LARGEST_MISFIT * max((s.rms or 0.0 for s in scores if s.model in SIMILARITIES), default=0.0)
    choice = min(good, key=lambda n: (scores[n].stacking, (scores[n].rms or 0.0) > limit, scores[n].parameter_count))
    ranked = [replace(scores[n], rank=rank, recommended=n == choice) for rank, n in enumerate(ranking, start=1)]
    return ranked + [score for number, score in enumerate(scores) if number not in errors]


def _trials(settings: Settings) -> list[Settings]:
    plain = "MMM" if settings.estimator == "stacking" else settings.estimator
    free = replace(settings, fixed_scale=None, fixed_rotation=None, fixed_shift=None)
    return [
        replace(settings if model in SIMILARITIES else free, model=model, estimator=estimator)
        for estimator in (plain, "stacking")
        for model in (MODELS_2D if settings.model in MODELS_2D else MODELS_3D)
    ]


def _scored(score: ModelScore, adjustment: Adjustment) -> ModelScore:
    error, remark = adjustment.quality.leave_one_out_rms, ""
    if error is None:
        remark = "Too few points: without one of them the model is not determined."
    elif score.stacking and adjustment.signal is None and not adjustment.solution.stochastic.has_matrices:
        remark = "No spatial signal to use: the same as without stacking."
    return replace(score, leave_one_out_rms=error, rms=adjustment.rms, sigma0=adjustment.sigma0, remark=remark)


def _as_good(squares: Floats, best: Floats, resolution: float) -> bool:
    excess = squares - best
    # A gain that rests on one point is always just one standard error, however large: hence the cap on the allowance.
    allowance = min(_STANDARD_ERRORS * excess.std(ddof=1) / np.sqrt(len(excess)), best.mean())
    return bool(excess.mean() <= max(allowance, 2 * _IMMATERIAL * best.mean(), resolution**2))
