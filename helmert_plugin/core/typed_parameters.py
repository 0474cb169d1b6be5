"""A transformation from 4 or 7 parameters, as agencies publish them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .choices import ROTATION_CONVENTIONS
from .errors import refusal
from .models import rotation as rotations
from .models.helmert import Helmert
from .models.polynomial import Polynomial
from .transformation import Transformation

# In radians. Here the linearised matrix is already out of true by 5 parts in 100,000.
_LARGEST_SMALL_ANGLE = 0.01


def from_parameters(
    shift: Sequence[float],
    rotation: float | Sequence[float] = 0.0,
    scale: float = 1.0,
    *,
    convention: str | None = None,
    small_angles: bool = False,
    source_crs: str = "",
    target_crs: str = "",
) -> Transformation:
    """X = shift + scale R x, with angles in degrees and the scale as a factor.

    In 2D the one angle is counter-clockwise, unless `convention` is "coordinate_frame". In 3D, three angles need their
    `convention`. `small_angles` takes the linearised R of the Bursa-Wolf formulas, which makes the model affine3d.
    """
    try:
        offset, angles = np.array(shift, dtype=float), np.radians(np.array(rotation, dtype=float, ndmin=1))
    except (TypeError, ValueError):
        raise refusal("parameters_not_numbers") from None
    if offset.shape == (3,) and not angles.any():
        angles = np.zeros(3)
    if (offset.shape, angles.shape) not in (((2,), (1,)), ((3,), (3,))):
        raise refusal("parameters_count")
    if not (np.isfinite(offset).all() and np.isfinite(angles).all() and 0 < scale < np.inf):
        raise refusal("parameters_not_finite")
    dimension = len(offset)
    if convention not in ROTATION_CONVENTIONS and (convention is not None or (dimension == 3 and angles.any())):
        raise refusal("convention_missing")
    if small_angles and (dimension == 2 or np.abs(angles).max() > _LARGEST_SMALL_ANGLE):
        raise refusal("angles_not_small")
    matrix = np.eye(3) + rotations.cross_matrix(angles) if small_angles else rotations.from_angles(list(angles))
    if convention == "coordinate_frame":
        matrix = matrix.T
    zero, none = np.zeros(dimension), np.empty((0, dimension))
    mapping: Helmert | Polynomial
    if small_angles:
        name, mapping = "affine3d", Polynomial(zero, offset, 1.0, False, 1, np.column_stack([zero, scale * matrix]))
    else:
        name = "similarity" if dimension == 2 else "similarity3d"
        mapping = Helmert(zero, offset, 1.0, False, float(scale), matrix, zero)
    return Transformation(name, None, mapping, none, none, source_crs=source_crs, target_crs=target_crs)
