"""What can be recognised in a layer whatever its turn and scale: cells, blocks, junctions, corners, lines."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import Outlines, as_plane, as_rows, groups_of, sums_by
from .line_index import LineIndex
from .linework import Linework

_SAME_VERTEX = 0.01  # of the median edge
_LEAST_TURN = math.radians(25)
MOST_EDGES = 4
POINT, CORNER, JUNCTION, CENTROID, LINE = KINDS = ("point", "corner", "junction", "centroid", "line")


@dataclass(frozen=True, eq=False)
class Places:
    at: Plane
    sizes: Floats | None = None  # the root of a cell's area
    kinds: Indices | None = None  # into KINDS
    edges: Plane | None = None  # (n, MOST_EDGES) from the place to its neighbours along the outline; 0 for none

    def __len__(self) -> int:
        return len(self.at)

    def take(self, rows: Indices | Flags) -> Places:
        parts: list[Any] = [self.at, self.sizes, self.kinds, self.edges]
        chosen: list[Any] = [None if values is None else values[rows] for values in parts]
        return Places(*chosen)

    def mirrored(self) -> Places:
        return replace(self, at=self.at.conjugate(), edges=None if self.edges is None else self.edges.conjugate())

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(as_rows(self.at), balanced_tree=False)

    def nearest(self, places: Plane, count: int) -> tuple[Floats, Indices]:
        """(..., count) distances and rows, the nearest first."""
        return self.tree.query(as_rows(places), [*range(1, min(count, len(self)) + 1)])

    @cached_property
    def spacing(self) -> Floats:
        """(n,) how far apart the places are around each."""
        return self.nearest(self.at, 4)[0][:, 1:].mean(axis=1)


@dataclass(frozen=True, eq=False)
class Features:
    landmarks: dict[str, Places]  # by kind: what a placement is searched with
    corners: Places  # what is paired in the end
    lines: Linework = field(default_factory=Linework.none)
    sharpen: Callable[[Places], Plane] | None = None  # of a scan: corners, more exactly; NaN where that fails

    @property
    def is_scan(self) -> bool:
        return self.sharpen is not None

    @cached_property
    def line_index(self) -> LineIndex:
        return LineIndex(self.lines)

    def within(self, keep: Callable[[Plane], Flags]) -> Features:
        landmarks = {kind: places.take(keep(places.at)) for kind, places in self.landmarks.items()}
        corners, lines = self.corners.take(keep(self.corners.at)), self.lines.take(keep(self.lines.at))
        return replace(self, landmarks=landmarks, corners=corners, lines=lines)


def features_of(outlines: Outlines) -> Features:
    if not len(outlines.counts):
        return Features({}, Places(np.empty(0, complex)))
    nodes, node_of = _nodes(outlines)
    links = np.sort(np.column_stack([node_of[outlines.edge_starts], node_of[outlines.edge_starts + 1]]), axis=1)
    links = np.column_stack(np.divmod(np.unique(links[links[:, 0] < links[:, 1]] @ (len(nodes), 1)), len(nodes)))
    corners = _corners(nodes, links)
    landmarks = {
        **_cells_and_blocks(outlines, node_of),
        "junctions": Places(corners.at[corners.kinds == KINDS.index(JUNCTION)]),
        "points": Places(corners.at[corners.kinds == KINDS.index(POINT)]),
        "corners": Places(corners.at),
    }
    return Features(landmarks, corners, Linework.between(*nodes[links.T]))


def _nodes(outlines: Outlines) -> tuple[Plane, Indices]:
    """The different vertices, and which of them each vertex is. Those that nearly coincide are one."""
    points, which = np.unique(as_plane(outlines.vertices), return_inverse=True)
    lengths = np.abs(points[which[outlines.edge_starts + 1]] - points[which[outlines.edge_starts]])
    reach = _SAME_VERTEX * float(np.median(lengths)) if len(lengths) else 0.0
    groups = groups_of(Places(points).tree.query_pairs(reach, output_type="ndarray"), len(points))
    return points[np.unique(groups, return_index=True)[1]], groups[which]


def _corners(nodes: Plane, links: Indices) -> Places:
    """All nodes but those where a line merely goes on."""
    starts, ends = np.vstack([links, links[:, ::-1]]).T
    vectors = nodes[ends] - nodes[starts]
    order = np.lexsort((-np.abs(vectors), starts))
    starts, vectors, degrees = starts[order], vectors[order], np.bincount(starts, minlength=len(nodes))
    ranks = np.arange(len(starts)) - (np.cumsum(degrees) - degrees)[starts]
    edges, longest = np.zeros((len(nodes), MOST_EDGES), complex), ranks < MOST_EDGES
    edges[starts[longest], ranks[longest]] = vectors[longest]
    goes_on = (degrees == 2) & (np.abs(np.angle(-edges[:, 0] * edges[:, 1].conjugate())) < _LEAST_TURN)
    kinds = np.select([degrees == 0, degrees <= 2], [KINDS.index(POINT), KINDS.index(CORNER)], KINDS.index(JUNCTION))
    return Places(nodes, None, kinds, edges).take(~goes_on)


def _cells_and_blocks(outlines: Outlines, node_of: Indices) -> dict[str, Places]:
    """A block is cells that touch. One survey often splits the buildings that another joins."""
    areas, centroids = outlines.areas_and_centroids()
    areas, rings = np.abs(areas), np.flatnonzero(areas)
    if not len(rings):
        return {}
    # A hole and what fills it are the same cell.
    cells = rings[np.unique(np.round(centroids[rings] / np.sqrt(np.median(areas[rings])), 6), return_index=True)[1]]
    in_ring = areas[outlines.run_of] > 0
    links = np.column_stack([outlines.run_of, len(areas) + node_of])[in_ring]
    block_of = np.unique(groups_of(links, len(areas) + node_of.max() + 1)[cells], return_inverse=True)[1]
    totals = np.bincount(block_of, areas[cells])
    middles = sums_by(block_of, areas[cells] * centroids[cells], len(totals)) / totals
    return {"cells": Places(centroids[cells], np.sqrt(areas[cells])), "blocks": Places(middles, np.sqrt(totals))}
