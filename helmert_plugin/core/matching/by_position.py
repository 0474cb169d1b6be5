"""Pairing by position, for points with no common ids."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Floats, Indices
from ..errors import refusal
from ..models.helmert import closed_form

_ROUNDS = 20
_FEWEST_FOR_REFIT = 4
# A rival within the tolerance contests a pair unless it is this many times as far as the partner and the typical gap.
_CLEAR_LEAD = 3.0


@dataclass(frozen=True, eq=False)
class Pairing:
    """Points paired by position."""

    source_rows: Indices  # ascending
    target_rows: Indices
    ambiguous: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]  # source rows and the target rows they contest


def pair_by_position(source: Floats, target: Floats, tolerance: float) -> Pairing:
    """Mutual nearest neighbours among (m, 2) and (n, 2) points that already lie roughly on top of each other.

    The pairs found give a similarity that moves the source closer, and the search is repeated until it settles.
    """
    if not 0 < tolerance < np.inf:
        raise refusal("bad_match_tolerance", tolerance=tolerance)
    pairing = _pairs(source, target, tolerance, settled=False)
    for _ in range(_ROUNDS):
        if len(pairing.source_rows) < _FEWEST_FOR_REFIT:
            break
        refined = _pairs(_refitted(source, target, pairing), target, tolerance, settled=True)
        same = all(np.array_equal(getattr(refined, n), getattr(pairing, n)) for n in ("source_rows", "target_rows"))
        pairing = refined
        if same:
            break
    return pairing


def _refitted(source: Floats, target: Floats, pairing: Pairing) -> Floats:
    old, new = source[pairing.source_rows], target[pairing.target_rows]
    model = closed_form(old, new)
    # Again without the chance pairs, which lie anywhere within the tolerance.
    gaps = blocks.lengths(model.misclosures(old, new))
    close = gaps <= _CLEAR_LEAD * np.median(gaps)
    return closed_form(old[close], new[close]).apply(source)


def _pairs(source: Floats, target: Floats, tolerance: float, settled: bool) -> Pairing:
    nothing = Pairing(np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), ())
    if not len(source) or not len(target):
        return nothing
    # The two nearest on each side decide everything; a huge tolerance thus costs nothing extra.
    reach = np.nextafter(tolerance, np.inf)
    ahead, partners = cKDTree(target).query(source, k=2, distance_upper_bound=reach)
    behind, suitors = cKDTree(source).query(target, k=2, distance_upper_bound=reach)
    rows = np.flatnonzero(np.isfinite(ahead[:, 0]))
    rows = rows[suitors[partners[rows, 0], 0] == rows]
    if not len(rows):
        return nothing
    columns, gaps = partners[rows, 0], ahead[rows, 0]
    # Before a refit has taken out the common offset, being nearer proves nothing.
    lead = _CLEAR_LEAD * np.maximum(gaps, np.median(gaps)) if settled else np.full(len(rows), reach)
    rival_target, rival_source = ahead[rows, 1] <= lead, behind[columns, 1] <= lead
    clear = ~(rival_target | rival_source)
    pairing = replace(nothing, source_rows=rows[clear], target_rows=columns[clear])
    starts = np.concatenate([rows[~clear], rows[rival_target], suitors[columns[rival_source], 1]])
    ends = np.concatenate([columns[~clear], partners[rows[rival_target], 1], columns[rival_source]]) + len(source)
    size = len(source) + len(target)
    _, labels = connected_components(sparse.coo_matrix((np.ones(len(starts)), (starts, ends)), (size, size)), False)
    groups: dict[int, tuple[list[int], list[int]]] = {}
    for node in np.union1d(starts, ends).tolist():
        in_target = node >= len(source)
        groups.setdefault(labels[node], ([], []))[in_target].append(node - in_target * len(source))
    return replace(pairing, ambiguous=tuple((tuple(sources), tuple(targets)) for sources, targets in groups.values()))
