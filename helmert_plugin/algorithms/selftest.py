"""`helmert:selftest`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingFeedback, QgsProcessingParameterFileDestination

from ..core.messages.translation import tr
from .base import HelmertAlgorithm
from .values import Values


class SelfTest(HelmertAlgorithm):
    def name(self) -> str:
        return "selftest"

    def displayName(self) -> str:
        return tr("Self-test")

    def tags(self) -> list[str]:
        return tr("check,verify,installation,versions,bug report,audit").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Checks Helmert on this computer, in under half a minute. It reproduces the published examples, and takes "
            "the sample through a layer, a raster, a block and a datum grid, whose true results are known.\n\n"
            "The log lists the versions and each check, ready for a bug report or an audit. The run ends as failed "
            "if any check has. Your project and your files are not touched."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("Text files (*.txt)"), None, True, False),
            tr("The same lines as the log. It is also written if a check fails."),
        )

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from .selftest_run import run_selftest

        return run_selftest(values, feedback)
