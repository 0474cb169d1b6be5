"""Numbers and angles as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...core.errors import refusal
from ...core.messages.finding import Finding
from .cells import AmbiguousFile, Log, Origin, Row, no_log, quoted

MARKS = {"point": ".", "comma": ","}

_LOOK_ALIKES = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2013\uff0d", "-"),
        **dict.fromkeys("\u00a0\u2009\u202f", " "),
        **dict.fromkeys("\u2032\u2019\u00b4", "'"),
        **dict.fromkeys("\u2033\u201d", '"'),
        **dict.fromkeys("\u00ba\u02da", "°"),
        "\uff0e": ".",
        **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
    }
)


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d?\d?([{thousands} '])\d{{3}}(?:\1\d{{3}})*(?![eEdD])"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+|[dD][+-]\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans(",dD", ".ee", ". '")}
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_PART = r"\d+(?:[.,]\d+)?"
_SIXTIETHS = r"\d\d?(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW]?) ?(?P<sign>[+-]?)(?P<degrees>{_PART})"
    rf"(?:(?: ?[°d:] ?| )(?P<minutes>{_SIXTIETHS})"
    rf"(?:(?:(?P<letter>m) ?| ?[':] ?| )(?P<seconds>{_SIXTIETHS})(?(letter)s?|(?: ?\"| ?'')?)| ?['m])?| ?°)?"
    r" ?(?P<after>[NSEWnsew]?)",
    re.ASCII,
)
# Without a hemisphere, these would be a date or an id, and a number.
_DASHED = re.compile(
    rf"(?=.*[NSEW])(?P<before>[NSEW]?) ?(?P<degrees>\d{{1,3}})-(?P<minutes>\d\d?)-"
    rf"(?P<seconds>{_SIXTIETHS}) ?(?P<after>[NSEW]?)"
)
_PACKED = re.compile(
    r"(?P<before>)(?P<degrees>[0-8]\d|(?:0\d\d|1[0-7]\d|9\d)(?=.*[EW]))(?P<minutes>\d\d)"
    r"(?P<seconds>\d\d(?:[.,]\d+)?)(?P<after>[NSEW])"
)
_LETTERED = re.compile(r"(?P<before>[NE]) ?(?P<first>[-\d][\d., ']*)|(?P<last>[-\d][\d., ']*?) ?m? ?(?P<after>[NEne])")


class Angle(NamedTuple):
    degrees: float
    axis: str  # "x" for E or W, "y" for N or S, else empty
    marked: bool  # by a symbol or a hemisphere; "12 30 15" could be three numbers


def tidy(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_LOOK_ALIKES)).strip()


def python_number(cell: str, mark: str) -> str | None:
    """The number as `float` wants it, with its digits kept. None if it is no number under this decimal mark."""
    text = tidy(cell)
    return text.translate(_TO_PYTHON[mark]) if _NUMBER[mark].fullmatch(text) else None


def parse_angle(cell: str) -> Angle | None:
    """Degrees from
    `48°12'30.5"N`, `W 9 10 11`, `-9:10:11`, `48d12m30s`, `48°12.5'`, `48.2 N`, `48-12-30N` or `481230N`.
    """
    text = re.sub(" +", " ", tidy(cell))
    for pattern in (_DASHED, _PACKED):
        if joined := pattern.fullmatch(text):
            text = joined.expand(r"\g<before>\g<degrees>:\g<minutes>:\g<seconds>\g<after>")
    match = _ANGLE.fullmatch(text)
    if match is None:
        return None
    hemisphere = (match["before"] + match["after"]).upper()
    parts = [match[name].replace(",", ".") for name in ("degrees", "minutes", "seconds") if match[name]]
    marked = bool(hemisphere or re.search("[°d:]", text))
    if len(hemisphere + match["sign"]) > 1 or "." in "".join(parts[:-1]) or not (marked or len(parts) == 3):
        return None
    degrees, minutes, seconds = (float(part) for part in [*parts, "0", "0"][:3])
    # Rounded seconds can reach 60. A bare "500,000 E" is a grid coordinate whose comma may mean either thing.
    if degrees > 360 or minutes >= 60 or seconds > 60 or re.fullmatch(r"\d+,\d{3} ?[A-Za-z]", text):
        return None
    sign = -1 if match["sign"] == "-" or hemisphere in ("S", "W") else 1
    axis = {"E": "x", "W": "x", "N": "y", "S": "y"}.get(hemisphere, "")
    return Angle(sign * (degrees + minutes / 60 + seconds / 3600), axis, marked)


def split_axis_letter(cell: str) -> tuple[str, str]:
    """`5000.25N`, `430000 mE` or `E 1000.5` as the number and its axis, "x" or "y". Any other cell has no axis."""
    match = _LETTERED.fullmatch(tidy(cell))
    if match is None or not is_number(number := match["first"] or match["last"]):
        return cell, ""
    return number, "x" if (match["before"] or match["after"]) in "Ee" else "y"


def is_lettered_length(cell: str) -> bool:
    """Too large for an angle. A short whole number, as in `N1001`, passes for an id."""
    number, axis = split_axis_letter(cell)
    looks_measured = not number.isdigit() or (len(number) > 5 and not cell.strip()[0].isalpha())
    return bool(axis) and looks_measured and parse_angle(cell) is None


def is_plain_number(text: str) -> bool:
    """As programs write them: with a point, and no thousands."""
    return _PLAIN.fullmatch(text) is not None


def is_number(cell: str) -> bool:
    text = tidy(cell)
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def is_numeric(cell: str) -> bool:
    """A number, with or without its axis, or an angle. `N1` and `2E` pass for ids."""
    if is_number(cell) or is_lettered_length(cell):
        return True
    return parse_angle(cell) is not None and (len(cell.strip()) > 6 or not cell.strip().isalnum())


class NumberReader:
    """Reads all the numbers of one file under one decimal mark: the one stated, or the one that `cells` show."""

    def __init__(self, origin: Origin, decimal: str, cells: Iterable[tuple[Row, str]], log: Log = no_log) -> None:
        if decimal not in ("", "auto", *MARKS, *MARKS.values()):
            raise refusal("unknown_decimal", decimal=quoted(decimal))
        self._origin = origin
        self.mark = self._find_mark(cells, log) if decimal in ("", "auto") else MARKS.get(decimal, decimal)

    def text(self, cell: str) -> str | None:
        """The number as `float` wants it, or None."""
        # A workbook stores true numbers with a point, whatever it shows and whatever its text cells use.
        if (self.mark == "." or not self._origin.separator) and _PLAIN.fullmatch(cell):
            return cell
        return python_number(cell, self.mark)

    def _find_mark(self, cells: Iterable[tuple[Row, str]], log: Log) -> str:
        proofs: dict[str, tuple[Row, str]] = {}  # a cell that only this decimal mark explains
        doubts: dict[str, tuple[Row, str]] = {}  # a cell such as 1.234, by the mark in it
        grouped = whole = False
        for row, cell in cells:
            if "." not in cell and "," not in cell:
                whole = whole or (cell.lstrip("-").isdigit() and len(cell.lstrip("-")) > 1)
            elif self._origin.separator or not _PLAIN.fullmatch(cell):
                text = tidy(cell)
                marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
                if len(marks) == 2:
                    doubts.setdefault("." if "." in text else ",", (row, cell))
                elif marks:
                    proofs.setdefault(marks[0], (row, cell))
                    grouped = grouped or _other(marks[0]) in text
        if len(proofs) == 2:
            (row, cell), (other_row, other_cell) = sorted(proofs.values(), key=lambda proof: proof[0].line)
            raise self._origin.error(
                other_row, "mixed_decimal_marks", other_cell=quoted(other_cell), cell=quoted(cell), line=row.line
            )
        if proofs:
            (mark,) = proofs
            if _other(mark) in doubts and not grouped:
                raise self._ambiguous(*doubts[_other(mark)])
            return mark
        if not doubts:
            return "."
        mark, (row, cell) = next(iter(doubts.items()))
        if len(doubts) == 1 and (mark, self._origin.separator) == (".", ","):
            return mark
        # 950 beside 1.234 hints at thousands, and so does a comma, except where separators make room for it.
        hinted = whole or (mark == "," and self._origin.separator != ";")
        if len(doubts) == 2 or (hinted and self._origin.separator != " "):
            raise self._ambiguous(row, cell)
        log(
            Finding(
                "read_as_decimals",
                where=self._origin.at(row),
                cell=quoted(cell),
                other_mark="comma" if mark == "." else "point",
            )
        )
        return mark

    def _ambiguous(self, row: Row, cell: str) -> AmbiguousFile:
        return AmbiguousFile(
            Finding("ambiguous_number", where=self._origin.at(row), cell=quoted(cell)),
            "decimal",
            MARKS,
        )


def _other(mark: str) -> str:
    return "," if mark == "." else "."
