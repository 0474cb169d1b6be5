"""What a fit leaves behind: a map from stored source coordinates to stored target coordinates, and back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from . import blocks
from .arrays import ArrayLike, Flags, Floats
from .error_map import ErrorMap
from .errors import HelmertError, refusal
from .fields.field import Field
from .messages.finding import Finding, Verdict
from .models.base import Model
from .models.polynomial import Polynomial
from .points.observations import Frame
from .stacking.anchors import Anchors


@dataclass(frozen=True, eq=False)
class Transformation:
    """Immutable, and safe to share between threads. Equal points give equal bits, whatever batch they are in."""

    model: str
    estimator: str | None  # None for typed parameters
    mapping: Model
    control_source: Floats  # the fitted points, as stored
    control_target: Floats
    field: Field | None = None
    anchors: Anchors | None = None
    source_frame: Frame | None = None
    target_frame: Frame | None = None
    source_crs: str = ""  # WKT; empty where unknown
    target_crs: str = ""
    error_map: ErrorMap | None = None
    verdict: Verdict | None = None  # on the fit that it comes from

    @property
    def doubts(self) -> tuple[Finding, ...]:
        """A verdict that is not good, as a finding of the same level. Every later step repeats it."""
        if self.verdict is None or self.verdict.level == "good":
            return ()
        kind = "given_bad" if self.verdict.level == "bad" else "given_caution"
        return (Finding(kind, headline=self.verdict.headline),)

    @property
    def dimension(self) -> int:
        return self.mapping.dimension

    @property
    def mirror(self) -> bool:
        return self.mapping.mirror

    @property
    def has_field(self) -> bool:
        return self.field is not None

    @property
    def parameters(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.mapping.parameters().items()}

    @property
    def matrix(self) -> Floats | None:
        """Homogeneous, of the parametric model alone, in the fit's coordinates. None for a polynomial."""
        return self.mapping.matrix()

    @property
    def affine_matrix(self) -> Floats | None:
        """The matrix, where it is the whole transformation of stored coordinates and has no perspective."""
        more = self.field or self.anchors or self.source_frame or self.target_frame
        return None if more or self.model == "projective" else self.matrix

    def apply(self, points: ArrayLike, *, strict: bool = True) -> Floats:
        """Source to target. `points` is (m, 2), (m, 3) or one point; a 2D model leaves Z alone.

        A point that has no image is an error, or with `strict=False` a row of NaN.
        """
        return self._run(points, self.source_frame, self._forward, self.target_frame, strict)

    def apply_inverse(self, points: ArrayLike, *, strict: bool = True) -> Floats:
        """Target to source: undoes `apply`."""
        return self._run(points, self.target_frame, self._backward, self.source_frame, strict)

    def continuous(self) -> Transformation:
        """Without stacking's snap to the control points: what rasters and exports follow."""
        return replace(self, anchors=None)

    def parametric(self) -> Transformation:
        return replace(self, anchors=None, field=None)

    def in_fit_coordinates(self) -> Transformation:
        source, target = (
            _to_fit(self.source_frame, self.control_source),
            _to_fit(self.target_frame, self.control_target),
        )
        return replace(self, source_frame=None, target_frame=None, control_source=source, control_target=target)

    def folds_at(self, points: ArrayLike) -> Flags:
        """Where, among (m, d) stored source points, the transformation turns the sheet over."""
        offsets = _to_fit(self.source_frame, self._rows(points)[:, : self.dimension]) - self.mapping.origin
        sign = np.full(len(offsets), -1.0 if self.mirror else 1.0)
        if self.field is not None:
            sign *= blocks.determinant(self.field.jacobian(offsets))
        return sign * blocks.determinant(self.mapping.point_jacobian(offsets)) <= 0

    def slopes_at(self, points: Floats, inverse: bool = False) -> Floats:
        """(m, d, d): the derivatives of the continuous map at (m, d) stored points, by central differences."""
        frame, smooth = self.target_frame if inverse else self.source_frame, self.continuous()
        radius = self.mapping.radius * (self.mapping.magnification() if inverse else 1.0)
        step = 1e-5 if frame and frame.geographic else 1e-4 * radius
        run = smooth.apply_inverse if inverse else smooth.apply
        shifts = step * np.eye(self.dimension)
        columns = [run(points + shift, strict=False) - run(points - shift, strict=False) for shift in shifts]
        return np.stack(columns, axis=2) / (2 * step)

    def errors_at(self, points: Floats) -> Floats:
        """(m,): the RMS error to expect at (m, d) stored source points. NaN where the transformation does not say."""
        if self.error_map is None:
            return np.full(len(points), np.nan)
        return self.error_map.at(_to_fit(self.source_frame, points[:, : self.dimension]))

    def describe_excess(self, worst: float) -> dict[str, str]:
        """A message's figures `excess`, which compares an error with the expected one, and `advice`."""
        expected = self.error_map.expected if self.error_map else np.nan
        advice = "mend_fit_first" if self.verdict and self.verdict.level == "bad" else "add_points_there"
        return {"excess": Finding("error_excess", worst=worst, expected=expected), "advice": Finding(advice)}

    def polynomial(self) -> tuple[Floats, dict[tuple[int, ...], Floats]]:
        """(x0, y0) and, by (i, j), the coefficients of (x - x0)^i (y - y0)^j for X and Y, in the fit's coordinates."""
        if not isinstance(self.mapping, Polynomial):
            raise refusal("no_polynomial", model=self.model)
        return self.mapping.origin, self.mapping.terms_about_origin()

    def _forward(self, points: Floats) -> Floats:
        offsets = points - self.mapping.origin
        if self.field is not None:
            offsets = self.field.corrected(offsets)
        images = self.mapping.forward(offsets) + self.mapping.destination
        if self.anchors is not None:
            rows, anchors = self.anchors.in_source.find(points)
            images[rows] = self.anchors.target[anchors]
        return images

    def _backward(self, images: Floats) -> Floats:
        offsets = self.mapping.inverse(images - self.mapping.destination)
        if self.field is not None:
            offsets = self.field.uncorrected(offsets)
        points = offsets + self.mapping.origin
        if self.anchors is not None:
            rows, anchors = self.anchors.in_target.find(images)
            points[rows] = self.anchors.source[anchors]
        return points

    def _rows(self, points: ArrayLike) -> Floats:
        try:
            given = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            raise refusal("points_not_numbers") from None
        rows = np.atleast_2d(given) if given.shape != (0,) else np.empty((0, self.dimension))
        if rows.ndim != 2 or rows.shape[1] not in (2, 3):
            raise refusal("points_shape", shape=str(given.shape))
        if rows.shape[1] < self.dimension:
            raise refusal("points_lack_z", model=self.model)
        return rows

    def _run(
        self, points: ArrayLike, start: Frame | None, step: Callable[[Floats], Floats], end: Frame | None, strict: bool
    ) -> Floats:
        given = self._rows(points)
        moving, repeats = given[:, : self.dimension], None
        with np.errstate(all="ignore"):
            if self.field or start or end:  # dear enough to evaluate a shared vertex only once
                moving, repeats = blocks.distinct(moving)
            moved = step(_to_fit(start, moving))
            if end is not None:
                moved = end.from_fit(moved)
        if repeats is not None:
            moved = moved.take(repeats, axis=0)
        if not np.isfinite(moved).all():
            lost = ~np.isfinite(moved).all(axis=1)
            if strict:
                raise _no_image(given[lost, : self.dimension])
            moved[lost] = np.nan
        if given.shape[1] > self.dimension:
            moved = np.column_stack([moved, given[:, 2]])
        return moved[0] if np.ndim(points) == 1 and len(moved) else np.ascontiguousarray(moved)


def _to_fit(frame: Frame | None, points: Floats) -> Floats:
    return points if frame is None else frame.to_fit(points)


def _no_image(points: Floats) -> HelmertError:
    where = f"({', '.join(f'{value:.12g}' for value in points[0])})"
    more = Finding("and_more", count=len(points) - 1) if len(points) > 1 else ""
    if not np.isfinite(points[0]).all():
        return refusal("point_not_finite", where=where, more=more)
    return refusal("point_has_no_image", where=where, more=more)
