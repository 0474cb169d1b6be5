"""The shapes in which real sheets differ from their model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..models.base import Model

_DIRECTIONS = 5  # of the waves of one length
BENDS, STRETCHES = 6, 2  # how many shapes of each kind all sheets may share


def size_of(model: Model) -> float:
    """A sheet's radius in the target."""
    return model.radius * model.magnification()


class Waves(NamedTuple):
    """A smooth random displacement: sines and cosines in several directions, each with a random height on each axis."""

    lengths: tuple[float, ...]  # in radii of a sheet. Its side is about two
    of_the_ground: bool  # they run on from sheet to sheet, as a survey's errors do. Otherwise each sheet has its own

    @property
    def size(self) -> int:
        return 2 * _DIRECTIONS * len(self.lengths)

    def shapes(self, offsets: Floats) -> Floats:
        """(m, size) at offsets in radii. With heights of variance 1, the displacement has that variance."""
        lengths = np.tile(self.lengths, _DIRECTIONS)
        angles = np.pi * np.arange(len(lengths)) / len(lengths)
        phases = offsets @ (2 * np.pi / lengths * np.array([np.cos(angles), np.sin(angles)]))
        return np.hstack([np.sin(phases), np.cos(phases)]) / np.sqrt(len(lengths))


# With these lengths, stated and true errors agree on a real atlas, and on simulated warps of 0.7 to 3 sheets.
WAVES = (Waves((2.5, 4.0, 5.0, 7.0), of_the_ground=False), Waves((3.0, 5.0, 9.0, 16.0), of_the_ground=True))


def shared_shapes(model: Model, places: Floats) -> Floats:
    """(m, 2, BENDS + STRETCHES): what one kind of paper, or one scanner, does to every sheet alike.

    Each shape moves a place at the sheet's radius by about that radius. Ties hardly see them: sheets that are all
    stretched alike still meet, and so the stretch adds up from sheet to sheet.
    """
    x, y = ((places - model.origin) / model.radius).T
    zero = np.zeros(len(places))
    along_x = [x * x, x * y, y * y, zero, zero, zero, x, y]
    along_y = [zero, zero, zero, x * x, x * y, y * y, -y, x]
    slopes = model.point_jacobian(np.zeros((1, 2)))[0]
    return np.tensordot(slopes * model.radius, [along_x, along_y], 1).transpose(2, 0, 1)
