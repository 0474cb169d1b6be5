"""The points of LandXML, and the pairs of a Carlson localisation."""

from __future__ import annotations

import math
import re

import numpy as np

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints
from ...geodesy.crs import known_wkt
from ..tables.cells import Log, Origin, Row, quoted
from ..tables.numerals import is_plain_number
from ..tables.xml_tree import Element, parse_xml
from .stored import FEET, StoredList

_LANDXML_UNITS = {
    **{"millimeter": "mm", "centimeter": "cm", "meter": "m", "kilometer": "km"},
    **{"foot": "ft", "USSurveyFoot": "ftUS", "inch": "in", "feet": FEET},
}
_POINT_TAG = re.compile(r"<(?:\w+:)?CgPoint(?![\w-])")


def landxml_list(origin: Origin, lines: list[str]) -> StoredList:
    """A CgPoint's text is the northing, the easting and perhaps the height. One without only refers to another."""
    root = parse_xml(origin.name, "\n".join(lines))
    if not any(root.all("LandXML")):
        raise refusal("localisation_as_list" if any(root.all("carlson_xml")) else "xml_unknown", file=origin.name)
    linear, elevation = (_landxml_unit(root, name) for name in ("linearUnit", "elevationUnit"))
    code = next((each.get("epsgCode") for each in root.all("CoordinateSystem")), "")
    raw_count = len(list(root.all("RawObservation")))
    found = StoredList(height_unit=elevation, crs=known_wkt(f"EPSG:{code}"), raw_count=raw_count)
    line_numbers = (number for number, line in enumerate(lines, 1) for _ in _POINT_TAG.finditer(line))
    for count, point in enumerate(root.all("CgPoint"), 1):
        line, cells = next(line_numbers, 0), point.text.split()
        if len(cells) > 3:
            raise origin.error(Row(line, cells), "wrong_width", count=len(cells), width=3)
        north, east, height = [*cells, "", "", ""][:3]
        name = point.get("name") or point.get("oID") or f"#{count}"
        found.add(line, name, east, north, height, linear)
    return found


def _landxml_unit(root: Element, name: str) -> str:
    stated = next((each.get(name) for units in root.all("Units") for each in units.children), "")
    return _LANDXML_UNITS.get(stated, stated)


def read_localisation(origin: Origin, lines: list[str], log: Log) -> ControlPoints:
    """From the site's grid, whose Local_X is east, to the receiver's decimal degrees."""
    root = parse_xml(origin.name, "\n".join(lines))
    units = next((each.get("value") for each in root.all("value") if each.get("name") == "Units"), "")
    if units and "decimal degrees" not in units.lower():
        raise refusal("unit_unknown", file=origin.name, unit=quoted(units))
    records = {each.get("id"): _values(each) for each in root.all("record") if re.match(r"Point\b", each.get("id"))}

    def numbers(record: str, *names: str) -> list[float]:
        """The third, a height, may be missing."""
        texts = [records[record].get(name, "") for name in names]
        for name, text in zip(names, texts):
            if not is_plain_number(text) and (text or name != names[2]):
                raise refusal("localisation_bad_point", [record], file=origin.name, name=name)
        return [float(text or "nan") for text in texts]

    measured = {record: numbers(record, "Lon", "Lat", "Ellipsoid_Elv") for record in records}
    names = [record for record, place in measured.items() if any(place[:2])]  # zeros: not yet measured
    if not names:
        raise refusal("no_control_points", file=origin.name)
    source = np.array([numbers(record, "Local_X", "Local_Y", "Local_Z") for record in names])
    target = np.array([measured[record] for record in names])
    enabled, use_vertical = (
        np.array([records[record].get(flag, "").lower() != "no" for record in names])
        for flag in ("Use_Horizontal", "Use_Vertical")
    )
    withheld = np.flatnonzero(enabled & ~use_vertical)  # a point that is switched off must not stop a 3D fit
    target[withheld, 2] = math.nan
    described = [records[record].get("Description", "") for record in names]
    ids = tuple(described if len(set(described) - {""}) == len(names) else names)
    notes = (Finding("heights_withheld", [ids[row] for row in withheld], file=origin.name),) if len(withheld) else ()
    log(Finding("localisation_read", file=origin.name, count=len(names), units=units or Finding("blank")))
    return ControlPoints(ids, source, target, enabled=enabled, target_crs=known_wkt("EPSG:4326"), notes=notes)


def _values(record: Element) -> dict[str, str]:
    return {child.get("name"): child.get("value") for child in record.children}
