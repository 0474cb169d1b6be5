"""The conditions that a drawing holds. Each is a row of three nodes: the vertex, and the two that it is judged by."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices, Plane, ranges
from ..points.outlines import groups_of
from .network import tree_of

_SHORTEST_ARM = 10.0  # times the tolerance: between shorter edges any angle would pass for a right one
_MOST_EDGES = 8  # at a node
_FEWEST_ON_CURVE = 4  # vertices between a run's ends: fewer lie on a bow by chance
_BOW_SHARE = 0.85  # of their squared offsets, which the bow must explain
_BATCH = 200_000


def offsets(points: Plane, triples: Indices) -> Floats:
    """How far each vertex lies to the left of the line from its second node to its third."""
    vertex, start, end = points[triples].T
    return ((end - start).conjugate() * (vertex - start)).imag / np.maximum(np.abs(end - start), 1e-300)


def on_edges(vertices: Plane, points: Plane, edges: Indices, tolerance: float) -> tuple[Indices, Indices]:
    """The rows of vertices that lie on the inside of an edge between `points`, and the rows of those edges."""
    if not len(edges) or not len(vertices):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    starts, along = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    lengths = np.abs(along)
    piece = max(0.9 * float(np.median(lengths)), float(lengths.mean()) / 3)
    tree, found = tree_of(vertices), []
    for first in range(0, len(edges), _BATCH):
        counts = np.ceil(lengths[first : first + _BATCH] / piece).astype(np.intp)
        rows = first + np.repeat(np.arange(len(counts)), counts)
        middles = starts[rows] + along[rows] * (ranges(0 * counts, counts) + 0.5) / np.repeat(counts, counts)
        near = tree_of(middles).sparse_distance_matrix(tree, piece / 2 + tolerance, output_type="ndarray")
        edge, vertex = rows[near["i"]], near["j"]
        local = (vertices[vertex] - starts[edge]) * along[edge].conjugate() / lengths[edge]
        is_end = (vertices[vertex] == starts[edge]) | (vertices[vertex] == points[edges[edge, 1]])
        on = (np.abs(local.imag) <= tolerance) & (local.real > 0) & (local.real < lengths[edge]) & ~is_end
        found.append(np.unique(vertex[on].astype(np.int64) << 32 | edge[on]))
    keys = np.concatenate(found)
    return keys >> 32, keys & 0xFFFFFFFF


def junctions(points: Plane, edges: Indices, tolerance: float) -> Indices:
    vertices, rows = on_edges(points, points, edges, tolerance)
    return np.column_stack([vertices, edges[rows]])


class Meetings(NamedTuple):
    """Every two edges that meet."""

    triples: Indices  # the node, and their other ends
    edges: Indices  # (m, 2)


def meetings_of(edges: Indices) -> Meetings:
    ends = np.vstack([edges, edges[:, ::-1]])
    order = np.argsort(ends[:, 0], kind="stable")
    nodes, found = ends[order, 0], []
    for gap in range(1, _MOST_EDGES):
        first = np.flatnonzero(nodes[gap:] == nodes[:-gap])
        found.append(np.column_stack([order[first], order[first + gap]]))
    halves = np.vstack(found)
    return Meetings(np.column_stack([ends[halves[:, 0]], ends[halves[:, 1], 1]]), halves % max(len(edges), 1))


def right_angles(points: Plane, meetings: Meetings, tolerance: float) -> Indices:
    """The longer arm first. The end of the shorter lies within the tolerance of its perpendicular."""
    triples = meetings.triples
    first, second = (points[triples[:, 1:]] - points[triples[:, :1]]).T
    lengths = np.abs([first, second])
    right = np.abs((first.conjugate() * second).real) <= tolerance * lengths.max(axis=0)
    right &= lengths.min(axis=0) >= _SHORTEST_ARM * tolerance
    return np.where((lengths[0] < lengths[1])[right, None], triples[right][:, [0, 2, 1]], triples[right])


def straight_runs(points: Plane, meetings: Meetings, edge_count: int, tolerance: float) -> tuple[Indices, Indices]:
    """Vertices against the ends of their whole line; and, at a slight bend, against their neighbours.

    Edges that go on straight form chains, through junctions too. A chain that strays from its chord is cut at its
    farthest vertex, as by Douglas and Peucker, until none does.
    """
    arms = points[meetings.triples[:, 1:]] - points[meetings.triples[:, :1]]
    strays = np.abs(offsets(points, meetings.triples))
    goes_on = (strays <= tolerance) & ((arms[:, 0].conjugate() * arms[:, 1]).real < 0)
    order = np.flatnonzero(goes_on)[np.argsort(strays[goes_on], kind="stable")]
    triples, edges = meetings.triples[order], meetings.edges[order]
    # An edge's end goes on into one other edge at most: the straightest.
    sides = 2 * edges + (triples[:, :1] < triples[:, 1:])
    firsts = np.full(2 * edge_count, -1)
    firsts[sides[::-1].ravel()] = np.repeat(np.arange(len(sides))[::-1], 2)
    joined = (firsts[sides] == np.arange(len(sides))[:, None]).all(axis=1)
    whole, loose, active = [np.empty((0, 3), np.intp)], [triples[~joined]], np.flatnonzero(joined)
    while len(active):
        lines, chain = _against_chords(triples[active], edges[active])
        strays = np.where(lines[:, 1] == lines[:, 2], np.inf, np.abs(offsets(points, lines)))  # a closed chain
        worst = np.lexsort((-strays, chain))[np.cumsum(np.bincount(chain)) - np.bincount(chain)]
        bent = (strays[worst] > tolerance)[chain]
        cut = worst[strays[worst] > tolerance]
        whole.append(lines[~bent])
        loose.append(triples[active[cut]])
        bent[cut] = False
        active = active[bent]
    return np.vstack(whole), np.vstack(loose)


def on_gentle_curves(points: Plane, runs: Indices) -> Flags:
    """For the vertices of straight runs: does the run bow evenly from its chord, as no error of digitising would?"""
    vertex, start, end = points[runs].T
    share = ((vertex - start) / (end - start)).real
    bow, strays = share * (1 - share), offsets(points, runs)
    run = np.unique(runs[:, 1].astype(np.int64) << 32 | runs[:, 2], return_inverse=True)[1]
    explained = np.bincount(run, bow * strays) ** 2 / np.bincount(run, bow**2)
    return ((np.bincount(run) >= _FEWEST_ON_CURVE) & (explained > _BOW_SHARE * np.bincount(run, strays**2)))[run]


def _against_chords(triples: Indices, edges: Indices) -> tuple[Indices, Indices]:
    """Each joint with the two ends of its chain, and the chain's number."""
    _, links, uses = np.unique(edges, return_inverse=True, return_counts=True)
    links = links.reshape(-1, 2)
    chain = groups_of(links, len(uses))[links[:, 0]]
    joints, sides = np.nonzero(uses[links] == 1)  # an edge that only one joint uses ends its chain
    ends = np.zeros((chain.max() + 1, 2), np.intp)
    ends[chain[joints], 0] = triples[joints, 1 + sides]
    ends[chain[joints[::-1]], 1] = triples[joints[::-1], 1 + sides[::-1]]
    return np.column_stack([triples[:, 0], ends[chain]]), chain
