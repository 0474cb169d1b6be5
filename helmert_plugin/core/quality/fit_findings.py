"""What the verdict says about the fit as a whole: its size, its model and its layout."""

from __future__ import annotations

import numpy as np
from scipy import special

from .. import blocks
from ..errors import HelmertError, name_points
from ..method import Method
from ..models.choice import ModelChoice
from ..models.consensus import far_off
from ..models.helmert import Held, closed_form
from ..models.layout import is_determined
from ..points.neighbours import neighbour_agreement
from ..results import Finding
from ..solver.solve import solve
from .assessment import Assessed
from .gaps import principal_axes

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
        return [Finding("caution", "The points fit better than their sigmas allow. The sigmas are probably too large.")]
    text = f"The points fit {fit.sigma0:.3g} times worse than their sigmas allow. "
    return [Finding("bad", text + "Look for a blunder, a model that is too simple, or sigmas that are too small.")]


def large_misfit(fit: Assessed) -> list[Finding]:
    quality, target = fit.quality, fit.target[fit.used]
    limit = _LARGE_MISFIT * float(np.median(blocks.lengths(target - np.median(target, axis=0))))
    if not (fit.rms > limit > 0 and (quality.leave_one_out_rms or np.inf) > limit):
        return []
    text = "The misclosures are large for the size of the area. Check the pairs, or set "
    return [Finding("bad", text + "OUTLIERS to robust: wrong pairs can hide from the tests.")]


def far_points(fit: Assessed) -> list[Finding]:
    """Under a large misfit: points that are far off, where the tests blame others."""
    quality, observations = fit.quality, fit.observations
    far = far_off(observations, fit.solution.rows, fit.method.model.mirror)
    excess = np.where(quality.suspect & fit.used, quality.test_values / quality.critical_values, 0.0)
    if not len(far) or (excess[far].all() and np.argmax(excess) in far):
        return []
    return [Finding("bad", f"Far off from the rest: {name_points(observations.names(far), 5)}.")]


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
    agreement, chance = neighbour_agreement(fit.source[used], misclosures[used])
    return agreement > max(0.3, 3 * chance)


def model_too_simple(fit: Assessed) -> list[Finding]:
    if leaves_a_pattern(fit):
        text = "Neighbouring points are off in the same direction. The source has a distortion that the "
        return [Finding("caution", text + f"{fit.method.model.name} model leaves in: stacking can remove it.")]
    richer = better_model(fit)
    if richer is None:
        return []
    text = (
        f"The misclosures are systematic, and a free {richer} model fits far better. Away from the middle of the "
        "points, the error grows beyond the stated one. Check the units and what is held, or choose that model."
    )
    return [Finding("caution", text)]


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
    return name if chance < fit.testing.level / 10 else None


def weak_places(fit: Assessed) -> list[Finding]:
    """Places that the points do not hold: beside a thin layout, and at new points."""
    accuracy, observations, findings = fit.accuracy, fit.observations, []
    if (accuracy.expected_error or 0.0) <= fit.solution.resolution:
        return []
    new = accuracy.errors_at(observations.source[len(fit.points) :][:: 1 + len(observations.source) // 20_000])
    far = np.flatnonzero(new > accuracy.limit)
    if len(far):
        far = far[np.argsort(-new[far], kind="stable")]
        rows = len(fit.points) + far * (1 + len(observations.source) // 20_000)
        text = (
            f"The control points do not hold new {name_points(observations.names(rows), 5)}. The error to expect there "
            f"reaches {fit.length_text(new.max())}. Add control points around them."
        )
        findings.append(Finding("caution", text))
    centre, directions, sigmas = principal_axes(fit.source[fit.used])
    aside = accuracy.errors_at(centre + sigmas[0] * np.array([directions[1], -directions[1]]))
    if sigmas[1] < sigmas[0] / 5 and aside.max() > _THIN * (accuracy.expected_error or 0.0):
        distance = fit.length_text(sigmas[0] * fit.solution.model.magnification())
        text = (
            f"The control points nearly lie on a line. The fit holds along it, but {distance} to the side the error to "
            f"expect is {fit.length_text(aside.max())}. Add points there, or choose a simpler model."
        )
        findings.append(Finding("caution", text))
    return findings


def mistaken_pairs(fit: Assessed) -> list[Finding]:
    """Mistakes that fit well."""
    used, observations, findings = fit.used, fit.observations, []
    source, target = fit.source[used], fit.target[used]
    if fit.redundancy and np.array_equal(source, target):
        text = "The source and the target points are the same. This moves nothing: check that they are two sets."
        findings.append(Finding("caution", text))
    if fit.dimension == 2 and fit.method.model.held is None and 3 < len(source) <= _MOST_IN_A_RING:
        # An affine model takes a rectangle's corners to the same corners in any turn, with no misclosure.
        ring = np.argsort(np.arctan2(*(source - source.mean(axis=0)).T))
        turns = [np.roll(target[ring], turn, axis=0) for turn in range(len(ring))]
        mirror = fit.method.model.mirror
        misfits = [
            blocks.root_mean_square(closed_form(source[ring], t, mirror).misclosures(source[ring], t)) for t in turns
        ]
        if misfits[0] > max(5 * min(misfits), 0.05 * blocks.root_mean_square(target - target.mean(axis=0))):
            text = (
                "The fit stretches the map, and would not if each point were paired with the next one round the edge. "
                "Check that the pairs are not shifted by one."
            )
            findings.append(Finding("caution", text))
    if fit.transformation.has_field:
        folded = fit.solution.rows[fit.transformation.folds_at(observations.stored_source[fit.solution.rows])]
        if len(folded):
            text = f"Stacking folds the map over itself at {name_points(observations.names(folded), 5)}. "
            findings.append(Finding("bad", text + "Look for wrong or swapped pairs there."))
    return findings
