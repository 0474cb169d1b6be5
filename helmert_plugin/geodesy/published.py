"""A transformation from 4 or 7 parameters, in the units and conventions that agencies publish."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core import Transformation, from_parameters
from ..core.errors import refusal
from ..core.messages.finding import Finding
from .crs import spatial_reference
from .with_crs import with_frames

_EARTH_RADIUS = 6.4e6


def from_published(
    shift: Sequence[float],
    degrees: Sequence[float],
    scale: float,
    *,
    convention: str | None,
    small_angles: bool | None,
    source_crs: str = "",
    target_crs: str = "",
) -> tuple[Transformation, list[Finding]]:
    """Two shifts and one angle, or three of each. A choice that is None is refused wherever it would matter."""
    if convention is None and any(degrees):
        raise refusal("published_convention")
    in_space = len(shift) == 3
    transformation = from_parameters(
        shift,
        degrees,
        scale,
        convention=convention,
        small_angles=in_space and any(degrees) and _settle_small_angles(small_angles, degrees),
        source_crs=source_crs,
        target_crs=target_crs,
    )
    return with_frames(transformation), _frame_notes(source_crs, target_crs) if in_space else []


def _settle_small_angles(small_angles: bool | None, degrees: Sequence[float]) -> bool:
    if small_angles is not None:
        return small_angles
    difference = _EARTH_RADIUS * math.radians(math.hypot(*degrees)) ** 2  # an upper bound, to second order
    if difference > 0.001:
        raise refusal("published_matrix")
    return True


def _frame_notes(*crss: str) -> list[Finding]:
    references = [spatial_reference(crs) if crs else None for crs in crss]
    if any(each is not None and each.IsGeographic() for each in references):
        if not all(each is not None and (each.IsGeographic() or each.IsGeocentric()) for each in references):
            raise refusal("published_mixed_frames")
        return [Finding("published_geocentric")]
    if any(each is not None and each.IsProjected() for each in references):
        return [Finding("published_projected")]
    return [Finding("published_as_stored")]
