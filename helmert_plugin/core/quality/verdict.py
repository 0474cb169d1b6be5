"""How far to trust a fit, in plain words."""

from __future__ import annotations

import math

from scipy import special

from ..results import Finding, Verdict
from . import fit_findings, point_findings
from .assessment import Assessed

NOTHING_CHECKS = "Nothing checks this fit: it has the bare minimum of points, so a wrong one would not show. Add more."


def judge(fit: Assessed) -> Verdict:
    findings = _findings(fit)
    if not findings:
        # With no sigmas, nothing says whether the misfit as a whole is small.
        tested = fit.quality.global_test is not None
        headline = "The control points agree with their sigmas." if tested else "No control point stands out."
        return Verdict("good", headline, tuple(_figures(fit)))
    headline, _, rest = findings[0].text.partition(". ")
    details = [rest, *_figures(fit), *(finding.text for finding in findings[1:])]
    level = "bad" if any(finding.level == "bad" for finding in findings) else "caution"
    return Verdict(level, headline.rstrip(".") + ".", tuple(filter(None, details)))


def _findings(fit: Assessed) -> list[Finding]:
    """The one to read first comes first."""
    points, large = point_findings.misfitting_points(fit), fit_findings.large_misfit(fit)
    explained = any(finding.explains for finding in points)
    findings = [
        *([] if fit.redundancy else [Finding("caution", NOTHING_CHECKS)]),
        *(fit_findings.far_points(fit) if large and not explained else []),
        *points,
        *fit_findings.global_test(fit),
        *large,
        *fit_findings.mistaken_pairs(fit),
        *([] if large or explained else fit_findings.model_too_simple(fit)),
        *point_findings.unchecked_points(fit),
        *point_findings.unfitted_points(fit),
        *fit_findings.weak_places(fit),
        *(Finding("caution", note.text) for note in fit.notes if note.warning and note.text != NOTHING_CHECKS),
    ]
    return sorted(findings, key=lambda finding: finding.level != "bad" and not finding.explains)


def _figures(fit: Assessed) -> list[str]:
    quality, count, length = fit.quality, int(fit.used.sum()), fit.length_text
    figures = []
    if quality.expected_error is not None:
        text = f"Expect errors of about {length(quality.expected_error)} (RMS) between the {count} control points."
        # The upper end of the 95% interval of a sigma with this many degrees of freedom.
        luck = math.sqrt(fit.redundancy / special.chdtri(fit.redundancy, 0.95))
        if luck > 2 and not fit.testing.a_priori:
            text += f" So few can agree by luck: it may be {length(luck * quality.expected_error)}."
        figures.append(text)
    elif fit.redundancy:
        figures.append(f"The RMS misclosure of the {count} control points is {length(fit.rms)}.")
    if quality.check_rms is not None:
        figures.append(f"The RMS error at the check points is {length(quality.check_rms)}.")
    return figures
