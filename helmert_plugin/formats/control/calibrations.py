"""A scan's points as other programs keep them: OziExplorer, MapInfo, ENVI and the command line of gdal_translate.

GDAL reads the CRSs of the first two. It would need the image to read their points, and turns those that fit well into
a plain georeference, so they are read here, with the same origin: (0, 0) is the outer corner of the first pixel.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints, Numbering
from ...geodesy.crs import empty_reference
from ...geodesy.frame_choice import projection_of
from ...geodesy.frames import ProjFrame
from ..tables.cells import Log, Origin, Row, quoted

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_TAB_POINT = re.compile(
    r'\s*\(([^(),]*),([^(),]*)\)\s*\(([^(),]*),([^(),]*)\)(?:\s*Label\s*"(.*)")?[\s,]*', re.IGNORECASE
)
_ENVI_COLUMNS = re.compile(r"; *(ImageFile#, *)?Map \(x,y(,elev)?\), *Image \(x,y\)", re.IGNORECASE)
_ENVI_CRS = re.compile(r"; *projection info *= *\{(?:UTM, *(\d+), *(North|South)|Geographic Lat/Lon), *([^,}]*)(.*)")
_ENVI_DATUMS = {"WGS-84": "WGS84", "North America 1983": "NAD83", "North America 1927": "NAD27"}


class _Point(NamedTuple):
    name: str
    pixel: list[float]  # column and row
    target: list[float]
    enabled: bool = True


def read_calibration(origin: Origin, lines: list[str], log: Log) -> ControlPoints | None:
    """None for any other file."""
    head = "\n".join(lines[:30])
    if head.lstrip().startswith("OziExplorer Map Data File"):
        read = _ozi
    elif head.lstrip().lower().startswith("!table"):
        read = _mapinfo
    elif _ENVI_COLUMNS.search(head):
        read = _envi
    elif re.search(rf"(?<!\S)-gcp\s+{_NUMBER}", "\n".join(lines[:200])):
        read = _gdal_arguments
    else:
        return None
    points, crs = read(origin, [Row(number, [line]) for number, line in enumerate(lines, 1)])
    if not points:
        raise refusal("no_control_points", file=origin.name)
    log(Finding("calibration_read", file=origin.name, count=len(points)))
    names = [point.name for point in points]
    width = min(len(point.target) for point in points)
    return ControlPoints(
        tuple(names if len(set(names) - {""}) == len(names) else Numbering(len(names))),
        0.0 + np.array([point.pixel for point in points]) * (1, -1),
        np.array([point.target[:width] for point in points]),
        enabled=np.array([point.enabled for point in points]),
        target_crs=crs,
    )


def _numbers(origin: Origin, row: Row, cells: Sequence[str]) -> list[float]:
    for cell in cells:
        if not re.fullmatch(_NUMBER, cell.strip(), re.ASCII) or math.isinf(float(cell)):
            raise origin.error(row, "calibration_not_a_number", cell=quoted(cell.strip()))
    return [float(cell) for cell in cells]


def _imported(method: str, definition: object) -> Any:
    """GDAL's reading of a CRS in another program's words, or None."""
    from osgeo import gdal, osr

    reference = empty_reference()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        failed = getattr(reference, method)(definition)
    except RuntimeError:
        failed = True
    finally:
        gdal.PopErrorHandler()
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return None if failed or not (reference.IsProjected() or reference.IsGeographic()) else reference


def _wkt(reference: Any) -> str:
    return "" if reference is None else reference.ExportToWkt(["FORMAT=WKT2_2018"])


def _ozi(origin: Origin, rows: list[Row]) -> tuple[list[_Point], str]:
    """A point is in degrees and minutes, or on the map's grid. All are given in the map's projection."""
    reference = _imported("ImportFromOzi", [row.cell(0) for row in rows if row.cell(0)])
    points, on_grid = [], []
    for row in rows:
        cells = [cell.strip() for cell in row.cell(0).split(",")]
        if not re.fullmatch(r"Point\d+", cells[0]) or not any(cells[2:4]):
            continue
        cells += [""] * (17 - len(cells))
        on_grid.append(not (cells[6] or cells[9]))
        if on_grid[-1]:
            target = _numbers(origin, row, cells[14:16])
        else:
            north, north_minutes, east, east_minutes = _numbers(origin, row, [*cells[6:8], *cells[9:11]])
            if cells[8] not in ("N", "S") or cells[11] not in ("E", "W"):
                raise origin.error(row, "calibration_not_a_point")
            east, north = (
                east + math.copysign(east_minutes, east) / 60,
                north + math.copysign(north_minutes, north) / 60,
            )
            target = [-east if cells[11] == "W" else east, -north if cells[8] == "S" else north]
        points.append(_Point(cells[0], _numbers(origin, row, cells[2:4]), target, cells[4] != "ex"))
    if reference is None or not reference.IsProjected():
        if len(set(on_grid)) > 1:
            raise refusal("ozi_mixed_points", file=origin.name)
        return points, "" if any(on_grid) else _wkt(reference)
    degrees = np.array([point.target for point in points]).reshape(-1, 2)
    frame = ProjFrame(projection_of(reference, reference))
    projected = frame.to_fit(degrees) / reference.GetLinearUnits()
    moved = [p if grid else p._replace(target=xy) for p, grid, xy in zip(points, on_grid, projected.tolist())]
    return moved, _wkt(reference)


def _mapinfo(origin: Origin, rows: list[Row]) -> tuple[list[_Point], str]:
    points, reference = [], None
    for row in rows:
        line = row.cell(0)
        if line.startswith("("):
            match = _TAB_POINT.fullmatch(line)
            if match is None:
                raise origin.error(row, "calibration_not_a_point")
            x, y, *pixel = _numbers(origin, row, match.groups()[:4])
            points.append(_Point(match[5] or "", pixel, [x, y]))
        elif line.lower().startswith("coordsys"):
            reference = _imported("ImportFromMICoordSys", line)
        elif re.fullmatch(r'units\s+"degrees?"', line.lower()) and reference is not None and reference.IsProjected():
            # The points are in degrees, and the map is in the projection.
            frame = ProjFrame(projection_of(reference, reference))
            projected = frame.to_fit(np.array([point.target for point in points]).reshape(-1, 2))
            points = [p._replace(target=xy) for p, xy in zip(points, (projected / reference.GetLinearUnits()).tolist())]
    return points, _wkt(reference)


def _envi(origin: Origin, rows: list[Row]) -> tuple[list[_Point], str]:
    """ENVI calls the outer corner of the first pixel (1, 1)."""
    columns = next(filter(None, (_ENVI_COLUMNS.search(row.cell(0)) for row in rows)))
    first, width = bool(columns[1]), 4 + bool(columns[1]) + bool(columns[2])
    points, images, crs = [], set(), ""
    for row in rows:
        cells = row.cell(0).split()
        if stated := _ENVI_CRS.match(row.cell(0)):
            crs = _envi_crs(*stated.groups())
        elif cells and not cells[0].startswith(";"):
            if len(cells) != width:
                raise origin.error(row, "wrong_width", count=len(cells), width=width)
            *target, column, line = _numbers(origin, row, cells[first:])
            points.append(_Point("", [column - 1, line - 1], target))
            images.update(cells[:first])
    if len(images) > 1:
        raise refusal("envi_several_images", file=origin.name)
    return points, crs


def _envi_crs(zone: str | None, hemisphere: str | None, datum: str, rest: str) -> str:
    if datum.strip() not in _ENVI_DATUMS or (zone and ("feet" in rest.lower() or not 1 <= int(zone) <= 60)):
        return ""
    reference = _imported("SetWellKnownGeogCS", _ENVI_DATUMS[datum.strip()])
    if zone:
        reference.SetUTM(int(zone), hemisphere == "North")
    return _wkt(reference)


def _gdal_arguments(origin: Origin, rows: list[Row]) -> tuple[list[_Point], str]:
    """`-gcp column row east north [height]`, any number on a line."""
    points: list[_Point] = []
    crs = ""
    for row in rows:
        line = row.cell(0)
        if line.startswith("#"):
            continue
        if "-gcp" in line and points and "gdal_translate" in line:
            raise origin.error(row, "several_commands")
        for text in re.split(r"(?<!\S)-gcp(?!\S)", line)[1:]:
            cells = [*text.split(), "", "", "", "", ""]
            values = _numbers(origin, row, cells[: 5 if re.fullmatch(_NUMBER, cells[4]) else 4])
            points.append(_Point("", values[:2], values[2:]))
        if stated := re.search(r"-a_srs\s+[\"']?(EPSG:\d+)", line, re.IGNORECASE):
            crs = _wkt(_imported("SetFromUserInput", stated[1]))
    return points, crs
