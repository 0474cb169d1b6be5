"""Signs that a layer is not in the coordinates that the points were picked in."""

from __future__ import annotations

from typing import cast

import numpy as np
from qgis.core import QgsMapLayer, QgsRasterLayer, QgsRectangle

from ...core.arrays import Floats
from ...core.messages.translation import tr
from ...core.transformation import Transformation
from ...layers.compat import crs_from_wkt
from ..common.map_layers import own_crs
from ..common.rasters import as_stored, is_scan
from .conversion import values_of
from .document import Document


def lie_apart(layer: QgsMapLayer, places: Floats) -> bool:
    """Control may surround a vector layer, but is picked on a raster: on a scan, all of it."""
    box, places = layer.extent(), places[np.isfinite(places).all(axis=1)]
    if box.isEmpty() or not len(places):
        return False
    if isinstance(layer, QgsRasterLayer):
        box = box.scaled(1.02)
        inside = ((places >= (box.xMinimum(), box.yMinimum())) & (places <= (box.xMaximum(), box.yMaximum()))).all(
            axis=1
        )
        return not (inside.any() if layer.crs().isValid() else inside.all())
    around = box.buffered(max(box.width(), box.height()) / 4)
    return not around.intersects(QgsRectangle(*places.min(axis=0), *places.max(axis=0)))


def shares_frame(layer: QgsMapLayer, other: Document) -> bool:
    """Whether another source's points may serve. Scans all start at the same corner, and share nothing."""
    stored = cast(QgsMapLayer, as_stored(layer))
    if is_scan(layer) or crs_from_wkt(own_crs(stored)) != crs_from_wkt(other.source_crs):
        return False
    return bool(other.points) and not lie_apart(stored, values_of(other.points, "source"))


def doubt_about(layer: QgsMapLayer, transformation: Transformation) -> str:
    """Why the transformation seems not to be for this layer, or ""."""
    stored = cast(QgsMapLayer, as_stored(layer))
    own = own_crs(stored)
    if own and crs_from_wkt(own) != crs_from_wkt(transformation.source_crs):
        return tr("{0} has a CRS that the source points have not. It will not be reprojected.").format(layer.name())
    if lie_apart(stored, transformation.control_source):
        return tr("The source points lie outside {0}. Is this fit for it?").format(layer.name())
    return ""
