"""An adjustment in Processing's log. Plain ASCII, because qgis_process prints it in the console's code page."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeedback

from .base import log_notes

if TYPE_CHECKING:
    from ..core.adjustment import Adjustment

_UNITS = {"degree": " degrees", "arcsec": " arcsec", "ppm": " ppm"}


def log_adjustment(adjustment: Adjustment, feedback: QgsProcessingFeedback) -> None:
    log_notes(adjustment.notes, feedback)
    for line in [*_parameter_lines(adjustment), *_statistic_lines(adjustment)]:
        feedback.pushInfo(line)
    verdict = adjustment.verdict
    (feedback.pushInfo if verdict.level == "good" else feedback.pushWarning)(
        "\n".join([f"Verdict: {verdict.headline}", *verdict.details])
    )


def _parameter_lines(adjustment: Adjustment) -> list[str]:
    settings = adjustment.settings
    counts = ", ".join(f"{count} {status}" for status, count in Counter(adjustment.status).items())
    lines = [f"Model {settings.model}, estimator {settings.estimator}. Control points: {counts}."]
    for name, value in adjustment.parameters.items():
        sigma = adjustment.standard_deviations[name]
        unit = _UNITS.get(adjustment.parameter_units[name], "")
        lines.append(f"  {name} = {value:.12g}{'' if sigma is None else f' +/- {sigma:.2g}'}{unit}")
    return lines


def _statistic_lines(adjustment: Adjustment) -> list[str]:
    quality = adjustment.quality
    figures = {
        "Redundancy": adjustment.redundancy,
        "Weighted sum of squares (v'Pv)": adjustment.omega,
        "Standard deviation of unit weight (sigma0)": adjustment.sigma0,
        "RMS misclosure of the model": adjustment.rms,
        "RMS leave-one-out error": quality.leave_one_out_rms,
        "RMS error at check points": quality.check_rms,
        "Largest offset of a control point from the continuous field": adjustment.largest_anchor_offset,
    }
    lines = [
        f"Variance component {part.name}: {part.factor:.3g} +/- {part.factor_sigma:.2g} times the assumed variance"
        for part in adjustment.variance_components
    ]
    lines += [
        f"{label}: {value if isinstance(value, int) else format(value, '.4g')}"
        for label, value in figures.items()
        if value is not None
    ]
    if test := quality.global_test:
        outcome = "passed" if test.passed else "failed"
        lines.append(f"Global test: {outcome}; {test.statistic:.4g}, expected {test.lower:.4g} to {test.upper:.4g}")
    return lines
