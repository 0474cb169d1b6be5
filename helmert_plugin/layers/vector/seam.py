"""The gaps and overlaps between homogenised polygons and those of a fixed layer, as GEOS measures them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import Qgis, QgsGeometry, QgsRectangle, QgsSpatialIndex, QgsWkbTypes

from ...core.arrays import Floats, Indices
from ...core.shapes.account import Slivers
from ...core.shapes.fixed import Seam
from ...core.shapes.result import Homogenised
from ...formats.export.checking import metres_per_unit
from .wkb import Geometries, joined

_WITHIN = 0.5  # of the smaller polygon: a larger overlap is meant, as that of a house and its parcel
_LANE = 0.5  # metres: nobody walks through a narrower space, however good the fit is
_LONG = 10.0  # times the width looked for: a shorter gap with an open end is the tip of a street or a field
_SLENDER = 40.0  # or times its own mean width, which for a wedge is the same
_MITRE_LIMIT = 100.0
_CONTACT = 1e-3  # of the seam's reach: polygons that are nearer to each other touch


def slivers_of(
    layers: Sequence[tuple[str, Geometries, Indices]], fixed: Geometries, result: Homogenised, seam: Seam
) -> Slivers | None:
    """`layers` are their names, geometries in the source, and ids. None unless polygons of both sides lie together."""
    corners = fixed.coordinates(2)
    if seam.frame == "source":
        corners = np.nan_to_num(result.transformation.apply(corners, strict=False))
    theirs = _Polygons(fixed, corners)
    lane = max(seam.reach, _LANE / metres_per_unit(result.transformation) * seam.stored_per_length)
    ours: dict[str, QgsGeometry] = {}
    neighbours: dict[int, QgsGeometry] = {}
    overlaps = []
    for name, geometries, ids in layers:
        moved = _Polygons(geometries, result.apply(geometries.coordinates(2)))
        for row, other in moved.near(theirs, 2 * lane):
            own, neighbour = moved.polygon(row), theirs.polygon(other)
            if own.isEmpty() or neighbour.isEmpty():
                continue
            common = own.intersection(neighbour)
            if common.area() < _WITHIN * min(own.area(), neighbour.area()):
                ours[f"{name} {ids[row]}"], neighbours[other] = own, neighbour
                overlaps += _polygons_in(common)
    if not ours:
        return None
    overlaps = _polygons_in(QgsGeometry.unaryUnion(overlaps))
    sides = QgsGeometry.unaryUnion([*ours.values()]), QgsGeometry.unaryUnion([*neighbours.values()])
    gaps = _gaps(*sides, lane, seam.reach)
    passing = max(result.tolerance, result.sigma) * seam.stored_per_length
    wide = [core for each in (*gaps, *overlaps) if not (core := each.buffer(-passing / 2, 2)).isEmpty()]
    beside = QgsGeometry.collectGeometry(wide).buffer(passing, 2)
    gap_area, overlap_area = (sum(_area(each, result) for each in pieces) for pieces in (gaps, overlaps))
    features = [name for name, own in ours.items() if wide and own.intersects(beside)]
    return Slivers(gap_area, overlap_area, features, lane / seam.stored_per_length)


def _gaps(ours: QgsGeometry, theirs: QgsGeometry, lane: float, reach: float) -> list[QgsGeometry]:
    """The holes between the two, and the long spaces with an open end. Each is narrower than a `lane`."""
    both = ours.combine(theirs)
    filled = QgsGeometry.unaryUnion([part.removeInteriorRings() for part in _polygons_in(both)])
    holes = [hole for hole in _polygons_in(filled.difference(both)) if _is_narrow(hole, lane)]
    both = QgsGeometry.unaryUnion([both, *holes])
    style = (Qgis.EndCapStyle.Flat, Qgis.JoinStyle.Miter, _MITRE_LIMIT)
    closed = both.buffer(lane / 2, 1, *style).buffer(-lane / 2, 1, *style)
    # Rounding leaves hairs along every edge, which would join the spaces to each other.
    spaces = _polygons_in(closed.difference(both).buffer(-_CONTACT * reach, 1, *style))
    slits = [space.buffer(_CONTACT * reach, 1, *style) for space in spaces if _is_long(space, lane, reach)]
    return [gap for gap in (*holes, *slits) if max(gap.distance(ours), gap.distance(theirs)) <= _CONTACT * reach]


def _is_narrow(hole: QgsGeometry, lane: float) -> bool:
    """On average. A yard that a long slit leads into is not."""
    return 2 * hole.area() < lane * hole.length() and hole.buffer(-lane, 2).isEmpty()


def _is_long(space: QgsGeometry, lane: float, reach: float) -> bool:
    area, length = space.area(), space.length() / 2
    return area > _LONG * lane**2 or (area > _LONG * reach**2 and length > _SLENDER * area / length)


def _polygons_in(geometry: QgsGeometry) -> list[QgsGeometry]:
    parts = [] if geometry.isEmpty() else geometry.asGeometryCollection()
    return [part for part in parts if part.type() == QgsWkbTypes.GeometryType.PolygonGeometry]


def _area(piece: QgsGeometry, result: Homogenised) -> float:
    """In the plane of the fit, where the target is geographic."""
    frame = result.transformation.target_frame
    if frame is None:
        return piece.area()
    rings = Geometries(*joined([piece.asWkb().data()]))
    return float(rings.areas(frame.to_fit(rings.coordinates(2)))[0])


class _Polygons:
    """Geometries with their vertices at new places. Only those that are asked for are built."""

    def __init__(self, geometries: Geometries, places: Floats) -> None:
        self._boxes = geometries.boxes(places) if len(places) else np.empty((0, 4))
        self._rows, self._geometries = geometries.filled, geometries
        self._built: dict[int, QgsGeometry] = {}
        geometries.set_coordinates(places)

    def near(self, other: _Polygons, margin: float) -> Iterable[tuple[int, int]]:
        """The rows of one of these and one of the others whose boxes are within the margin."""
        index = QgsSpatialIndex()
        for row, (left, right, bottom, top) in zip(other._rows.tolist(), other._boxes.tolist()):
            index.addFeature(row, QgsRectangle(left - margin, bottom - margin, right + margin, top + margin))
        for row, (left, right, bottom, top) in zip(self._rows.tolist(), self._boxes.tolist()):
            for found in index.intersects(QgsRectangle(left, bottom, right, top)):
                yield row, found

    def polygon(self, row: int) -> QgsGeometry:
        """Valid, with straight edges. Empty for a point or a line."""
        if row not in self._built:
            geometry = QgsGeometry()
            geometry.fromWkb(self._geometries.before_and_after(row)[1])
            self._built[row] = QgsGeometry.collectGeometry(_polygons_in(geometry.makeValid()))
        return self._built[row]
