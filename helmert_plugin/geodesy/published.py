"""A transformation from 4 or 7 parameters, in the units and conventions that agencies publish."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core import Transformation, from_parameters
from ..core.errors import HelmertError
from ..core.results import Note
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
) -> tuple[Transformation, list[Note]]:
    """Two shifts and one angle, or three of each. A choice that is None is refused wherever it would matter."""
    if convention is None and any(degrees):
        raise HelmertError(
            "Give CONVENTION as the publisher states it: the two turn in opposite directions. position_vector turns "
            "the points (counter-clockwise in 2D); coordinate_frame turns the axes (the points go clockwise)."
        )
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
        raise HelmertError(
            "Give ROTATION_MATRIX: with these angles the two forms can differ by more than 1 mm on the Earth. "
            "small_angle is what EPSG's 7-parameter methods and +towgs84 use; exact is a true rotation, for large "
            "angles and for parameters from Helmert's own reports."
        )
    return True


def _frame_notes(*crss: str) -> list[Note]:
    references = [spatial_reference(crs) if crs else None for crs in crss]
    if any(each is not None and each.IsGeographic() for each in references):
        if not all(each is not None and (each.IsGeographic() or each.IsGeocentric()) for each in references):
            raise HelmertError(
                "With a geographic CRS, seven parameters act on geocentric coordinates, so the other CRS must be "
                "geographic or geocentric too. Give both, and reproject layers to and from them separately."
            )
        return [Note("Longitude, latitude and ellipsoidal height are converted to geocentric coordinates and back.")]
    if any(each is not None and each.IsProjected() for each in references):
        text = (
            "The parameters will act on projected coordinates as they are. A datum shift that an agency publishes "
            "is geocentric: for one of those, give the two geographic CRSs instead."
        )
        return [Note(text, warning=True)]
    return [Note("The parameters will act on X, Y and Z as they are stored: geocentric ones, for a datum shift.")]
