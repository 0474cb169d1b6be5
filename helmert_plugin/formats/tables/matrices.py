"""Covariance matrices whose rows and columns are labelled `<id>:x`. The core checks symmetry and definiteness."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.points.given import LabelledMatrix
from ...core.precision.limits import MAX_DENSE_COORDINATES
from ...core.progress import Progress, no_progress
from .cells import Log, Origin, Row, no_log, quoted
from .numerals import NumberReader, is_number
from .printed_digits import PrintedDigits
from .sheets import Sheets, open_sheets, reading

MAX_BYTES = 6_000_000_000
MAX_LABELS = MAX_DENSE_COORDINATES

_LABEL = re.compile(r"(.*\S)\s*:\s*([xyzXYZ])", re.DOTALL)


def read_matrix(
    path: str | os.PathLike[str],
    *,
    encoding: str = "",
    decimal: str = "",
    progress: Progress = no_progress,
    log: Log = no_log,
) -> LabelledMatrix:
    """Read a full, rectangular or triangular matrix. A square one needs labels on one side only."""
    file = Path(path)
    with reading(file), open_sheets(file, encoding, MAX_BYTES) as sheets:
        origin, rows = _only_sheet(file.name, sheets)
        header, rows = _find_header(origin, rows)
        head = list(islice(rows, 50))
        if not head:
            raise refusal("matrix_without_values", file=origin.name)
        sample = ((row, cell.strip()) for row in head for cell in row.cells[:1000])
        numbers = NumberReader(origin, decimal, sample, log)
        columns = _header_labels(origin, header) if header else None
        if columns:
            np.empty((2, len(columns), len(columns)))  # if memory is short, fail now and not after minutes of reading
        body = _Body(origin, numbers, *_row_layout(header, head[0]))
        for row in chain(head, rows):
            body.add(row)
            progress(min(len(body.values) / len(columns or range(MAX_LABELS)), 1.0))
        row_labels, column_labels, values = body.assemble(columns)
        return LabelledMatrix(row_labels, column_labels, values, body.digits.rounding(values), str(path))


def _is_label(cell: str) -> bool:
    return cell.rstrip()[-1:] in tuple("xyzXYZ") and _LABEL.fullmatch(cell.strip()[-200:]) is not None


def _only_sheet(name: str, sheets: Sheets) -> tuple[Origin, Iterator[Row]]:
    if "" in sheets:
        return sheets[""]
    tables = [(origin, list(rows)) for origin, rows in sheets.values()]
    labelled = [(origin, rows) for origin, rows in tables if any(any(map(_is_label, row.cells)) for row in rows)]
    if len(labelled) != 1:
        raise refusal("matrix_on_sheets", name=name, count=len(labelled))
    return labelled[0][0], iter(labelled[0][1])


def _find_header(origin: Origin, rows: Iterator[Row]) -> tuple[Row | None, Iterator[Row]]:
    """The row of column labels, if there is one, and the rows of values. Titles and comments are dropped."""
    rest = filter(_has_values, rows)
    for row in rows:
        numeric = any(map(is_number, row.cells[:10]))
        if not numeric and sum(map(_is_label, row.cells[:10])) >= 2:
            return row, rest
        if numeric and not row.comment and _is_label(row.cell(0)):
            return None, chain([row], rest)
    raise refusal("no_matrix", file=origin.name)


def _has_values(row: Row) -> bool:
    """Not a comment, units or a closing remark. A row lost by mistake shows as a missing label."""
    return _is_label(row.cell(0)) or (not row.comment and any(_is_label(cell) or is_number(cell) for cell in row.cells))


def _label(origin: Origin, row: Row, cell: str) -> str:
    if not _is_label(cell):
        raise origin.error(row, "not_a_label", cell=quoted(cell.strip()))
    name, _, axis = cell.rpartition(":")
    return f"{origin.label(row, name)}:{axis.strip().lower()}"


def _label_span(header: Row) -> range:
    """The columns of values. Those around them may hold the rows' labels, or remarks."""
    labelled = [index for index, cell in enumerate(header.cells) if ":" in cell]
    start = next(index for index in labelled if index or _is_label(header.cells[0]))
    return range(start, labelled[-1] + 1)


def _header_labels(origin: Origin, row: Row) -> tuple[str, ...]:
    span = _label_span(row)
    if len(span) > MAX_LABELS:
        raise origin.error(row, "matrix_too_wide", count=len(span), max_labels=MAX_LABELS)
    labels: dict[str, None] = {}
    for index in span:
        label = _label(origin, row, row.cells[index])
        if label in labels:
            raise origin.error(row, "column_label_twice", label=quoted(label))
        labels[label] = None
    return tuple(labels)


def _row_layout(header: Row | None, first: Row) -> tuple[int | None, slice]:
    """Which cell of a row is its label, and which are its values."""
    if header is None:
        return 0, slice(1, None)
    span = _label_span(header)
    label = next((index for index, cell in enumerate(first.cells) if _is_label(cell)), None)
    shift = int(label == span.start)  # the header has no corner cell
    has_more_columns = header.width > span.stop or (label or 0) >= span.stop
    start = span.start + shift
    return label, slice(start, start + len(span) if has_more_columns else None)


class _Body:
    """The rows of values, kept as arrays so that the text of a large file is never in memory at once."""

    def __init__(self, origin: Origin, numbers: NumberReader, label_cell: int | None, value_cells: slice) -> None:
        self.origin, self.numbers = origin, numbers
        self.label_cell, self.value_cells = label_cell, value_cells
        self.digits = PrintedDigits()
        self.values: list[Floats] = []  # NaN for a blank
        self.places: list[Row] = []  # for messages; without their cells
        self.labels: dict[str, int] = {}  # the line of each

    def add(self, row: Row) -> None:
        cells = row.cells[self.value_cells]
        del cells[Row(row.line, cells).width :]
        if self.label_cell is not None:
            label = _label(self.origin, row, row.cell(self.label_cell))
            if self.labels.setdefault(label, row.line) != row.line:
                raise self.origin.error(row, "row_label_twice", label=quoted(label), line=self.labels[label])
        if max(len(cells), len(self.values) + 1) > MAX_LABELS:
            raise self.origin.error(row, "matrix_too_large", max_labels=MAX_LABELS)
        values = self._parse(row, cells)
        for index in self.digits.worth_a_look(values):
            self.digits.add(self.numbers.text(cells[index].strip()) or "0")
        self.values.append(values)
        self.places.append(Row(row.line, []))

    def _parse(self, row: Row, cells: list[str]) -> Floats:
        joined = "\n".join(cells)
        if not any(char in joined for char in ("_", "." if self.numbers.mark == "," else ",")):
            with suppress(ValueError):  # the usual row, at numpy's speed
                values = np.array(joined.replace(",", ".").split("\n") if "," in joined else cells, dtype=float)
                if len(values) == len(cells) and np.isfinite(values).all():
                    return values
        return np.array([self._number(row, cell.strip()) for cell in cells], dtype=float)

    def _number(self, row: Row, cell: str) -> float:
        value = float(self.numbers.text(cell) or "nan")
        if cell and not math.isfinite(value):
            raise self.origin.error(row, "matrix_cell", cell=quoted(cell), mark=self.numbers.mark)
        return value

    def assemble(self, header: tuple[str, ...] | None) -> tuple[tuple[str, ...], tuple[str, ...], Floats]:
        columns = header or tuple(self.labels)
        rows = tuple(self.labels) or columns
        size = len(columns)
        if len(rows) != len(self.values):
            raise refusal("rows_unlabelled", file=self.origin.name, size=size, count=len(self.values))
        # A triangle shows in its first and last rows. Its mirror image needs the same labels on both sides.
        first, last = (int(np.isfinite(self.values[index]).sum()) for index in (0, -1))
        lower, upper = first == 1 < size, last == 1 < size and first == size
        if (lower or upper) and rows != columns:
            differing = sorted(set(rows) ^ set(columns))
            kind = "triangle_labels_differ" if differing else "triangle_labels"
            raise refusal(kind, file=self.origin.name, differing=differing)
        matrix = np.empty((len(rows), size))
        self.values.reverse()
        for index, place in enumerate(self.places):
            values = self.values.pop()
            span = slice(index if upper else 0, index + 1 if lower else size)
            if upper and len(values) == size and np.isnan(values[:index]).all():
                values = values[index:]
            count = int(np.isfinite(values).sum())
            if count != len(values) or count != span.stop - span.start:
                raise self.origin.error(
                    place, "matrix_row_length", label=quoted(rows[index]), needed=span.stop - span.start, count=count
                )
            matrix[index, span] = values
            if lower or upper:
                matrix[span, index] = values
        return rows, columns, matrix
