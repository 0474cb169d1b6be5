"""Which column holds what, from a header or from the user."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Callable

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ..tables.cells import AmbiguousFile, quoted
from .headings import FRAMES, ROLES, Heading, named_columns, parse_headings

Roles = dict[str, int]  # a name from ROLES: the column's index

EXAMPLE = "id,source_x,source_y,target_x,target_y"

_COORDINATES = {"source_row", *(f"{frame}_{axis}" for frame in FRAMES for axis in "xyz")}
# Tags and styles that by custom name a source and its target.
_CUSTOMARY_TAGS = (("s", "t"), ("1", "2"), ("0", "1"), ("", "2"), ("", "'"))
_CUSTOMARY_STYLES = (("plain", "grid"), ("plain", "geographic"))


@dataclass
class _Axes:
    """Columns that belong together, such as x1, y1 and z1."""

    heading: Heading
    capitals: bool
    columns: dict[str, int] = field(default_factory=dict)

    @property
    def frame(self) -> str:
        return self.heading.frame or ("source" if self.heading.style == "image" else "")


def stated_names(columns: str) -> dict[str, str]:
    """The headings in `role=heading, ...`, by role. Empty if `columns` is a plain list."""
    if "=" not in columns:
        return {}
    items = [item.partition("=") for item in columns.split(",") if item.strip()]
    _check_roles([_role(role) for role, _, _ in items])
    return {_role(role): heading.strip() for role, _, heading in items}


def stated_roles(columns: str, headings: Sequence[str], where: str) -> Roles:
    """The roles that the user gave, as a list in column order or by heading."""
    names = stated_names(columns)
    if not names:
        listed = [_role(item) for item in columns.replace(";", ",").split(",")]
        _check_roles([role for role in listed if role])
        return {role: index for index, role in enumerate(listed) if role}
    roles = {role: find_heading(name, headings, where) for role, name in names.items()}
    if len({index for role, index in roles.items() if role in _COORDINATES}) < len(roles.keys() & _COORDINATES):
        raise refusal("column_used_twice", where=where)
    others = {role: index for role, index in named_columns(headings).items() if index not in roles.values()}
    return {**others, **roles}


def find_heading(name: str, headings: Sequence[str], where: str) -> int:
    matches = [index for index, heading in enumerate(headings) if heading == name] or [
        index for index, heading in enumerate(headings) if heading.casefold() == name.casefold()
    ]
    if len(matches) != 1:
        advice = Finding("choose_heading", headings=map(quoted, headings)) if headings else Finding("add_header")
        raise refusal(
            "heading_twice_found" if matches else "heading_not_found", where=where, name=quoted(name), advice=advice
        )
    return matches[0]


def header_roles(texts: Sequence[str], where: str) -> Roles:
    """The roles that a header shows beyond reasonable doubt."""
    headings = parse_headings(texts)
    named = named_columns(texts)
    groups = _group_axes(headings, texts)
    pairs = [group for group in groups if {"x", "y"} <= group.columns.keys()]
    heights = [group for group in groups if group.columns.keys() == {"z"}]

    def roles_for(source: _Axes, target: _Axes) -> Roles:
        return {**named, **_coordinate_roles(source, target, heights)}

    chosen = _source_and_target(pairs)
    if chosen is None:
        options = [roles_for(*pairs), roles_for(*pairs[::-1])] if len(pairs) == 2 else []
        raise _no_frames(where, texts, [as_list(roles, len(texts)) for roles in options], len(pairs))
    roles = roles_for(*chosen)

    def refuse(problem: str) -> AmbiguousFile:
        return AmbiguousFile(
            Finding("unclear_column", where=where, problem=problem, columns=as_list(roles, len(texts))), "columns"
        )

    _add_precisions(roles, headings, texts, chosen, refuse)
    return roles


def _role(text: str) -> str:
    return "_".join(text.lower().split()).strip("-_")


def _check_roles(roles: Sequence[str]) -> None:
    for role in roles:
        if role not in ROLES:
            raise refusal("unknown_role", role=quoted(role), roles=ROLES)
    spans = [role.replace("_row", "_y") for role in roles]
    for role in spans:
        if spans.count(role) > 1:
            raise refusal("role_twice", role=role)
    missing = [f"{frame}_{axis}" for frame in FRAMES for axis in "xy" if f"{frame}_{axis}" not in spans]
    if missing:
        raise refusal("roles_missing", missing=missing, example=EXAMPLE)


def as_list(roles: Roles, width: int) -> str:
    by_index = {index: role for role, index in roles.items()}
    return ",".join(by_index.get(index, "-") for index in range(width))


def with_axes_swapped(roles: Roles, frames: Sequence[str] = ("",)) -> Roles:
    """Those roles that start with one of `frames`."""
    other = {"x": "y", "y": "x"}
    return {
        role[:-1] + other.get(role[-1], role[-1]) if role.startswith(tuple(frames)) else role: index
        for role, index in roles.items()
    }


def _group_axes(headings: Sequence[Heading], texts: Sequence[str]) -> list[_Axes]:
    # Only where both x and X occur does the case mean anything.
    cased = {"x", "X"} <= {text[:1] for text in texts if not text[1:2].isalpha()}
    groups: list[_Axes] = []
    for index, (heading, text) in enumerate(zip(headings, texts)):
        if heading.kind != "coordinate":
            continue
        capitals = cased and text[:1].isupper()
        key = (heading.tag, heading.style, capitals)
        partners = [
            group
            for group in groups
            if (group.heading.tag, group.heading.style, group.capitals) == key and heading.axis not in group.columns
        ]
        if not partners:
            partners.append(_Axes(heading, capitals))
            groups.append(partners[0])
        partners[0].columns[heading.axis] = index
    return groups


def _source_and_target(pairs: list[_Axes]) -> tuple[_Axes, _Axes] | None:
    lengths = [pair for pair in pairs if pair.heading.style != "geographic"]
    return _framed(pairs) or _framed(lengths)  # a receiver gives the same target in degrees too


def _framed(pairs: list[_Axes]) -> tuple[_Axes, _Axes] | None:
    sources, targets = ([pair for pair in pairs if pair.frame == frame] for frame in FRAMES)
    if len(sources) == len(targets) == 1:
        return sources[0], targets[0]
    if len(pairs) > 2:  # sx and sy beside two other pairs are sigmas
        pairs = [pair for pair in pairs if pair.heading.tag != "s"]
    if len(pairs) != 2:
        return None
    return next(((one, other) for one, other in (pairs, pairs[::-1]) if _leads_to(one, other)), None)


def _leads_to(source: _Axes, target: _Axes) -> bool:
    tags = (source.heading.tag, target.heading.tag)
    styles = (source.heading.style, target.heading.style)
    if source.frame or target.frame:
        # The Georeferencer's map is the target, but beside eastings it may be the old map.
        doubtful = tags[1] == "map" and styles[0] != "plain"
        return (source.frame, target.frame) in (("source", ""), ("", "target")) and not doubtful
    if tags[0] != tags[1]:
        return tags in _CUSTOMARY_TAGS
    return styles in _CUSTOMARY_STYLES or (styles[0] == styles[1] and target.capitals and not source.capitals)


def _coordinate_roles(source: _Axes, target: _Axes, heights: Sequence[_Axes]) -> Roles:
    frames = dict(zip(FRAMES, (source, target)))
    roles = {f"{frame}_{axis}": pair.columns[axis] for frame, pair in frames.items() for axis in "xy"}
    if source.heading.style == "image":
        roles["source_row"] = roles.pop("source_y")
    for height in heights:
        index = height.columns["z"]
        owners = [frame for frame, pair in frames.items() if _same_frame(height.heading, pair)]
        if len(owners) == 2 and source.capitals != target.capitals:
            owners = [frame for frame in owners if frames[frame].capitals == height.capitals]
        elif len(owners) == 2 or not (owners or height.heading.tag):
            owners = [frame for frame, pair in frames.items() if max(pair.columns.values()) == index - 1]
        if len(owners) == 1:
            roles.setdefault(f"{owners[0]}_z", index)
    return roles


def _same_frame(heading: Heading, pair: _Axes) -> bool:
    return heading.tag == pair.heading.tag or (bool(heading.frame) and heading.frame == pair.frame)


def _add_precisions(
    roles: Roles,
    headings: Sequence[Heading],
    texts: Sequence[str],
    pairs: tuple[_Axes, _Axes],
    refuse: Callable[[str], AmbiguousFile],
) -> None:
    frames = dict(zip(FRAMES, pairs))
    first, second = sorted(FRAMES, key=lambda frame: frames[frame].columns["x"])
    for index, heading in enumerate(headings):
        if heading.kind == "coordinate" and heading.tag == "s" and index not in roles.values():
            heading = heading._replace(kind="sigma", tag="")
        if heading.kind not in ("sigma", "weight", "correlation"):
            continue
        owners = [frame for frame, pair in frames.items() if heading.tag and _same_frame(heading, pair)]
        # A precision that names no frame belongs to the target, unless it stands between the two.
        between = frames[first].columns["x"] < index < frames[second].columns["x"]
        frame = heading.frame or (owners[0] if len(owners) == 1 else first if between else "target")
        if heading.tag and not owners and not heading.frame:
            raise refuse(Finding("sigma_of_either", heading=quoted(texts[index])))
        role = "_".join(filter(None, (frame, heading.kind, "" if heading.kind == "correlation" else heading.axis)))
        if role in roles:
            raise refuse(
                Finding("two_for_one_role", first=quoted(texts[roles[role]]), second=quoted(texts[index]), role=role)
            )
        if heading.kind == "sigma" and heading.unit not in ("", _length_unit(frames[frame].heading)):
            raise refuse(Finding("sigma_unit", heading=quoted(texts[index]), unit=heading.unit))
        roles[role] = index


def _length_unit(heading: Heading) -> str:
    return "m" if heading.unit in ("", "deg") else heading.unit


def _no_frames(where: str, texts: Sequence[str], choices: list[str], pairs: int) -> AmbiguousFile:
    problem = Finding("no_two_pairs") if pairs < 2 else Finding("no_direction")
    return AmbiguousFile(
        Finding(
            "unclear_headings",
            where=where,
            texts=[quoted(text) for text in texts if text],
            problem=problem,
            choices=choices or [EXAMPLE],
        ),
        "columns",
        choices,
    )
