"""The plane projective model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import blocks
from ..arrays import Floats
from .base import Model, Parameter, centroid_and_radius, matrix_parameters


@dataclass(frozen=True, eq=False)
class Projective(Model):
    """Points on and beyond the horizon have no image."""

    target_radius: float
    homography: Floats  # (3, 3), between offsets divided by their radii; the last element is 1

    @property
    def size(self) -> int:
        return 8

    def forward(self, offsets: Floats) -> Floats:
        return _project(self.homography, offsets / self.radius)[0] * self.target_radius

    def inverse(self, offsets: Floats) -> Floats:
        return _project(np.linalg.inv(self.homography), offsets / self.target_radius)[0] * self.radius

    def parameter_jacobian(self, offsets: Floats) -> Floats:
        images, depths = _project(self.homography, offsets / self.radius)
        return linear_equations(offsets / self.radius, images) / depths[:, None, None]

    def point_jacobian(self, offsets: Floats) -> Floats:
        images, depths = _project(self.homography, offsets / self.radius)
        slopes = self.homography[:2, :2] - images[:, :, None] * self.homography[2, :2]
        return slopes * (self.target_radius / self.radius / depths[:, None, None])

    def stepped(self, step: Floats) -> Projective:
        return replace(self, homography=self.homography + np.append(step, 0.0).reshape(3, 3) / self.target_radius)

    def matrix(self) -> Floats:
        from_source, to_target = np.diag([1.0, 1.0, self.radius]), np.diag([self.target_radius] * 2 + [1.0])
        from_source[:2, 2], to_target[:2, 2] = -self.origin, self.destination
        matrix = to_target @ self.homography @ from_source
        return matrix / (matrix[2, 2] or 1.0)

    def parameters(self) -> dict[str, Parameter]:
        matrix = self.matrix()
        return matrix_parameters(matrix) | {f"m3{j + 1}": Parameter(float(matrix[2, j]), "", 0.0) for j in range(2)}


def _project(homography: Floats, points: Floats) -> tuple[Floats, Floats]:
    homogeneous = blocks.times(homography[:, :2], points) + homography[:, 2]
    depths = np.where(homogeneous[:, 2] > 0, homogeneous[:, 2], np.nan)
    return homogeneous[:, :2] / depths[:, None], depths


def linear_equations(points: Floats, images: Floats) -> Floats:
    """(n, 2, 8): the model multiplied by its denominator is linear in the eight parameters."""
    rows = np.zeros((len(points), 2, 8))
    rows[:, 0, 0:2] = rows[:, 1, 3:5] = points
    rows[:, 0, 2] = rows[:, 1, 5] = 1.0
    rows[:, :, 6:] = -images[:, :, None] * points[:, None, :]
    return rows


def direct_solution(source: Floats, target: Floats, mirror: bool) -> Projective:
    origin, radius = centroid_and_radius(source)
    destination, target_radius = centroid_and_radius(target)
    images = (target - destination) / target_radius
    equations = linear_equations((source - origin) / radius, images).reshape(-1, 8)
    solution = np.linalg.lstsq(equations, images.ravel(), rcond=None)[0]
    return Projective(origin, destination, radius, mirror, target_radius, np.append(solution, 1.0).reshape(3, 3))
