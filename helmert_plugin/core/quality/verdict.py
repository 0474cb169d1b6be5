"""How far to trust a fit, in plain words."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from scipy import special

from ..results import Finding, Verdict
from . import fit_findings, point_findings

if TYPE_CHECKING:
    from ..adjustment import Adjustment

NOTHING_CHECKS = "Nothing checks this fit: it has the bare minimum of points, so a wrong one would not show. Add more."


def judge(adjustment: Adjustment) -> Verdict:
    findings = _findings(adjustment)
    if not findings:
        # With no sigmas, nothing says whether the misfit as a whole is small.
        tested = adjustment.quality.global_test is not None
        headline = "The control points agree with their sigmas." if tested else "No control point stands out."
        return Verdict("good", headline, tuple(_figures(adjustment)))
    headline, _, rest = findings[0].text.partition(". ")
    details = [rest, *_figures(adjustment), *(finding.text for finding in findings[1:])]
    level = "bad" if any(finding.level == "bad" for finding in findings) else "caution"
    return Verdict(level, headline.rstrip(".") + ".", tuple(filter(None, details)))


def _findings(adjustment: Adjustment) -> list[Finding]:
    """The one to read first comes first."""
    points, large = point_findings.misfitting_points(adjustment), fit_findings.large_misfit(adjustment)
    explained = any(finding.explains for finding in points)
    findings = [
        *([] if adjustment.redundancy else [Finding("caution", NOTHING_CHECKS)]),
        *(fit_findings.far_points(adjustment) if large and not explained else []),
        *points,
        *fit_findings.global_test(adjustment),
        *large,
        *fit_findings.mistaken_pairs(adjustment),
        *([] if large or explained else fit_findings.model_too_simple(adjustment)),
        *point_findings.unchecked_points(adjustment),
        *point_findings.unfitted_points(adjustment),
        *fit_findings.weak_places(adjustment),
        *(Finding("caution", note.text) for note in adjustment.notes if note.warning and note.text != NOTHING_CHECKS),
    ]
    return sorted(findings, key=lambda finding: finding.level != "bad" and not finding.explains)


def _figures(adjustment: Adjustment) -> list[str]:
    quality, count, length = adjustment.quality, int(adjustment.used.sum()), adjustment.length_text
    figures = []
    if quality.expected_error is not None:
        text = f"Expect errors of about {length(quality.expected_error)} (RMS) between the {count} control points."
        # The upper end of the 95% interval of a sigma with this many degrees of freedom.
        luck = math.sqrt(adjustment.redundancy / special.chdtri(adjustment.redundancy, 0.95))
        if luck > 2 and adjustment.settings.precision == "a_posteriori":
            text += f" So few can agree by luck: it may be {length(luck * quality.expected_error)}."
        figures.append(text)
    elif adjustment.redundancy:
        figures.append(f"The RMS misclosure of the {count} control points is {length(adjustment.rms)}.")
    if quality.check_rms is not None:
        figures.append(f"The RMS error at the check points is {length(quality.check_rms)}.")
    return figures
