"""Opening a file of rows, text or workbook, within a size limit."""

from __future__ import annotations

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import refusal
from ...core.messages.finding import Finding
from . import workbooks
from .cells import Origin, Row
from .text import decode, marked_encoding, plain_lines, split_rows

Sheets = dict[str, tuple[Origin, Iterator[Row]]]

_MOST_TEXT = 30_000_000
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns what the system refuses into our own error."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise refusal("not_a_file", path=path)
        yield
    except OSError as error:
        raise refusal("cannot_read", path=path, error=error.strerror or error) from error
    except MemoryError as error:
        raise refusal("no_memory_to_read", file=path.name) from error


def is_table(path: Path) -> bool:
    """Text or a workbook, as opposed to an image or other binary data."""
    head = _head(path)
    control_codes = sum(byte < 9 for byte in head)
    return head.startswith((_ZIP, _OLD_OFFICE)) or bool(marked_encoding(head)) or control_codes <= 1 + len(head) / 50


@contextmanager
def open_sheets(path: Path, encoding: str, max_bytes: int) -> Iterator[Sheets]:
    """Each sheet's rows by its name. A text file is one sheet with no name."""
    size = path.stat().st_size
    if size > max_bytes:
        raise refusal("file_too_large", file=path.name, size=size / 10**6, limit=max_bytes // 10**6)
    head = _head(path)
    if head.startswith(_ZIP) and path.suffix.lower() in workbooks.SUFFIXES:
        sheets = workbooks.read_sheets(path)
        yield {
            name: (Origin(Finding("sheet_of", file=path.name, name=name)), iter(rows)) for name, rows in sheets.items()
        }
    elif head.startswith((_ZIP, _OLD_OFFICE)) or not is_table(path):
        raise refusal("not_a_table", file=path.name)
    else:
        with path.open("rb") as stream, decode(stream, encoding) as text:
            yield {"": split_rows(text, path.name)}


def text_lines(path: Path, encoding: str) -> list[str]:
    """For the formats that are no tables, and never large. Empty for a workbook or any larger file."""
    if path.stat().st_size > _MOST_TEXT or _head(path).startswith((_ZIP, _OLD_OFFICE)) or not is_table(path):
        return []
    with path.open("rb") as stream, decode(stream, encoding) as text:
        return plain_lines(text, path.name)


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(1024)
