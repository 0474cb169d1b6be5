"""Tables of pairs that are headed X and Y, which surveyors in many countries use for north and east."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints
from ...geodesy.area import x_may_be_north
from ...geodesy.crs import crs_name
from ..tables.cells import quoted
from .columns import Roles, as_list, with_axes_swapped
from .headings import FRAMES, parse_heading

_EAST_BY_DEFINITION = ("source_x", "target_x", "mapX", "sourceX", "pixelX")  # our own, and the Georeferencer's


def taken_as_east(file: str, roles: Roles, headings: Sequence[str]) -> list[Finding]:
    """For the log. Only the CRSs, which may be given later, show whether there is a doubt."""
    columns = {frame: headings[roles[f"{frame}_x"]] for frame in FRAMES}
    frames = [
        frame
        for frame, text in columns.items()
        if parse_heading(text).style == "plain" and text not in _EAST_BY_DEFINITION
    ]
    readings = {"as_read": roles, "swapped": with_axes_swapped(roles, frames)}
    lists = {name: as_list(each, len(headings)) for name, each in readings.items()}
    return [Finding("x_as_east", file=file, frame=frame, column=quoted(columns[frame]), **lists) for frame in frames]


def axis_doubts(points: ControlPoints, logged: Iterable[Finding]) -> list[Finding]:
    """From the log of reading the `points`, once they have their CRSs."""
    for figures in reversed([note.figures for note in logged if note.kind == "x_as_east"]):  # the target first
        crs = getattr(points, f"{figures['frame']}_crs")
        if x_may_be_north(getattr(points, figures["frame"]), crs):
            return [Finding("x_may_be_north", crs=crs_name(crs), parameter="columns", **figures)]
    return []
