"""The table's columns, and how text gets into them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...core.errors import HelmertError
from ...core.messages.finding import list_names
from ...core.messages.translation import tr
from ..common import numbers
from ..state.document import SIDES, Document, Point
from ..state.options import Options

_TRUTH = {"1": True, "true": True, "yes": True, "x": True, "0": False, "false": False, "no": False, "": False}


@dataclass(frozen=True)
class Column:
    key: str  # a field of Point, or the name of a result
    kind: str  # "flag", "text", "coordinate", "angle", "number", or the read-only "length" and "test"
    title: str
    help: str = ""
    also: tuple[str, ...] = ()  # further fields that an edit sets

    @property
    def is_result(self) -> bool:
        return self.kind in ("length", "test")

    def read(self, text: str) -> Any:
        if self.kind == "text":
            return text.strip()
        if self.kind != "flag":
            return numbers.parse(text)
        if text.strip().lower() not in _TRUTH:
            raise HelmertError(tr("“{0}” is neither on nor off. Write 1 or 0.").format(text))
        return _TRUTH[text.strip().lower()]

    def put(self, point: Point, value: Any) -> Point:
        return point.having(**dict.fromkeys((self.key, *self.also), value))


def columns_for(document: Document) -> tuple[Column, ...]:
    options = document.options
    axes = "xyz"[: options.dimension]
    names = dict(zip(SIDES, (tr("Source"), tr("Target"))))
    columns = [
        Column("enabled", "flag", tr("Use"), tr("Untick to leave the point out without deleting it")),
        Column("check", "flag", tr("Check"), tr("A check point is measured against the fit but takes no part in it")),
        Column("id", "text", tr("Id")),
    ]
    columns += [Column(f"{side}_{a}", "coordinate", f"{names[side]} {a.upper()}") for side in SIDES for a in axes]
    if document.has_lines:
        meaning = tr("The target is somewhere on a line that runs this way, in degrees counter-clockwise from east")
        columns.append(Column("line_direction", "angle", tr("On a line"), meaning))
    if options.has_point_sigmas:
        columns += [
            column
            for side in SIDES
            if options.applies(f"{side}_sigma")
            for column in _sigma_columns(options, side, names[side])
        ]
    if options.applies("variance_components") and options.variance_components == "groups":
        columns.append(Column("group", "text", tr("Group")))
    misclosure = tr("The arrow: the target minus where the fit puts the point. The line under the table says which fit")
    columns += [Column(f"d{axis}", "length", f"d{axis.upper()}", misclosure) for axis in axes]
    return (
        *columns,
        Column("misclosure", "length", tr("Misclosure"), tr("How far the model alone misses the point")),
        Column(
            "leave_one_out", "length", tr("Left out"), tr("Leave-one-out error: the miss of a fit without this point")
        ),
        Column("test", "test", tr("Test"), tr("Does the point agree with the others?")),
    )


def _sigma_columns(options: Options, side: str, name: str) -> list[Column]:
    symbol = "w" if options.sigmas_are_weights else "\N{GREEK SMALL LETTER SIGMA}"
    meaning = tr("Weight") if options.sigmas_are_weights else tr("Standard deviation. A blank takes the common one")
    x, y, z = (f"{side}_sigma_{axis}" for axis in "xyz")
    if not options.sigmas_per_axis:
        return [Column(x, "number", f"{name} {symbol}", meaning, (y, z))]
    sigmas = [Column(key, "number", f"{name} {symbol}{key[-1]}", meaning) for key in (x, y, z)[: options.dimension]]
    rho = "\N{GREEK SMALL LETTER RHO}"
    return [*sigmas, Column(f"{side}_correlation", "number", f"{name} {rho}", tr("Correlation between x and y"))]


def filled(document: Document, rows: Sequence[int], columns: Sequence[Column], cells: list[list[str]]) -> Document:
    """`document` with `cells` written into these rows, and new rows after them. One bad cell refuses them all."""
    points, free_ids = list(document.points), document.free_ids()
    for number, line in enumerate(cells):
        if any(text.strip() for text in line[len(columns) :]):
            raise HelmertError(tr("There are more columns than fit from here. Start further to the left."))
        point = points[rows[number]] if number < len(rows) else Point(next(free_ids))
        for column, text in zip(columns, line):
            try:
                point = column.put(point, column.read(text))
            except HelmertError as error:
                place = tr("Line {0}, {1}").format(number + 1, column.title) if len(cells) > 1 else column.title
                raise HelmertError(f"{place}: {error}") from error
        if number < len(rows):
            points[rows[number]] = point
        else:
            points.append(point)
    _check_ids(document.points, points)
    return document.having(points=tuple(points))


def appended(document: Document, more: Document) -> Document:
    """`more`, with the points of `document` before its own. Ids that a reader made up carry on from the last."""
    if more.options.sigmas_are_weights != document.options.sigmas_are_weights:
        raise HelmertError(tr("Sigmas and weights cannot be mixed in one table."))
    points = more.points
    if [point.id for point in points] == [str(number + 1) for number in range(len(points))]:
        points = tuple(point.having(id=name) for point, name in zip(points, document.free_ids()))
    _check_ids(document.points, document.points + points)
    per_axis = document.options.sigmas_per_axis or more.options.sigmas_per_axis
    return more.having(points=document.points + points).with_options(sigmas_per_axis=per_axis)


def _check_ids(before: Sequence[Point], after: Sequence[Point]) -> None:
    """Refuse only what the edit brings in, so that a file's duplicates can be mended one by one."""
    had, has = Counter(point.id for point in before), Counter(point.id for point in after)
    if has[""] > had[""]:
        raise HelmertError(tr("Every point needs an id."))
    repeated = [name for name, count in has.items() if count > max(had[name], 1)]
    if repeated:
        raise HelmertError(tr("Ids must differ, and these are taken: {0}.").format(list_names(repeated)))
