"""What every algorithm shares: clean errors, cancelling, and parameter helpers. Imports neither numpy nor scipy."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import Cancelled, HelmertError
from ..core.messages.finding import Finding, Verdict
from ..core.messages.translation import tr
from ..core.progress import Progress
from ..dependencies import unmet_dependencies_message
from ..layers.large_stack import on_large_stack
from ..metadata import resource_path
from .values import Values

Parameters = dict[str, Any]


def number(
    name: str, label: str, default: float | None = None, *, low: float = 0, high: float = 1e12, decimals: int = 6
) -> QgsProcessingParameterNumber:
    """An optional number, which is "not set" unless it has a default."""
    kind = QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, default, default is None, low, high)
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def signed_number(name: str, label: str) -> QgsProcessingParameterNumber:
    return number(name, label, low=-sys.float_info.max, high=sys.float_info.max, decimals=12)


def progress_of(feedback: QgsProcessingFeedback) -> Progress:
    """A progress callback that moves Processing's bar, and raises Cancelled once the user has cancelled."""

    def report(fraction: float) -> None:
        if feedback.isCanceled():
            raise Cancelled
        feedback.setProgress(100 * fraction)

    return report


def log_notes(notes: Iterable[Finding], feedback: QgsProcessingFeedback) -> None:
    for note in notes:
        (feedback.pushWarning if note.warning else feedback.pushInfo)(note.text)


def log_verdict(verdict: Verdict, feedback: QgsProcessingFeedback) -> None:
    text = "\n".join([tr("Verdict: {0}").format(verdict.headline), *verdict.details])
    (feedback.pushInfo if verdict.level == "good" else feedback.pushWarning)(text)


def choice(name: str, description: str, options: Sequence[str], default: str) -> QgsProcessingParameterEnum:
    """A choice that is passed by name. Read it with `parameterAsEnumString`."""
    return QgsProcessingParameterEnum(name, description, list(options), defaultValue=default, usesStaticStrings=True)


class HelmertAlgorithm(QgsProcessingAlgorithm):
    """Subclasses give name, displayName, shortHelpString, initAlgorithm and `execute`."""

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """Do the work. Import numpy, scipy and the modules that need them here, not at the top of the file."""
        raise NotImplementedError

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        values, feedback = Values(self, parameters, context), feedback or QgsProcessingFeedback()
        try:
            return on_large_stack(partial(self._check_and_execute, values, feedback), [context, feedback])
        except HelmertError as error:
            message = str(error)
        except Cancelled:
            message = tr("Cancelled. Nothing was written.")
        except MemoryError:
            message = tr("Out of memory. Nothing was written. Close other programs, or use less data.")
        # Raised outside the handlers, so that no chained traceback reaches the log.
        raise QgsProcessingException(message)

    def _check_and_execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        if advice := unmet_dependencies_message():
            raise HelmertError(advice)
        values.check_choices_and_ranges()  # a model's steps get no other check
        values.check_endings()
        return self.execute(values, feedback)

    def checkParameterValues(self, parameters: Parameters, context: QgsProcessingContext) -> tuple[bool, str]:
        """Say what is wrong with a value, where QGIS would say only that it is incorrect."""
        try:
            Values(self, parameters, context).check_choices_and_ranges()
        except HelmertError as error:
            return False, str(error)
        return super().checkParameterValues(parameters, context)

    def add(self, parameter: QgsProcessingParameterDefinition, help_text: str = "", *, advanced: bool = False) -> None:
        """Add a parameter with its tooltip, under "Advanced" if it is rarely needed."""
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def createInstance(self) -> HelmertAlgorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(resource_path("icons/helmert.svg"))
