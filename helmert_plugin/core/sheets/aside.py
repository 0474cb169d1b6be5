"""A block that goes on without the sheets that would stop it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Callable

from ..errors import HelmertError, refusal
from ..messages.finding import Finding
from ..points.given import ControlPoints
from .verdict import Block

Sheets = dict[str, ControlPoints]

_OF_SHEETS = ("sheets_loose", "sheets_hinge", "sheet_stray", "block_not_finite", "twice_on_a_sheet", "lines_in_a_block")


def of_all(sheets: Sheets, adjust: Callable[[Sheets], Block]) -> Block:
    """A refusal that is about some of the sheets says how to go on without them."""
    try:
        return adjust(sheets)
    except HelmertError as error:
        if 0 < len(_blame(error)[0]) < len(sheets):
            error.args = (Finding("could_set_aside", error=error.finding),)
        raise


def of_the_rest(sheets: Sheets, adjust: Callable[[Sheets], Block], unread: Mapping[str, str]) -> Block:
    """`unread` has the causes of sheets that did not get this far. Sheets that hung on one follow it."""
    causes = dict(unread)
    while rest := {name: points for name, points in sheets.items() if name not in causes}:
        try:
            return replace(adjust(rest), set_aside=causes)
        except HelmertError as error:
            names, cause = _blame(error)
            if not names:
                if not causes:
                    raise
                raise refusal("rest_refused", sheets=list(causes), error=error, cause=_first(causes)) from None
            causes.update(dict.fromkeys(names, cause))
    raise refusal("no_sheet_left", cause=_first(causes))


def _first(causes: Mapping[str, str]) -> str:
    return next(iter(causes.values()))


def _blame(error: HelmertError) -> tuple[tuple[str, ...], str]:
    """The sheets that a refusal is about, and its cause. No sheets where it is about the whole."""
    finding = error.finding
    if finding is not None and finding.kind == "refused_by_frame":
        return _blame(finding.figures["error"])
    if finding is None or finding.kind not in _OF_SHEETS:
        return (), str(error)
    return finding.figures.get("sheets") or (finding.figures["sheet"],), finding
