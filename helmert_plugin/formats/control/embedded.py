"""The control points that a raster carries."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints
from ..gdal_files import gdal_dataset
from ..tables.cells import Log
from .arcgis import sidecar_crs, sidecar_pixels, sidecar_points


def read_embedded(path: Path, log: Log) -> ControlPoints:
    with gdal_dataset(path, Finding("table_or_raster")) as dataset:
        gcps = dataset.GetGCPs()
        ids = tuple(gcp.Id.strip() for gcp in gcps)
        pixels = np.array([(gcp.GCPPixel, gcp.GCPLine) for gcp in gcps])
        target = np.array([(gcp.GCPX, gcp.GCPY, gcp.GCPZ) for gcp in gcps]).reshape(-1, 3)
        crs = dataset.GetGCPSpatialRef()
        target_crs = crs.ExportToWkt(["FORMAT=WKT2_2018"]) if crs else ""
        if crs and _stores_north_first(crs):
            target = target[:, [1, 0, 2]]
        grid = dataset.GetGeoTransform(can_return_null=True)
        source_crs = dataset.GetProjection() if grid else ""

    by_arcgis = sidecar_pixels(path)
    if not gcps:  # newer versions of GDAL pass over ArcGIS's points on a raster that has a georeference
        stored = sidecar_points(path, "TargetGCPs")
        if by_arcgis is None or stored is None or len(stored) != len(by_arcgis):
            raise refusal("no_embedded_points", file=path.name)
        ids, pixels, target_crs = ("",) * len(stored), by_arcgis, sidecar_crs(path)
        target = np.column_stack([stored, np.zeros(len(stored))])
    elif by_arcgis is not None and len(by_arcgis) == len(pixels):
        pixels = by_arcgis
    if grid and (source_crs or tuple(grid) != (0, 1, 0, 0, 0, 1)):
        matrix = np.reshape(grid, (2, 3))
        source = matrix[:, 0] + pixels @ matrix[:, 1:].T
        log(Finding("embedded_in_map_coordinates", file=path.name))
    else:
        source = 0.0 + pixels * (1, -1)
        log(Finding("embedded_in_pixels", file=path.name))
    if len(set(ids) - {""}) < len(ids):
        ids = tuple(str(number) for number in range(1, len(ids) + 1))
    return ControlPoints(
        ids, source, target if target[:, 2].any() else target[:, :2], source_crs=source_crs, target_crs=target_crs
    )


def _stores_north_first(crs: Any) -> bool:
    from osgeo import osr

    east_first = crs.Clone()
    east_first.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return list(crs.GetDataAxisToSRSAxisMapping()[:2]) == list(east_first.GetDataAxisToSRSAxisMapping()[1::-1])
