"""What measured distances and areas say of the transformation's own error, which is smooth over many parcels.

The error is a cubic B-spline surface with independent coefficients, about as fine as the control points lie, and is
near zero at those points. Each kind of observation has a common factor, so that one that is too large throughout does
not stretch the drawing, and a scatter, so that a poor register counts for little.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from ..arrays import Flags, Floats, Plane
from ..points.outlines import as_rows
from .conditions import Conditions
from .observed import TESTED_AT

LOCAL_SHARE = 0.2  # of sigma: the least error of a vertex that no smooth surface explains
FEWEST = 8  # observations of a kind, to tell a common factor and a scatter from single errors
_VARIANCE_OF_SURFACE = 0.23  # where that of its coefficients is 1
_HOLD = 0.5  # of the surface's sigma: how nearly it vanishes at a control point
_SPACING = 0.7  # of the control points' own
_MOST_CELLS = 150  # along a side
_ROUNDS = 4
_HELD = 1e20  # the weight that keeps a factor at 1
_TINY = 1e-30
_MEDIAN_SQUARE = 0.455  # of a standard normal value


class Control(NamedTuple):
    """What is known of the transformation."""

    points: Plane  # the targets, in the fit
    sigma: float  # of one coordinate of a vertex
    smooth_sigma: float  # the part of it that neighbours share

    @property
    def scale_sigma(self) -> float:
        """Of the transformation's scale, as a share of it."""
        lever = self.points.std() * math.sqrt(len(self.points)) if len(self.points) else 0.0
        return float(self.sigma / lever) if lever else 0.0


class Series(NamedTuple):
    """What all observations of one kind have in common."""

    factor: float  # given over drawn
    factor_sigma: float  # infinite where they are too few
    scatter: float  # the error of a vertex's coordinate that would explain what their own sigmas do not
    is_own: bool  # that scatter is clearly not the drawing's


@dataclass(frozen=True, eq=False)
class Regional:
    shifts: Plane  # (n,) for the nodes
    series: dict[int, Series]  # by kind
    smooth_variances: Floats  # (m,) what the transformation's smooth error adds to each observation's


def regional_correction(start: Plane, observations: Conditions, control: Control) -> Regional:
    """An observation that the surface cannot meet has no part in it."""
    surface = _Surface(start, control)
    values, slopes, cofactors = observations.by_node(start)
    kinds, kind_of, counts = np.unique(observations.kinds, return_inverse=True, return_counts=True)
    members, is_many = kind_of == np.arange(len(kinds))[:, None], counts >= FEWEST
    # The unknowns are the coefficients for x, those for y, and each factor's excess over 1.
    by_cell, size = slopes @ surface.basis(start), 2 * surface.size
    design = sparse.hstack([by_cell.real, by_cell.imag, sparse.csr_matrix(members.T * values[:, None])], "csr")
    prior = sparse.block_diag([surface.precision, surface.precision, sparse.diags(np.where(is_many, 1.0, _HELD))])
    smooth = np.asarray(abs(by_cell).power(2).sum(axis=1)).ravel() * control.smooth_sigma**2 / _VARIANCE_OF_SURFACE

    misfits, scatters = observations.aims - values, np.full(len(kinds), control.sigma)
    excess = np.array([np.median(misfits[each] / values[each].clip(_TINY)) for each in members]) * is_many
    residuals = misfits - excess[kind_of] * values
    for _ in range(_ROUNDS):
        for number in np.flatnonzero(is_many):
            rows = members[number]
            scatters[number] = _scatter(residuals[rows], observations.sigmas[rows], cofactors[rows])
        variances = observations.sigmas**2 + np.maximum(scatters, LOCAL_SHARE * control.sigma)[kind_of] ** 2 * cofactors
        weights = (residuals**2 <= TESTED_AT**2 * (variances + smooth)) / variances
        normal = splu((prior + design.T @ sparse.diags(weights) @ design).tocsc())
        unknowns = normal.solve(design.T @ (weights * misfits))
        residuals = misfits - design @ unknowns

    factor_variances = normal.solve(np.eye(len(unknowns), len(kinds), -size))[size:].diagonal()
    series, scales = {}, variances**-0.5
    for number, (kind, rows) in enumerate(zip(kinds.tolist(), members)):
        series[kind] = Series(1.0, math.inf, control.sigma, False)
        if is_many[number]:
            scatter = float(scatters[number])
            is_own = _is_unshared((residuals * scales)[rows], (sparse.diags(scatter * scales) @ slopes)[rows])
            series[kind] = Series(1 + unknowns[size + number], math.sqrt(factor_variances[number]), scatter, is_own)
    return Regional(surface.at(start, unknowns[:size]), series, smooth)


def _is_unshared(residuals: Floats, slopes: sparse.csr_matrix) -> bool:
    """A misplaced vertex gives to one parcel what it takes from the next. Do the residuals clearly lack that pattern?

    Both are in the residuals' sigmas, so the slopes' products are the correlations that the drawing's errors would
    cause. The residuals' products are regressed on them.
    """
    pairs = sparse.triu((slopes @ slopes.conjugate().T).real, 1, "coo")
    bounded, information = residuals.clip(-TESTED_AT, TESTED_AT), float(pairs.data @ pairs.data)
    found = float(pairs.data @ (bounded[pairs.row] * bounded[pairs.col]))
    return found < min(information / 2, information - TESTED_AT * math.sqrt(information))


def _scatter(residuals: Floats, sigmas: Floats, cofactors: Floats) -> float:
    """The t for which half of the residuals are as small as sigma^2 + t^2 cofactor lets expect."""
    return float(np.sqrt(max(np.median((residuals**2 / _MEDIAN_SQUARE - sigmas**2) / cofactors.clip(_TINY)), 0)))


class _Surface:
    """One coordinate of the error, over the box of the nodes."""

    def __init__(self, nodes: Plane, control: Control) -> None:
        self._corner = complex(nodes.real.min(), nodes.imag.min())
        self._extent = width, height = np.ptp(nodes.real), np.ptp(nodes.imag)
        within = control.points[self._covers(control.points)]
        self._spacing = max(_SPACING * np.sqrt(width * height / max(len(within), 4)), max(width, height) / _MOST_CELLS)
        self._shape = tuple(self._cells(nodes).max(axis=0).astype(int) + 3)
        self.size = int(np.prod(self._shape))
        held = self.basis(within) / _HOLD
        self.precision = (_VARIANCE_OF_SURFACE * sparse.identity(self.size) + held.T @ held) / control.smooth_sigma**2

    def _covers(self, points: Plane) -> Flags:
        offsets = as_rows(points - self._corner)
        return ((offsets >= 0) & (offsets <= self._extent)).all(axis=1)

    def _cells(self, points: Plane) -> Floats:
        return as_rows(points - self._corner) / float(self._spacing) + 1.0

    def at(self, points: Plane, coefficients: Floats) -> Plane:
        """`coefficients` are those for x, then those for y."""
        cells = self._cells(points).T
        x, y = (ndimage.map_coordinates(each, cells, prefilter=False) for each in coefficients.reshape(2, *self._shape))
        return x + 1j * y

    def basis(self, points: Plane) -> sparse.csr_matrix:
        """(n, size): the sixteen weights of each point."""
        cells = self._cells(points)
        near = np.floor(cells).astype(np.intp)[:, :, None] + np.arange(-1, 3)
        gaps = np.abs(cells[:, :, None] - near)
        along = np.where(gaps < 1, 2 / 3 - gaps**2 + gaps**3 / 2, (2 - gaps) ** 3 / 6)
        weights = along[:, 0, :, None] * along[:, 1, None, :]
        columns = near[:, 0, :, None] * self._shape[1] + near[:, 1, None, :]
        entries = (weights.ravel(), columns.ravel(), 16 * np.arange(len(cells) + 1))
        return sparse.csr_matrix(entries, (len(cells), self.size))
