"""Kernels that are far from a square tile, as one Chebyshev polynomial on it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from .. import blocks
from ..arrays import Flags, Floats, Indices
from .kernel_table import KernelTable

ORDER = 9  # nodes along each side of a tile
_NODES = chebyshev.chebpts1(ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1))
# From a polynomial's coefficients to those on the lower and the upper half of its interval.
TO_HALVES = [_TO_COEFFICIENTS @ chebyshev.chebvander((_NODES + side) / 2, ORDER - 1) for side in (-1, 1)]
_TO_TERMS = np.kron(_TO_COEFFICIENTS, _TO_COEFFICIENTS).astype(float)  # along both axes at once
_LAST_TERMS = np.flatnonzero(np.indices((ORDER, ORDER)).max(axis=0) == ORDER - 1)
_SHARED = 300  # pairs at one step, from which a matrix for whole cells is the cheaper way
_FARTHEST = 7  # cells from a tile, for that way
_STEPS = 2 * _FARTHEST + 1


class FarKernels:
    """The (2, n) points and weights of the kernels, on the grid of one level of tiles, which starts at `corner`."""

    def __init__(self, kernel: KernelTable, points: Floats, weights: Floats, corner: Floats, half_width: float) -> None:
        self._kernel, self._points, self._weights = kernel, points, weights
        self._corner, self._half_width = corner, half_width
        cells, self._within = np.divmod((points - corner[:, None]) / (2 * half_width), 1.0)
        self._cells = cells.astype(np.int32)

    def steps(self, centres: Floats, tiles: Indices, kernels: Indices) -> Indices:
        """(2, pairs): how many cells it is from each kernel to its tile."""
        own = ((centres - self._corner).T / (2 * self._half_width)).astype(np.int32)
        return own.take(tiles, axis=1) - self._cells.take(kernels, axis=1)

    def polynomials(self, centres: Floats, tiles: Indices, kernels: Indices, steps: Indices) -> tuple[Floats, Floats]:
        """(tiles, axis, y term, x term) and each tile's error, for pairs that are sorted by tile.

        A tile must be paired with all of a cell's kernels or with none.
        """
        in_reach = np.abs(steps).max(axis=0) <= _FARTHEST
        codes = np.where(in_reach, (steps[1] + _FARTHEST) * _STEPS + steps[0] + _FARTHEST, _STEPS**2)
        common = np.bincount(codes, minlength=_STEPS**2 + 1) >= _SHARED
        common[-1] = False
        single = ~common[codes]
        sums = self._of_kernels(centres, tiles[single], kernels[single])
        of_last_moments = np.zeros(sums.shape)
        if common.any():
            moments, cell_of, is_first = self._moments
            leading = np.flatnonzero(is_first[kernels] & ~single)
            leading = leading[np.argsort(codes[leading], kind="stable")]
            for pairs in np.split(leading, np.flatnonzero(np.diff(codes[leading])) + 1):
                matrix = self._translation(steps[:, pairs[0]])
                sources = moments[cell_of[kernels[pairs]]].reshape(-1, ORDER**2)
                sums[tiles[pairs]] += blocks.dot(sources, matrix).reshape(len(pairs), 2, -1)
                last = blocks.dot(sources[:, _LAST_TERMS], matrix[_LAST_TERMS])
                of_last_moments[tiles[pairs]] += last.reshape(len(pairs), 2, -1)
        polynomials = sums.reshape(-1, 2, ORDER, ORDER)
        return polynomials, _left_out(polynomials) + np.abs(of_last_moments).sum(axis=2).max(axis=1) / 4

    def _of_kernels(self, centres: Floats, tiles: Indices, kernels: Indices) -> Floats:
        """(tiles, axis, term), from the kernels' values at each tile's nodes."""
        values, offsets = np.zeros((len(centres), 2, ORDER**2)), centres[tiles].T - self._points[:, kernels]
        for chunk in blocks.chunks(len(tiles), ORDER**2):
            along_x, along_y = (offsets[:, chunk, None] + self._half_width * _NODES) ** 2
            squares = (along_y[:, :, None] + along_x[:, None, :]).reshape(-1, ORDER**2)
            present, column = np.unique(tiles[chunk], return_inverse=True)
            summing = np.zeros((len(present), 2, len(column)))
            summing[column, :, np.arange(len(column))] = self._weights[:, kernels[chunk]].T
            sums = blocks.dot(summing.reshape(-1, len(column)), self._kernel.at_squares(squares))
            values[present] += sums.reshape(len(present), 2, -1)
        return blocks.dot(values.reshape(-1, ORDER**2), _TO_TERMS.T).reshape(values.shape) if len(tiles) else values

    @cached_property
    def _moments(self) -> tuple[Floats, Indices, Flags]:
        """(cells, axis, term): each cell's weights times the terms at its kernels. And for each kernel its cell, and
        whether it is the first there."""
        _, firsts, cell_of = np.unique(self._cells[0] + 1j * self._cells[1], return_index=True, return_inverse=True)
        along_x, along_y = chebyshev.chebvander(2 * self._within - 1, ORDER - 1)
        terms, rows = (along_y[:, :, None] * along_x[:, None, :]).reshape(len(cell_of), -1), np.arange(len(cell_of))
        moments = [sparse.csr_matrix((weights, (cell_of, rows))) @ terms for weights in self._weights]
        return np.stack(moments, axis=1), cell_of, firsts[cell_of] == rows

    def _translation(self, step: Indices) -> Floats:
        """From a cell's moments to the terms on the tile that is `step` cells away (Fong and Darve, 2009)."""
        along_x, along_y = (self._half_width * (2 * step[:, None, None] + _NODES - _NODES[:, None])) ** 2
        values = self._kernel.at_squares((along_y[:, None, :, None] + along_x[None, :, None, :]).reshape(ORDER**2, -1))
        return blocks.dot(blocks.dot(_TO_TERMS, values), _TO_TERMS.T)


def _left_out(polynomials: Floats) -> Floats:
    """The terms fall at least fivefold from one order to the next, so the last ones bound those left out."""
    last, before = (
        np.abs(polynomials[..., k, :]).sum(axis=2) + np.abs(polynomials[..., k]).sum(axis=2) for k in (-1, -2)
    )
    return np.maximum(last / 4, before / 25).max(axis=1)
