"""The affine model in 2D and 3D, and polynomials of order 2 and 3 in 2D."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .. import blocks
from ..arrays import Floats
from .base import Model, Parameter, centroid_and_radius, matrix_parameters
from .inversion import invert


def exponents(dimension: int, order: int) -> list[tuple[int, ...]]:
    """Of each term, in the order 1, x, y, xx, xy, yy, xxx, ..."""
    terms = (powers for powers in product(range(order, -1, -1), repeat=dimension) if sum(powers) <= order)
    return sorted(terms, key=sum)


def monomials(points: Floats, order: int, derivative: int | None = None) -> Floats:
    """(n, terms): each term at each point, or its derivative along one axis."""
    terms = exponents(points.shape[1], order)
    values = np.ones((len(terms), len(points)))
    for value, powers in zip(values, terms):
        for axis, power in enumerate(powers):
            if axis == derivative:
                value *= power
            for _ in range(power - (axis == derivative)):
                value *= points[:, axis]
    return values.T


@dataclass(frozen=True, eq=False)
class Polynomial(Model):
    order: int
    coefficients: Floats  # (d, terms), for offsets divided by the radius

    @property
    def size(self) -> int:
        return self.coefficients.size

    def forward(self, offsets: Floats) -> Floats:
        return blocks.times(self.coefficients, monomials(offsets / self.radius, self.order))

    def inverse(self, offsets: Floats) -> Floats:
        linear = self._linear()
        start = blocks.times(np.linalg.inv(linear), offsets - self.coefficients[:, 0])
        if self.order == 1:
            return start
        extent = self.radius * self.magnification()
        points = invert(self.forward, self.point_jacobian, offsets, start, 4e-15 * extent, 1e-12 * extent)
        # Beyond a fold lies a second solution, which is not where the point came from.
        points[blocks.determinant(self.point_jacobian(points)) * np.linalg.det(linear) <= 0] = np.nan
        return points

    def parameter_jacobian(self, offsets: Floats) -> Floats:
        terms = monomials(offsets / self.radius, self.order)
        jacobian = np.zeros((*offsets.shape, self.size), order="F")
        for axis, columns in enumerate(np.split(jacobian, self.dimension, axis=2)):
            columns[:, axis] = terms
        return jacobian

    def point_jacobian(self, offsets: Floats) -> Floats:
        scaled, slopes = offsets / self.radius, self.coefficients / self.radius
        columns = [blocks.times(slopes, monomials(scaled, self.order, axis)) for axis in range(self.dimension)]
        return np.array([column.T for column in columns]).T

    def stepped(self, step: Floats) -> Polynomial:
        return replace(self, coefficients=self.coefficients + step.reshape(self.coefficients.shape))

    def matrix(self) -> Floats | None:
        return self._homogeneous(self._linear(), self.coefficients[:, 0]) if self.order == 1 else None

    def terms_about_origin(self) -> dict[tuple[int, ...], Floats]:
        """The coefficients of (x - x0)^i (y - y0)^j in the user's units, by (i, j)."""
        powers = exponents(self.dimension, self.order)
        terms = {term: column / self.radius ** sum(term) for term, column in zip(powers, self.coefficients.T)}
        terms[powers[0]] = terms[powers[0]] + self.destination
        return terms

    def parameters(self) -> dict[str, Parameter]:
        matrix = self.matrix()
        if matrix is not None:
            return matrix_parameters(matrix)
        centred = self.terms_about_origin()
        x0, y0 = -self.origin
        found = {}
        for axis, (i, j) in product(range(2), centred):
            value = math.fsum(
                column[axis] * math.comb(m, i) * math.comb(n, j) * x0 ** (m - i) * y0 ** (n - j)
                for (m, n), column in centred.items()
                if m >= i and n >= j
            )
            # Only the highest terms are the same wherever the origin lies.
            neutral = 0.0 if i + j == self.order else None
            found[f"{'xy'[axis]}_{'x' * i + 'y' * j or '1'}"] = Parameter(value, "" if i + j else "length", neutral)
        return found

    def _linear(self) -> Floats:
        return self.coefficients[:, 1 : 1 + self.dimension] / self.radius


def least_squares(source: Floats, target: Floats, mirror: bool, order: int) -> Polynomial:
    origin, radius = centroid_and_radius(source)
    destination, _ = centroid_and_radius(target)
    design = monomials((source - origin) / radius, order)
    coefficients = np.linalg.lstsq(design, target - destination, rcond=None)[0].T
    return Polynomial(origin, destination, radius, mirror, order, coefficients)
