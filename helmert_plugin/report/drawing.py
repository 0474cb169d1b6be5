"""SVG that browsers and Qt draw alike: plain attributes, and no CSS, markers or clipping."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from html import escape

import numpy as np

from ..core.arrays import Floats
from .digits import round_below
from .elements import INK, MUTED, PAGE_WIDTH, Figure

GRID = "#e4e8ee"
_SHAPES_A_PATH = 1000  # Qt cuts long paths short
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Drawing:
    """In pixels, with y downwards."""

    def __init__(self, height: float) -> None:
        self._height = height
        self._parts: list[str] = []

    def path(self, outline: str, stroke: str = "none", fill: str = "none", width: float = 1, dash: str = "") -> None:
        style = f'stroke="{stroke}" fill="{fill}" stroke-width="{width:g}"' + f' stroke-dasharray="{dash}"' * bool(dash)
        shapes = outline.split("M")[1:]
        for start in range(0, len(shapes), _SHAPES_A_PATH):
            self._parts.append(f'<path d="M{"M".join(shapes[start : start + _SHAPES_A_PATH])}" {style}/>')

    def ellipse(self, centre: Iterable[float], across: float, along: float, turn: float, colour: str) -> None:
        """`along` points upwards before it is turned clockwise by `turn` degrees."""
        x, y = centre
        self._parts.append(
            f'<ellipse rx="{max(across, 0.1):.1f}" ry="{along:.1f}" fill="none" stroke="{colour}" stroke-width="0.7" '
            f'transform="translate({x:.1f} {y:.1f}) rotate({turn:.0f})"/>'
        )

    def text(self, x: float, y: float, text: str, anchor: str = "start", colour: str = MUTED, size: int = 10) -> None:
        self._parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}" font-size="{size}">'
            f"{escape(_NOT_XML.sub(' ', text))}</text>"
        )

    def scale_bar(self, x: float, y: float, length: float, label: str) -> None:
        self.path(line([(x, y - 4), (x, y), (x + length, y), (x + length, y - 4)]), INK)
        self.text(x + length + 6, y + 1, label, colour=INK)

    def figure(self, description: str, caption: str) -> Figure:
        svg = (
            f'<svg viewBox="0 0 {PAGE_WIDTH} {self._height:.0f}" role="img" aria-label="{escape(description)}" '
            f'font-family="Arial" font-weight="normal">{"".join(self._parts)}</svg>'
        )
        return Figure(svg, round(self._height), caption)


def line(points: Iterable[Iterable[float]]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def box(left: float, top: float, right: float, bottom: float) -> str:
    return line([(left, top), (right, top), (right, bottom), (left, bottom)]) + "Z"


def symbols(centres: Floats, shape: str, radius: float) -> str:
    """The outline of a circle, square, diamond or cross at each centre."""
    r, d = f"{radius:.1f}", f"{2 * radius:.1f}"
    outline = {
        "circle": f"m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0z",
        "square": f"m-{r} -{r}h{d}v{d}h-{d}z",
        "diamond": f"m-{r} 0l{r} -{r}l{r} {r}l-{r} {r}z",
        "cross": f"m-{r} -{r}l{d} {d}m0 -{d}l-{d} {d}",
    }[shape]
    return "".join(f"M{x:.1f} {y:.1f}{outline}" for x, y in centres.tolist())


def ticks(low: float, high: float, most: int) -> Floats:
    step = round_below(2.5 * (high - low) / most)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
