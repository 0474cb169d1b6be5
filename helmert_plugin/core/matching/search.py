"""Control points between two layers that share no ids, with no start and no known scale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import ArrayLike, Floats
from ..errors import HelmertError, refusal
from ..points.agreement import Agreement
from ..points.outlines import Outlines, as_plane, as_rows
from ..progress import Progress, no_progress, portion
from .features import KINDS, Features, Places, features_of
from .found_pairs import Pairs, pairs_by_landmarks, pairs_by_lines
from .hints import Hints, Undecided
from .line_search import Position, place_lines
from .overlay import overlay_of
from .placement import Placed, place

MOST_VERTICES = 5_000_000
_FEWEST_LINES = 30
_FARTHEST_HINT = 1e15  # as for any coordinate: beyond it, squares overflow on the way
_SURVIVING = 1 / 3  # where this share of two layers' landmarks is paired, their corners do better than their lines


@dataclass(frozen=True, eq=False)
class Match:
    source: Floats  # (n, 2)
    target: Floats
    line_direction: Floats  # (n,) of the target's line, in degrees, where a pair is known only across it; else NaN
    kinds: tuple[str, ...]  # "point", "corner", "junction", "centroid" or "line"
    sigmas: Floats  # (n,) of one coordinate of a pair of that kind, in the target's units
    mirror: bool
    chance: float  # the logarithm to the base 10 of how many placements this good chance would give
    rival: float  # the evidence of the next best placement, as a share of this one's
    found: int  # how many pairs there were to choose from
    agreement: Agreement | None  # where the lines were compared
    score: float | None  # of the lines, where they placed it: their agreement over its scatter between unrelated maps


def match(
    source: Iterable[ArrayLike],
    target: Iterable[ArrayLike],
    *,
    scale_min: float | None = None,
    scale_max: float | None = None,
    extent: Sequence[float] | None = None,
    known_source: ArrayLike = (),
    known_target: ArrayLike = (),
) -> Match:
    """Each shape is a point, or an (m, 2) line or closed ring. The keywords are hints; `extent` is in the target."""
    old, new = (as_plane(Outlines.of(np.atleast_2d(each), "known").vertices) for each in (known_source, known_target))
    if len(old) != len(new):
        raise refusal("known_pairs_differ")
    layers = (
        checked_features(Outlines.of(shapes, side), side) for shapes, side in ((source, "source"), (target, "target"))
    )
    return match_features(next(layers), next(layers), Hints(scale_min or 0.0, scale_max or math.inf, old, new), extent)


def checked_features(outlines: Outlines, side: str) -> Features:
    if len(outlines.vertices) > MOST_VERTICES:
        raise refusal("too_many_to_match", side=side, most=MOST_VERTICES)
    return features_of(outlines)


def match_features(
    source: Features,
    target: Features,
    hints: Hints,
    extent: Sequence[float] | None = None,
    progress: Progress = no_progress,
) -> Match:
    if hints.scale_min > hints.scale_max:
        raise refusal("scale_range_empty")
    if not (np.abs(np.append(hints.source, hints.target)) < _FARTHEST_HINT).all():
        raise refusal("not_at_the_hints")
    if extent is not None:
        west, south, east, north = extent
        target = target.within(
            lambda at: (west <= at.real) & (at.real <= east) & (south <= at.imag) & (at.imag <= north)
        )
    have_lines = min(len(source.lines), len(target.lines)) >= _FEWEST_LINES
    placed = _placed(source, target, hints, have_lines, portion(progress, 0, 0.75))
    whole = placed if isinstance(placed, Position) else _as_a_whole(placed)
    overlay = overlay_of(source.lines, target.line_index, whole, portion(progress, 0.75, 0.85)) if have_lines else None
    pairs = None
    if overlay is not None and (isinstance(placed, Position) or source.is_scan or placed.share < _SURVIVING):
        pairs = pairs_by_lines(source, target, overlay, whole)
    if pairs is None and isinstance(placed, Placed):
        pairs = pairs_by_landmarks(source, target, placed, portion(progress, 0.85, 1))
    if pairs is None:
        raise refusal("placed_without_pairs")
    found = _chosen(pairs, source, whole, None if overlay is None else overlay.agreement())
    progress(1)
    return found


def _as_a_whole(placed: Placed) -> Position:
    fit = placed.best.fit
    return Position(fit.factor, fit.shift, placed.best.mirror, placed.chance, placed.rival)


def _placed(
    source: Features, target: Features, hints: Hints, have_lines: bool, progress: Progress
) -> Placed | Position:
    """Landmarks come first, because they are quick at any scale."""
    try:
        return place(source, target, hints, portion(progress, 0, 0.15) if have_lines else progress)
    except HelmertError as error:
        # What two layers' landmarks show to be twins are twins. A scan's landmarks can mislead.
        if not have_lines or (isinstance(error, Undecided) and not source.is_scan):
            raise
    return place_lines(source.lines, target.line_index, hints, portion(progress, 0.15, 1))


def _chosen(pairs: Pairs, source: Features, placed: Position, agreement: Agreement | None) -> Match:
    rows, old = pairs.evenly_spread(), pairs.source.copy()
    if source.sharpen is not None:
        old[rows] = source.sharpen(Places(old[rows], None, pairs.kinds[rows]))
    rows = rows[np.isfinite(old[rows])]
    return Match(
        source=as_rows(old[rows]),
        target=as_rows(pairs.target[rows]),
        line_direction=np.degrees(np.angle(pairs.directions[rows] ** 2)) / 2,
        kinds=tuple(KINDS[kind] for kind in pairs.kinds[rows]),
        sigmas=pairs.sigmas()[rows],
        mirror=placed.mirror,
        chance=placed.chance,
        rival=placed.rival,
        found=len(old),
        agreement=agreement,
        score=placed.score,
    )
