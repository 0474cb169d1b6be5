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
_STEEPEST = 3.0  # the power of the distance by which a cubic model's error grows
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
    detail: Floats | None = None  # (m, 3): x, y and the error there. Around a country it stands in for the grid

    def at(self, places: Floats) -> Floats:
        """(m,) at (m, d) places. Beyond the last nodes the error goes on growing as it does towards them."""
        principal = np.nan_to_num(blocks.times(self.axes, places - self.centre)).clip(-1e100, 1e100)
        excess = np.maximum((np.abs(principal) / np.sinh(self.spans)).max(axis=1, initial=0), 1.0)
        principal, beyond = principal / excess[:, None], excess > 1
        logarithms = self._logarithms(principal)
        if beyond.any():
            powers = (logarithms[beyond] - self._logarithms(principal[beyond] / 2)) / np.log(2)
            logarithms[beyond] += powers.clip(0, _STEEPEST) * np.log(excess[beyond].clip(1, 1e30))
        errors = np.exp(logarithms)
        if self.detail is not None:
            low, high = self.detail[:, :2].min(axis=0), self.detail[:, :2].max(axis=0)
            within = ((places >= low) & (places <= high)).all(axis=1)
            errors[within] = self._from_detail(places[within], self.detail[:, 2])
        return errors

    def _logarithms(self, principal: Floats) -> Floats:
        from scipy.ndimage import map_coordinates

        cells = (np.arcsinh(principal) / self.spans + 1) * ((len(self.errors) - 1) / 2)
        return map_coordinates(np.log(self.errors), cells.T, order=1, mode="nearest")

    @cached_property
    def _tree(self) -> cKDTree:
        from scipy.spatial import cKDTree

        return cKDTree(np.asarray(self.detail)[:, :2])

    def _from_detail(self, places: Floats, errors: Floats) -> Floats:
        """The nearest few, weighted by their inverse squared distances."""
        distances, rows = self._tree.query(places, DETAIL_NEIGHBOURS)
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
