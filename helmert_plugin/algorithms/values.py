"""Parameter values, read strictly. Processing itself turns a blank into 0 and an unknown choice into the default."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback, QgsProperty

from ..core.errors import HelmertError, refusal
from ..core.messages.finding import Finding
from ..formats.endings import check_ending
from ..layers.compat import crs_to_wkt, is_null

if TYPE_CHECKING:
    from ..core.transformation import Transformation
    from ..layers.output.outputs import Outputs


class Values:
    """The parameters of one run."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context

    def raw(self, name: str) -> Any:
        """The value or its default; None where there is neither, or the algorithm has no such parameter."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return None
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return next((each for each in (value, definition.defaultValue()) if not _is_blank(each)), None)

    def text(self, name: str) -> str:
        value = self.raw(name)
        return "" if value is None else str(value)

    def flag(self, name: str) -> bool:
        """QGIS would read any word but "false" as true, "no" among them."""
        word = self.text(name).strip().lower()
        if word not in ("", "true", "false", "1", "0"):
            raise refusal("not_a_flag", name=name, word=word)
        return word in ("true", "1")

    def number(self, name: str) -> float | None:
        value = self.raw(name)
        return None if value is None else _number(name, value)

    def numbers(self, name: str) -> tuple[float, ...] | None:
        value = self.raw(name)
        if value is None:
            return None
        items = value if isinstance(value, (list, tuple)) else re.split(r"\s*[,;]\s*|\s+", str(value).strip())
        return tuple(_number(name, item) for item in items)

    def fields(self, name: str) -> list[str]:
        value = self.raw(name) or []
        items = value if isinstance(value, list) else str(value).split(";")
        return [str(item) for item in items if not _is_blank(item)]

    def choices(self, name: str) -> list[str]:
        """Of a choice that takes several."""
        return [word.strip() for item in self.fields(name) for word in item.split(",")]

    def file(self, name: str) -> str:
        return self.algorithm.parameterAsFile(self.parameters, name, self.context) if self.text(name) else ""

    def file_output(self, name: str) -> str:
        if self.raw(name) is None:
            return ""
        return self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)

    def transformation(self, feedback: QgsProcessingFeedback, name: str = "TRANSFORMATION") -> Transformation:
        """A saved one. A verdict that is not good is repeated in the log."""
        from ..formats.saved import load_transformation

        transformation = load_transformation(self.file(name))
        for doubt in transformation.doubts:
            feedback.pushWarning(doubt.text)
        if transformation.estimator and transformation.verdict is None:
            feedback.pushInfo(Finding("given_unjudged").text)
        return transformation

    def crs(self, name: str) -> str:
        """As WKT."""
        value = self.raw(name)
        if value is None:
            return ""
        crs = self.algorithm.parameterAsCrs(self.parameters, name, self.context)
        if isinstance(value, str) and not crs.isValid():
            raise refusal("not_a_crs", name=name, value=value)
        return crs_to_wkt(crs)

    def source(self, name: str) -> Any:
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise HelmertError(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def outputs(self, feedback: QgsProcessingFeedback) -> Outputs:
        from ..layers.output.outputs import Outputs

        return Outputs.of_algorithm(self.algorithm, self.parameters, self.context, feedback)

    def check_endings(self) -> None:
        """Of the files that have one format, whatever they are called."""
        for definition in self.algorithm.destinationParameterDefinitions():
            if definition.name() in ("REPORT", "TRANSFORMATION"):
                check_ending(self.file_output(definition.name()), definition.defaultFileExtension())

    def check_choices_and_ranges(self) -> None:
        for definition in self.algorithm.parameterDefinitions():
            name = definition.name()
            # An expression may refer to a feature or a step that does not exist yet.
            if isinstance(self.parameters.get(name), QgsProperty) and definition.type() != "enum":
                continue
            if definition.type() == "enum" and definition.usesStaticStrings() and self.raw(name) is not None:
                for word in self.choices(name) if definition.allowMultiple() else [self.text(name)]:
                    if word not in definition.options():
                        raise refusal("not_a_choice", name=name, value=word, options=definition.options())
            elif definition.type() == "number" and (number := self.number(name)) is not None:
                if number < definition.minimum():
                    kind = "too_small" if definition.minimum() else "negative"
                    raise refusal(kind, name=name, number=number, minimum=definition.minimum())
                if number > definition.maximum():
                    raise refusal("too_large", name=name, number=number, maximum=definition.maximum())


def _is_blank(value: Any) -> bool:
    return is_null(value) or (isinstance(value, (str, list)) and not value)


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise refusal("not_a_number", name=name, value=value) from None
