"""Two plain sets of points, paired by the shape that they form. Few points are enough where they are precise."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Plane
from ..errors import HelmertError
from ..points.outlines import as_plane, as_rows
from .search import match

_FEW, _MOST_BESIDE_FEW = 12, 500  # points; beyond these, trying all placements takes too long
_PLACEMENTS, _FEWEST_BASES = 300_000, 3
_MOST_CHANCE = 1e-4  # placements this good between unrelated sets
_NEAREST_RIVAL = 0.5  # of the evidence
_SURE_HIT, _EXACT_HIT = 1e-3, 1e-12  # chances that a stray point lands so near a partner
_SAME_SHAPE = 0.02  # the misfit of a similarity, as a share of the points' spread


class _Placement(NamedTuple):
    evidence: float  # minus the logarithm of its chance
    pairs: frozenset[tuple[int, int]]


def agree_in_order(source: Floats, target: Floats) -> bool:
    """Whether two (n, 2) sets have the same shape, or its mirror image, row by row."""
    old, new = (each - each.mean() for each in map(as_plane, (source, target)))
    likeness = max(abs(np.vdot(old, new)), abs(np.dot(old, new)))
    return bool(likeness >= math.sqrt(1 - _SAME_SHAPE**2) * np.linalg.norm(old) * np.linalg.norm(new))


def pair_by_shape(source: Floats, target: Floats) -> dict[int, int]:
    """The target's row for each source row that has one. Empty if chance could explain it, or a rival is as good."""
    fewer, more = sorted((len(source), len(target)))
    if fewer > _FEW or more > _MOST_BESIDE_FEW:
        return _pairs_of_many(source, target)
    if len(source) <= len(target):
        return dict(sorted(_pairs_of_few(as_plane(source), as_plane(target))))
    return dict(sorted(pair[::-1] for pair in _pairs_of_few(as_plane(target), as_plane(source))))


def _pairs_of_many(source: Floats, target: Floats) -> dict[int, int]:
    try:
        found = match(source, target)
    except HelmertError:
        return {}
    rows, partners = cKDTree(source).query(found.source)[1], cKDTree(target).query(found.target)[1]
    return dict(sorted(zip(rows.tolist(), partners.tolist())))


def _pairs_of_few(few: Plane, many: Plane) -> frozenset[tuple[int, int]]:
    """Two of the few, a base, are laid on every two of the many. The others must then hit points too."""
    if len(few) < 3:
        return frozenset()
    tree = cKDTree(as_rows(many))
    spacing = tree.query(as_rows(many), 2)[0][:, 1]
    ends = np.argwhere(many[:, None] != many)
    bases = _bases(few)[: max(_FEWEST_BASES, _PLACEMENTS // max(len(ends), 1))]
    placements = [
        placement
        for view in (few, few.conjugate())
        for base in bases
        for placement in _best_placements(view, base, many[ends], ends, tree, spacing)
    ]
    if not placements:
        return frozenset()
    best = max(placements, key=lambda placement: placement.evidence)
    chance = 2 * len(bases) * len(ends) * len(few) * math.exp(-best.evidence)
    rivals = [each for each in placements if _contradict(each.pairs, best.pairs)]
    is_alone = all(rival.evidence < _NEAREST_RIVAL * best.evidence for rival in rivals)
    return best.pairs if chance < _MOST_CHANCE and is_alone else frozenset()


def _bases(points: Plane) -> list[tuple[int, int]]:
    """The longest first; but before all others some that share no point, since any point may lack a partner."""
    pairs = [(a, b) for a, b in combinations(range(len(points)), 2) if points[a] != points[b]]
    pairs.sort(key=lambda pair: -abs(points[pair[0]] - points[pair[1]]))
    apart: list[tuple[int, int]] = []
    for pair in pairs:
        if not any(set(pair) & set(other) for other in apart):
            apart.append(pair)
    return apart + [pair for pair in pairs if pair not in apart]


def _best_placements(
    few: Plane, base: tuple[int, int], places: Plane, ends: Indices, tree: cKDTree, spacing: Floats
) -> Iterator[_Placement]:
    """`places` has the (h, 2) points on which the base is laid, and `ends` their rows.

    A stray point lands within d of a point whose own neighbour is s away with a chance of about (d / s)^2. That j of
    n points hit as well as the worst of them, with the chance p, has the chance (n choose j) p^j.
    """
    others = np.delete(np.arange(len(few)), base)
    shape = (few[others] - few[base[0]]) / (few[base[1]] - few[base[0]])
    images = places[:, :1] + (places[:, 1:] - places[:, :1]) * shape
    distances, partners = (each.reshape(images.shape) for each in tree.query(as_rows(images.ravel())))
    with np.errstate(divide="ignore", invalid="ignore"):
        chances = np.clip(np.nan_to_num((distances / spacing[partners]) ** 2, nan=1.0), _EXACT_HIT, 1)
    for column in range(len(others)):  # a point has one partner
        taken = np.hstack([ends, partners[:, :column]])
        chances[(taken == partners[:, [column]]).any(axis=1), column] = 1
    ordered, counts = np.sort(chances, axis=1), np.arange(1, len(others) + 1)
    evidence = -counts * np.log(ordered) - np.log([math.comb(len(others), count) for count in counts])
    for row in np.argsort(-evidence.max(axis=1))[:2]:  # the second may be a rival
        hits = chances[row] <= max(ordered[row, evidence[row].argmax()], _SURE_HIT)
        pairs = [*zip(base, ends[row].tolist()), *zip(others[hits].tolist(), partners[row, hits].tolist())]
        yield _Placement(float(evidence[row].max()), frozenset(pairs))


def _contradict(pairs: frozenset[tuple[int, int]], others: frozenset[tuple[int, int]]) -> bool:
    """Three common pairs make one placement."""
    return len(pairs & others) < 3
