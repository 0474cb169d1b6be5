"""What the readers of instruments' files hand to the reader of lists."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..tables.cells import Row

EAST_FIRST = ("id", "easting", "northing", "height")
FEET = "feet"  # where a file does not say which
METRES = {"m": 1.0, FEET: 0.3048, "ft": 0.3048, "ftUS": 1200 / 3937, "mm": 0.001, "cm": 0.01, "km": 1e3, "in": 0.0254}


@dataclass
class StoredList:
    rows: list[Row] = field(default_factory=list)  # with the cells that `headings` names
    headings: tuple[str, ...] = EAST_FIRST
    units: set[str] = field(default_factory=set)  # of the coordinates: keys of `METRES`, or the file's unknown word
    height_unit: str = ""  # where the file states one apart
    crs: str = ""
    raw_count: int = 0  # the records of angles and distances
    skipped: list[int] = field(default_factory=list)  # other lines that may have been meant as points
    last_stands: bool = False  # a field book, in which a point's later record replaces the earlier
    order: str = "known"  # of the axes, as in `ListLayout`

    def add(self, line: int, name: str, east: str, north: str, height: str, unit: str = "") -> None:
        """A record with neither coordinate is no point."""
        if east.strip() or north.strip():
            self.rows.append(Row(line, [cell.strip() for cell in (name, east, north, height)]))
            self.units.update(filter(None, [unit]))
