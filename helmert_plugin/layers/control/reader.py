"""A layer of points or links, read into columns."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import QgsFeatureRequest, QgsFeatureSource, QgsGeometry, QgsProcessingFeatureSource, QgsWkbTypes

from ...core.arrays import Flags, Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.progress import Progress, no_progress
from ..compat import crs_to_wkt, is_null

Rows = Sequence[int]

_YES = {"1", "true", "t", "yes", "y", "x", "on"}
_NO = {"0", "false", "f", "no", "n", "off"}
_NOWHERE = (math.nan,) * 3


@dataclass(frozen=True)
class PointLayer:
    """A layer and the fields to read from it. An empty name is "not given"."""

    source: QgsFeatureSource
    id_field: str = ""
    sigma_fields: Sequence[str] = ()
    correlation_field: str = ""
    check_field: str = ""
    group_field: str = ""
    use_field: str = ""
    ignore_crs: bool = False
    name: str = ""  # where the source has none
    crs: str = ""  # from `layer_crs`, which knows more than the source does


class PointTable:
    """The features of a layer. Only the rows that are asked for are checked, so unrelated faults do no harm."""

    def __init__(self, layer: PointLayer, role: str, *, links: bool = False, progress: Progress = no_progress) -> None:
        self.layer = layer
        self.name = layer.source.sourceName() or layer.name
        self.crs = "" if layer.ignore_crs else layer.crs or crs_to_wkt(layer.source.sourceCrs())
        self.title = Finding("role_layer", role=role)
        self._check_geometry_type(links)
        self._attributes: list[list[Any]] = []
        self._feature_ids: list[int] = []
        ends = []
        count = max(layer.source.featureCount(), 1)
        for row, feature in enumerate(_features(layer.source)):
            if row % 2000 == 0:
                progress(min(row / count, 1.0))
            self._attributes.append(feature.attributes())
            self._feature_ids.append(feature.id())
            ends.append(_ends(feature.geometry(), links))
        if not ends:
            raise refusal("layer_empty", title=self.title)
        self._ends = np.array(ends)
        everything = range(len(ends))
        # Empty where a feature has no id; `labels` then falls back on the feature's number.
        self.ids = (
            [as_text(v) for v in self._values(layer.id_field, everything)] if layer.id_field else [""] * len(ends)
        )
        prefix = "#" if layer.id_field else ""
        self.labels = [name or f"{prefix}{number}" for name, number in zip(self.ids, self._feature_ids)]

    def __len__(self) -> int:
        return len(self.ids)

    def names(self, rows: Rows) -> tuple[str, ...]:
        return tuple(self.labels[row] for row in rows)

    def has_numeric_ids(self) -> bool:
        return self.layer.source.fields().at(self._index(self.layer.id_field)).isNumeric()

    def require_unique(self, rows: Rows) -> None:
        counts = Counter(self.labels)
        repeated = list(dict.fromkeys(name for name in self.names(rows) if counts[name] > 1))
        if repeated:
            raise refusal("layer_ids_twice", repeated, title=self.title, repeated=repeated)

    def coordinates(self, rows: Rows, *, end: bool = False) -> Floats:
        """(n, 2), or (n, 3) where there is Z. `end` takes the last vertex of a link."""
        points = self._ends[list(rows), int(end)]
        bad = [self.labels[rows[index]] for index in np.flatnonzero(~np.isfinite(points[:, :2]).all(axis=1))]
        if bad:
            raise refusal("layer_no_coordinate", bad, title=self.title)
        return points[:, :2] if np.isnan(self._ends[:, :, 2]).all() else points

    def sigmas(self, rows: Rows, fields: Sequence[str]) -> Floats | None:
        return np.column_stack([self.numbers(rows, field) for field in fields]) if fields else None

    def correlations(self, rows: Rows, field: str) -> Floats | None:
        return self.numbers(rows, field) if field else None

    def numbers(self, rows: Rows, field: str) -> Floats:
        return np.array(self._parsed(rows, field, as_number, Finding("a_number")), dtype=float)

    def flags(self, rows: Rows, field: str, *, empty: bool) -> Flags | None:
        if not field:
            return None
        return np.array(self._parsed(rows, field, partial(as_flag, empty=empty), Finding("a_flag")), dtype=bool)

    def groups(self, rows: Rows) -> tuple[str, ...] | None:
        field = self.layer.group_field
        return tuple(as_text(value) for value in self._values(field, rows)) if field else None

    def _parsed(self, rows: Rows, field: str, parse: Callable[[Any], Any], expected: str) -> list[Any]:
        parsed = []
        for row, value in zip(rows, self._values(field, rows)):
            try:
                parsed.append(parse(value))
            except ValueError:
                raise refusal(
                    "layer_bad_value",
                    [self.labels[row]],
                    title=self.title,
                    field=field,
                    point=self.labels[row],
                    value=value,
                    expected=expected,
                ) from None
        return parsed

    def _values(self, field: str, rows: Rows) -> list[Any]:
        index = self._index(field)
        return [self._attributes[row][index] for row in rows]

    def _index(self, field: str) -> int:
        fields = self.layer.source.fields()
        index = fields.lookupField(field)
        if index < 0:
            known = fields.names() or Finding("none")
            raise refusal("layer_no_field", field=field, title=self.title, known=known)
        return index

    def _check_geometry_type(self, links: bool) -> None:
        types = QgsWkbTypes.GeometryType
        kind = QgsWkbTypes.geometryType(self.layer.source.wkbType())
        if kind == types.NullGeometry:
            raise refusal("layer_no_geometry", title=self.title)
        if kind not in (types.UnknownGeometry, types.LineGeometry if links else types.PointGeometry):
            raise refusal("needs_lines" if links else "needs_points", title=self.title)


def _features(source: QgsFeatureSource) -> Any:
    if isinstance(source, QgsProcessingFeatureSource):
        # Processing would drop a faulty point, or stop without its id. A link of no length is valid here.
        return source.getFeatures(QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    return source.getFeatures()


def _ends(geometry: QgsGeometry, links: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The first and the last vertex as x, y, z; NaN unless the geometry is one point, or one line for `links`."""
    shape = geometry.constGet()
    if shape is None or shape.isEmpty() or shape.partCount() != 1 or shape.dimension() != int(links):
        return _NOWHERE, _NOWHERE
    first = geometry.vertexAt(0)
    last = geometry.vertexAt(shape.nCoordinates() - 1) if links else first
    return (first.x(), first.y(), first.z()), (last.x(), last.y(), last.z())


def as_text(value: Any) -> str:
    """7, 7.0 and "7 " all give "7". Text is otherwise kept as typed, so "007" and "7.50" stay what they are."""
    if is_null(value) or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value).strip())


def as_number(value: Any) -> float:
    """NaN for an empty cell. Raises ValueError for anything else that is no number."""
    return value if isinstance(value, float) else float(as_text(value) or "nan")


def as_flag(value: Any, *, empty: bool) -> bool:
    """Raises ValueError for what says neither yes nor no."""
    word = as_text(value).lower()
    if word and word not in _YES | _NO:
        raise ValueError(word)
    return word in _YES if word else empty
