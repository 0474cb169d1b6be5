"""A scan's points as other programs keep them: OziExplorer, MapInfo, ENVI, Global Mapper, OpenDroneMap and GDAL.

GDAL reads the CRSs of the first two. It would need the image to read their points, and turns those that fit well into
a plain georeference, so they are read here, with the same origin: (0, 0) is the outer corner of the first pixel.
"""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints, Numbering
from ...geodesy.crs import empty_reference, known_wkt, plan_unit
from ...geodesy.frame_choice import projection_of
from ...geodesy.frames import ProjFrame
from ..tables.cells import AmbiguousFile, Log, Origin, Row, quoted
from ..tables.numerals import is_number
from .drone_lists import drone_marks, is_drone_list

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_TAB_POINT = re.compile(
    r'\s*\(([^(),]*),([^(),]*)\)\s*\(([^(),]*),([^(),]*)\)(?:\s*Label\s*"(.*)")?[\s,]*', re.IGNORECASE
)
_ENVI_COLUMNS = re.compile(r"; *(ImageFile#, *)?Map \(x,y(,elev)?\), *Image \(x,y\)", re.IGNORECASE)
_ENVI_CRS = re.compile(r"; *projection info *= *\{(?:UTM, *(\d+), *(North|South)|Geographic Lat/Lon), *([^,}]*)(.*)")
_GLOBAL_MAPPER_POINT = re.compile(rf"(?:\s*{_NUMBER}\s*,){{4}}([^,]+)")
_GDAL_PROGRAM = re.compile("gdal_translate|ogr2ogr", re.IGNORECASE)
_ENVI_DATUMS = {"WGS-84": "WGS84", "North America 1983": "NAD83", "North America 1927": "NAD27"}


class _Point(NamedTuple):
    name: str
    pixel: list[float]  # column and row
    target: list[float]
    enabled: bool = True
    on_image: bool = True  # otherwise `pixel` is a layer's x and y


def read_calibration(origin: Origin, lines: list[str], image: str, log: Log) -> ControlPoints | None:
    """None for any other file. `image` chooses among the images of one file."""
    head = "\n".join(lines[:30])
    read: Callable[[Origin, list[Row]], tuple[list[_Point], str]]
    if head.lstrip().startswith("OziExplorer Map Data File"):
        read = _ozi
    elif head.lstrip().lower().startswith("!table"):
        read = _mapinfo
    elif _ENVI_COLUMNS.search(head):
        read = _envi
    elif re.search(rf"(?<!\S)-gcp\s+{_NUMBER}", "\n".join(lines[:200])):
        read = _gdal_arguments
    elif _is_from_global_mapper(origin, lines):
        read = _global_mapper
    elif is_drone_list(lines):
        read = partial(_drone_image, image)
    else:
        return None
    points, crs = read(origin, [Row(number, [line]) for number, line in enumerate(lines, 1)])
    if not points:
        raise refusal("no_control_points", file=origin.name)
    on_image = all(point.on_image for point in points)
    log(Finding("calibration_read" if on_image else "vector_points_read", file=origin.name, count=len(points)))
    names = [point.name for point in points]
    width = min(len(point.target) for point in points)
    return ControlPoints(
        tuple(names if len(set(names) - {""}) == len(names) else Numbering(len(names))),
        0.0 + np.array([point.pixel for point in points]) * (1, -1 if on_image else 1),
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
    projected = frame.to_fit(degrees) / plan_unit(reference)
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
            points = [p._replace(target=xy) for p, xy in zip(points, (projected / plan_unit(reference)).tolist())]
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
    """`-gcp column row east north [height]`, any number on a line. For ogr2ogr, the first two are x and y."""
    points: list[_Point] = []
    crs = ""
    commands = _commands(rows)
    programs = {name.lower() for _, command in commands for name in _GDAL_PROGRAM.findall(command)}
    for row, command in commands:
        if "-gcp" not in command:
            crs = crs or _stated_srs("-a_srs", command)
            continue
        program = _GDAL_PROGRAM.search(command)  # none, where a script collects the points in a variable
        on_image = ({program[0].lower()} if program else programs) != {"ogr2ogr"}
        if points and program:
            raise origin.error(row, "several_commands")
        for text in re.split(r"(?<!\S)-gcp(?!\S)", command)[1:]:
            cells = [*text.split(), "", "", "", "", ""]
            values = _numbers(origin, row, cells[: 5 if re.fullmatch(_NUMBER, cells[4]) else 4])
            points.append(_Point("", values[:2], values[2:], on_image=on_image))
        # ogr2ogr applies the points first, and then reprojects from -s_srs.
        crs = _stated_srs("-s_srs", command) or _stated_srs("-a_srs", command) or crs
    return points, crs


def _commands(rows: list[Row]) -> list[tuple[Row, str]]:
    """Each with its first row. A command goes on after a backslash, a caret or a backtick, and with any option."""
    commands: list[tuple[Row, str]] = []
    goes_on = False
    for row in rows:
        line = row.cell(0)
        if not line or re.match(r"#|::|rem\s", line, re.IGNORECASE):
            continue
        text = line.rstrip("\\^`")
        if commands and (goes_on or line.startswith("-")):
            commands[-1] = (commands[-1][0], f"{commands[-1][1]} {text}")
        else:
            commands.append((row, text))
        goes_on = text != line
    return commands


def _stated_srs(option: str, command: str) -> str:
    stated = re.search(rf"{option}\s+[\"']?(EPSG:\d+)", command, re.IGNORECASE)
    return known_wkt(stated[1]) if stated else ""


def _is_from_global_mapper(origin: Origin, lines: list[str]) -> bool:
    """Without a name after the four numbers, nothing would tell that the second is a row."""
    first = next((line for line in lines if line.strip()), "")
    match = _GLOBAL_MAPPER_POINT.match(first)
    return match is not None and origin.name.lower().endswith(".gcp") and not re.fullmatch(_NUMBER, match[1].strip())


def _global_mapper(origin: Origin, rows: list[Row]) -> tuple[list[_Point], str]:
    """`column,row,east,north,"name"`, and then its own residuals. Lines of words describe the projection."""
    points = []
    for row in rows:
        cells = next(csv.reader([row.cell(0)[:1000]], skipinitialspace=True), [])
        if sum(map(is_number, cells[:4])) >= 2:
            values = _numbers(origin, row, [*cells, "", ""][:4])
            points.append(_Point("".join(cells[4:5]).strip(), values[:2], values[2:]))
    return points, ""


def _drone_image(image: str, origin: Origin, rows: list[Row]) -> tuple[list[_Point], str]:
    """The points that OpenDroneMap's list marks on one of its images."""
    marks, crs = drone_marks(origin, [row.cell(0) for row in rows])
    images = list(dict.fromkeys(mark.cell(5) for mark in marks))
    if image not in images and (image or len(images) > 1):
        raise AmbiguousFile(Finding("choose_image", file=origin.name, choices=images), "sheet", images)
    chosen = [mark for mark in marks if mark.cell(5) == (image or images[0])]
    return [
        _Point(mark.cell(6), _numbers(origin, mark, mark.cells[3:5]), _numbers(origin, mark, mark.cells[:2]))
        for mark in chosen
    ], crs
