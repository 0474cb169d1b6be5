"""The report of a block."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from ..core.messages.translation import tr
from ..core.sheets.verdict import Block as SheetBlock
from .contents import imprint
from .digits import NO_VALUE, decimals_for, fixed, significant
from .drawing import Drawing, line, symbols
from .elements import (
    ACCENT,
    INK,
    LEVELS,
    MUTED,
    PAGE_WIDTH,
    Banner,
    Block,
    Document,
    Figure,
    Heading,
    KeyFigures,
    Paragraph,
    Table,
)
from .inputs import MODEL_NAMES
from .page import html_page

_MOST_LABELLED = 150  # sheets
_MOST_ROWS = 3000


def render_block_report(block: SheetBlock) -> str:
    rows, verdict, unit = block.rows, block.verdict, block.unit or tr("target units")
    ties = np.count_nonzero(~rows.controls[np.unique(rows.point[rows.active])])
    figures = [
        (f"{significant(block.expected_error)} {unit}", tr("expected error on a sheet")),
        (str(len(rows.names)), tr("sheets")),
        (str(rows.controls.sum()), tr("control points")),
        (str(ties), tr("tie points")),
        (str(block.redundancy), tr("redundancy")),
        (significant(block.sigma0), tr("sigma0")),
    ]
    blocks: list[Block] = [
        Banner(verdict.level, verdict.headline, verdict.details),
        KeyFigures(figures),
        *(Paragraph(note, small=True) for note in block.notes if not note.warning),
        Heading(tr("The block")),
        _map(block),
        Heading(tr("Sheets")),
        Paragraph(tr("Errors and gaps are in {0}.").format(unit), small=True),
        _sheets(block),
        *_set_aside(block),
        *_suspects(block),
        Heading(tr("Seams")),
        _seams(block),
        Heading(tr("Parameters")),
        _parameters(block),
    ]
    subtitle = f"{MODEL_NAMES[block.choice.name]}, {block.estimator}"
    return html_page(Document(tr("Block adjustment report"), subtitle, imprint(), blocks))


def _map(block: SheetBlock) -> Figure:
    rows, places = block.rows, block.modelled
    low, span = np.nanmin(places, axis=0), np.maximum(np.nanmax(places, axis=0) - np.nanmin(places, axis=0), 1e-12)
    scale = min((PAGE_WIDTH - 40) / span[0], 480 / span[1])
    drawing = Drawing(span[1] * scale + 30)
    pixels = (places - low - (span[0] / 2, span[1])) * (scale, -scale) + (PAGE_WIDTH / 2, 15)
    for (name, verdict), own in zip(block.verdicts.items(), rows.used_by_sheet):
        try:
            outline = pixels[own][ConvexHull(pixels[own]).vertices]
        except (RuntimeError, ValueError):  # on a line. It is a QhullError, which scipy exports only from 1.8 on
            outline = pixels[own]
        drawing.path(line(outline) + "Z", MUTED, LEVELS[verdict.level][2], 0.6)
        if len(rows.names) <= _MOST_LABELLED:
            x, y = outline.mean(axis=0)
            drawing.text(x, y, name, "middle", INK)
    firsts = np.unique(rows.point, return_index=True)[1]
    drawing.path(symbols(pixels[firsts[~rows.controls]][:: 1 + len(firsts) // _MOST_ROWS], "circle", 1.2), fill=MUTED)
    drawing.path(symbols(pixels[firsts[rows.controls]], "diamond", 3), fill=ACCENT)
    drawing.path(symbols(pixels[firsts[block.suspect | block.removed]], "cross", 5), LEVELS["bad"][1], width=1.6)
    caption = tr(
        "Each sheet is the outline of its points, in its verdict's colour. Diamonds are control points, "
        "dots are tie points, and crosses have failed their test."
    )
    return drawing.figure(tr("Map of the block"), caption)


def _sheets(block: SheetBlock) -> Table:
    rows, misclosures, lines = block.rows, block.misclosures, []
    for (name, verdict), own in zip(block.verdicts.items(), rows.used_by_sheet):
        controls, rms = int(rows.controls[rows.point[own]].sum()), np.sqrt(np.sum(misclosures[own] ** 2) / len(own))
        figures = (str(controls), str(len(own) - controls), significant(rms), significant(block.expected_errors[name]))
        lines.append([name, *figures, LEVELS[verdict.level][0]])
    header = (
        tr("Sheet"),
        tr("Control points"),
        tr("Tie points"),
        tr("RMS misclosure"),
        tr("Expected error"),
        tr("Verdict"),
    )
    return Table(
        "tnnnnt", header, lines, [each.level * (each.level != "good") for each in block.verdicts.values()], dense=True
    )


def _set_aside(block: SheetBlock) -> list[Block]:
    lines = [[name, str(cause)] for name, cause in block.set_aside.items()]
    return [Heading(tr("Sheets that are set aside")), Table("tt", (tr("Sheet"), tr("Cause")), lines)] if lines else []


def _suspects(block: SheetBlock) -> list[Block]:
    points = np.flatnonzero(block.suspect | block.removed)
    lines = [
        [
            block.rows.ids[point],
            ", ".join(block.given.sheets_of(point)),
            fixed(block.excess[point], 1) if block.excess[point] else NO_VALUE,
            tr("removed") if block.removed[point] else tr("used"),
        ]
        for point in points[np.argsort(-block.excess[points], kind="stable")][:_MOST_ROWS]
    ]
    header = (tr("Point"), tr("Sheets"), tr("Test value over its limit"), tr("Status"))
    return [Heading(tr("Points that need attention")), Table("ttnt", header, lines, dense=True)] if lines else []


def _seams(block: SheetBlock) -> Table:
    decimals = decimals_for(block.rms, 3) if block.rms > block.solution.resolution else 3
    header = (tr("Sheet"), tr("Sheet"), tr("Shared points"), tr("RMS gap, each fitted alone"), tr("In the block"))
    lines = [
        [*seam.sheets, str(seam.points), fixed(seam.before, decimals), fixed(seam.after, decimals)]
        for seam in block.seams
    ]
    return Table("ttnnn", header, lines, dense=True)


def _parameters(block: SheetBlock) -> Table:
    lines = [
        [sheet * (not row), name, f"{value:.12g}", significant(block.standard_deviations[sheet][name], 2)]
        for sheet, transformation in block.transformations.items()
        for row, (name, value) in enumerate(transformation.parameters.items())
    ]
    return Table("ttnn", (tr("Sheet"), tr("Parameter"), tr("Value"), tr("Sigma")), lines, dense=True)
