"""What the verdict says about the fit as a whole: its size, its model and its layout."""

from __future__ import annotations

import numpy as np
from scipy import special

from .. import blocks
from ..errors import HelmertError
from ..messages.finding import Finding
from ..method import Method
from ..models.choice import ModelChoice
from ..models.consensus import far_off
from ..models.helmert import Held, closed_form
from ..models.layout import is_determined
from ..points.neighbours import neighbour_agreement
from ..solver.solve import solve
from .assessment import Assessed
from .gaps import principal_axes
from .line_scatter import line_scatter

_FEWEST_FOR_PATTERN = 12
_LARGE_MISFIT = 0.05  # of the points' median distance from their middle
_RICHER = {"similarity": "affine", "similarity3d": "affine3d", "affine": "polynomial2"}
_MOST_FOR_RICHER = 1000  # among more points, a model that is too simple leaves a pattern
_THIN = 5.0  # times the expected error, one radius to the side
_MOST_IN_A_RING = 12


def global_test(fit: Assessed) -> list[Finding]:
    test = fit.quality.global_test
    if test is None or test.passed:
        return []
    if test.statistic < test.lower:
        return [Finding("better_than_sigmas")]
    return [Finding("worse_than_sigmas", sigma0=fit.sigma0)]


def large_misfit(fit: Assessed) -> list[Finding]:
    quality, target = fit.quality, fit.target[fit.used]
    limit = _LARGE_MISFIT * float(np.median(blocks.lengths(target - np.median(target, axis=0))))
    if not (fit.rms > limit > 0 and (quality.leave_one_out_rms or np.inf) > limit):
        return []
    return [Finding("large_misfit")]


def far_points(fit: Assessed) -> list[Finding]:
    """Under a large misfit: points that are far off, where the tests blame others."""
    quality, observations = fit.quality, fit.observations
    far = far_off(observations, fit.solution.rows, fit.method.model.mirror)
    excess = np.where(quality.suspect & fit.used, quality.test_values / quality.critical_values, 0.0)
    if not len(far) or (excess[far].all() and np.argmax(excess) in far):
        return []
    return [Finding("far_off", observations.names(far))]


def leaves_a_pattern(fit: Assessed) -> bool:
    """Whether each point's misclosure points the way of its nearest neighbour's, and no field takes that out."""
    used, misclosures = fit.used, fit.misclosures
    if fit.method.estimator.predicts or used.sum() < _FEWEST_FOR_PATTERN:
        return False
    # A blunder drags the model along, which is a pattern of its own.
    lengths = blocks.lengths(misclosures[used])
    dragged = (fit.quality.suspect & used).any() and lengths.max() > 8 * np.median(lengths)
    if np.median(lengths) <= fit.solution.resolution or dragged:
        return False
    agreement, chance = neighbour_agreement(fit.source[used], misclosures[used], fit.solution.lines)
    return agreement > max(0.3, 3 * chance)


def model_too_simple(fit: Assessed) -> list[Finding]:
    if leaves_a_pattern(fit):
        return [Finding("pattern", model=fit.method.model.name)]
    richer = better_model(fit)
    return [] if richer is None else [Finding("richer_model", model=richer)]


def better_model(fit: Assessed) -> str | None:
    """The next richer model, where the drop in v'Pv is beyond chance."""
    solution, choice, observations = fit.solution, fit.method.model, fit.observations
    name = _RICHER.get(choice.name)
    if choice.held not in (None, Held()):
        name = "similarity" if fit.dimension == 2 else "similarity3d"
    if name is None or fit.signal is not None or len(solution.rows) > _MOST_FOR_RICHER:
        return None
    if fit.rms <= solution.resolution or (fit.quality.suspect & fit.used).any():
        return None
    free = ModelChoice(name, choice.mirror)
    if not is_determined(observations, solution.rows, free):
        return None
    try:
        richer = solve(observations, solution.rows, solution.stochastic, Method(free, fit.method.estimator))
    except HelmertError:
        return None
    if not richer.redundancy or not richer.omega < solution.omega:
        return None
    freedom = solution.redundancy - richer.redundancy
    chance = special.betainc(richer.redundancy / 2, freedom / 2, richer.omega / solution.omega)
    if (scatter := line_scatter(richer)) and scatter.shows[0]:
        gain = (solution.omega - richer.omega) / freedom
        chance = special.fdtrc(freedom, scatter.between_freedom[0], gain / scatter.between[0])
    return name if chance < fit.testing.level / 10 else None


def weak_places(fit: Assessed) -> list[Finding]:
    """Places that the points do not hold: beside a thin layout, and at new points."""
    accuracy, observations, findings = fit.accuracy, fit.observations, []
    if (accuracy.expected_error or 0.0) <= fit.solution.resolution:
        return []
    new = fit.errors_at(observations.source[len(fit.points) :][:: 1 + len(observations.source) // 20_000])
    far = np.flatnonzero(new > accuracy.limit)
    if len(far):
        far = far[np.argsort(-new[far], kind="stable")]
        rows = len(fit.points) + far * (1 + len(observations.source) // 20_000)
        findings.append(Finding("new_points_not_held", observations.names(rows), size=fit.length_text(new.max())))
    centre, directions, sigmas = principal_axes(fit.source[fit.used])
    aside = accuracy.errors_at(centre + sigmas[0] * np.array([directions[1], -directions[1]]))
    if sigmas[1] < sigmas[0] / 5 and aside.max() > _THIN * (accuracy.expected_error or 0.0):
        distance = fit.length_text(sigmas[0] * fit.solution.model.magnification())
        findings.append(Finding("thin_layout", distance=distance, size=fit.length_text(aside.max())))
    return findings


def mistaken_pairs(fit: Assessed) -> list[Finding]:
    """Mistakes that fit well."""
    used, observations, findings = fit.used, fit.observations, []
    source, target = fit.source[used], fit.target[used]
    if fit.redundancy and np.array_equal(source, target):
        findings.append(Finding("same_points"))
    if (
        fit.dimension == 2
        and fit.method.model.held is None
        and not fit.solution.lines
        and 3 < len(source) <= _MOST_IN_A_RING
    ):
        # An affine model takes a rectangle's corners to the same corners in any turn, with no misclosure.
        ring = np.argsort(np.arctan2(*(source - source.mean(axis=0)).T))
        turns = [np.roll(target[ring], turn, axis=0) for turn in range(len(ring))]
        mirror = fit.method.model.mirror
        misfits = [
            blocks.root_mean_square(closed_form(source[ring], t, mirror).misclosures(source[ring], t)) for t in turns
        ]
        if misfits[0] > max(5 * min(misfits), 0.05 * blocks.root_mean_square(target - target.mean(axis=0))):
            findings.append(Finding("ring_shifted"))
    if fit.transformation.has_field:
        folded = fit.solution.rows[fit.transformation.folds_at(observations.stored_source[fit.solution.rows])]
        if len(folded):
            findings.append(Finding("field_folds", observations.names(folded)))
    return findings
