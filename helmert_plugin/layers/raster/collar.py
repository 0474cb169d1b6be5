"""The polygon to which a raster is cut where no sheet index gives one."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle

from ...core.arrays import Floats
from ...core.collar.outline import map_outline, thinning_step
from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from ...formats.control.iiif_mask import annotation_files_of, read_mask
from .grey import read_thinned_grey
from .grid import PixelGrid, open_raster, refuse_oversize
from .options import RasterOptions
from .pages import chosen_page
from .placement import source_grid, unwrapped

_BORDER = 0.04  # of the longer side: the ticks of a grid, which make control points, lie just outside the neat line


def collar_footprint(raster: Path, transformation: Transformation, options: RasterOptions, notes: list[Finding]) -> str:
    """WKT in the target: the mask of an annotation beside the raster, or else the outline of its map, or else ""."""
    if transformation.dimension != 2:
        raise refusal("raster_in_3d", model=transformation.model)
    dataset = open_raster(chosen_page(str(raster), options.page, options.dpi)[0])
    grid, _ = source_grid(PixelGrid.of(dataset), transformation, options)
    refuse_oversize(Finding("input_has", input_path=raster), grid.width, grid.height, Finding("cut_into_pieces"))
    polygon = _mask(raster, grid, notes)
    if polygon is None:
        polygon = _outline(dataset, grid.to_pixels(transformation.control_source.reshape(-1, 2)), notes)
    if polygon is None:
        return ""
    polygon = polygon.densifyByDistance(polygon.length() / 400)
    polygon.convertToMultiType()
    moved = unwrapped(transformation, grid).continuous()
    parts = [
        [_points(moved.apply(grid.to_source(np.array([(point.x(), point.y()) for point in ring])))) for ring in part]
        for part in polygon.asMultiPolygon()
    ]
    return _valid(QgsGeometry.fromMultiPolygonXY(parts)).asWkt()


def _points(ring: Floats) -> list[QgsPointXY]:
    return [QgsPointXY(x, y) for x, y in ring.tolist()]


def _valid(polygon: QgsGeometry) -> QgsGeometry:
    """Without the lines and points that a repair may leave."""
    return polygon.makeValid().buffer(0, 1)


def _mask(raster: Path, grid: PixelGrid, notes: list[Finding]) -> QgsGeometry | None:
    image = QgsGeometry.fromRect(QgsRectangle(0, 0, grid.width, grid.height))
    for file in annotation_files_of(raster):
        try:
            ring = read_mask(file, grid.width, grid.height)
        except HelmertError as error:
            notes.append(Finding("mask_unused", file=file.name, cause=str(error)))
            continue
        if ring is None:
            continue
        polygon = _valid(_valid(QgsGeometry.fromPolygonXY([_points(ring)])).intersection(image))
        if polygon.area() > 0:
            notes.append(Finding("collar_by_mask", file=file.name))
            return polygon
        notes.append(Finding("mask_unused", file=file.name, cause=Finding("mask_unreadable")))
    return None


def _outline(dataset: gdal.Dataset, control: Floats, notes: list[Finding]) -> QgsGeometry | None:
    size = dataset.RasterXSize, dataset.RasterYSize
    step = thinning_step(*size)
    outline = map_outline(read_thinned_grey(dataset, step))
    if outline is None:
        notes.append(Finding("collar_not_found"))
        return None
    polygon = _valid(QgsGeometry.fromPolygonXY([_points(outline.ring * step)]))
    near = polygon.buffer(_BORDER * max(size), 4)
    if not all(near.contains(point) for point in _points(control)):
        notes.append(Finding("collar_holds_points"))
        return None
    notes.append(Finding("collar_by_neat_line" if outline.kind == "neat_line" else "collar_by_drawn_area"))
    return polygon
