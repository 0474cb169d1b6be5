"""A transformation applied to a drawing so that its junctions, straight lines and right angles stay as they were."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import ArrayLike, Flags, Floats, Indices, Plane, on_threads
from ..choices import FIXED_FRAMES, KEEPABLE
from ..errors import refusal
from ..messages.finding import Finding
from ..points.outlines import Outlines, as_plane, as_rows
from ..progress import Progress, no_progress, portion
from ..transformation import Transformation
from . import observed
from .conditions import DISTANCE, ON_EDGE, Conditions
from .fixed import Lengths, Places, Seam, find_seam
from .kept import shape_conditions
from .network import Drawn, Network, distinct_pairs, tree_of
from .pins import converted, pins_of
from .regional import Control
from .result import Homogenised
from .settling import adjusted
from .solving import Problem
from .validity import Rings
from .weighing import weighed
from .wishes import Wishes

MOST_VERTICES = 6_000_000
_SPREAD = 0.1  # of a parcel's side: a correction fades over this. Farther, a control point's noise would spread
_UNSTATED_SIGMA = 3.0  # tolerances, for a transformation that states no error
_DISTANCE_SIGMA = 2.0  # tolerances, where none is given
_DISTANCE_REACH = 10.0  # tolerances: so near to a vertex must a distance's line end
_REACH = 4.0  # sigmas of the transformation: so far from the fixed layer may a vertex of the seam lie
_MOST_LOCAL_SIGMA = 3.0  # times the usual one
_LEAST_SMOOTH_SHARE = 0.3  # of the transformation's error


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
    fixed_frame: str = "auto",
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
    wishes = Wishes(
        keep, tolerance, make_exact, registered, area_sigma, ends, lengths, distance_sigma, held, fixed_frame
    )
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
    ends = rescaled(converted(transformation.source_frame, as_plane(wishes.distance_ends).ravel()) - in_source.mean())
    conditions, owners = _conditions(drawn, network, source, start, ends.reshape(-1, 2), wishes)
    progress(0.3)

    tolerance = wishes.tolerance
    control, links = _control(plane, tolerance), _links(start, network, conditions)
    fading = _SPREAD * _parcel_side(start, links)
    transformed = converted(transformation.target_frame, start, back=True)
    seam = None
    if wishes.fixed is not None:
        frames = (_places(network.stored, source), _places(transformed, start))
        lengths = Lengths(_reaches(plane, in_source, control), tolerance, math.sqrt(2) * control.smooth_sigma, fading)
        seam = find_seam(wishes.fixed, wishes.fixed_frame, transformation, network.edges, frames, lengths)
    pins = pins_of(transformation, in_source, control.sigma, seam)
    believed = weighed(start, conditions, control, wishes.area_sigma is not None)
    problem = Problem(believed.start, links, control.sigma, fading, *pins, believed.conditions, wishes.make_exact)
    places = adjusted(problem, believed.used, portion(progress, 0.35, 0.97), Rings(drawn, network, source))

    given = np.where(conditions.kinds >= DISTANCE, conditions.aims, 0.0)
    values = np.column_stack([conditions.values(points - points.mean()) for points in (source, start, places)])
    off_aim = np.abs(values[:, 2] - believed.conditions.aims)
    stored = converted(transformation.target_frame, places, back=True)
    if seam is not None:
        seam = _as_held(seam, np.isin(seam.rows, pins.rows[places[pins.rows] == pins.places]))
        stored[seam.rows] = seam.places
    return Homogenised(
        transformation=transformation,
        tolerance=tolerance,
        made_exact=wishes.make_exact,
        sigma=control.sigma,
        source=as_rows(network.stored),
        transformed=as_rows(transformed),
        adjusted=as_rows(stored),
        shifts=np.abs(places - start),
        kinds=conditions.kinds,
        nodes=conditions.terms[conditions.firsts],
        owners=owners,
        misfits=values - given[:, None],
        given=given,
        held=off_aim <= believed.conditions.limits,
        deviations=off_aim / believed.spreads,
        agreements=believed.agreements,
        unplaced=np.setdiff1d(np.arange(len(wishes.distances)), owners[conditions.kinds == DISTANCE]),
        seam=seam,
    )


def _conditions(
    drawn: Drawn, network: Network, source: Plane, start: Plane, distance_ends: Plane, wishes: Wishes
) -> tuple[Conditions, Indices]:
    """With their owners. `source` and `distance_ends` are at the target's scale."""
    feature_of = np.empty(len(source), np.intp)
    feature_of[network.node_of[::-1]] = drawn.features[drawn.outlines.run_of[::-1]]
    parts = [(part, feature_of[part.terms[:, 0]]) for part in shape_conditions(source, drawn, network, wishes)]
    sigma, reach = wishes.distance_sigma or _DISTANCE_SIGMA * wishes.tolerance, _DISTANCE_REACH * wishes.tolerance
    parts.append(observed.distance_conditions(source, distance_ends, wishes.distances, sigma, reach))
    if wishes.areas is not None:
        parts.append(observed.area_conditions(drawn, network, start, wishes.areas, wishes.area_sigma))
    return Conditions.joined([part for part, _ in parts]), np.concatenate([owners for _, owners in parts])


def _control(plane: Transformation, tolerance: float) -> Control:
    """The expected error includes a point's own noise. Under stacking, that is what the field leaves at the points."""
    points = as_plane(plane.control_target)
    if plane.error_map is None:
        return Control(points, _UNSTATED_SIGMA * tolerance, _UNSTATED_SIGMA * tolerance)
    sigma, noise_share = max(plane.error_map.expected / math.sqrt(2), tolerance), 0.0
    if plane.has_field:
        left = plane.continuous().apply(plane.control_source) - plane.control_target
        noise_share = (blocks.root_mean_square(left) / plane.error_map.expected) ** 2
    return Control(points, sigma, sigma * math.sqrt(max(1 - noise_share, _LEAST_SMOOTH_SHARE**2)))


def _reaches(plane: Transformation, source: Plane, control: Control) -> Floats:
    """Far from the control points the error is larger, but a fixed layer must not reach across streets."""
    local = np.fmax(plane.errors_at(as_rows(source)) / math.sqrt(2), control.sigma)
    return _REACH * np.minimum(local, _MOST_LOCAL_SIGMA * control.sigma)


def _places(stored: Plane, at_scale: Plane) -> Places:
    return Places(stored, float(stored.std() / at_scale.std()) if len(stored) > 1 else 1.0)


def _as_held(seam: Seam, stayed: Flags) -> Seam:
    """Without the vertices that had to leave the fixed layer for their polygon to stay valid."""
    return replace(seam, rows=seam.rows[stayed], places=seam.places[stayed])


def _check(transformation: Transformation, drawn: Drawn, wishes: Wishes) -> None:
    if transformation.dimension == 3:
        raise refusal("homogenise_in_3d")
    if not 0 < len(drawn.outlines.vertices) <= MOST_VERTICES:
        raise refusal("too_many_vertices" if len(drawn.outlines.vertices) else "no_vertices", most=MOST_VERTICES)
    for name in set(wishes.keep) - set(KEEPABLE):
        raise refusal("unknown_choice", name="keep", value=name, options=KEEPABLE)
    if wishes.fixed_frame not in FIXED_FRAMES:
        raise refusal("unknown_choice", name="fixed_frame", value=wishes.fixed_frame, options=FIXED_FRAMES)
    for name in ("tolerance", "area_sigma", "distance_sigma"):
        if (value := getattr(wishes, name)) is not None and not 0 < value < math.inf:
            raise refusal("out_of_range", name=name, value=value, advice=Finding("above_zero"))


def _links(start: Plane, network: Network, conditions: Conditions) -> Indices:
    """Along the edges, to the edge that a vertex lies on, and to the two nearest vertices of any feature."""
    nearest = tree_of(start).query(as_rows(start), [*range(1, min(3, len(start)) + 1)], **on_threads(2))[1][:, 1:]
    on_edge = conditions.terms[conditions.kinds[conditions.owners] == ON_EDGE]
    near = np.column_stack([np.arange(len(start)).repeat(nearest.shape[1]), nearest.ravel()])
    return distinct_pairs(np.vstack([network.links, near, on_edge[:, :2], on_edge[:, ::2]]))


def _parcel_side(start: Plane, links: Indices) -> float:
    """The link at which half of all length is reached."""
    lengths = np.sort(np.abs(start[links[:, 0]] - start[links[:, 1]])[:: 1 + len(links) // 100_000])
    return float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]) if lengths.any() else 1.0
