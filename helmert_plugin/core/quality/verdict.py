"""How far to trust a fit, in plain words."""

from __future__ import annotations

import math

from scipy import special

from ..messages.finding import Finding, Verdict
from . import fit_findings, point_findings
from .assessment import Assessed

_FRAME_AT_FAULT = (
    *("frame_distorts", "drawn_in_degrees", "drawn_in_mercator", "drawn_on_a_cone"),
    *("looks_packed", "degrees_in_projection"),
)
# A fit can be close, and its result in the wrong place or the wrong way round.
_MISPLACED = (
    *("outside_area", "outside_area_swapped", "outside_area_mended", "outside_area_by_sign"),
    *("crs_doubted", "looks_like_degrees", "x_may_be_north"),
)


def judge(fit: Assessed) -> Verdict:
    findings, figures = _misplaced_first(_findings(fit)), _figures(fit)
    if not findings:
        # With no sigmas, nothing says whether the misfit as a whole is small.
        headline = Finding("none_stands_out" if fit.quality.global_test is None else "agrees_with_sigmas")
        return Verdict("good", (headline,), figures)
    levels = {finding.level for finding in findings}
    level = "bad" if "bad" in levels else "caution" if "caution" in levels else "good"
    return Verdict(level, tuple(findings), figures)


def _misplaced_first(findings: list[Finding]) -> list[Finding]:
    """Later steps repeat only the headline. A caution still gives way to what is bad."""
    worst = "bad" if any(finding.level == "bad" for finding in findings) else "caution"
    return sorted(findings, key=lambda finding: not (finding.kind in _MISPLACED and finding.level == worst))


def _findings(fit: Assessed) -> list[Finding]:
    """The one to read first comes first: what is bad, and distortion, which is the cause of what the tests find."""
    if causes := [note for note in fit.notes if note.kind in _FRAME_AT_FAULT]:  # the tests would blame good points
        return [*causes, *fit_findings.large_misfit(fit)]
    points, large = point_findings.misfitting_points(fit), fit_findings.large_misfit(fit)
    distorted = any(finding.kind == "distorted" for finding in points)
    findings = [
        *(note for note in fit.notes if note.kind == "nothing_checks"),
        *(fit_findings.far_points(fit) if large and not distorted else []),
        *points,
        *([] if any(finding.warning for finding in points) else point_findings.ignored_points(fit)),
        *fit_findings.global_test(fit),
        *large,
        *fit_findings.mistaken_pairs(fit),
        *([] if large or distorted else fit_findings.model_too_simple(fit)),
        *point_findings.unchecked_points(fit),
        *point_findings.unfitted_points(fit),
        *fit_findings.weak_places(fit),
        *(note for note in fit.notes if note.warning and note.kind != "nothing_checks"),
    ]
    return sorted(
        findings, key=lambda finding: (finding.level != "bad" and finding.kind != "distorted", not finding.warning)
    )


def _figures(fit: Assessed) -> tuple[Finding, ...]:
    expected, count, length = fit.quality.expected_error, int(fit.used.sum()), fit.length_text
    figures = []
    if expected is not None:
        # The upper end of the 95% interval of a sigma with this many degrees of freedom. A line counts once.
        checks = max(1, fit.redundancy - sum(len(rows) - 1 for rows in fit.solution.lines.shared()))
        luck = math.sqrt(checks / special.chdtri(checks, 0.95))
        kind = "expected_by_few" if luck > 2 and not fit.testing.a_priori else "expected_error"
        figures.append(Finding(kind, error=length(expected), count=count, most=length(luck * expected)))
    elif fit.redundancy:
        figures.append(Finding("rms_misclosure", count=count, rms=length(fit.rms)))
    if fit.quality.check_rms is not None:
        figures.append(Finding("check_rms", rms=length(fit.quality.check_rms)))
    figures += point_findings.outposts_left_out(fit)
    if fit.method.model.mirror:
        figures.append(Finding("result_mirrored"))
    return tuple(figures)
