"""What messages call a feature: the value of its layer's id field, which is what the user sees, or else its number."""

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
    """With no id field, each number is followed by the text that QGIS would show for the feature, if there is one."""
    fields = source.schema.fields
    if (column := id_column(source.schema)) is not None:
        ids = _texts(source, numbers, column)
        return [ids.get(number) or f"$id={number}" for number in numbers]
    column = fields.lookupField(QgsVectorLayerUtils.guessFriendlyIdentifierField(fields))
    texts = {} if column < 0 or fields[column].isNumeric() else _texts(source, numbers, column)
    return [f"{n} [{fields[column].name()}: {texts[n]}]" if texts.get(n) else str(n) for n in numbers]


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
