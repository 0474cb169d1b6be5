"""`helmert:transformraster`."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ..core.errors import HelmertError, refusal
from ..core.messages.translation import tr
from ..layers.raster.options import COMPRESSIONS, RESAMPLINGS, RasterOptions
from .base import HelmertAlgorithm, Parameters, choice, log_notes, number, progress_of
from .values import Values


def _is_file(value: object) -> bool:
    return isinstance(value, str) and os.path.isfile(value)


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
        defaults = RasterOptions()
        self.add(
            QgsProcessingParameterFile("TRANSFORMATION", tr("Saved transformation"), extension="json"),
            tr("A transformation that one of the fits has saved."),
        )
        self.add(_RasterParameter("INPUT", tr("Raster")), tr("A scan or a georeferenced raster."))
        self.add(
            choice("RESAMPLING", tr("Resampling"), RESAMPLINGS, defaults.resampling),
            tr("auto takes nearest where the values may be classes or palette indices, and bilinear elsewhere."),
        )
        self.add(
            number("RESOLUTION", tr("Pixel size"), decimals=10),
            tr("In the units of the target CRS. Left out, the output keeps the detail of the input."),
        )
        self.add(
            QgsProcessingParameterBoolean("LOSSLESS", tr("Lossless: keep the pixels (affine results only)"), False),
            tr("Writes the same pixels with new, possibly rotated, georeferencing. Nothing is resampled."),
        )
        self.add(
            choice("COMPRESSION", tr("Compression"), COMPRESSIONS, defaults.compression),
            tr("Only jpeg loses detail. It takes 8-bit grey or RGB."),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterBoolean("IGNORE_GEOREFERENCE", tr("The control points are in pixels"), False),
            tr("For a raster that has a rough georeference, which its control points do not use."),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterBoolean("ALLOW_OUTSIDE", tr("Allow a raster away from the control points"), False),
            tr("Such as a neighbouring tile in the same frame. Nothing checks the result there."),
            advanced=True,
        )
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", tr("Transformed raster")), tr("A GeoTIFF (.tif)."))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..formats.saved import load_transformation
        from ..layers.raster.transform import transform_raster

        source = self._gdal_source(values.parameters, values.context)
        options = RasterOptions(
            resampling=values.text("RESAMPLING"),
            resolution=values.number("RESOLUTION"),
            compression=values.text("COMPRESSION"),
            lossless=values.flag("LOSSLESS"),
            ignore_georeference=values.flag("IGNORE_GEOREFERENCE"),
            allow_outside=values.flag("ALLOW_OUTSIDE"),
        )
        transformation = load_transformation(values.file("TRANSFORMATION"))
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
