"""Which column of a list of points holds what."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import product
from typing import Callable, NamedTuple

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ..tables.cells import AmbiguousFile, Log, Origin, Row, quoted
from ..tables.numerals import is_number, is_numeric, parse_angle, split_axis_letter
from .columns import as_list
from .headings import named_columns, parse_heading, parse_headings
from .headless import count_numeric
from .layout import headings_of, pop_footer, unknown_header

ROLES = ("id", "x", "y", "z", "sigma", "sigma_x", "sigma_y", "sigma_z")
_LETTERS = {"P": "id", "E": "x", "N": "y", "Z": "z", "D": ""}
_LETTER_ORDER = re.compile(r"P(?:EN|NE)Z?D?", re.IGNORECASE)
_WHOLE = re.compile(r"[+-]?\d+")
_MOST = 0.8


class ListLayout(NamedTuple):
    rows: list[Row]
    roles: dict[str, int]
    headings: list[str]
    order: str  # of the axes: "known"; or only "likely" or "doubtful"
    unknown_header: Row | None = None  # the roles are then a guess


def find_list_layout(
    origin: Origin, rows: list[Row], columns: str, side: str, log: Log, *, in_degrees: bool = False
) -> ListLayout:
    """`columns` lists roles, as in `id,-,y,x`, or is in letters, as in `PNEZD`.

    `in_degrees` chooses where the header has both a grid's coordinates and degrees.
    """
    stated = _stated(columns) if columns else {}
    candidates = [row for row in rows if not row.comment and count_numeric(row) >= 2]
    if not candidates:
        raise refusal("no_listed_points", file=origin.name)
    pair = (stated["x"], stated["y"]) if stated else _coordinate_columns(candidates)
    start = next((index for index, row in enumerate(rows) if _is_listed(row, pair)), rows.index(candidates[0]))
    header = next((row for row in reversed(rows[:start]) if _axis_pairs(headings_of(origin, row))), None)
    unknown = None if header else unknown_header(origin, rows[:start], rows[start], 2 + bool(pair[0]))
    above = header or unknown
    headings = headings_of(origin, header) if header else []
    body = [row for row in rows[start:] if not row.comment and not (above and row.cells == above.cells)]
    skipped = [row for row in rows[:start] if row is not above and not row.comment] + pop_footer(origin, body)
    if skipped:
        log(Finding("lines_skipped", file=origin.name, count=len(skipped), lines=sorted(row.line for row in skipped)))
    if not body:
        raise refusal("no_listed_points", file=origin.name)
    named = _LETTER_ORDER.search(origin.name)
    if stated:
        layout = ListLayout(body, stated, headings, "known")
    elif header:
        axes = _chosen_pair(origin.at(header), headings, body, side, in_degrees)
        plain = parse_heading(headings[axes["x"]]).style == "plain"
        # Where y stands first, it is usually the easting of a surveyor's x north and y east.
        order = "known" if not plain else "likely" if axes["x"] < axes["y"] else "doubtful"
        layout = ListLayout(body, _header_roles(headings, axes), headings, order)
    elif named and len(named[0]) > 3:
        layout = ListLayout(body, _stated(named[0]), headings, "known")
    elif _name_their_axes(body[0], pair):
        layout = ListLayout(body, _bare_roles(body, pair), headings, "known")
    else:
        layout = ListLayout(body, _bare_roles(body, pair), headings, "likely", unknown)
    _check_shifts(origin, layout)
    return layout


def _stated(columns: str) -> dict[str, int]:
    if _LETTER_ORDER.fullmatch(columns):
        listed = [_LETTERS[letter] for letter in columns.upper()]
    else:
        listed = [item.strip(" -").lower() for item in re.split("[,;]", columns)]
    named = [role for role in listed if role]
    if not {"x", "y"} <= set(named) <= set(ROLES) or len(set(named)) < len(named):
        raise refusal("bad_list_columns", columns=quoted(columns), roles=ROLES)
    return {role: index for index, role in enumerate(listed) if role}


def _coordinate_columns(rows: list[Row]) -> tuple[int, int]:
    """The first two neighbouring columns of numbers. Whole numbers before decimals are ids or codes."""
    sample = rows[:200]

    def share(column: int, test: Callable[[str], object]) -> float:
        return sum(bool(test(row.cell(column))) for row in sample) / len(sample)

    def is_fraction(cell: str) -> bool:
        return is_numeric(cell) and not _WHOLE.fullmatch(cell)

    width = min(max(row.width for row in sample), 50)
    pairs = [(c, c + 1) for c in range(width - 1) if min(share(c, is_numeric), share(c + 1, is_numeric)) >= _MOST]
    after_id = [pair for pair in pairs if pair[0]]
    fractions = [pair for pair in after_id if min(share(column, is_fraction) for column in pair) > 0]
    # A first column of long fractions is a coordinate. Short ones may be ids, such as 12.1.
    if pairs and pairs[0] == (0, 1) and share(0, lambda cell: re.search(r"\d[.,]\d\d", cell)) >= _MOST and width <= 3:
        return pairs[0]
    if fractions and after_id[0] != fractions[0] and share(after_id[0][0], re.compile(r"\d{1,3}").fullmatch) >= _MOST:
        return fractions[0]
    return (after_id or pairs or [(1, 2)])[0]


def _is_listed(row: Row, pair: tuple[int, int]) -> bool:
    """Generous, so that a mistyped first point is an error and never a skipped title."""
    cells = [row.cell(column) for column in pair]
    digits = all(re.search(r"\d\d", cell) for cell in cells)
    misspaced = len(re.findall(r"\d{3}[.,]\d", " ".join(row.cells))) >= 2
    return not row.comment and (all(map(is_numeric, cells)) or (digits and any(map(is_numeric, cells))) or misspaced)


def _name_their_axes(row: Row, pair: tuple[int, int]) -> bool:
    """By N, S, E or W in the cells, which the reader of values follows."""
    cells = [row.cell(column) for column in pair]
    return all(split_axis_letter(cell)[1] or getattr(parse_angle(cell), "axis", "") for cell in cells)


def _axis_pairs(texts: list[str]) -> list[dict[str, int]]:
    """The columns of x and y, for each pair that the headings name."""
    coordinates = [
        (index, heading)
        for index, heading in enumerate(parse_headings(texts[:200]))
        if heading.kind == "coordinate" and heading.axis != "z" and heading.tag != "s"
    ]
    if len(coordinates) > 2 and texts[0].upper() == "N" and sum(each.axis == "y" for _, each in coordinates) > 1:
        coordinates.pop(0)  # a number, beside the northing
    if sorted(heading.axis for _, heading in coordinates) == ["x", "y"]:
        return [{heading.axis: index for index, heading in coordinates}]
    alike: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
    for index, heading in coordinates:
        alike[heading.style, heading.tag].append((heading.axis, index))
    return [
        {"x": x, "y": y}
        for columns in alike.values()
        for (x_axis, x), (y_axis, y) in product(columns, repeat=2)
        if (x_axis, y_axis) == ("x", "y")
    ]


def _chosen_pair(where: str, texts: list[str], body: list[Row], side: str, in_degrees: bool) -> dict[str, int]:
    """The one that holds numbers, and is of the kind that the CRS has."""
    pairs = _axis_pairs(texts)
    pairs = [pair for pair in pairs if any(row.cell(pair["x"]) for row in body)] or pairs
    pairs = [pair for pair in pairs if (parse_heading(texts[pair["x"]]).style == "geographic") == in_degrees] or pairs
    if len(pairs) == 1:
        return pairs[0]
    choices = [as_list(_header_roles(texts, pair), len(texts)) for pair in pairs[:4]]
    message = Finding("several_pairs", where=where, parameter=f"{side}_columns", choices=choices)
    raise AmbiguousFile(message, "columns", choices)


def _header_roles(texts: list[str], axes: dict[str, int]) -> dict[str, int]:
    roles = {role: index for role, index in named_columns(texts).items() if role == "id"} | axes
    headings = parse_headings(texts[:200])
    own_tag = headings[axes["x"]].tag
    for index, heading in enumerate(headings):
        if heading.kind == "coordinate" and heading.tag == "s":
            heading = heading._replace(kind="sigma")
        if heading.kind == "coordinate" and heading.axis == "z":
            if "z" not in roles or heading.tag == own_tag != headings[roles["z"]].tag:
                roles["z"] = index
        elif heading.kind == "sigma" and heading.unit in ("", "m"):
            roles.setdefault(f"sigma_{heading.axis}".rstrip("_"), index)
    if 0 not in roles.values() and not any(0 in pair.values() for pair in _axis_pairs(texts)):
        roles.setdefault("id", 0)
    return roles


def _bare_roles(body: list[Row], pair: tuple[int, int]) -> dict[str, int]:
    roles = {"x": pair[0], "y": pair[1]} | ({"id": 0} if pair[0] else {})
    heights = [cell for row in body if (cell := row.cell(pair[1] + 1))]
    if heights and all(map(is_number, heights)) and not all(map(_WHOLE.fullmatch, heights)):
        roles["z"] = pair[1] + 1
    return roles


def _check_shifts(origin: Origin, layout: ListLayout) -> None:
    """Between blanks, a missing code or an id with a space moves the coordinates. A description may be any length."""
    last = max(layout.roles["x"], layout.roles["y"])
    if origin.separator == " ":
        counts = [sum(map(is_numeric, row.cells[1:100])) for row in layout.rows]
        usual = max(set(counts), key=counts.count, default=0)
        for row, count in zip(layout.rows, counts):
            if last > 2 and count < usual and is_numeric(row.cell(1)):
                raise origin.error(row, "wrong_width", count=row.width, width=row.width + usual - count)
