"""What every model offers to the solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import blocks
from ..arrays import Floats


class Parameter(NamedTuple):
    value: float
    unit: str = ""  # "", "length", "degree", "arcsec" or "ppm"
    neutral: float | None = None  # the value that changes nothing; None where a test against it means nothing


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """A model with values for its parameters.

    It maps centred coordinates, (n, d) offsets from `origin`, to offsets from `destination`: national coordinates
    would otherwise spend seven of their sixteen digits on the distance to the origin. Each free parameter is scaled
    so that a step of 1 moves a point at `radius` by about one target unit.
    """

    origin: Floats  # the centroid of the source control points
    destination: Floats  # that of the target ones
    radius: float  # the source points' RMS distance from their centroid
    mirror: bool

    @property
    def dimension(self) -> int:
        return len(self.origin)

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of free parameters."""

    @abstractmethod
    def forward(self, offsets: Floats) -> Floats:
        """NaN where a point has no image."""

    @abstractmethod
    def inverse(self, offsets: Floats) -> Floats:
        """NaN where a point is the image of none."""

    @abstractmethod
    def parameter_jacobian(self, offsets: Floats) -> Floats:
        """A, shaped (n, d, size)."""

    @abstractmethod
    def point_jacobian(self, offsets: Floats) -> Floats:
        """B, shaped (n, d, d)."""

    @abstractmethod
    def stepped(self, step: Floats) -> Model:
        """The model after a step, shaped (size,), in its free parameters."""

    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """By name, in the user's coordinates."""

    @abstractmethod
    def matrix(self) -> Floats | None:
        """Homogeneous, in the user's coordinates; None where the model has none."""

    def apply(self, points: Floats) -> Floats:
        return self.forward(points - self.origin) + self.destination

    def misclosures(self, source: Floats, target: Floats) -> Floats:
        return (target - self.destination) - self.forward(source - self.origin)

    def magnification(self) -> float:
        """Target units for one source unit, at the centroid."""
        centre = self.point_jacobian(np.zeros((1, self.dimension)))
        return float(np.abs(blocks.determinant(centre)[0]) ** (1 / self.dimension))

    def _homogeneous(self, linear: Floats, shift: Floats) -> Floats:
        matrix = np.eye(self.dimension + 1)
        matrix[:-1, :-1] = linear
        matrix[:-1, -1] = self.destination + shift - linear @ self.origin
        return matrix


def centroid_and_radius(points: Floats) -> tuple[Floats, float]:
    offsets = points - points[0]
    mean = offsets.mean(axis=0)
    offsets -= mean
    return points[0] + mean, blocks.root_mean_square(offsets) or 1.0


def matrix_parameters(matrix: Floats) -> dict[str, Parameter]:
    """m11, m12, ... and tx, ty (, tz) of a homogeneous matrix, without its last row."""
    axes = range(len(matrix) - 1)
    linear = {f"m{i + 1}{j + 1}": Parameter(float(matrix[i, j]), "", float(i == j)) for i in axes for j in axes}
    return linear | shift_parameters(matrix[:-1, -1])


def shift_parameters(shift: Floats, suffix: str = "") -> dict[str, Parameter]:
    return {f"t{axis}{suffix}": Parameter(float(value), "length", 0.0) for axis, value in zip("xyz", shift)}
