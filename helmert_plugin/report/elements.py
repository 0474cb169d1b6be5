"""What a report is made of. Every string but a figure's SVG is plain text: each writer escapes it in one place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Union

from ..core.messages.translation import tr

PAGE_WIDTH = 680  # CSS pixels: A4 less two margins of 15 mm

INK = "#1b2430"
MUTED = "#566170"
RULE = "#c9cfd8"
WASH = "#f3f5f8"
ACCENT = "#1f4e79"
# By the verdict's level: the label, its colour and the colour behind it. A table's marked rows use the same ones.
LEVELS = {
    "good": (tr("Good"), "#1d6b3c", "#edf7f0"),
    "caution": (tr("Caution"), "#8a5a00", "#fdf6e5"),
    "bad": (tr("Not reliable"), "#b0261c", "#fdeeec"),
}


@dataclass(frozen=True)
class Banner:
    level: str
    headline: str
    details: Sequence[str]


@dataclass(frozen=True)
class KeyFigures:
    figures: Sequence[tuple[str, str]]  # value, label


@dataclass(frozen=True)
class Heading:
    text: str
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    small: bool = False


@dataclass(frozen=True)
class Table:
    """`kinds` has a letter for each column: t for text, n for a number, l for a label that does not wrap."""

    kinds: str
    header: Sequence[str]  # may be empty
    rows: Sequence[Sequence[str]]
    marks: Sequence[str] = ()  # for each row, a key of LEVELS or ""
    dense: bool = False


@dataclass(frozen=True)
class Figure:
    svg: str  # PAGE_WIDTH wide, and only what Qt's SVG Tiny renderer draws
    height: float
    caption: str


@dataclass(frozen=True)
class Signature:
    roles: Sequence[str]
    fields: Sequence[str]


Block = Union[Banner, KeyFigures, Heading, Paragraph, Table, Figure, Signature]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    imprint: str  # the program, its version and the time
    blocks: Sequence[Block]
