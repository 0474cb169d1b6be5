"""Control points found between a layer or a scan, and a layer or a georeferenced map."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import QgsRectangle

from ...core.arrays import Floats
from ...core.matching.hints import Hints, Undecided
from ...core.matching.line_search import LEAST_SCORE
from ...core.matching.search import Match, match_features
from ...core.messages.finding import Finding
from ...core.points.agreement import Agreement
from ...core.points.given import ControlPoints
from ...core.points.outlines import as_plane, as_rows
from ...core.progress import Progress, no_progress, portion
from ...core.transformation import Transformation
from ..raster.pages import chosen_page
from ..vector.source import VectorInput
from .names import named_or_numbered, names_at
from .sides import Side, layer_side, read_scan, scan_side, target_side


@dataclass(frozen=True, eq=False)
class SearchHints:
    """In stored coordinates."""

    scale_min: float | None = None
    scale_max: float | None = None
    extent: QgsRectangle | None = None
    rough: Transformation | None = None
    pairs: tuple[Floats, Floats] | None = None


class Found(NamedTuple):
    points: ControlPoints
    mirror: bool
    notes: list[Finding]
    names: list[str]  # of the target's survey points, where a pair has one


def weighted(points: ControlPoints, estimator: str, sigmas_given: bool) -> ControlPoints:
    """Found pairs, with their kinds' weights where this estimator uses them. The user's own sigmas take their place."""
    if sigmas_given:
        return replace(points, source_sigma=None, sigmas_are_weights=False)
    if estimator == "GMM":
        return replace(points, source_sigma=None, target_sigma=points.source_sigma)
    return points


def find_points(
    source: VectorInput | str, target: VectorInput | str, hints: SearchHints, progress: Progress = no_progress
) -> Found:
    """Each is a layer, or a raster's path."""
    first, second = portion(progress, 0, 0.15), portion(progress, 0.15, 0.25)
    old = scan_side(read_scan(source), first) if isinstance(source, str) else layer_side(source, "source", None, first)
    new = target_side(target, hints.extent, second)
    scales = ((hints.scale_min or 0.0) * old.unit, (hints.scale_max or math.inf) * old.unit)
    try:
        match = match_features(
            old.features, new.features, _anchored(Hints(*scales), hints, old, new), None, portion(progress, 0.25, 1)
        )
    except Undecided as error:
        error.rivals = list(map(new.to_stored, error.rivals))
        raise
    found = found_by(match, old, new, target)
    pages = [note for side in (source, target) if isinstance(side, str) for note in _unchosen_pages(side)]
    return found._replace(notes=found.notes + pages)


def found_by(match: Match, old: Side, new: Side, target: VectorInput | str) -> Found:
    """In stored coordinates."""
    stored, places = old.to_stored(match.source), new.to_stored(match.target)
    names = [""] * len(places) if isinstance(target, str) else names_at(target, places)
    mixed = len(set(match.sigmas.tolist())) > 1 and bool(match.sigmas.min() > 0)
    points = ControlPoints(
        named_or_numbered(names),
        stored,
        places,
        source_sigma=np.round((match.sigmas.min() / match.sigmas)[:, None] ** 2, 4) if mixed else None,
        sigmas_are_weights=mixed,
        line_direction=_stored_directions(match, new),
        groups=match.kinds,
        source_crs=old.crs,
        target_crs=new.crs,
        source_name=old.name,
        target_name=new.name,
        agreement=match.agreement and _stored(match.agreement, new),
        notes=(Finding("search_figures", found=match.found, evidence=_evidence(match), rival=match.rival),),
    )
    mirror = is_mirrored(points)
    notes = [Finding("points_found", count=len(points)), *[Finding("found_mirrored")] * mirror]
    return Found(points, mirror, notes, names)


def is_mirrored(points: ControlPoints) -> bool:
    source, target = points.source[:, :2], points.target[:, :2]
    return bool(np.linalg.det((source - source.mean(axis=0)).T @ (target - target.mean(axis=0))) < 0)


def _evidence(match: Match) -> Finding:
    if match.score is None:
        return Finding("by_chance", chance=match.chance)
    return Finding("by_score", score=match.score, least=LEAST_SCORE)


def _unchosen_pages(path: str) -> list[Finding]:
    counts = [note.figures["count"] for note in chosen_page(path, None, None)[1] if note.kind == "first_page_taken"]
    return [Finding("first_page_searched", name=Path(path).name, count=count) for count in counts]


def _stored(agreement: Agreement, side: Side) -> Agreement:
    def stored(ends: Floats) -> Floats:
        return side.to_stored(ends.reshape(-1, 2)).reshape(-1, 2, 2)

    return replace(agreement, pieces=stored(agreement.pieces), target=stored(agreement.target))


def _stored_directions(match: Match, side: Side) -> Floats | None:
    on_line = np.isfinite(match.line_direction)
    if not on_line.any():
        return None
    steps = as_rows(np.exp(1j * np.radians(np.nan_to_num(match.line_direction))))
    along = as_plane(side.to_stored(match.target + steps) - side.to_stored(match.target - steps))
    return np.where(on_line, np.angle(along, deg=True) % 180, np.nan)


def _anchored(hints: Hints, given: SearchHints, old: Side, new: Side) -> Hints:
    """A rough transformation counts as pairs that may be off by a tenth of the source's size."""
    if given.pairs is not None and len(given.pairs[0]):
        return replace(
            hints, source=as_plane(old.to_plane(given.pairs[0])), target=as_plane(new.to_plane(given.pairs[1]))
        )
    corners = old.features.corners.at
    if given.rough is None or not len(corners):
        return hints
    places = corners.mean() + corners.std() * np.array([0, 1, -1, 1j, -1j])
    images = as_plane(new.to_plane(given.rough.apply(old.to_stored(as_rows(places)))))
    return replace(hints, source=places, target=images, slack=0.3 * float(images.std()))
