"""The report as an A4 PDF, painted with Qt alone: its text can be searched, and its figures are vectors."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPageSize, QPainter, QPdfWriter
from qgis.PyQt.QtSvg import QSvgRenderer

from ..core.adjustment import Adjustment
from ..core.messages.translation import tr
from ..core.progress import Progress, no_progress, portion
from ..formats.atomic import replacing
from . import compose, elements
from .elements import ACCENT, INK, LEVELS, MUTED, PAGE_WIDTH, RULE, WASH

# Lengths are CSS pixels, as in the HTML. Qt lays text out in whole dots, so the device has many to a pixel.
_DOTS = 10
_MARGIN = 57.0
_PAGE_HEIGHT = 1000.0
_LABEL_WIDTH = 135.0
_LEFT = int(Qt.AlignmentFlag.AlignLeft)
_RIGHT = int(Qt.AlignmentFlag.AlignRight)


def save_report_pdf(adjustment: Adjustment, path: str | os.PathLike[str], progress: Progress = no_progress) -> None:
    """Safe in a background task. The file appears whole or not at all."""
    document = compose(adjustment, portion(progress, 0, 0.3))
    # Qt reports no failure to write a file, so it writes to memory.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(0, 0, 0, 0))
    writer.setResolution(96 * _DOTS)
    writer.setTitle(f"{document.title}: {document.subtitle}")
    writer.setCreator(document.imprint)
    painter = QPainter(writer)
    try:
        layout = _Layout(painter)
        pages = _paginate(list(layout.strips(document)))
        for number, page in enumerate(pages, 1):
            progress(0.3 + 0.7 * number / len(pages))
            if number > 1:
                writer.newPage()
            top = 0.0
            for strip in page:
                strip.paint(top)
                top += strip.height
            layout.footer(document.imprint, tr("Page {0} of {1}").format(number, len(pages)))
    finally:
        painter.end()
    with replacing(path) as scratch:
        scratch.write_bytes(bytes(buffer.data()))


@dataclass(frozen=True)
class _Strip:
    """A band across the page that is never split."""

    height: float
    paint: Callable[[float], None]  # takes the band's top
    keep_with_next: bool = False
    new_page: bool = False
    header: _Strip | None = None  # repeated above it at the top of a page


def _paginate(strips: list[_Strip]) -> list[list[_Strip]]:
    pages: list[list[_Strip]] = [[]]
    filled, group = 0.0, []
    for strip in strips:
        group.append(strip)
        if strip.keep_with_next:
            continue
        if group[0].new_page or filled + sum(each.height for each in group) > _PAGE_HEIGHT:
            pages.append([])
            filled = 0.0
            if group[0].header:
                group.insert(0, group[0].header)
        pages[-1] += group
        filled += sum(each.height for each in group)
        group = []
    return pages


@dataclass(frozen=True)
class _Text:
    lines: list[str]
    font: QFont
    leading: float

    @property
    def height(self) -> float:
        return len(self.lines) * self.leading


class _Layout:
    def __init__(self, painter: QPainter) -> None:
        self._painter = painter

    def strips(self, document: elements.Document) -> Iterator[_Strip]:
        yield self._paragraph(document.title, 24, ACCENT, bold=True)
        yield self._paragraph(document.subtitle, 13)
        yield self._paragraph(document.imprint, 10, MUTED)
        yield _Strip(20, lambda top: self._fill(0, top + 6, PAGE_WIDTH, 2, ACCENT))
        for before, block in zip([None, *document.blocks], document.blocks):
            if isinstance(block, elements.Banner):
                yield self._banner(block)
            elif isinstance(block, elements.KeyFigures):
                yield self._key_figures(block)
            elif isinstance(block, elements.Heading):
                heading = self._paragraph(block.text, 15, ACCENT, bold=True, above=0 if block.new_page else 18)
                yield _Strip(heading.height, heading.paint, keep_with_next=True, new_page=block.new_page)
            elif isinstance(block, elements.Paragraph):
                text = self._paragraph(block.text, *((10, MUTED) if block.small else (12, INK)), above=5)
                yield _Strip(text.height, text.paint, keep_with_next=isinstance(before, elements.Heading))
            elif isinstance(block, elements.Table):
                yield _Strip(6, lambda top: None, keep_with_next=True)
                yield from self._table(block)
            elif isinstance(block, elements.Figure):
                yield self._figure(block)
                yield self._paragraph(block.caption, 10, MUTED)
            else:
                yield self._signature(block)

    def footer(self, left: str, right: str) -> None:
        for text, alignment in ((left, _LEFT), (right, _RIGHT)):
            self._write(self._set(text, 9), 0, _PAGE_HEIGHT + 20, MUTED, PAGE_WIDTH, alignment)

    def _paragraph(self, words: str, size: float, colour: str = INK, *, bold: bool = False, above: float = 0) -> _Strip:
        text = self._set(words, size, bold=bold)
        return _Strip(above + text.height, lambda top: self._write(text, 0, top + above, colour))

    def _banner(self, banner: elements.Banner) -> _Strip:
        label, colour, wash = LEVELS[banner.level]
        texts = [self._set(f"{label}: {banner.headline}", 15, PAGE_WIDTH - 33, bold=True)]
        texts += [self._set(detail, 12, PAGE_WIDTH - 33) for detail in banner.details]
        height = 17 + sum(text.height + 3 for text in texts)

        def paint(top: float) -> None:
            self._fill(0, top, PAGE_WIDTH, height, wash)
            self._fill(0, top, 5, height, colour)
            for text in texts:
                self._write(text, 19, top + 10, colour if text is texts[0] else INK)
                top += text.height + 3

        return _Strip(height, paint)

    def _key_figures(self, block: elements.KeyFigures) -> _Strip:
        pitch = (PAGE_WIDTH + 8) / len(block.figures)
        tiles = [
            (self._set(value, 17, pitch - 28, bold=True), self._set(label, 10, pitch - 28))
            for value, label in block.figures
        ]
        height = 16 + max(value.height + label.height for value, label in tiles)

        def paint(top: float) -> None:
            for place, (value, label) in enumerate(tiles):
                self._fill(place * pitch, top + 10, pitch - 8, height, WASH)
                self._write(value, place * pitch + 10, top + 18, INK)
                self._write(label, place * pitch + 10, top + 18 + value.height, MUTED)

        return _Strip(height + 10, paint)

    def _figure(self, figure: elements.Figure) -> _Strip:
        def paint(top: float) -> None:
            QSvgRenderer(figure.svg.encode()).render(self._painter, _area(0, top + 8, PAGE_WIDTH, figure.height))

        return _Strip(figure.height + 10, paint, keep_with_next=True)

    def _signature(self, signature: elements.Signature) -> _Strip:
        pitch = (PAGE_WIDTH + 30) / len(signature.roles)

        def paint(top: float) -> None:
            for place, role in enumerate(signature.roles):
                self._write(self._set(role, 12, bold=True), place * pitch, top + 20, INK)
                for row, field in enumerate(signature.fields):
                    self._fill(place * pitch, top + 68 + 45 * row, pitch - 30, 0.7, INK)
                    self._write(self._set(field, 10), place * pitch, top + 70 + 45 * row, MUTED)

        return _Strip(40 + 45 * len(signature.fields), paint)

    def _table(self, table: elements.Table) -> Iterator[_Strip]:
        size, padding = (9.0, 3.0) if table.dense else (11.0, 6.0)
        widths, shrink = self._column_widths(table, size, padding)
        size, padding = size * shrink, padding * shrink

        def row(cells: Sequence[str], mark: str = "", header: _Strip | None = None, heads: bool = False) -> _Strip:
            texts = [
                self._set(cell, size, width - 2 * padding if heads or kind == "t" else None, bold=heads)
                for cell, kind, width in zip(cells, table.kinds, widths)
            ]
            height = max(text.height for text in texts) + padding / 2 + 1

            def paint(top: float) -> None:
                if mark:
                    self._fill(0, top, PAGE_WIDTH, height, LEVELS[mark][2])
                left = padding
                for text, kind, width in zip(texts, table.kinds, widths):
                    colour = MUTED if kind == "l" and not heads else INK
                    alignment = _RIGHT if kind == "n" else _LEFT
                    self._write(text, left, top + padding / 4 + 1, colour, width - 2 * padding, alignment)
                    left += width
                self._fill(0, top + height - 0.6, PAGE_WIDTH, 0.6, INK if heads else RULE)

            return _Strip(height, paint, keep_with_next=heads, header=header)

        header = row(table.header, heads=True) if table.header else None
        if header:
            yield header
        for cells, mark in zip_longest(table.rows, table.marks, fillvalue=""):
            yield row(cells, mark, header)

    def _column_widths(self, table: elements.Table, size: float, padding: float) -> tuple[list[float], float]:
        """Text wraps; numbers do not, so a table of long numbers is set smaller, by the factor that is returned."""
        wanted, least = [], []
        for index, kind in enumerate(table.kinds):
            longest = sorted((row[index] for row in table.rows), key=len)[-30:]
            words = table.header[index].split() if table.header else []
            heading = max((self._width(word, _font(size, True)) for word in words), default=0)
            body = max((self._width(cell, _font(size)) for cell in longest), default=0)
            body = max(body, _LABEL_WIDTH) if kind == "l" else body
            title = self._width(" ".join(words), _font(size, True))
            wanted.append(max(body, title) + 2 * padding + 1)
            least.append(max(min(body, 6 * size) if kind == "t" else body, heading) + 2 * padding + 1)
        if sum(least) >= PAGE_WIDTH:
            shrink = PAGE_WIDTH / sum(least)
            return [width * shrink for width in least], shrink
        start = wanted if sum(wanted) <= PAGE_WIDTH else least
        claims = [
            width * (kind != "l") if start is wanted else width - low
            for kind, width, low in zip(table.kinds, wanted, least)
        ]
        return [width + claim * (PAGE_WIDTH - sum(start)) / sum(claims) for width, claim in zip(start, claims)], 1.0

    def _set(self, words: str, size: float, width: float | None = PAGE_WIDTH, *, bold: bool = False) -> _Text:
        """Break the words into lines: at spaces, or anywhere within a word that is too long for one."""
        font, lines = _font(size, bold), []
        rest = " ".join(words.splitlines())
        while width is not None and len(rest) > 1 and self._width(rest, font) > width:
            end = min(len(rest) - 1, round(1.3 * len(rest) * width / self._width(rest, font)) + 1)
            while end > 1 and self._width(rest[:end], font) > width:
                end = space if (space := rest.rfind(" ", 0, end)) > 0 else end - 1
            end = space if rest[end] != " " and (space := rest.rfind(" ", 0, end)) > 0 else end
            lines.append(rest[:end])
            rest = rest[end:].lstrip(" ")
        return _Text([*lines, rest], font, 1.4 * size)

    def _width(self, words: str, font: QFont) -> float:
        return QFontMetricsF(font, self._painter.device()).horizontalAdvance(words) / _DOTS

    def _write(
        self, text: _Text, left: float, top: float, colour: str, width: float = PAGE_WIDTH, alignment: int = _LEFT
    ) -> None:
        self._painter.setFont(text.font)
        self._painter.setPen(QColor(colour))
        flags = alignment | int(Qt.TextFlag.TextDontClip)
        for index, words in enumerate(text.lines):
            self._painter.drawText(_area(left, top + index * text.leading, width, text.leading), flags, words)

    def _fill(self, left: float, top: float, width: float, height: float, colour: str) -> None:
        self._painter.fillRect(_area(left, top, width, height), QColor(colour))


def _font(size: float, bold: bool = False) -> QFont:
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setPixelSize(int(size * _DOTS))
    font.setBold(bold)
    return font


def _area(left: float, top: float, width: float, height: float) -> QRectF:
    return QRectF((_MARGIN + left) * _DOTS, (_MARGIN + top) * _DOTS, width * _DOTS, height * _DOTS)
