"""IIIF Georeference Annotations, as Allmaps writes them. Pixels count rows downwards, and targets are in WGS 84."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints, Numbering
from ...geodesy.crs import spatial_reference, without_exceptions, wkt_of
from ..tables.cells import AmbiguousFile, Log

_CONTEXTS = ("http://iiif.io/api/extension/georef/1/context.json", "http://iiif.io/api/presentation/3/context.json")
_DEEPEST = 12


def read_annotation(name: str, text: str, sheet: str, log: Log) -> ControlPoints:
    """From an annotation, a page of them, a canvas or a manifest. `sheet` picks one of several, by number or id."""
    annotations = annotations_in(name, text)
    if not annotations:
        raise refusal("no_annotation", file=name)
    numbers = [str(number) for number in range(1, len(annotations) + 1)]
    chosen = [each for number, each in zip(numbers, annotations) if not sheet or sheet in (number, each.get("id"))]
    if len(chosen) != 1:
        raise AmbiguousFile(Finding("several_annotations", file=name, count=len(numbers)), "sheet", numbers)
    features = chosen[0]["body"]["features"]
    rows = [_row(name, number, feature) for number, feature in enumerate(features, 1)]
    if not rows:
        raise refusal("no_control_points", file=name)
    values, ids = np.array(rows), [feature["properties"].get("name") for feature in features]
    named = all(isinstance(each, str) and each for each in ids) and len(set(ids)) == len(ids)
    log(Finding("calibration_read", file=name, count=len(rows)))
    return ControlPoints(
        tuple(ids if named else Numbering(len(rows))),
        0.0 + values[:, :2] * (1, -1),
        values[:, 2:],
        target_crs=wkt_of("EPSG:4326"),
        image=chosen[0].get("target"),
    )


def annotations_in(name: str, text: str) -> list[dict[str, Any]]:
    try:
        return list(_annotations(json.loads(text), 0))
    except (ValueError, RecursionError) as error:
        raise refusal("annotation_not_json", file=name, line=getattr(error, "lineno", 1)) from None


def _annotations(value: Any, depth: int) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        body = value.get("body")
        if isinstance(body, dict) and isinstance(body.get("features"), list):
            yield value
        elif depth < _DEEPEST:
            yield from _annotations([value.get("items"), value.get("annotations")], depth + 1)
    elif isinstance(value, list) and depth < _DEEPEST:
        for item in value:
            yield from _annotations(item, depth + 1)


def _row(name: str, number: int, feature: Any) -> list[float]:
    try:
        properties = feature["properties"]
        column, row = properties.get("resourceCoords") or properties["pixelCoords"]  # the latter in early drafts
        longitude, latitude = feature["geometry"]["coordinates"][:2]
        values = [column, row, longitude, latitude]
        if all(type(value) in (int, float) and math.isfinite(value) for value in values):
            return [float(value) for value in values]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        values = []
    raise refusal("annotation_bad_point", [str(number)], file=name)


def annotation_text(points: ControlPoints, log: Log) -> str:
    """An annotation has no way to switch a point off, so it holds those that are fitted."""
    from osgeo import osr

    kept = np.ones(len(points), dtype=bool) if points.enabled is None else points.enabled.copy()
    if points.check is not None:
        kept &= ~points.check
    if (on_line := kept & points.on_line).any():
        raise refusal("annotation_with_lines", [points.ids[row] for row in np.flatnonzero(on_line)])
    pixels = 0.0 + points.source[kept, :2] * (1, -1)
    reference = spatial_reference(points.target_crs) if points.target_crs else None
    if reference is None or not (reference.IsProjected() or reference.IsGeographic()):
        raise refusal("annotation_needs_crs")
    if points.source_crs or not len(pixels) or not (np.median(pixels, axis=0) >= 0).all():
        raise refusal("annotation_needs_pixels")
    with without_exceptions():
        operation = osr.CreateCoordinateTransformation(reference, spatial_reference(wkt_of("EPSG:4326")))
        if operation is None:
            raise refusal("annotation_needs_crs")
        degrees = np.array(operation.TransformPoints(points.target[kept, :2].tolist()))[:, :2]
    ids = [name for name, keep in zip(points.ids, kept) if keep]
    lost = [name for name, row in zip(ids, np.hstack([pixels, degrees])) if not np.isfinite(row).all()]
    if lost:
        raise refusal("missing_coordinate", lost)
    degrees[:, 0] -= 360 * (degrees[:, 0] > 180)
    features = [
        {
            "type": "Feature",
            "properties": {"resourceCoords": pixel, "name": name},
            "geometry": {"type": "Point", "coordinates": place},
        }
        for name, pixel, place in zip(ids, pixels.tolist(), degrees.tolist())
    ]
    if points.image is None:
        log(Finding("annotation_without_image"))
    if not kept.all():
        log(Finding("annotation_leaves_out", [name for name, keep in zip(points.ids, kept) if not keep]))
    annotation = {
        "@context": list(_CONTEXTS),
        "type": "Annotation",
        "motivation": "georeferencing",
        "target": points.image or {"id": points.source_name, "type": "Canvas"},
        "body": {"type": "FeatureCollection", "features": features},
    }
    return json.dumps(annotation, ensure_ascii=False, indent=2) + "\n"
