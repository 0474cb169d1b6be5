"""Blunder or distortion? A blunder is one point's own, while distortion is shared with the neighbours."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .. import blocks
from ..arrays import Flags, Floats, Indices, on_threads
from .lines import NO_LINES, Lines

_NEIGHBOURS = 14
_WITNESSES = 2  # neighbours that must share an offset
_LINE_WITNESSES = 4  # among so many neighbours of a pair on a line, some run its way
_SAME_OFFSET = 1 / 3  # of the offset: how closely they must share it
_USUAL_DIFFERENCE = 4.0  # times the lower quartile of all differences: three sigmas, if they are noise
_STEEPEST = 0.25  # an offset beyond this share of the distance to its witnesses tears the map, and is no distortion
_COHESION = 0.7  # a region is one where this share of its points' nearest neighbours belong to it too
_SURROUNDINGS = 24  # neighbours against which a bump shows
_STANDS_OUT = 3.0  # times the median height above the surroundings
_SAME_DIRECTION = 0.85  # a cosine
_BUMP_COHESION = 0.3  # above chance. A bump is small, and most of its points are at its rim
# Of the distance to the last of the surroundings, and so a third of the points' spacing there. Nearer points, such as
# the corners of one building, were measured and paired together: they can be wrong together, and prove nothing.
_SAME_SITE = 1 / 8
_CLUSTERED = 2 / 3  # sites for each point. Points at random have 0.85
_MOST_POINTS = 2000
_MANY = 10_000


def shared_with_neighbours(positions: Floats, misclosures: Floats, offsets: Floats, lines: Lines = NO_LINES) -> Flags:
    """(n,): the points whose offset belongs to a region, such as a map sheet, and not to the point alone.

    `positions` and `misclosures` are (n, d), in one unit. `offsets` are the (n,) lengths that need explaining.
    A pair on a line shows only half of an offset, so it neither is nor has a witness.
    """
    if lines:
        shared, rows = np.zeros(len(positions), dtype=bool), lines.ordinary(len(positions))
        shared[rows] = shared_with_neighbours(positions[rows], misclosures[rows], offsets[rows])
        return shared
    if len(positions) <= 2 * (_WITNESSES + 1):
        return np.zeros(len(positions), dtype=bool)
    distances, neighbours = nearest_others(positions, _SURROUNDINGS)
    misclosures = _without_gradient(positions, misclosures, neighbours[:, :_NEIGHBOURS])
    gentle = ((offsets[:, None] <= _STEEPEST * distances) & ~_on_own_site(positions, distances, neighbours))[
        :, :_NEIGHBOURS
    ]
    on_a_sheet = _on_a_sheet(misclosures, offsets, neighbours[:, :_NEIGHBOURS], gentle)
    return on_a_sheet | _on_a_bump(misclosures, offsets, neighbours, gentle)


def _on_own_site(positions: Floats, distances: Floats, surroundings: Indices) -> Flags:
    """(n, k): which of each point's surroundings belong with it."""
    if len(positions) > _MANY:
        return _are_close(distances)
    site = nested_sites(positions)[-1]
    return _are_close(distances) | (site[surroundings] == site[:, None])


def _are_close(distances: Floats) -> Flags:
    """Of the (n, k) distances to each point's surroundings, nearest first."""
    return distances < _SAME_SITE * distances[:, -1:]


def nearest_elsewhere(positions: Floats, count: int, lines: Lines = NO_LINES) -> Indices:
    """The rows, (n, count) or narrower, of each point's nearest neighbours beyond its own site, or its line."""
    if lines:
        return nearest_others(positions, count, lines)[1]
    distances, surroundings = nearest_others(positions, _SURROUNDINGS)
    elsewhere_first = np.argsort(_on_own_site(positions, distances, surroundings), axis=1, kind="stable")
    return np.take_along_axis(surroundings, elsewhere_first[:, :count], axis=1)


def nested_sites(positions: Floats) -> list[Indices]:
    """Where most points have companions, their spacing is too small a measure, and the sites are gathered once more."""
    site = sites(positions)
    sizes = np.bincount(site)
    if len(positions) > _MANY or not 1 < len(sizes) <= _CLUSTERED * len(positions):
        return [site]
    middles = np.column_stack([np.bincount(site, axis) for axis in positions.T]) / sizes[:, None]
    return [site, sites(middles)[site]]


def sites(positions: Floats) -> Indices:
    """(n,): the number of each point's site. Most points have one to themselves."""
    distances, surroundings = nearest_others(positions, _SURROUNDINGS)
    together = _are_close(distances)
    leaders, taken = np.arange(len(positions)), np.zeros(len(positions), dtype=bool)
    # Each site is what one point gathers. Linked from point to point, a whole road would become one.
    sizes = together.sum(axis=1)
    for leader in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        if not taken[leader]:
            members = np.append(surroundings[leader, : sizes[leader]], leader)
            members = members[~taken[members]]
            leaders[members], taken[members] = leader, True
    return np.unique(leaders, return_inverse=True)[1]


def _on_a_sheet(misclosures: Floats, offsets: Floats, neighbours: Indices, gentle: Flags) -> Flags:
    """Some neighbours have the same misclosure, as nearly as neighbours usually do."""
    differences = np.linalg.norm(misclosures[neighbours] - misclosures[:, None], axis=2)
    agreeing = differences <= _USUAL_DIFFERENCE * np.quantile(differences, 0.25)
    witnesses = agreeing & gentle & (differences <= _SAME_OFFSET * offsets[:, None])
    return (witnesses.sum(axis=1) >= _WITNESSES) & _in_regions(neighbours, agreeing, _COHESION)


def _on_a_bump(misclosures: Floats, offsets: Floats, surroundings: Indices, gentle: Flags) -> Flags:
    """Some neighbours stand out from the surroundings in the same direction, by a like amount."""
    heights = misclosures - np.median(misclosures[surroundings], axis=1)
    sizes, neighbours = blocks.lengths(heights), surroundings[:, :_NEIGHBOURS]
    stands_out = sizes > _STANDS_OUT * np.median(sizes)
    own, theirs = sizes[:, None], sizes[neighbours]
    alike = np.einsum("ni,nki->nk", heights, heights[neighbours]) > _SAME_DIRECTION * own * theirs
    alike &= stands_out[:, None] & stands_out[neighbours]
    alike &= np.minimum(own, theirs) >= _SAME_OFFSET * np.maximum(own, theirs)
    witnesses = alike & gentle & (theirs >= _SAME_OFFSET * offsets[:, None])
    cohesion = _BUMP_COHESION + stands_out.mean()
    return (witnesses.sum(axis=1) >= _WITNESSES) & _in_regions(neighbours, alike, cohesion)


def nearest_others(positions: Floats, count: int, lines: Lines = NO_LINES) -> tuple[Floats, Indices]:
    """The distances and rows, (n, count) or narrower, of each point's nearest neighbours, one from each other line."""
    if lines:
        distances, rows = nearest_others(positions, lines.candidates_for(count))
        chosen = lines.each_in_turn(rows, lines.numbers[:, None])[:, :count]
        return np.take_along_axis(distances, chosen, axis=1), np.take_along_axis(rows, chosen, axis=1)
    count = min(count, len(positions) - 1)
    distances, rows = cKDTree(positions).query(positions, count + 1, **on_threads(-1 if len(positions) > _MANY else 1))
    # Among coincident points, a point need not be its own nearest.
    others = rows != np.arange(len(rows))[:, None]
    others[others.all(axis=1), -1] = False
    return distances[others].reshape(-1, count), rows[others].reshape(-1, count)


def _without_gradient(positions: Floats, misclosures: Floats, neighbours: Indices) -> Floats:
    """The misclosures, less the gradient that most pairs of neighbours share.

    A step between two sheets tilts the model, and the tilt would pass for disagreement within each sheet.
    """
    dimension = positions.shape[1]
    some = slice(None, None, -(-len(positions) // _MANY))
    arms = (positions[neighbours[some]] - positions[some, None]).reshape(-1, dimension)
    changes = (misclosures[neighbours[some]] - misclosures[some, None]).reshape(-1, dimension)
    lengths = blocks.lengths(changes)
    for _ in range(5):
        weights = 1 / np.hypot(lengths, np.quantile(lengths, 0.25) + 1e-100)[:, None]
        gradient = np.linalg.lstsq(arms * weights, changes * weights, rcond=None)[0]
        lengths = blocks.lengths(changes - blocks.times(gradient.T, arms))
    return misclosures - blocks.times(gradient.T, positions - positions[0])


def _in_regions(neighbours: Indices, agreeing: Flags, cohesion: float) -> Flags:
    """Points that agree with each other but lie scattered among the rest are wrong in the same way, not a region."""
    count = len(neighbours)
    links = sparse.coo_matrix((np.ones(agreeing.sum()), (np.nonzero(agreeing)[0], neighbours[agreeing])), (count,) * 2)
    groups = connected_components(links, directed=False)[1]
    among_their_own = (groups[neighbours[:, :_WITNESSES]] == groups[:, None]).mean(axis=1)
    return (np.bincount(groups, among_their_own) >= cohesion * np.bincount(groups))[groups]


def neighbour_agreement(source: Floats, misclosures: Floats, lines: Lines = NO_LINES) -> tuple[float, float]:
    """The mean cosine between each point's misclosure and its nearest neighbour's, and its sigma under pure noise."""
    chosen = np.arange(0, len(source), -(-len(source) // _MOST_POINTS))
    source, misclosures, lines = source[chosen], misclosures[chosen], lines.at(chosen)
    # Directions only, so that one blunder makes no pattern.
    directions = misclosures / (blocks.lengths(misclosures)[:, None] + 1e-300)
    if lines:  # a neighbour counts as far as its line runs the same way, and each line counts once
        cosines = np.einsum("ni,nki->nk", directions, directions[nearest_others(source, _LINE_WITNESSES, lines)[1]])
        agreement = np.sum(cosines.T / lines.sharing) / (np.sum(np.abs(cosines).T / lines.sharing) + 1e-300)
        return float(agreement), 1 / np.sqrt(np.sum(1 / lines.sharing))
    nearest = nearest_others(source, 1)[1][:, 0]
    return float(np.mean(np.sum(directions * directions[nearest], axis=1))), 1 / np.sqrt(len(source))


def clusters(positions: Floats, rows: Indices, count: int) -> list[Indices]:
    """Compact groups of equal size, by cutting the longer side again and again."""
    if count <= 1:
        return [rows]
    along = positions[rows, np.argmax(np.ptp(positions[rows], axis=0))]
    rows, cut = rows[np.argsort(along, kind="stable")], len(rows) * (count // 2) // count
    return clusters(positions, rows[:cut], count // 2) + clusters(positions, rows[cut:], count - count // 2)
