"""The error to expect at any place, near the control points or far from them, as a small grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Callable

import numpy as np

from . import blocks
from .arrays import Floats

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

DETAIL_NEIGHBOURS = 4
NODES = {2: 25, 3: 11}  # along each axis
_REACH = 30.0  # times the points' spread along their longest axis
_THINNEST = 1e-4
_BEYOND_HORIZON = 1e6  # times the expected error


@dataclass(frozen=True, eq=False)
class ErrorMap:
    """The nodes lie evenly in asinh of the points' principal coordinates: close among them, and wide apart outside."""

    expected: float  # among the control points, in target units
    limit: float  # an error above this is no longer described by `expected`
    holds_outside: bool  # False where distortion is left in, of which the map knows nothing beyond the points
    centre: Floats  # (d,) in the fit's source coordinates
    axes: Floats  # (d, d): a row takes an offset to one principal coordinate
    spans: Floats  # (d,): the nodes run from minus to plus this, in asinh of that coordinate
    errors: Floats  # with NODES[d] along each of d axes
    detail: Floats | None = None  # (m, 3): x, y and the error there. In a whole country it stands in for the grid

    def at(self, places: Floats) -> Floats:
        """(m,) at (m, d) places. Beyond the last node it is that node's error, and so too small."""
        from scipy.ndimage import map_coordinates

        if self.detail is not None:
            return self._from_detail(places, self.detail[:, 2])
        stretched = np.arcsinh(blocks.times(self.axes, places - self.centre))
        cells = (np.clip(np.nan_to_num(stretched / self.spans), -1, 1) + 1) * ((len(self.errors) - 1) / 2)
        return np.exp(map_coordinates(np.log(self.errors), cells.T, order=1, mode="nearest"))

    @cached_property
    def _tree(self) -> cKDTree:
        from scipy.spatial import cKDTree

        return cKDTree(np.asarray(self.detail)[:, :2])

    def _from_detail(self, places: Floats, errors: Floats) -> Floats:
        """The nearest few, weighted by their inverse squared distances."""
        distances, rows = self._tree.query(np.nan_to_num(places).clip(-1e100, 1e100), DETAIL_NEIGHBOURS)
        weights = ((distances[:, :1] + 1e-100) / (distances + 1e-100)) ** 2
        return np.exp(np.average(np.log(errors[rows]), axis=1, weights=weights))


def error_map(
    principal: tuple[Floats, Floats, Floats],
    errors_at: Callable[[Floats], Floats],
    expected: float,
    limit: float,
    holds_outside: bool,
    places: Floats | None = None,
) -> ErrorMap:
    """`principal` are the control points' centroid, principal directions and sigmas. `places` get the detail."""
    centre, directions, sigmas = principal
    sigmas = np.maximum(sigmas, _THINNEST * sigmas[0])
    spans, count = np.arcsinh(_REACH * sigmas[0] / sigmas), NODES[len(centre)]
    ticks = [sigma * np.sinh(np.linspace(-span, span, count)) for sigma, span in zip(sigmas, spans)]
    nodes = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)

    def bounded(places: Floats) -> Floats:
        errors = np.nan_to_num(errors_at(places), nan=np.inf)
        return np.clip(errors, expected / _BEYOND_HORIZON, expected * _BEYOND_HORIZON)

    errors = bounded(centre + nodes.reshape(-1, len(centre)) @ directions).reshape(nodes.shape[:-1])
    detail = None if places is None else np.column_stack([places, bounded(places)])
    return ErrorMap(expected, limit, holds_outside, centre, directions / sigmas[:, None], spans, errors, detail)
