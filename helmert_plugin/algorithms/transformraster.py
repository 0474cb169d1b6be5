"""`helmert:transformraster`."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ..core.errors import HelmertError, refusal
from ..core.messages.translation import tr
from ..layers.raster.sources import RasterSource
from .base import HelmertAlgorithm, Parameters, log_notes, progress_of
from .raster_options import add_raster_parameters, read_raster_options
from .values import Values


def _is_file(value: object) -> bool:
    """Perhaps with a page and options, as in PDF:2:plans.pdf|option:DPI=300."""
    return isinstance(value, str) and os.path.isfile(RasterSource.parse(value).file)


class _RasterParameter(QgsProcessingParameterRasterLayer):
    """Takes a file as it is. To make a layer of it, QGIS would read the pixels and write statistics beside them."""

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        return _is_file(value) or super().checkValueIsAcceptable(value, context)


class TransformRaster(HelmertAlgorithm):
    def name(self) -> str:
        return "transformraster"

    def displayName(self) -> str:
        return tr("Transform raster")

    def tags(self) -> list[str]:
        return tr("georeference,warp,scan,image,rectify,rubber sheet").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Applies a saved 2D transformation to a scan or to a georeferenced raster, and writes a GeoTIFF.\n\n"
            "As in the Georeferencer, the control points of a scan are (column, minus row), and those of a "
            "georeferenced raster are its map coordinates.\n\n"
            "The output holds the whole image, with its bands, data type, palette and no-data value, inside a "
            "transparent border. Where the transformation is affine, the lossless option keeps the pixels as they "
            "are and changes only their georeferencing."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.add(
            QgsProcessingParameterFile("TRANSFORMATION", tr("Saved transformation"), extension="json"),
            tr("A transformation that one of the fits has saved."),
        )
        self.add(_RasterParameter("INPUT", tr("Raster")), tr("A scan or a georeferenced raster."))
        add_raster_parameters(self)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", tr("Transformed raster")), tr("A GeoTIFF (.tif)."))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..layers.raster.transform import transform_raster

        source = self._gdal_source(values.parameters, values.context)
        options = read_raster_options(values)
        transformation = values.transformation(feedback)
        output = self.parameterAsOutputLayer(values.parameters, "OUTPUT", values.context)
        result = transform_raster(source, output, transformation, options, progress_of(feedback))
        log_notes(result.notes, feedback)
        return {"OUTPUT": output}

    def _gdal_source(self, parameters: Parameters, context: QgsProcessingContext) -> str:
        if _is_file(parameters.get("INPUT")):
            return parameters["INPUT"]
        layer = self.parameterAsRasterLayer(parameters, "INPUT", context)
        if layer is None:
            raise HelmertError(self.invalidRasterError(parameters, "INPUT"))
        if layer.providerType() != "gdal":
            raise refusal("not_a_raster_file", layer=layer.name())
        return layer.source()
