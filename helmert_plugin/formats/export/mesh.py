"""A triangulation whose linear interpolation follows a smooth mapping of the plane to a given tolerance."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ...core.arrays import Flags, Floats, Indices, Plane
from ...core.progress import Progress, no_progress

Mapping = Callable[[Floats], Floats]

# Neither an estimate nor a sample finds a triangle's very worst point, so both aim a little lower than asked.
_SAFETY = 0.9
_CHECK_SAFETY = 0.96
_LEAST_CHECKS = 20_000
_BLOCK = 20_000
_NEAREST_TRIANGLES = 3  # by their middles: one of them holds the place, unless it is a sliver
_SIDES = 32  # of the polygon that bounds the covered area
# Where in a triangle its error is estimated, as barycentric coordinates; and there, the weight of the error at the
# middle of each edge (opposite vertex 0, 1, 2), if the mapping is quadratic across the triangle.
_LATTICE = np.array([(i, j, 6 - i - j) for i in range(6) for j in range(7 - i) if j < 6 and i + j > 0]) / 6
_EDGE_WEIGHTS = 4 * _LATTICE[:, [1, 2, 0]] * _LATTICE[:, [2, 0, 1]]


class TooFine(Exception):
    """The tolerance needs more vertices than allowed. `reached` is the error with as many as were allowed."""

    def __init__(self, reached: float) -> None:
        super().__init__(reached)
        self.reached = reached


@dataclass(frozen=True, eq=False)
class Mesh:
    source: Floats  # (v, 2)
    target: Floats  # (v, 2)
    triangles: Indices  # (t, 3), counter-clockwise in the source
    errors: Floats  # (t,): the largest distance from the mapping that was found in each triangle

    def vertices_with(self, places: Floats) -> Floats:
        """For a finer mesh: its own vertices, and the middles of the edges of the triangles at `places`."""
        corners = self.source[self.triangles]
        nearest = cKDTree(corners.mean(axis=1)).query(places, _NEAREST_TRIANGLES)[1]
        return np.vstack([self.source, *_middles(corners[np.unique(nearest)])])


def refine(
    mapping: Mapping,
    seeds: Floats,
    margin: float,
    tolerance: float,
    vertex_limit: int,
    progress: Progress = no_progress,
    start: Floats | None = None,
) -> Mesh:
    """Cover the hull of `seeds` and `margin` around it. The seeds become vertices: a field may have cusps there.

    So do the points of `start`.
    """
    low, high = seeds.min(axis=0) - 2 * margin, seeds.max(axis=0) + 2 * margin
    size = float((high - low).max())
    # Round numbers keep the file small. The errors below are those of the rounded values.
    source_digits = 7 - math.floor(math.log10(size))
    values = _Values(mapping, min(max(1 - math.floor(math.log10(tolerance)), 3), 15), progress)
    east, north = np.meshgrid(*np.linspace(low, high, 9).T)
    given = seeds if start is None else np.vstack([seeds, start])
    vertices = np.unique(np.vstack([given, np.c_[east.ravel(), north.ravel()]]).round(source_digits), axis=0)
    generator = np.random.default_rng(0)
    while True:
        triangles = Delaunay((vertices - low) / size).simplices
        triangles = triangles[_near_hull(vertices, triangles, seeds, margin)]
        corners, images = vertices[triangles], values.rounded(vertices)[triangles]
        middles = _middles(corners)
        misses = values.at(middles.reshape(-1, 2)).reshape(-1, 3, 2) - _middles(images)
        errors = _largest_length(_EDGE_WEIGHTS @ misses)
        coarse = errors > _SAFETY * tolerance
        values.fraction = max(values.fraction, 0.9 * float(np.mean(~coarse)) ** 4)
        if not coarse.any():
            at_seed = np.isin(_keys(vertices), _keys(seeds.round(source_digits)))[triangles].any(axis=1)
            errors = np.maximum(errors, _check(values, corners, images, at_seed, generator))
            coarse = errors > _CHECK_SAFETY * tolerance
            if not coarse.any():
                used, renumbered = np.unique(triangles, return_inverse=True)
                kept = vertices[used]
                return Mesh(kept, values.rounded(kept), renumbered.reshape(-1, 3), errors)
        # Halving the longest edge keeps the triangles well shaped.
        longest = np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=2).argmax(axis=1)
        grown = np.unique(np.vstack([vertices, middles[coarse, longest[coarse]].round(source_digits)]), axis=0)
        if not len(vertices) < len(grown) <= vertex_limit:
            raise TooFine(float(errors.max()))
        vertices = grown


def _check(values: _Values, corners: Floats, images: Floats, at_seed: Flags, generator: np.random.Generator) -> Floats:
    """Each triangle's largest error at fresh random points.

    Next to a seed the mapping may be far from quadratic, so those triangles get many more, mostly near their edges.
    """
    rows = np.repeat(np.arange(len(corners)), np.where(at_seed, 30, 1) + _LEAST_CHECKS // len(corners))
    weights = generator.dirichlet((0.6, 0.6, 0.6), (len(rows), 1))
    misses = values.compute((weights @ corners[rows])[:, 0])[:, None] - weights @ images[rows]
    errors = np.zeros(len(corners))
    np.maximum.at(errors, rows, _largest_length(misses))
    return errors


def _keys(points: Floats) -> Plane:
    """Positions as single values that can be sorted and searched."""
    return points[:, 0] + 1j * points[:, 1]


def _middles(corners: Floats) -> Floats:
    return (corners[:, [1, 2, 0]] + corners[:, [2, 0, 1]]) / 2


def _largest_length(vectors: Floats) -> Floats:
    return np.nan_to_num(np.hypot(vectors[..., 0], vectors[..., 1]).max(axis=1), nan=np.inf)


def _near_hull(vertices: Floats, triangles: Indices, seeds: Floats, margin: float) -> Flags:
    """False for triangles that lie wholly beyond one side of a polygon drawn around the seeds."""
    angles = np.arange(_SIDES) * 2 * np.pi / _SIDES
    normals = np.array([np.cos(angles), np.sin(angles)])
    beyond = np.packbits(vertices @ normals > (seeds @ normals).max(axis=0) + margin, axis=1)
    return ~np.bitwise_and.reduce(beyond[triangles], axis=1).any(axis=1)


class _Values:
    """The mapping, computed once for each position: most triangles outlive a round of refinement."""

    def __init__(self, mapping: Mapping, digits: int, progress: Progress) -> None:
        self.fraction = 0.0
        self._mapping, self._digits, self._progress = mapping, digits, progress
        self._keys = np.empty(0, complex)
        self._images = np.empty((0, 2))

    def compute(self, points: Floats) -> Floats:
        images = np.empty_like(points)
        for start in range(0, len(points), _BLOCK):
            self._progress(self.fraction)
            images[start : start + _BLOCK] = self._mapping(points[start : start + _BLOCK])
        return images

    def at(self, points: Floats) -> Floats:
        keys, back = np.unique(_keys(points), return_inverse=True)
        places = np.searchsorted(self._keys, keys)
        new = np.append(self._keys, np.nan)[places] != keys
        self._images = np.insert(self._images, places[new], self.compute(np.c_[keys[new].real, keys[new].imag]), axis=0)
        self._keys = np.insert(self._keys, places[new], keys[new])
        return self._images[np.searchsorted(self._keys, keys)[back]]

    def rounded(self, points: Floats) -> Floats:
        return self.at(points).round(self._digits)
