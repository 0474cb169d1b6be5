"""`RasterOptions` as Processing parameters, and back."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterNumber

from ..core.errors import refusal
from ..core.messages.translation import tr
from ..layers.raster.options import COMPRESSIONS, RESAMPLINGS, RasterOptions
from .base import HelmertAlgorithm, choice, number
from .values import Values

_MAX_DPI = 7200  # beyond it, GDAL falls back to 150


def add_raster_parameters(algorithm: HelmertAlgorithm) -> None:
    defaults = RasterOptions()
    algorithm.add(
        choice("RESAMPLING", tr("Resampling"), RESAMPLINGS, defaults.resampling),
        tr("auto takes nearest where the values may be classes or palette indices, and bilinear elsewhere."),
    )
    algorithm.add(
        number("RESOLUTION", tr("Pixel size"), decimals=10),
        tr("In the units of the target CRS. Left out, the output keeps the detail of the input."),
    )
    algorithm.add(
        QgsProcessingParameterBoolean("LOSSLESS", tr("Lossless: keep the pixels (affine results only)"), False),
        tr("Writes the same pixels with new, possibly rotated, georeferencing. Nothing is resampled."),
    )
    algorithm.add(
        choice("COMPRESSION", tr("Compression"), COMPRESSIONS, defaults.compression),
        tr("Only jpeg loses detail. It takes 8-bit grey or RGB."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterBoolean("IGNORE_GEOREFERENCE", tr("The control points are in pixels"), False),
        tr("For a raster that has a rough georeference, which its control points do not use."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterBoolean("ALLOW_OUTSIDE", tr("Allow a raster away from the control points"), False),
        tr("Such as a neighbouring tile in the same frame. Nothing checks the result there."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterBoolean("COG", tr("Cloud Optimized GeoTIFF"), False),
        tr("With overviews, and laid out for reading over a network."),
        advanced=True,
    )
    whole_number = QgsProcessingParameterNumber.Type.Integer
    algorithm.add(
        QgsProcessingParameterNumber("PAGE", tr("Page of a PDF or a TIFF"), whole_number, None, True, 1),
        tr("Counted from 1. Left out, the first is taken, with a warning if there are several."),
        advanced=True,
    )
    algorithm.add(
        number("DPI", tr("DPI of a PDF"), low=1, high=_MAX_DPI, decimals=2),
        tr("That at which the control points were picked. Left out, it is the one at which QGIS opens the file."),
        advanced=True,
    )


def read_raster_options(values: Values) -> RasterOptions:
    page = values.number("PAGE")
    if page is not None and not page.is_integer():
        raise refusal("page_not_whole", page=page)
    return RasterOptions(
        resampling=values.text("RESAMPLING"),
        resolution=values.number("RESOLUTION"),
        compression=values.text("COMPRESSION"),
        lossless=values.flag("LOSSLESS"),
        ignore_georeference=values.flag("IGNORE_GEOREFERENCE"),
        allow_outside=values.flag("ALLOW_OUTSIDE"),
        cloud_optimized=values.flag("COG"),
        page=None if page is None else int(page),
        dpi=values.number("DPI"),
    )
