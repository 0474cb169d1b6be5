"""The seam with a fixed layer: which frame that layer is in, and the place on it of each vertex that meets it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices, Plane
from ..points.outlines import Outlines, as_plane, as_rows
from ..transformation import Transformation
from .detection import on_edges
from .network import distinct_pairs, tree_of

_EDGE_EVIDENCE = 0.5  # of a vertex on a vertex: one on an edge says nothing along that edge
_TIGHT_LEAD = 2.0  # the target's evidence may be this many times the nodes that meet it exactly in the source
_TIE = 0.999  # a shift along a straight seam fits both frames alike, and then the source is the likelier
_ROUNDS = 4
_NEIGHBOURS = 5  # pairs whose median offset is carried along the seam
_CARRIED = 300.0  # reaches: how far it is carried


@dataclass(frozen=True, eq=False)
class Seam:
    frame: str  # "source" or "target": where the fixed layer was taken to be
    is_doubtful: bool  # the frame was asked for, and the other one fits far better
    rows: Indices  # the nodes on the fixed layer
    places: Plane  # theirs, as stored in the target
    apart: float  # the RMS length from the transformed nodes to the layer as it is stored
    could_stay: bool  # it is in the source, but near enough to be taken as in the target
    reach: float  # in stored target coordinates
    stored_per_length: float  # in the target


class Places(NamedTuple):
    """The nodes in one frame, as stored."""

    points: Plane
    per_length: float  # stored units for a length of 1 in the fit's target


class Lengths(NamedTuple):
    """In the fit's target."""

    reaches: Floats  # (n,) how far from the fixed layer each transformed node may lie, and still belong on it
    tolerance: float
    same_place: float  # a seam that the transformation moves by less (RMS) is in both frames
    farthest_pull: float  # by which a seam can be taken back to its source coordinates, if that is asked for


class _Meeting(NamedTuple):
    """Each node lies at a share of the way between two corners of the fixed layer, which may be the same."""

    rows: Indices
    ends: Indices  # (m, 2)
    shares: Floats
    evidence: float  # about the number of nodes that meet the layer closely

    def places(self, corners: Plane) -> Plane:
        start, end = corners[self.ends].T
        return start + self.shares * (end - start)


def find_seam(
    fixed: Outlines,
    wanted_frame: str,
    transformation: Transformation,
    edges: Indices,
    frames: tuple[Places, Places],
    lengths: Lengths,
) -> Seam:
    """`frames` are the nodes in the source and in the target.

    The layer is laid against both alike. It is in the source if the whole seam meets it better there, and much of it
    within the tolerance, since no transformation then lies between the two.
    """
    (source, target), layer = frames, _Layer(fixed)
    in_source, in_target = (layer.meeting(each.points, edges, lengths.reaches * each.per_length) for each in frames)
    tight = layer.meeting(source.points, edges, np.full(len(source.points), lengths.tolerance * source.per_length))
    source_fits = min(in_source.evidence, _TIGHT_LEAD * len(tight.rows)) > _TIE * in_target.evidence
    moved = _rms(target.points[tight.rows] - source.points[tight.rows]) / target.per_length
    is_in_both = source_fits and moved <= lengths.same_place
    best_frame = "source" if source_fits and not is_in_both else "target"
    frame = best_frame if wanted_frame == "auto" else wanted_frame

    corners, could_stay = layer.corners, source_fits and moved <= lengths.farthest_pull
    if frame == "source":
        meeting, corners, used = tight, corners.copy(), np.unique(tight.ends)
        corners[used] = as_plane(transformation.apply(as_rows(corners[used])))
    elif is_in_both:
        meeting = in_source
    else:
        meeting = tight if could_stay else in_target
    return Seam(
        frame,
        frame != best_frame and not is_in_both and (source_fits or in_target.evidence > len(tight.rows)),
        meeting.rows,
        meeting.places(corners),
        _rms(target.points[meeting.rows] - meeting.places(layer.corners)) / target.per_length,
        could_stay,
        float(np.median(lengths.reaches)) * target.per_length,
        target.per_length,
    )


def _rms(values: Plane | Floats) -> float:
    return math.sqrt(np.mean(np.abs(values) ** 2)) if len(values) else 0.0


class _Layer:
    def __init__(self, fixed: Outlines) -> None:
        self.corners, corner_of = np.unique(as_plane(fixed.vertices), return_inverse=True)
        self._edges = distinct_pairs(corner_of[np.column_stack([fixed.edge_starts, fixed.edge_starts + 1])])
        self._tree = tree_of(self.corners)

    def meeting(self, points: Plane, edges: Indices, reaches: Floats) -> _Meeting:
        """A corner takes one node at most. The other nodes within their reach go to the nearest edge."""
        corrected = points
        for _ in range(_ROUNDS):
            paired, corners = self._pairs(corrected, reaches)
            corrected = points + _carried(points, paired, self.corners[corners] - points[paired], reaches)
        paired, corners = self._pairs(corrected, reaches)
        beside, ends = self._beside_edges(corrected, reaches)
        is_free = ~np.isin(beside, paired) & ~_is_screened(points, beside, paired, edges, reaches)
        beside, ends = beside[is_free], ends[is_free]
        start, end = self.corners[ends].T
        meeting = _Meeting(
            np.append(paired, beside),
            np.vstack([np.column_stack([corners, corners]), ends]),
            np.append(np.zeros(len(paired)), ((corrected[beside] - start) / (end - start)).real),
            0.0,
        )
        closeness = (1 - np.abs(meeting.places(self.corners) - points[meeting.rows]) / reaches[meeting.rows]).clip(0)
        evidence = closeness[: len(paired)].sum() + _EDGE_EVIDENCE * closeness[len(paired) :].sum()
        return meeting._replace(evidence=float(evidence))

    def _pairs(self, points: Plane, reaches: Floats) -> tuple[Indices, Indices]:
        """The nodes and their corners: each corner's nearest among the nodes to which it is the nearest."""
        gaps, nearest = self._tree.query(as_rows(points), distance_upper_bound=reaches.max())
        rows = np.flatnonzero(gaps <= reaches)
        rows = rows[_least_of_each(nearest[rows], gaps[rows])]
        return rows, nearest[rows]

    def _beside_edges(self, points: Plane, reaches: Floats) -> tuple[Indices, Indices]:
        """The nodes within reach of an edge, and the ends of the nearest."""
        rows, edges = on_edges(points, self.corners, self._edges, float(reaches.max()))
        start, end = self.corners[self._edges[edges]].T
        gaps = np.abs(((points[rows] - start) / (end - start)).imag * (end - start))
        nearest = _least_of_each(rows, gaps)
        nearest = nearest[gaps[nearest] <= reaches[rows[nearest]]]
        return rows[nearest], self._edges[edges[nearest]]


def _least_of_each(groups: Indices, values: Floats) -> Indices:
    order = np.argsort(values, kind="stable")
    return order[np.unique(groups[order], return_index=True)[1]]


def _carried(points: Plane, paired: Indices, offsets: Plane, reaches: Floats) -> Plane:
    """(n,) the median offset of the pairs nearby. The transformation's error changes slowly along the seam."""
    carried = np.zeros(len(points), complex)
    if len(paired):
        radius = _CARRIED * float(np.median(reaches))
        gaps, nearest = tree_of(points[paired]).query(as_rows(points), _NEIGHBOURS, distance_upper_bound=radius)
        rows = np.flatnonzero(np.isfinite(gaps[:, 0]))
        known = np.vstack([as_rows(offsets), (np.nan, np.nan)])  # a missing neighbour has the row after the last
        carried[rows] = as_plane(np.nanmedian(known[nearest[rows]], axis=1))
    return carried


def _is_screened(points: Plane, rows: Indices, paired: Indices, edges: Indices, reaches: Floats) -> Flags:
    """True for a node beside an edge of the drawing that already lies on the layer, as a house stands by a boundary."""
    on_layer = edges[np.isin(edges, paired).all(axis=1)]
    screened = np.zeros(len(rows), dtype=bool)
    screened[on_edges(points[rows], points, on_layer, 2 * float(reaches[rows].max(initial=0)))[0]] = True
    return screened
