"""Self-tuned stacking on more points than one dense system can hold. All is judged among neighbours."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from ..progress import Progress, no_progress
from .nearest import NEIGHBOURS, Nearest
from .patches import Patches, patches_of

_WIDEST_SEARCH = 400  # neighbours


@dataclass(frozen=True, eq=False)
class LocalStacking:
    nearest: Nearest
    offsets: Floats  # (n, 2) the fitted points, from the model's origin
    values: Floats  # what takes each to its target's preimage, in the source
    noise: Floats  # (n,) variances along one axis
    magnification: float

    @cached_property
    def field(self) -> Patches:
        return patches_of(self.nearest, self.offsets, self.values, self.noise, self.magnification)

    def at(self, offsets: Floats, progress: Progress = no_progress) -> tuple[Floats, Floats]:
        """The correction by the nearest points, and its error's variance along one axis."""
        return self.nearest.at(offsets, self.values, self.noise, progress)

    def across_gaps(self, points: Indices, radius: float) -> tuple[Floats, Floats, Indices]:
        """The errors and variances at points that are left out with all within `radius`; and how many those are."""
        places = self.nearest.positions[points]
        rows = self.nearest.tree.query(places, min(_WIDEST_SEARCH, len(self.values)))[1]
        inside = np.linalg.norm(self.offsets[rows] - self.offsets[points, None], axis=2) <= radius
        kept = np.take_along_axis(rows, np.argsort(inside, axis=1, kind="stable")[:, :NEIGHBOURS], axis=1)
        crowded = inside.sum(axis=1) > rows.shape[1] - NEIGHBOURS
        kept[crowded] = rows[crowded, -NEIGHBOURS:]
        predicted, variances = self.nearest.predicted(places, kept, self.values, self.noise, no_progress)
        return self.values[points] - predicted, variances + self.noise[points], inside.sum(axis=1)
