"""A layer, a scan or a georeferenced map, read for the search of control points."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest, QgsRectangle

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.matching import search
from ...core.matching.features import Features, Places
from ...core.matching.linework import Linework
from ...core.matching.ridges import map_lines
from ...core.matching.scan import scan_features
from ...core.matching.search import checked_features
from ...core.messages.finding import Finding
from ...core.points.outlines import Outlines, as_plane
from ...core.progress import Progress
from ...geodesy.frame_choice import choose_frames
from ..raster.grey import read_grey
from ..raster.grid import PixelGrid, open_raster
from ..vector.source import VectorInput
from ..vector.wkb import Geometries, joined

MOST_MEGAPIXELS = 150
_WORKING_MEGAPIXELS = 40  # a larger scan is thinned out
_Conversion = Callable[[Floats], Floats]


class Side(NamedTuple):
    features: Features
    crs: str
    name: str
    to_plane: _Conversion  # from stored coordinates to those of the features
    to_stored: _Conversion
    unit: float = 1.0  # the stored units in one of the features'
    step: int = 1  # of a scan: the pixels in one of the features' units


class Scan(NamedTuple):
    grey: Floats
    grid: PixelGrid
    step: int  # by which the grey values are thinned out
    name: str


def layer_side(layer: VectorInput, side: str, extent: QgsRectangle | None, progress: Progress) -> Side:
    request = QgsFeatureRequest().setNoAttributes()
    blobs, size = [], 0
    for feature in layer.request(request if extent is None else request.setFilterRect(extent)):
        blobs.append(feature.geometry().asWkb().data())
        size += len(blobs[-1])
        if size > 40 * search.MOST_VERTICES:
            raise refusal("too_many_to_match", side=side, most=search.MOST_VERTICES)
        if len(blobs) % 1000 == 0:
            progress(min(0.5 * len(blobs) / max(layer.count, 1), 0.5))
    geometries, crs = Geometries(*joined(blobs)), layer.crs
    vertices = geometries.coordinates(2)
    to_plane, to_stored = _plane_of(crs, vertices)
    vertices = to_plane(vertices)
    if not np.isfinite(vertices).all():
        raise refusal("layer_partly_unreadable", name=layer.name, cause=Finding("vertex_not_finite").rstrip("."))
    return Side(
        checked_features(Outlines(vertices, geometries.run_lengths), side), crs, layer.name, to_plane, to_stored
    )


def _plane_of(crs: str, places: Floats) -> tuple[_Conversion, _Conversion]:
    """To a plane in which shapes are true, and back."""
    frame = choose_frames(("", crs), (places, places), 2)[1] if len(places) else None
    return (np.asarray, np.asarray) if frame is None else (frame.to_fit, frame.from_fit)


def target_side(target: VectorInput | str, extent: QgsRectangle | None, progress: Progress) -> Side:
    """Of a layer, or a raster's path."""
    if isinstance(target, str):
        return _map_side(target, extent, progress)
    return layer_side(target, "target", extent, progress)


def scan_side(scan: Scan, progress: Progress) -> Side:
    """It calls neither GDAL nor QGIS, so any thread may run it."""
    grid, axes = scan.grid, (scan.step, -scan.step)
    return Side(
        scan_features(scan.grey, progress),
        grid.crs,
        scan.name,
        lambda stored: grid.to_pixels(stored) / axes,
        lambda places: grid.to_source(places * axes),
        scan.step * math.sqrt(abs(np.linalg.det(grid.matrix))),
        scan.step,
    )


def _map_side(path: str, extent: QgsRectangle | None, progress: Progress) -> Side:
    """A raster as the target has its lines alone, on the ground, where its pixels need not be square."""
    grey, grid, step, name = read_scan(path)
    drawn = map_lines(grey, progress)
    starts, ends = (grid.to_source(pixels * (step, -step)) for pixels in drawn.ends().swapaxes(0, 1))
    if extent is not None:
        low, high = (extent.xMinimum(), extent.yMinimum()), (extent.xMaximum(), extent.yMaximum())
        inside = ((starts >= low) & (starts <= high)).all(axis=1)
        starts, ends = starts[inside], ends[inside]
    to_plane, to_stored = _plane_of(grid.crs, starts)
    lines = Linework.between(as_plane(to_plane(starts)), as_plane(to_plane(ends)))
    return Side(Features({}, Places(lines.at[:0]), lines), grid.crs, name, to_plane, to_stored)


def read_scan(path: str) -> Scan:
    dataset = open_raster(path)
    grid = PixelGrid.of(dataset)
    megapixels = grid.width * grid.height / 1e6
    if megapixels > MOST_MEGAPIXELS:
        raise refusal("scan_too_large", megapixels=megapixels, most=MOST_MEGAPIXELS)
    step = math.ceil(math.sqrt(megapixels / _WORKING_MEGAPIXELS))
    width, height = grid.width // step, grid.height // step
    grey = read_grey(dataset, 0, 0, width * step, height * step)
    thinned = grey.reshape(height, step, width, step).mean(axis=(1, 3)) if step > 1 else grey
    return Scan(thinned, grid, step, Path(path).stem)
