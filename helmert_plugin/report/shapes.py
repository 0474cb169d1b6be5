"""The report of a homogenisation."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Indices
from ..core.messages.finding import Finding
from ..core.messages.translation import tr
from ..core.shapes.account import Account
from ..core.shapes.conditions import AREA, KIND_TITLES
from ..geodesy.frames import fit_unit
from .contents import imprint
from .digits import fixed
from .elements import Banner, Block, Document, Heading, KeyFigures, Paragraph, Table
from .page import html_page

_MOST_ROWS = 5000


def render_shapes_report(account: Account) -> str:
    result, transformation, verdict = account.vertices, account.transformation, account.verdict
    unit = fit_unit(transformation.target_crs, transformation.target_frame) or tr("target units")
    aim = tr("Each shape is made exact.") if account.wishes.make_exact else tr("Each shape is kept as it was.")
    blocks: list[Block] = [
        Banner(verdict.level, verdict.headline, verdict.details),
        KeyFigures(
            [
                (str(len(result.shifts)), tr("vertices")),
                (f"{fixed(result.rms_shift, 4)} {unit}", tr("RMS shift")),
                (f"{fixed(float(result.shifts.max()), 4)} {unit}", tr("largest shift")),
            ]
        ),
        Heading(tr("Conditions")),
        Paragraph(
            tr("{0} The tolerance is {1:g} {2}. Misfits are in {2}, or their square for areas.").format(
                aim, account.wishes.tolerance, unit
            )
        ),
        _counts(account),
        *_listed(account, tr("What gave way"), np.flatnonzero(~result.held), as_areas=False),
        *_listed(account, tr("Areas"), np.flatnonzero(result.kinds == AREA), as_areas=True),
    ]
    return html_page(Document(tr("Homogenisation report"), ", ".join(account.layers[:-1]), imprint(), blocks))


def _counts(account: Account) -> Table:
    result, rows = account.vertices, []
    for kind, name in enumerate(KIND_TITLES):
        chosen = result.kinds == kind
        if chosen.any():
            rms = np.sqrt(np.mean(result.misfits[chosen] ** 2, axis=0))
            counts = (chosen.sum(), (chosen & ~result.held).sum())
            rows.append([Finding(name), *map(str, counts), *(fixed(value, 4) for value in rms)])
    header = (
        tr("Kind"),
        tr("Count"),
        tr("Gave way"),
        tr("RMS misfit in the source"),
        tr("After the transformation"),
        tr("Now"),
    )
    return Table("tnnnnn", header, rows)


def _listed(account: Account, title: str, conditions: Indices, as_areas: bool) -> list[Block]:
    """The worst first."""
    if not len(conditions):
        return []
    result, rows = account.vertices, []
    shown = conditions[np.lexsort((-np.abs(result.misfits[conditions, 2]), result.held[conditions]))][:_MOST_ROWS]
    for row in shown:
        layer, feature = account.owner(row)
        if as_areas:
            sizes = (*result.misfits[row] + result.given[row], result.given[row])
            rows.append([layer, str(feature), *(fixed(size, 2) for size in sizes)])
        else:
            place = "{:.10g}, {:.10g}".format(*result.adjusted[result.nodes[row, 0]])
            kind = Finding(KIND_TITLES[result.kinds[row]])
            rows.append([layer, str(feature), kind, place, *(fixed(misfit, 4) for misfit in result.misfits[row])])
    stages = (tr("In the source, at the target's scale"), tr("After the transformation"), tr("Now"))
    header = (*stages, tr("Registered")) if as_areas else (tr("Kind"), tr("At"), *stages)
    marks = ["" if held else "caution" for held in result.held[shown]]
    table = Table("ttnnnn" if as_areas else "ttttnnn", (tr("Layer"), tr("Feature"), *header), rows, marks, dense=True)
    rest = tr("These are the worst {0} of {1}. The layer of conditions has them all.").format(
        len(shown), len(conditions)
    )
    return [Heading(title), *[Paragraph(rest, small=True)] * (len(shown) < len(conditions)), table]
