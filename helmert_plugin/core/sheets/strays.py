"""Sheets that do not belong where their points' ids put them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import blocks
from ..arrays import Floats
from ..errors import refusal
from ..models.choice import ModelChoice
from ..points.outlines import as_rows
from .checking import without
from .rows import Rows
from .start import Similarities, similarities

_ASTRAY = 0.03  # of a sheet's radius
_MOST_BLUNDERS = 8
_COLLAPSED = 1e-3  # of the block's radius


def refuse_stray(rows: Rows, choice: ModelChoice) -> None:
    """Only where the others agree without it, and without any more like it. Those must be at least half."""
    strays: list[str] = []
    most = len(rows.names) // 2
    with np.errstate(all="ignore"):
        while (sheet := _worst(rows, choice)) is not None:
            strays.append(rows.names[sheet])
            if len(strays) > most or (len(strays) == 1 and _has_only_blunders(rows, choice, sheet)):
                return
            rows = _without(rows, sheet)
    if strays:
        raise refusal("sheet_stray", sheet=strays[0])


def _placed(rows: Rows, choice: ModelChoice) -> Similarities:
    return min((similarities(rows, choice, mirror) for mirror in (False, True)), key=lambda found: found.usual)


def _has_only_blunders(rows: Rows, choice: ModelChoice, sheet: int) -> bool:
    """A few gross errors bend the block so that a sound sheet misses everywhere."""
    for _ in range(min(len(rows.used_by_sheet[sheet]) // 3, _MOST_BLUNDERS)):
        worst = np.argmax(_placed(rows, choice).misfits)
        rows = without(rows, np.array([worst]), np.empty(0, np.intp))
        if _worst(rows, choice) is None:
            return True
    return False


def _worst(rows: Rows, choice: ModelChoice) -> int | None:
    """The sheet on which most points miss by most. One that is only stretched, or has a few blunders, is none."""
    if not rows.controls.any() or not all(map(len, rows.used_by_sheet)):
        return None
    ground, misses = as_rows(_placed(rows, choice).ground), []
    smallest = _COLLAPSED * blocks.root_mean_square(ground - ground.mean(axis=0))
    for own in rows.used_by_sheet:
        places, source = (each - each.mean(axis=0) for each in (ground[rows.point[own]], rows.source[own]))
        is_held = blocks.root_mean_square(places) > smallest  # one that is loose or can hinge shrinks to a point
        misses.append(_usual_gap(places, source) if is_held else 0.0)
    return int(np.argmax(misses)) if max(misses) > _ASTRAY else None


def _usual_gap(places: Floats, source: Floats) -> float:
    """Over the sheet's radius, under an affine fit that leaves out the worst third of the points."""
    design, kept = np.column_stack([places, np.ones(len(places))]), np.ones(len(places), dtype=bool)
    for _ in range(len(places) // 3 + 1):
        gaps = blocks.lengths(design @ np.linalg.lstsq(design[kept], source[kept], rcond=None)[0] - source)
        kept[np.argmax(gaps * kept)] = False
    return float(np.nan_to_num(np.median(gaps) / blocks.root_mean_square(source)))


def _without(rows: Rows, sheet: int) -> Rows:
    kept = rows.sheet != sheet
    columns = ("point", "stored_source", "source", "source_variances", "enabled")
    return replace(
        rows,
        names=rows.names[:sheet] + rows.names[sheet + 1 :],
        sheet=(rows.sheet - (rows.sheet > sheet))[kept],
        controls=rows.controls & (np.bincount(rows.point, rows.enabled & kept, len(rows.ids)) > 0),
        **{name: getattr(rows, name)[kept] for name in columns},
    )
