"""A homogenisation of named layers, as the log, the report and the result layers tell of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Indices
from ..messages.finding import Finding
from ..transformation import Transformation
from .conditions import AREA, DISTANCE, KIND_TITLES
from .homogenise import Homogenised
from .wishes import Wishes


@dataclass(frozen=True, eq=False)
class Account:
    transformation: Transformation
    wishes: Wishes
    vertices: Homogenised
    layers: list[str]  # the names; the last is that of the distances
    layer_of: Indices  # for each feature
    ids: Indices
    distance_ids: Indices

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
        result = self.vertices
        notes = [
            Finding(
                "shapes_kept", held=int(result.held.sum()), total=len(result.held), largest=float(result.shifts.max())
            )
        ]
        for kind, name in enumerate(KIND_TITLES):
            if len(rows := np.flatnonzero((result.kinds == kind) & ~result.held)):
                owners = dict.fromkeys("{} {}".format(*self.owner(row)) for row in rows)
                notes.append(Finding("gave_way", count=len(rows), what=Finding(name), features=list(owners)))
        if len(result.unplaced):
            notes.append(Finding("distances_unplaced", map(str, self.distance_ids[result.unplaced])))
        if len(rows := self.untested_areas):
            notes.append(
                Finding("areas_untested", [f"{self.layers[self.layer_of[row]]} {self.ids[row]}" for row in rows])
            )
        if self.wishes.fixed is not None:
            notes.append(Finding("vertices_fixed" if result.fixed else "nothing_fixed", count=result.fixed))
        return notes
