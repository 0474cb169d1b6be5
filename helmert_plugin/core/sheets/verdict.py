"""How far to trust a block, and each of its sheets."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import blocks
from ..arrays import Flags, Floats
from ..messages.finding import Finding, Verdict
from ..quality.point_findings import CHECKS_OFF
from ..transformation import Transformation
from .accuracy import DRAWN, OPEN, SHOWN
from .block import BlockFit
from .causes import CONTROL, SURVEY, WARP
from .checking import FEWEST_FOR_LEVEL
from .distortion import size_of
from .few_control import hidden_in_control, strained_control
from .fields import spacings
from .suspects import gap_of, lost_points
from .wider_model import affine_gaps

_PLAINLY_WRONG = 3.0  # times the critical value
_HARMLESS, _DRAGGED, _RUINED = 0.5, 1.0, 2.0  # times the error that a sheet would have without the blunders
_EXPLAINED = 3.0  # times smaller that a gap must be under the affine model
_FAR_OFF = 10.0  # times a sheet's expected error
_WEAK = 10.0  # times a point's error
_LARGE = 0.03  # of a sheet's radius
_RULING = 1.5  # times the rest of a sheet's error
_FAR_WORSE = 2.5  # times a tie's error
_SIGMAS_OFF = 1.5  # a factor. Less than that misleads nobody, however sure the test is of it
_TRIALS, _PASSED_ON = 8, 0.1  # random errors of untested rows; and the share of them that must reach a sheet
_WITHIN_NOISE = 4.0  # times a point's error: two points that are closer may change places by chance


class Concern(NamedTuple):
    finding: Finding
    sheets: Flags  # those that it bears on


@dataclass(frozen=True, eq=False, repr=False)
class Block(BlockFit):
    excess: Floats  # (p,): a point's test value over its limit, where it is an outlier
    notes: tuple[Finding, ...]
    set_aside: dict[str, str] = field(default_factory=dict)  # the cause, by sheet

    @cached_property
    def suspect(self) -> Flags:
        """(p,): failed, and still in the block."""
        return (self.excess > 1) & ~self.removed

    @cached_property
    def removed(self) -> Flags:
        return lost_points(self.given, self.rows)

    def _holding(self, points: Flags) -> Flags:
        """The sheets that have any of these points."""
        return np.bincount(self.rows.sheet, points[self.rows.point] & self.given.enabled) > 0

    def _on_sheets(self, kind: str, sheets: Flags, **figures: object) -> Concern:
        names = [self.rows.names[sheet] for sheet in np.flatnonzero(sheets)]
        return Concern(Finding(kind, sheets=names, **figures), sheets)

    @cached_property
    def _concerns(self) -> list[Concern]:
        """The worst first."""
        everywhere = np.ones(len(self.rows.names), dtype=bool)
        found = [
            *self._blunders(),
            *(Concern(note, everywhere) for note in self._of_the_whole()),
            *self._wrongly_removed(),
            *(Concern(note, self._holding(self.removed)) for note in self.notes if note.kind == "removed"),
            *self._misfits(),
            *self._shared_distortion(),
            self._on_sheets("sheets_weak", self.solution.system.amplification > _WEAK),
            self._on_sheets("sheets_fold", np.array([self._folds(sheet) for sheet in range(len(everywhere))])),
            *self._untested(),
        ]
        found = [concern for concern in found if concern.sheets.any()]
        found += self._few_control([concern for concern in found if concern.finding.warning])
        return sorted(found, key=lambda concern: ("bad", "caution", "info").index(concern.finding.level))

    def _few_control(self, warnings: list[Concern]) -> list[Concern]:
        """For the sheets that would otherwise be good."""
        good = np.ones(len(self.rows.names), dtype=bool)
        for concern in warnings:
            good &= ~concern.sheets
        notes = ([] if self.suspect.any() else strained_control(self)) or hidden_in_control(self)
        return [Concern(note, good) for note in notes if (good.any() if note.warning else good.all())]

    @cached_property
    def _affine_gaps(self) -> Floats:
        with_all = replace(self.rows, enabled=self.given.enabled, controls=self.given.controls)
        return affine_gaps(with_all, self.choice, self.testing)

    def _gap(self, point: int) -> float:
        return gap_of(point, self.given, self.accuracy, self.testing.level).size

    @cached_property
    def _fit_affine(self) -> Flags:
        """(p,): failed, but for the model's fault."""
        found = self.suspect | self.removed
        for point in np.flatnonzero(found):
            found[point] = _EXPLAINED * self._affine_gaps[point] < self._gap(point)
        return found

    def _wrongly_removed(self) -> list[Concern]:
        """A sheet that has lost a right point is off by that point's gap, which its expected error does not show."""
        given, points = self.given, self.removed & self._fit_affine
        misses = blocks.lengths(self.misclosures) * (points[given.point] & given.enabled)
        limits = _FAR_OFF * np.array(list(self.expected_errors.values()), dtype=float)
        far_off = np.bincount(given.sheet, misses > limits[given.sheet]) > 0
        return [
            *self._named("block_needs_affine", points, far_off),
            *self._named("block_prefers_affine", points, self._holding(points) & ~far_off.any()),
        ]

    def _misfits(self) -> list[Concern]:
        rows, lengths = self.rows, blocks.lengths(self.misclosures)
        sizes = np.array([size_of(model) for model in self.solution.models])
        large = rows.active & (lengths > _LARGE * sizes[rows.sheet])
        misfit = np.bincount(rows.sheet, large) > np.bincount(rows.sheet, rows.active) / 3
        if not misfit.any():
            return []
        remains = np.bincount(rows.sheet, large & (_EXPLAINED * self._affine_gaps[rows.point] >= lengths)) > 0
        return [
            self._on_sheets("sheets_misfit", misfit & remains),
            self._on_sheets("sheets_need_affine", misfit & ~remains, model=self.choice.name),
        ]

    def _untested(self) -> list[Concern]:
        """Rows that nothing checks bear on the sheets that an error in them would move, which need not be their own."""
        tests = self.tests[0]
        unchecked = np.isnan(tests.blunders[:, 0])
        if self.redundancy < 1 or not unchecked.any():
            return []
        errors = np.random.default_rng(0).normal(size=(len(unchecked), 2, _TRIALS)) * unchecked[:, None, None]
        moved = np.linalg.norm(self.solution.system.respond(errors).steps, axis=1).mean(axis=1)
        names = dict.fromkeys(self.rows.ids[point] for point in self.rows.point[tests.rows[unchecked]])
        return [Concern(Finding("untested", names), moved > _PASSED_ON)]

    def _folds(self, sheet: int) -> bool:
        if self.fields is None:
            return False
        transformation, model = self._unjudged[self.rows.names[sheet]], self.solution.models[sheet]
        apart = spacings(self.fields[sheet].points) * model.magnification()
        by_chance = apart < max(_WITHIN_NOISE * self.accuracy.own_variance(sheet) ** 0.5, self.accuracy.negligible)
        return bool((transformation.folds_at(transformation.control_source) & ~by_chance).any())

    def _blunders(self) -> list[Concern]:
        """A suspect weighs as much as it moves the sheets. One that the block cannot spare goes by its test."""
        if not self.suspect.any():
            return []
        rows, accuracy = self.rows, self.accuracy
        moved, usual = np.zeros((2, len(rows.names)))
        for sheet, (places, own) in enumerate(zip(self.samples, rows.used_by_sheet)):
            moved[sheet] = self.dragged_at(sheet, np.vstack([places, rows.source[own]])).max()
            usual[sheet] = np.fmax(np.sqrt(accuracy.variances_at(sheet, places).mean()), accuracy.negligible)
        by_sheet, by_point = moved / usual, np.zeros(len(rows.ids))
        np.maximum.at(by_point, rows.point, by_sheet[rows.sheet] * rows.active)
        needed = self.suspect & ~lost_points(self.given, accuracy.solution.rows)
        ruinous = self.suspect & ((by_point > _RUINED) | (needed & (self.excess > _PLAINLY_WRONG)))
        by_model = self._fit_affine
        if (ruinous & by_model).any():  # the model moves the sheets, so a narrow miss beside it is not to blame
            ruinous &= by_model | (self.excess > _PLAINLY_WRONG)
        harmless = self.suspect & (by_point <= _HARMLESS) & ~needed
        ruined = (self._holding(ruinous & needed) | (by_sheet > _RUINED)) & ruinous.any()
        doubtful = self.suspect & ~ruinous & ~harmless
        felt = (by_sheet > _HARMLESS) | self._holding(needed)
        doubted = self._holding(doubtful) & felt
        dragged = ((by_sheet > _DRAGGED) | (self._holding(ruinous) & felt)) & ~ruined & ~doubted
        return [
            *self._named("block_needs_affine", ruinous & by_model, ruined),
            *self._named("block_blunders", ruinous & ~by_model, ruined),
            *self._named("block_prefers_affine", doubtful & by_model, doubted),
            *self._named("block_narrow_misses", doubtful & ~by_model, doubted),
            *self._named("block_harmless_misses", harmless, self._holding(harmless)),
            self._on_sheets("sheets_dragged", dragged, size=self.length_text(moved[dragged].max(initial=0))),
            self._on_sheets("sheets_unmoved", self._holding(ruinous | doubtful) & ~felt),
        ]

    def _named(self, kind: str, chosen: Flags, sheets: Flags) -> list[Concern]:
        if not chosen.any():
            return []
        points = np.flatnonzero(chosen)
        points = points[np.argsort(-self.excess[points], kind="stable")]
        names, size = [self.rows.ids[point] for point in points], self.length_text(self._gap(points[0]))
        where = self.given.sheets_of(points[:1])
        return [Concern(Finding(kind, names, worst=names[0], size=size, sheets=where, model=self.choice.name), sheets)]

    def _shared_distortion(self) -> list[Concern]:
        """Sheets whose error is ruled by a distortion of all sheets: one that the points show, or cannot rule out."""
        accuracy = self.accuracy
        shown, unknown, rest = np.zeros((3, len(self.samples)))
        for sheet, places in enumerate(self.samples):
            squares = np.sum(accuracy.columns_at(sheet, places) ** 2, axis=1).mean(axis=0)
            shown[sheet], unknown[sheet] = squares[SHOWN].sum(), squares[OPEN].sum()
            rest[sheet] = squares[DRAWN].sum() + accuracy.check_variance(sheet)
        limit = _RULING**2 * np.maximum(rest, accuracy.negligible**2)
        far = unknown > np.maximum(limit, shown / _RULING**2)
        size = self.length_text(float(np.sqrt(np.max((shown + unknown + rest)[far], initial=0))))
        return [
            self._on_sheets("sheets_beyond_control", far, size=size),
            self._on_sheets("sheets_distorted_alike", (shown > limit) & ~far, model=self.choice.name),
        ]

    def _of_the_whole(self) -> list[Finding]:
        found = [note for note in self.notes if note.warning and note.kind != "removed"]
        if self.sigma0 is None:
            return [Finding("nothing_checks"), *found]
        found += self._control_level()
        if self.rows.source_given:
            found += self._against_sigmas()
        if (
            self.check_rms
            and self.expected_error
            and self.check_rms > CHECKS_OFF * self.expected_error + self.solution.resolution
        ):
            found.append(Finding("checks_off", size=self.length_text(self.check_rms)))
        return found

    def _control_level(self) -> list[Finding]:
        """Many control points that are worse than the ties just tell the error. Among a few, one may be wrong."""
        accuracy, count = self.accuracy, int(self.rows.controls.sum())
        of_ties = float(np.median([accuracy.own_variance(sheet) for sheet in range(len(self.rows.names))]))
        of_ties = max(of_ties + 2 * accuracy.variances[WARP], accuracy.negligible**2)
        of_control = 2 * (accuracy.variances[CONTROL] + accuracy.variances[SURVEY])
        if of_control <= _FAR_WORSE**2 * of_ties:
            return []
        size, is_large = self.length_text(of_control**0.5), of_control**0.5 > _LARGE * accuracy.usual_size
        if count >= FEWEST_FOR_LEVEL:
            return [Finding("control_scatters", size=size)] if is_large else []
        if not self.tests[1].suspect.any():
            return []
        return [Finding("control_far_apart" if is_large else "control_disagrees", count=count, size=size)]

    def _against_sigmas(self) -> list[Finding]:
        """Without the outliers. Stacking is there for distortion, so under it the sigmas stand for the noise alone."""
        clean = self.accuracy.solution
        if clean.redundancy < 1:
            return []
        lower, upper = special.chdtri(clean.redundancy, [1 - self.testing.level / 2, self.testing.level / 2])
        factor = clean.omega / clean.redundancy
        if clean.omega < lower and factor < _SIGMAS_OFF**-2:
            return [Finding("better_than_sigmas")]
        factor = self.accuracy.measured_noise if self.fields else factor
        if clean.omega > upper and factor > _SIGMAS_OFF**2:
            return [Finding("worse_than_sigmas", sigma0=factor**0.5)]
        return []

    def _verdict(self, findings: list[Finding], expected: float | None) -> Verdict:
        figures = [Finding("block_expected", error=self.length_text(expected))] if expected is not None else []
        if self.check_rms is not None:
            figures.append(Finding("check_rms", rms=self.length_text(self.check_rms)))
        findings = findings or [Finding("block_agrees")]
        return Verdict(findings[0].level if findings[0].warning else "good", tuple(findings), tuple(figures))

    @cached_property
    def verdict(self) -> Verdict:
        by_cause: dict[str, list[str]] = {}
        for name, cause in self.set_aside.items():
            by_cause.setdefault(cause, []).append(name)
        found = [Finding("set_aside", sheets=names, count=len(names), cause=cause) for cause, names in by_cause.items()]
        found += [finding for finding, _ in self._concerns]
        return self._verdict(sorted(found, key=lambda finding: finding.level != "bad"), self.expected_error)

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return {
            name: self._verdict([finding for finding, sheets in self._concerns if sheets[sheet]], expected)
            for sheet, (name, expected) in enumerate(self.expected_errors.items())
        }

    @cached_property
    def transformations(self) -> dict[str, Transformation]:
        """By sheet, each with its verdict and its map of errors."""
        return {name: replace(each, verdict=self.verdicts[name]) for name, each in self._unjudged.items()}

    @property
    def suspects(self) -> list[str]:
        """The ids of the points that failed their test, removed or not."""
        return [self.rows.ids[point] for point in np.flatnonzero((self.excess > 1) | self.removed)]
