"""A finding's remedy as one step on the document, for a button."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...geodesy.crs import wkt_of
from ..state.document import Document


def remedies(findings: Iterable[Finding], document: Document) -> dict[str, Document]:
    """By the button's text. Only those that change something."""
    found: dict[str, Document] = {}
    for finding in findings:
        # Two ways to read a mirror image are a choice. Other changes go together.
        text, changed = "", document
        for name, value in finding.change.items():
            text, changed = _remedy(name, value, finding.points, document if "mirror" in finding.change else changed)
            if changed != document and ("mirror" in finding.change or name == list(finding.change)[-1]):
                found.setdefault(text, changed)
    return found


def _remedy(name: str, value: Any, ids: tuple[str, ...], document: Document) -> tuple[str, Document]:
    points = document.points
    if name == "enabled":
        text = tr("Switch It Off") if len(ids) == 1 else tr("Switch These {0} Off").format(len(ids))
        named = set(ids)
        return text, document.having(points=tuple(p.having(enabled=value) if p.id in named else p for p in points))
    if name == "rows_downwards":
        flipped = tuple(p if p.source_y is None else p.having(source_y=0.0 - p.source_y) for p in points)
        return tr("Rows Count Downwards"), document.having(points=flipped)
    if name == "fit_crs":
        text = tr("Fit in {0}").format(value) if value.startswith("EPSG") else tr("Fit in a Local Projection")
        return text, document.with_options(fit_crs=wkt_of(value.removeprefix("PROJ:")))
    if name == "mirror":
        return tr("Mirror the Source") if value else tr("Do Not Mirror"), document.with_options(mirror=value)
    texts = {"stacking": tr("Use Stacking"), "MMM": tr("Use MMM"), "robust": tr("Search for Outliers")}
    return texts[value], document.with_options(**{name: value})
