"""Guesses at a placement, from small figures of neighbours that have the same shape in both layers.

A figure is a place with two or three of its nearest neighbours. Divided by its longest arm, as complex numbers, the
other arms no longer depend on shift, turn or scale.
"""

from __future__ import annotations

import math
from itertools import combinations
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import as_rows
from .features import Places

_SEEDS = 300
_SIZE_WEIGHT = 0.3  # of the logarithm of a cell's size, against a position in the figure
_WITNESSES = 12
_MOST_TARGET_FIGURES = 1_500_000
_FEW = 3000  # targets among which a bare triangle still says something


class Candidates(NamedTuple):
    """The similarities w = target + factor (z - source), the most promising first."""

    source_rows: Indices
    target_rows: Indices
    factors: Plane
    scores: Floats
    tried: int


def candidates(source: Places, target: Places, allows: Callable[[Plane, Plane, Plane], Flags]) -> Candidates:
    """`allows` takes sources, targets and factors."""
    sized = source.sizes is not None and target.sizes is not None
    figures = [(2, 3)] if sized else [(3, 3), *[(2, 12)] * (len(target) <= _FEW)]
    found = [_alike(source, target, arms, guesses, sized) for arms, guesses in figures]
    rows, partners, factors = (np.concatenate(column) for column in zip(*found))
    kept = allows(source.at[rows], target.at[partners], factors)
    rows, partners, factors = rows[kept], partners[kept], factors[kept]
    scores = _scores(source, target, rows, partners, factors)
    order = np.argsort(-scores, kind="stable")
    return Candidates(rows[order], partners[order], factors[order], scores[order], len(rows))


def _alike(source: Places, target: Places, arms: int, guesses: int, sized: bool) -> tuple[Indices, Indices, Plane]:
    seeds = np.argsort(blocks.slanted(as_rows(source.at)), kind="stable")[:: -(-len(source) // _SEEDS)]
    # A wider choice in the target makes up for what the source lacks.
    widest = 9 if len(target) <= _FEW / 3 else 7
    reach = max(k for k in range(4, widest + 1) if k == 4 or math.comb(k, arms) * len(target) <= _MOST_TARGET_FIGURES)
    own, shapes = _figures(source, seeds, 5 if len(source) > _SEEDS / 2 else 7, arms, sized)
    theirs, their_shapes = _figures(target, np.arange(len(target)), reach, arms, sized)
    if not len(own) or len(theirs) < guesses:
        return np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0, complex)
    alike = cKDTree(their_shapes, balanced_tree=False, compact_nodes=False).query(shapes, guesses)[1]
    own, theirs = np.repeat(own, guesses, axis=0), theirs[alike.ravel()]
    old, new = source.at[own], target.at[theirs]
    old, new = old - old.mean(axis=1, keepdims=True), new - new.mean(axis=1, keepdims=True)
    return own[:, 0], theirs[:, 0], np.sum(new * old.conjugate(), axis=1) / np.sum(np.abs(old) ** 2, axis=1)


def _figures(places: Places, centres: Indices, reach: int, arms: int, sized: bool) -> tuple[Indices, Floats]:
    """(m, 1 + arms) rows, with the centre first and the farthest last; and (m, k) numbers that describe the shape."""
    neighbours = places.nearest(places.at[centres], reach + 1)[1][:, 1:]
    choices = np.array(list(combinations(range(neighbours.shape[1]), arms)), dtype=np.intp).reshape(-1, arms)
    rows = np.column_stack([np.repeat(centres, len(choices)), neighbours[:, choices].reshape(-1, arms)])
    offsets = places.at[rows[:, 1:]] - places.at[rows[:, :1]]
    rows, offsets = rows[offsets[:, -1] != 0], offsets[offsets[:, -1] != 0]
    shapes = offsets[:, :-1] / offsets[:, -1:]
    sizes = (
        [_SIZE_WEIGHT * np.log(places.sizes[rows] / np.abs(offsets[:, -1:]))]
        if sized and places.sizes is not None
        else []
    )
    return rows, np.hstack([shapes.real, shapes.imag, *sizes])


def _scores(source: Places, target: Places, rows: Indices, partners: Indices, factors: Plane) -> Floats:
    """About how many of the seed's nearest neighbours land on a target."""
    seeds, which = np.unique(rows, return_inverse=True)
    witnesses = source.nearest(source.at[seeds], _WITNESSES + 1)[1][which, 1:]
    images = target.at[partners, None] + factors[:, None] * (source.at[witnesses] - source.at[rows, None])
    distances, nearest = (values[..., 0] for values in target.nearest(images, 1))
    # Judged by the closer of the two spacings, a scale that heaps everything on one spot gains nothing.
    spacing = np.minimum(target.spacing[nearest], np.abs(factors)[:, None] * source.spacing[witnesses])
    return np.exp(-((distances / (0.12 * spacing + 1e-300)) ** 2)).sum(axis=1)
