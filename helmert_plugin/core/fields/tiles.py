"""A sum of kernels in the plane, at a cost for each vertex that does not grow with the number of kernels.

A quadtree splits the plane into tiles. In each, the few kernels nearby are summed exactly, and all the others, which
are smooth there, are one Chebyshev polynomial. A tile inherits its parent's polynomial and adds the kernels that
have become far, unless that would cost more than the tolerance. The tiles depend on the kernels alone, and nothing
in `evaluate` goes through BLAS, so a vertex gets the same bits in any batch.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import sparse

from .. import blocks
from ..arrays import Flags, Floats, Indices
from .chebyshev import ORDER, TO_HALVES, FarKernels
from .kernel_table import KernelTable

_NEAR_RINGS = (1, 2, 3)  # of cells around a tile whose kernels stay near: the fewest that keep the tolerance
_MOST_NEAR = 12  # a tile with more near kernels is split
_DEPTH = 24
# Pairs of tile and kernel in all, for each kernel; about 100 is usual. Past it, tiles are no longer split and keep
# their near kernels: slower to evaluate, and no less exact.
_MOST_PAIRS = 600
_BATCH = 8192


class _Level(NamedTuple):
    centres: Floats  # (tiles, 2)
    half_width: float
    polynomials: Floats  # (tiles, axis, y term, x term)
    tiles: Indices  # with `kernels`: the near pairs, sorted by tile
    kernels: Indices

    def counts(self) -> Indices:
        return np.bincount(self.tiles, minlength=len(self.centres))


class TiledSum:
    """sum_j kernel(|x - points[j]|) weights[j], for (n, 2) points around the origin and (n, 2) weights."""

    def __init__(self, points: Floats, weights: Floats, kernel: Callable[[Floats], Floats], tolerance: float) -> None:
        self._points, self._weights = np.ascontiguousarray(points.T), np.ascontiguousarray(weights.T)
        self._tolerance = tolerance
        # An odd centre and size keep the seams off round coordinates.
        self._reach = np.pi * float(np.abs(points).max())
        self._centre = blocks.SLANT[:2] * (0.01 * self._reach)
        self._kernel = KernelTable(kernel, 3 * self._reach)
        levels, children = self._quadtree()
        self._depth = len(levels) - 1
        self._children = np.concatenate(children).ravel()  # a leaf is its own child
        self._centres = np.concatenate([level.centres for level in levels]).T.copy()
        self._half_widths = np.concatenate([np.full(len(level.centres), level.half_width) for level in levels])
        polynomials = np.concatenate([level.polynomials for level in levels])
        self._polynomials = polynomials.transpose(0, 2, 3, 1).reshape(-1, 2 * ORDER)  # a row a tile and y term
        self._counts = np.concatenate([level.counts() for level in levels])
        self._starts = np.cumsum(self._counts) - self._counts
        near = np.concatenate([level.kernels for level in levels])
        self._near_points, self._near_weights = self._points[:, near].copy(), self._weights[:, near].copy()

    def _quadtree(self) -> tuple[list[_Level], list[Indices]]:
        """The levels from the root down, and for each the (tiles, 4) numbers of its tiles' children."""
        count = self._points.shape[1]
        no_polynomial, in_root = np.zeros((1, 2, ORDER, ORDER)), np.zeros(count, dtype=np.intp)
        levels = [_Level(self._centre[None], self._reach, no_polynomial, in_root, np.arange(count))]
        children, numbered, pairs = [], 1, 0
        while True:
            level = levels[-1]
            pairs += len(level.tiles)
            may_split = len(levels) <= _DEPTH and pairs < _MOST_PAIRS * count
            split = (level.counts() > _MOST_NEAR) & may_split
            own = numbered - len(split) + np.arange(len(split))
            first_child = numbered + 4 * (np.cumsum(split) - 1)
            children.append(np.where(split[:, None], first_child[:, None] + np.arange(4), own[:, None]))
            if not split.any():
                return levels, children
            levels.append(self._refined(level, split))
            numbered += len(levels[-1].centres)

    def _refined(self, level: _Level, split: Flags) -> _Level:
        """The four children of each tile that is split, as in the downward pass of a fast multipole method."""
        half_width, parents = level.half_width / 2, level.polynomials[split]
        centres = blocks.quartered(level.centres[split], half_width)
        quarters = [TO_HALVES[y] @ parents @ TO_HALVES[x].T for y in (0, 1) for x in (0, 1)]
        polynomials = np.stack(quarters, axis=1).reshape(len(centres), 2, ORDER, ORDER)
        # Each child starts with its parent's near kernels.
        inherited = split[level.tiles]
        tiles = (4 * (np.cumsum(split) - 1)[level.tiles[inherited], None] + np.arange(4)).ravel()
        order = np.argsort(tiles, kind="stable")
        tiles, kernels = tiles[order], np.repeat(level.kernels[inherited], 4)[order]
        grid = FarKernels(self._kernel, self._points, self._weights, self._centre - self._reach, half_width)
        steps, near = grid.steps(centres, tiles, kernels), np.ones(len(tiles), dtype=bool)
        rings, waiting = np.abs(steps).max(axis=0), np.ones(len(centres), dtype=bool)
        for ring in _NEAR_RINGS:
            far = np.flatnonzero((rings > ring) & waiting[tiles])
            if len(far):
                added, error = grid.polynomials(centres, tiles[far], kernels[far], steps.take(far, axis=1))
                accurate = waiting & (error <= self._tolerance)
                polynomials[accurate] += added[accurate]
                near[far] = ~accurate[tiles[far]]
                waiting &= ~accurate
        return _Level(centres, half_width, polynomials, tiles[near], kernels[near])

    def covers(self, vertices: Floats) -> Flags:
        offsets = np.abs(vertices - self._centre)
        return (offsets[:, 0] < self._reach) & (offsets[:, 1] < self._reach)

    def evaluate(self, vertices: Floats) -> Floats:
        """The sum at (m, 2) vertices that the tiles cover."""
        sums = np.empty((len(vertices), 2))
        for batch in blocks.chunks(len(vertices), 1, _BATCH):
            coordinates = np.ascontiguousarray(vertices[batch].T)
            tiles = self._locate(coordinates)
            # Those with the most near kernels first: the vertices that have a k-th one are then a leading slice.
            order = np.argsort(-self._counts[tiles].astype(np.int16), kind="stable")
            coordinates, tiles = coordinates.take(order, axis=1), tiles[order]
            sums[batch][order] = (self._far(coordinates, tiles) + self._near(coordinates, tiles)).T
        return sums

    def _locate(self, coordinates: Floats) -> Indices:
        """The leaf of each of (2, m) vertices. The bits of its cell on the finest grid name the way down."""
        cells = ((coordinates - self._centre[:, None]) / self._reach + 1) * 2.0 ** (self._depth - 1)
        columns, rows = np.clip(cells.astype(np.intp), 0, 2**self._depth - 1)
        rows <<= 1
        tiles = np.zeros(len(columns), dtype=np.intp)
        for bit in reversed(range(self._depth)):
            tiles = self._children.take(4 * tiles + (columns >> bit & 1) + (rows >> bit & 2))
        return tiles

    def _far(self, coordinates: Floats, tiles: Indices) -> Floats:
        """(2, m): each vertex's polynomial, summed over the y terms and then over the x terms."""
        count = len(tiles)
        x, y = (coordinates - self._centres.take(tiles, axis=1)) / self._half_widths[tiles]
        # As sparse products, each row is a short compiled loop of its own.
        row_starts = np.arange(0, ORDER * count + 1, ORDER, dtype=np.int32)
        terms = (ORDER * tiles.astype(np.int32)[:, None] + np.arange(ORDER, dtype=np.int32)).ravel()
        along_y = (chebvander(y, ORDER - 1).ravel(), terms, row_starts)
        in_x = sparse.csr_matrix(along_y, shape=(count, len(self._polynomials))) @ self._polynomials
        along_x = (chebvander(x, ORDER - 1).ravel(), np.arange(ORDER * count, dtype=np.int32), row_starts)
        return (sparse.csr_matrix(along_x, shape=(count, ORDER * count)) @ in_x.reshape(-1, 2)).T

    def _near(self, coordinates: Floats, tiles: Indices) -> Floats:
        """(2, m): every vertex's first near kernel, then the second of those that have one, and so on."""
        sums = np.zeros(coordinates.shape)
        counts, starts = self._counts[tiles], self._starts[tiles]
        for slot, end in enumerate(np.searchsorted(-counts, -np.arange(counts[0]))):
            pairs = starts[:end] + slot
            squares = self._near_points.take(pairs, axis=1)
            squares -= coordinates[:, :end]
            squares *= squares
            terms = self._near_weights.take(pairs, axis=1)
            terms *= self._kernel.at_squares(squares[0] + squares[1])
            sums[:, :end] += terms
        return sums
