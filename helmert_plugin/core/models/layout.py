"""Can these control points determine this model? Too few, coincident, degenerate and mirrored points cannot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..choices import MODELS_2D, MODELS_3D
from ..errors import HelmertError, list_names
from ..points.observations import Observations
from ..results import Note
from .base import Model
from .choice import POLYNOMIAL_ORDERS, ModelChoice
from .consensus import far_off, wrong_pairs_refusal
from .helmert import closed_form
from .polynomial import monomials
from .projective import linear_equations

# Points that stray from a line by less than this share of its length are on it: 1 cm in 1 km.
_THINNEST = 1e-5
# Warn where an error at the control points grows this many times within their own reach.
_WEAK_AMPLIFICATION = 50.0


def is_determined(observations: Observations, rows: Indices, choice: ModelChoice) -> bool:
    return len(rows) >= choice.minimum_points and not _degeneracy(observations, rows, choice)


def check_count(observations: Observations, rows: Indices, choice: ModelChoice) -> None:
    needed = choice.minimum_points
    if len(rows) < needed:
        names = observations.names(rows)
        have = f"only {len(rows)} ({list_names(names)}) can be used" if names else "none can be used"
        raise HelmertError(
            f"Too few control points: the {choice.name} model needs at least {needed}, and {have}. "
            f"Add points{_alternative(observations, rows, choice)}.",
            names,
        )


def check_layout(observations: Observations, rows: Indices, choice: ModelChoice) -> None:
    check_count(observations, rows, choice)
    fault = _degeneracy(observations, rows, choice)
    if fault:
        raise observations.refusal(
            rows,
            f"Control {{points}} {fault}, which cannot determine the {choice.name} model. "
            f"Add points elsewhere{_alternative(observations, rows, choice)}.",
        )


def _degeneracy(observations: Observations, rows: Indices, choice: ModelChoice) -> str | None:
    held, needed = choice.held, choice.directions_needed
    for frame, points in zip(("source", "target"), observations.pairs(rows)):
        if held is not None and held.shift is not None:  # as good as one more control point, at the origin
            points = np.vstack([points, np.array(held.shift) * (frame == "target")])
        offsets = points - points[0]
        offsets -= offsets.mean(axis=0)
        variances, axes = np.linalg.eigh(offsets.T @ offsets / len(points))
        spanned = np.count_nonzero(variances > _THINNEST**2 * variances[-1])
        if spanned < needed:
            shape = ("coincident", "collinear (on one line)", "coplanar (in one plane)")[spanned]
            return f"are {shape} in the {frame}"
        order = POLYNOMIAL_ORDERS.get(choice.name, 1)
        if choice.name == "projective":
            round_cloud = offsets @ axes / np.sqrt(variances)
            if _dependent(linear_equations(round_cloud, round_cloud).reshape(-1, 8)):
                return f"are collinear in the {frame} but for one"
        elif order > 1 and frame == "source" and _dependent(monomials(offsets @ axes / np.sqrt(variances), order)):
            curve = "two rows, or one circle or other conic" if order == 2 else "three rows, or one cubic curve"
            return f"lie on {curve}"
    return None


def _dependent(design: Floats) -> bool:
    singular_values = np.linalg.svd(design, compute_uv=False)
    return bool(singular_values[-1] < _THINNEST / 10 * singular_values[0])


def _alternative(observations: Observations, rows: Indices, choice: ModelChoice) -> str:
    family = MODELS_2D if choice.name in MODELS_2D else MODELS_3D
    for name in reversed(family[: family.index(choice.name)]):
        if is_determined(observations, rows, replace(choice, name=name)):
            return f", or choose the {name} model"
    return ""


def check_handedness(observations: Observations, rows: Indices, choice: ModelChoice) -> list[Note]:
    """Compares the best similarity of each handedness. Points on a line, or in 3D on a plane, fit both."""
    from scipy.special import fdtri

    source, target = observations.pairs(_some(rows))
    dimension = observations.dimension
    if len(rows) <= dimension:
        undecided = Note(f"{len(rows)} points fit a mirror image just as well, so make sure of the axis order.")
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
        return [Note("The points fit a mirror image better. Check the axis order, and MIRROR.", warning=True)]
    spreads = np.linalg.eigvalsh(np.cov(source.T))
    if dimension == 2 and choice.directions_needed and spreads[0] < 0.01 * spreads[1] and other < 2 * chosen:
        text = "The points lie so near a line that a mirror image fits them as well. Make sure of the axis order, or "
        return [Note(text + "add a point off to the side.", warning=True)]
    return []


def _some(rows: Indices) -> Indices:
    """Enough of many points to judge their layout."""
    return rows[:: max(1, len(rows) // 5000)]


def _mirror_refusal(observations: Observations, rows: Indices, choice: ModelChoice) -> HelmertError:
    """Two swapped ids can make a mirror image fit best. The rest then fits as it is."""
    far = observations.names(far_off(observations, rows, choice.mirror))
    if far:
        return wrong_pairs_refusal(f"The {choice.name} fit turns the map over", far)
    if choice.mirror:
        return HelmertError("MIRROR is set, but the source is no mirror image of the target. Switch MIRROR off.")
    return HelmertError(
        "The source is a mirror image of the target: one axis is reversed, or x and y are swapped. "
        "If the source really has the other handedness, set MIRROR. If not, correct the axis order or the pairs."
    )


def review_model(observations: Observations, rows: Indices, model: Model, choice: ModelChoice) -> list[Note]:
    """What only the fitted model shows: a reflection, a fold, or a layout that barely holds it."""
    notes, rows = [], _some(rows)
    offsets = observations.source[rows] - model.origin
    slopes = model.point_jacobian(offsets)
    reflected = (blocks.determinant(slopes) < 0) != choice.mirror
    if reflected.all():
        raise _mirror_refusal(observations, rows, choice)
    if reflected.any():
        names = list_names(observations.names(rows[reflected]))
        notes.append(Note(f"The model folds over at {names}. Check the pairs, or choose a simpler model.", True))
    if _amplification(model, offsets) > _WEAK_AMPLIFICATION:
        text = (
            "The control points nearly lie on a line or a few rows. The model holds along them, and is unreliable "
            "off to the side. Add points there, or choose a simpler model."
        )
        notes.append(Note(text, warning=True))
    if model.dimension == 3 and observations.source_frame is observations.target_frame is None:
        flat = np.ptp(offsets[:, 2]) < 0.05 * model.radius
        if flat and slopes[0, 2, 2] < -0.99 * model.magnification():
            text = "The fit turns the source upside down. On level ground that is what a mirror image looks like: "
            notes.append(Note(text + "check the axis order, and MIRROR.", warning=True))
    return notes


def _amplification(model: Model, offsets: Floats) -> float:
    """The model's sigma around the control points over that of one of them, for equal weights."""
    if not model.size:
        return 0.0
    probes = np.vstack([np.eye(model.dimension), -np.eye(model.dimension)]) * model.radius
    design = model.parameter_jacobian(offsets).reshape(-1, model.size)
    at_probes = np.nan_to_num(model.parameter_jacobian(probes)).reshape(-1, model.size)
    _, singular_values, axes = np.linalg.svd(design, full_matrices=False)
    return float(blocks.lengths(at_probes @ axes.T / np.maximum(singular_values, 1e-100)).max())
