"""Rotation matrices and their angles, in radians. A positive angle turns a point counter-clockwise."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats


def from_vector(vector: Floats) -> Floats:
    """The rotation by one angle in 2D, or about a rotation vector in 3D (Rodrigues)."""
    if len(vector) == 1:
        cosine, sine = math.cos(vector[0]), math.sin(vector[0])
        return np.array([[cosine, -sine], [sine, cosine]])
    turns = float(np.linalg.norm(vector)) / math.pi
    cross = cross_matrix(vector)
    return np.eye(3) + np.sinc(turns) * cross + 0.5 * np.sinc(turns / 2) ** 2 * cross @ cross


def cross_matrix(vector: Floats) -> Floats:
    x, y, z = vector
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def from_angles(angles: Sequence[float]) -> Floats:
    """One angle in 2D. In 3D, Rx Ry Rz: the position-vector convention, whose transpose is the coordinate-frame one."""
    if len(angles) == 1:
        return from_vector(np.array(angles))
    about_x, about_y, about_z = (from_vector(vector) for vector in np.diag(angles))
    return about_x @ about_y @ about_z


def to_angles(rotation: Floats) -> Floats:
    """The inverse of `from_angles`."""
    if len(rotation) == 2:
        return np.array([math.atan2(rotation[1, 0], rotation[0, 0])])
    about_x = math.atan2(-rotation[1, 2], rotation[2, 2])
    about_y = math.atan2(rotation[0, 2], math.hypot(rotation[1, 2], rotation[2, 2]))
    # At a pitch of 90 degrees the first angle is arbitrary. Taking the third from what it leaves keeps the set valid.
    rest = from_vector(np.array([-about_x, 0.0, 0.0])) @ rotation
    return np.array([about_x, about_y, math.atan2(rest[1, 0], rest[1, 1])])


def nearest(moments: Floats) -> Floats:
    """The proper rotation R that maximises trace(R' moments)."""
    left, _, right = np.linalg.svd(moments)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return left @ right
