"""The section on statistics and tests. Each stands beside its formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .digits import Measure, shown_test, significant
from .elements import Block, Heading, Paragraph, Table

if TYPE_CHECKING:
    from ..core import Adjustment

_MINUS = "\N{MINUS SIGN}"
_SIGMA_0 = "\N{GREEK SMALL LETTER SIGMA}₀"
_ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
Row = tuple[str, str, str]


def statistics_section(adjustment: Adjustment, target: Measure) -> list[Block]:
    count, quality = int(adjustment.used.sum()), adjustment.quality
    tests = [_global_test(adjustment), _point_test(adjustment)]
    blocks: list[Block] = [
        Heading("Statistics and tests"),
        Paragraph(
            f"There are n = {count} fitted points of d = {adjustment.dimension} coordinates. A misclosure w is the "
            "target minus the model at the observed source. The residuals v, in both frames, are observed minus "
            "adjusted, and P is their weight matrix."
        ),
        Table("lnt", ("Statistic", "Value", "Formula"), _statistics(adjustment, count, target)),
        Table("ltt", ("Test", "Result", "Formula"), [row for row, _ in tests], [mark for _, mark in tests]),
    ]
    if quality.leave_one_out_rms is None and not adjustment.redundancy:
        blocks.append(Paragraph("With no redundancy the misclosures are zero whatever errors the points hold."))
    if adjustment.variance_components:
        rows = [
            (each.name, significant(each.factor), significant(each.factor_sigma, 2), significant(each.factor**0.5))
            for each in adjustment.variance_components
        ]
        header = ("Variance component", "Factor", "Its standard deviation", "Multiplies the sigmas by")
        formula = "Factor = estimated variance / assumed variance. Its root multiplies the sigmas that were given."
        blocks += [Table("tnnn", header, rows), Paragraph(formula, small=True)]
    return blocks


def _statistics(adjustment: Adjustment, count: int, target: Measure) -> list[Row]:
    quality, misclosures = adjustment.quality, adjustment.misclosures[adjustment.used]
    lengths = np.linalg.norm(misclosures, axis=1)
    worst = adjustment.points.ids[np.flatnonzero(adjustment.used)[lengths.argmax()]]
    unknowns = count * adjustment.dimension - adjustment.redundancy
    rows = [
        ("RMS misclosure", target.length(adjustment.rms), "√(Σ |w|² / n): divided by the number of points"),
        *(
            (f"RMS misclosure in {axis}", target.length(rms), f"√(Σ w{axis}² / n)")
            for axis, rms in zip(axis_names(adjustment), np.sqrt(np.mean(misclosures**2, axis=0)))
        ),
        ("Largest misclosure", target.length(lengths.max()), f"max |w|, at point {worst}"),
        (
            "Leave-one-out RMS error",
            target.length(quality.leave_one_out_rms),
            "√(Σ |e|² / n), where e is a point's target minus its prediction by the fit without that point, "
            "with the stochastic model held",
        ),
        (
            "Expected error",
            target.length(quality.expected_error),
            "√(c · the mean predicted variance over the points' area). c = Σ |e|² / Σ its predicted variance, where "
            "a point in a cluster is left out together with the cluster",
        ),
    ]
    if quality.check_rms is not None:
        formula = f"√(Σ |e|² / m) over the m = {adjustment.status.count('check')} check points"
        rows.append(("RMS error at check points", target.length(quality.check_rms), formula))
    if adjustment.largest_anchor_offset is not None:
        formula = (
            "max |adjusted position \N{MINUS SIGN} continuous field| over the fitted points. A vertex on a control "
            "point gets the adjusted position; rasters and exports follow the field"
        )
        rows.append(("Largest anchor offset", target.length(adjustment.largest_anchor_offset), formula))
    return [
        *rows,
        ("Redundancy", str(adjustment.redundancy), f"f = n d {_MINUS} u, with u = {unknowns} free parameters"),
        ("Weighted sum of squares", significant(adjustment.omega if adjustment.redundancy else 0, 5), "Ω = v'Pv"),
        ("Variance factor", significant(adjustment.variance_factor, 4), f"{_SIGMA_0}² = Ω / f"),
        (
            "Sigma of unit weight",
            significant(adjustment.sigma0, 4),
            f"{_SIGMA_0} = √(Ω / f). With equal weights, the error of one coordinate; with precisions, near 1",
        ),
    ]


def axis_names(adjustment: Adjustment) -> str:
    """Of misclosures and residuals in the target."""
    return ("ENU" if adjustment.transformation.target_frame else "XYZ")[: adjustment.dimension]


def _global_test(adjustment: Adjustment) -> tuple[Row, str]:
    test = adjustment.quality.global_test
    formula = (
        f"Ω against χ² with f degrees of freedom, two-sided, at {_ALPHA} = {adjustment.settings.significance_level:g}"
    )
    if test is None:
        reason = "it needs precisions that were given, not estimated" if adjustment.redundancy else "no redundancy"
        return ("Global test", f"Not made: {reason}.", formula), ""
    statistic, lower, upper = (significant(value, 4) for value in (test.statistic, test.lower, test.upper))
    if test.passed:
        return ("Global test", f"Passed: {lower} ≤ {statistic} ≤ {upper}.", formula), "good"
    if test.statistic > test.upper:
        return ("Global test", f"Failed: {statistic} > {upper}. The fit is worse than the precisions.", formula), "bad"
    return ("Global test", f"Failed: {statistic} < {lower}. The precisions look too pessimistic.", formula), "caution"


def _point_test(adjustment: Adjustment) -> tuple[Row, str]:
    quality = adjustment.quality
    tested = adjustment.used & np.isfinite(quality.test_values)
    failed = int((tested & quality.suspect).sum())
    against = (
        f"F(d, f {_MINUS} d), with {_SIGMA_0} from the other points"
        if quality.distribution == "F"
        else f"χ²(d) / d, with {_SIGMA_0} = 1"
    )
    formula = (
        f"T = b' Qb⁻¹ b / (d {_SIGMA_0}²) for a point's estimated blunder b and its cofactor matrix Qb, against "
        f"{against}. Each point is tested at 1{_MINUS}(1{_MINUS}{_ALPHA})^(1/n) = {significant(quality.point_level, 2)}"
    )
    if adjustment.solution.stochastic.signal_estimated:
        formula += ". Qb is widened where the neighbours' errors are large"
    if not tested.any():
        return ("Point test", "Not made: too little redundancy.", formula), ""
    worst = np.flatnonzero(tested)[(quality.test_values / quality.critical_values)[tested].argmax()]
    outcome = f"Failed by {failed} of {tested.sum()}" if failed else f"Passed by all {tested.sum()} tested"
    result = (
        f"{outcome} points. "
        f"The worst is point {adjustment.points.ids[worst]}: T = {shown_test(quality.test_values[worst])}, "
        f"against {shown_test(quality.critical_values[worst])}."
    )
    if quality.shared.any():
        result += f" Above the limit, but off in the same way as their neighbours: {quality.shared.sum()}."
    return ("Point test", result, formula), "bad" if failed else "good"
