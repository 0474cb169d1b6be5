"""Control points that share a position: copies, repeated observations, and conflicts."""

from __future__ import annotations

import numpy as np

from . import blocks
from .agreement import nearest_others
from .arrays import Floats, Indices
from .errors import HelmertError, list_names, name_points
from .models import minimum_points, starting_model
from .observations import Observations
from .results import Note
from .settings import Settings
from .stochastic import StochasticModel

_WIDEST_GAP = 6.0  # times a point's usual error: five sigmas of the difference of two
_PLANE_POINTS = 8
_MOST_POINTS = 5000  # from which the usual error is taken
_MOST_LISTED = 50


def same_positions(points: Floats) -> list[Indices]:
    """The groups of rows that are one position but for rounding. Each ascends, and so do their first rows."""
    offsets = points - points[0]
    keys, tolerance = blocks.slanted(offsets), 4 * np.finfo(float).eps * np.abs(points).max()
    # Only points that share a bucket need sorting.
    buckets = ((keys - keys.min()) * (8 * len(keys) / (np.ptp(keys) or 1.0))).astype(np.intp)
    own, last_in = np.arange(len(keys), dtype=np.int32), np.empty(8 * len(keys) + 1, dtype=np.int32)
    last_in[buckets] = own
    shares = last_in[buckets] != own
    shares[last_in[buckets[shares]]] = True
    crowded = np.flatnonzero(shares)
    order = crowded[np.argsort(keys[crowded])]
    as_the_next = np.flatnonzero(blocks.lengths(np.diff(offsets.T.take(order, axis=1)).T) <= tolerance)
    runs = np.split(as_the_next, np.flatnonzero(np.diff(as_the_next) > 1) + 1)
    return sorted((np.sort(order[run[0] : run[-1] + 2]) for run in runs if len(run)), key=lambda group: group[0])


def copies_among(observations: Observations, rows: Indices) -> Indices:
    """The points that repeat an earlier one in both frames. They are one observation, which must not count twice."""
    source, target = observations.pairs(rows)
    groups = same_positions(source) if len(rows) else []
    copies = [group[same[1:]] for group in groups for same in same_positions(target[group])]
    return rows[np.sort(np.concatenate(copies))] if copies else rows[:0]


def averaged_over_repeats(source: Floats, values: Floats) -> Floats:
    """`values`, with their mean at the points that share a source position: one vertex has one image."""
    averaged = values.copy()
    for group in same_positions(source):
        averaged[group] = values[group].mean(axis=0)
    return averaged


def check_repeats(observations: Observations, rows: Indices, given: StochasticModel, settings: Settings) -> list[Note]:
    """Points that share a position in one frame are repeated observations if they agree in the other."""
    source, target = observations.pairs(rows)
    in_source, in_target = same_positions(source), same_positions(target)
    if not in_source and not in_target:
        return []
    model = starting_model(settings, source, target)
    misclosures = model.misclosures(source, target)
    repeated = np.concatenate(in_source + in_target)
    single = np.setdiff1d(np.arange(len(rows)), repeated)
    usual = np.zeros(len(rows))
    if len(single) > minimum_points(settings):
        usual += _usual_error(source[single], target[single], settings)
    if given.absolute:
        stated = given.own_noise(rows, model.point_jacobian(source - model.origin)) / observations.dimension
        usual = np.maximum(usual, np.sqrt(stated))
    conflicts, names = [], []
    for frame, other, points, groups in (
        ("source", "target", target, in_source),
        ("target", "source", source, in_target),
    ):
        for group in groups:
            if _widest(misclosures[group]) > _WIDEST_GAP * usual[group].max():
                names += observations.names(rows[group])
                conflicts.append(
                    f"{list_names(observations.names(rows[group]))} have the same {frame} position but {other}s "
                    f"{_widest(points[group]):.4g} apart"
                )
    if conflicts:
        more = f"; and {len(conflicts) - _MOST_LISTED} more" if len(conflicts) > _MOST_LISTED else ""
        raise HelmertError(
            f"Coincident control points contradict each other: {'; '.join(conflicts[:_MOST_LISTED])}{more}. "
            "Disable or correct one of each, or give sigmas that allow for the difference.",
            dict.fromkeys(names),
        )
    listed = name_points(observations.names(rows[np.unique(repeated)]), 20)
    return [Note(f"Repeated observations of one place, which agree within the noise: {listed}.")]


def _widest(points: Floats) -> float:
    farthest = points[np.argmax(blocks.lengths(points - points[0]))]
    return float(blocks.lengths(points - farthest).max())


def _usual_error(source: Floats, target: Floats, settings: Settings) -> float:
    """The median error of one point in the target, net of the distortion that its neighbours share."""
    misclosures = starting_model(settings, source, target).misclosures(source, target)
    chosen = slice(None, None, -(-len(source) // _MOST_POINTS))
    neighbours = nearest_others(source, _PLANE_POINTS)[1][chosen]
    changes = misclosures[neighbours] - misclosures[chosen, None]
    from_nearest = float(np.median(blocks.lengths(changes[:, 0]))) / np.sqrt(2)
    if neighbours.shape[1] < _PLANE_POINTS:
        return from_nearest
    arms = source[neighbours] - source[chosen, None]
    planes = np.concatenate([np.ones((*neighbours.shape, 1)), arms / np.abs(arms).max()], axis=2)
    from_plane = (np.linalg.pinv(planes) @ changes)[:, 0]
    return min(from_nearest, float(np.median(blocks.lengths(from_plane))))
