"""The CRS of a project that has not chosen one."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsSettings

from .rasters import is_scan


def lend_crs(project: QgsProject, crs: QgsCoordinateReferenceSystem) -> None:
    """QGIS takes the CRS of a project's first layer. Where that is a scan, the project stays in the default one."""
    default = QgsCoordinateReferenceSystem(QgsSettings().value("app/projections/defaultProjectCrs") or "EPSG:4326")
    layers = project.mapLayers().values()
    is_empty = all(not layer.crs().isValid() or layer.crs() == crs or is_scan(layer) for layer in layers)
    if crs.isValid() and (not project.crs().isValid() or (project.crs() == default and is_empty)):
        project.setCrs(crs)
