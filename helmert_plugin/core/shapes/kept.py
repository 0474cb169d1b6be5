"""The shapes of a drawing as conditions, with what each is to be and how firmly."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices, Plane
from . import detection
from .conditions import ON_EDGE, RIGHT_ANGLE, STRAIGHT, Conditions
from .network import Drawn, Network
from .wishes import Wishes

# As shares of the tolerance: within which a condition is held, and its sigma in the adjustment.
_JUNCTION_LIMIT, _SHAPE_LIMIT = 0.01, 0.1
_JUNCTION_SIGMA, _SHAPE_SIGMA = 0.001, 0.01
# A shape that stays as it was starts slack, and is tightened only if it leaves its limit. Firm from the start, the many
# conditions along a street would make a stiff beam of it, which cannot follow the distortion.
_SLACK_SIGMA = 0.3
_HAIR = 5e-4  # by which a ring that touches its own polygon is kept clear of it


def shape_conditions(source: Plane, drawn: Drawn, network: Network, wishes: Wishes) -> list[Conditions]:
    tolerance, parts = wishes.tolerance, []

    def add(kind: int, triples: Indices, exact: bool) -> None:
        sigma, limit = (_JUNCTION_SIGMA, _JUNCTION_LIMIT) if kind == ON_EDGE else (_SHAPE_SIGMA, _SHAPE_LIMIT)
        if kind != ON_EDGE and not exact:
            sigma = _SLACK_SIGMA
        part = Conditions.of(kind, triples, 0.0, sigma * tolerance, limit * tolerance)
        parts.append(part if exact else replace(part, aims=part.values(source)))

    if "junctions" in wishes.keep:
        triples = detection.junctions(source, network.edges, tolerance)
        sides = _sides_within_own_feature(source, drawn, network, triples)
        add(ON_EDGE, triples[sides == 0], wishes.make_exact)
        # Closing such a gap would make the polygon invalid, and so would the rounding of an exact touch.
        add(ON_EDGE, triples[sides != 0], False)
        aims = parts[-1].aims
        parts[-1] = replace(
            parts[-1], aims=np.where(np.abs(aims) < _HAIR * tolerance, sides[sides != 0] * _HAIR * tolerance, aims)
        )
    meetings = detection.meetings_of(network.edges)
    if "straight" in wishes.keep:
        whole, bends = detection.straight_runs(source, meetings, len(network.edges), tolerance)
        if wishes.make_exact:
            curved = detection.on_gentle_curves(source, whole)
            add(STRAIGHT, whole[~curved], True)
            add(STRAIGHT, whole[curved], False)
        else:
            add(STRAIGHT, np.vstack([whole, bends]), False)
    if "right_angles" in wishes.keep:
        add(RIGHT_ANGLE, detection.right_angles(source, meetings, tolerance), wishes.make_exact)
    return parts


def _sides_within_own_feature(source: Plane, drawn: Drawn, network: Network, triples: Indices) -> Floats:
    """Where a ring's vertex lies on an edge of its own feature: 1 if the ring goes on to the left of it, else -1."""
    outlines = drawn.outlines
    vertices = outlines.edge_starts[np.isin(network.node_of[outlines.edge_starts], triples)]
    vertices = vertices[outlines.is_ring[outlines.run_of[vertices]]]
    nodes, features = network.node_of[vertices].tolist(), drawn.features[outlines.run_of[vertices]].tolist()
    following: dict[int, dict[int, int]] = defaultdict(dict)
    for node, feature, after in zip(nodes, features, network.node_of[vertices + 1].tolist()):
        following[node][feature] = after
    sides = np.zeros(len(triples))
    for row, (vertex, start, end) in enumerate(triples.tolist()):
        for feature in following[vertex].keys() & following[start].keys() & following[end].keys():
            stray = detection.offsets(source, np.array([[following[vertex][feature], start, end]]))[0]
            sides[row] = math.copysign(1, stray)
    return sides
