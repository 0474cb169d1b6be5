"""What a homogenisation leaves behind, and how far to trust it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import special

from ..arrays import ArrayLike, Flags, Floats, Indices
from ..messages.finding import Finding, Verdict
from ..points.outlines import as_plane
from ..transformation import Transformation
from .conditions import DISTANCE, KIND_TITLES, ON_EDGE
from .fixed import Seam
from .observed import TESTED_AT
from .weighing import Agreement

_CHANCE = 0.01  # that a drawing has a sound observation which is called wrong
_USUAL_BIAS = 0.003  # of a length. A map projection's scale, which registers ignore, is seldom farther from 1
_HARMLESS_SHIFTS = 0.75  # of the expected error (RMS): they add a quarter to it
# Most drawings have a corner beyond the control points: this share of the vertices, with this many times the limit.
_FRINGE, _FRINGE_EXCESS = 0.02, 3.0


@dataclass(frozen=True, eq=False)
class Homogenised:
    transformation: Transformation
    tolerance: float
    made_exact: bool
    sigma: float  # of one coordinate of the transformation
    source: Floats  # (n, 2) the different vertices
    transformed: Floats  # where the continuous transformation puts them
    adjusted: Floats
    shifts: Floats  # (n,) lengths between those two
    kinds: Indices  # (m,) of the conditions, into CONDITION_KINDS
    nodes: Indices  # (m, 3) a condition's vertex, and the two that it is judged by
    owners: Indices  # the feature of a condition's vertex or area; a distance's own row
    misfits: Floats  # (m, 3) in the source, after the transformation, and now
    given: Floats  # an observation's value; 0 for a shape
    held: Flags
    deviations: Floats  # of an observation from the result, in sigmas of their difference
    agreements: tuple[Agreement, ...]
    unplaced: Indices  # the distances whose ends are not on two vertices
    seam: Seam | None

    def apply(self, points: ArrayLike) -> Floats:
        """The places of (k, 2) vertices of the drawing; NaN for any other point."""
        known, wanted = self.source.view(complex)[:, 0], as_plane(np.asarray(points, dtype=float))
        rows = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        return np.where((known[rows] == wanted)[..., None], self.adjusted[rows], np.nan)

    @property
    def fixed(self) -> int:
        """The number of vertices on the fixed layer."""
        return 0 if self.seam is None else len(self.seam.rows)

    @property
    def rms_shift(self) -> float:
        return math.sqrt(np.mean(self.shifts**2))

    @property
    def expected_error(self) -> float | None:
        """The transformation's RMS error, with the shifts counted as errors too. None where it states none."""
        error_map = self.transformation.error_map
        return None if error_map is None else math.hypot(error_map.expected, self.rms_shift)

    @property
    def verdict(self) -> Verdict:
        return self.judged(self.findings(lambda condition: str(self.owners[condition])))

    def judged(self, findings: Sequence[Finding]) -> Verdict:
        """The worst finding leads, so the verdict is never better than the transformation's."""
        told = [*self.transformation.doubts, *findings]
        ranked = sorted(told, key=lambda finding: (finding.level != "bad", not finding.warning))
        return Verdict(ranked[0].level if ranked[0].warning else "good", tuple(ranked), ())

    def findings(self, owner_name: Callable[[int], str]) -> list[Finding]:
        """Its own. `owner_name` names the feature of a condition."""
        held, total, largest = int(self.held.sum()), len(self.held), float(self.shifts.max())
        findings = [Finding("shapes_kept", held=held, total=total, largest=largest), *self._on_accuracy()]
        matters = self._matters()
        for kind, title in enumerate(KIND_TITLES):
            gave_way = (self.kinds == kind) & ~self.held
            if len(rows := np.flatnonzero(gave_way)):
                rows = rows[np.argsort(~matters[rows], kind="stable")]
                features = list(dict.fromkeys(map(owner_name, rows)))
                figures = {"count": len(rows), "what": Finding(title), "features": features}
                findings.append(Finding("gave_way" if matters[rows].any() else "gave_way_slightly", **figures))
        for agreement in self.agreements:
            findings += _on_agreement(agreement)
        return findings + self._on_seam()

    def _matters(self) -> Flags:
        """Of each condition, if it gave way: did a junction open, a shape change visibly, or an observation err?"""
        is_shape = self.kinds < DISTANCE
        worsening = np.abs(self.misfits[:, 2]) - np.abs(self.misfits[:, 0])
        # A corner or a line may change by as much as the place of its vertices is uncertain anyway.
        harmless = np.where(self.kinds == ON_EDGE, self.tolerance, TESTED_AT * self.sigma)
        critical = -special.ndtri(_CHANCE / 2 / max((~is_shape).sum(), 1))
        return np.where(is_shape, worsening > harmless, self.deviations > critical)

    def _on_accuracy(self) -> list[Finding]:
        error_map = self.transformation.error_map
        if error_map is None:
            return []
        findings = [Finding("shapes_expected_error", error=self.expected_error)]
        # Control points with no error must not turn shifts that nobody could see into a warning.
        unseen = 0.0 if self.made_exact else self.tolerance / 2
        if self.rms_shift > max(_HARMLESS_SHIFTS * error_map.expected, unseen):
            findings.append(Finding("shifts_large", shift=self.rms_shift, expected=error_map.expected))
        errors = self.transformation.errors_at(self.source)
        if count := int((errors > error_map.limit).sum()):
            is_fringe = count <= _FRINGE * len(errors) and errors.max() <= _FRINGE_EXCESS * error_map.limit
            findings.append(Finding("fringe_far" if is_fringe else "vertices_far", count=count, worst=errors.max()))
        return findings

    def _on_seam(self) -> list[Finding]:
        seam = self.seam
        if seam is None:
            return []
        findings = [Finding("fixed_frame_doubtful", frame=seam.frame)] if seam.is_doubtful else []
        if not self.fixed:
            return [*findings, Finding("nothing_fixed")]
        if seam.frame == "target":
            return [*findings, Finding("fixed_in_target", count=self.fixed, apart=seam.apart)]
        findings.append(Finding("fixed_in_source", count=self.fixed))
        return [*findings, Finding("fixed_could_stay", apart=seam.apart)] if seam.could_stay else findings


def _on_agreement(agreement: Agreement) -> list[Finding]:
    what, findings = Finding(KIND_TITLES[agreement.kind]), []
    usual = _USUAL_BIAS if agreement.kind == DISTANCE else 2 * _USUAL_BIAS
    if agreement.is_biased:
        wording = "common_factor_large" if abs(agreement.factor - 1) > usual else "common_factor"
        findings.append(Finding(wording, what=what, factor=agreement.factor))
    elif not math.isnan(agreement.factor):
        findings.append(Finding("no_common_factor", what=what, factor=agreement.factor))
    if agreement.scatters:
        findings.append(Finding("observations_scatter", what=what))
    return findings
