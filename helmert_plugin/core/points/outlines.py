"""The vertices of many points, lines and rings, with nothing else about them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import ArrayLike, Flags, Floats, Indices, Plane
from ..errors import refusal


@dataclass(frozen=True, eq=False)
class Outlines:
    """A run is a point, a line or a ring. A ring ends with its first vertex."""

    vertices: Floats  # (n, 2)
    counts: Indices  # (runs,) of vertices, at least 1

    @classmethod
    def of(cls, shapes: Iterable[ArrayLike], name: str) -> Outlines:
        try:
            runs = [np.atleast_2d(np.asarray(shape, dtype=float))[:, :2] for shape in shapes]
            runs = [run for run in runs if run.size]
            vertices = np.vstack([np.empty((0, 2)), *runs])
        except (TypeError, ValueError):
            raise refusal("shapes_not_arrays", name=name) from None
        if not np.isfinite(vertices).all():
            raise refusal("shapes_not_arrays", name=name)
        return cls(vertices, np.array([len(run) for run in runs], dtype=np.intp))

    @cached_property
    def firsts(self) -> Indices:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def lasts(self) -> Indices:
        return self.firsts + self.counts - 1

    @cached_property
    def run_of(self) -> Indices:
        """(n,)"""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def is_ring(self) -> Flags:
        return (self.counts > 3) & (self.vertices[self.firsts] == self.vertices[self.lasts]).all(axis=1)

    @cached_property
    def edge_starts(self) -> Indices:
        """The vertices that the next one follows in the same run."""
        return np.flatnonzero(self.run_of[1:] == self.run_of[:-1])

    def areas_and_centroids(self) -> tuple[Floats, Plane]:
        """For each run: its area, positive counter-clockwise and 0 unless it is a ring, and its centroid."""
        points, runs = as_plane(self.vertices), self.run_of[self.edge_starts]
        origins = points[self.firsts]
        start, end = points[self.edge_starts] - origins[runs], points[self.edge_starts + 1] - origins[runs]
        triangles = (start.conjugate() * end).imag / 2 * self.is_ring[runs]
        areas = np.bincount(runs, triangles, len(self.counts)).astype(float)
        moments = sums_by(runs, triangles * (start + end) / 3, len(self.counts))
        return areas, origins + moments / np.where(areas, areas, 1)


def as_plane(points: Floats) -> Plane:
    return points[..., 0] + 1j * points[..., 1]


def as_rows(points: Plane) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def sums_by(groups: Indices, values: Plane, count: int) -> Plane:
    return np.bincount(groups, values.real, count) + 1j * np.bincount(groups, values.imag, count)


def groups_of(links: Indices, count: int) -> Indices:
    """(count,) the number of each item's group, where the (m, 2) links join items into groups."""
    graph = sparse.coo_matrix((np.ones(len(links), dtype=bool), (links[:, 0], links[:, 1])), (count, count))
    return connected_components(graph, directed=False)[1].astype(np.intp)
