"""The different vertices of some layers, and the straight edges between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Indices, Plane
from ..points.outlines import Outlines, as_plane, as_rows


@dataclass(frozen=True, eq=False)
class Drawn:
    """Outlines with what is known of each run."""

    outlines: Outlines
    features: Indices  # (runs,) the feature that it belongs to, counted over all layers
    holes: Flags
    arcs: Flags  # its vertices are joined by arcs


@dataclass(frozen=True, eq=False)
class Network:
    stored: Plane  # (n,) the nodes, sorted
    node_of: Indices  # for each vertex of the outlines
    links: Indices  # (m, 2) all edges, each once
    edges: Indices  # the straight ones among them

    @classmethod
    def of(cls, drawn: Drawn) -> Network:
        outlines = drawn.outlines
        stored, node_of = np.unique(as_plane(outlines.vertices), return_inverse=True)
        pairs = np.column_stack([node_of[outlines.edge_starts], node_of[outlines.edge_starts + 1]])
        links, curved = distinct_pairs(pairs), drawn.arcs[outlines.run_of[outlines.edge_starts]]
        return cls(stored, node_of, links, distinct_pairs(pairs[~curved]) if curved.any() else links)


def distinct_pairs(pairs: Indices) -> Indices:
    """Without their order, and without those of a node with itself."""
    low, high = np.minimum(pairs[:, 0], pairs[:, 1]), np.maximum(pairs[:, 0], pairs[:, 1])
    keys = np.unique((low.astype(np.int64) << 32 | high)[low < high])
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def tree_of(points: Plane) -> cKDTree:
    return cKDTree(as_rows(points), balanced_tree=False, compact_nodes=False)
