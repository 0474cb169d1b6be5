"""The Processing provider `helmert`."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..metadata import resource_path, version
from .base import HelmertAlgorithm

ALGORITHMS: tuple[type[HelmertAlgorithm], ...] = ()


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

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
