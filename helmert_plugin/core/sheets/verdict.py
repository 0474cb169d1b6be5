"""How far to trust a block, and each of its sheets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .. import blocks
from ..arrays import Flags, Floats, Indices
from ..messages.finding import Finding, Verdict
from ..quality.point_findings import CHECKS_OFF
from ..transformation import Transformation
from .block import BlockFit
from .solving import BlockSolution

_PLAINLY_WRONG = 3.0  # times the critical value
_DRAGGED = 3.0  # times the error that a sheet would have without the blunders
_WEAK = 10.0  # times a point's error
_LARGE = 0.03  # of a sheet's radius


@dataclass(frozen=True, eq=False, repr=False)
class Block(BlockFit):
    clean: BlockSolution  # without the outliers, whether or not they are removed
    excess: Floats  # (p,): a point's test value over its limit, where the search has taken it out
    notes: tuple[Finding, ...]
    unit: str

    def length_text(self, value: float) -> Finding:
        return Finding("length", value=value, unit=self.unit or Finding("target_units"))

    @cached_property
    def suspect(self) -> Flags:
        """(p,): failed, and still in the block."""
        return (self.excess > 1) & ~self.removed

    @cached_property
    def removed(self) -> Flags:
        """(p,): has lost its target, or its place on a sheet."""
        lost = np.bincount(self.rows.point, self.given.enabled & ~self.rows.enabled) > 0
        return lost | (self.given.controls & ~self.rows.controls)

    @cached_property
    def _concerns(self) -> list[tuple[Finding, Indices]]:
        """Each with the sheets that it bears on."""
        rows, everywhere = self.rows, np.arange(len(self.rows.names))
        found = [*self._blunders(), *((note, everywhere) for note in self._of_the_whole())]

        def add(kind: str, flags: Flags) -> None:
            if flags.any():
                found.append(
                    (
                        Finding(kind, sheets=[rows.names[sheet] for sheet in np.flatnonzero(flags)]),
                        np.flatnonzero(flags),
                    )
                )

        sizes = np.array([model.radius * model.magnification() for model in self.solution.models])
        large = rows.active & (blocks.lengths(self.misclosures) > _LARGE * sizes[rows.sheet])
        add("sheets_misfit", np.bincount(rows.sheet, large) > np.bincount(rows.sheet, rows.active) / 3)
        add("sheets_weak", self.solution.system.amplification > _WEAK)
        if self.fields:
            folds = [each.folds_at(each.control_source).any() for each in self._unjudged.values()]
            add("sheets_fold", np.array(folds))
        unchecked = self.tests[0].rows[np.isnan(self.tests[0].blunders[:, 0])]
        if len(unchecked) and self.redundancy > 0:
            names = dict.fromkeys(rows.ids[point] for point in rows.point[unchecked])
            found.append((Finding("untested", names), np.unique(rows.sheet[unchecked])))
        return sorted(found, key=lambda concern: concern[0].level != "bad")

    def _blunders(self) -> list[tuple[Finding, Indices]]:
        rows, found = self.rows, []
        if not self.suspect.any():
            return []
        images = np.vstack([model.apply(rows.source[own]) for model, own in zip(self.clean.models, rows.by_sheet)])
        noise = np.sqrt(self.clean.omega / max(self.clean.redundancy, 1) / self.clean.system.typical)
        dragged = rows.sheet[
            blocks.lengths(images - self.modelled)
            > _DRAGGED * noise * np.maximum(self.clean.system.amplification, 1.5)[rows.sheet]
        ]
        for kind, chosen in (
            ("block_blunders", self.excess > _PLAINLY_WRONG),
            ("block_narrow_misses", self.excess <= _PLAINLY_WRONG),
        ):
            points = np.flatnonzero(self.suspect & chosen)
            if len(points):
                points = points[np.argsort(-self.excess[points], kind="stable")]
                places = np.vstack(
                    [
                        images[(rows.point == points[0]) & rows.active],
                        rows.target[points[:1]][rows.controls[points[:1]]],
                    ]
                )
                size = self.length_text(float(np.hypot(*np.ptp(places, axis=0))))
                names = [rows.ids[point] for point in points]
                finding = Finding(kind, names, worst=names[0], size=size, sheets=rows.sheets_of(points[:1]))
                holding = rows.sheet[np.isin(rows.point, points)]
                found.append((finding, np.union1d(holding, dragged if finding.level == "bad" else holding)))
        return found

    def _of_the_whole(self) -> list[Finding]:
        found = [note for note in self.notes if note.warning]
        if self.sigma0 is None:
            return [Finding("nothing_checks"), *found]
        lower, upper = special.chdtri(self.redundancy, [1 - self.testing.level / 2, self.testing.level / 2])
        if self.rows.source_given and self.solution.omega > upper and not self.suspect.any():
            found.append(Finding("worse_than_sigmas", sigma0=self.sigma0))
        elif self.rows.source_given and self.solution.omega < lower:
            found.append(Finding("better_than_sigmas"))
        if (
            self.check_rms
            and self.expected_error
            and self.check_rms > CHECKS_OFF * self.expected_error + self.solution.resolution
        ):
            found.append(Finding("checks_off", size=self.length_text(self.check_rms)))
        return found

    def _verdict(self, findings: list[Finding], expected: float | None) -> Verdict:
        figures = [Finding("block_expected", error=self.length_text(expected))] if expected is not None else []
        if self.check_rms is not None:
            figures.append(Finding("check_rms", rms=self.length_text(self.check_rms)))
        if not findings:
            return Verdict("good", (Finding("block_agrees"),), tuple(figures))
        return Verdict("bad" if findings[0].level == "bad" else "caution", tuple(findings), tuple(figures))

    @cached_property
    def verdict(self) -> Verdict:
        return self._verdict([finding for finding, _ in self._concerns], self.expected_error)

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return {
            name: self._verdict([finding for finding, sheets in self._concerns if sheet in sheets], expected)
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
