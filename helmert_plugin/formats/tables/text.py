"""The one place where text is decoded and split into cells. Lines stream through: a matrix can be gigabytes."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO, NamedTuple, TextIO

from ...core.errors import refusal
from ...core.messages.finding import Finding
from .cells import AmbiguousFile, Origin, Row, quoted
from .numerals import is_number, is_numeric

TABLE_SIGNATURE = "# Helmert control points"
MAX_LINE = 1_000_000  # characters

_SEPARATORS = ("\t", ";", ",", "|", " ")  # the least likely to be part of a cell first
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FILE_MARKS = "\ufeff\x1a"  # a byte-order mark and DOS's end of file; joined files have them in the middle
_UNDECODED = re.compile("[\udc80-\udcff]")
_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_STATED_SEPARATOR = re.compile(rf'"?(?:sep=|{TABLE_SIGNATURE}"?)([,;|\t])', re.IGNORECASE)
_COMMENT = re.compile(r" *(?:#(?!\w+:[xyzXYZ]\b)|//)")  # not a matrix's label such as #12:x
_SETTING = re.compile(r'# \w+[,;\t]"')  # our table's comments have quoted values, which may span lines
_SPACED_ANGLE = re.compile(r"(?<!\S)(\d{1,3}) +(\d\d?) +(\d\d?(?:[.,]\d+)?) *([NSEW])(?!\S)")
_WORD = re.compile(
    r'"((?:[^"]|"")*)"(?!\S)'
    r"|((?:[NSEW] )?\S+[°º](?: ?[\d.,]+['\u2032])?(?: ?[\d.,]+(?:[\"\u2033]|''))?(?: ?[NSEW])?(?!\S)|[^ \t\r\n]+)"
)


class _Line(NamedTuple):
    number: int
    text: str
    legacy: bool


def marked_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes prove, or an empty string."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, letters, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 20:
            return encoding
    return ""


def decode(stream: BinaryIO, encoding: str) -> TextIO:
    """A byte-order mark outranks `encoding`, which serves all the files of a run."""
    marked = marked_encoding(stream.read(1024))
    stream.seek(0)
    try:
        if marked or encoding.strip():
            return io.TextIOWrapper(stream, marked or encoding.strip(), newline="")
    except (LookupError, ValueError) as error:
        raise refusal("unknown_encoding", encoding=quoted(encoding)) from error
    return io.TextIOWrapper(stream, "utf-8", "surrogateescape", newline="")


def split_rows(stream: TextIO, name: str) -> tuple[Origin, Iterator[Row]]:
    """The rows that hold something, comments included, split at the separator that suits the first lines."""
    lines = _lines(stream, name)
    head = list(islice(lines, 100))
    origin = Origin(name, _find_separator([line.text[:2000].lstrip(_FILE_MARKS) for line in head]))
    return origin, _rows(chain(head, lines), origin)


def plain_lines(stream: TextIO, name: str) -> list[str]:
    return [line.text.strip(_FILE_MARKS).rstrip("\r\n") for line in _lines(stream, name)]


def split_pasted(text: str) -> list[list[str]]:
    """Cells from the clipboard. Spreadsheets put tabs between them, and blank cells and rows keep their places."""
    lines = io.StringIO(text.replace("\0", "").rstrip("\r\n"), newline="").readlines()
    separator = "\t" if "\t" in text else _find_separator(lines[:100])
    # One copied column has no tab, and must stay one column whether it holds 1,5 or BM 12.
    if not any(sum(map(is_numeric, _split(line, separator))) > 1 and not is_numeric(line) for line in lines[:100]):
        separator = "\t"
    return [[cell.strip() for cell in _split(line, separator)] or [""] for line in lines]


def _lines(stream: TextIO, name: str) -> Iterator[_Line]:
    try:
        for number, text in enumerate(iter(lambda: stream.readline(MAX_LINE + 1), ""), 1):
            if len(text) > MAX_LINE:
                raise refusal("line_too_long", name=name, number=number, max_line=MAX_LINE)
            legacy = not text.isascii() and _UNDECODED.search(text) is not None
            text = text.translate(_AS_WINDOWS_1252) if legacy else text
            yield _Line(number, text.replace("\0", ""), legacy)
    except UnicodeError as error:
        raise AmbiguousFile(Finding("wrong_encoding", name=name, encoding=stream.encoding), "encoding") from error


def _find_separator(lines: list[str]) -> str:
    """The first separator that leaves about as many digits inside whole numbers as any other."""
    stated = next(filter(None, map(_STATED_SEPARATOR.match, lines[:10])), None)
    if stated:
        return stated[1]
    data = [line for line in lines if line.strip() and not _COMMENT.match(line)] or lines
    regular = next((separator for separator in "\t;|" if _is_regular(data, separator)), None)
    if regular:
        return regular
    present = [separator for separator in _SEPARATORS if any(separator in line for line in data)] or [","]
    scores = [sum(_digits_in_numbers(line, separator) for line in data) for separator in present]
    best = next(separator for separator, score in zip(present, scores) if score >= 0.75 * max(scores))
    return " " if best == "\t" and _is_aligned_with_tabs(data) else best


def _is_regular(lines: list[str], separator: str) -> bool:
    """The rows have the same cells, some of them numbers. Then spaces within a cell count for nothing."""
    rows = [[cell.strip() for cell in _split(line, separator)] for line in lines]
    rows = [cells for cells in rows if sum(map(is_numeric, cells)) >= 2]
    if len(rows) < 0.6 * len(lines) or len(set(map(len, rows))) != 1 or len(rows[0]) < 3:
        return False
    several = (cell.split() for cells in rows for cell in cells if not is_numeric(cell))
    return not any(len(words) > 1 and all(map(is_number, words)) for words in several)


def _is_aligned_with_tabs(lines: list[str]) -> bool:
    """Typed columns are lined up with one tab here and two there. In a spreadsheet's text, each tab counts."""
    rows = [cells for cells in (line.rstrip().split("\t") for line in lines) if len(cells) >= 4]
    values = {len(cells) - cells.count("") for cells in rows} | {len(" ".join(cells).split()) for cells in rows}
    return len(values) == 1 and len(set(map(len, rows))) > 1


def _digits_in_numbers(line: str, separator: str) -> int:
    cells = [cell.strip() for cell in _split(line, separator)]
    if separator == ",":
        # "1,250 300,5" is two numbers with decimal commas, not three with a space between thousands.
        cells = [cell for cell in cells if not re.fullmatch(r"-?\d+ \d{3}", cell)]
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_numeric(cell)) if len(cells) > 1 else 0


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line if _COMMENT.match(line) else line.partition(" # ")[0]
        if len(_SPACED_ANGLE.findall(line)) >= 2:
            line = _SPACED_ANGLE.sub(r"\1:\2:\3\4", line)
        if line.isascii() and '"' not in line:
            return line.split()
        return [word or inside.replace('""', '"') for inside, word in _WORD.findall(line)]
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.rstrip("\r\n").split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _rows(lines: Iterator[_Line], origin: Origin) -> Iterator[Row]:
    for number, line, legacy in lines:
        text = line.lstrip(_FILE_MARKS)
        comment = text.strip() if _COMMENT.match(text) else ""
        row = Row(number, [], comment, legacy)
        if '"' in text and origin.separator != " " and (not comment or _SETTING.match(text)):
            row = _quoted_row(row, text, lines, origin)
        else:
            row.cells.extend(_split(text, origin.separator))
        if row.width:
            yield row


def _quoted_row(row: Row, text: str, lines: Iterator[_Line], origin: Origin) -> Row:
    """A quoted cell may span lines, but a stray quote must not swallow the points below it."""
    taken = [_Line(row.line, text, row.legacy)]

    def feed() -> Iterator[str]:
        yield text
        for line in lines:
            taken.append(line)
            yield line.text

    reader = csv.reader(feed(), delimiter=origin.separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error as error:
        cells = _split(text, origin.separator)
        if len(taken) > 1 or text.count('"') % 2 or any("\n" in cell for cell in cells):
            raise origin.error(row, "open_quote") from error
    return row._replace(cells=cells, legacy=any(line.legacy for line in taken))
