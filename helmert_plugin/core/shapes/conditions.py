"""Conditions as functions of the nodes. Each is a sum of terms, and each term takes three nodes.

A gradient is a complex number for each node: the derivatives by x and by y.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Floats, Indices, Plane, ranges

CONDITION_KINDS = ("junction", "straight", "right_angle", "distance", "area")
KIND_TITLES = ("kind_junction", "kind_straight", "kind_right_angle", "kind_distance", "kind_area")  # of messages
ON_EDGE, STRAIGHT, RIGHT_ANGLE, DISTANCE, AREA = range(5)


@dataclass(frozen=True, eq=False)
class Conditions:
    kinds: Indices  # (m,)
    aims: Floats  # what the value is to be
    sigmas: Floats
    limits: Floats  # within which it counts as held
    counts: Indices  # of terms
    terms: Indices  # (sum of counts, 3)

    @classmethod
    def of(
        cls,
        kind: int,
        terms: Indices,
        aims: ArrayLike,
        sigmas: ArrayLike,
        limits: ArrayLike,
        counts: Indices | None = None,
    ) -> Conditions:
        counts = np.ones(len(terms), np.intp) if counts is None else counts
        each = [np.broadcast_to(np.asarray(values, dtype=float), len(counts)) for values in (aims, sigmas, limits)]
        return cls(np.full(len(counts), kind), each[0], each[1], each[2], counts, terms.reshape(-1, 3))

    @classmethod
    def joined(cls, parts: Sequence[Conditions]) -> Conditions:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def __len__(self) -> int:
        return len(self.kinds)

    @cached_property
    def firsts(self) -> Indices:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def owners(self) -> Indices:
        """The condition of each term."""
        return np.repeat(np.arange(len(self)), self.counts)

    def take(self, rows: Indices) -> Conditions:
        terms = self.terms[ranges(self.firsts[rows], self.counts[rows])]
        return Conditions(
            self.kinds[rows], self.aims[rows], self.sigmas[rows], self.limits[rows], self.counts[rows], terms
        )

    def values(self, points: Plane) -> Floats:
        return self.linearised(points)[0]

    def by_node(self, points: Plane) -> tuple[Floats, sparse.csr_matrix, Floats]:
        """(m,) values; the (m, nodes) gradients; and each value's variance, if that of every coordinate is 1."""
        values, gradients = self.linearised(points - points.mean())
        entries = (gradients.ravel(), (self.owners.repeat(3), self.terms.ravel()))
        slopes = sparse.csr_matrix(entries, (len(self), len(points)))
        return values, slopes, np.asarray(abs(slopes).power(2).sum(axis=1)).ravel()

    def linearised(self, points: Plane) -> tuple[Floats, Plane]:
        """(m,) values, and (terms, 3) gradients."""
        values, gradients = np.zeros(len(self.terms)), np.zeros(self.terms.shape, complex)
        kinds = self.kinds[self.owners]
        for kind, formula in enumerate((_offset, _offset, _right_angle, _distance, _triangle)):
            rows = np.flatnonzero(kinds == kind)
            vertex, first, second = points[self.terms[rows]].T
            values[rows], gradients[rows, 1], gradients[rows, 2] = formula(first - vertex, second - vertex)
        gradients[:, 0] = -gradients[:, 1] - gradients[:, 2]  # no shift changes any of them
        return np.bincount(self.owners, values, len(self)).astype(float), gradients


def _offset(start: Plane, end: Plane) -> tuple[Floats, Plane, Plane]:
    """The origin's distance to the left of a line."""
    length = np.maximum(np.abs(end - start), 1e-300)
    along = (end - start) / length
    local = -start * along.conjugate()
    share = local.real / length
    return local.imag, -1j * along * (1 - share), -1j * along * share


def _right_angle(longer: Plane, shorter: Plane) -> tuple[Floats, Plane, Plane]:
    """How far the shorter arm's end lies from the perpendicular to the longer."""
    length = np.maximum(np.abs(longer), 1e-300)
    along = longer / length
    local = shorter * along.conjugate()
    return local.real, 1j * along * local.imag / length, along


def _distance(end: Plane, _: Plane) -> tuple[Floats, Plane, Plane]:
    length = np.abs(end)
    return length, end / np.maximum(length, 1e-300), 0 * end


def _triangle(first: Plane, second: Plane) -> tuple[Floats, Plane, Plane]:
    """Its area, positive counter-clockwise. A ring is a fan of these."""
    return (first.conjugate() * second).imag / 2, -0.5j * second, 0.5j * first
