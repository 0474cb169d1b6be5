"""How far another program's reading of an export lies from the transformation, forwards and backwards."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.observations import Frame
from ...core.progress import Progress, no_progress
from ...core.transformation import Transformation
from ...geodesy.crs import length_unit
from ...geodesy.frames import fit_unit

DEFAULT_TOLERANCE = 0.001  # metres
MOST_WRITINGS = 4  # of a grid or a triangulation, each finer where the last one missed
_FORWARDS, _BACKWARDS = 0, 1
_BLOCK = 20_000  # places between two looks at the Cancel button
# The search for the very worst place: the worst so far each try some places nearby, in a shrinking square.
_SEARCHERS, _TRIES, _ROUNDS, _SHRINKING = 80, 6, 9, 0.6
# A search comes close to a maximum and never quite reaches it. Nor does it find the worst of rounding.
_ALLOWANCE = 1.02
_ROUNDING = 1e-14  # of the largest coordinate
_EARTH_RADIUS = 6.4e6  # metres
_PLACES_OF_A_FORMULA = 1000
_GLOBE = np.array([[-179, -85, 0], [179, 85, 3000]])  # least and most longitude, latitude and height
_SITE = 1000.0  # its side


class Reader(NamedTuple):
    """Another program, given the export. Both take and give stored coordinates, and NaN for a point that it refuses."""

    forwards: Callable[[Floats], Floats]
    backwards: Callable[[Floats], Floats]


class Area(NamedTuple):
    """Where to check an export, in whichever coordinates suit it."""

    places: Floats  # (m, d), all covered by the export
    to_source: Callable[[Floats], Floats]  # gives their stored coordinates
    cell_sizes: Floats | None = None  # (m,), where the export interpolates, so that its error has peaks to search for
    leads_back: Callable[[Floats], Flags] | None = None  # where it runs backwards, if not everywhere


@dataclass(frozen=True, eq=False)
class Check:
    """Lengths are in the target's unit, or in metres where it is geographic."""

    places: Floats  # (m, d), in the area's coordinates
    errors: Floats  # (m, 2), forwards and backwards, with the allowances; NaN where there is no answer
    lost: Flags  # (m, 2): where there should be an answer

    @property
    def forwards(self) -> float:
        return math.inf if self.lost[:, _FORWARDS].any() else self._largest(_FORWARDS)

    @property
    def backwards(self) -> float:
        return self._largest(_BACKWARDS)

    @property
    def error(self) -> float:
        return max(self.forwards, self.backwards)

    def places_over(self, limit: float) -> Floats:
        return self.places[(self.errors > limit).any(axis=1) | self.lost[:, _FORWARDS]]

    def _largest(self, direction: int) -> float:
        return float(np.nan_to_num(self.errors[:, direction]).max())


class Export(NamedTuple):
    """What its user is told of an export."""

    error: float | None  # the largest, either way; None where it could not be checked
    notes: list[Finding]
    pipeline: str = ""
    triangulation: str = ""  # its path


def allowed_error(transformation: Transformation, tolerance: float | None) -> float:
    if tolerance is None:
        return DEFAULT_TOLERANCE / metres_per_unit(transformation)
    if not 0 < tolerance < math.inf:
        raise refusal("bad_tolerance")
    return tolerance


def metres_per_unit(transformation: Transformation) -> float:
    """Of the lengths in which errors are stated."""
    frame = transformation.target_frame
    in_metres = fit_unit(transformation.target_crs, frame) == "m"
    return 1.0 if in_metres else length_unit(transformation.target_crs)[1]


def in_lengths(frame: Frame | None, stored: Floats) -> Floats:
    return stored if frame is None else frame.to_fit(stored)


def stored_of(frame: Frame | None) -> Callable[[Floats], Floats]:
    """The way from a fit's coordinates to the stored ones."""
    return np.asarray if frame is None else frame.from_fit


def area_of_formula(transformation: Transformation) -> Area:
    """Between the control points. Typed parameters have none: the globe if they are geocentric, or else a site."""
    generator, frame = np.random.default_rng(0), transformation.source_frame
    shape = (_PLACES_OF_A_FORMULA, transformation.dimension)
    if len(transformation.control_source):
        control = transformation.in_fit_coordinates().control_source
        ends = generator.choice(control, (2, _PLACES_OF_A_FORMULA))
        between = ends[0] + generator.uniform(size=(_PLACES_OF_A_FORMULA, 1)) * (ends[1] - ends[0])
        return Area(np.vstack([ends[0], between]), stored_of(frame))
    least, most = _GLOBE[:, : transformation.dimension]
    on_the_globe = generator.uniform(least, most, shape)
    if frame is not None and frame.geographic:
        return Area(on_the_globe, np.asarray)
    if transformation.target_frame is not None and transformation.target_frame.geographic:
        return Area(on_the_globe, transformation.target_frame.to_fit)
    return Area(generator.uniform(0, _SITE, shape), np.asarray)


def check(transformation: Transformation, reader: Reader, area: Area, progress: Progress = no_progress) -> Check:
    """At the area's places, and then ever closer to the worst of them."""
    comparison = _Comparison(transformation, reader, area)
    blocks = []
    for start in range(0, len(area.places), _BLOCK):
        progress(start / len(area.places))
        blocks.append(comparison.at(area.places[start : start + _BLOCK]))
    places, errors = area.places, np.vstack(blocks)
    lost = np.isinf(errors)
    errors[lost] = np.nan
    if area.cell_sizes is not None:
        peaks, at_peaks = _peaks(comparison, places, area.cell_sizes, errors)
        places, errors = np.vstack([places, peaks]), np.vstack([errors, at_peaks])
        lost = np.vstack([lost, np.zeros(at_peaks.shape, bool)])
    return Check(places, _ALLOWANCE * errors + _ROUNDING * comparison.largest_coordinate, lost)


def stated(found: Check, transformation: Transformation, allowed: float, program: str = "PROJ") -> Export:
    """Refuses an export that misses the tolerance forwards. The way back may be beyond any file: that is warned of."""
    unit = fit_unit(transformation.target_crs, transformation.target_frame) or Finding("target_units")
    if found.forwards == math.inf:
        raise refusal("export_not_read", program=program)
    if found.forwards > allowed:
        raise refusal("export_misses", program=program, error=found.forwards, unit=unit, allowed=allowed)
    forwards, backwards = (_rounded_up(error, allowed) for error in (found.forwards, found.backwards))
    figures = {"program": program, "backwards": backwards, "unit": unit, "allowed": allowed}
    notes = [Finding("export_checked", forwards=forwards, checks=len(found.places), **figures)]
    if backwards > allowed:
        notes.append(Finding("export_misses_backwards", **figures))
    if count := int(found.lost[:, _BACKWARDS].sum()):
        notes.append(Finding("export_lost_backwards", program=program, count=count, checks=len(found.places)))
    return Export(max(forwards, backwards), notes)


def _rounded_up(error: float, allowed: float) -> float:
    """To three digits, and never across the tolerance."""
    if error == 0:
        return 0.0
    exponent = math.floor(math.log10(error)) - 2
    rounded = float(f"{math.ceil(error / 10.0**exponent)}e{exponent}")
    return min(rounded, allowed) if error <= allowed else rounded


class _Comparison:
    def __init__(self, transformation: Transformation, reader: Reader, area: Area) -> None:
        self._smooth, self._reader, self._area = transformation.continuous(), reader, area
        self._model = transformation.parametric().in_fit_coordinates()
        on_the_globe = transformation.source_frame or transformation.target_frame
        self.largest_coordinate = _EARTH_RADIUS if on_the_globe or transformation.estimator is None else 0.0

    def at(self, places: Floats) -> Floats:
        """(m, 2) errors, forwards and backwards: inf where the reader refuses, NaN where there is nothing to ask."""
        source = self._area.to_source(places)
        target = self._smooth.apply(source, strict=False)
        true = in_lengths(self._smooth.target_frame, target)
        self.largest_coordinate = max(self.largest_coordinate, float(np.nan_to_num(np.abs(true)).max()))
        forwards = in_lengths(self._smooth.target_frame, self._reader.forwards(source)) - true
        backwards = self._at_target_scale(self._reader.backwards(target)) - self._at_target_scale(source)
        errors = np.linalg.norm([forwards, backwards], axis=2).T
        errors[np.isnan(errors)] = np.inf
        errors[np.isnan(true[:, 0])] = np.nan
        if self._area.leads_back is not None:
            errors[~self._area.leads_back(places), _BACKWARDS] = np.nan
        return errors

    def _at_target_scale(self, source: Floats) -> Floats:
        """Without stacking's field, which would hide that a fold has two places with one image."""
        return self._model.apply(in_lengths(self._smooth.source_frame, source), strict=False)


def _peaks(comparison: _Comparison, places: Floats, cell_sizes: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The places that the worst ones of each direction lead to, and the (k, 2) errors there."""
    generator = np.random.default_rng(0)
    worst = np.argsort(-np.nan_to_num(errors), axis=0)[:_SEARCHERS]
    rows, directions = worst.ravel(), np.tile([_FORWARDS, _BACKWARDS], len(worst))
    places, errors, reach = places[rows], errors[rows], cell_sizes[rows] / 2
    searchers = np.arange(len(rows))
    for _ in range(_ROUNDS):
        nearby = places + reach[:, None] * generator.uniform(-1, 1, (_TRIES, *places.shape))
        found = comparison.at(np.vstack(nearby)).reshape(_TRIES, -1, 2)
        found[np.isinf(found)] = np.nan  # a search may step off the covered area
        nearby, found = np.concatenate([[places], nearby]), np.concatenate([[errors], found])
        best = np.nan_to_num(found[:, searchers, directions]).argmax(axis=0)
        places, errors = nearby[best, searchers], found[best, searchers]
        reach = reach * _SHRINKING
    return places, errors
