"""Finds, among the polygons of a sheet index, the one to which a raster is cut."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCoordinateTransformContext, QgsCsException, QgsGeometry, QgsPointXY

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from ..compat import crs_from_wkt
from ..vector.source import VectorInput
from ..vector.transform import transform_geometries
from .grid import read_grid
from .options import RasterOptions
from .pages import chosen_page
from .placement import source_grid

_POINTS_A_SIDE = 8


class Footprints:
    def __init__(self, layer: VectorInput) -> None:
        self._crs = layer.schema.crs
        self._polygons: list[QgsGeometry] = []
        self._named: dict[str, set[int]] = defaultdict(set)
        for feature in layer.features():
            if feature.hasGeometry():
                for value in feature.attributes():
                    if isinstance(value, str):
                        self._named[value.casefold()].add(len(self._polygons))
                self._polygons.append(feature.geometry())

    def of(self, raster: Path, transformation: Transformation, notes: list[Finding]) -> str:
        """WKT in the target: the polygon with the raster's name in a text field, or else the one on its middle."""
        grid = read_grid(raster)
        middle = np.array([grid.width, grid.height]) / 2
        # The middle of the control points, since a scan's own may be in either of three frames.
        source = (
            transformation.control_source.mean(axis=0) if len(transformation.control_source) else grid.to_source(middle)
        )
        point, crs = QgsPointXY(*transformation.apply(source)), crs_from_wkt(transformation.target_crs)
        to_target = QgsCoordinateTransform(self._crs, crs, QgsCoordinateTransformContext())
        try:
            there = QgsCoordinateTransform(crs, self._crs, QgsCoordinateTransformContext()).transform(point)
            named = self._named[raster.stem.casefold()] | self._named[raster.name.casefold()]
            found = (
                [self._polygons[row] for row in named]
                if len(named) == 1
                else [each for each in self._polygons if each.contains(there)]
            )
            if not found and not self._crs.isValid():
                found = [each for each in self._polygons if each.contains(QgsPointXY(*source))]
            if len(found) != 1:
                raise refusal("no_footprint")
            polygon = found[0].densifyByDistance(found[0].length() / 400)
            if not polygon.contains(there) and not self._crs.isValid() and polygon.contains(QgsPointXY(*source)):
                notes.append(Finding("footprint_in_pixels"))
                polygon = transform_geometries([polygon], transformation.continuous())[0]
            polygon.transform(to_target)
        except QgsCsException:
            raise refusal("footprint_elsewhere") from None
        polygon.convertToStraightSegment()
        return QgsGeometry(polygon.makeValid()).asWkt()


def outline_of(raster: Path, transformation: Transformation, options: RasterOptions) -> str:
    """WKT of the raster's edge in the target. Empty where that cannot be transformed."""
    grid = read_grid(chosen_page(str(raster), options.page, options.dpi)[0])
    grid = source_grid(grid, transformation, options)[0]
    corners = np.array([0, 1, 1 + 1j, 1j, 0])
    ring = np.interp(np.linspace(0, 4, 4 * _POINTS_A_SIDE + 1), np.arange(5), corners)
    pixels = np.column_stack([ring.real * grid.width, ring.imag * grid.height])
    images = transformation.continuous().apply(grid.to_source(pixels), strict=False)
    if not np.isfinite(images).all():
        return ""
    return QgsGeometry.fromPolygonXY([[QgsPointXY(*place) for place in images.tolist()]]).asWkt()
