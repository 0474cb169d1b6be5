"""Listing and opening layers, and handing a style from one to another."""

from __future__ import annotations

import os
import re
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsMapLayerProxyModel,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.messages.finding import Verdict
from ...core.messages.translation import tr
from ...formats.control.headings import named_columns
from ...layers.compat import crs_to_wkt
from ...layers.layer_crs import layer_crs
from ...layers.output.sinks import table_name

_Category = QgsMapLayer.StyleCategory
# Not the fields: a virtual one has become a real one in the new layer. Not the rest, which is about the data.
_LOOK = _Category.Symbology | _Category.Labeling | _Category.Diagrams | _Category.Rendering | _Category.MapTips


def layer_filter(*kinds: QgsMapLayerProxyModel.Filter) -> Any:
    """For a layer box. From 3.34, `|` alone gives a plain number, which selects a deprecated overload."""
    combined = reduce(or_, kinds)
    return Qgis.LayerFilters(combined) if hasattr(Qgis, "LayerFilters") else combined


def own_crs(layer: QgsMapLayer) -> str:
    """As WKT, or "" where it has none but a format's default."""
    return layer_crs(layer) if isinstance(layer, QgsVectorLayer) else crs_to_wkt(layer.crs())


def holds_points(layer: QgsMapLayer | None) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry


def name_column(layer: QgsMapLayer | None) -> int | None:
    """The field in which a layer of points has their names."""
    if layer is None or not holds_points(layer):
        return None
    keys = layer.primaryKeyAttributes()
    return named_columns(["" if number in keys else name for number, name in enumerate(layer.fields().names())]).get(
        "id"
    )


def file_of(layer: QgsMapLayer | None) -> Path | None:
    parts = {} if layer is None else QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if os.path.isfile(parts.get("path") or "") else None


def proposed_path(project: QgsProject, source: QgsMapLayer | None, purpose: str) -> Path:
    """A name with no ending for a file about this source, beside it."""
    file = file_of(source)
    folder = file.parent if file else Path(project.homePath() or Path.home())
    return folder / f"{'helmert' if source is None else file_stem(source.name())}_{purpose}"


def file_stem(name: str) -> str:
    return table_name(re.sub(r"\W+", "_", name).strip("_")[-80:])


def open_raster_layer(source: str, name: str) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True  # QGIS may be set to ask for a CRS, or to make one up
    return QgsRasterLayer(source, name, "gdal", options)


def open_vector_layer(source: str, name: str) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    return QgsVectorLayer(source, name, "ogr", options)


def note_verdict(layer: QgsMapLayer, verdict: Verdict) -> None:
    """In the history of the layer's metadata, which the project keeps."""
    levels = {"good": tr("good"), "caution": tr("needs a look"), "bad": tr("bad")}
    text = tr("Helmert's verdict on the fit: {0}. {1}").format(levels[verdict.level], verdict.headline)
    metadata = layer.metadata()
    metadata.addHistoryItem(text)
    layer.setMetadata(metadata)


def style_of(layer: QgsMapLayer) -> QDomDocument:
    style = QDomDocument()
    layer.exportNamedStyle(style, QgsReadWriteContext(), _LOOK)
    return style


def restyle(layer: QgsMapLayer, style: QDomDocument) -> None:
    """Take on another layer's style, but keep a raster's transparent border."""
    alpha = layer.renderer().alphaBand() if isinstance(layer, QgsRasterLayer) else -1
    layer.importNamedStyle(style, _LOOK)
    if alpha > 0:
        layer.renderer().setAlphaBand(alpha)
