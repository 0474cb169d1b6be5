"""Control points as the user gave them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..messages.finding import Finding
from .agreement import Agreement

MOST_PIXELS = 200_000  # on a side of a scan


class Numbering(Sequence[str]):
    """The ids "1", "2", ... of points that have none. Spelling them all out would take longer than the fit."""

    def __init__(self, count: int) -> None:
        self._numbers = range(1, count + 1)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._numbers[index]
        return tuple(map(str, chosen)) if isinstance(chosen, range) else str(chosen)


@dataclass(frozen=True, eq=False)
class NewPoints:
    """Source points with no target. They are transformed, with their precision, and not fitted."""

    ids: tuple[str, ...]
    source: Floats  # (m, 2) or (m, 3)
    sigma: Floats | None = None  # as ControlPoints.source_sigma
    correlation: Floats | None = None


@dataclass(frozen=True, eq=False)
class ControlPoints:
    """Pairs of points in stored coordinates, x east and y north. Nothing is checked until they are adjusted.

    A 2D model ignores a third column. Sigmas have one column for all axes or one for each axis, in the frame's
    units (metres for a geographic frame). A NaN sigma is a blank cell: the frame's common sigma fills it.
    """

    ids: Sequence[str]
    source: Floats  # (n, 2) or (n, 3)
    target: Floats  # (n, 2) or (n, 3)
    enabled: Flags | None = None  # (n,); False: switched off, shown but not fitted
    check: Flags | None = None  # (n,); True: evaluated but not fitted
    source_sigma: Floats | None = None  # (n, 1), (n, 2) or (n, 3)
    target_sigma: Floats | None = None
    sigmas_are_weights: bool = False  # the two arrays above hold 1 / sigma^2, up to a common factor
    source_correlation: Floats | None = None  # (n,) between x and y; NaN is none
    target_correlation: Floats | None = None
    groups: tuple[str, ...] | None = None  # for variance components
    new: NewPoints | None = None
    source_crs: str = ""  # WKT; empty where unknown
    target_crs: str = ""
    source_name: str = ""  # the layer or file, for the report
    target_name: str = ""
    image: Any = None  # the target of the IIIF annotation that they came from
    agreement: Agreement | None = None  # of the lines by which they were found
    notes: tuple[Finding, ...] = ()  # on how they were made ready, for the fit's verdict and report
    # (n,): the true target lies somewhere on the straight line through the given one that runs this way, in degrees
    # counter-clockwise from the x axis of the stored target coordinates. NaN for an ordinary pair.
    line_direction: Floats | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def on_line(self) -> Flags:
        """(n,): the pairs that are known only across a line."""
        return np.zeros(len(self), dtype=bool) if self.line_direction is None else ~np.isnan(self.line_direction)


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """A covariance matrix whose rows and columns are labelled `<id>:x`, `<id>:y` and `<id>:z`, in any order."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: Floats
    rounding: Floats | float = 0.0  # how far printing may have moved each value: half a unit of its last digit
    path: str = ""  # the file that it came from, for messages
