"""The tables of control points."""

from __future__ import annotations

import numpy as np

from ..core.adjustment import Adjustment, TransformedPoints
from ..core.arrays import Indices
from ..core.messages.translation import tr
from .digits import Measure, fixed, shown_test
from .elements import Block, Heading, Paragraph, Table
from .statistics import axis_names

_WORDS = {
    "used": tr("used"),
    "suspect": tr("SUSPECT"),
    "removed": tr("REMOVED"),
    "check": tr("check"),
    "disabled": tr("off"),
    "duplicate": tr("copy"),
}
_MARKS = {"suspect": "bad", "removed": "caution", "check": "good"}
_MOST_LISTED = 20
_MOST_TABULATED, _WORST_OF_MANY = 20_000, 1000


def standings(adjustment: Adjustment) -> list[str]:
    """The point's status, or "suspect" for a fitted point that fails its test."""
    return [
        "suspect" if suspect and status == "used" else status
        for status, suspect in zip(adjustment.status, adjustment.quality.suspect)
    ]


def attention_section(adjustment: Adjustment, target: Measure) -> list[Block]:
    """The points that failed their test or were removed, worst first."""
    quality, standing = adjustment.quality, standings(adjustment)
    found = [
        row for row, kind in enumerate(standing) if kind == "removed" or (quality.suspect[row] and kind != "disabled")
    ]
    if not found:
        return []
    listed = sorted(found, key=lambda row: -np.nan_to_num(quality.test_values[row]))[:_MOST_LISTED]
    rows = [
        (
            adjustment.points.ids[row],
            _WORDS[standing[row]],
            shown_test(quality.test_values[row]),
            shown_test(quality.critical_values[row]),
            *target.numbers(quality.blunders[row]),
            target.number(float(np.linalg.norm(quality.blunders[row]))),
        )
        for row in listed
    ]
    header = (
        tr("Point"),
        tr("Status"),
        "T",
        tr("Limit"),
        *(tr("Blunder {0}").format(axis) for axis in axis_names(adjustment)),
        tr("Length"),
    )
    text = tr("The estimated blunder, in {0}, is the error at this point alone that best explains the fit.").format(
        target.name
    )
    if len(found) > len(listed):
        text += " " + tr("These are the worst {count} of {count2}; the point tables mark them all.").format(
            count=len(listed), count2=len(found)
        )
    marks = ["caution" if standing[row] == "removed" else "bad" for row in listed]
    return [
        Heading(tr("Points to look at")),
        Paragraph(text),
        Table("tt" + "n" * (len(header) - 2), header, rows, marks),
    ]


def point_section(
    adjustment: Adjustment, precision: TransformedPoints, source: Measure, target: Measure
) -> list[Block]:
    standing = standings(adjustment)
    shown = np.arange(len(standing))
    if len(shown) > _MOST_TABULATED:
        shown = np.sort(np.argsort(-np.nan_to_num(adjustment.quality.test_values), kind="stable")[:_WORST_OF_MANY])
    marks = [_MARKS.get(standing[row], "") for row in shown]
    selection = tr("These are the {0} points with the highest test values. The layer of residuals has all {1}.")
    lengths = tr("Lengths are in {0}.").format(target.name)
    if source.name != target.name:
        lengths = tr("Lengths are in {0}, and in the source frame in {1}.").format(target.name, source.name)
    on_lines = tr(
        "A point with a Line is known only to lie on the straight line through its target that runs this way, "
        "counter-clockwise from east. Its w, V, e and MDB are across that line."
    )
    return [
        *[Paragraph(selection.format(len(shown), len(standing)))] * (len(shown) < len(standing)),
        Paragraph(tr("Coordinates as stored, and the misclosure w of every point. {0}").format(lengths)),
        *[Paragraph(on_lines)] * bool(adjustment.points.on_line.any()),
        _coordinates(adjustment, shown, standing, marks, source, target),
        Paragraph(
            tr(
                "Residuals and reliability. v and V are the residuals in the source and the target. r is the point's "
                "share of the redundancy, so that Σ r = f. For uncorrelated points it runs from 0, where nothing "
                "checks the point, to d; correlation can put it outside that range. z = max |k| / sigma(k) is its "
                "largest standardised residual, with k the weighted residual. |e| is its leave-one-out error and T "
                "its test value. MDB = √(λ · largest variance of b) is the minimal detectable bias: the blunder in "
                "the weakest direction that the test finds with a chance of {0:.0%}, which sets the "
                "non-centrality λ. sP = √(Σ sigma²) over the axes is the precision of the transformed point."
            ).format(adjustment.quality.power),
            small=True,
        ),
        _reliability(adjustment, shown, precision, marks, source, target),
    ]


def _coordinates(
    adjustment: Adjustment, shown: Indices, standing: list[str], marks: list[str], source: Measure, target: Measure
) -> Table:
    points, dimension = adjustment.points, adjustment.dimension
    header = (
        tr("Point"),
        *(tr("Source {0}").format(axis) for axis in "xyz"[:dimension]),
        *(tr("Target {0}").format(axis) for axis in "XYZ"[:dimension]),
        *(f"w{axis}" for axis in axis_names(adjustment)),
        "|w|",
        tr("Status"),
    )
    lengths = target.numbers(np.linalg.norm(adjustment.misclosures, axis=1))
    rows = [
        (
            points.ids[row],
            *source.coordinates(points.source[row, :dimension]),
            *target.coordinates(points.target[row, :dimension]),
            *target.numbers(adjustment.misclosures[row]),
            lengths[row],
            _WORDS[standing[row]],
        )
        for row in shown.tolist()
    ]
    if points.line_direction is not None and points.on_line.any():
        header = (*header[:-1], tr("Line"), header[-1])
        lines = [f"{fixed(value % 180, 1)}°" if np.isfinite(value) else "" for value in points.line_direction[shown]]
        rows = [(*cells[:-1], line, cells[-1]) for cells, line in zip(rows, lines)]
    return Table("t" + "n" * (len(header) - 1), header, rows, marks, dense=True)


def _reliability(
    adjustment: Adjustment,
    shown: Indices,
    precision: TransformedPoints,
    marks: list[str],
    source: Measure,
    target: Measure,
) -> Table:
    quality = adjustment.quality
    source_axes = ("enu" if adjustment.transformation.source_frame else "xyz")[: adjustment.dimension]
    columns = {
        **{
            f"v{axis}": source.numbers(values)
            for axis, values in zip(source_axes, adjustment.source_residuals[shown].T)
        },
        **{
            f"V{axis}": target.numbers(values)
            for axis, values in zip(axis_names(adjustment).lower(), adjustment.target_residuals[shown].T)
        },
        "r": [fixed(value, 2) for value in quality.redundancy_numbers[shown].sum(axis=1)],
        "z": [fixed(value, 1) for value in np.fmax.reduce(np.abs(quality.standardised_residuals[shown]), axis=1)],
        "|e|": target.numbers(np.linalg.norm(quality.leave_one_out[shown], axis=1)),
        "T": list(map(shown_test, quality.test_values[shown])),
        tr("Limit"): list(map(shown_test, quality.critical_values[shown])),
        "MDB": target.numbers(quality.detectable_bias[shown]),
        "sP": target.numbers(np.linalg.norm(precision.sigmas[shown], axis=1)),
    }
    rows = list(zip(adjustment.observations.names(shown), *columns.values()))
    return Table("t" + "n" * len(columns), (tr("Point"), *columns), rows, marks, dense=True)
