"""Transforming vector layers. Coordinates are taken as stored, and never reprojected."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsWkbTypes,
)

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.progress import Progress, no_progress
from ...core.transformation import Transformation
from ...formats.drawings.transform import can_transform_drawings, transform_drawing
from ..compat import crs_from_wkt, make_field
from ..output.file_sink import FileOutput
from ..output.sinks import LayerOutput, Schema
from . import flatgeobuf_copy, geopackage_copy, shapefile_copy
from .batches import BATCH_BYTES, BATCH_FEATURES, Mover, overlapped
from .checks import Checks
from .crs_notes import crs_notes
from .drawing_fields import is_drawing, with_drawing_fields
from .feature_ids import with_feature_ids
from .feature_names import feature_names, naming_features
from .junctions import Junctions
from .lost_text import LostText
from .source import VectorInput
from .stored_table import rules_of

_Area = Callable[[QgsGeometry], float]
_Batch = tuple[list[QgsFeature], list[int], list[bytes]]


def transform_geometries(
    geometries: Sequence[QgsGeometry], transformation: Transformation, *, inverse: bool = False
) -> list[QgsGeometry]:
    """New geometries, in the same order. An error names a geometry by its position, from 1."""
    blobs = [geometry.asWkb().data() for geometry in geometries]
    return [_geometry(blob) for blob in Mover(transformation, inverse).move_blobs(blobs, range(1, len(blobs) + 1))]


def transform_layer(
    source: VectorInput,
    output: LayerOutput,
    transformation: Transformation,
    *,
    inverse: bool = False,
    areas: bool = False,
    progress: Progress = no_progress,
    junctions: Junctions | None = None,
    place: Callable[[Floats], Floats] | None = None,
) -> tuple[Finding, ...]:
    """Write every feature of `source`, transformed, to `output`, and return what the user should be told.

    `junctions` gets a sample of the layer. `place` gives the vertices' places after a homogenisation.
    """
    progress(0)
    if junctions is not None:
        junctions.next_layer()
    crs_in, crs_out = crs_from_wkt(transformation.source_crs), crs_from_wkt(transformation.target_crs)
    if inverse:
        crs_in, crs_out = crs_out, crs_in
    to_drawing = isinstance(output, FileOutput) and output.driver == "DXF"
    if is_drawing(source) and not to_drawing:
        source = with_drawing_fields(source, transformation, inverse)
    elif is_drawing(source) and source.whole and can_transform_drawings():
        unkept = [Finding("drawing_without_shapes", layer=source.name)] * (place is not None)
        return (*_as_drawing(source, output, transformation, inverse, progress), *unkept)
    source = with_feature_ids(source)
    schema = replace(source.true_schema(), crs=crs_out)
    _require_heights(source.name, schema, transformation)
    notes = crs_notes(source, transformation, inverse)

    if is_drawing(source) and to_drawing:
        notes.append(Finding("drawing_as_features", layer=source.name))
    if source.stored is not None and (rules := rules_of(source.stored)):
        notes.append(Finding("rules_not_copied", layer=source.name, rules=rules))

    measures = None
    if areas and QgsWkbTypes.geometryType(schema.wkb_type) in _WITHOUT_AREA:
        notes.append(Finding("no_polygons", layer=source.name))
    elif areas:
        schema = _with_area_fields(schema)
        measures = _area_in(crs_in if crs_in.isValid() else source.schema.crs), _area_in(crs_out)

    checks = Checks(transformation, inverse, None if inverse else junctions, homogenised=place is not None)
    mover = Mover(transformation, inverse, checks, place)
    in_the_plane = measures in (None, (_planar_area, _planar_area))
    with naming_features(source):
        copied = in_the_plane and geopackage_copy.copy_moved(source, schema, output, mover, progress, bool(measures))
        for format_copy in () if measures else (shapefile_copy, flatgeobuf_copy):
            copied = copied or format_copy.copy_moved(source, schema, output, mover, progress)
        if not copied:
            checks.reset()  # the direct copy may have given up half way
            lost = LostText(source)
            with closing(_moved_features(source, schema.fields, mover, measures, progress)) as features:
                output.write(schema, lost.watching(features))
            notes += lost.notes()
    progress(1)
    return (*notes, *checks.notes(partial(feature_names, source)))


def _as_drawing(
    source: Any, output: Any, transformation: Transformation, inverse: bool, progress: Progress
) -> tuple[Finding, ...]:
    result = transform_drawing(source.stored.path, output.file.path, transformation, inverse=inverse, progress=progress)
    output.identifier = str(output.file.final)
    return result.notes


_WITHOUT_AREA = (
    QgsWkbTypes.GeometryType.PointGeometry,
    QgsWkbTypes.GeometryType.LineGeometry,
    QgsWkbTypes.GeometryType.NullGeometry,
)


def _moved_features(
    source: VectorInput,
    fields: QgsFields,
    mover: Mover,
    measures: tuple[_Area, _Area] | None,
    progress: Progress,
) -> Generator[QgsFeature, None, None]:
    done = 0

    def report() -> None:
        progress(min(done / source.count, 1) if source.count > 0 else 0)

    results = overlapped(lambda batch: mover.move_blobs(batch[2], batch[1]), _batches(source.features()), report)
    for (features, _, _), blobs in results:
        report()
        for feature, blob in zip(features, blobs):
            geometry = _geometry(blob)
            if measures:
                before, after = measures
                values = feature.attributes() + (
                    [before(feature.geometry()), after(geometry)] if blob else [None, None]
                )
                feature.setFields(fields, False)
                feature.setAttributes(values)
            feature.setGeometry(geometry)
            yield feature
        done += len(features)


def _batches(features: Iterable[QgsFeature]) -> Iterator[_Batch]:
    batch: _Batch = ([], [], [])
    size = 0
    for feature in features:
        blob = feature.geometry().asWkb().data()
        batch[0].append(feature)
        batch[1].append(feature.id())
        batch[2].append(blob)
        size += len(blob)
        if size >= BATCH_BYTES or len(batch[0]) >= BATCH_FEATURES:
            yield batch
            batch, size = ([], [], []), 0
    if batch[0]:
        yield batch


def _geometry(blob: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    if blob:
        geometry.fromWkb(blob)
    return geometry


def _require_heights(name: str, schema: Schema, transformation: Transformation) -> None:
    if schema.wkb_type == QgsWkbTypes.Type.NoGeometry:
        raise refusal("layer_without_geometry", name=name)
    if transformation.dimension == 3 and not any(map(QgsWkbTypes.hasZ, schema.mixture or [schema.wkb_type])):
        raise refusal("layer_lacks_z", model=transformation.model, name=name)


def _with_area_fields(schema: Schema) -> Schema:
    fields = QgsFields(schema.fields)
    for name in ("area_before", "area_after"):
        fields.append(make_field(schema.unused_name(name), float))
    return replace(schema, fields=fields)


def _planar_area(geometry: QgsGeometry) -> float:
    return geometry.area()


def _area_in(crs: QgsCoordinateReferenceSystem) -> _Area:
    """On the plane in the CRS's units; or, as square degrees are no area, on its ellipsoid in square metres."""
    if not crs.isGeographic():
        return _planar_area
    calculator = QgsDistanceArea()
    calculator.setSourceCrs(crs, QgsCoordinateTransformContext())
    calculator.setEllipsoid(crs.ellipsoidAcronym())
    return calculator.measureArea
