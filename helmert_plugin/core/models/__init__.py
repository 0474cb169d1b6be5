"""The models by name: what each holds fixed, and its starting value."""

from __future__ import annotations

import numpy as np

from .. import blocks
from ..arrays import Floats
from ..choices import MINIMUM_POINTS, SIMILARITIES, dimension_of
from ..settings import Settings
from .base import Model
from .helmert import Held, closed_form
from .polynomial import least_squares
from .projective import direct_solution

POLYNOMIAL_ORDERS = {"affine": 1, "affine3d": 1, "polynomial2": 2, "polynomial3": 3}


def held_values(settings: Settings) -> Held | None:
    """None for a model that is no special case of the similarity."""
    if settings.model in SIMILARITIES:
        return Held(settings.fixed_scale, settings.fixed_rotation, settings.fixed_shift)
    if settings.model.startswith("rigid"):
        return Held(scale=1.0)
    if settings.model.startswith("translation"):
        return Held(scale=1.0, rotation=(0.0,) * (1 if dimension_of(settings.model) == 2 else 3))
    return None


def parameter_count(settings: Settings) -> int:
    held, dimension = held_values(settings), dimension_of(settings.model)
    return held.free_parameters(dimension) if held else MINIMUM_POINTS[settings.model] * dimension


def minimum_points(settings: Settings) -> int:
    held = held_values(settings)
    if held is None:
        return MINIMUM_POINTS[settings.model]
    return max(1, directions_needed(settings) + (held.shift is None))


def directions_needed(settings: Settings) -> int:
    """1 where the points must span a line, 2 a plane, 3 space."""
    held, dimension = held_values(settings), dimension_of(settings.model)
    if held is None:
        return dimension
    return dimension - 1 if held.rotation is None else int(held.scale is None)


def starting_model(
    settings: Settings, source: Floats, target: Floats, covariances: tuple[Floats, Floats] | None = None
) -> Model:
    """A direct solution. `covariances` are the points' (n, d, d) blocks in the source and in the target."""
    if settings.model == "projective":
        return direct_solution(source, target, settings.mirror)
    held = held_values(settings)
    if held is None:
        return least_squares(source, target, settings.mirror, POLYNOMIAL_ORDERS[settings.model])
    if covariances is not None:
        old, new = (blocks.diagonal(covariance).sum(axis=1) for covariance in covariances)
        # A rough scale will do: where the closed form is exact, the weights do not depend on it.
        scale = np.ptp(target, axis=0).max() / (np.ptp(source, axis=0).max() or 1.0)
        variances = scale**2 * old + new
        if variances.min() > 0:
            return closed_form(source, target, settings.mirror, held, 1 / variances, old.mean(), new.mean())
    return closed_form(source, target, settings.mirror, held)
