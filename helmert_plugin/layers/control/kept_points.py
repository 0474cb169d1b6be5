"""The points that were found for a sheet, kept as an ordinary control table for the next run and for correcting."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from ...core.points.given import ControlPoints
from ...formats.atomic import write_text
from ...formats.control.files import write_control_points


@dataclass(frozen=True)
class KeptPoints:
    """A hidden stamp beside the table tells what was searched, and whether the table is still as it was written."""

    table: Path

    @property
    def _stamp(self) -> Path:
        return self.table.with_name(f".{self.table.stem}.json")

    def write(self, points: ControlPoints, searched: str) -> None:
        write_control_points(points, self.table)
        write_text(self._stamp, json.dumps({"searched": searched, "table": self._checksum()}))

    def is_edited(self) -> bool:
        """Also where the stamp is lost: what may be the user's work is never replaced."""
        return self.table.is_file() and self._stamped("table") != self._checksum()

    def is_from(self, searched: str) -> bool:
        return self.table.is_file() and self._stamped("searched") == searched

    def _stamped(self, key: str) -> object:
        try:
            return json.loads(self._stamp.read_text("utf-8"))[key]
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def _checksum(self) -> str:
        try:
            return hashlib.sha256(self.table.read_bytes()).hexdigest()
        except OSError:
            return ""
