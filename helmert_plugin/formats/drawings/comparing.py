"""The closing check: the written drawing against the transformed input, both as GDAL reads them.

GDAL shares no code with ezdxf, so it shows what ezdxf has misread, left out or moved wrongly.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from osgeo import gdal

from ...core.arrays import Floats
from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.progress import Progress, portion
from ...core.transformation import Transformation
from ..gdal_files import gdal_dataset
from .outlines import ARC_STEP, EXACT, Outline, gap_between

# Whatever the user has set for QGIS.
_SETTINGS = {
    "DXF_INLINE_BLOCKS": "TRUE",
    "DXF_MERGE_BLOCK_GEOMETRIES": "TRUE",
    "DXF_HATCH_TOLERANCE": str(EXACT / 10),  # by default it grows with the coordinates, and swallows vertices
    "OGR_ARC_STEPSIZE": str(ARC_STEP),
    "OGR_ARC_MAX_GAP": "0",
}
_BATCH = 500
_LARGEST_BULGE = 0.95  # GDAL ends some arcs of more than half a circle, a bulge of 1, in the wrong place


class Differences(NamedTuple):
    handles: tuple[str, ...]
    notes: list[Finding]


class _Seen(NamedTuple):
    """A feature, or all those of one entity."""

    handle: str
    layers: frozenset[str]
    texts: tuple[str, ...]
    runs: list[Floats]  # each (m, 3): a point, a line or a ring


def compare_drawings(
    old_path: Path,
    new_path: Path,
    entities: list[Any],
    transformation: Transformation,
    inverse: bool,
    progress: Progress,
) -> Differences:
    """Compares `entities`, which are ezdxf's."""
    try:
        old = _features(old_path, lambda: progress(0))
    except HelmertError:  # such as a binary DXF
        return Differences((), [Finding("drawing_not_compared")])
    try:
        new = _features(new_path, lambda: progress(0.3))
    except HelmertError:
        return Differences((), [Finding("drawing_not_read_back")])
    if not all(feature.handle for feature in old):  # then only their order tells which is which
        if len(old) != len(new):
            return Differences((), [Finding("drawing_count_differs", before=len(old), after=len(new))])
        old = [feature._replace(handle=written.handle) for feature, written in zip(old, new)]
    judged = {entity.dxf.handle: entity for entity in entities if _gdal_can_judge(entity, transformation.dimension)}
    before, after = [seen for handle, seen in _by_entity(old).items() if handle in judged], _by_entity(new)
    move = partial(transformation.apply_inverse if inverse else transformation.apply, strict=False)
    bends = not _keeps_circles(transformation)
    gaps: dict[str, dict[str, float]] = defaultdict(dict)  # by the kind of finding, and by handle
    for seen, expected in _with_expected(before, move, portion(progress, 0.6, 1)):
        stiff = bends and _has_arcs(judged[seen.handle])
        for kind, gap in _differences(seen, expected, after.get(seen.handle), stiff):
            gaps[kind][seen.handle] = gap
    notes = [
        Finding(kind, [f"{judged[handle].dxftype()} {handle}" for handle in found], largest=max(found.values()))
        for kind, found in gaps.items()
    ]
    return Differences(tuple(dict.fromkeys(handle for found in gaps.values() for handle in found)), notes)


def _differences(seen: _Seen, expected: Outline, written: _Seen | None, stiff: bool) -> Iterator[tuple[str, float]]:
    """The kinds of finding, each with its distance if it has one."""
    if written is None:
        yield "entities_missing", 0.0
        return
    if seen.layers != written.layers:
        yield "entities_change_layer", 0.0
    if seen.texts != written.texts:
        yield "entities_change_text", 0.0
    if gap := gap_between(expected, Outline.of(written.runs)):
        yield "arcs_inexact" if stiff else "entities_misplaced", gap


def _gdal_can_judge(entity: Any, dimension: int) -> bool:
    kind = entity.dxftype()
    if kind == "DIMENSION":  # for one with no drawn block, it makes up a picture of its own
        return bool(entity.get_geometry_block())
    if kind in ("SPLINE", "INSERT"):  # it reads no heights of the first, and loses some in the second
        return dimension == 2
    if kind in ("LEADER", "MULTILEADER", "MLEADER"):  # it draws the arrow from the style, at the same size in any frame
        return False
    return all(abs(bulge) < _LARGEST_BULGE for bulge in _bulges(entity))


def _keeps_circles(transformation: Transformation) -> bool:
    matrix = transformation.affine_matrix
    if matrix is None:
        return False
    stretches = np.linalg.svd(matrix[:-1, :-1], compute_uv=False)
    return math.isclose(stretches.min(), stretches.max())


def _has_arcs(entity: Any) -> bool:
    paths = entity.paths if entity.dxftype() == "HATCH" else ()
    in_edges = any(hasattr(edge, "radius") for path in paths for edge in getattr(path, "edges", ()))
    return entity.dxftype() == "ARC" or in_edges or any(_bulges(entity))


def _bulges(entity: Any) -> list[float]:
    if entity.dxftype() == "LWPOLYLINE":
        return [bulge for (bulge,) in entity.get_points("b")]
    if entity.dxftype() == "POLYLINE":
        return [vertex.dxf.bulge for vertex in entity.vertices]
    paths = entity.paths if entity.dxftype() == "HATCH" else ()
    return [bulge for path in paths for _, _, bulge in getattr(path, "vertices", ())]


def _features(path: Path, check_cancel: Callable[[], None]) -> list[_Seen]:
    """Those of model space."""
    features = []
    with gdal_dataset(path, "DXF", ["DXF"], _SETTINGS) as dataset, _ignoring_errors():
        for number, feature in enumerate(iter(dataset.GetLayer(0).GetNextFeature, None)):
            if number % _BATCH == 0:
                check_cancel()
            runs = list(_runs(feature.GetGeometryRef()))
            if runs and not feature["PaperSpace"]:
                handle, layer, text = (feature[name] or "" for name in ("EntityHandle", "Layer", "Text"))
                features.append(_Seen(handle.strip().upper(), frozenset([layer or "0"]), (text,) if text else (), runs))
    return features


@contextmanager
def _ignoring_errors() -> Iterator[None]:
    """GDAL goes on after an entity that it cannot make out, and the others can still be compared."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


def _runs(geometry: Any) -> Iterator[Floats]:
    if geometry is None:
        return
    for part in range(geometry.GetGeometryCount()):
        yield from _runs(geometry.GetGeometryRef(part))
    if not geometry.GetGeometryCount() and not geometry.IsEmpty():
        yield np.array(geometry.GetPoints(3))


def _by_entity(features: list[_Seen]) -> dict[str, _Seen]:
    groups = defaultdict(list)
    for feature in features:
        groups[feature.handle].append(feature)
    return {
        handle: _Seen(
            handle,
            frozenset(layer for feature in group for layer in feature.layers),
            tuple(text for feature in group for text in feature.texts),
            [run for feature in group for run in feature.runs],
        )
        for handle, group in groups.items()
    }


def _with_expected(
    entities: list[_Seen], move: Callable[[Floats], Floats], progress: Progress
) -> Iterator[tuple[_Seen, Outline]]:
    for start in range(0, len(entities), _BATCH):
        progress(start / len(entities))
        batch = entities[start : start + _BATCH]
        outlines = [Outline.of(entity.runs) for entity in batch]
        moved = move(np.vstack([outline.points for outline in outlines]))
        ends = np.cumsum([len(outline.points) for outline in outlines])
        for entity, outline, points in zip(batch, outlines, np.split(moved, ends[:-1])):
            yield entity, outline._replace(points=points)
