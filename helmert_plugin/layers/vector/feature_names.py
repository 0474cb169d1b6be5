"""What messages call a feature: what the user sees of it in the attribute table, which its number often is not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qgis.core import QgsFeatureRequest, QgsVectorLayerUtils

from ...core.errors import HelmertError, refusal
from ...formats.control.headings import named_columns
from ..output.sinks import Schema
from .source import VectorInput

_OF_FEATURES = ("features_refused", "shapes_made_invalid")
_LONGEST = 60  # characters


def id_column(schema: Schema) -> int | None:
    return named_columns(["" if name == schema.key else name for name in schema.fields.names()]).get("id")


def feature_names(source: VectorInput, numbers: Sequence[int]) -> list[str]:
    """Only a field that is called id can stand for the number. Any other is named, and may not be unique."""
    fields, column = source.schema.fields, id_column(source.schema)
    if column is None:
        column = fields.lookupField(QgsVectorLayerUtils.guessFriendlyIdentifierField(fields))
        if column < 0 or fields[column].isNumeric():
            return list(map(str, numbers))
    field, texts = fields[column].name(), _texts(source, numbers, column)
    if field.lower() == "id":
        return [texts.get(number) or f"$id={number}" for number in numbers]
    return [f"{number} [{field}: {texts[number]}]" if texts.get(number) else str(number) for number in numbers]


def _texts(source: VectorInput, numbers: Sequence[int], column: int) -> dict[int, str]:
    request = QgsFeatureRequest().setFilterFids(list(numbers)).setFlags(QgsFeatureRequest.Flag.NoGeometry)
    values = {feature.id(): feature.attribute(column) for feature in source.request(request)}
    return {
        number: str(int(value) if isinstance(value, float) and value.is_integer() else value)[:_LONGEST]
        for number, value in values.items()
        if isinstance(value, (str, int, float))
    }


@contextmanager
def naming_features(source: VectorInput) -> Iterator[None]:
    """Batches know only the features' numbers, and refuse them by those."""
    try:
        yield
    except HelmertError as error:
        finding = error.finding
        if finding is None or finding.kind not in _OF_FEATURES:
            raise
        raise refusal(finding.kind, feature_names(source, list(map(int, finding.points))), **finding.figures) from None
