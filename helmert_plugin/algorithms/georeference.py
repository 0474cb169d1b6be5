"""helmert:georeference"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
)

from ..core.messages.translation import tr
from . import fit_inputs, fit_settings
from .base import HelmertAlgorithm
from .layer_or_raster import LayerOrRaster
from .raster_options import add_raster_parameters
from .values import Values


class _Rasters(QgsProcessingParameterMultipleLayers):
    """Takes paths as they are: QGIS would open each, and refuse all for one that it cannot."""

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        given = value if isinstance(value, list) else [value]
        return (
            bool(given) and all(isinstance(each, str) and each for each in given)
        ) or super().checkValueIsAcceptable(value, context)


class Georeference(HelmertAlgorithm):
    def name(self) -> str:
        return "georeference"

    def displayName(self) -> str:
        return tr("Georeference many rasters")

    def tags(self) -> list[str]:
        return tr("batch,folder,scans,map series,mosaic,collar,warp").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a GeoTIFF for each raster. Each is fitted to the control points beside it or inside it, or to "
            "points that are found on a target. Or it takes the saved transformation of its name from a folder, such "
            "as a block's.\n"
            "One bad sheet does not stop the rest. The summary has a row for each, and the run ends as failed if any "
            "has. A sheet whose verdict is bad is not written unless you ask for it."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        types = QgsProcessing.SourceType
        self.add(_Rasters("RASTERS", tr("Rasters"), types.TypeRaster), tr("Files, or folders of them."))
        self.add(
            LayerOrRaster("TARGET", tr("Layer or georeferenced map to find the points on"), optional=True),
            tr("For rasters that have no control points. Choose stacking and snooping with it."),
        )
        self.add(
            QgsProcessingParameterFile(
                "TRANSFORMATIONS",
                tr("Folder of saved transformations"),
                QgsProcessingParameterFile.Behavior.Folder,
                optional=True,
            ),
            tr("With a file of each raster's name. The settings of a fit are then not used."),
        )
        fit_inputs.add_crs_parameters(self, advanced=False)
        fit_settings.add_model_parameters(self)
        fit_settings.add_sigma_parameters(self)
        fit_settings.add_outlier_parameter(self)
        self.add(
            QgsProcessingParameterFeatureSource(
                "FOOTPRINTS", tr("Footprints"), [types.TypeVectorPolygon], optional=True
            ),
            tr("A sheet index. Each raster is cut to the polygon that has its name in a field, or lies on its middle."),
        )
        self.add(
            QgsProcessingParameterBoolean("CUT_COLLAR", tr("Cut off the collar"), False),
            tr("With no footprints: keeps what is inside the neat line, or else the drawn area. Look at the result."),
        )
        self.add(
            QgsProcessingParameterBoolean("SKIP_EXISTING", tr("Skip what is done"), False),
            tr("Keeps a GeoTIFF that was made from the same raster, transformation and settings."),
        )
        self.add(
            QgsProcessingParameterBoolean("WRITE_BAD", tr("Also write sheets whose verdict is bad"), False),
            tr("To look at them. Do not publish these."),
        )
        add_raster_parameters(self)
        fit_settings.add_advanced_parameters(self, matrices=False)
        fit_settings.add_fixed_parameters(self)
        self.add(QgsProcessingParameterFolderDestination("OUTPUT", tr("GeoTIFFs")), tr("Each has its raster's name."))
        self.add(
            QgsProcessingParameterFeatureSink("SUMMARY", tr("Summary"), types.TypeVectorPolygon, None, True),
            tr("A row for each raster, with its outline, and its verdict or the cause of its failure."),
        )
        self.add(
            QgsProcessingParameterFileDestination(
                "MOSAIC", tr("Mosaic"), tr("Virtual rasters (*.vrt)"), None, True, False
            ),
            tr("Shows all the GeoTIFFs as one."),
        )

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from .raster_series import georeference

        return georeference(values, feedback)
