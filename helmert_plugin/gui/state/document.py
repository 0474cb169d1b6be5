"""All that the user has entered, as one immutable value."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, Optional

from ...core.messages.finding import Finding
from .options import Options

SOURCE, TARGET = SIDES = ("source", "target")

Position = tuple[float, float, Optional[float]]


class Point(NamedTuple):
    """A row of the table. None is a blank cell."""

    id: str
    enabled: bool = True
    check: bool = False
    source_x: float | None = None
    source_y: float | None = None
    source_z: float | None = None
    target_x: float | None = None
    target_y: float | None = None
    target_z: float | None = None
    source_sigma_x: float | None = None  # stands for every axis unless the options say otherwise
    source_sigma_y: float | None = None
    source_sigma_z: float | None = None
    target_sigma_x: float | None = None
    target_sigma_y: float | None = None
    target_sigma_z: float | None = None
    source_correlation: float | None = None
    target_correlation: float | None = None
    group: str = ""
    line_direction: float | None = None  # the target is somewhere on the line through it that runs this way

    @property
    def has_source(self) -> bool:
        return self.source_x is not None and self.source_y is not None

    @property
    def is_pair(self) -> bool:
        return None not in (self.source_x, self.source_y, self.target_x, self.target_y)

    @property
    def is_on_line(self) -> bool:
        return self.line_direction is not None

    @property
    def is_half_filled(self) -> bool:
        return not self.has_source or (self.target_x is None) != (self.target_y is None)

    @property
    def can_tie(self) -> bool:
        return self.enabled and self.has_source and self.target_x is None and self.target_y is None

    def having(self, **values: Any) -> Point:
        return self._replace(**values)

    def placed(self, side: str, position: Position) -> Point:
        """A coordinate that is not finite, as a click beyond a projection's edge gives, is a blank."""
        numbers = (float(value) if value is not None and math.isfinite(value) else None for value in position)
        return self.having(**{f"{side}_{axis}": number for axis, number in zip("xyz", numbers)})


@dataclass(frozen=True)
class Document:
    points: tuple[Point, ...] = ()
    options: Options = field(default_factory=Options)
    source_layer: str = ""  # the layer's id; it may have left the project
    target_layer: str = ""
    source_crs: str = ""  # WKT of the coordinates in `points`, which outlive a layer
    target_crs: str = ""
    lists: tuple[str, ...] = ()  # the names of the source's and the target's list, if the points were paired from two
    notes: tuple[Finding, ...] = ()  # on how the points were read and converted, for the verdict and the report
    image: Any = None  # the target of the IIIF annotation that the points came from, with its mask; it is not stored
    others: tuple[Document, ...] = ()  # the points and settings of other source layers, which have no others
    source_file: str = field(default="", compare=False)  # of a raster, by which it is known when it is opened again

    @property
    def sources(self) -> tuple[Document, ...]:
        """The present one first."""
        return (self, *self.others)

    @property
    def has_lines(self) -> bool:
        return any(point.is_on_line for point in self.points)

    @cached_property
    def ties(self) -> frozenset[str]:
        """The ids of the points with no target that another source has too."""
        elsewhere = {point.id for other in self.others for point in other.points if point.enabled and point.has_source}
        return frozenset(point.id for point in self.points if point.can_tie and point.id in elsewhere)

    @cached_property
    def shown_points(self) -> tuple[Point, ...]:
        """For the maps: a tie to the sheet in the target view has its place on that sheet for a target."""
        sheet = self._other(self.target_layer)
        if sheet is None or not self.ties:
            return self.points
        places = {each.id: (each.source_x, each.source_y) for each in sheet.points if each.enabled and each.has_source}
        return tuple(
            point.having(target_x=places[point.id][0], target_y=places[point.id][1])
            if point.id in self.ties and point.id in places
            else point
            for point in self.points
        )

    def _other(self, layer: str) -> Document | None:
        return next((other for other in self.others if other.source_layer == layer), None)

    def _begun(self, layer: str) -> Document:
        """Settings that were chosen before any source are meant for the first."""
        options = Options() if self.source_layer or self.points else self.options
        return Document((), options, layer, self.target_layer, self.source_crs, self.target_crs)

    def for_source(self, layer: str) -> Document:
        """With the points of another source layer, and these put aside. Points that have no layer go to it."""
        if layer == self.source_layer:
            return self
        kept = self._other(layer)
        if self.points and not self.source_layer and kept is None:
            return replace(self, source_layer=layer)
        others = (
            *(other for other in self.others if other is not kept),
            *[replace(self, others=())] * bool(self.points),
        )
        return replace(kept or self._begun(layer), others=others)

    def with_layer_replaced(self, gone: str, layer: str) -> Document:
        """Wherever it is a source or a target."""
        ids = {name: layer for name in ("source_layer", "target_layer") if getattr(self, name) == gone}
        return self.having(others=tuple(other.with_layer_replaced(gone, layer) for other in self.others), **ids)

    def with_tie(self, here: Position, layer: str, there: Position) -> Document:
        """With a point of one new id, and no target, among these points and among those of another source."""
        other = self._other(layer)
        taken = {point.id for document in self.sources for point in document.points}
        tie = Point(next(name for number in count(1) if (name := f"tie {number}") not in taken))
        rest = tuple(each for each in self.others if each is not other)
        other = other or replace(self._begun(layer), target_layer=self.source_layer)
        other = replace(other, points=(*other.points, tie.placed(SOURCE, there)))
        return replace(self, points=(*self.points, tie.placed(SOURCE, here)), others=(*rest, other))

    def with_tie_moved(self, name: str, there: Position) -> Document:
        """On the sheet in the target view."""

        def moved(sheet: Document) -> Document:
            rows = (row for row, point in enumerate(sheet.points) if point.id == name)
            return sheet.with_changes({row: sheet.points[row].placed(SOURCE, there) for row in rows})

        others = (moved(each) if each.source_layer == self.target_layer else each for each in self.others)
        return replace(self, others=tuple(others))

    def having(self, **values: Any) -> Document:
        return replace(self, **values)

    def with_options(self, **values: Any) -> Document:
        return replace(self, options=replace(self.options, **values))

    def with_changes(self, changes: dict[int, Point]) -> Document:
        points = list(self.points)
        for row, point in changes.items():
            points[row] = point
        return replace(self, points=tuple(points))

    def without(self, rows: Iterable[int]) -> Document:
        gone = set(rows)
        points = tuple(point for row, point in enumerate(self.points) if row not in gone)
        if not points:
            return replace(self, points=(), lists=(), notes=(), image=None)
        left = {point.id for point in points}
        notes = tuple(note for note in self.notes if not note.points or left.intersection(note.points))
        return replace(self, points=points, notes=notes)

    def with_named(self, points: Sequence[Point], names: Sequence[str]) -> Document:
        """With more points. One whose name is blank or taken gets a number."""
        taken = {"", *(point.id for point in self.points)}
        wanted = set(names)
        numbers = (number for number in self.free_ids() if number not in wanted)
        added = []
        for point, name in zip(points, names):
            added.append(point.having(id=next(numbers) if name in taken else name))
            taken.add(name)
        return replace(self, points=(*self.points, *added))

    def free_ids(self) -> Iterator[str]:
        """Whole numbers, from just past the highest in use."""
        numbers = (int(point.id) for point in self.points if point.id.isdecimal() and len(point.id) < 100)
        return map(str, count(max(numbers, default=0) + 1))
