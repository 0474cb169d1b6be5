"""An adjusted block in the user's terms. Lengths are in the target's unit, or metres if it is geographic."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .. import blocks
from ..adjustment import TransformedPoints
from ..arrays import Floats
from ..error_map import error_map
from ..fields.field import Field
from ..fitted import named_cofactors
from ..messages.finding import Finding
from ..method import Testing
from ..models.choice import ModelChoice
from ..points.observations import Frame
from ..quality.gaps import principal_axes
from ..quality.point_tests import PointTests
from ..stacking.anchors import Anchors
from ..transformation import Transformation
from .accuracy import Accuracy
from .causes import NOISE
from .checking import check_block
from .rows import Rows
from .solving import BlockSolution, sums_of

_CELLS = (
    6  # along each side of a sheet, at whose middles its error is taken. Few of those lie on an even grid of points
)
_LIMIT = 3.0  # times the expected error


class Seam(NamedTuple):
    sheets: tuple[str, str]
    points: int
    before: float  # the RMS gap with each sheet fitted alone; NaN where one cannot be
    after: float


@dataclass(frozen=True, eq=False, repr=False)
class BlockFit:
    given: Rows  # before any outlier was removed
    solution: BlockSolution
    choice: ModelChoice
    testing: Testing
    estimator: str
    fields: list[Field] | None
    accuracy: Accuracy  # of the block without its outliers, whether or not they are removed
    frames: tuple[Frame | None, Frame | None]
    crss: tuple[str, str]
    unit: str

    def length_text(self, value: float) -> Finding:
        return Finding("length", value=value, unit=self.unit or Finding("target_units"))

    @property
    def rows(self) -> Rows:
        return self.solution.rows

    @property
    def redundancy(self) -> int:
        return self.solution.redundancy

    @property
    def sigma0(self) -> float | None:
        return math.sqrt(self.solution.omega / self.redundancy) if self.redundancy > 0 else None

    @property
    def covariance_scale(self) -> float:
        if self.rows.source_given and (self.testing.a_priori or self.sigma0 is None):
            return 1.0
        return math.nan if self.sigma0 is None else self.sigma0**2

    @cached_property
    def tests(self) -> tuple[PointTests, PointTests]:
        return check_block(self.solution, self.testing)

    @cached_property
    def modelled(self) -> Floats:
        """(r, 2): where its sheet's model puts each row."""
        return np.vstack(
            [model.apply(self.rows.source[own]) for model, own in zip(self.solution.models, self.rows.by_sheet)]
        )

    @cached_property
    def aims(self) -> Floats:
        """(r, 2): a row's target; or else the mean of its point's images on all sheets."""
        rows, count = self.given, len(self.given.ids)
        means = sums_of(rows.point, self.modelled, count) / np.bincount(rows.point)[:, None]
        tied = np.bincount(rows.point, self.rows.active) > 0
        return np.where(np.isfinite(rows.target), rows.target, np.where(tied[:, None], self.solution.ground, means))[
            rows.point
        ]

    @cached_property
    def misclosures(self) -> Floats:
        return self.aims - self.modelled

    @property
    def rms(self) -> float:
        return blocks.root_mean_square(self.misclosures[self.rows.active])

    @cached_property
    def check_rms(self) -> float | None:
        rows = self.given
        checks = rows.enabled & (np.isfinite(rows.target[:, 0]) & ~rows.controls)[rows.point]
        return blocks.root_mean_square(self.misclosures[checks]) if checks.any() else None

    @cached_property
    def ground(self) -> tuple[Floats, Floats]:
        """Each point's place, and its (p, 2, 2) covariance. One that joins nothing is where its sheet puts it."""
        system, layout, rows = self.solution.system, self.solution.system.layout, self.rows
        first, second = layout.pairs.T
        carried = sums_of(
            layout.point[first], system.weights[first] @ system.between_images @ system.weights[second], len(rows.ids)
        )
        places, cofactors = (
            self.solution.ground.copy(),
            system.of_points + system.of_points @ carried @ system.of_points,
        )
        distortion = self.accuracy.beyond_noise(self.accuracy.of_points)
        alone = (np.bincount(rows.point, rows.active) == 0)[rows.point]
        for sheet in np.unique(rows.sheet[alone]):
            own, model = rows.by_sheet[sheet][alone[rows.by_sheet[sheet]]], self.solution.models[sheet]
            slopes = model.point_jacobian(rows.source[own] - model.origin)
            noise = slopes * np.nan_to_num(rows.source_variances[own])[:, None] @ blocks.transposed(slopes)
            places[rows.point[own]] = self._plain(sheet).in_fit_coordinates().apply(rows.source[own], strict=False)
            cofactors[rows.point[own]] = self._of_model(sheet, rows.source[own]) + noise
            distortion[rows.point[own]] = self.accuracy.beyond_noise(self.accuracy.columns_at(sheet, rows.source[own]))
        # Outliers that are still in the block count as noise.
        noise = self.accuracy.variances[NOISE] if self.accuracy.solution is self.solution else self.covariance_scale
        return places, noise * cofactors + distortion

    def transformed_points(self) -> TransformedPoints:
        places, covariance = self.ground
        freedom = 0 if self.testing.a_priori and self.rows.source_given else max(self.redundancy, 0)
        return TransformedPoints.of(self.rows.ids, self.rows.controls, self.stored(places), covariance, freedom)

    def _of_model(self, sheet: int, places: Floats) -> Floats:
        model = self.solution.models[sheet]
        return blocks.sandwich(
            model.parameter_jacobian(places - model.origin), self.solution.system.sheet_cofactors[sheet]
        )

    def dragged_at(self, sheet: int, places: Floats) -> Floats:
        """(m,): how far the outliers that are still in the block move these places."""
        clean = self.accuracy
        if clean.solution is self.solution:
            return np.zeros(len(places))
        with_them, without = (
            _images(self.solution, self.fields, sheet, places),
            _images(clean.solution, clean.fields, sheet, places),
        )
        return blocks.lengths(with_them - without)

    def errors_at(self, sheet: int, places: Floats) -> Floats:
        """(m,): the RMS error that a check point would show."""
        return np.sqrt(self.accuracy.variances_at(sheet, places) + self.dragged_at(sheet, places) ** 2)

    @cached_property
    def samples(self) -> list[Floats]:
        """For each sheet: places spread evenly over the box around its points."""
        ticks = (np.arange(_CELLS) + 0.5) / _CELLS
        shares = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
        points = [self.rows.source[own[self.rows.enabled[own]]] for own in self.rows.by_sheet]
        return [each.min(axis=0) + shares * np.ptp(each, axis=0) for each in points]

    @cached_property
    def expected_errors(self) -> dict[str, float | None]:
        """The RMS over each sheet."""
        means = [np.mean(self.errors_at(sheet, places) ** 2) for sheet, places in enumerate(self.samples)]
        return {name: math.sqrt(mean) if np.isfinite(mean) else None for name, mean in zip(self.rows.names, means)}

    @property
    def expected_error(self) -> float | None:
        errors = np.array(list(self.expected_errors.values()), dtype=float)
        return math.sqrt(np.mean(errors**2)) if np.isfinite(errors).all() else None

    def _plain(self, sheet: int) -> Transformation:
        rows, own = self.rows, self.rows.used_by_sheet[sheet]
        ground, field = self.solution.ground[rows.point[own]], self.fields[sheet] if self.fields else None
        anchors = Anchors(rows.source[own], ground) if field else None
        control = (rows.stored_source[own], self.stored(ground))
        return Transformation(
            self.choice.name,
            self.estimator,
            self.solution.models[sheet],
            *control,
            field,
            anchors,
            *self.frames,
            *self.crss,
        )

    def stored(self, places: Floats) -> Floats:
        return places if self.frames[1] is None else self.frames[1].from_fit(places)

    @cached_property
    def _unjudged(self) -> dict[str, Transformation]:
        made = {}
        for sheet, (name, expected) in enumerate(self.expected_errors.items()):
            principal, errors = principal_axes(self.rows.source[self.rows.used_by_sheet[sheet]]), None
            if expected and expected > self.solution.resolution and principal[2][0]:
                errors = error_map(principal, partial(self.errors_at, sheet), expected, _LIMIT * expected, False)
            made[name] = replace(self._plain(sheet), error_map=errors)
        return made

    @cached_property
    def standard_deviations(self) -> dict[str, dict[str, float | None]]:
        found = {}
        for name, model, cofactor in zip(self.rows.names, self.solution.models, self.solution.system.sheet_cofactors):
            sigmas = np.sqrt(np.maximum(self.covariance_scale * named_cofactors(model, cofactor).diagonal(), 0))
            found[name] = {
                key: None if np.isnan(sigma) else float(sigma) for key, sigma in zip(model.parameters(), sigmas)
            }
        return found

    @cached_property
    def seams(self) -> list[Seam]:
        rows, layout = self.rows, self.solution.system.layout
        alone, after = np.full((2, *rows.source.shape), np.nan)
        for own, transformation in zip(rows.used_by_sheet, self._unjudged.values()):
            after[own] = transformation.in_fit_coordinates().continuous().apply(rows.source[own], strict=False)
            held = own[rows.controls[rows.point[own]]]
            if len(held) >= self.choice.minimum_points and self._spans(rows.source[held]):
                alone[own] = self.choice.start(rows.source[held], rows.target[rows.point[held]]).apply(rows.source[own])
        first, second = np.flatnonzero(rows.active)[layout.pairs[layout.pairs[:, 0] < layout.pairs[:, 1]]].T
        squares = np.column_stack([np.sum((each[first] - each[second]) ** 2, axis=1) for each in (alone, after)])
        by_seam = defaultdict(list)
        for one, other, pair in zip(rows.sheet[first].tolist(), rows.sheet[second].tolist(), squares):
            by_seam[rows.names[one], rows.names[other]].append(pair)
        return [Seam(names, len(pairs), *np.sqrt(np.mean(pairs, axis=0)).tolist()) for names, pairs in by_seam.items()]

    def _spans(self, points: Floats) -> bool:
        sigmas = principal_axes(points)[2]
        return not self.choice.directions_needed or bool(sigmas[self.choice.directions_needed - 1] > 0.02 * sigmas[0])


def _images(solution: BlockSolution, fields: list[Field] | None, sheet: int, places: Floats) -> Floats:
    model = solution.models[sheet]
    offsets = places - model.origin
    return model.forward(fields[sheet].corrected(offsets) if fields else offsets) + model.destination
