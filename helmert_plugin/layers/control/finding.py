"""Control points found between a layer or a scan, and a layer or a georeferenced map."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest, QgsRectangle

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.matching import search
from ...core.matching.features import Features, Places
from ...core.matching.hints import Hints, Undecided
from ...core.matching.line_search import LEAST_SCORE
from ...core.matching.linework import Linework
from ...core.matching.ridges import map_lines
from ...core.matching.scan import scan_features
from ...core.matching.search import Match, checked_features, match_features
from ...core.messages.finding import Finding
from ...core.points.agreement import Agreement
from ...core.points.given import ControlPoints
from ...core.points.outlines import Outlines, as_plane, as_rows
from ...core.progress import Progress, no_progress, portion
from ...core.transformation import Transformation
from ...geodesy.frame_choice import choose_frames
from ..raster.grey import read_grey
from ..raster.grid import PixelGrid, open_raster
from ..raster.pages import chosen_page
from ..vector.source import VectorInput
from ..vector.wkb import Geometries, joined
from .names import named_or_numbered, names_at

MOST_MEGAPIXELS = 150
_WORKING_MEGAPIXELS = 40  # a larger scan is thinned out
_Conversion = Callable[[Floats], Floats]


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

    def weighted(self, estimator: str, sigmas_given: bool) -> ControlPoints:
        """With the kinds' weights where this estimator uses them. The user's own sigmas take their place."""
        if sigmas_given:
            return replace(self.points, source_sigma=None, sigmas_are_weights=False)
        if estimator == "GMM":
            return replace(self.points, source_sigma=None, target_sigma=self.points.source_sigma)
        return self.points


class _Side(NamedTuple):
    features: Features
    crs: str
    name: str
    to_plane: _Conversion  # from stored coordinates to those of the features
    to_stored: _Conversion
    unit: float = 1.0  # the stored units in one of the features'


def find_points(
    source: VectorInput | str, target: VectorInput | str, hints: SearchHints, progress: Progress = no_progress
) -> Found:
    """Each is a layer, or a raster's path."""
    first, second = portion(progress, 0, 0.15), portion(progress, 0.15, 0.25)
    old = _scan(source, first) if isinstance(source, str) else _layer(source, "source", None, first)
    if isinstance(target, str):
        new = _map(target, hints.extent, second)
    else:
        new = _layer(target, "target", hints.extent, second)
    scales = ((hints.scale_min or 0.0) * old.unit, (hints.scale_max or math.inf) * old.unit)
    try:
        match = match_features(
            old.features, new.features, _anchored(Hints(*scales), hints, old, new), None, portion(progress, 0.25, 1)
        )
    except Undecided as error:
        error.rivals = list(map(new.to_stored, error.rivals))
        raise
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
    flipped = np.linalg.det((stored - stored.mean(axis=0)).T @ (places - places.mean(axis=0))) < 0
    notes = [Finding("points_found", count=len(points)), *[Finding("found_mirrored")] * bool(flipped)]
    notes += [note for side in (source, target) if isinstance(side, str) for note in _unchosen_pages(side)]
    return Found(points, bool(flipped), notes, names)


def _evidence(match: Match) -> Finding:
    if match.score is None:
        return Finding("by_chance", chance=match.chance)
    return Finding("by_score", score=match.score, least=LEAST_SCORE)


def _unchosen_pages(path: str) -> list[Finding]:
    counts = [note.figures["count"] for note in chosen_page(path, None, None)[1] if note.kind == "first_page_taken"]
    return [Finding("first_page_searched", name=Path(path).name, count=count) for count in counts]


def _stored(agreement: Agreement, side: _Side) -> Agreement:
    def stored(ends: Floats) -> Floats:
        return side.to_stored(ends.reshape(-1, 2)).reshape(-1, 2, 2)

    return replace(agreement, pieces=stored(agreement.pieces), target=stored(agreement.target))


def _stored_directions(match: Match, side: _Side) -> Floats | None:
    on_line = np.isfinite(match.line_direction)
    if not on_line.any():
        return None
    steps = as_rows(np.exp(1j * np.radians(np.nan_to_num(match.line_direction))))
    along = as_plane(side.to_stored(match.target + steps) - side.to_stored(match.target - steps))
    return np.where(on_line, np.angle(along, deg=True) % 180, np.nan)


def _anchored(hints: Hints, given: SearchHints, old: _Side, new: _Side) -> Hints:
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


def _layer(layer: VectorInput, side: str, extent: QgsRectangle | None, progress: Progress) -> _Side:
    request = QgsFeatureRequest().setNoAttributes()
    blobs, size = [], 0
    for feature in layer.request(request if extent is None else request.setFilterRect(extent)):
        blobs.append(feature.geometry().asWkb().data())
        size += len(blobs[-1])
        if size > 40 * search.MOST_VERTICES:
            raise refusal("too_many_to_match", side=side, most=search.MOST_VERTICES)
        if len(blobs) % 1000 == 0:
            progress(min(0.5 * len(blobs) / max(layer.count, 1), 0.5))
    geometries, crs = Geometries(*joined(blobs)), layer.crs
    vertices = geometries.coordinates(2)
    to_plane, to_stored = _plane_of(crs, vertices)
    vertices = to_plane(vertices)
    if not np.isfinite(vertices).all():
        raise refusal("layer_partly_unreadable", name=layer.name, cause=Finding("vertex_not_finite").rstrip("."))
    return _Side(
        checked_features(Outlines(vertices, geometries.run_lengths), side), crs, layer.name, to_plane, to_stored
    )


def _plane_of(crs: str, places: Floats) -> tuple[_Conversion, _Conversion]:
    """To a plane in which shapes are true, and back."""
    frame = choose_frames(("", crs), (places, places), 2)[1] if len(places) else None
    return (np.asarray, np.asarray) if frame is None else (frame.to_fit, frame.from_fit)


def _scan(path: str, progress: Progress) -> _Side:
    grey, grid, step = _pixels(path)
    axes = (step, -step)
    return _Side(
        scan_features(grey, progress),
        grid.crs,
        Path(path).stem,
        lambda stored: grid.to_pixels(stored) / axes,
        lambda places: grid.to_source(places * axes),
        step * math.sqrt(abs(np.linalg.det(grid.matrix))),
    )


def _map(path: str, extent: QgsRectangle | None, progress: Progress) -> _Side:
    """A raster as the target has its lines alone, on the ground, where its pixels need not be square."""
    grey, grid, step = _pixels(path)
    drawn = map_lines(grey, progress)
    starts, ends = (grid.to_source(pixels * (step, -step)) for pixels in drawn.ends().swapaxes(0, 1))
    if extent is not None:
        low, high = (extent.xMinimum(), extent.yMinimum()), (extent.xMaximum(), extent.yMaximum())
        inside = ((starts >= low) & (starts <= high)).all(axis=1)
        starts, ends = starts[inside], ends[inside]
    to_plane, to_stored = _plane_of(grid.crs, starts)
    lines = Linework.between(as_plane(to_plane(starts)), as_plane(to_plane(ends)))
    return _Side(Features({}, Places(lines.at[:0]), lines), grid.crs, Path(path).stem, to_plane, to_stored)


def _pixels(path: str) -> tuple[Floats, PixelGrid, int]:
    """The grey values, and by how much they are thinned out."""
    dataset = open_raster(path)
    grid = PixelGrid.of(dataset)
    megapixels = grid.width * grid.height / 1e6
    if megapixels > MOST_MEGAPIXELS:
        raise refusal("scan_too_large", megapixels=megapixels, most=MOST_MEGAPIXELS)
    step = math.ceil(math.sqrt(megapixels / _WORKING_MEGAPIXELS))
    width, height = grid.width // step, grid.height // step
    grey = read_grey(dataset, 0, 0, width * step, height * step)
    return grey.reshape(height, step, width, step).mean(axis=(1, 3)) if step > 1 else grey, grid, step
