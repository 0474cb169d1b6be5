"""An adjustment in Processing's log. Plain ASCII, because qgis_process prints it in the console's code page."""

from __future__ import annotations

from collections import Counter

from qgis.core import QgsProcessingFeedback

from ..core.adjustment import Adjustment
from ..report.digits import significant
from .base import log_notes


def log_adjustment(adjustment: Adjustment, feedback: QgsProcessingFeedback) -> None:
    log_notes(adjustment.notes, feedback)
    unit = adjustment.unit
    for line in [*_parameter_lines(adjustment, unit), *_statistic_lines(adjustment, unit)]:
        feedback.pushInfo(line.rstrip())
    verdict = adjustment.verdict
    (feedback.pushInfo if verdict.level == "good" else feedback.pushWarning)(
        "\n".join([f"Verdict: {verdict.headline}", *verdict.details])
    )


def _parameter_lines(adjustment: Adjustment, length: str) -> list[str]:
    settings = adjustment.settings
    counts = ", ".join(f"{count} {status}" for status, count in Counter(adjustment.status).items())
    lines = [f"Model {settings.model}, estimator {settings.estimator}. Control points: {counts}."]
    for name, value in adjustment.parameters.items():
        sigma, unit = adjustment.standard_deviations[name], adjustment.parameter_units[name]
        spread = "" if sigma is None else f" +/- {significant(sigma, 2)}"
        # The centroid is a place in the source, whose unit may be another.
        words = {"length": "" if name.startswith("centroid") else length, "degree": "degrees"}.get(unit, unit)
        lines.append(f"  {name} = {value:.12g}{spread} {words}")
    return lines


def _statistic_lines(adjustment: Adjustment, length: str) -> list[str]:
    quality = adjustment.quality
    figures = [
        ("Weighted sum of squares (v'Pv)", adjustment.omega, ""),
        ("Standard deviation of unit weight (sigma0)", adjustment.sigma0, ""),
        ("RMS misclosure of the model", adjustment.rms, length),
        ("RMS leave-one-out error", quality.leave_one_out_rms, length),
        ("Expected error between the control points", quality.expected_error, length),
        ("RMS error at check points", quality.check_rms, length),
        ("Largest offset of a control point from the continuous field", adjustment.largest_anchor_offset, length),
    ]
    lines = [f"Redundancy: {adjustment.redundancy}"]
    lines += [f"{label}: {significant(value, 4)} {unit}" for label, value, unit in figures if value is not None]
    lines += [
        f"Variance component {part.name}: {part.factor:.3g} +/- {part.factor_sigma:.2g} times the assumed variance"
        for part in adjustment.variance_components
    ]
    if test := quality.global_test:
        outcome = "passed" if test.passed else "failed"
        lines.append(f"Global test: {outcome}; {test.statistic:.4g}, expected {test.lower:.4g} to {test.upper:.4g}")
    return lines
