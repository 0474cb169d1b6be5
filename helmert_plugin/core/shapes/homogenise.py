"""A transformation applied to a drawing so that its junctions, straight lines and right angles stay as they were."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import blocks
from ..arrays import Flags, Floats, Indices, Plane
from ..choices import KEEPABLE
from ..errors import refusal
from ..messages.finding import Finding
from ..points.outlines import Outlines, as_plane, as_rows
from ..progress import Progress, no_progress, portion
from ..transformation import Transformation
from . import observed
from .conditions import DISTANCE, ON_EDGE, Conditions
from .kept import shape_conditions
from .network import Drawn, Network, distinct_pairs, tree_of
from .pins import Pins, converted
from .regional import regional_shifts
from .settling import adjusted
from .solving import Problem
from .validity import Rings
from .wishes import Wishes

MOST_VERTICES = 6_000_000
_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Homogenised:
    source: Floats  # (n, 2) the different vertices
    transformed: Floats  # where the continuous transformation puts them
    adjusted: Floats
    shifts: Floats  # (n,) lengths between those two
    kinds: Indices  # (m,) of the conditions, into CONDITION_KINDS
    nodes: Indices  # (m, 3) a condition's vertex, and the two that it is judged by
    owners: Indices  # the feature of a condition's vertex or area; a distance's own row
    misfits: Floats  # (m, 3) in the source, after the transformation, and now
    given: Floats  # an observation's value; 0 for a shape
    held: Flags
    unplaced: Indices  # the distances whose ends are not on two vertices
    fixed: int  # vertices on the fixed layer

    def apply(self, points: ArrayLike) -> Floats:
        """The places of (k, 2) vertices of the drawing; NaN for any other point."""
        known, wanted = self.source.view(complex)[:, 0], as_plane(np.asarray(points, dtype=float))
        rows = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        return np.where((known[rows] == wanted)[..., None], self.adjusted[rows], np.nan)


def homogenise(
    transformation: Transformation,
    shapes: Iterable[ArrayLike],
    *,
    keep: Sequence[str] = KEEPABLE,
    tolerance: float = 0.01,
    make_exact: bool = False,
    areas: ArrayLike | None = None,
    area_sigma: float | None = None,
    distances: Iterable[tuple[ArrayLike, ArrayLike, float]] = (),
    distance_sigma: float | None = None,
    fixed: Iterable[ArrayLike] | None = None,
) -> Homogenised:
    """Each shape is a point, or an (m, 2) line or closed ring. A distance is two source points and a length."""
    outlines, measured = Outlines.of(shapes, "shapes"), list(distances)
    count, registered = len(outlines.counts), None if areas is None else np.array(areas, dtype=float)
    if registered is not None and registered.shape != (count,):
        raise refusal("areas_shape", count=count)
    ends = Outlines.of([end for start, end, _ in measured for end in (start, end)], "distances").vertices.reshape(
        -1, 2, 2
    )
    lengths = np.array([length for _, _, length in measured], dtype=float)
    held = None if fixed is None else Outlines.of(fixed, "fixed")
    wishes = Wishes(keep, tolerance, make_exact, registered, area_sigma, ends, lengths, distance_sigma, held)
    return homogenise_drawn(
        transformation, Drawn(outlines, np.arange(count), *np.zeros((2, count), dtype=bool)), wishes
    )


def homogenise_drawn(
    transformation: Transformation, drawn: Drawn, wishes: Wishes, progress: Progress = no_progress
) -> Homogenised:
    _check(transformation, drawn, wishes)
    network, plane = Network.of(drawn), transformation.in_fit_coordinates()
    progress(0.04)
    in_source = converted(transformation.source_frame, network.stored)
    start = np.empty_like(in_source)
    for part in blocks.chunks(len(start), 1, 200_000):
        start[part] = as_plane(plane.continuous().apply(as_rows(in_source[part])))
        progress(0.04 + 0.1 * part.start / len(start))
    # At the target's scale and handedness, one tolerance serves throughout.
    scale = float(
        np.sqrt(np.abs(np.linalg.det(plane.parametric().slopes_at(as_rows(in_source.mean(keepdims=True)))[0])))
    )

    def rescaled(points: Plane) -> Plane:
        return scale * (points.conjugate() if plane.mirror else points)

    source = rescaled(in_source - in_source.mean())
    feature_of = np.empty(len(source), np.intp)
    feature_of[network.node_of[::-1]] = drawn.features[drawn.outlines.run_of[::-1]]
    parts = shape_conditions(source, drawn, network, wishes)
    progress(0.3)
    owners = [feature_of[part.terms[:, 0]] for part in parts]
    ends = rescaled(converted(transformation.source_frame, as_plane(wishes.distance_ends).ravel()) - in_source.mean())
    tolerance = wishes.tolerance
    measured, rows = observed.distance_conditions(
        source, ends.reshape(-1, 2), wishes.distances, wishes.distance_sigma or 2 * tolerance, 10 * tolerance
    )
    parts, owners = [*parts, measured], [*owners, rows]
    if wishes.areas is not None:
        registered, features = observed.area_conditions(drawn, network, start, wishes.areas, wishes.area_sigma)
        parts, owners = [*parts, registered], [*owners, features]
    conditions = Conditions.joined(parts)

    sigma = max(plane.error_map.expected / math.sqrt(2) if plane.error_map else 3 * tolerance, tolerance)
    transformed = converted(transformation.target_frame, start, back=True)
    pins = Pins(transformation, network.stored, in_source, transformed, wishes, scale, sigma)
    links = _links(start, network, conditions)
    credible = observed.is_credible(conditions, start, sigma)
    observations = conditions.take(np.flatnonzero(credible & (conditions.kinds >= DISTANCE)))
    better = start + regional_shifts(start, observations, sigma, len(plane.control_source))
    length = _correlation_length(start, links)
    problem = Problem(better, links, sigma, length, pins.rows, pins.places, pins.sigmas, conditions)
    places = adjusted(problem, credible, portion(progress, 0.35, 0.97), Rings(drawn, network, source))

    given = np.where(conditions.kinds >= DISTANCE, conditions.aims, 0.0)
    values = np.column_stack([conditions.values(points - points.mean()) for points in (source, start, places)])
    held = np.abs(values[:, 2] - conditions.aims) <= conditions.limits
    stored = converted(transformation.target_frame, places, back=True)
    stored[pins.fixed_rows] = pins.fixed_places
    return Homogenised(
        as_rows(network.stored),
        as_rows(transformed),
        as_rows(stored),
        np.abs(places - start),
        conditions.kinds,
        conditions.terms[conditions.firsts],
        np.concatenate(owners),
        values - given[:, None],
        given,
        held,
        np.setdiff1d(np.arange(len(wishes.distances)), rows),
        len(pins.fixed_rows),
    )


def _check(transformation: Transformation, drawn: Drawn, wishes: Wishes) -> None:
    if transformation.dimension == 3:
        raise refusal("homogenise_in_3d")
    if not 0 < len(drawn.outlines.vertices) <= MOST_VERTICES:
        raise refusal("too_many_vertices" if len(drawn.outlines.vertices) else "no_vertices", most=MOST_VERTICES)
    for name in set(wishes.keep) - set(KEEPABLE):
        raise refusal("unknown_choice", name="keep", value=name, options=KEEPABLE)
    for name in ("tolerance", "area_sigma", "distance_sigma"):
        if (value := getattr(wishes, name)) is not None and not 0 < value < math.inf:
            raise refusal("out_of_range", name=name, value=value, advice=Finding("above_zero"))


def _links(start: Plane, network: Network, conditions: Conditions) -> Indices:
    """Along the edges, to the edge that a vertex lies on, and to the two nearest vertices of any feature."""
    nearest = tree_of(start).query(as_rows(start), [*range(1, min(3, len(start)) + 1)], workers=2)[1][:, 1:]
    on_edge = conditions.terms[conditions.kinds[conditions.owners] == ON_EDGE]
    near = np.column_stack([np.arange(len(start)).repeat(nearest.shape[1]), nearest.ravel()])
    return distinct_pairs(np.vstack([network.links, near, on_edge[:, :2], on_edge[:, ::2]]))


def _correlation_length(start: Plane, links: Indices) -> float:
    """A share of the link at which half of all length is reached, which is about the side of a parcel.

    Spread farther, the noise of a control point would cost its neighbours more than the smoothness gains.
    """
    lengths = np.sort(np.abs(start[links[:, 0]] - start[links[:, 1]])[:: 1 + len(links) // 100_000])
    side = float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]) if lengths.any() else 1.0
    return _SPREAD * side
