"""Do points that share a position in one frame agree in the other?"""

from __future__ import annotations

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..errors import refusal
from ..messages.finding import Finding
from ..models.choice import ModelChoice
from ..models.layout import is_determined
from ..models.on_lines import completed_pairs
from ..points.neighbours import nearest_others
from ..points.observations import Observations
from ..points.repeats import same_positions
from ..precision.stochastic import StochasticModel

_WIDEST_GAP = 6.0  # times a point's usual error: five sigmas of the difference of two
_PLANE_POINTS = 8
_MOST_POINTS = 5000  # from which the usual error is taken
_MOST_REFUSED, _MOST_NOTED = 50, 5  # conflicts that a message spells out
_MAJORITY = 4  # sound points for each conflicting one. With fewer, the pairing itself is in doubt


def without_conflicts(
    observations: Observations, rows: Indices, given: StochasticModel, choice: ModelChoice
) -> tuple[Indices, list[Finding]]:
    """Points that share a position in one frame are repeated observations if they agree in the other.

    Those that do not are left out, all of them, since nothing says which is right. Too many of them are refused.
    Pairs on lines may share either position: one point lies on two lines, or one point of a line stands for all of it.
    """
    ordinary = observations.lines.at(rows).ordinary(len(rows))
    in_source, in_target = (
        [ordinary[group] for group in same_positions(points)] if len(points) else []
        for points in observations.pairs(rows[ordinary])
    )
    if not in_source and not in_target:
        return rows, []
    source, target = completed_pairs(observations, rows, choice)
    model = choice.start(source, target)
    misclosures = model.misclosures(source, target)
    repeated = np.concatenate(in_source + in_target)
    single = np.setdiff1d(np.arange(len(rows)), repeated)
    usual = np.zeros(len(rows))
    if len(single) > choice.minimum_points:
        usual += _usual_error(source[single], target[single], choice)
    if given.absolute:
        stated = given.own_noise(rows, model.point_jacobian(source - model.origin)) / observations.dimension
        usual = np.maximum(usual, np.sqrt(stated))
    conflicts: list[Finding] = []
    conflicting: list[int] = []
    for frame, other, points, groups in (
        ("source", "target", target, in_source),
        ("target", "source", source, in_target),
    ):
        for group in groups:
            if _widest(misclosures[group]) > _WIDEST_GAP * usual[group].max():
                conflicting += rows[group].tolist()
                conflicts.append(
                    Finding(
                        "one_conflict",
                        names=observations.names(rows[group]),
                        frame=frame,
                        other=other,
                        gap=_widest(points[group]),
                    )
                )
    agreeing = np.setdiff1d(rows[repeated], conflicting)
    notes = [Finding("repeats", observations.names(agreeing))] if len(agreeing) else []
    if not conflicts:
        return rows, notes
    rest, names = np.setdiff1d(rows, conflicting), dict.fromkeys(observations.names(np.array(conflicting)))
    if not _can_stand_alone(observations, rest, len(conflicting), choice):
        raise refusal("conflicts", names, **_listed(conflicts, _MOST_REFUSED))
    return rest, [Finding("conflicts_left_out", names, **_listed(conflicts, _MOST_NOTED)), *notes]


def _can_stand_alone(observations: Observations, rest: Indices, left_out: int, choice: ModelChoice) -> bool:
    """The rest is a large majority, which determines the model and can still test each of its points."""
    testable = (len(rest) - 1) * observations.dimension - observations.lines.at(rest).count > choice.parameter_count
    return len(rest) >= _MAJORITY * left_out and testable and is_determined(observations, rest, choice)


def _listed(conflicts: list[Finding], most: int) -> dict[str, object]:
    more = Finding("and_more", count=len(conflicts) - most) if len(conflicts) > most else ""
    return {"conflicts": conflicts[:most], "more": more}


def _widest(points: Floats) -> float:
    farthest = points[np.argmax(blocks.lengths(points - points[0]))]
    return float(blocks.lengths(points - farthest).max())


def _usual_error(source: Floats, target: Floats, choice: ModelChoice) -> float:
    """The median error of one point in the target, net of the distortion that its neighbours share."""
    misclosures = choice.start(source, target).misclosures(source, target)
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
