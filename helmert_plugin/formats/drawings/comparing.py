"""The closing check: the written drawing against the transformed input, both as GDAL reads them.

GDAL shares no code with ezdxf, so it shows what ezdxf has misread, left out or moved wrongly.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.progress import Progress, portion
from ..gdal_files import gdal_dataset
from .outlines import ARC_STEP, Outline, gap_between

# Whatever the user has set for QGIS.
_SETTINGS = {
    "DXF_INLINE_BLOCKS": "TRUE",
    "DXF_MERGE_BLOCK_GEOMETRIES": "TRUE",
    "OGR_ARC_STEPSIZE": str(ARC_STEP),
    "OGR_ARC_MAX_GAP": "0",
}
_BATCH = 500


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
    old_path: Path, new_path: Path, kinds: Mapping[str, str], move: Callable[[Floats], Floats], progress: Progress
) -> Differences:
    """`kinds` has the type of each entity to compare, by its handle. `move` transforms (m, 3) points."""
    try:
        old = _features(old_path, portion(progress, 0, 0.3))
    except HelmertError:  # such as a binary DXF
        return Differences((), [Finding("drawing_not_compared")])
    try:
        new = _features(new_path, portion(progress, 0.3, 0.6))
    except HelmertError:
        return Differences((), [Finding("drawing_not_read_back")])
    if not all(feature.handle for feature in old):  # then only their order tells which is which
        if len(old) != len(new):
            return Differences((), [Finding("drawing_count_differs", before=len(old), after=len(new))])
        old = [feature._replace(handle=written.handle) for feature, written in zip(old, new)]
    before, after = _by_entity(old), _by_entity(new)
    compared = [entity for handle, entity in before.items() if handle in kinds]
    found: dict[str, list[str]] = defaultdict(list)
    largest = 0.0
    for entity, expected in _with_expected(compared, move, portion(progress, 0.6, 1)):
        written = after.get(entity.handle)
        if written is None:
            found["entities_missing"].append(entity.handle)
            continue
        if entity.layers != written.layers:
            found["entities_change_layer"].append(entity.handle)
        if entity.texts != written.texts:
            found["entities_change_text"].append(entity.handle)
        if gap := gap_between(expected, Outline.of(written.runs)):
            found["entities_misplaced"].append(entity.handle)
            largest = max(largest, gap)
    notes = [
        Finding(kind, [f"{kinds[handle]} {handle}" for handle in handles], largest=largest)
        for kind, handles in found.items()
    ]
    return Differences(tuple(dict.fromkeys(handle for handles in found.values() for handle in handles)), notes)


def _features(path: Path, progress: Progress) -> list[_Seen]:
    """Those of model space."""
    features = []
    with gdal_dataset(path, "DXF", ["DXF"], _SETTINGS) as dataset:
        for number, feature in enumerate(iter(dataset.GetLayer(0).GetNextFeature, None)):
            if number % _BATCH == 0:
                progress(0)  # to be cancelled. Counting the features would take as long as reading them
            runs = list(_runs(feature.GetGeometryRef()))
            if runs and not feature["PaperSpace"]:
                handle, layer, text = (feature[name] or "" for name in ("EntityHandle", "Layer", "Text"))
                features.append(_Seen(handle.strip().upper(), frozenset([layer or "0"]), (text,) if text else (), runs))
    return features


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
