"""Lists of points in a format of their own, told by their content. Leica GSI and the .koo of LTOP are read here."""

from __future__ import annotations

import re
from decimal import Decimal

from ...core.errors import refusal
from ..tables.cells import Origin, quoted
from ..tables.numerals import is_plain_number
from . import field_books
from .drone_lists import drone_marks, is_drone_list
from .stored import FEET, StoredList
from .survey_xml import landxml_list

_GSI_WORD = re.compile(r"(\d\d)[\d.]{3}([\d.])([+-])(\S+)")
# By a word's sixth character: the decimals. 1 and 7 are in feet, the others in metres.
_GSI_DECIMALS = {"0": 3, "1": 3, "6": 4, "7": 4, "8": 5, ".": 3}
_GSI_COORDINATES = (("81", "82", "83"), ("84", "85", "86"))  # of a measured point, and of a station
_KOO_COLUMNS = (slice(0, 14), slice(32, 44), slice(44, 56), slice(60, 70))  # name and type, east, north, height


def stored_list(origin: Origin, lines: list[str]) -> StoredList | None:
    """None for any other file."""
    head = "\n".join(filter(None, (line.strip("\x02 \t") for line in lines[:200])))
    formats = (
        (r"\*?(11|41)[\d.]{4}[+-]\S{8}", _gsi_list),
        (r"\$\$", _koo_list),
        (r"<(\?xml|!--|(\w+:)?LandXML|carlson_xml)", landxml_list),
        (r"(.*\n){0,5}?00[A-Z ]{2}SDR[23]", field_books.sokkia_list),
        (r"(\d+ ?=.*(\n|$)){3}", field_books.area_list),
        (r"(.*\n){0,20}?For[ _]M5\|", field_books.m5_list),
        (r"(.*\n)*?(JB,NM|MO,AD|SP,PN|OC,OP|GPS,PN)", field_books.carlson_list),
        (r"(.*\n)*?CO,Coord Order", field_books.nikon_list),
    )
    read = next((read for pattern, read in formats if re.match(pattern, head)), None)
    if read is None:
        return _drone_list(origin, lines) if is_drone_list(lines) else None
    found = read(origin, lines)
    if found.raw_count and len({row.cell(0) for row in found.rows}) < 2:
        raise refusal("only_raw_observations", file=origin.name)
    for row in found.rows:  # in shifted columns, the reader of tables might find other numbers
        for cell in filter(None, row.cells[1:]):
            if not is_plain_number(cell):
                raise origin.error(row, "calibration_not_a_number", cell=quoted(cell))
    return found


def _koo_list(origin: Origin, lines: list[str]) -> StoredList:
    first = next(line.strip() for line in lines if line.strip())
    if first[2:4].upper() != "PK":
        raise refusal("koo_not_planar", file=origin.name, kind=quoted(first[:4]))
    found = StoredList()
    for number, line in enumerate(lines, 1):
        if not line.startswith(("$$", "*", ";")):
            found.add(number, *(" ".join(line[columns].split()) for columns in _KOO_COLUMNS))
    return found


def _drone_list(origin: Origin, lines: list[str]) -> StoredList:
    """A point has a line for each image. Without a name, it is called after its first line."""
    marks, crs = drone_marks(origin, lines)
    found = StoredList(crs=crs)
    first_lines: dict[tuple[str, ...], int] = {}
    for mark in marks:
        name = mark.cell(6) or f"#{first_lines.setdefault(tuple(mark.cells[:2]), mark.line)}"
        found.add(mark.line, name, mark.cell(0), mark.cell(1), mark.cell(2))
    return found


def _gsi_list(origin: Origin, lines: list[str]) -> StoredList:
    found = StoredList()
    for number, line in enumerate(lines, 1):
        matches = [_GSI_WORD.fullmatch(word) for word in line.strip().lstrip("*").split()]
        words = {match[1]: match for match in matches if match}
        indices = next((each for each in _GSI_COORDINATES if each[0] in words or each[1] in words), None)
        if indices and "11" in words:
            east, north, height = (_gsi_number(words[index]) if index in words else "" for index in indices)
            unit = (words.get(indices[0]) or words[indices[1]])[2]
            name = words["11"][4].lstrip("0") or "0"
            found.add(number, name, east, north, height, "" if unit == "." else FEET if unit in "17" else "m")
        elif "21" in words:  # a horizontal angle
            found.raw_count += 1
        elif line.strip():
            found.skipped.append(number)
    if not found.rows:
        raise refusal("gsi_without_coordinates", file=origin.name)
    return found


def _gsi_number(word: re.Match[str]) -> str:
    """A damaged word stays as it is, for the reader to refuse. Dashes stand for a missing value."""
    _, unit, sign, digits = word.groups()
    if unit not in _GSI_DECIMALS or not re.fullmatch("[0-9]{8}|[0-9]{16}", digits):
        return "" if digits.endswith("--") else word[0]
    return format(Decimal(sign + digits).scaleb(-_GSI_DECIMALS[unit]), ".6f")
