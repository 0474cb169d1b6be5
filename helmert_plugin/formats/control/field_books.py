"""The stored coordinates in a total station's log: Sokkia SDR, Trimble's Area and M5, Carlson RW5 and Nikon RAW.

Angles and distances are only counted. Reducing them is the work of a surveying program.
"""

from __future__ import annotations

import re

from ..tables.cells import Origin, Row
from .stored import FEET, StoredList

_SDR_POSITIONS = ("02", "08", "15", "18")  # of a station and of a point, by total station and by GNSS
_SDR_OBSERVATIONS = ("09", "11", "16", "17")
_SDR_FLAGS = re.compile(r"\d([123])\d\d([12])\d")  # angles, lengths, pressure, temperature, order of axes, turn
_SDR_UNITS = {"1": "m", "2": FEET, "3": "ftUS"}

_AREA_NAMES = ("2", "5", "62")  # a station, a point, and the station's reference object
_AREA_EAST, _AREA_NORTH, _AREA_HEIGHT = "38", "37", "39"

_M5_NAME_WIDTH, _M5_BLOCK_WIDTH = 12, 27
_M5_NAME_STARTS = (15, 7)  # in the block, where no header says: on a Trimble M3, and on an Elta R

_RW5_POSITIONS = ("SP", "AP", "OC", "GS", "--GS")  # SurvCE writes a GNSS point's grid position as a note
_RW5_OBSERVATIONS = ("SS", "TR", "BD", "BR", "FD", "FR")
_RW5_UNITS = {"0": "ft", "1": "m", "2": "ftUS"}

_NIKON_POSITIONS = ("UP", "MP", "CC", "RE", "MC")  # uploaded, typed, computed, resected and measured
_NIKON_OBSERVATIONS = ("SS", "CP", "SO", "F1", "F2")


def sokkia_list(origin: Origin, lines: list[str]) -> StoredList:
    """SDR33 has fields of 16 characters. SDR2x has names of 4, and numbers of 10.

    The manual calls the first coordinate the northing, but instruments write it in the order of the header's flag.
    """
    found = StoredList(last_stands=True)
    name_width, width, unit, east_first = 16, 16, "", False
    for number, text in enumerate(lines, 1):
        line = text.lstrip("\x02")
        if line.startswith("00") and "SDR" in line:
            flags = _SDR_FLAGS.fullmatch(line.rstrip()[-6:])
            if flags is None:
                raise origin.error(Row(number, []), "sdr_header_damaged")
            name_width, width = (4, 10) if "SDR2" in line else (16, 16)
            unit, east_first = _SDR_UNITS[flags[1]], flags[2] == "2"
        elif line.startswith("13DU"):
            unit = _SDR_UNITS.get(line[4:5], unit)
        elif line.startswith(_SDR_POSITIONS):
            start = 4 + name_width
            first, second, height = (line[start + width * field :][:width] for field in range(3))
            east, north = (first, second) if east_first else (second, first)
            found.add(number, _without_leading_zeros(line[4:start].strip()), east, north, height, unit)
        found.raw_count += line.startswith(_SDR_OBSERVATIONS)
    return found


def area_list(origin: Origin, lines: list[str]) -> StoredList:
    """Geodimeter's and Trimble's `label=value`. A name starts a point, and label 23 has the unit in its third digit."""
    found = StoredList(last_stands=True)
    points: list[tuple[int, str, str, dict[str, str]]] = []  # the line, the name, the unit, and the labels after it
    unit = ""
    for number, line in enumerate(lines, 1):
        label, _, value = (part.strip() for part in line.partition("="))
        if label in _AREA_NAMES:
            points.append((number, value, unit, {}))
        elif label == "23":
            unit = {"1": "m", "2": FEET}.get(value[2:3], "")
        elif label and not label.isdigit():
            raise origin.error(Row(number, []), "calibration_not_a_point")
        elif points:
            points[-1][3].setdefault(label, value)
        found.raw_count += label in ("7", "17")  # a horizontal angle, in either face
    for number, name, own_unit, values in points:
        east, north, height = (values.get(label, "") for label in (_AREA_EAST, _AREA_NORTH, _AREA_HEIGHT))
        found.add(number, name, east, north, height, own_unit)
    return found


def m5_list(origin: Origin, lines: list[str]) -> StoredList:
    """Between bars: the format, an address, a block with the name, and three words of a type, a value and a unit.

    The header's word 05 says which axis is north: 1 for X, and 2 for Y. Its word 22 is the name's place in the block.
    """
    found = StoredList(last_stands=True)
    header: dict[str, str] = {}
    records = []
    for number, line in enumerate(lines, 1):
        parts = line.split("|")
        if not re.match(r"\s*For[ _]M5", line):
            continue
        if len(parts) < 6:
            raise origin.error(Row(number, []), "calibration_not_a_point")
        words = {part[:2].strip(): [*part[2:].split(), "", ""][:2] for part in parts[3:6]}
        header |= {kind: value for kind, (value, _) in words.items() if kind.isdigit()}
        axes = [kind for kind in words if kind in ("X", "Y", "E", "N")]
        if parts[2].startswith("PI") and axes:
            records.append((number, parts[2][4:].ljust(_M5_BLOCK_WIDTH), words, axes))
        found.raw_count += "Hz" in words
    order = records[0][3] if records else []
    east, north = ("E", "N") if "E" in order else ("X", "Y") if header.get("05") == "2" else ("Y", "X")
    if "05" not in header and "E" not in order:
        found.order = "likely"  # Y before X is the surveyors' east before north
        if order[:1] == ["X"]:
            east, north, found.headings, found.order = "X", "Y", ("id", "X", "Y", "Z"), "doubtful"
    name = _m5_name_place([block for _, block, _, _ in records], header.get("22", ""))
    for number, block, words, axes in records:
        cells = [words.get(kind, [""])[0] for kind in (east, north, "Z")]
        unit = words[axes[0]][1]
        found.add(number, " ".join(block[name].split()), cells[0], cells[1], cells[2], FEET if unit == "ft" else unit)
    return found


def _m5_name_place(blocks: list[str], stated: str) -> slice:
    """Names are aligned to the right, beside a code. In a block of another layout, all of it is the name."""
    if stated.isdigit() and int(stated):
        return slice(int(stated) - 1, int(stated) - 1 + _M5_NAME_WIDTH)
    for start in _M5_NAME_STARTS:
        stop = start + _M5_NAME_WIDTH
        if all(block[stop - 1] != " " and " " in block[start - 1 : start + 1] for block in blocks):
            return slice(start, stop)
    return slice(None)


def carlson_list(origin: Origin, lines: list[str]) -> StoredList:
    """Each field of a record starts with its own letters, as in `SP,PN7,N 5000.0,E 1000.0,EL100.0,--note`."""
    found = StoredList(last_stands=True)
    unit = ""
    for number, line in enumerate(lines, 1):
        kind, *fields = (field.strip() for field in line.partition(",--")[0].split(","))
        matches = (re.match(r"(PN|OP|EL|UN|N(?![A-Z])|E(?![A-Z]))(.*)", field) for field in fields)
        values = {match[1]: match[2] for match in matches if match}
        if kind in ("MO", "--MO"):
            unit = _RW5_UNITS.get(values.get("UN", ""), unit)
        elif kind in _RW5_POSITIONS:
            name = values.get("PN") or values.get("OP", "")
            found.add(number, name, values.get("E", ""), values.get("N", ""), values.get("EL", ""), unit)
        found.raw_count += kind in _RW5_OBSERVATIONS
    return found


def nikon_list(origin: Origin, lines: list[str]) -> StoredList:
    """`UP,name,,first,second,height,code`, below comments that give the order and the unit."""
    found = StoredList(last_stands=True)
    unit, east_first = "", False
    for number, line in enumerate(lines, 1):
        kind, name, _, first, second, height, *_ = [*line.strip().split(","), *[""] * 5]
        if kind == "CO" and name.startswith("Coord Order"):
            east_first = "ENZ" in name
        elif kind == "CO" and name.startswith("Dist Units"):
            unit = "m" if "Met" in name else "ftUS" if "US" in name else FEET
        elif kind in _NIKON_POSITIONS:
            east, north = (first, second) if east_first else (second, first)
            found.add(number, name, east, north, height, unit)
        found.raw_count += kind in _NIKON_OBSERVATIONS
    return found


def _without_leading_zeros(name: str) -> str:
    """The instrument pads a number to its field."""
    return (name.lstrip("0") or "0") if name.isdigit() else name
