"""Coordinate lists in fixed columns, as rows for the table reader: Leica GSI, and the .koo of LTOP and TRANSINT."""

from __future__ import annotations

import re
from decimal import Decimal

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ..tables.cells import Log, Origin, Row, quoted

HEADER = Row(0, ["id", "easting", "northing", "height"])

_GSI_LINE = re.compile(r"\*?(11|41)[\d.]{4}[+-]\S{8}")
_GSI_WORD = re.compile(r"(\d\d)[\d.]{3}([\d.])([+-])(\S+)")
# By a word's sixth character: the decimals. 1 and 7 are in feet, the others in metres.
_GSI_DECIMALS = {"0": 3, "1": 3, "6": 4, "7": 4, "8": 5, ".": 3}
_GSI_COORDINATES = (("81", "82", "83"), ("84", "85", "86"))  # of a measured point, and of a station
_KOO_COLUMNS = (slice(0, 14), slice(32, 44), slice(44, 56), slice(60, 70))  # name and type, east, north, height


def instrument_rows(origin: Origin, lines: list[str], log: Log) -> list[Row] | None:
    """None for any other file."""
    first = next((line for line in lines if line.strip()), "")
    if _GSI_LINE.match(first):
        return [HEADER, *_gsi_rows(origin, lines, log)]
    if not first.startswith("$$"):
        return None
    if first[2:4].upper() != "PK":
        raise refusal("koo_not_planar", file=origin.name, kind=quoted(first[:4]))
    rows = [
        Row(number, [" ".join(line[columns].split()) for columns in _KOO_COLUMNS])
        for number, line in enumerate(lines, 1)
        if line.strip() and not line.startswith(("$$", "*", ";"))
    ]
    return [HEADER, *rows]


def _gsi_rows(origin: Origin, lines: list[str], log: Log) -> list[Row]:
    rows, skipped = [], []
    for number, line in enumerate(lines, 1):
        matches = [_GSI_WORD.fullmatch(word) for word in line.strip().lstrip("*").split()]
        words = {match[1]: match for match in matches if match}
        indices = next((each for each in _GSI_COORDINATES if each[0] in words or each[1] in words), None)
        if indices and "11" in words:
            cells = [_gsi_number(words[index]) if index in words else "" for index in indices]
            rows.append(Row(number, [words["11"][4].lstrip("0") or "0", *cells]))
        elif line.strip():
            skipped.append(number)
    if not rows:
        raise refusal("gsi_without_coordinates", file=origin.name)
    if skipped:
        log(Finding("lines_skipped", file=origin.name, count=len(skipped), lines=skipped))
    return rows


def _gsi_number(word: re.Match[str]) -> str:
    """A damaged word stays as it is, for the reader to refuse. Dashes stand for a missing value."""
    _, unit, sign, digits = word.groups()
    if unit not in _GSI_DECIMALS or not re.fullmatch("[0-9]{8}|[0-9]{16}", digits):
        return "" if digits.endswith("--") else word[0]
    return format(Decimal(sign + digits).scaleb(-_GSI_DECIMALS[unit]), ".6f")
