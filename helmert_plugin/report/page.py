"""A document as one HTML file with no scripts and no outside resources."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from itertools import zip_longest

from ..core.messages.translation import tr
from .elements import (
    ACCENT,
    INK,
    LEVELS,
    MUTED,
    PAGE_WIDTH,
    RULE,
    WASH,
    Banner,
    Block,
    Document,
    Figure,
    Heading,
    KeyFigures,
    Paragraph,
    Signature,
    Table,
)

_STYLE = f"""
@page {{ size: A4; margin: 15mm 15mm 17mm;
  @bottom-right {{ content: counter(page) " / " counter(pages); font: 9px sans-serif; color: {MUTED} }} }}
html {{ background: #fff; print-color-adjust: exact; -webkit-print-color-adjust: exact }}
body {{ max-width: {PAGE_WIDTH}px; margin: 0 auto; color: {INK}; overflow-wrap: anywhere;
  font: 12px/1.45 "Helvetica Neue", Arial, "Liberation Sans", sans-serif; font-variant-numeric: tabular-nums }}
@media screen {{ body {{ padding: 32px 16px }} }}
@media screen and (min-width: 950px) {{ body {{ zoom: 1.25 }} }}
header {{ border-bottom: 2px solid {ACCENT}; padding-bottom: 8px; margin-bottom: 14px }}
h1 {{ font-size: 24px; margin: 0; color: {ACCENT} }}
header p {{ margin: 0; font-size: 13px }}
h2 {{ font-size: 15px; margin: 22px 0 6px; color: {ACCENT}; break-after: avoid }}
h2.new-page {{ break-before: page }}
h2 + p {{ break-after: avoid }}
p {{ margin: 6px 0 }}
p.small, figcaption {{ font-size: 10px; color: {MUTED} }}
.verdict {{ border-left: 5px solid; padding: 10px 14px }}
.verdict strong {{ font-size: 15px }}
.verdict p {{ margin: 3px 0 0; color: {INK} }}
.figures {{ display: flex; gap: 8px; margin: 10px 0 }}
.figures div {{ flex: 1; padding: 8px 10px; background: {WASH}; font-size: 10px; color: {MUTED} }}
.figures b {{ display: block; font-size: 17px; color: {INK} }}
table {{ width: 100%; border-collapse: collapse; margin: 8px 0; font-size: 11px; line-height: 1.3 }}
th, td {{ padding: 3px 5px; text-align: left; vertical-align: top; border-bottom: 1px solid {RULE} }}
th {{ border-bottom-color: {INK}; vertical-align: bottom; background: #fff; overflow-wrap: normal }}
@media screen {{ th {{ position: sticky; top: 0 }} }}
td {{ white-space: pre-wrap; min-width: 3.5em }}
tr, figure, .verdict, .signature {{ break-inside: avoid }}
.dense {{ font-size: 9px }}
.dense th, .dense td {{ padding: 1.5px 3px }}
.n {{ text-align: right }}
td.n, td.l {{ white-space: nowrap; min-width: 0 }}
td.n + td:not(.n), th.n + th:not(.n) {{ padding-left: 14px }}
td.l {{ width: 135px; color: {MUTED} }}
figure {{ margin: 10px 0 }}
svg {{ display: block; width: 100%; height: auto }}
.signature {{ display: flex; gap: 30px; margin-top: 22px }}
.signature div {{ flex: 1 }}
.signature p {{ margin: 30px 0 0; border-top: 1px solid {INK}; font-size: 10px; color: {MUTED} }}
""" + "".join(
    f".{level} {{ background: {wash} }} .verdict.{level} {{ color: {colour} }}\n"
    for level, (_, colour, wash) in LEVELS.items()
)


def html_page(document: Document) -> str:
    language = escape(tr("en"))  # a translation gives its own code
    return "\n".join(
        [
            f'<!DOCTYPE html>\n<html lang="{language}">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(document.title)}: {escape(document.subtitle)}</title>",
            f"<style>{_STYLE}</style>\n</head>\n<body>",
            f"<header><h1>{escape(document.title)}</h1><p>{escape(document.subtitle)}</p>",
            f'<p class="small">{escape(document.imprint)}</p></header>',
            *map(_block, document.blocks),
            "</body>\n</html>\n",
        ]
    )


def _block(block: Block) -> str:
    if isinstance(block, Banner):
        headline = f"<strong>{escape(LEVELS[block.level][0])}: {escape(block.headline)}</strong>"
        return f'<section class="verdict {block.level}">{headline}{_paragraphs(block.details)}</section>'
    if isinstance(block, KeyFigures):
        tiles = "".join(f"<div><b>{escape(value)}</b>{escape(label)}</div>" for value, label in block.figures)
        return f'<div class="figures">{tiles}</div>'
    if isinstance(block, Heading):
        return f"<h2{_classed('new-page' * block.new_page)}>{escape(block.text)}</h2>"
    if isinstance(block, Paragraph):
        return f"<p{_classed('small' * block.small)}>{escape(block.text)}</p>"
    if isinstance(block, Figure):
        return f"<figure>{block.svg}<figcaption>{escape(block.caption)}</figcaption></figure>"
    if isinstance(block, Signature):
        columns = "".join(f"<div><b>{escape(role)}</b>{_paragraphs(block.fields)}</div>" for role in block.roles)
        return f'<div class="signature">{columns}</div>'
    return _table(block)


def _table(table: Table) -> str:
    classes = [_classed(kind.strip("t")) for kind in table.kinds]

    def cells(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in zip(classes, texts))

    header = f"<thead><tr>{cells('th', table.header)}</tr></thead>" if table.header else ""
    rows = "".join(
        f"<tr{_classed(mark)}>{cells('td', row)}</tr>\n"
        for row, mark in zip_longest(table.rows, table.marks, fillvalue="")
    )
    return f"<table{_classed('dense' * table.dense)}>{header}<tbody>\n{rows}</tbody></table>"


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def _classed(name: str) -> str:
    return f' class="{name}"' if name else ""
