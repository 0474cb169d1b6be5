"""The report's sections, in order."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from itertools import count

import numpy as np

from ..core.adjustment import Adjustment, TransformedPoints
from ..core.messages.translation import tr
from ..core.progress import Progress, no_progress
from ..geodesy.crs import is_geographic
from ..metadata import version
from .agreement import agreement_section
from .arrow_map import arrow_map
from .charts import histogram, variogram_chart
from .digits import Measure, measures
from .elements import Banner, Block, Document, Heading, KeyFigures, Paragraph, Signature
from .inputs import MODEL_NAMES, input_section
from .page import html_page
from .parameters import parameter_section
from .point_tables import attention_section, point_section
from .statistics import statistics_section

# With more points than this their tables follow the signature, so that the part to be read stays a few pages long.
_LONGEST_INLINE_TABLE = 60
# In pixels: the first page less the title, the key figures, the map's heading and caption, and the verdict's frame.
_ROOM_ON_FIRST_PAGE = 660


def render_report(adjustment: Adjustment) -> str:
    """The report as one HTML page."""
    return html_page(compose(adjustment))


def compose(adjustment: Adjustment, progress: Progress = no_progress) -> Document:
    source, target = measures(adjustment)
    precision = adjustment.transformed_points(progress)
    verdict, points, settings = adjustment.verdict, adjustment.points, adjustment.settings
    tables = point_section(adjustment, precision, source, target)
    inline = len(points) <= _LONGEST_INLINE_TABLE
    subtitle = f"{MODEL_NAMES[settings.model]}, {settings.estimator}"
    if names := list(dict.fromkeys(filter(None, (points.source_name, points.target_name)))):
        subtitle += ": " + (tr("{0} to {1}").format(*names) if len(names) > 1 else names[0])
    signed = tr("For this report: {0}. {1}.") if inline else tr("For this report and its appendix: {0}. {1}.")
    made = imprint()
    blocks: list[Block] = [
        Banner(verdict.level, verdict.headline, verdict.details),
        _key_figures(adjustment, target),
        Heading(tr("Map")),
        _map(adjustment, precision, target),
        *agreement_section(points.agreement, _in_degrees(adjustment)),
        *input_section(adjustment, source, target),
        *parameter_section(adjustment, source, target),
        *statistics_section(adjustment, target),
        *attention_section(adjustment, target),
        *([Heading(tr("Points")), *tables] if inline else []),
        *_figures(adjustment, precision, source, target),
        Heading(tr("Signatures")),
        Paragraph(signed.format(subtitle, made), small=True),
        Signature(
            (tr("Computed by"), tr("Checked by")),
            (tr("Name and licence number"), tr("Place and date"), tr("Signature")),
        ),
        *([] if inline else [Heading(tr("Appendix: points"), new_page=True), *tables]),
    ]
    numbers = count(1)
    return Document(
        tr("Coordinate transformation report"),
        subtitle,
        made,
        [
            replace(block, text=f"{next(numbers)}. {block.text}")
            if isinstance(block, Heading) and not block.new_page
            else block
            for block in blocks
        ],
    )


def imprint() -> str:
    return tr("Helmert {0} for QGIS, {1}").format(version(), f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}")


def _in_degrees(adjustment: Adjustment) -> bool:
    return bool(adjustment.points.target_crs) and is_geographic(adjustment.points.target_crs)


def _key_figures(adjustment: Adjustment, target: Measure) -> KeyFigures:
    quality = adjustment.quality
    misclosure = tr("RMS misclosure before stacking") if adjustment.transformation.has_field else tr("RMS misclosure")
    figures = [
        (target.length(quality.expected_error), tr("expected error between the points")),
        (tr("{0} of {1}").format(adjustment.used.sum(), len(adjustment.points)), tr("control points fitted")),
        (target.length(adjustment.rms), misclosure),
    ]
    if quality.check_rms is not None:
        figures.append((target.length(quality.check_rms), tr("RMS error at check points")))
    return KeyFigures([*figures, (str(adjustment.redundancy), tr("redundancy"))])


def _map(adjustment: Adjustment, precision: TransformedPoints, target: Measure) -> Block:
    caption = tr("Each arrow is a misclosure: it runs from where the model puts the point towards its target.")
    if adjustment.dimension == 3:
        caption += " " + tr("The third component is in the point table.")
        caption += (" " + tr("X runs to the right and Y upwards.")) * (adjustment.transformation.target_frame is None)
    verdict = adjustment.verdict
    verdict_height = 21 * (1 + len(verdict.headline) // 55) + sum(
        3 + 17.5 * (1 + len(text) // 95) for text in verdict.details
    )
    return arrow_map(
        adjustment, adjustment.misclosures, target, caption, precision, _ROOM_ON_FIRST_PAGE - verdict_height
    )


def _figures(adjustment: Adjustment, precision: TransformedPoints, source: Measure, target: Measure) -> list[Block]:
    blocks: list[Block] = []
    errors, what = adjustment.misclosures, tr("misclosures")
    if adjustment.transformation.has_field and adjustment.quality.leave_one_out_rms is not None:
        errors, what = adjustment.quality.leave_one_out, tr("leave-one-out errors")
        caption = tr("Leave-one-out errors: what stacking leaves of the misclosure at a point that it has not seen.")
        blocks += [Heading(tr("Map after stacking")), arrow_map(adjustment, errors, target, caption, precision)]
    if adjustment.redundancy:
        lengths = np.linalg.norm(errors[adjustment.used], axis=1)
        blocks += [Heading(tr("Distribution of the errors")), histogram(lengths, what, target)]
    variogram = adjustment.variogram
    if variogram is not None:
        caption = tr(
            "Semivariance = Σ |wᵢ − wⱼ|² / (2 d m) over the m pairs of points in a class of distance, with w in "
            "source units. The line is what the stochastic model expects for the same pairs. Short distances "
            "decide the accuracy; at long ones, one set of data can stray far from a correct line. At most 1,000 "
            "points are used."
        )
        blocks.append(Heading(tr("Covariance function against the data")))
        blocks.append(variogram_chart(variogram, source, caption))
    return blocks
