"""The dialog's way to helmert:export, so that both write the same."""

from __future__ import annotations

import os
import tempfile
from typing import Any, NamedTuple

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ...algorithms.export import Export
from ...algorithms.values import Values
from ...core.adjustment import Adjustment
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.progress import Progress
from ...formats.saved import save_transformation


class ExportKind(NamedTuple):
    title: str
    filters: str


EXPORTS = {
    "proj": ExportKind(tr("PROJ Pipeline"), tr("PROJ pipeline (*.proj)")),
    "worldfile": ExportKind(tr("World File"), tr("World file (*.wld)")),
    "wkt": ExportKind(tr("CRS for the Source"), tr("WKT (*.wkt)")),
    "ntv2": ExportKind(tr("NTv2 Grid"), tr("NTv2 grid (*.gsb)")),
    "geotiff": ExportKind(tr("GeoTIFF Grid"), tr("GeoTIFF grid (*.tif)")),
}


class _Feedback(QgsProcessingFeedback):
    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self.notes: list[Finding] = []
        self._progress = progress

    def setProgress(self, percent: float) -> None:
        self._progress(percent / 100)

    def pushInfo(self, text: str) -> None:
        self.notes.append(Finding("note", text=text))

    def pushWarning(self, text: str) -> None:
        self.notes.append(Finding("warning", text=text))


def export(parameters: dict[str, Any], adjustment: Adjustment, path: str, progress: Progress) -> list[Finding]:
    algorithm, feedback = Export(), _Feedback(progress)
    algorithm.initAlgorithm()
    with tempfile.TemporaryDirectory() as folder:
        saved = os.path.join(folder, "transformation.json")
        save_transformation(adjustment, saved)
        parameters = {**parameters, "TRANSFORMATION": saved, "OUTPUT": path}
        algorithm.execute(Values(algorithm, parameters, QgsProcessingContext()), feedback)
    return feedback.notes
