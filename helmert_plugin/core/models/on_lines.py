"""Direct solutions where pairs lie on lines. Nothing here depends on where along its line a target was given.

Across a line with the normal n, the condition n'f(x) = n'X is linear in the coefficients of a similarity or a
polynomial, and of a projective model times its denominator. Its solution gives each such pair a *foot*: the place on
its line nearest to its image. With the feet as targets, the ordinary direct solutions apply.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..messages.finding import Finding
from ..points.lines import Lines
from ..points.observations import Observations
from .base import Model, centroid_and_radius
from .choice import POLYNOMIAL_ORDERS, ModelChoice
from .helmert import Held, handedness
from .polynomial import monomials
from .projective import linear_equations

# Of a movement of the model, the share that shows across the lines. Below the first it is free. Below the second it
# may show only through the points' noise, and must then show this many times as much as that.
_UNSEEN, _FAINT, _ABOVE_NOISE = 1e-5, 0.05, 3.0
_PARALLEL = 0.05  # a sine
_SPARED = 0.01  # the share of every movement that the other pairs must still show
_MEDIAN_ROUNDS, _CAUCHY_ROUNDS = 20, 8
_CAUCHY_WIDTH = 3.5  # times the median misfit: 2.4 sigmas, at which normal errors keep 95% of their efficiency


def completed_pairs(observations: Observations, rows: Indices, choice: ModelChoice) -> tuple[Floats, Floats]:
    """The source and the target coordinates, with its foot as the target of a pair on a line."""
    source, target = observations.pairs(rows)
    lines = observations.lines.at(rows)
    return source, feet(_images(source, target, lines, choice), target, lines) if lines else target


def feet(images: Floats, target: Floats, lines: Lines) -> Floats:
    """(n, 2): the place on each line that is nearest to the image; an ordinary pair's target as it is."""
    if not lines:
        return target
    movable = lines.flags & np.isfinite(images).all(axis=1)
    return np.where(movable[:, None], images + lines.across(target - images), target)


def with_lines_numbered(observations: Observations, rows: Indices, choice: ModelChoice) -> Observations:
    if not observations.lines.at(rows):
        return observations
    places = completed_pairs(observations, rows, choice)[1]
    return replace(observations, lines=observations.lines.numbered(rows, places))


def _linear(choice: ModelChoice) -> ModelChoice:
    """A free turn at a held scale is not linear, and may have two solutions. The scale must be found too."""
    held = choice.held
    if held is None or held.rotation is not None:
        return choice
    return replace(choice, name="similarity", fixed=Held(shift=held.shift))


def _images(source: Floats, target: Floats, lines: Lines, choice: ModelChoice, weights: Floats | float = 1.0) -> Floats:
    """(n, 2): where least squares across the lines puts each source point."""
    origin, radius = centroid_and_radius(source)
    destination, held = target.mean(axis=0), _linear(choice).held
    offsets, aims = (source - origin) / radius, target - destination
    known = np.zeros(source.shape)
    if held is not None:
        design, known = _similarity_terms(source - origin * (held.shift is None), held, choice.mirror)
        if held.shift is not None:
            known = known + (held.shift - destination)
    elif choice.name == "projective":
        design = linear_equations(offsets, lines.across(aims))
    else:
        design = np.kron(np.eye(2), monomials(offsets, POLYNOMIAL_ORDERS[choice.name])[:, None, :])
    roots = np.sqrt(np.broadcast_to(weights, len(source)))
    equations = (lines.across(design) * roots[:, None, None]).reshape(source.size, design.shape[2])
    sizes = np.sqrt(np.sum(design**2, axis=(0, 1))) + 1e-300
    values = (lines.across(aims - known) * roots[:, None]).ravel()
    solved = np.linalg.lstsq(equations / sizes, values, rcond=1e-12)[0] / sizes if len(sizes) else sizes
    if choice.name == "projective":
        return destination + design[:, :, :6] @ solved[:6] / (1 + offsets @ solved[6:])[:, None]
    return destination + known + design @ solved


def _similarity_terms(arms: Floats, held: Held, mirror: bool) -> tuple[Floats, Floats]:
    """The (n, 2, p) factors of what is free, and the (n, 2) part of the images that is held."""
    arms = arms * handedness(2, mirror)
    turned = arms[:, ::-1] * (-1.0, 1.0)
    columns = [] if held.shift is not None else [np.broadcast_to(axis, arms.shape) for axis in np.eye(2)]
    known = np.zeros(arms.shape)
    if held.rotation is None:
        columns += [arms, turned]
    else:
        angle = np.radians(held.rotation[0])
        rotated = np.cos(angle) * arms + np.sin(angle) * turned
        if held.scale is None:
            columns.append(rotated)
        else:
            known = held.scale * rotated
    return np.stack(columns, axis=2) if columns else np.empty((*arms.shape, 0)), known


def _movements(model: Model, offsets: Floats, lines: Lines) -> Floats:
    """(n, 2, p): what shows across the lines of the model's movements. In full, these are orthonormal."""
    design = np.nan_to_num(model.parameter_jacobian(offsets))
    basis = np.linalg.svd(design.reshape(offsets.size, model.size), full_matrices=False)[0]
    return lines.across(basis.reshape(len(offsets), 2, -1))


def left_free(observations: Observations, rows: Indices, choice: ModelChoice) -> Finding | None:
    """Why these lines do not determine the model, if they do not. The source points' layout has been checked."""
    lines, choice = observations.lines.at(rows), _linear(choice)
    if not choice.parameter_count:
        return None
    if lines.flags.all() and np.abs(lines.normals @ lines.along[0]).max() < _PARALLEL:
        fault = Finding("lines_parallel")
    elif 2 * len(rows) - lines.count < choice.parameter_count:
        return Finding("lines_too_few", count=2 * len(rows) - lines.count, needed=choice.parameter_count)
    else:
        fault = Finding("lines_leave_free")
    source, target = completed_pairs(observations, rows, choice)
    with np.errstate(all="ignore"):
        model = choice.start(source, target)
        stretch = np.linalg.svd(model.point_jacobian(np.zeros((1, 2)))[0], compute_uv=False)[-1]
        movements = _movements(model, source - model.origin, lines).reshape(source.size, -1)
        seen = np.linalg.svd(movements, compute_uv=False)[-1]
        # Lines through one place are met exactly by shrinking the source to nothing. Measured there, it is vast.
        misfit = np.median(blocks.lengths(model.misclosures(source, target))) + 1e-13 * np.abs(target).max()
        noise = misfit / (stretch * model.radius)
    shrunk = stretch * model.radius <= 1e-11 * np.abs(target).max()
    return fault if shrunk or not seen > max(_UNSEEN, min(_FAINT, _ABOVE_NOISE * noise)) else None


def offsets_on_lines(model: Model, source: Floats, target: Floats, lines: Lines) -> Floats:
    """(n, 2): the centred source points, moved onto their lines. Noise then hides no freedom of the model."""
    offsets = source - model.origin
    if not lines:
        return offsets
    moves = blocks.times(
        blocks.inverted(model.point_jacobian(offsets)), lines.across(model.misclosures(source, target))
    )
    return offsets + np.where(lines.flags[:, None], np.nan_to_num(moves), 0.0)


def can_be_spared(model: Model, source: Floats, target: Floats, lines: Lines) -> tuple[Flags, Flags]:
    """(n,) twice: whether the rest determines the model without each pair, and without its whole line."""
    if not model.size:
        return np.ones(len(source), dtype=bool), np.ones(len(source), dtype=bool)
    movements = _movements(model, offsets_on_lines(model, source, target, lines), lines)
    own = blocks.transposed(movements) @ movements
    total, of_lines = own.sum(axis=0), np.zeros((lines.numbers.max() + 1, *own.shape[1:]))
    np.add.at(of_lines, lines.numbers, own)
    least = _SPARED**2 * np.linalg.eigvalsh(total)[0]
    alone, with_line = (np.linalg.eigvalsh(total - part)[:, 0] > least for part in (own, of_lines[lines.numbers]))
    return alone, with_line


def robust_misfits(source: Floats, target: Floats, lines: Lines, choice: ModelChoice) -> tuple[Floats, float]:
    """(n,) lengths in units of the images' spread, by a fit that wrong pairs cannot spoil; and the usual one.

    The best half of the pairs may all run one way, or lie on two lines, and then fits anything. So here all take part,
    each line with the weight of one pair: first for the least sum of lengths, and then under Cauchy's weights.
    """
    reach = blocks.lengths(source - np.median(source, axis=0))
    # A source point far outside the rest would pull even the least sum of lengths.
    votes = 1 / lines.sharing / np.maximum(1.0, reach / (3 * np.median(reach) or 1.0)) ** 2
    weights = votes
    for number in range(_MEDIAN_ROUNDS + _CAUCHY_ROUNDS):
        with np.errstate(all="ignore"):
            images = _images(source, target, lines, choice, weights)
        spread = float(np.median(blocks.lengths(images - np.median(images, axis=0)))) or 1.0
        misfits = np.nan_to_num(blocks.lengths(lines.across(target - images)) / spread, nan=1e100, posinf=1e100)
        usual = _usual(misfits, votes, choice.parameter_count) + 1e-12 * np.abs(target).max() / spread
        if number < _MEDIAN_ROUNDS:
            weights = votes / np.hypot(misfits / usual, 0.1)
        else:
            weights = votes / (1 + (misfits / (_CAUCHY_WIDTH * usual)) ** 2)
    return misfits, usual


def _usual(misfits: Floats, votes: Floats, parameters: int) -> float:
    """The weighted median of those that the parameters cannot take to zero."""
    order = np.argsort(misfits, kind="stable")
    counted = np.cumsum(votes[order])
    middle = min((counted[-1] + parameters) / 2, 0.7 * counted[-1])
    return float(misfits[order[np.searchsorted(counted, middle)]])
