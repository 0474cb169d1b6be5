"""Can these control points determine this model? Too few, coincident, degenerate and mirrored points cannot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..choices import MODELS_2D, MODELS_3D
from ..errors import HelmertError, refusal
from ..messages.finding import Finding
from ..points.given import MOST_PIXELS
from ..points.lines import Lines
from ..points.observations import Observations
from .base import Model
from .choice import POLYNOMIAL_ORDERS, ModelChoice
from .consensus import far_off, wrong_pairs_refusal
from .helmert import closed_form
from .on_lines import completed_pairs, left_free, offsets_on_lines
from .polynomial import monomials
from .projective import linear_equations

# Points that stray from a line by less than this share of its length are on it: 1 cm in 1 km.
_THINNEST = 1e-5
# Warn where an error at the control points grows this many times within their own reach.
_WEAK_AMPLIFICATION = 50.0
_FITS = 0.1  # of the points' spread: a similarity that misses the lines by more says nothing of the handedness


def is_determined(observations: Observations, rows: Indices, choice: ModelChoice) -> bool:
    if len(rows) < choice.minimum_points or _degeneracy(observations, rows, choice):
        return False
    return not (observations.lines.at(rows) and left_free(observations, rows, choice))


def check_count(observations: Observations, rows: Indices, choice: ModelChoice) -> None:
    needed = choice.minimum_points
    if len(rows) < needed:
        names = observations.names(rows)
        have = Finding("only_some_usable", count=len(rows), names=names) if names else Finding("none_usable")
        raise refusal(
            "too_few_points",
            names,
            model=choice.name,
            needed=needed,
            have=have,
            alternative=_alternative(observations, rows, choice),
        )


def check_layout(observations: Observations, rows: Indices, choice: ModelChoice) -> None:
    check_count(observations, rows, choice)
    fault = _degeneracy(observations, rows, choice)
    if fault:
        raise observations.refusal(
            rows,
            "degenerate_layout",
            fault=fault,
            model=choice.name,
            alternative=_alternative(observations, rows, choice),
        )
    if observations.lines.at(rows) and (fault := left_free(observations, rows, choice)):
        simpler = _alternative(observations, rows, choice)
        raise observations.refusal(rows, "lines_do_not_determine", fault=fault, model=choice.name, alternative=simpler)


def _degeneracy(observations: Observations, rows: Indices, choice: ModelChoice) -> str | None:
    held, needed = choice.held, choice.directions_needed
    # Where on its line a target was given means nothing.
    frames = ("source",) if observations.lines.at(rows) else ("source", "target")
    for frame, points in zip(frames, observations.pairs(rows)):
        if held is not None and held.shift is not None:  # as good as one more control point, at the origin
            points = np.vstack([points, np.array(held.shift) * (frame == "target")])
        offsets = points - points[0]
        offsets -= offsets.mean(axis=0)
        variances, axes = np.linalg.eigh(offsets.T @ offsets / len(points))
        spanned = np.count_nonzero(variances > _THINNEST**2 * variances[-1])
        if spanned < needed:
            return Finding(("all_coincident", "all_collinear", "all_coplanar")[spanned], frame=frame)
        order = POLYNOMIAL_ORDERS.get(choice.name, 1)
        if choice.name == "projective":
            round_cloud = offsets @ axes / np.sqrt(variances)
            if _dependent(linear_equations(round_cloud, round_cloud).reshape(-1, 8)):
                return Finding("collinear_but_for_one", frame=frame)
        elif order > 1 and frame == "source" and _dependent(monomials(offsets @ axes / np.sqrt(variances), order)):
            return Finding("on_two_rows") if order == 2 else Finding("on_three_rows")
    return None


def _dependent(design: Floats) -> bool:
    singular_values = np.linalg.svd(design, compute_uv=False)
    return bool(singular_values[-1] < _THINNEST / 10 * singular_values[0])


def _alternative(observations: Observations, rows: Indices, choice: ModelChoice) -> str:
    family = MODELS_2D if choice.name in MODELS_2D else MODELS_3D
    for name in reversed(family[: family.index(choice.name)]):
        if is_determined(observations, rows, replace(choice, name=name)):
            return Finding("or_simpler_model", model=name)
    return ""


def check_handedness(observations: Observations, rows: Indices, choice: ModelChoice) -> list[Finding]:
    """Compares the best similarity of each handedness. Points on a line, or in 3D on a plane, fit both."""
    from scipy.special import fdtri

    if observations.lines.at(_some(rows)):
        return _check_handedness_on_lines(observations, _some(rows), choice)
    source, target = observations.pairs(_some(rows))
    dimension = observations.dimension
    if len(rows) <= dimension:
        undecided = Finding("mirror_undecided", count=len(rows))
        return [undecided] if len(rows) == dimension and choice.directions_needed else []
    chosen, other = (
        np.sum(closed_form(source, target, mirror).misclosures(source, target) ** 2)
        + target.size * (1e-13 * np.abs(target).max()) ** 2
        for mirror in (choice.mirror, not choice.mirror)
    )
    freedom = source.size - (4 if dimension == 2 else 7)
    if chosen > other * max(2.0, fdtri(freedom, freedom, 0.99)):
        raise _mirror_refusal(observations, _some(rows), choice)
    if chosen > other * 2:
        return [Finding("mirror_fits_better")]
    spreads = np.linalg.eigvalsh(np.cov(source.T))
    if dimension == 2 and choice.directions_needed and spreads[0] < 0.01 * spreads[1] and other < 2 * chosen:
        return [Finding("mirror_on_a_line")]
    return []


def _check_handedness_on_lines(observations: Observations, rows: Indices, choice: ModelChoice) -> list[Finding]:
    """The misfits are shares of the images' spread: on lines, the wrong hand can lower them by shrinking the source."""
    from scipy.special import fdtri

    def squared_misfit(mirror: bool) -> float:
        source, target = completed_pairs(observations, rows, ModelChoice("similarity", mirror))
        model = closed_form(source, target, mirror)
        misfit = blocks.root_mean_square(model.misclosures(source, target)) + 1e-13 * np.abs(target).max()
        return float(misfit / max(model.scale * model.radius, 1e-100)) ** 2

    similarities = (ModelChoice("similarity", mirror) for mirror in (False, True))
    if not choice.directions_needed or not any(is_determined(observations, rows, each) for each in similarities):
        return []
    freedom = 2 * len(rows) - observations.lines.at(rows).count - 4
    chosen, other = squared_misfit(choice.mirror), squared_misfit(not choice.mirror)
    if freedom and chosen > other * max(2.0, fdtri(freedom, freedom, 0.99)) and other < _FITS**2:
        raise _mirror_refusal(observations, rows, choice)
    if other < _FITS**2 and (not freedom or other < 4 * chosen):
        return [Finding("mirror_fits_better" if freedom and chosen > 4 * other else "mirror_on_lines")]
    return []


def _some(rows: Indices) -> Indices:
    """Enough of many points to judge their layout."""
    return rows[:: max(1, len(rows) // 5000)]


def _mirror_refusal(observations: Observations, rows: Indices, choice: ModelChoice) -> HelmertError:
    """Two swapped ids can make a mirror image fit best. The rest then fits as it is."""
    far = observations.names(far_off(observations, rows, choice.mirror))
    if far:
        return wrong_pairs_refusal(Finding("turns_the_map_over", model=choice.name), far)
    if choice.mirror:
        return refusal("not_mirrored")
    source = observations.stored_source[rows]
    may_be_pixels = observations.dimension == 2 and 0 <= source.min() <= source.max() < MOST_PIXELS
    return refusal("mirrored_or_rows" if may_be_pixels and not observations.points.source_crs else "mirrored")


def review_model(observations: Observations, rows: Indices, model: Model, choice: ModelChoice) -> list[Finding]:
    """What only the fitted model shows: a reflection, a fold, or a layout that barely holds it."""
    notes, rows = [], _some(rows)
    offsets = observations.source[rows] - model.origin
    slopes = model.point_jacobian(offsets)
    reflected = (blocks.determinant(slopes) < 0) != choice.mirror
    if reflected.all():
        raise _mirror_refusal(observations, rows, choice)
    if reflected.any():
        notes.append(Finding("model_folds", observations.names(rows[reflected])))
    lines = observations.lines.at(rows)
    if _amplification(model, offsets_on_lines(model, *observations.pairs(rows), lines), lines) > _WEAK_AMPLIFICATION:
        notes.append(Finding("weak_layout"))
    if model.dimension == 3 and observations.source_axes() is observations.target_axes() is None:
        flat = np.ptp(offsets[:, 2]) < 0.05 * model.radius
        if flat and slopes[0, 2, 2] < -0.99 * model.magnification():
            notes.append(Finding("upside_down"))
    return notes


def _amplification(model: Model, offsets: Floats, lines: Lines) -> float:
    """The model's sigma around the control points over that of one of them, for equal weights."""
    if not model.size:
        return 0.0
    probes = np.vstack([np.eye(model.dimension), -np.eye(model.dimension)]) * model.radius
    design = lines.across(model.parameter_jacobian(offsets)).reshape(-1, model.size)
    at_probes = np.nan_to_num(model.parameter_jacobian(probes)).reshape(-1, model.size)
    _, singular_values, axes = np.linalg.svd(design, full_matrices=False)
    return float(blocks.lengths(at_probes @ axes.T / np.maximum(singular_values, 1e-100)).max())
