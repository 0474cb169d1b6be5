"""The points that define each kind of entity, in world coordinates, and how to give them new places."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Callable, NamedTuple

from ezdxf.math import Vec2, Vec3, bulge_3_points, bulge_center

# Attributes that hold points: in world coordinates, and in the entity's own plane.
_IN_WORLD = {
    "LINE": ("start", "end"),
    "POINT": ("location",),
    "3DFACE": ("vtx0", "vtx1", "vtx2", "vtx3"),
    "DIMENSION": ("defpoint", "defpoint2", "defpoint3", "defpoint4"),
    "ARC_DIMENSION": ("defpoint", "defpoint2", "defpoint3", "defpoint4"),
    "MTEXT": ("insert",),
    "ELLIPSE": ("center",),
    "IMAGE": ("insert",),
    "XLINE": ("start",),
    "RAY": ("start",),
}
_IN_PLANE = {
    "SOLID": ("vtx0", "vtx1", "vtx2", "vtx3"),
    "TRACE": ("vtx0", "vtx1", "vtx2", "vtx3"),
    "CIRCLE": ("center",),
    "INSERT": ("insert",),
    "TEXT": ("insert",),
    "ATTDEF": ("insert",),
}
_LISTS = {"LEADER": ("vertices",), "SPLINE": ("control_points", "fit_points"), "MESH": ("vertices",)}
_NEARLY_LEVEL = 1 / 64  # up to this tilt, DXF gives a plane the x axis of the world


class Shape(NamedTuple):
    points: list[Vec3]
    # Takes the points' new places, after the entity has had the local turn and scale. None where that is all.
    place: Callable[[Iterator[Vec3]], None] | None = None
    rigid: bool = False  # it has an outline that its points do not define, and which cannot bend


def shape_of(entity: Any) -> Shape:
    kind = entity.dxftype()
    if kind in _IN_WORLD or kind in _IN_PLANE:
        return _of_attributes(entity)
    if kind in _LISTS:
        return _of_lists(entity)
    makers = {"LWPOLYLINE": _of_light_polyline, "POLYLINE": _of_polyline, "ARC": _of_arc, "HATCH": _of_hatch}
    return makers[kind](entity) if kind in makers else Shape([], rigid=True)


def _of_attributes(entity: Any) -> Shape:
    kind = entity.dxftype()
    names = [name for name in _IN_WORLD.get(kind) or _IN_PLANE[kind] if entity.dxf.hasattr(name)]
    if kind in ("TEXT", "ATTDEF") and (entity.dxf.halign or entity.dxf.valign) and entity.dxf.hasattr("align_point"):
        names = ["align_point", *names]
    points = [Vec3(entity.dxf.get(name)) for name in names]
    if kind in _IN_PLANE:
        points = list(entity.ocs().points_to_wcs(points))
    if "DIMENSION" in kind:  # a point that this kind of dimension does not use is left at the origin
        return Shape([point for point in points if not point.is_null], lambda _: _face_up(entity), rigid=True)

    def place(images: Iterator[Vec3]) -> None:
        for name, image in zip(names, images):
            entity.dxf.set(name, entity.ocs().from_wcs(image) if kind in _IN_PLANE else image)

    return Shape(points, place, rigid=kind in ("CIRCLE", "ELLIPSE", "IMAGE", "INSERT"))


def _is_nearly_level(normal: Vec3) -> bool:
    return max(abs(normal.x), abs(normal.y)) < _NEARLY_LEVEL


def _face_up(dimension: Any) -> None:
    """A mirror turns its plane over and a 3D model tilts it. Programs then disagree on where its drawn block lies."""
    dxf, plane = dimension.dxf, dimension.ocs()
    if not _is_nearly_level(plane.uz):
        return
    for name in filter(dxf.hasattr, ("text_midpoint", "defpoint5", "insert")):
        dxf.set(name, plane.to_wcs(dxf.get(name)))
    if plane.uz.z < 0:
        for name in filter(dxf.hasattr, ("text_rotation", "horizontal_direction", "angle")):
            dxf.set(name, (180 - dxf.get(name)) % 360)
    dxf.discard("extrusion")


def _of_lists(entity: Any) -> Shape:
    lists = {name: Vec3.list(getattr(entity, name)) for name in _LISTS[entity.dxftype()]}

    def place(images: Iterator[Vec3]) -> None:
        for name, points in lists.items():
            setattr(entity, name, list(islice(images, len(points))))
        if entity.dxftype() == "LEADER" and _is_nearly_level(entity.dxf.normal_vector):
            entity.dxf.discard("normal_vector")  # or GDAL draws its arrow in another frame than its line

    return Shape([point for points in lists.values() for point in points], place, entity.dxftype() == "SPLINE")


def _run(vertices: Sequence[Sequence[float]], ocs: Any, height: float) -> list[Vec3]:
    """Of (x, y, bulge) rows: each vertex, and after it the middle of its arc."""
    points = []
    for (x, y, bulge), following in zip(vertices, [*vertices[1:], *vertices[:1]]):
        start, end = Vec2(x, y), Vec2(following[:2])
        points += [start, start.lerp(end) - (end - start).orthogonal() * bulge / 2] if bulge else [start]
    return [ocs.to_wcs(Vec3(point.x, point.y, height)) for point in points]


def _placed_run(bulges: Sequence[float], images: Iterator[Vec3], ocs: Any) -> list[tuple[float, float, float]]:
    """Each arc goes through its three moved points."""
    groups = [[ocs.from_wcs(image).vec2 for image in islice(images, 2 if bulge else 1)] for bulge in bulges]
    rows = []
    for (start, *middle), (end, *_) in zip(groups, [*groups[1:], *groups[:1]]):
        curved = middle and not start.isclose(end, rel_tol=0)
        rows.append((start.x, start.y, bulge_3_points(start, end, middle[0]) if curved else 0.0))
    return rows


def _of_light_polyline(entity: Any) -> Shape:
    vertices = entity.get_points("xyb")

    def place(images: Iterator[Vec3]) -> None:
        rows = _placed_run([bulge for _, _, bulge in vertices], images, entity.ocs())
        entity.set_points([(*row, *widths) for row, widths in zip(rows, entity.get_points("se"))], "xybse")

    return Shape(_run(vertices, entity.ocs(), entity.dxf.elevation), place)


def _of_polyline(entity: Any) -> Shape:
    vertices = [vertex for vertex in entity.vertices if not vertex.is_face_record]

    def place(images: Iterator[Vec3]) -> None:
        for vertex, image in zip(vertices, images):
            vertex.dxf.location = image

    def place_flat(images: Iterator[Vec3]) -> None:
        plane = entity.ocs()
        placed = _placed_run([bulge for _, _, bulge in rows], images, plane)
        # Equal heights must stay equal to the last bit, or GDAL draws the arcs between them as lines.
        new_heights = {elevation: Vec3(entity.dxf.elevation).z}
        new_heights.update((height, plane.from_wcs(image).z) for height, image in zip(other_heights, images))
        for vertex, old, (x, y, bulge) in zip(vertices, locations, placed):
            vertex.dxf.location, vertex.dxf.bulge = Vec3(x, y, new_heights[old.z]), bulge

    if not entity.is_2d_polyline:
        return Shape([Vec3(vertex.dxf.location) for vertex in vertices], place)
    rows = [(*Vec2(vertex.dxf.location), vertex.dxf.bulge) for vertex in vertices]
    # Some programs read the polyline's elevation and others its vertices' Z, so each is moved on its own.
    elevation, locations = Vec3(entity.dxf.elevation).z, [Vec3(vertex.dxf.location) for vertex in vertices]
    other_heights = {location.z: entity.ocs().to_wcs(location) for location in locations if location.z != elevation}
    return Shape([*_run(rows, entity.ocs(), elevation), *other_heights.values()], place_flat)


def _arc_points(arc: Any, ocs: Any, height: float) -> list[Vec3]:
    """Its start, middle and end, counter-clockwise."""
    span = (arc.end_angle - arc.start_angle) % 360
    points = [Vec2(arc.center) + Vec2.from_deg_angle(arc.start_angle + part * span, arc.radius) for part in (0, 0.5, 1)]
    return [ocs.to_wcs(Vec3(point.x, point.y, height)) for point in points]


def _place_arc(arc: Any, images: Iterator[Vec3], ocs: Any) -> Vec2:
    """Sets all but the centre, which it returns."""
    start, middle, end = (ocs.from_wcs(image).vec2 for image in islice(images, 3))
    bulge = bulge_3_points(start, end, middle)
    if abs(bulge) < 1e-12 or start.isclose(end, rel_tol=0):  # a whole circle, or no arc: the local turn must do
        return Vec2(arc.center)
    centre = bulge_center(start, end, bulge)
    start, end = (start, end) if bulge > 0 else (end, start)
    arc.radius = start.distance(centre)
    arc.start_angle, arc.end_angle = (start - centre).angle_deg % 360, (end - centre).angle_deg % 360
    return centre


def _of_arc(entity: Any) -> Shape:
    def place(images: Iterator[Vec3]) -> None:
        centre = _place_arc(entity.dxf, images, entity.ocs())
        entity.dxf.center = Vec3(entity.dxf.center).replace(centre.x, centre.y)

    return Shape(_arc_points(entity.dxf, entity.ocs(), Vec3(entity.dxf.center).z), place)


def _of_hatch(entity: Any) -> Shape:
    ocs, height = entity.ocs(), Vec3(entity.dxf.elevation).z
    parts = [part for path in entity.paths for part in getattr(path, "edges", [path])]
    points, rigid = [], False
    for part in parts:
        if hasattr(part, "vertices"):
            points += _run(part.vertices, ocs, height)
        elif hasattr(part, "start"):
            points += _run([(*part.start, 0), (*part.end, 0)], ocs, height)
        elif hasattr(part, "radius"):
            points += _arc_points(part, ocs, height)
        else:
            rigid = True

    def place(images: Iterator[Vec3]) -> None:
        plane = entity.ocs()
        for part in parts:
            if hasattr(part, "vertices"):
                part.vertices = _placed_run([bulge for _, _, bulge in part.vertices], images, plane)
            elif hasattr(part, "start"):
                part.start, part.end = (plane.from_wcs(image).vec2 for image in islice(images, 2))
            elif hasattr(part, "radius"):
                part.center = _place_arc(part, images, plane)

    return Shape(points, None if rigid else place, rigid)  # edges that moved in two ways would leave gaps
