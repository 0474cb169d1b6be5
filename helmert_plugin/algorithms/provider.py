"""The Processing provider `helmert`."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..metadata import resource_path, version
from .base import HelmertAlgorithm
from .comparemodels import CompareModels
from .export import Export
from .fit import Fit
from .fitauto import FitAuto
from .fitblock import FitBlock
from .fitfile import FitFile
from .fitlinks import FitLinks
from .fitlists import FitLists
from .fromparameters import FromParameters
from .georeference import Georeference
from .homogenise import Homogenise
from .selftest import SelfTest
from .transformdrawing import TransformDrawing
from .transformlayers import TransformLayers
from .transformraster import TransformRaster
from .transformvector import TransformVector

ALGORITHMS: tuple[type[HelmertAlgorithm], ...] = (
    Fit,
    FitFile,
    FitLinks,
    FitLists,
    FitAuto,
    FitBlock,
    CompareModels,
    Export,
    FromParameters,
    Homogenise,
    TransformLayers,
    TransformVector,
    TransformRaster,
    Georeference,
    TransformDrawing,
    SelfTest,
)


class HelmertProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "helmert"

    def name(self) -> str:
        return "Helmert"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(resource_path("icons/helmert.svg"))

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """What QGIS 4 asks for instead."""
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
