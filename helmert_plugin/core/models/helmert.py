"""X = t + s R x in 2D and 3D. Holding the scale makes it rigid; holding the rotation too, a translation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import blocks
from ..arrays import Floats
from . import rotation as rotations
from .base import Model, Parameter, centroid_and_radius, shift_parameters

_ARCSECONDS = 180 * 3600 / math.pi


@dataclass(frozen=True)
class Held:
    """The values that are not estimated."""

    scale: float | None = None
    rotation: tuple[float, ...] | None = None  # degrees
    shift: tuple[float, ...] | None = None  # about the user's origin

    def free_parameters(self, dimension: int) -> int:
        angles = 1 if dimension == 2 else 3
        return dimension * (self.shift is None) + (self.scale is None) + angles * (self.rotation is None)


@dataclass(frozen=True, eq=False)
class Helmert(Model):
    """The rotation is kept as a matrix and stepped by small rotation vectors, so that no attitude is singular."""

    scale: float
    rotation: Floats  # proper; under `mirror` it acts on (x, -y)
    shift: Floats  # between the centred frames
    held: Held = Held()

    @property
    def size(self) -> int:
        return self.held.free_parameters(self.dimension)

    @property
    def linear(self) -> Floats:
        return self.scale * self.rotation * handedness(self.dimension, self.mirror)

    def forward(self, offsets: Floats) -> Floats:
        return blocks.times(self.linear, offsets) + self.shift

    def inverse(self, offsets: Floats) -> Floats:
        return blocks.times(self.linear.T / self.scale**2, offsets - self.shift)

    def parameter_jacobian(self, offsets: Floats) -> Floats:
        arms = offsets if self.held.shift is None else offsets + self.origin
        arms = blocks.times(self.linear / (self.scale * self.radius), arms)
        columns: list[Floats] = []
        if self.held.shift is None:
            columns.extend(np.eye(self.dimension))
        if self.held.scale is None:
            columns.append(arms)
        if self.held.rotation is None and self.dimension == 2:
            columns.append(arms[:, ::-1] * (-1.0, 1.0))
        elif self.held.rotation is None:
            columns.extend(blocks.times(rotations.cross_matrix(axis), arms) for axis in np.eye(3))
        jacobian = np.empty((*offsets.shape, self.size), order="F")
        for index, column in enumerate(columns):
            jacobian[:, :, index] = column
        return jacobian

    def point_jacobian(self, offsets: Floats) -> Floats:
        return np.broadcast_to(self.linear, (len(offsets), self.dimension, self.dimension))

    def stepped(self, step: Floats) -> Helmert:
        shift, scale, rotation = self.shift, self.scale, self.rotation
        if self.held.shift is None:
            shift, step = shift + step[: self.dimension], step[self.dimension :]
        if self.held.scale is None:
            # The exponential keeps the scale positive; the bound keeps a diverging fit finite.
            scale, step = scale * math.exp(np.clip(step[0] / (scale * self.radius), -5, 5)), step[1:]
        if self.held.rotation is None:
            rotation = rotations.from_vector(step / (self.scale * self.radius)) @ rotation
        return replace(self, shift=shift, scale=scale, rotation=rotation).with_held_shift()

    def with_held_shift(self) -> Helmert:
        if self.held.shift is None:
            return self
        return replace(self, shift=self.linear @ self.origin + (np.array(self.held.shift) - self.destination))

    def matrix(self) -> Floats:
        matrix = self._homogeneous(self.linear, self.shift)
        if self.held.shift is not None:
            matrix[:-1, -1] = self.held.shift
        return matrix

    def parameters(self) -> dict[str, Parameter]:
        shift = shift_parameters(self.matrix()[:-1, -1])
        if self.dimension == 2:
            return {
                "a": Parameter(float(self.scale * self.rotation[0, 0])),
                "b": Parameter(float(self.scale * self.rotation[1, 0])),
                **shift,
                "scale": Parameter(self.scale, "", 1.0),
                "rotation": Parameter(math.degrees(rotations.to_angles(self.rotation)[0]), "degree", 0.0),
            }
        found = shift | {"scale": Parameter(self.scale, "", 1.0), "scale_ppm": Parameter((self.scale - 1) * 1e6, "ppm")}
        for convention, rotation in (("position_vector", self.rotation), ("coordinate_frame", self.rotation.T)):
            for axis, angle in zip("xyz", rotations.to_angles(rotation)):
                found[f"r{axis}_{convention}"] = Parameter(float(angle) * _ARCSECONDS + 0.0, "arcsec", 0.0)
        # Molodensky-Badekas: X = c + t + s R (x - c).
        found |= shift_parameters(self.destination - self.origin + self.shift, "_centroid")
        return found | {f"centroid_{axis}": Parameter(float(c), "length") for axis, c in zip("xyz", self.origin)}


def handedness(dimension: int, mirror: bool) -> Floats:
    """The factor for each source axis."""
    return np.array([1.0, -1.0 if mirror else 1.0, 1.0][:dimension])


def closed_form(
    source: Floats,
    target: Floats,
    mirror: bool = False,
    held: Held = Held(),
    weights: Floats | None = None,
    source_variance: float = 0.0,
    target_variance: float = 1.0,
) -> Helmert:
    """Chang's solution: exact where point i has the covariance `variance / weights[i]` times the identity."""
    origin, radius = centroid_and_radius(source)
    destination, _ = centroid_and_radius(target)
    weights = np.full(len(source), 1 / len(source)) if weights is None else weights / weights.sum()
    old, new = source - origin, target - destination
    if held.shift is None:
        old_pivot, new_pivot = weights @ old, weights @ new
    else:
        old_pivot, new_pivot = -origin, np.array(held.shift) - destination
    old -= old_pivot
    new -= new_pivot
    moments = (new * weights[:, None]).T @ old * handedness(len(origin), mirror)
    if held.rotation is None:
        rotation = rotations.nearest(moments)
    else:
        rotation = rotations.from_angles([math.radians(angle) for angle in held.rotation])
    scale = held.scale
    if scale is None:
        a, b = float((weights @ old**2).sum()), float((weights @ new**2).sum())
        scale = _scale(a, b, float(np.sum(rotation * moments)), float(source_variance), float(target_variance))
    model = Helmert(origin, destination, radius, mirror, scale, rotation, new_pivot, held)
    return replace(model, shift=new_pivot - model.linear @ old_pivot)


def _scale(a: float, b: float, c: float, kx: float, ky: float) -> float:
    """Chang's Eq. 20, in whichever of its two forms does not cancel."""
    if c <= 0:  # nothing lines up: any positive start will do
        return math.sqrt(b / a) if a > 0 and b > 0 else 1.0
    d = a * ky - b * kx
    f = math.sqrt(d * d + 4 * c * c * kx * ky)
    return 2 * c * ky / (d + f) if d > 0 else (f - d) / (2 * c * kx)
