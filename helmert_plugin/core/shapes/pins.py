"""The vertices that have a place of their own."""

from __future__ import annotations

import numpy as np

from ..arrays import Plane
from ..points.observations import Frame
from ..points.outlines import as_plane, as_rows
from ..transformation import Transformation
from . import observed
from .network import tree_of
from .wishes import Wishes


class Pins:
    """Vertices on the control points of a stacking, and on the fixed layer. All but `fixed_places` is in the fit."""

    def __init__(
        self,
        transformation: Transformation,
        stored: Plane,
        source: Plane,
        images: Plane,
        wishes: Wishes,
        scale: float,
        sigma: float,
    ) -> None:
        places, sigmas = np.full(len(source), np.nan, complex), np.zeros(len(source))
        plane = transformation.in_fit_coordinates()
        if plane.anchors is not None:
            rows, anchors = plane.anchors.in_source.find(as_rows(source))
            places[rows] = as_plane(plane.anchors.target[anchors])
            residuals = tree_of(as_plane(plane.control_target)).query(plane.anchors.target)[0]
            # A point that the fit has moved off its target has an error, and may yield a little more.
            sigmas[rows] = np.where(residuals[anchors] > 1e-6 * sigma, 0.1 * np.sqrt(np.mean(residuals**2)), 0.0)
        self.fixed_rows, self.fixed_places = np.empty(0, np.intp), np.empty(0, complex)
        if wishes.fixed is not None:
            to_source, to_target = (
                _stored_per_length(*pair)
                for pair in ((stored, source), (images, converted(transformation.target_frame, images)))
            )
            reaches = (to_source * wishes.tolerance / scale, to_target * max(wishes.tolerance, 4 * sigma))
            self.fixed_rows, self.fixed_places = observed.fixed_places(wishes.fixed, stored, images, reaches)
            places[self.fixed_rows], sigmas[self.fixed_rows] = (
                converted(transformation.target_frame, self.fixed_places),
                0,
            )
        self.rows = np.flatnonzero(np.isfinite(places))
        self.places, self.sigmas = places[self.rows], sigmas[self.rows]


def _stored_per_length(stored: Plane, lengths: Plane) -> float:
    return float(stored.std() / lengths.std()) if len(stored) > 1 else 1.0


def converted(frame: Frame | None, points: Plane, back: bool = False) -> Plane:
    return points.copy() if frame is None else as_plane((frame.from_fit if back else frame.to_fit)(as_rows(points)))
