"""What the verdict says about single points: which are wrong, and which could be wrong unnoticed."""

from __future__ import annotations

import numpy as np

from .. import blocks
from ..arrays import Indices
from ..errors import name_points
from ..points.neighbours import shared_with_neighbours
from ..results import Finding
from .assessment import Assessed

# Real distortion is rougher in some places than the one function allows, so a narrow miss is no proof of a blunder.
_CLEAR_MISS = 4.0
_UNCHECKED = 20.0  # times a usual point's variance; under equal weights, a redundancy number below 0.05
_CHECKS_OFF = 2.5  # times the expected error


def misfitting_points(fit: Assessed) -> list[Finding]:
    quality, observations = fit.quality, fit.observations
    worst_first = np.argsort(-np.nan_to_num(quality.test_values / quality.critical_values), kind="stable")
    worst_first = worst_first[observations.enabled[worst_first]]
    suspects, shared = worst_first[quality.suspect[worst_first]], worst_first[quality.shared[worst_first]]
    findings = [
        _blunders(fit, kind, suspects[chosen[suspects]])
        for kind, chosen in (("Control", fit.used), ("Check", observations.check))
        if chosen[suspects].any()
    ]
    return findings + [_distortion(fit, shared)] if len(shared) else findings


def _blunders(fit: Assessed, kind: str, rows: Indices) -> Finding:
    observations, narrow = fit.observations, fit.quality.stacked_excess[rows].max() < _CLEAR_MISS
    worst = "It" if len(rows) == 1 else f"Point {observations.ids[rows[0]]}"
    text = (
        f"{kind} {name_points(observations.names(rows), 5)} {'does' if len(rows) == 1 else 'do'} not fit the "
        f"others. {worst} is off by about {_offset(fit, rows[0])}: check it, and correct or disable it."
    )
    if narrow:
        text += " It may also be real distortion, sharper than elsewhere."
    return Finding("caution" if narrow else "bad", text)


def _distortion(fit: Assessed, rows: Indices) -> Finding:
    names, size = name_points(fit.observations.names(rows), 5), _offset(fit, rows[0])
    if fit.transformation.has_field:
        text = (
            f"The distortion changes abruptly near {names}. These agree with their neighbours on one side, as at the "
            f"edge of a map sheet. Errors there reach {size}: add points along the edge, or fit each sheet by itself."
        )
        return Finding("caution", text)
    text = (
        f"The source is distorted, and stacking would pass {names}. The {fit.method.model.name} model misses by up "
        f"to {size} there, and the neighbours are off in the same way. Choose stacking before you blame a point."
    )
    return Finding("caution", text, explains=True)


def _offset(fit: Assessed, row: int) -> str:
    return fit.length_text(float(np.linalg.norm(fit.quality.blunders[row])))


def unchecked_points(fit: Assessed) -> list[Finding]:
    quality, rows, names = fit.quality, fit.solution.rows, fit.observations.names
    if not fit.redundancy:
        return []
    untested = np.isnan(quality.test_values[rows])
    if untested.any():
        text = f"Too few points to test {name_points(names(rows[untested]), 5)}. "
        return [Finding("caution", text + "A blunder there could go unnoticed: add points.")]
    accuracy, system, stochastic = fit.accuracy, fit.solution.system, fit.solution.stochastic
    gaps, alone = accuracy.gaps, blocks.diagonal(blocks.inverted(accuracy.fitted.weights)).sum(axis=1)
    variances = np.where(np.isnan(gaps.variances), alone, gaps.variances)
    usual = np.maximum(stochastic.own_noise(rows, system.slopes), accuracy.noise)
    if stochastic.signal is not None:
        usual = np.maximum(usual, max(float(np.median(variances)), accuracy.place_variance / 10))
    weak = np.flatnonzero((variances > _UNCHECKED * usual) & (2 * gaps.together <= len(rows)))
    if not len(weak) or not quality.detectable_bias[rows[weak]].max() > 1e3 * fit.solution.resolution:
        return []
    hidden = quality.detectable_bias[rows[weak]] * np.sqrt(np.maximum(1.0, variances[weak] / alone[weak]))
    weak = weak[np.argsort(-hidden, kind="stable")]
    size = "any size" if np.isinf(hidden.max()) else fit.length_text(float(hidden.max()))
    blunder = "A blunder" if gaps.together[weak[0]] == 1 else "An error that they share with their close neighbours"
    text = (
        f"The other points hardly check {name_points(names(rows[weak]), 5)}. {blunder} of {size} could hide there, "
        "and the fit would follow it. Measure again, or add points in between."
    )
    return [Finding("caution", text)]


def unfitted_points(fit: Assessed) -> list[Finding]:
    """What the points outside the fit say against it: check points, points switched off, and new points."""
    quality, observations, findings = fit.quality, fit.observations, []
    checks, expected = observations.check, quality.expected_error
    if expected is None:
        return []
    floor = fit.solution.resolution
    off_together = checks.sum() > 1 and (quality.check_rms or 0.0) > _CHECKS_OFF * expected + floor
    if off_together and not quality.suspect[checks].any():
        text = (
            f"The check points are off by {fit.length_text(quality.check_rms or 0.0)}, far more than the "
            "control points let expect. Quote their figure, and look for an error that the control points share."
        )
        findings.append(Finding("caution", text))
    failing = quality.suspect & ~observations.enabled
    if failing.sum() > 2:
        positions = fit.source * fit.solution.model.magnification()
        offsets = np.where(failing, blocks.lengths(quality.blunders), 0.0)
        region = np.flatnonzero(failing & shared_with_neighbours(positions, np.nan_to_num(fit.misclosures), offsets))
        if len(region):
            text = (
                f"Switched-off {name_points(observations.names(region), 5)} agree with each other, and not with the "
                f"fit. If they are right, it is off by {fit.length_text(offsets[region].max())} there: switch "
                "them on, and choose stacking."
            )
            findings.append(Finding("caution", text))
    return findings
