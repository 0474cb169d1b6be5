"""Stacks of 2 x 2 or 3 x 3 matrices, one for each point, shaped (n, d, d).

Long stacks are kept in Fortran order, the points next to each other in memory. Every operation is then a few long
loops and not n short ones, which is several times faster. Any order gives the same result.
"""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Indices

# A direction along which no grid of points has two at the same distance.
SLANT = np.array([0.7548776662466927, 0.5698402909980532, 0.3247179572447460])
_QUADRANTS = np.array([[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]])


def transposed(blocks: Floats) -> Floats:
    return np.swapaxes(blocks, -1, -2)


def diagonal(blocks: Floats) -> Floats:
    return np.einsum("nii->ni", blocks)


def times(matrix: Floats, vectors: Floats) -> Floats:
    """A matrix, or one for each row, times each row of `vectors`.

    Summed column by column and not by BLAS, whose rounding depends on the size of the batch: equal vertices must
    give equal bits.
    """
    result = np.empty((matrix.shape[-2], len(vectors)))
    for row, total in enumerate(result):
        np.multiply(matrix[..., row, 0], vectors[:, 0], out=total)
        for column in range(1, matrix.shape[-1]):
            total += matrix[..., row, column] * vectors[:, column]
    return result.T


def product(first: Floats, second: Floats) -> Floats:
    """Each point's matrix in the stack `first`, times its own in `second` or times the one matrix `second`."""
    result = np.empty((*first.shape[:2], second.shape[-1]), order="F")
    if second.ndim == 3:
        return np.einsum("nij,njk->nik", first, second, out=result, order="F")
    for axis in range(first.shape[1]):
        np.matmul(second.T, first[:, axis].T, out=result[:, axis].T)
    return result


def dot(first: Floats, second: Floats) -> Floats:
    """first @ second for large matrices. Inside QGIS on Debian, numpy's own product binds to GSL's plain loops, which
    are twenty times slower than the BLAS that scipy calls."""
    from scipy.linalg.blas import dgemm

    if not (first.size and second.size):
        return first @ second
    # BLAS reads by columns, so it is asked for the transpose, with each factor as it already lies in memory.
    (left, turn_left), (right, turn_right) = ((m, 1) if m.flags.f_contiguous else (m.T, 0) for m in (second, first))
    return dgemm(1.0, left, right, trans_a=turn_left, trans_b=turn_right).T


def gram(first: Floats, second: Floats) -> Floats:
    """(p, q): the sum over all points of first' second, for stacks shaped (n, d, p) and (n, d, q)."""
    return np.sum([first[:, axis].T @ second[:, axis] for axis in range(first.shape[1])], axis=0)


def at_rows(stack: Floats, rows: Indices) -> Floats:
    """stack[rows] for ascending rows, in Fortran order. It may be `stack` itself, so do not write to it."""
    return stack if len(rows) == len(stack) else stack.T.take(rows, axis=-1).T


def sandwich(outer: Floats, inner: Floats) -> Floats:
    """outer inner outer': the propagation of covariance."""
    if outer.ndim == 2:
        return outer @ inner @ outer.T
    if inner.ndim == 3 and len(outer) > 1 and outer.strides[0] == 0:  # one matrix for all points: a single product
        elements = inner.T.reshape(-1, len(inner))
        return dot(np.kron(outer[0], outer[0]), elements).reshape(inner.T.shape).T
    return product(product(outer, inner), transposed(outer))


def determinant(blocks: Floats) -> Floats:
    if blocks.shape[-1] == 2:
        return blocks[:, 0, 0] * blocks[:, 1, 1] - blocks[:, 0, 1] * blocks[:, 1, 0]
    return np.sum(blocks[:, 0] * np.cross(blocks[:, 1], blocks[:, 2]), axis=1)


def inverted(blocks: Floats) -> Floats:
    """By the adjugate: many times faster than LAPACK on blocks this small. A singular block comes back not finite."""
    adjugate = np.empty(blocks.shape, order="F")
    if blocks.shape[-1] == 2:
        adjugate[:, 0, 0], adjugate[:, 1, 1] = blocks[:, 1, 1], blocks[:, 0, 0]
        adjugate[:, 0, 1], adjugate[:, 1, 0] = -blocks[:, 0, 1], -blocks[:, 1, 0]
    else:
        for axis in range(3):
            adjugate[:, :, axis] = np.cross(blocks[:, axis - 2], blocks[:, axis - 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        adjugate *= 1 / determinant(blocks)[:, None, None]
    return adjugate


def left_multiplied(blocks: Floats, matrix: Floats) -> Floats:
    """The block-diagonal matrix of `blocks` times a dense (n d, m) matrix."""
    count, dimension, _ = blocks.shape
    return (blocks @ matrix.reshape(count, dimension, matrix.shape[1])).reshape(matrix.shape)


def right_multiplied(matrix: Floats, blocks: Floats) -> Floats:
    """A dense (m, n d) matrix times the transpose of the block-diagonal matrix of `blocks`."""
    return left_multiplied(blocks, matrix.T).T


def diagonal_blocks(matrix: Floats, dimension: int) -> Floats:
    """A view of the (n, d, d) blocks on the diagonal of a dense (n d, n d) matrix. Writing to it changes `matrix`."""
    down, across = matrix.strides
    shape = (len(matrix) // dimension, dimension, dimension)
    return np.lib.stride_tricks.as_strided(matrix, shape, (dimension * (down + across), down, across))


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("ni,ni->n", vectors, vectors))


def root_mean_square(vectors: Floats) -> float:
    """Of the vectors' lengths: the divisor is the number of points, not of coordinates."""
    return float(np.sqrt(np.einsum("ni,ni->", vectors, vectors) / len(vectors)))


def chunks(count: int, width: int, elements: int = 32_768) -> list[slice]:
    """Slices of `count` rows that hold about `elements` values each. The default stays in the processor's cache."""
    rows = max(1, elements // max(1, width))
    return [slice(start, start + rows) for start in range(0, count, rows)]


def quartered(centres: Floats, half_width: float) -> Floats:
    """(4 n, 2): the centres of each square's quarters, which have this half-width. x changes first."""
    return (centres[:, None] + half_width * _QUADRANTS).reshape(-1, 2)


def slanted(points: Floats) -> Floats:
    """Each point's distance along SLANT. Sorting by it brings equal points together."""
    return times(SLANT[None, : points.shape[1]], points)[:, 0]


def distinct(points: Floats) -> tuple[Floats, Indices]:
    """The points without (nearly all) repeats, and each given point's row among them."""
    order = np.argsort(slanted(points))
    ordered = points.take(order, axis=0)
    first = np.zeros(len(points), dtype=bool)
    first[:1] = True
    for column in ordered.T:
        first[1:] |= column[1:] != column[:-1]
    rows = np.empty(len(points), dtype=np.intp)
    rows[order] = np.cumsum(first) - 1
    return ordered.compress(first, axis=0), rows
