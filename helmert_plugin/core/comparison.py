"""The models ranked by their errors at points left out, with and without stacking."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from . import blocks
from .adjustment import Adjustment
from .arrays import Floats
from .choices import MODELS_2D, MODELS_3D, SIMILARITIES
from .errors import HelmertError, refusal
from .messages.finding import Finding
from .method import method_of
from .points.observations import Observations
from .procedure import adjust_observations
from .progress import Progress, no_progress, portion
from .settings import Settings

# A simpler model is as good as the best while its excess is within this many standard errors of the paired
# differences, or within this share of the RMS. Two and not one, since the best of many is partly luck.
_STANDARD_ERRORS = 2.0
_IMMATERIAL = 0.02
_STACKING_PARAMETERS = 6  # what stacking counts for, when one choice is called simpler than another
_LARGEST_MISFIT = 2.0  # times the similarity's RMS misclosure


@dataclass(frozen=True)
class ModelScore:
    """A row of the comparison of models. The rows come best first, and those that failed come last."""

    model: str
    stacking: bool
    parameter_count: int
    rank: int | None = None
    leave_one_out_rms: float | None = None
    rms: float | None = None
    sigma0: float | None = None
    recommended: bool = False
    remark: str = ""  # why there is no figure, where there is none
    gap_rms: float | None = None  # the RMS error when neighbourhoods are left out, which ranks the rows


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
    refusals, resolution, together = [], 0.0, 1.0
    for number, trial in enumerate(trials):
        score = ModelScore(trial.model, trial.estimator == "stacking", method_of(trial).model.parameter_count)
        step = portion(progress, 0.1 + 0.9 * number / len(trials), 0.1 + 0.9 * (number + 1) / len(trials))
        try:
            adjustment = adjust_observations(observations, trial, step)
        except HelmertError as error:
            refusals.append(error)
            scores.append(replace(score, remark=error.finding or str(error)))
            continue
        scores.append(_scored(score, adjustment))
        resolution = adjustment.solution.resolution
        if scores[-1].leave_one_out_rms is not None:
            errors[number] = _squares(adjustment)
            together = float(adjustment.accuracy.gaps.together[adjustment.accuracy.gaps.probed].mean())
    if len(refusals) == len(trials):
        raise refusals[0]
    if not errors:
        raise refusal("too_few_to_compare")
    # Stacking that found nothing to use is the plain fit but for rounding, and follows it.
    ranking = sorted(errors, key=lambda n: (np.nanmean(errors[n]) + resolution**2) * (1.001 if scores[n].remark else 1))
    good = [number for number in ranking if _as_good(errors[number], errors[ranking[0]], together, resolution)]
    # Stacking can soak up a whole missing scale or rotation, but the parameters and arrows then mean nothing.
    limit = _LARGEST_MISFIT * max((s.rms or 0.0 for s in scores if s.model in SIMILARITIES), default=0.0)
    choice = min(good, key=lambda n: (scores[n].stacking, (scores[n].rms or 0.0) > limit, scores[n].parameter_count))
    choice = _not_outdone(choice, ranking, good, scores)
    ranked = [replace(scores[n], rank=rank, recommended=n == choice) for rank, n in enumerate(ranking, start=1)]
    return ranked + [score for number, score in enumerate(scores) if number not in errors]


def _squares(adjustment: Adjustment) -> Floats:
    """At each point that was left out, with its cluster if it has one; NaN at the others."""
    gaps = adjustment.accuracy.gaps
    squares = np.full(len(gaps.squares), np.nan)
    squares[gaps.probed] = gaps.squares[gaps.probed]
    return squares


def _not_outdone(choice: int, ranking: list[int], good: list[int], scores: list[ModelScore]) -> int:
    """What is simpler and better, by either figure, takes the place of `choice`."""

    def complexity(number: int) -> int:
        return scores[number].parameter_count + _STACKING_PARAMETERS * scores[number].stacking

    def better(number: int) -> bool:
        left_out = (scores[number].leave_one_out_rms or 0.0) < (scores[choice].leave_one_out_rms or 0.0)
        return ranking.index(number) < ranking.index(choice) or (number in good and left_out)

    while rivals := [number for number in ranking if complexity(number) < complexity(choice) and better(number)]:
        choice = rivals[0]
    return choice


def _trials(settings: Settings) -> list[Settings]:
    plain = "MMM" if settings.estimator == "stacking" else settings.estimator
    free = replace(settings, fixed_scale=None, fixed_rotation=None, fixed_shift=None)
    return [
        replace(settings if model in SIMILARITIES else free, model=model, estimator=estimator)
        for estimator in (plain, "stacking")
        for model in (MODELS_2D if settings.model in MODELS_2D else MODELS_3D)
    ]


def _scored(score: ModelScore, adjustment: Adjustment) -> ModelScore:
    errors, remark = np.ascontiguousarray(adjustment.accuracy.leave_one_out), ""
    error = blocks.root_mean_square(errors) if np.isfinite(errors).all() else None
    if error is None:
        remark = Finding("too_few_to_leave_out")
    elif score.stacking and adjustment.signal is None and not adjustment.solution.stochastic.has_matrices:
        remark = Finding("stacking_adds_nothing")
    gap_rms = None if error is None else float(np.sqrt(np.nanmean(_squares(adjustment))))
    return replace(
        score, leave_one_out_rms=error, gap_rms=gap_rms, rms=adjustment.rms, sigma0=adjustment.sigma0, remark=remark
    )


def _as_good(squares: Floats, best: Floats, together: float, resolution: float) -> bool:
    """`together` points make a neighbourhood. They err together, and so count as one."""
    differences, least = (squares - best)[np.isfinite(squares - best)], float(np.nanmean(best))
    standard_error = differences.std(ddof=1) * np.sqrt(together / len(differences)) if len(differences) > 1 else 0.0
    # A gain that rests on one point is always just one standard error, however large: hence the cap on the allowance.
    allowance = min(_STANDARD_ERRORS * standard_error, least)
    return bool(np.nanmean(squares) - least <= max(allowance, 2 * _IMMATERIAL * least, resolution**2))
