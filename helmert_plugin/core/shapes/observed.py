"""What the user gives: registered areas, measured distances, and vertices that must not move."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Indices, Plane, ranges
from ..points.outlines import Outlines, as_plane, as_rows
from .conditions import AREA, DISTANCE, Conditions
from .detection import on_edges
from .network import Drawn, Network, tree_of

TESTED_AT = 3.3  # sigmas
_USUAL_AREA_ERROR = 0.01
_MOST_CORNERS = 1000  # an area ties all its corners to each other, so a larger one is tested but not adjusted
_SAME_FRAME = 0.02  # of the extent: a transformation that moves nothing farther stays in its frame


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


def is_credible(conditions: Conditions, start: Plane, sigma: float) -> Flags:
    """False for an observation that differs from the transformed drawing by more than the errors of both explain."""
    values, _, cofactors = conditions.by_node(start)
    variances = conditions.sigmas**2 + sigma**2 * cofactors
    agrees = (np.abs(values - conditions.aims) <= TESTED_AT * np.sqrt(variances)) & (conditions.counts <= _MOST_CORNERS)
    return agrees | (conditions.kinds < DISTANCE)


def fixed_places(
    fixed: Outlines, stored: Plane, images: Plane, tolerances: tuple[float, float]
) -> tuple[Indices, Plane]:
    """The nodes on a fixed layer, and their stored places. `tolerances` are for the stored source and target.

    In the source, such a node keeps its very coordinates if the transformation stays in its frame, and otherwise the
    transformation's. In the target, it goes to the layer.
    """
    rows, _ = _on_outlines(fixed, stored, tolerances[0])
    if not len(rows):
        return _on_outlines(fixed, images, tolerances[1])
    stays = np.abs(images - stored).max() < _SAME_FRAME * max(np.ptp(stored.real), np.ptp(stored.imag))
    return rows, stored[rows] if stays else images[rows]


def _on_outlines(outlines: Outlines, points: Plane, tolerance: float) -> tuple[Indices, Plane]:
    corners, places = as_plane(outlines.vertices), np.full(len(points), np.nan, complex)
    edges = np.column_stack([outlines.edge_starts, outlines.edge_starts + 1])
    edges = edges[corners[edges[:, 0]] != corners[edges[:, 1]]]
    rows, on = on_edges(points, corners, edges, tolerance)
    start, along = corners[edges[on, 0]], corners[edges[on, 1]] - corners[edges[on, 0]]
    places[rows] = start + along * ((points[rows] - start) / along).real
    if len(corners):
        gaps, nearest = tree_of(corners).query(as_rows(points), distance_upper_bound=tolerance)
        places[np.isfinite(gaps)] = corners[nearest[np.isfinite(gaps)]]
    rows = np.flatnonzero(np.isfinite(places))
    return rows, places[rows]
