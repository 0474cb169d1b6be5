"""Registered areas and measured distances as conditions."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Indices, Plane, ranges
from ..points.outlines import Outlines, as_rows
from .conditions import AREA, DISTANCE, Conditions
from .network import Drawn, Network, tree_of

TESTED_AT = 3.3  # sigmas
_USUAL_AREA_ERROR = 0.01


def area_conditions(
    drawn: Drawn, network: Network, start: Plane, areas: Floats, sigma: float | None
) -> tuple[Conditions, Indices]:
    """With their features. `areas` has a value or NaN for each feature."""
    outlines = drawn.outlines
    has_arcs = np.bincount(drawn.features, drawn.arcs | ~outlines.is_ring, len(areas)) > 0
    runs = np.flatnonzero(((areas > 0) & ~has_arcs)[drawn.features])
    turns = Outlines(as_rows(start[network.node_of]), outlines.counts).areas_and_centroids()[0][runs] > 0
    counts = outlines.counts[runs] - 3
    corners = ranges(outlines.firsts[runs] + 1, counts)
    fans = network.node_of[np.column_stack([outlines.firsts[runs].repeat(counts), corners, corners + 1])]
    fans = np.where((turns == drawn.holes[runs]).repeat(counts)[:, None], fans[:, [0, 2, 1]], fans)
    features, which = np.unique(drawn.features[runs], return_inverse=True)
    sigmas = sigma or _USUAL_AREA_ERROR * areas[features]
    totals = np.bincount(which, counts).astype(np.intp)
    return Conditions.of(AREA, fans, areas[features], sigmas, TESTED_AT * sigmas, totals), features


def distance_conditions(
    source: Plane, ends: Plane, lengths: Floats, sigma: float, reach: float
) -> tuple[Conditions, Indices]:
    """With their rows. One whose two `ends` are not on two vertices is left out."""
    gaps, nodes = tree_of(source).query(as_rows(ends))
    rows = np.flatnonzero((gaps.max(axis=1) <= reach) & (nodes[:, 0] != nodes[:, 1]) & (lengths > 0))
    return Conditions.of(DISTANCE, nodes[rows][:, [0, 1, 1]], lengths[rows], sigma, TESTED_AT * sigma), rows
