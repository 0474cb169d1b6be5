"""Rows of text cells, whatever file they came from, and the errors that point into them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Callable, NamedTuple

from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding

Log = Callable[[Finding], None]

# What a spreadsheet would run as a formula, or our reader take for a comment, behind any apostrophes.
_NEEDS_APOSTROPHE = re.compile(r"'*(?:\s*(?:[=+\-@#]|//)|[\t\r\ufeff\x1a])")
# Western words have an accent here and there. Other scripts, misread as Western, are nothing but accents.
_NOT_WESTERN = re.compile(r"[^ -~À-ÖØ-öø-ÿŠšŽžŒœ°ºª§\u2013\u2019]|[^ -~]{3}|(?<![A-Za-z])[^ -~]{2}(?![A-Za-z])")


def no_log(message: Finding) -> None:
    """The default callback: nobody is reading."""


class AmbiguousFile(HelmertError):
    """A file that can be read in several ways. The keyword argument `option` settles it, maybe with a `choice`."""

    def __init__(self, message: str, option: str, choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet counts it
    cells: list[str]  # as typed, spaces included
    comment: str = ""  # the whole line, if it is a comment
    legacy: bool = False  # it was not UTF-8, and was read as Windows-1252 for want of a stated encoding

    def cell(self, index: int) -> str:
        return self.cells[index].strip() if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last one that holds something."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width


@dataclass(frozen=True)
class Origin:
    """Where rows came from."""

    name: str
    separator: str = ""  # " " for any run of blanks; empty for a workbook

    def at(self, row: Row) -> str:
        return Finding("at_line" if self.separator else "at_row", file=self.name, line=row.line)

    def error(self, row: Row, kind: str, /, **figures: object) -> HelmertError:
        return refusal("located", where=self.at(row), problem=Finding(kind, **figures))

    def label(self, row: Row, cell: str) -> str:
        """An id as its author typed it. A no-break space looks like any other, and must not part a pair."""
        text = cell.strip()
        if row.legacy and _NOT_WESTERN.search(text):
            raise AmbiguousFile(
                Finding("unknown_code_page", where=self.at(row), text=quoted(text)),
                "encoding",
                ("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "gbk", "cp932", "cp949"),
            )
        return unicodedata.normalize("NFC", re.sub("[\u00a0\u2007\u202f]", " ", unprotect(text)))


def quoted(cell: str) -> str:
    """A cell for a message: short, and with control characters made visible."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")


def protect(text: str) -> str:
    """Text that stays text in a spreadsheet."""
    return f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text


def unprotect(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _NEEDS_APOSTROPHE.match(cell) else cell
