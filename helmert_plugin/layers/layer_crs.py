"""A layer's CRS, where QGIS tells too much or too little.

GeoJSON that names none is read as WGS 84, although local grids are often kept in it. QGIS 3.22 drops the vertical part
of a compound CRS, and with it the unit of the heights.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.errors import HelmertError
from ..geodesy.crs import empty_reference, spatial_reference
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
    # From QGIS 3.38 on, the user may set a vertical CRS apart.
    if hasattr(layer, "verticalCrs") and layer.verticalCrs().isValid():
        return crs_to_wkt(layer.crs3D())
    stored = _stored_compound_crs(layer)
    # The file's CRS no longer counts once the user has assigned another.
    return stored if stored and horizontal_part(crs_from_wkt(stored)) == layer.crs() else crs_to_wkt(layer.crs())


def horizontal_part(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    return crs.horizontalCrs() if hasattr(crs, "horizontalCrs") else crs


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
        if reference is None:
            return ""
        if not reference.IsCompound() and path.lower().endswith(".shp"):
            reference = _with_heights_of_prj(reference, Path(path).with_suffix(".prj"))
        return reference.ExportToWkt(["FORMAT=WKT2_2018"]) if reference.IsCompound() else ""


def _with_heights_of_prj(horizontal: Any, path: Path) -> Any:
    """GDAL 3.13 drops them where it finds a code for the horizontal part alone."""
    try:
        text = path.read_text("latin-1")
        vertical = spatial_reference(text[text.index("VERTCS[") :].strip())
    except (OSError, ValueError, HelmertError):
        return horizontal
    compound = empty_reference()
    compound.SetCompoundCS(f"{horizontal.GetName()} + {vertical.GetName()}", horizontal, vertical)
    return compound
