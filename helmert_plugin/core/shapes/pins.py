"""The vertices that have a place of their own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Plane
from ..points.observations import Frame
from ..points.outlines import as_plane, as_rows
from ..transformation import Transformation
from .fixed import Seam
from .network import tree_of

_YIELD = 0.1  # of the RMS residual: the sigma of a point that the fit has moved off its target


class Pins(NamedTuple):
    rows: Indices
    places: Plane  # in the fit
    sigmas: Floats  # 0 holds one exactly


def pins_of(transformation: Transformation, source: Plane, sigma: float, seam: Seam | None) -> Pins:
    """The nodes on the control points of a stacking, and on the fixed layer. `source` is in the fit."""
    places, sigmas = np.full(len(source), np.nan, complex), np.zeros(len(source))
    plane = transformation.in_fit_coordinates()
    if plane.anchors is not None:
        rows, anchors = plane.anchors.in_source.find(as_rows(source))
        places[rows] = as_plane(plane.anchors.target[anchors])
        residuals = tree_of(as_plane(plane.control_target)).query(plane.anchors.target)[0]
        sigmas[rows] = np.where(residuals[anchors] > 1e-6 * sigma, _YIELD * np.sqrt(np.mean(residuals**2)), 0.0)
    if seam is not None:
        places[seam.rows], sigmas[seam.rows] = converted(transformation.target_frame, seam.places), 0
    rows = np.flatnonzero(np.isfinite(places))
    return Pins(rows, places[rows], sigmas[rows])


def converted(frame: Frame | None, points: Plane, back: bool = False) -> Plane:
    return points.copy() if frame is None else as_plane((frame.from_fit if back else frame.to_fit)(as_rows(points)))
