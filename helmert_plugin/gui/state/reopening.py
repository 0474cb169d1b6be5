"""A raster that is removed and opened again is a new layer to QGIS. Its file tells that it is the same."""

from __future__ import annotations

import os

from qgis.core import QgsMapLayer, QgsProject

from ..common.rasters import is_raster_file
from .document import SOURCE, Document


def with_files_noted(document: Document, project: QgsProject) -> Document:
    """A source whose layer is gone keeps the file that it had."""

    def noted(source: Document) -> Document:
        layer = project.mapLayer(source.source_layer)
        file = source.source_file if layer is None else _file(layer)
        return source if file == source.source_file else source.having(source_file=file)

    others = tuple(map(noted, document.others))
    if any(new is not old for new, old in zip(others, document.others)):
        document = document.having(others=others)
    return noted(document)


def with_points_back(document: Document, side: str, layer: QgsMapLayer | None, project: QgsProject) -> Document:
    """A layer that has no points takes over those of one that is gone, if that was of the same file."""
    if layer is None or not (file := _file(layer)):
        return document
    if any(source.source_layer == layer.id() for source in document.sources):
        return document
    for source in reversed(document.sources if side == SOURCE else document.others):
        is_same = os.path.isfile(source.source_file) and os.path.samefile(source.source_file, file)
        if is_same and source.points and project.mapLayer(source.source_layer) is None:
            return document.with_layer_replaced(source.source_layer, layer.id())
    return document


def _file(layer: QgsMapLayer) -> str:
    """Blank for a part of a file, such as a page. Vector files may be edited meanwhile, so they have none either."""
    return str(layer.source()) if is_raster_file(layer) and os.path.isfile(layer.source()) else ""
