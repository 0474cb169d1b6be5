"""The map of the lines by which the control points were found."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats
from ..core.messages.translation import tr
from ..core.points.agreement import Agreement
from .drawing import Drawing, line
from .elements import LEVELS, PAGE_WIDTH, Block, Heading

_TALLEST = 640.0
_KEY_HEIGHT = 24.0
_TARGET = "#b4bcc8"


def agreement_section(agreement: Agreement | None, in_degrees: bool) -> list[Block]:
    if agreement is None:
        return []
    ends = agreement.pieces.reshape(-1, 2)
    low, high = ends.min(axis=0), ends.max(axis=0)
    middle = (low + high) / 2
    ground = np.array([np.cos(np.radians(middle[1])) if in_degrees else 1.0, -1.0])
    width, height = np.maximum((high - low) * np.abs(ground), 1e-12)
    zoom = min(PAGE_WIDTH / width, _TALLEST / height)
    bottom = height * zoom
    drawing = Drawing(bottom + _KEY_HEIGHT)
    kinds = (
        (agreement.target, _TARGET, tr("The target's lines")),
        (agreement.pieces[~agreement.agrees], LEVELS["bad"][1], tr("Only in the source")),
        (agreement.pieces[agreement.agrees], LEVELS["good"][1], tr("In both")),
    )
    for number, (pieces, colour, label) in enumerate(kinds):
        pixels = (pieces - middle) * ground * zoom + (PAGE_WIDTH / 2, bottom / 2)
        on_page = ((pixels >= 0) & (pixels <= (PAGE_WIDTH, bottom))).all(axis=(1, 2))
        drawing.path(_outline(pixels[on_page]), colour, width=0.6 if pieces is agreement.target else 1)
        drawing.path(line([(170 * number, bottom + 14), (170 * number + 20, bottom + 14)]), colour, width=2)
        drawing.text(170 * number + 26, bottom + 18, label)
    caption = tr(
        "The points were found automatically. {0:.0%} of the source's lines lie on lines of the target. The rest has "
        "changed, or is not drawn there, and holds no control point."
    ).format(agreement.share)
    return [Heading(tr("Lines that agree")), drawing.figure(tr("Map of the lines that agree"), caption)]


def _outline(pixels: Floats) -> str:
    """To half a pixel, at which many short pieces are the same, or nothing."""
    pieces = np.unique(np.round(2 * pixels.reshape(-1, 4)) / 2, axis=0)
    pieces = pieces[(pieces[:, :2] != pieces[:, 2:]).any(axis=1)]
    return "".join(f"M{x:g} {y:g}L{to_x:g} {to_y:g}" for x, y, to_x, to_y in pieces.tolist())
