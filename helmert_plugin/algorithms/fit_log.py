"""An adjustment in Processing's log. Plain ASCII, because qgis_process prints it in the console's code page."""

from __future__ import annotations

from collections import Counter

from qgis.core import QgsProcessingFeedback

from ..core.adjustment import Adjustment
from ..core.messages.translation import tr
from ..report.digits import significant
from .base import log_notes, log_verdict


def log_adjustment(adjustment: Adjustment, feedback: QgsProcessingFeedback) -> None:
    log_notes(adjustment.notes, feedback)
    unit = adjustment.unit
    for line in [*_parameter_lines(adjustment, unit), *_statistic_lines(adjustment, unit)]:
        feedback.pushInfo(line.rstrip())
    log_verdict(adjustment.verdict, feedback)


def _parameter_lines(adjustment: Adjustment, length: str) -> list[str]:
    settings = adjustment.settings
    counts = ", ".join(f"{count} {status}" for status, count in Counter(adjustment.status).items())
    lines = [tr("Model {0}, estimator {1}. Control points: {2}.").format(settings.model, settings.estimator, counts)]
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
        (tr("Weighted sum of squares (v'Pv)"), adjustment.omega, ""),
        (tr("Standard deviation of unit weight (sigma0)"), adjustment.sigma0, ""),
        (tr("RMS misclosure of the model"), adjustment.rms, length),
        (tr("RMS leave-one-out error"), quality.leave_one_out_rms, length),
        (tr("Expected error between the control points"), quality.expected_error, length),
        (tr("RMS error at check points"), quality.check_rms, length),
        (tr("Largest offset of a control point from the continuous field"), adjustment.largest_anchor_offset, length),
    ]
    lines = [tr("Redundancy: {0}").format(adjustment.redundancy)]
    lines += [f"{label}: {significant(value, 4)} {unit}" for label, value, unit in figures if value is not None]
    line = tr("Variance component {0}: {1:.3g} +/- {2:.2g} times the assumed variance")
    lines += [line.format(part.name, part.factor, part.factor_sigma) for part in adjustment.variance_components]
    if test := quality.global_test:
        line = tr("Global test: {0}; {1:.4g}, expected {2:.4g} to {3:.4g}")
        lines.append(line.format(tr("passed") if test.passed else tr("failed"), test.statistic, test.lower, test.upper))
    return lines
