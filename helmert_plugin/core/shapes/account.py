"""A homogenisation of named layers, as the log, the report and the result layers tell of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Indices
from ..messages.finding import Finding, Verdict
from ..transformation import Transformation
from .conditions import AREA, DISTANCE
from .result import Homogenised
from .wishes import Wishes


class Slivers(NamedTuple):
    """What is left between the polygons of the result and those of the fixed layer. Areas are in squared lengths."""

    gap_area: float
    overlap_area: float
    features: list[str]  # those beside a gap or an overlap that is too wide to pass
    lane: float  # the width from which a space is no gap


@dataclass(frozen=True, eq=False)
class Account:
    transformation: Transformation
    wishes: Wishes
    vertices: Homogenised
    layers: list[str]  # the names; the last is that of the distances
    layer_of: Indices  # for each feature
    ids: Indices
    distance_ids: Indices
    slivers: Slivers | None = None  # where both sides have polygons
    crs_notes: tuple[Finding, ...] = ()  # on the fixed layer and the distances
    layer_notes: tuple[Finding, ...] = ()  # the warnings from writing the layers

    def owner(self, condition: int) -> tuple[str, int]:
        """Its layer's name and its feature's id."""
        row = self.vertices.owners[condition]
        if self.vertices.kinds[condition] == DISTANCE:
            return self.layers[-1], int(self.distance_ids[row])
        return self.layers[self.layer_of[row]], int(self.ids[row])

    @property
    def untested_areas(self) -> Indices:
        """The features that have a registered area, but arcs or no ring."""
        given = np.empty(0) if self.wishes.areas is None else self.wishes.areas
        return np.setdiff1d(np.flatnonzero(given > 0), self.vertices.owners[self.vertices.kinds == AREA])

    @property
    def notes(self) -> list[Finding]:
        """Its own, without the transformation's verdict."""
        result = self.vertices
        notes = [*self.crs_notes, *result.findings(lambda condition: "{} {}".format(*self.owner(condition)))]
        if len(result.unplaced):
            notes.append(Finding("distances_unplaced", map(str, self.distance_ids[result.unplaced])))
        if len(rows := self.untested_areas):
            notes.append(
                Finding("areas_untested", [f"{self.layers[self.layer_of[row]]} {self.ids[row]}" for row in rows])
            )
        if (slivers := self.slivers) is not None:
            wording = "seam_open" if slivers.features else "seam_measured"
            sizes = {"gaps": slivers.gap_area, "overlaps": slivers.overlap_area, "lane": slivers.lane}
            notes.append(Finding(wording, slivers.features, **sizes))
        return notes

    @property
    def verdict(self) -> Verdict:
        return self.vertices.judged([*self.notes, *self.layer_notes])
