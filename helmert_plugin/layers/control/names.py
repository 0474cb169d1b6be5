"""The names of survey points, for the pairs that are found at them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import numpy as np
from qgis.core import QgsFeatureRequest, QgsWkbTypes
from scipy.spatial import cKDTree

from ...core.arrays import Floats
from ..vector.feature_names import id_column
from ..vector.source import VectorInput
from .reader import as_text

_SAME_PLACE = 1e-7  # in degrees or metres: a found place may have been through a projection and back


def names_at(layer: VectorInput, places: Floats) -> list[str]:
    """Of the layer's points at these places, or ""."""
    schema = layer.schema
    column = id_column(schema)
    if column is None or QgsWkbTypes.geometryType(schema.wkb_type) != QgsWkbTypes.GeometryType.PointGeometry:
        return [""] * len(places)
    named = [
        ((vertex.x(), vertex.y()), as_text(feature.attribute(column)))
        for feature in layer.request(QgsFeatureRequest().setSubsetOfAttributes([column]))
        for vertex in feature.geometry().vertices()
    ]
    distances, nearest = cKDTree(np.reshape([place for place, _ in named], (-1, 2))).query(places)
    return [named[row][1] if distance < _SAME_PLACE else "" for distance, row in zip(distances, nearest)]


def named_or_numbered(names: Sequence[str]) -> tuple[str, ...]:
    """A name that is blank or taken becomes a number."""
    wanted, taken, ids = set(names), {""}, []
    numbers = (number for number in map(str, count(1)) if number not in wanted)
    for name in names:
        ids.append(next(numbers) if name in taken else name)
        taken.add(name)
    return tuple(ids)
