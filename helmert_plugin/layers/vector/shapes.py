"""Reads layers as one drawing, and homogenises it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsWkbTypes

from ...core.arrays import Floats, Indices
from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.points.outlines import Outlines
from ...core.progress import Progress, portion
from ...core.shapes import homogenise
from ...core.shapes.account import Account
from ...core.shapes.network import Drawn
from ...core.shapes.result import Homogenised
from ...core.shapes.wishes import Wishes
from ...core.transformation import Transformation
from ..compat import is_null
from .crs_notes import extra_crs_notes
from .feature_names import feature_names
from .seam import slivers_of
from .source import VectorInput
from .wkb import DamagedGeometry, Geometries, joined


@dataclass(frozen=True)
class Extras:
    area_field: str = ""
    distances: VectorInput | None = None
    distance_field: str = ""
    fixed: VectorInput | None = None


class _Read(NamedTuple):
    geometries: Geometries
    outlines: Outlines
    ids: Indices
    values: Floats  # of a field; NaN where there is none


def homogenise_layers(
    sources: Sequence[VectorInput], transformation: Transformation, wishes: Wishes, extras: Extras, progress: Progress
) -> Account:
    fields = [extras.area_field if _has_areas(source, extras.area_field) else "" for source in sources]
    if extras.area_field and not any(fields):
        raise _no_such_field(extras.area_field, sources)
    layers, room = [], homogenise.MOST_VERTICES
    for number, (source, field) in enumerate(zip(sources, fields)):
        layers.append(
            _read(
                source, field, room, portion(progress, 0.2 * number / len(sources), 0.2 * (number + 1) / len(sources))
            )
        )
        room -= len(layers[-1].outlines.vertices)
    if extras.area_field:
        wishes = replace(wishes, areas=np.concatenate([layer.values for layer in layers]))
    waiting, distance_ids = portion(progress, 0.2, 0.2), np.empty(0, np.intp)
    if extras.distances is not None:
        lines = _read(extras.distances, extras.distance_field, homogenise.MOST_VERTICES, waiting)
        filled, firsts = lines.geometries.filled, lines.geometries.firsts
        ends = np.column_stack([firsts, firsts + lines.geometries.vertex_counts[filled] - 1])
        wishes = replace(wishes, distance_ends=lines.outlines.vertices[ends], distances=lines.values[filled])
        distance_ids = lines.ids[filled]
    fixed = None if extras.fixed is None else _read(extras.fixed, "", homogenise.MOST_VERTICES, waiting)
    if fixed is not None:
        wishes = replace(wishes, fixed=fixed.outlines)
    result = homogenise.homogenise_drawn(transformation, _drawn(layers), wishes, portion(progress, 0.2, 1))
    names = [*(source.name for source in sources), extras.distances.name if extras.distances else ""]
    layer_of = np.repeat(np.arange(len(layers)), [len(layer.ids) for layer in layers])
    slivers = None
    if fixed is not None and result.seam is not None:
        named = [(name, layer.geometries, layer.ids) for name, layer in zip(names, layers)]
        slivers = slivers_of(named, fixed.geometries, result, result.seam)
    ids, notes = np.concatenate([layer.ids for layer in layers]), _crs_notes(extras, sources, result)
    return Account(transformation, wishes, result, names, layer_of, ids, distance_ids, slivers, notes)


def _crs_notes(extras: Extras, sources: Sequence[VectorInput], result: Homogenised) -> tuple[Finding, ...]:
    notes = []
    if extras.fixed is not None and result.seam is not None:
        sides = ("source", "target") if result.seam.frame == "source" else ("target", "source")
        notes += extra_crs_notes(extras.fixed, sides, result.transformation, sources)
    if extras.distances is not None:
        notes += extra_crs_notes(extras.distances, ("source",), result.transformation, sources)
    return tuple(notes)


def _no_such_field(field: str, sources: Sequence[VectorInput]) -> HelmertError:
    names = list(dict.fromkeys(name for source in sources for name in source.schema.fields.names()))
    return refusal(
        "no_such_field", field=field, layers=[source.name for source in sources], fields=names or Finding("no_fields")
    )


def _has_areas(source: VectorInput, field: str) -> bool:
    kinds = QgsWkbTypes.GeometryType
    is_thin = QgsWkbTypes.geometryType(source.schema.wkb_type) in (kinds.PointGeometry, kinds.LineGeometry)
    return not is_thin and source.schema.fields.lookupField(field) >= 0


def _drawn(layers: Sequence[_Read]) -> Drawn:
    run_counts = np.concatenate([layer.geometries.run_counts for layer in layers])
    return Drawn(
        Outlines(
            np.vstack([layer.outlines.vertices for layer in layers]),
            np.concatenate([layer.outlines.counts for layer in layers]),
        ),
        np.repeat(np.arange(len(run_counts)), run_counts),
        np.concatenate([layer.geometries.holes for layer in layers]),
        np.concatenate([layer.geometries.arcs for layer in layers]),
    )


def _read(source: VectorInput, field: str, room: int, progress: Progress) -> _Read:
    """`room` is how many vertices it may have."""
    column = source.schema.fields.lookupField(field) if field else -1
    if field and column < 0:
        raise _no_such_field(field, [source])
    blobs, ids, values = [], [], []
    room -= max(source.count, 0)  # so that a layer of too many features is refused unread
    for feature in source.features():
        geometry = feature.geometry()
        room -= (0 if geometry.isNull() else geometry.constGet().nCoordinates()) - (source.count > 0)
        if room < 0:
            raise refusal("too_many_vertices", most=homogenise.MOST_VERTICES)
        blobs.append(geometry.asWkb().data())
        ids.append(feature.id())
        values.append(_size(feature, column, source.name) if field else math.nan)
        if len(ids) % 1000 == 0:
            progress(min(len(ids) / max(source.count, 1), 1))

    def refused(rows: Sequence[int] | Indices, problem: str) -> HelmertError:
        names = feature_names(source, [ids[row] for row in rows])
        error = refusal("features_refused", names, problem=Finding(problem))
        return refusal("in_layer", layer=source.name, error=error)

    try:
        geometries = Geometries(*joined(blobs))
    except DamagedGeometry as error:
        raise refused([error.index], "geometry_damaged") from None
    vertices = geometries.coordinates(2)
    if not np.isfinite(vertices).all():
        raise refused(geometries.owners(~np.isfinite(vertices).all(axis=1)), "vertex_not_finite")
    return _Read(geometries, Outlines(vertices, geometries.run_lengths), np.array(ids, dtype=np.intp), np.array(values))


def _size(feature: QgsFeature, column: int, layer: str) -> float:
    value = feature.attribute(column)
    if is_null(value) or value == "":
        return math.nan
    try:
        if 0 <= float(value) < math.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise refusal(
        "value_not_a_size",
        value=str(value),
        field=feature.fields().at(column).name(),
        layer=layer,
        feature=str(feature.id()),
    )
