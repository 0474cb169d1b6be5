"""Finding the header and the points among a file's rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ..tables.cells import AmbiguousFile, Log, Origin, Row, quoted
from .axis_doubts import taken_as_east
from .columns import Roles, find_heading, header_roles, stated_names, stated_roles
from .georeferencer import CRS_LINE
from .headings import is_frame, is_unit, join_words, parse_heading
from .headless import bare_columns, count_numeric, is_grass, is_point

_PREAMBLE_ROWS = 500
_SUMMARY = re.compile(r"(grand )?totals?:?|(sum|summe|mean|average|rmse?):?", re.IGNORECASE)


@dataclass(frozen=True)
class Options:
    """What the user has said about a table."""

    columns: str
    decimal: str
    precisions: Mapping[str, str]  # a sigma's or a weight's role: its heading
    also_read: str = ""  # the heading, in small letters, of a column that the caller reads itself


@dataclass(frozen=True)
class Layout:
    rows: list[Row]  # the points
    roles: Roles
    headings: list[str]  # empty if there is no header


def find_layout(origin: Origin, rows: list[Row], options: Options, log: Log) -> Layout:
    rows = _with_hash_ids(origin, rows)
    start, headings = _find_header(origin, rows, options.columns)
    header = rows[start - 1] if headings else None
    above = rows[: start - bool(headings)]
    body = [row for row in rows[start:] if not row.comment and not (header and row.cells == header.cells)]
    units = body.pop(0) if headings and body and all(map(is_unit, body[0].cells)) else Row(0, [])
    skipped = [row for row in above if not row.comment] + pop_footer(origin, body)
    skipped += [row for row in rows[start:] if row.comment and count_numeric(row) >= 3]
    if not body:
        raise refusal("no_control_points", file=origin.name)

    where = origin.at(header) if header else origin.name
    width = len(headings) or _usual_width(body)
    precisions = {role: find_heading(name, headings, where) for role, name in options.precisions.items()}
    if headings and not options.columns:
        texts = [f"{heading} {units.cell(index)}".strip() for index, heading in enumerate(headings)]
        roles = _roles_with_groups(_without(texts, precisions), above[-1] if above else None, where)
    else:
        roles = stated_roles(options.columns or bare_columns(origin, rows[:start], body, width), headings, where)
    replaced = tuple(f"{role.split('_')[0]}_{kind}" for role in precisions for kind in ("sigma", "weight"))
    roles = {role: index for role, index in roles.items() if not role.startswith(replaced)} | precisions
    if headings and not options.columns:
        _adopt_first_column(roles, headings, body)
    if max(roles.values()) >= width:
        raise origin.error(body[0], "too_few_columns", width=width, roles=roles)
    check_widths(origin, body, roles, width)

    if skipped:
        log(Finding("lines_skipped", file=origin.name, count=len(skipped), lines=sorted(row.line for row in skipped)))
    is_guessed = not (headings or options.columns or is_grass(origin, above) or origin.name.endswith(".points"))
    if is_guessed and (unknown := unknown_header(origin, above, body[0], width)):
        texts = list(map(quoted, headings_of(origin, unknown)))
        log(Finding("header_not_understood", where=origin.at(unknown), texts=texts, parameter="columns"))
    if any(map(_may_be_hash_id, skipped)):
        log(Finding("hash_is_comment", file=origin.name))
    own = {text: index for index, text in enumerate(headings) if text and text.casefold() == options.also_read}
    log(describe_columns(origin, roles | own, headings, width))
    for note in taken_as_east(origin.name, roles, headings) if headings and not options.columns else ():
        log(note)
    return Layout(body, roles, headings)


def unknown_header(origin: Origin, above: Sequence[Row], first: Row, fewest: int) -> Row | None:
    """The last row of words above the `first` point, if it has at least `fewest`.

    A comment, or a line that stands apart, is likelier prose: that needs just one word for each column.
    """
    worded = [row for row in above if not all(map(is_unit, row.cells)) and not CRS_LINE.match(row.comment)]
    if not worded or count_numeric(worded[-1]):
        return None
    row = worded[-1]
    count = len(list(filter(None, headings_of(origin, row))))
    is_prose = origin.separator == " " and (row.comment or above[-1].line + 1 < first.line)
    return row if count == first.width or (count >= fewest and not is_prose) else None


def _may_be_hash_id(row: Row) -> bool:
    return bool(row.comment) and re.match(r"#\w", row.comment) is not None and count_numeric(row) >= 4


def _with_hash_ids(origin: Origin, rows: list[Row]) -> list[Row]:
    """`#12` starts a point that was commented out, or is an id. Nobody comments out all points, and few do most."""
    hashed = list(filter(_may_be_hash_id, rows))
    plain = sum(not row.comment and count_numeric(row) >= 4 for row in rows) if hashed else 0
    if len(hashed) <= plain:
        return rows
    if plain:
        raise origin.error(hashed[0], "hash_id_or_comment", cell=quoted(hashed[0].cell(0)))
    return [
        row._replace(comment="") if re.match(r"#\w", row.comment) and count_numeric(row) >= 2 else row for row in rows
    ]


def _without(headings: list[str], precisions: Roles) -> list[str]:
    """Once the user has chosen the precisions, no other that fails to name its frame is guessed at."""

    def is_settled(index: int, text: str) -> bool:
        heading = parse_heading(text)
        return index in precisions.values() or (heading.kind in ("sigma", "weight") and not heading.frame)

    return ["" if precisions and is_settled(index, text) else text for index, text in enumerate(headings)]


def _usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(row.width for row in rows)
    return max(counts, key=lambda width: (width >= 4, counts[width], width))


def headings_of(origin: Origin, row: Row) -> list[str]:
    cells = [cell.strip() for cell in row.cells[: row.width]]
    if row.comment:
        cells[0] = cells[0].lstrip("#/ ")
    return join_words(list(filter(None, cells))) if origin.separator == " " else cells


def _find_header(origin: Origin, rows: list[Row], columns: str) -> tuple[int, list[str]]:
    """The index of the first row below the header, and the headings."""
    head = rows[:_PREAMBLE_ROWS]
    if is_grass(origin, head):
        return next((index for index, row in enumerate(rows) if not row.comment), len(rows)), []
    full = next((index for index, row in enumerate(head) if not row.comment and count_numeric(row) >= 4), len(head))
    first = next((index for index, row in enumerate(head) if is_point(row)), len(head))
    names = {name.casefold() for name in stated_names(columns).values()}
    width = head[full].width if full < len(head) else 0
    candidates = []
    for index, row in enumerate(head[:full]):
        headings = [] if CRS_LINE.match(row.comment) else headings_of(origin, row)
        known = sum(text.casefold() in names or parse_heading(text).kind == "coordinate" for text in headings[:200])
        # A title or a comment may well mention x and y.
        if known >= 4 or (known >= 2 and (len(headings) == width if row.comment else len(headings) >= width)):
            candidates.append((min(known, 4), not row.comment, index + 1, headings))
    if candidates:
        return max(candidates)[2:]
    if first == len(head):
        raise refusal("no_rows_of_numbers", file=origin.name)
    above = rows[first - 1]
    if first and not above.comment and above.width >= 4:
        is_title = origin.separator == " " and (above.width != rows[first].width or above.line + 1 < rows[first].line)
        if not is_title:
            return first, headings_of(origin, above)
    return first, []


def pop_footer(origin: Origin, body: list[Row]) -> list[Row]:
    footer = []
    while body:
        row = body[-1]
        words = [cell.strip() for cell in row.cells if cell.strip()]
        with_digits = sum(any(map(str.isdigit, word)) for word in words)
        is_prose = with_digits < 2 and not count_numeric(row) and (len(words) == 1 or origin.separator == " ")
        if not (is_prose or _SUMMARY.fullmatch(words[0])):
            break
        footer.append(body.pop())
    return footer


def _roles_with_groups(headings: list[str], above: Row | None, where: str) -> Roles:
    """Headings that fail alone may be completed by merged cells above them: Source over x and y."""
    try:
        return header_roles(headings, where)
    except AmbiguousFile:
        if (
            above is None
            or sum(map(is_frame, above.cells)) < 2
            or not all(parse_heading(text).kind for index, text in enumerate(headings) if is_frame(above.cell(index)))
        ):
            raise
    group, joined = "", []
    for index, heading in enumerate(headings):
        group = above.cell(index) or group
        joined.append(f"{group} {heading}" if parse_heading(heading).kind else heading)
    return header_roles(joined, where)


def _adopt_first_column(roles: Roles, headings: list[str], body: list[Row]) -> None:
    """Ids come first in most tables, under a heading in any language."""
    if "id" not in roles and 0 not in roles.values() and not parse_heading(headings[0]).kind:
        cells = {row.cell(0) for row in body}
        if len(cells - {""}) == len(body):
            roles["id"] = 0


def check_widths(origin: Origin, body: list[Row], roles: Roles, width: int) -> None:
    """One cell too many, or one too few between blanks, moves every later value into the wrong column."""
    first_target = min(index for role, index in roles.items() if role.startswith("target"))
    for row in body:
        count = row.width
        if count > width or (origin.separator == " " and first_target < count <= max(roles.values())):
            raise origin.error(row, "wrong_width", count=count, width=width)


def describe_columns(origin: Origin, roles: Roles, headings: list[str], width: int) -> Finding:
    names = [quoted(text) for text in headings] or [
        Finding("numbered_column", index=index + 1) for index in range(width)
    ]
    used = [
        role if names[index] == quoted(role) else Finding("role_from", role=role, column=names[index])
        for role, index in sorted(roles.items(), key=lambda item: item[1])
    ]
    unused = [name for index, name in enumerate(names) if index not in roles.values() and name != "''"]
    ignored = Finding("columns_ignored", unused=unused) if unused else ""
    kind = "columns_read" if headings else "columns_read_without_header"
    return Finding(kind, file=origin.name, used=used, ignored=ignored)
