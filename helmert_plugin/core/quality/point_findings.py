"""What the verdict says about single points: which are wrong, and which could be wrong unnoticed."""

from __future__ import annotations

import numpy as np

from .. import blocks
from ..arrays import Flags, Indices
from ..messages.finding import Finding
from ..points.neighbours import shared_with_neighbours
from .assessment import Assessed
from .left_out import left_out_in_turn

# Real distortion is rougher in some places than the one function allows, so a narrow miss is no proof of a blunder.
_CLEAR_MISS = 4.0
_UNCHECKED = 20.0  # times a usual point's variance; under equal weights, a redundancy number below 0.05
# A field predicts the points on its rim far worse than the rest in any layout, and a blunder there bends the rim alone.
_UNCHECKED_IN_A_FIELD = 100.0
_IGNORED = 0.01  # of a point's weight
CHECKS_OFF = 2.5  # times the expected error


def misfitting_points(fit: Assessed) -> list[Finding]:
    quality, observations = fit.quality, fit.observations
    worst_first = np.argsort(-np.nan_to_num(quality.test_values / quality.critical_values), kind="stable")
    worst_first = worst_first[observations.enabled[worst_first]]
    suspects, shared = worst_first[quality.suspect[worst_first]], worst_first[quality.shared[worst_first]]
    if _harmless(fit, failing := np.concatenate([suspects, shared])):
        return [Finding("small_misses", observations.names(failing), size=_offset(fit, failing[0]))]
    rim = _rim(fit, fit.used)
    suspects = suspects[~np.isin(suspects, rim)]
    findings = [Finding("rim_misfits", observations.names(rim), size=_offset(fit, rim[0]))] if len(rim) else []
    findings += [
        _blunders(fit, kind, suspects[chosen[suspects]])
        for kind, chosen in (("control", fit.used), ("check", observations.check))
        if chosen[suspects].any()
    ]
    return findings + [_distortion(fit, shared)] if len(shared) else findings


def _rim(fit: Assessed, among: Flags) -> Indices:
    return fit.outposts.rim(fit.quality.suspect & among)


def _harmless(fit: Assessed, rows: Indices) -> bool:
    """Close neighbours check each other so sharply that a point can fail by less than the error stated anyway."""
    quality = fit.quality
    if not len(rows) or quality.stacked_excess[rows].max() >= _CLEAR_MISS:
        return False
    return bool(blocks.lengths(quality.blunders[rows]).max() < (quality.expected_error or 0.0))


def _blunders(fit: Assessed, role: str, rows: Indices) -> Finding:
    names = fit.observations.names(rows)
    worst = Finding("worst_off", count=len(rows), worst=names[0], size=_offset(fit, rows[0]))
    narrow = fit.quality.stacked_excess[rows].max() < _CLEAR_MISS
    return Finding("narrow_misses" if narrow else "blunders", names, role=role, worst=worst)


def _distortion(fit: Assessed, rows: Indices) -> Finding:
    kind = "abrupt_distortion" if fit.transformation.has_field else "distorted"
    return Finding(kind, fit.observations.names(rows), model=fit.method.model.name, size=_offset(fit, rows[0]))


def _offset(fit: Assessed, row: int) -> str:
    return fit.length_text(float(np.linalg.norm(fit.quality.blunders[row])))


def ignored_points(fit: Assessed) -> list[Finding]:
    """Part of a wrong site may lose its weight, and then pass its test on the word of the other part."""
    quality = fit.quality
    ignored = np.flatnonzero((quality.weights < _IGNORED) & ~quality.suspect & ~quality.shared)
    if len(ignored) < 2 or fit.solution.local is not None:
        return []
    return [Finding("nearly_ignored", fit.observations.names(ignored))]


def unchecked_points(fit: Assessed) -> list[Finding]:
    quality, rows, names = fit.quality, fit.solution.rows, fit.observations.names
    if not fit.redundancy:
        return []
    untested = np.isnan(quality.test_values[rows])
    if untested.any():
        return [Finding("untested", names(rows[untested]))]
    if (on_unchecked_line := left_out_in_turn(fit.solution).line_unchecked).any():
        return [Finding("unchecked_line", names(rows[on_unchecked_line]))]
    accuracy, system, stochastic, lines = fit.accuracy, fit.solution.system, fit.solution.stochastic, fit.solution.lines
    unobserved = fit.dimension / lines.freedoms(fit.dimension)  # to compare one axis with a usual point's two
    gaps, alone = accuracy.gaps, blocks.diagonal(lines.inverted(accuracy.fitted.weights)).sum(axis=1) * unobserved
    variances = np.where(np.isnan(gaps.variances), alone, gaps.variances * unobserved)
    usual = np.maximum(stochastic.own_noise(rows, system.slopes), accuracy.noise)
    if stochastic.signal is not None:
        usual = np.maximum(usual, max(float(np.median(variances)), accuracy.place_variance / 10))
    limit = _UNCHECKED_IN_A_FIELD if fit.transformation.has_field else _UNCHECKED
    weak = np.flatnonzero((variances > limit * usual) & (2 * gaps.together <= len(rows)))
    if not len(weak) or not quality.detectable_bias[rows[weak]].max() > 1e3 * fit.solution.resolution:
        return []
    hidden = quality.detectable_bias[rows[weak]] * np.sqrt(np.maximum(1.0, variances[weak] / alone[weak]))
    weak = weak[np.argsort(-hidden, kind="stable")]
    size = Finding("any_size") if np.isinf(hidden.max()) else fit.length_text(float(hidden.max()))
    kind = "unchecked" if gaps.together[weak[0]] == 1 else "unchecked_cluster"
    return [Finding(kind, names(rows[weak]), size=size)]


def unfitted_points(fit: Assessed) -> list[Finding]:
    """What the points outside the fit say against it: check points, points switched off, and new points."""
    quality, observations, findings = fit.quality, fit.observations, []
    checks, expected = observations.check, quality.expected_error
    if expected is None:
        return []
    floor = fit.solution.resolution
    off_together = checks.sum() > 1 and (quality.check_rms or 0.0) > CHECKS_OFF * expected + floor
    if off_together and not quality.suspect[checks].any():
        findings.append(Finding("checks_off", size=fit.length_text(quality.check_rms or 0.0)))
    failing = quality.suspect & ~observations.enabled
    if failing.sum() > 2:
        positions = fit.source * fit.solution.model.magnification()
        offsets = np.where(failing, blocks.lengths(quality.blunders), 0.0)
        shared = shared_with_neighbours(positions, np.nan_to_num(fit.misclosures), offsets, observations.lines)
        region = np.flatnonzero(failing & shared)
        if len(region):
            size = fit.length_text(offsets[region].max())
            findings.append(Finding("region_switched_off", observations.names(region), size=size))
            return findings
    if len(rim := _rim(fit, ~observations.enabled | fit.removed)):
        findings.append(Finding("rim_left_out", observations.names(rim), size=_offset(fit, rim[0])))
    return findings


def outposts_left_out(fit: Assessed) -> list[Finding]:
    """Too few for a caution. Yet nothing else says how the fit does there."""
    left_out = ~fit.observations.enabled | fit.removed
    rows = fit.outposts.rows[left_out[fit.outposts.rows]]
    if not len(rows) or len(_rim(fit, left_out)):
        return []
    return [Finding("outpost_left_out", fit.observations.names(rows), size=_offset(fit, rows[0]))]
