"""A layer's CRS, where QGIS tells too much or too little.

GeoJSON that names none is read as WGS 84, although local grids are often kept in it. QGIS 3.22 drops the vertical part
of a compound CRS, and with it the unit of the heights.
"""

from __future__ import annotations

from qgis.core import QgsFeatureRequest, QgsProviderRegistry, QgsRectangle, QgsVectorLayer, QgsWkbTypes

from .compat import crs_from_wkt, crs_to_wkt
from .gdal_calls import gdal_messages, opened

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
    if not QgsWkbTypes.hasZ(layer.wkbType()):
        return crs_to_wkt(layer.crs())
    if hasattr(layer, "crs3D"):  # from QGIS 3.38 on, with the vertical CRS that the user may have set apart
        return crs_to_wkt(layer.crs3D() if layer.crs3D().isValid() else layer.crs())
    stored = _stored_compound_crs(layer)
    # The file's CRS no longer counts once the user has assigned another.
    return stored if stored and crs_from_wkt(stored) == layer.crs() else crs_to_wkt(layer.crs())


def _stored_compound_crs(layer: QgsVectorLayer) -> str:
    if layer.providerType() != "ogr":
        return ""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = "".join(parts.get(key) or "" for key in ("vsiPrefix", "path", "vsiSuffix"))
    with gdal_messages(), opened(path) as dataset:
        if dataset is None:
            return ""
        name = parts.get("layerName")
        stored = dataset.GetLayerByName(name) if name else dataset.GetLayer(int(parts.get("layerId") or 0))
        reference = None if stored is None else stored.GetSpatialRef()
        return reference.ExportToWkt(["FORMAT=WKT2_2018"]) if reference is not None and reference.IsCompound() else ""
