"""The section on statistics and tests. Each stands beside its formula."""

from __future__ import annotations

import numpy as np

from ..core.adjustment import Adjustment
from ..core.messages.translation import tr
from .digits import Measure, shown_test, significant
from .elements import Block, Heading, Paragraph, Table

Row = tuple[str, str, str]


def statistics_section(adjustment: Adjustment, target: Measure) -> list[Block]:
    count, quality = int(adjustment.used.sum()), adjustment.quality
    tests = [_global_test(adjustment), _point_test(adjustment)]
    blocks: list[Block] = [
        Heading(tr("Statistics and tests")),
        Paragraph(
            tr(
                "There are n = {count} fitted points of d = {dimension} coordinates. A misclosure w is the target "
                "minus the model at the observed source. The residuals v, in both frames, are observed minus "
                "adjusted, and P is their weight matrix."
            ).format(count=count, dimension=adjustment.dimension)
        ),
        *_lines_paragraph(adjustment),
        Table("lnt", (tr("Statistic"), tr("Value"), tr("Formula")), _statistics(adjustment, count, target)),
        Table("ltt", (tr("Test"), tr("Result"), tr("Formula")), [row for row, _ in tests], [mark for _, mark in tests]),
    ]
    if quality.leave_one_out_rms is None and not adjustment.redundancy:
        blocks.append(Paragraph(tr("With no redundancy the misclosures are zero whatever errors the points hold.")))
    if adjustment.variance_components:
        rows = [
            (each.name, significant(each.factor), significant(each.factor_sigma, 2), significant(each.factor**0.5))
            for each in adjustment.variance_components
        ]
        header = (tr("Variance component"), tr("Factor"), tr("Its standard deviation"), tr("Multiplies the sigmas by"))
        formula = tr("Factor = estimated variance / assumed variance. Its root multiplies the sigmas that were given.")
        blocks += [Table("tnnn", header, rows), Paragraph(formula, small=True)]
    return blocks


def _lines_paragraph(adjustment: Adjustment) -> list[Block]:
    lines = adjustment.solution.lines
    if not lines:
        return []
    text = tr(
        "Points on a line: l = {count}. Different lines: {lines}. Such a point is one observation, across its line, "
        "and has d = 1 in its test. It is left out together with the other points on its line, which therefore do not "
        "vouch for it. The expected error is that of both coordinates."
    )
    return [Paragraph(text.format(count=lines.count, lines=len(np.unique(lines.numbers[lines.flags]))))]


def _statistics(adjustment: Adjustment, count: int, target: Measure) -> list[Row]:
    quality, misclosures = adjustment.quality, adjustment.misclosures[adjustment.used]
    lengths = np.linalg.norm(misclosures, axis=1)
    worst = adjustment.points.ids[np.flatnonzero(adjustment.used)[lengths.argmax()]]
    if adjustment.solution.lines:
        redundancy = tr("f = n d − l − u, with u = {0} free parameters")
    else:
        redundancy = tr("f = n d − u, with u = {0} free parameters")
    rows = [
        (tr("RMS misclosure"), target.length(adjustment.rms), tr("√(Σ |w|² / n): divided by the number of points")),
        *(
            (tr("RMS misclosure in {0}").format(axis), target.length(rms), f"√(Σ w{axis}² / n)")
            for axis, rms in zip(axis_names(adjustment), np.sqrt(np.mean(misclosures**2, axis=0)))
        ),
        (tr("Largest misclosure"), target.length(lengths.max()), tr("max |w|, at point {0}").format(worst)),
        (
            tr("Leave-one-out RMS error"),
            target.length(quality.leave_one_out_rms),
            tr(
                "√(Σ |e|² / n), where e is a point's target minus its prediction by the fit without that point, with "
                "the stochastic model held"
            ),
        ),
        (
            tr("Expected error"),
            target.length(quality.expected_error),
            tr(
                "√(c · the mean predicted variance over the points' area). c = Σ |e|² / Σ its predicted variance, "
                "where a point in a cluster is left out together with the cluster"
            ),
        ),
    ]
    if quality.check_rms is not None:
        formula = tr("√(Σ |e|² / m) over the m = {0} check points").format(adjustment.status.count("check"))
        rows.append((tr("RMS error at check points"), target.length(quality.check_rms), formula))
    if adjustment.largest_anchor_offset is not None:
        formula = tr(
            "max |adjusted position − continuous field| over the fitted points. A vertex on a control point gets "
            "the adjusted position; rasters and exports follow the field"
        )
        rows.append((tr("Largest anchor offset"), target.length(adjustment.largest_anchor_offset), formula))
    return [
        *rows,
        (tr("Redundancy"), str(adjustment.redundancy), redundancy.format(adjustment.solution.model.size)),
        (tr("Weighted sum of squares"), significant(adjustment.omega if adjustment.redundancy else 0, 5), "Ω = v'Pv"),
        (tr("Variance factor"), significant(adjustment.variance_factor, 4), "σ₀² = Ω / f"),
        (
            tr("Sigma of unit weight"),
            significant(adjustment.sigma0, 4),
            tr("σ₀ = √(Ω / f). With equal weights, the error of one coordinate; with precisions, near 1"),
        ),
    ]


def axis_names(adjustment: Adjustment) -> str:
    """Of misclosures and residuals in the target."""
    frame = adjustment.transformation.target_frame
    return ("ENU" if frame and frame.definition else "XYZ")[: adjustment.dimension]


def _global_test(adjustment: Adjustment) -> tuple[Row, str]:
    test = adjustment.quality.global_test
    formula = tr("Ω against χ² with f degrees of freedom, two-sided, at α = {0:g}").format(
        adjustment.settings.significance_level
    )
    if test is None:
        reason = (
            tr("it needs precisions that were given, not estimated") if adjustment.redundancy else tr("no redundancy")
        )
        return (tr("Global test"), tr("Not made: {0}.").format(reason), formula), ""
    statistic, lower, upper = (significant(value, 4) for value in (test.statistic, test.lower, test.upper))
    if test.passed:
        result, mark = tr("Passed: {1} ≤ {0} ≤ {2}."), "good"
    elif test.statistic > test.upper:
        result, mark = tr("Failed: {0} > {2}. The fit is worse than the precisions."), "bad"
    else:
        result, mark = tr("Failed: {0} < {1}. The precisions look too pessimistic."), "caution"
    return (tr("Global test"), result.format(statistic, lower, upper), formula), mark


def _point_test(adjustment: Adjustment) -> tuple[Row, str]:
    quality = adjustment.quality
    tested = adjustment.used & np.isfinite(quality.test_values)
    failed = int((tested & quality.suspect).sum())
    against = (
        tr("F(d, f − d), with σ₀ from the other points")
        if quality.distribution == "F"
        else tr("χ²(d) / d, with σ₀ = 1")
    )
    formula = tr(
        "T = b' Qb⁻¹ b / (d σ₀²) for a point's estimated blunder b and its cofactor matrix Qb, against "
        "{against}. Each point is tested at 1−(1−α)^(1/n) = {level}"
    ).format(against=against, level=significant(quality.point_level, 2))
    if adjustment.solution.stochastic.signal_estimated:
        formula += ". " + tr("Qb is widened where the neighbours' errors are large")
    if not tested.any():
        return (tr("Point test"), tr("Not made: too little redundancy."), formula), ""
    worst = np.flatnonzero(tested)[(quality.test_values / quality.critical_values)[tested].argmax()]
    count, point = tested.sum(), adjustment.points.ids[worst]
    value, limit = shown_test(quality.test_values[worst]), shown_test(quality.critical_values[worst])
    outcome = (
        tr("Failed by {0} of {1} points.").format(failed, count)
        if failed
        else tr("Passed by all {0} tested points.").format(count)
    )
    result = tr("{0} The worst is point {1}: T = {2}, against {3}.").format(outcome, point, value, limit)
    if quality.shared.any():
        result += " " + tr("Above the limit, but off in the same way as their neighbours: {0}.").format(
            quality.shared.sum()
        )
    return (tr("Point test"), result, formula), "bad" if failed else "good"
