"""A parameter that takes a vector layer or a raster file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterMapLayer,
    QgsVectorLayer,
)

from ..core.errors import refusal
from ..formats.control.filters import is_raster_path
from .values import Values
from .vector_input import read_input

if TYPE_CHECKING:
    from ..layers.vector.source import VectorInput


class LayerOrRaster(QgsProcessingParameterMapLayer):
    def __init__(self, name: str, label: str, optional: bool = False) -> None:
        kinds = QgsProcessing.SourceType
        super().__init__(name, label, None, optional, [kinds.TypeVectorAnyGeometry, kinds.TypeRaster])

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        if isinstance(value, QgsProcessingFeatureSourceDefinition):  # such as the selected features
            value = value.source
        return is_raster_path(value) or super().checkValueIsAcceptable(value, context)


def read_layer_or_raster(values: Values, name: str) -> VectorInput | str:
    """A layer, or a raster's path."""
    value = values.parameters.get(name)
    if is_raster_path(value):
        return str(value)
    layer = values.algorithm.parameterAsLayer(values.parameters, name, values.context)
    if isinstance(layer, QgsVectorLayer) or isinstance(value, QgsProcessingFeatureSourceDefinition):
        features = read_input(values.algorithm, values.parameters, values.context, name)
        if features is not None:
            return features
    if layer is None or layer.providerType() != "gdal":
        raise refusal("not_a_layer_to_match", name=name)
    return layer.source()
