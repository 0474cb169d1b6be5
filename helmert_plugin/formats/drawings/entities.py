"""Moving a drawing's entities. Each takes the local turn and scale, and then its vertices their exact places."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from ezdxf import bbox
from ezdxf.math import Matrix44, TransformError, Vec2, Vec3

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.progress import Progress
from ...core.transformation import Transformation
from .outlines import EXACT
from .shapes import Shape, shape_of

_BATCH = 2000


class Moved(NamedTuple):
    inexact: tuple[str, ...]
    notes: list[Finding]
    box: Floats | None  # (2, 3): the lowest and the highest coordinates now


def move_entities(entities: list[Any], transformation: Transformation, inverse: bool, progress: Progress) -> Moved:
    bent: dict[str, list[str]] = defaultdict(list)
    stuck: dict[str, list[str]] = defaultdict(list)
    largest, corners, unheld, rescaled = 0.0, [], [], False
    for start in range(0, len(entities), _BATCH):
        progress(start / len(entities))
        batch = entities[start : start + _BATCH]
        for entity, shape, before, after, wanted in _with_images(batch, transformation, inverse):
            linear = _move(entity, shape, before, after, wanted) if len(before) else None
            if linear is None:
                stuck[entity.dxftype()].append(entity.dxf.handle)
                continue
            departure = float(np.abs(after - after[0] - (before - before[0]) @ linear.T).max())
            if shape.rigid and departure > EXACT:
                bent[entity.dxftype()].append(entity.dxf.handle)
                largest = max(largest, departure)
            rescaled |= "DIMENSION" in entity.dxftype() and abs(math.hypot(*linear[:, 0]) - 1) > 1e-4
            corners += [after.min(axis=0), after.max(axis=0)]
            unheld.append((entity.dxf.handle, (after if inverse else before)[0]))
    notes = [Finding("entities_inexact", entities=_listed(bent), largest=largest)] if bent else []
    notes += [Finding("entities_not_moved", entities=_listed(stuck))] if stuck else []
    notes += [Finding("dimensions_keep_text")] if rescaled else []
    inexact = tuple(handle for kinds in (bent, stuck) for handles in kinds.values() for handle in handles)
    box = np.array([np.min(corners, axis=0), np.max(corners, axis=0)]) if corners else None
    return Moved(inexact, notes + _unheld(unheld, transformation), box)


def _with_images(
    entities: list[Any], transformation: Transformation, inverse: bool
) -> Iterator[tuple[Any, Shape, Floats, Floats, Floats]]:
    """Each entity with its shape, its (m, 3) points before and after, and the similarity at the first of them."""
    shapes, points = [], []
    for entity in entities:
        shape, outline = _measured(entity)
        shapes.append(shape)
        points.append(np.array([point.xyz for point in (*shape.points, *outline)]).reshape(-1, 3))
    run = transformation.apply_inverse if inverse else transformation.apply
    images = np.split(run(np.vstack(points), strict=False), np.cumsum([len(each) for each in points]))
    lost = [entity.dxf.handle for entity, image in zip(entities, images) if not np.isfinite(image).all()]
    if lost:
        raise refusal("entities_without_place", lost)
    dimension = transformation.dimension
    anchors = np.array([each[0] if len(each) else np.zeros(3) for each in points])[:, :dimension]
    slopes = np.nan_to_num(transformation.slopes_at(anchors, inverse))
    if transformation.affine_matrix is not None:
        matrix = transformation.affine_matrix[:-1, :-1]
        slopes[:] = np.linalg.inv(matrix) if inverse else matrix
    left, stretches, right = np.linalg.svd(slopes)
    linear = np.tile(np.eye(3), (len(entities), 1, 1))
    linear[:, :dimension, :dimension] = stretches.prod(axis=1)[:, None, None] ** (1 / dimension) * (left @ right)
    return zip(entities, shapes, points, images, linear)


def _measured(entity: Any) -> tuple[Shape, list[Vec3]]:
    """Its shape, and for a rigid one the corners of its box. Nothing for an entity that ezdxf cannot make out."""
    shape, box = Shape([]), None
    # A block with a Z scale of 0, as LibreCAD writes it, has no box but can be moved.
    with suppress(ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        shape = shape_of(entity)
        box = bbox.extents([entity], fast=True) if shape.rigid else None
    if box is None or not box.has_data:
        return shape, []
    return shape, [box.center, *box.cube_vertices()]


def _move(entity: Any, shape: Shape, before: Floats, after: Floats, linear: Floats) -> Floats | None:
    """Returns the (3, 3) turn and scale that the entity has taken, or None if it stays as it was."""
    # A 2D transformation scales no heights. An upright circle stays a circle only if its own are scaled too.
    in_all_directions = linear * np.linalg.norm(linear[:, 0]) / np.linalg.norm(linear, axis=0)
    pattern = _pattern_of(entity)
    for taken in (linear, in_all_directions):
        matrix = np.eye(4)  # ezdxf multiplies from the right
        matrix[:3, :3], matrix[3, :3] = taken.T, after[0] - taken @ before[0]
        if _transformed(entity, Matrix44(matrix.ravel().tolist())):
            break
    else:
        return None
    if shape.place is not None:
        shape.place(iter(Vec3.list(after[: len(shape.points)].tolist())))
    if pattern is not None:
        _place_pattern(entity, pattern, Matrix44(matrix.ravel().tolist()))
    return taken


def _transformed(entity: Any, matrix: Matrix44) -> bool:
    """ezdxf's own transform, with what it forgets or gets wrong."""
    dxf, kind = entity.dxf, entity.dxftype()
    old = dxf.all_existing_dxf_attribs()
    # Of these, ezdxf 0.18 divides by a thickness of 0, and turns a negative one over.
    thickness = old.get("thickness") if kind in ("LINE", "POINT") else None
    if thickness is not None:
        dxf.discard("thickness")
        dxf.extrusion = Vec3(dxf.extrusion)  # or it would not be turned
        thickness *= matrix.transform_direction(dxf.extrusion.normalize()).magnitude
    try:
        if kind == "MLINE":
            _transform_multiline(entity, matrix)
        else:
            entity.transform(matrix)
    except (AttributeError, NotImplementedError, TransformError, ZeroDivisionError):
        for name, value in old.items():  # it may have failed half way
            dxf.unprotected_set(name, value)
        return False
    if thickness is not None:
        dxf.thickness = thickness
    if kind == "INSERT":  # the grid of a MINSERT does not follow the block's own scale
        for spacing, scale in (("column_spacing", "xscale"), ("row_spacing", "yscale")):
            if old.get(spacing):
                dxf.set(spacing, old[spacing] * dxf.get(scale) / (old.get(scale) or 1))
    return True


def _transform_multiline(entity: Any, matrix: Matrix44) -> None:
    """ezdxf would draw it anew, at its old width and with its gaps closed."""
    dxf = entity.dxf
    scale = matrix.transform_direction(entity.vertices[0].miter_direction.normalize()).magnitude
    for vertex in entity.vertices:
        vertex.transform(matrix)
        vertex.line_direction, vertex.miter_direction = vertex.line_direction / scale, vertex.miter_direction / scale
        vertex.line_params = [[scale * length for length in line] for line in vertex.line_params]
        vertex.fill_params = [[scale * length for length in fill] for fill in vertex.fill_params]
    dxf.extrusion = matrix.transform_direction(dxf.extrusion).normalize()
    dxf.scale_factor *= math.copysign(scale, matrix.determinant())  # a negative one puts its lines on the other side


def _pattern_of(entity: Any) -> tuple[Any, float, float, list[Any]] | None:
    if entity.dxftype() != "HATCH" or not entity.pattern:
        return None
    return entity.ocs(), entity.dxf.pattern_angle, entity.dxf.pattern_scale, entity.pattern.as_list()


def _place_pattern(entity: Any, pattern: tuple[Any, float, float, list[Any]], matrix: Matrix44) -> None:
    """From its values before the move, since only newer versions of ezdxf move it themselves."""
    old_plane, angle, scale, lines = pattern

    def turned(vector: Any) -> Vec2:
        return entity.ocs().from_wcs(matrix.transform_direction(old_plane.to_wcs(Vec3(vector)))).vec2

    size = turned((1, 0)).magnitude
    entity.dxf.pattern_angle, entity.dxf.pattern_scale = turned(Vec2.from_deg_angle(angle)).angle_deg, scale * size
    for line, (direction, base, offset, dashes) in zip(entity.pattern.lines, lines):
        line.angle, line.offset = turned(Vec2.from_deg_angle(direction)).angle_deg, turned(offset)
        line.base_point = entity.ocs().from_wcs(matrix.transform(old_plane.to_wcs(Vec3(base)))).vec2
        line.dash_length_items = [size * dash for dash in dashes]


def _listed(kinds: dict[str, list[str]]) -> list[str]:
    return [f"{kind} {', '.join(handles)}" for kind, handles in kinds.items()]


def _unheld(anchors: list[tuple[str, Floats]], transformation: Transformation) -> list[Finding]:
    if transformation.error_map is None or not anchors:
        return []
    errors = transformation.errors_at(np.array([point for _, point in anchors]))
    far = [handle for (handle, _), error in zip(anchors, errors) if error > transformation.error_map.limit]
    return [Finding("entities_not_held", far, **transformation.describe_excess(errors.max()))] if far else []
