"""How far to trust a fit, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from . import blocks
from .consensus import far_off
from .errors import name_points
from .neighbours import misclosures_form_a_pattern
from .results import Verdict

if TYPE_CHECKING:
    from .adjustment import Adjustment

NOTHING_CHECKS = "Nothing checks this fit: it has the bare minimum of points, so a wrong one would not show. Add more."
# Real distortion is rougher in some places than the one function allows, so a narrow miss is no proof of a blunder.
_CLEAR_MISS = 4.0
_FEWEST_FOR_PATTERN = 12


def judge(adjustment: Adjustment) -> Verdict:
    findings = [*_findings(adjustment), *(("caution", note.text) for note in adjustment.notes if note.warning)]
    if not adjustment.redundancy:
        findings = [finding for finding in findings if finding[1] != NOTHING_CHECKS]
        findings.insert(0, ("caution", NOTHING_CHECKS))
    findings.sort(key=lambda finding: finding[0] != "bad")
    if not findings:
        # With no sigmas, nothing says whether the misfit as a whole is small.
        tested = adjustment.quality.global_test is not None
        headline = "The control points agree with their sigmas." if tested else "No control point stands out."
        return Verdict("good", headline, tuple(_figures(adjustment)))
    level, first = findings[0]
    headline, _, rest = first.partition(". ")
    details = [rest, *_figures(adjustment), *(text for _, text in findings[1:])]
    return Verdict(level, headline.rstrip(".") + ".", tuple(filter(None, details)))


def _findings(adjustment: Adjustment) -> list[tuple[str, str]]:
    quality, observations, used = adjustment.quality, adjustment.observations, adjustment.used
    findings = []
    excess = np.where(quality.suspect, quality.test_values / quality.critical_values, 0.0)
    for kind, chosen in (("Control", used), ("Check", observations.check)):
        rows = np.flatnonzero(quality.suspect & chosen)
        if not len(rows):
            continue
        rows = rows[np.argsort(-excess[rows], kind="stable")]
        narrow = adjustment.solution.stochastic.signal_estimated and excess[rows[0]] < _CLEAR_MISS
        size = _length(adjustment, float(np.linalg.norm(quality.blunders[rows[0]])))
        worst = "It" if len(rows) == 1 else f"Point {observations.ids[rows[0]]}"
        text = (
            f"{kind} {name_points(observations.names(rows), 5)} {'does' if len(rows) == 1 else 'do'} not fit the "
            f"others. {worst} is off by about {size}: check it, and correct or disable it."
        )
        if narrow:
            text += " It may also be real distortion, sharper than elsewhere."
        findings.append(("caution" if narrow else "bad", text))
    test, sigma0 = quality.global_test, adjustment.sigma0
    if test is not None and test.statistic > test.upper:
        text = f"The points fit {sigma0:.3g} times worse than their sigmas allow. "
        findings.append(("bad", text + "Look for a blunder, a model that is too simple, or sigmas that are too small."))
    elif test is not None and test.statistic < test.lower:
        findings.append(
            ("caution", "The points fit better than their sigmas allow. The sigmas are probably too large.")
        )
    untested = np.flatnonzero(used & np.isnan(quality.test_values))
    if adjustment.redundancy and len(untested):
        names = name_points(observations.names(untested), 5)
        findings.append(("caution", f"Too few points to test {names}. A blunder there could go unnoticed: add points."))
    spread = float(np.median(blocks.lengths(adjustment.target[used] - np.median(adjustment.target[used], axis=0))))
    if adjustment.rms > 0.05 * spread > 0 and (quality.leave_one_out_rms or np.inf) > 0.05 * spread:
        text = "The misclosures are large for the size of the area. Check the pairs, or set "
        findings.append(("bad", text + "OUTLIERS to robust: wrong pairs can hide from the tests."))
        far = far_off(observations, adjustment.solution.rows, adjustment.settings.mirror)
        if len(far) and not (excess[far].all() and np.argmax(excess * used) in far):  # the tests blame other points
            findings.insert(0, ("bad", f"Far off from the rest: {name_points(observations.names(far), 5)}."))
    elif _distorted(adjustment):
        text = "Neighbouring points are off in the same direction. The source has a distortion that the "
        findings.append(("caution", text + f"{adjustment.settings.model} model leaves in: stacking can remove it."))
    return findings


def _distorted(adjustment: Adjustment) -> bool:
    used, misclosures = adjustment.used, adjustment.misclosures
    if adjustment.settings.estimator == "stacking" or used.sum() < _FEWEST_FOR_PATTERN:
        return False
    # A blunder drags the model along, which is a pattern of its own.
    lengths = blocks.lengths(misclosures[used])
    if np.median(lengths) <= adjustment.solution.resolution or lengths.max() > 8 * np.median(lengths):
        return False
    return misclosures_form_a_pattern(adjustment.source[used], misclosures[used])


def _figures(adjustment: Adjustment) -> list[str]:
    quality, count = adjustment.quality, int(adjustment.used.sum())
    figures = []
    if quality.leave_one_out_rms is not None:
        figures.append(
            f"Expect errors of about {_length(adjustment, quality.leave_one_out_rms)} among the control points: "
            f"that is the RMS error when each of the {count} is left out in turn."
        )
    elif adjustment.redundancy:
        figures.append(f"The RMS misclosure of the {count} control points is {_length(adjustment, adjustment.rms)}.")
    if quality.check_rms is not None:
        figures.append(f"The RMS error at the check points is {_length(adjustment, quality.check_rms)}.")
    return figures


def _length(adjustment: Adjustment, value: float) -> str:
    digits = np.format_float_positional(round(value, 12), precision=3, fractional=False, trim="-")
    return f"{digits} {adjustment.unit or 'target units'}"
