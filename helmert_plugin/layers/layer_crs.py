"""A layer's CRS. GeoJSON that names none is read as WGS 84, although local grids are often kept in it."""

from __future__ import annotations

from qgis.core import QgsFeatureRequest, QgsRectangle, QgsVectorLayer

from .compat import crs_to_wkt

_WGS_84 = ("EPSG:4326", "EPSG:4979", "OGC:CRS84", "OGC:CRS84h")
_SAMPLE = 25


def has_default_crs(layer: QgsVectorLayer) -> bool:
    """Whether the layer's CRS may be only its format's default."""
    return layer.storageType().startswith("GeoJSON") and layer.crs().authid() in _WGS_84


def layer_crs(layer: QgsVectorLayer) -> str:
    """As WKT. Empty where there is none, or only a default that the coordinates belie: one typo does not."""
    if has_default_crs(layer):
        features = layer.getFeatures(QgsFeatureRequest().setNoAttributes().setLimit(_SAMPLE))
        boxes = [feature.geometry().boundingBox() for feature in features if not feature.geometry().isEmpty()]
        if 2 * sum(map(QgsRectangle(-360, -90, 360, 90).contains, boxes)) <= len(boxes) and boxes:
            return ""
    return crs_to_wkt(layer.crs())
