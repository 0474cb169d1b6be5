"""Control points from rows whose columns are known."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints, NewPoints
from ..tables.cells import AmbiguousFile, Log, Origin, Row, quoted, unprotect
from ..tables.numerals import NumberReader, is_lettered_length, parse_angle, split_axis_letter
from .headings import FRAMES, parse_heading
from .layout import Layout

_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "on", "x", "ja", "wahr", "oui", "vrai"}
_NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "off", "nein", "falsch", "non", "faux"}
_NOT_NUMBERS = ("id", "use", "check", "group")

_PLANE = ("source_x", "source_y", "source_row", "target_x", "target_y")


def read_points(origin: Origin, layout: Layout, decimal: str, log: Log, *, verbatim: bool = False) -> ControlPoints:
    """`verbatim` is for our own table, which keeps whatever it was given: spaces, repeated ids, NaN."""
    return _Reader(origin, layout, decimal, log, verbatim).points()


def read_side(origin: Origin, layout: Layout, side: str, decimal: str, log: Log) -> NewPoints:
    """A list of points in one frame, whose roles all start with `side`. Its ids may repeat."""
    return _Reader(origin, layout, decimal, log, False).one_side(side)


def is_switched_off(layout: Layout, row: Row) -> bool:
    """A row with no target, whose `use` says no."""
    cells = {role: row.cell(layout.roles[role]) for role in ("use", "target_x") if role in layout.roles}
    return not cells.get("target_x") and cells.get("use", "").lower() in _NO


class _Reader:
    def __init__(self, origin: Origin, layout: Layout, decimal: str, log: Log, verbatim: bool) -> None:
        self.origin, self.layout, self.log, self.verbatim = origin, layout, log, verbatim
        self.rows = layout.rows
        self.cells = {role: [row.cell(index) for row in self.rows] for role, index in layout.roles.items()}
        self.filled = {role: np.array(list(map(bool, cells)), dtype=bool) for role, cells in self.cells.items()}
        self.paired = np.ones(len(self.rows), dtype=bool)
        if "source_x" in self.cells and "target_x" in self.cells:
            self.paired = self.filled["target_x"] | self.filled["target_y"]
        numeric = [role for role in self.cells if role not in _NOT_NUMBERS]
        self.angles: dict[str, dict[str, Row]] = {role: {} for role in numeric}  # the first row to name each axis
        self.lettered = [frame for frame in FRAMES if self._strip_axis_letters(frame)]
        evidence = (item for role in numeric for item in zip(self.rows, self.cells[role]))
        self.numbers = NumberReader(origin, decimal, evidence, log)
        self.values = {role: self._column(role) for role in numeric}

    def points(self) -> ControlPoints:
        if "source_row" in self.values:
            self.values["source_y"] = 0.0 - self.values.pop("source_row")
            self.log(Finding("rows_downwards", file=self.origin.name))
        for frame in FRAMES:
            self._follow_hemispheres(frame)
        kinds = {kind for kind in ("sigma", "weight") for role in self.values if kind in role and self._has(role)}
        if len(kinds) == 2:
            raise AmbiguousFile(
                Finding("sigmas_and_weights", file=self.origin.name),
                "columns",
            )
        kind = "weight" if "weight" in kinds else "sigma"
        paired, ids = self.paired, self._ids()
        groups = self._labels("group") if "group" in self.cells and (self.verbatim or self._has("group")) else None
        new = None
        if not paired.all():
            new = NewPoints(
                _pick(ids, ~paired),
                self._coordinates("source", ~paired),
                self._precision(f"source_{kind}", ~paired),
                self._optional("source_correlation", ~paired),
            )
        return ControlPoints(
            ids=_pick(ids, paired),
            source=self._coordinates("source", paired),
            target=self._coordinates("target", paired),
            enabled=self._flags("use"),
            check=self._flags("check"),
            source_sigma=self._precision(f"source_{kind}", paired),
            target_sigma=self._precision(f"target_{kind}", paired),
            sigmas_are_weights=kind == "weight",
            source_correlation=self._optional("source_correlation", paired),
            target_correlation=self._optional("target_correlation", paired),
            groups=None if groups is None else _pick(groups, paired),
            new=new,
            line_direction=self._optional("line_direction", paired),
        )

    def one_side(self, side: str) -> NewPoints:
        self._follow_hemispheres(side)
        sigmas = self._precision(f"{side}_sigma", self.paired)
        return NewPoints(tuple(self._ids(may_repeat=True)), self._coordinates(side, self.paired), sigmas)

    def _strip_axis_letters(self, frame: str) -> bool:
        """Whether the frame has lengths such as 5000.25N. Then 120.5E beside them is no angle either."""
        roles = [role for role in (f"{frame}_x", f"{frame}_y") if role in self.cells]
        cells = (cell for role in roles for cell in self.cells[role] if cell[:1].isalpha() or cell[-1:].isalpha())
        if not any(map(is_lettered_length, cells)):
            return False
        for role in roles:
            for index, row in enumerate(self.rows):
                self.cells[role][index], axis = split_axis_letter(self.cells[role][index])
                self.angles[role].setdefault(axis, row)
        return True

    def _has(self, role: str) -> bool:
        return role in self.filled and bool(self.filled[role].any())

    def _heading(self, role: str) -> str:
        index = self.layout.roles[role]
        return self.layout.headings[index] if index < len(self.layout.headings) else ""

    def _column(self, role: str) -> Floats:
        values = []
        for row, cell, paired in zip(self.rows, self.cells[role], self.paired.tolist()):
            text = self.numbers.text(cell)
            value = self._unusual(role, row, cell, paired) if text is None else float(text)
            if text is not None and math.isinf(value):
                raise self.origin.error(row, "cell_too_large", role=role, cell=quoted(cell))
            values.append(value)
        return self._in_hemisphere(role, np.array(values, dtype=float)) if role in _PLANE else np.array(values)

    def _in_hemisphere(self, role: str, values: Floats) -> Floats:
        """Under "Longitude (W)", 122.5 and -122.5 are both west. A cell's own letter stands."""
        heading = self._heading(role)
        if parse_heading(heading).hemisphere not in ("W", "S"):
            return values
        bare = np.array([not getattr(parse_angle(cell), "axis", "") for cell in self.cells[role]])
        positive, negative = bare & (values > 0), bare & (values < 0)
        if positive.any() and negative.any():
            row = self.rows[max(positive.argmax(), negative.argmax())]
            raise self.origin.error(row, "hemisphere_and_signs", heading=quoted(heading))
        if positive.any():
            self.log(Finding("hemisphere_in_heading", file=self.origin.name, heading=quoted(heading)))
        return np.where(positive, -values, values)

    def _unusual(self, role: str, row: Row, cell: str, paired: bool) -> float:
        """A blank, an angle, NaN or a mistake."""
        if not cell:
            if role in _PLANE and (paired or role.startswith("source")):
                raise self.origin.error(row, "cell_blank", role=role)
            return math.nan
        if cell.lower() in ("nan", "inf", "-inf") and (self.verbatim or (cell.lower() == "nan" and role not in _PLANE)):
            return float(cell)
        angle = parse_angle(cell) if role in _PLANE and role != "source_row" else None
        if angle and (angle.marked or parse_heading(self._heading(role)).style == "geographic"):
            self.angles[role].setdefault(angle.axis, row)
            return angle.degrees
        example = f"1234{self.numbers.mark}56"
        example = Finding("number_or_angle", number=example) if role in _PLANE else example
        raise self.origin.error(row, "cell_not_a_number", role=role, cell=quoted(cell), example=example)

    def _follow_hemispheres(self, frame: str) -> None:
        """N and S mark the y axis, wherever the column stands."""
        x, y = f"{frame}_x", f"{frame}_y"
        in_x, in_y = self.angles[x], self.angles.get(y, {})
        is_lettered = frame in self.lettered
        if not is_lettered and (in_x or in_y or parse_heading(self._heading(x)).style == "geographic"):
            self.log(Finding("in_degrees", file=self.origin.name, frame=frame))
        wrong = in_x.get("y") or in_y.get("x")
        if wrong is None:
            return
        if "x" in in_x or "y" in in_y or y not in self.angles or parse_heading(self._heading(x)).style == "geographic":
            raise self.origin.error(wrong, "axis_letters_mixed" if is_lettered else "hemispheres_swapped", frame=frame)
        for stem in (frame, f"{frame}_sigma", f"{frame}_weight"):
            if f"{stem}_x" in self.values and f"{stem}_y" in self.values:
                self.values[f"{stem}_x"], self.values[f"{stem}_y"] = self.values[f"{stem}_y"], self.values[f"{stem}_x"]
        self.log(Finding("northing_first" if is_lettered else "latitude_first", file=self.origin.name, frame=frame))

    def _optional(self, role: str, chosen: Flags) -> Floats | None:
        """A column, unless it is blank in all the chosen rows."""
        return self.values[role][chosen] if role in self.values and self.filled[role][chosen].any() else None

    def _coordinates(self, frame: str, chosen: Flags) -> Floats:
        height = self._optional(f"{frame}_z", chosen)
        plane = [self.values[f"{frame}_{axis}"][chosen] for axis in "xy"]
        return np.column_stack(plane if height is None else [*plane, height])

    def _precision(self, stem: str, chosen: Flags) -> Floats | None:
        common = self._optional(stem, chosen)
        axes = [self._optional(f"{stem}_{axis}", chosen) for axis in "xyz"]
        if all(axis is None for axis in axes):
            return None if common is None else common[:, None]
        if stem not in self.values and not (f"{stem}_x" in self.values and f"{stem}_y" in self.values):
            raise refusal("sigma_axis_missing", file=self.origin.name, stem=stem)
        rest = np.full(int(chosen.sum()), np.nan) if common is None else common
        columns = [rest if axis is None else np.where(np.isnan(axis), rest, axis) for axis in axes]
        return np.column_stack(columns[:2] if axes[2] is None else columns)

    def _flags(self, role: str) -> Flags | None:
        if not self._has(role):
            return None
        items = [(row, cell) for row, cell, paired in zip(self.rows, self.cells[role], self.paired) if paired]
        words = {cell.lower() for _, cell in items}
        # A blank is the opposite of what the other cells say: crosses mark points, or zeros switch them off.
        blank = False if role == "check" or words == {"", "x"} else None if words & _YES else True
        flags = []
        for row, cell in items:
            flag = True if cell.lower() in _YES else False if cell.lower() in _NO else None if cell else blank
            if flag is None:
                raise self.origin.error(row, "bad_flag", role=role, cell=quoted(cell) if cell else Finding("blank"))
            flags.append(flag)
        return np.array(flags, dtype=bool)

    def _labels(self, role: str) -> list[str]:
        index = self.layout.roles[role]
        if self.verbatim:
            return [unprotect(row.cells[index]) if index < len(row.cells) else "" for row in self.rows]
        labels = [self.origin.label(row, cell) for row, cell in zip(self.rows, self.cells[role])]
        guess = next(((row, text) for row, text in zip(self.rows, labels) if row.legacy and not text.isascii()), None)
        if guess:
            self.log(Finding("read_as_western", where=self.origin.at(guess[0]), role=role, text=quoted(guess[1])))
        return labels

    def _ids(self, *, may_repeat: bool = False) -> list[str]:
        if self.verbatim and "id" in self.cells:
            return self._labels("id")
        if not self._has("id"):
            return [str(number) for number in range(1, len(self.rows) + 1)]
        ids = self._labels("id")
        lines: dict[str, int] = {}
        for row, name in zip(self.rows, ids):
            if not name:
                raise self.origin.error(row, "id_blank")
            if lines.setdefault(name, row.line) != row.line and not may_repeat:
                raise refusal("id_twice", [name], where=self.origin.at(row), name=quoted(name), line=lines[name])
        return ids


def _pick(labels: Sequence[str], chosen: Flags) -> tuple[str, ...]:
    return tuple(label for label, keep in zip(labels, chosen) if keep)
