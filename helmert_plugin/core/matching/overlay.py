"""A placed source, bent until its lines lie on the target's wherever they can."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Flags, Floats, Indices, Plane
from ..points.agreement import Agreement
from ..points.outlines import as_rows
from ..progress import Progress
from .line_index import LineIndex
from .line_search import Position, extent_of
from .linework import Linework

# Lengths are in radii of the sheet.
_FIRST_REACH, _LEAST_REACH = 1 / 40, 1 / 3000
_TARGET_PIECE = 1 / 300
_SHOWN_PIECE = 1 / 120
_NODE_SPACING = 1 / 4  # of the bending
_ONE_OBSERVATION = 1 / 30  # samples along this much of a line share their error
_SAMPLES = 8000
_ROUNDS, _STIFF_ROUNDS = 16, 3
_ROUNDS_OF_REVIEW = (9, _ROUNDS - 1)  # once the reach has settled, so that chance bends nothing; and at the end
_SHRINK = 0.75  # of the reach, in one round at most
_REACH_IN_SIGMAS = 3.5
_SAME_WAY = 0.6  # the chord between doubled directions: 17 degrees between the lines
_DISTRICT = 1 / 10  # the sigma of the window in which agreement is compared with chance
_ABOVE_CHANCE = 3.0  # the bending alone nearly doubles the agreement of unrelated lines
_OF_THE_SHEET = 0.75  # where all lines are so dense that the whole sheet is near that, this share of its ratio must do


class Contacts(NamedTuple):
    """For each sample, the nearest piece of the target that runs its way."""

    found: Flags  # within reach
    pieces: Indices
    offsets: Floats  # from the sample to that piece's line, to the left of the piece's direction


@dataclass(frozen=True, eq=False)
class Bending:
    """z + an affine part + a sum of Gaussian bumps."""

    centre: complex
    radius: float
    nodes: Plane  # in radii from the centre
    weights: Plane

    def basis(self, places: Plane) -> Floats:
        z = (places - self.centre) / self.radius
        bumps = np.exp(-0.5 * np.abs((z[:, None] - self.nodes) / _NODE_SPACING) ** 2)
        return np.column_stack([np.ones(len(z)), z.real, z.imag, bumps])

    def images(self, places: Plane) -> Plane:
        parts = np.array_split(places, 1 + len(places) // _SAMPLES)
        return places + np.concatenate([self.basis(part) @ self.weights for part in parts])


@dataclass(frozen=True, eq=False)
class Overlay:
    samples: Linework  # of the source, placed and not bent. Their lengths add up to the source's
    target: Linework
    bending: Bending
    contacts: Contacts
    sigma: float  # of the offsets of lines that agree
    changed: Flags  # of the samples: their district agrees little better than by chance, so they have no contact

    @property
    def reach(self) -> float:
        return _REACH_IN_SIGMAS * self.sigma

    def has_changed(self, places: Plane) -> Flags:
        """At places like the samples'."""
        return self.changed[self.samples.tree.query(as_rows(places))[1]]

    def agreement(self) -> Agreement:
        bent = Linework(self.bending.images(self.samples.at), self.samples.spans)
        target, cell = self.target, _SHOWN_PIECE * self.bending.radius
        if len(target) > _SAMPLES:
            pooled = target.pooled(cell)
            target = Linework(pooled.at, pooled.directions * np.minimum(pooled.lengths, math.sqrt(2) * cell))
        return Agreement.of(bent.ends(), self.contacts.found, target.ends())


def overlay_of(source: Linework, index: LineIndex, placement: Position, progress: Progress) -> Overlay:
    """Samples are drawn to the nearest line of like direction, with a robust weight and a shrinking reach."""
    placed = (source.mirrored() if placement.mirror else source).moved(placement.factor, placement.shift)
    centre, radius = extent_of(placed)
    samples = _sampled(placed)
    target = index.near(centre, np.abs(as_rows(samples.at - centre)).max() + 2 * _FIRST_REACH * radius)
    target = target.cut(_TARGET_PIECE * radius)
    nodes = np.unique(np.round((samples.at - centre) / radius / _NODE_SPACING)) * _NODE_SPACING
    bending = Bending(centre, radius, nodes, np.zeros(len(nodes) + 3, complex))
    basis, shares = bending.basis(samples.at), samples.lengths / (_ONE_OBSERVATION * radius)
    reach, shifts = _FIRST_REACH * radius, np.zeros(len(samples), complex)
    changed = np.zeros(len(samples), bool)
    for number in range(_ROUNDS):
        progress(number / _ROUNDS)
        bent = Linework(samples.at + shifts, samples.spans)
        if number in _ROUNDS_OF_REVIEW:
            changed = _in_changed_districts(bent, target, reach, bending)
        found, pieces, offsets = _contacts(bent, target, reach)
        found &= ~changed
        if number == _ROUNDS - 1 or not found.any():
            break
        normals = 1j * target.directions[pieces[found]]
        wanted = offsets[found] + (shifts[found] * normals.conjugate()).real
        weights = shares[found] * (1 - (offsets[found] / reach) ** 2) ** 2 * (_REACH_IN_SIGMAS / reach) ** 2  # Tukey's
        freedom = 0.0 if number < _STIFF_ROUNDS else min(2 * reach, _FIRST_REACH * radius / 2)
        bending = Bending(centre, radius, nodes, _solved(basis[found], normals, wanted, weights, freedom, radius))
        shifts = basis @ bending.weights
        left = np.abs(wanted - (shifts[found] * normals.conjugate()).real)
        sigma = 1.48 * _weighted_median(left, shares[found])
        reach = float(np.clip(_REACH_IN_SIGMAS * sigma, max(_SHRINK * reach, _LEAST_REACH * radius), reach))
    return Overlay(samples, target, bending, Contacts(found, pieces, offsets), reach / _REACH_IN_SIGMAS, changed)


def _in_changed_districts(bent: Linework, target: Linework, reach: float, bending: Bending) -> Flags:
    """Among dense lines most samples find some partner. What chance gives is seen by moving them aside."""

    def agreement(aside: float) -> Floats:
        found, _, offsets = _contacts(Linework(bent.at + 1j * aside * bent.directions, bent.spans), target, reach)
        return found * bent.lengths * np.exp(-0.5 * (_REACH_IN_SIGMAS * offsets / reach) ** 2)

    real, chance = agreement(0.0), np.mean([agreement(step * reach) for step in (-2, -1, 1, 2)], axis=0)
    needed = min(_ABOVE_CHANCE, _OF_THE_SHEET * real.sum() / chance.sum()) if chance.any() else 0.0
    half = round(4 / _DISTRICT)  # cells of half a district, out to two radii
    cells = np.clip(as_rows(bent.at - bending.centre) // (_DISTRICT * bending.radius / 2), -half, half) + half
    columns, rows = cells.astype(np.intp).T
    lead = np.zeros((2 * half + 1, 2 * half + 1))
    np.add.at(lead, (rows, columns), real - needed * chance)
    return ndimage.gaussian_filter(lead, 2, mode="constant")[rows, columns] < 0


def _sampled(lines: Linework) -> Linework:
    pieces = lines.cut(2 * lines.lengths.sum() / _SAMPLES)
    every = 1 + len(pieces) // (2 * _SAMPLES)
    return Linework(pieces.at[::every], pieces.spans[::every] * every)


def _contacts(samples: Linework, target: Linework, reach: float) -> Contacts:
    if not len(target):
        return Contacts(np.zeros(len(samples), bool), np.zeros(len(samples), np.intp), np.zeros(len(samples)))
    slack = float(target.lengths.max())
    lever = max(reach, slack) / _SAME_WAY

    def with_direction(lines: Linework) -> Floats:
        return np.hstack([as_rows(lines.at), as_rows(lever * lines.directions**2)])

    tree = cKDTree(with_direction(target), balanced_tree=False, compact_nodes=False)
    distances, pieces = tree.query(with_direction(samples), distance_upper_bound=1.5 * max(reach, slack))
    pieces = np.where(np.isfinite(distances), pieces, 0)
    directions = target.directions[pieces]
    gaps = (target.at[pieces] - samples.at) * directions.conjugate()
    alike = np.abs(directions**2 - samples.directions**2) < _SAME_WAY
    found = np.isfinite(distances) & alike & (np.abs(gaps.real) <= slack) & (np.abs(gaps.imag) < reach)
    return Contacts(found, pieces, gaps.imag)


def _solved(basis: Floats, normals: Plane, wanted: Floats, weights: Floats, freedom: float, radius: float) -> Plane:
    """Least squares across the lines. `freedom` is the prior sigma of a bump; the affine part's is the first reach."""
    sigmas = np.tile(np.append(np.full(3, _FIRST_REACH * radius), np.full(basis.shape[1] - 3, freedom)), 2)
    design = np.hstack([basis * normals.real[:, None], basis * normals.imag[:, None]]) * sigmas
    design *= np.sqrt(weights)[:, None]
    normal = blocks.dot(design.T, design) + np.eye(len(sigmas))
    along_x, along_y = (sigmas * np.linalg.solve(normal, design.T @ (np.sqrt(weights) * wanted))).reshape(2, -1)
    return along_x + 1j * along_y


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])
