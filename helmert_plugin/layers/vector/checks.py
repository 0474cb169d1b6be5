"""What a cadastre must be warned of: large errors, extrapolation, polygons that become invalid, and folds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Callable

import numpy as np
from qgis.core import QgsGeometry, QgsLineString

from ...core.arrays import Flags, Floats, Indices
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from .junctions import Junctions
from .wkb import Geometries, joined

HULL_MARGIN = 0.1  # "well outside", as a share of the diagonal of the control points' bounding box
# An edge that differs by this share of its length from what the batch's mean linear map makes of it may be near a fold.
_SUSPECT_STRAIN = 0.1
_POLYGONS = (3, 6, 17)
_CURVED_POLYGONS_AND_COLLECTIONS = (7, 10, 12)

Namer = Callable[[Sequence[int]], list[str]]  # from features' numbers to what messages call them


def _by_number(numbers: Sequence[int]) -> list[str]:
    return list(map(str, numbers))


@dataclass
class _Tally:
    count: int = 0
    examples: list[int] = field(default_factory=list)

    def add(self, rows: Indices, ids: Indices) -> None:
        self.count += len(rows)
        self.examples += [int(ids[row]) for row in rows[: 5 - len(self.examples)]]

    def describe(self, kind: str, names: Namer) -> Finding:
        rest = [Finding("some_more", count=self.count - len(self.examples))] if self.count > len(self.examples) else []
        return Finding(kind, count=self.count, examples=[*names(self.examples), *rest])


class Checks:
    """Counts the features of concern, batch by batch."""

    def __init__(
        self,
        transformation: Transformation,
        inverse: bool,
        junctions: Junctions | None = None,
        homogenised: bool = False,
    ) -> None:
        self._junctions, self._homogenised = junctions, homogenised
        self._transformation = transformation
        self._inverse = inverse
        self._control = (transformation.control_target if inverse else transformation.control_source)[:, :2]
        self._diagonal = float(np.hypot(*np.ptp(self._control, axis=0))) if len(self._control) else 0.0
        self._edges = None
        if transformation.error_map is None or not transformation.error_map.holds_outside:
            self._edges = _grown_hull(self._control, HULL_MARGIN * self._diagonal)
        self.reset()

    def reset(self) -> None:
        self._outside, self._invalid, self._folded = _Tally(), _Tally(), _Tally()
        self._inaccurate, self._worst_error = _Tally(), (0.0, 0)
        self._distances: list[float] = []  # from each batch's box to the control points'

    def inspect(self, geometries: Geometries, ids: Indices, before: Floats, after: Floats) -> None:
        self._inspect_errors(geometries, ids, after if self._inverse else before)
        if self._diagonal:
            self._distances.append(_between_boxes(before, self._control))
        if self._edges is not None:
            self._outside.add(_outside(geometries, before, self._edges), ids)
        if self._homogenised:
            if len(spoilt := _made_invalid(geometries, after)):
                raise refusal("shapes_made_invalid", map(str, ids[spoilt]))
        elif self._transformation.affine_matrix is None:
            self._invalid.add(_made_invalid(geometries, after), ids)
        if self._transformation.affine_matrix is None:  # an affine map neither folds nor makes edges cross
            if self._junctions is not None:
                self._junctions.sample(geometries, before, after)
            suspects = _strained(before, after)
            suspects[geometries.firsts] = True
            source = after if self._inverse else before
            suspects[suspects] = self._transformation.folds_at(source[suspects])
            self._folded.add(geometries.owners(suspects), ids)

    def _inspect_errors(self, geometries: Geometries, ids: Indices, source: Floats) -> None:
        """The error varies slowly, so a small feature whose first vertex is far below the limit needs no more."""
        error_map, errors_at = self._transformation.error_map, self._transformation.errors_at
        if error_map is None:
            return
        boxes = geometries.boxes(source)
        sizes = np.hypot(boxes[:, 1] - boxes[:, 0], boxes[:, 3] - boxes[:, 2])
        narrowest = np.sqrt(np.linalg.eigvalsh(np.cov(self._transformation.control_source[:, :2].T))[0].clip(0))
        doubtful = (sizes > 0.1 * narrowest) | (errors_at(source[geometries.firsts]) > 0.7 * error_map.limit)
        chosen, errors = np.repeat(doubtful, geometries.vertex_counts[geometries.filled]), np.zeros(len(source))
        errors[chosen] = errors_at(source[chosen])
        self._inaccurate.add(geometries.owners(errors > error_map.limit), ids)
        if errors.max() > max(error_map.limit, self._worst_error[0]):
            self._worst_error = float(errors.max()), int(ids[geometries.owners(errors == errors.max())[0]])

    def notes(self, names: Namer = _by_number) -> list[Finding]:
        texts = []
        if self._distances and min(self._distances) > self._diagonal:
            texts.append(Finding("layer_elsewhere", times=min(self._distances) / self._diagonal))
        if self._inaccurate.count:
            worst, number = self._worst_error
            features, excess = self._inaccurate.describe("features", names), self._transformation.describe_excess(worst)
            texts.append(Finding("features_not_held", features=features, worst=names([number])[0], **excess))
        if self._outside.count:
            texts.append(Finding("outside_hull", features=self._outside.describe("features", names)))
        if self._invalid.count:
            texts.append(Finding("made_invalid", polygons=self._invalid.describe("polygons", names)))
        if self._folded.count:
            texts.append(Finding("map_folded", features=self._folded.describe("features", names)))
        return texts


def _between_boxes(first: Floats, second: Floats) -> float:
    gaps = (max(a.min() - b.max(), b.min() - a.max(), 0.0) for a, b in zip(first.T, second.T))
    return math.hypot(*gaps)


def _grown_hull(control: Floats, margin: float) -> tuple[Floats, Floats] | None:
    """Outward unit normals (2, edges) and offsets: a point p is outside where p @ normals > offsets for some edge."""
    if margin == 0:
        return None
    hull = QgsGeometry(QgsLineString(control[:, 0].tolist(), control[:, 1].tolist())).convexHull()
    outline = hull.simplify(margin / 50).buffer(margin, 4).convexHull()
    corners = Geometries(*joined([outline.asWkb().data()])).coordinates(2)
    sides = np.diff(corners, axis=0)
    normals = np.column_stack([sides[:, 1], -sides[:, 0]]) / np.hypot(*sides.T)[:, None]
    normals *= np.sign(np.sum(normals * (corners[:-1] - corners.mean(axis=0)), axis=1))[:, None]
    return normals.T, np.sum(normals * corners[:-1], axis=1)


def _beyond(points: Floats, edges: tuple[Floats, Floats]) -> Floats:
    """How far each point is beyond the edge that it is farthest beyond; negative inside."""
    x, y = np.ascontiguousarray(points[:, :2].T)
    farthest = np.full(len(points), -np.inf)
    for normal_x, normal_y, offset in zip(*edges[0], edges[1]):
        np.maximum(farthest, x * normal_x + y * normal_y - offset, out=farthest)
    return farthest


def _outside(geometries: Geometries, vertices: Floats, edges: tuple[Floats, Floats]) -> Indices:
    """The geometries with a vertex outside. One vertex and the size settle it for all but those near the edge."""
    boxes = geometries.boxes(vertices)
    first = _beyond(vertices[geometries.firsts], edges)
    near = (first <= 0) & (first + np.hypot(boxes[:, 1] - boxes[:, 0], boxes[:, 3] - boxes[:, 2]) > 0)
    outside = np.repeat(near, geometries.vertex_counts[geometries.filled])
    outside[outside] = _beyond(vertices[outside], edges) > 0
    outside[geometries.firsts] = first > 0
    return geometries.owners(outside)


def _strained(before: Floats, after: Floats) -> Flags:
    """The ends of the steps from vertex to vertex that the map bends or stretches much more than the others."""
    old, new = np.diff(before[:, :2], axis=0), np.diff(after[:, :2], axis=0)
    sample = slice(None, None, max(len(old) // 1000, 1))
    expected = old @ np.linalg.lstsq(old[sample], new[sample], rcond=None)[0]
    new -= expected
    steps = np.einsum("ij,ij->i", new, new) > _SUSPECT_STRAIN**2 * np.einsum("ij,ij->i", expected, expected)
    return np.append(steps, False) | np.append(False, steps)


def _made_invalid(geometries: Geometries, after: Floats) -> Indices:
    kinds = geometries.types[geometries.filled] % 0x80000000 % 1000
    straight = np.isin(kinds, _POLYGONS)
    doubtful = straight | np.isin(kinds, _CURVED_POLYGONS_AND_COLLECTIONS)
    if straight.any():
        doubtful &= ~(straight & (geometries.run_counts[geometries.filled] == 1) & _star_shaped(geometries, after))
    rows = [row for row in geometries.filled[doubtful] if _was_spoilt(*geometries.before_and_after(row))]
    return np.array(rows, dtype=np.int64)


def _star_shaped(geometries: Geometries, vertices: Floats) -> Flags:
    """Does the outline go once round the mean of its vertices, always the same way? Then it cannot cross itself.

    This proves most parcels valid for a small part of what GEOS would cost.
    """
    firsts, counts = geometries.firsts, geometries.vertex_counts[geometries.filled]
    x, y = (axis - np.repeat(np.add.reduceat(axis, firsts) / counts, counts) for axis in vertices[:, :2].T)

    def edges_with(flags: Flags) -> Indices:
        flags = np.append(flags, False)
        flags[firsts + counts - 1] = False  # the step to the next geometry is no edge
        return np.add.reduceat(flags, firsts, dtype=np.int32)

    forward, backward = x[:-1] * y[1:], y[:-1] * x[1:]
    turn, rounding = forward - backward, 1e-9 * np.abs(forward)
    one_way = np.maximum(edges_with(turn > rounding), edges_with(turn < -rounding)) == counts - 1
    return one_way & (edges_with((y[:-1] < 0) & (y[1:] >= 0)) == 1)


def _was_spoilt(before: bytes, after: bytes) -> bool:
    return not _is_valid(after) and _is_valid(before)


def _is_valid(blob: bytes) -> bool:
    geometry = QgsGeometry()
    geometry.fromWkb(blob)
    return geometry.isGeosValid()
