"""What measured distances and areas say of the transformation's own error, which is smooth over many parcels.

The error is a cubic B-spline surface with independent coefficients, about as fine as the control points lie.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from ..arrays import Floats, Plane
from ..points.outlines import as_rows
from .conditions import Conditions
from .observed import TESTED_AT

_VARIANCE_OF_SURFACE = 0.23  # where that of its coefficients is 1
_LOCAL_SHARE = 0.2  # of sigma: the error of a vertex that no smooth surface explains
_MOST_CELLS = 150  # along a side
_ROUNDS = 3


def regional_shifts(start: Plane, observations: Conditions, sigma: float, control_count: int) -> Plane:
    """(n,) for the nodes. An observation that the surface cannot meet has no part in it."""
    width, height = np.ptp(start.real), np.ptp(start.imag)
    if not len(observations):
        return np.zeros_like(start)
    spacing = max(0.7 * np.sqrt(width * height / max(control_count, 4)), max(width, height) / _MOST_CELLS)
    cells = as_rows(start - complex(start.real.min(), start.imag.min())) / float(spacing) + 1.0
    shape = tuple(cells.max(axis=0).astype(int) + 3)
    values, slopes, cofactors = observations.by_node(start)
    local = (_LOCAL_SHARE * sigma) ** 2 * cofactors
    weights = sparse.diags((observations.sigmas**2 + local) ** -0.5)
    by_cell = weights @ slopes @ _basis(cells, shape)
    design, misfits = sparse.hstack([by_cell.real, by_cell.imag], "csr"), weights @ (observations.aims - values)
    prior, rows = sparse.identity(design.shape[1]) * _VARIANCE_OF_SURFACE / sigma**2, np.arange(len(misfits))
    for _ in range(_ROUNDS):
        coefficients = spsolve((prior + design[rows].T @ design[rows]).tocsc(), design[rows].T @ misfits[rows])
        previous, rows = rows, np.flatnonzero(np.abs(misfits - design @ coefficients) <= TESTED_AT)
        if np.array_equal(previous, rows):
            break
    x, y = (ndimage.map_coordinates(each, cells.T, prefilter=False) for each in coefficients.reshape(2, *shape))
    return x + 1j * y


def _basis(cells: Floats, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """(n, coefficients): the sixteen weights of each node."""
    near = np.floor(cells).astype(np.intp)[:, :, None] + np.arange(-1, 3)
    gaps = np.abs(cells[:, :, None] - near)
    along = np.where(gaps < 1, 2 / 3 - gaps**2 + gaps**3 / 2, (2 - gaps) ** 3 / 6)
    weights = along[:, 0, :, None] * along[:, 1, None, :]
    columns = near[:, 0, :, None] * shape[1] + near[:, 1, None, :]
    return sparse.csr_matrix(
        (weights.ravel(), columns.ravel(), 16 * np.arange(len(cells) + 1)), (len(cells), shape[0] * shape[1])
    )
