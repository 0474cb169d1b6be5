"""The functions that the dialog and the algorithms call: the core's, with the points' CRSs taken into account."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..core.adjustment import Adjustment
from ..core.arrays import Floats
from ..core.choices import dimension_of
from ..core.comparison import ModelScore
from ..core.errors import HelmertError, refusal
from ..core.matching.by_position import Pairing
from ..core.messages.finding import Finding
from ..core.method import method_of
from ..core.points.given import ControlPoints
from ..core.points.observations import Observations, observe
from ..core.progress import Progress, no_progress
from ..core.settings import Settings, check_settings
from ..core.transformation import Transformation
from .area import area_findings, looks_like_degrees
from .crs import spatial_reference
from .frame_advice import frame_advice
from .frame_choice import choose_frames, unit_ratio
from .frames import fit_unit

if TYPE_CHECKING:
    from ..core.sheets.verdict import Block


def fit(points: ControlPoints, settings: Settings, progress: Progress = no_progress) -> Adjustment:
    from ..core.procedure import adjust_observations

    observations, notes, placement = _observed(points, settings)
    unit = fit_unit(points.target_crs, observations.target_frame)
    advice = placement
    if not any(finding.warning for finding in placement):  # in the wrong place, any projection distorts
        model = method_of(settings, observations.unit_ratio).model
        advice = [*placement, *frame_advice(observations, model, settings.fit_crs)]
    with _explained_by(advice):
        told = list(dict.fromkeys([*points.notes, *notes, *advice]))
        return adjust_observations(observations, settings, progress, told, unit)


@contextmanager
def _explained_by(findings: Sequence[Finding]) -> Iterator[None]:
    """A refusal starts with what is wrong with the frames, which is its likely cause."""
    try:
        yield
    except HelmertError as error:
        causes = [finding for finding in findings if finding.warning]
        if not causes:
            raise
        raise HelmertError(Finding("refused_by_frame", advice=causes[0], error=error), error.points) from None


def fit_block(
    sheets: dict[str, ControlPoints],
    settings: Settings,
    tie_sigma: float | None = None,
    progress: Progress = no_progress,
    set_aside: bool = False,
    unread: Mapping[str, str] | None = None,
) -> Block:
    """`set_aside` leaves out the sheets that would stop the block. `unread` has the causes of those not read."""
    from ..core.sheets.aside import of_all, of_the_rest

    def adjust(some: dict[str, ControlPoints]) -> Block:
        return _fit_sheets(some, settings, tie_sigma, progress, set_aside)

    return of_the_rest(sheets, adjust, unread or {}) if set_aside else of_all(sheets, adjust)


def _fit_sheets(
    sheets: dict[str, ControlPoints], settings: Settings, tie_sigma: float | None, progress: Progress, strays: bool
) -> Block:
    from ..core.sheets.procedure import Setting, adjust_sheets, checked_rows

    rows = checked_rows(sheets, settings, tie_sigma)
    crss = (_common_crs(sheets, "source"), _common_crs(sheets, "target"))
    known = np.isfinite(rows.target[:, 0])
    placement = area_findings(crss, (rows.source, rows.target[known]), settings.fit_crs)
    source, target, notes = choose_frames(crss, (rows.source, rows.target[known]), 2, settings.fit_crs)
    notes += [*placement, *_alike_names(sheets)]
    fitted = rows.target.copy()
    fitted[known] = fitted[known] if target is None else target.to_fit(fitted[known])
    rows = replace(rows, source=rows.source if source is None else source.to_fit(rows.source), target=fitted)
    for side, lost in (
        ("source", rows.point[~np.isfinite(rows.source).all(axis=1)]),
        ("target", np.flatnonzero(known & ~np.isfinite(fitted).all(axis=1))),
    ):
        if len(lost):
            with _explained_by(placement):
                raise refusal("not_degrees", [rows.ids[point] for point in lost], side=side)
    if not crss[1] and looks_like_degrees(fitted[known]) and np.ptp(rows.source, axis=0).min() > 100:
        notes.append(Finding("degrees_as_lengths", frame="target", parameter="target_crs"))
    frames = (source, target)
    setting = Setting(crss, frames, unit_ratio(crss, frames), fit_unit(crss[1], target), notes)
    with _explained_by(placement):
        return adjust_sheets(rows, settings, setting, progress, refuses_strays=strays)


def _alike_names(names: Iterable[str]) -> list[Finding]:
    """A-1, a1 and A 1 are likely one sheet, typed in several ways. 1-11 and 11-1 are not."""
    spellings = defaultdict(list)
    for name in names:
        spellings[tuple(re.findall(r"[^\W\d_]|\d+", name.casefold()))].append(name)
    return [Finding("sheet_names_alike", sheets=alike) for alike in spellings.values() if len(alike) > 1]


def _common_crs(sheets: dict[str, ControlPoints], side: str) -> str:
    """A sheet that names none has that of the others."""
    named = {wkt: name for name, points in sheets.items() if (wkt := getattr(points, f"{side}_crs"))}
    first = next(iter(named), "")
    for wkt, name in named.items():
        if not spatial_reference(wkt).IsSame(spatial_reference(first)):
            raise refusal("sheets_in_two_crss", sheets=[named[first], name], side=side)
    return first


def compare(points: ControlPoints, settings: Settings, progress: Progress = no_progress) -> list[ModelScore]:
    """The models of the same dimension as `settings.model`, best first."""
    from ..core.comparison import compare_models

    return compare_models(_observed(points, settings)[0], settings, progress)


def pair(
    source: Floats,
    target: Floats,
    tolerance: float,
    *,
    transformation: Transformation | None = None,
    target_crs: str = "",
) -> Pairing:
    """Pairs stored coordinates by position in plan. `tolerance` is in metres where the target is geographic."""
    from ..core.matching.by_position import pair_by_position

    if transformation is not None:
        source = transformation.apply(source, strict=False)
    source, target = source[:, :2], target[:, :2]
    frame = choose_frames(("", target_crs), (source, target), 2)[1]
    if frame is not None:
        source, target = frame.to_fit(source), frame.to_fit(target)
    sources, targets = (np.flatnonzero(np.isfinite(points).all(axis=1)) for points in (source, target))
    found = pair_by_position(source[sources], target[targets], tolerance)
    ambiguous = tuple((tuple(sources[list(s)].tolist()), tuple(targets[list(t)].tolist())) for s, t in found.ambiguous)
    return Pairing(sources[found.source_rows], targets[found.target_rows], ambiguous)


def with_frames(transformation: Transformation) -> Transformation:
    """Typed parameters between geographic CRSs act on geocentric coordinates."""
    crss, none = (transformation.source_crs, transformation.target_crs), np.empty((0, 3))
    source, target, _ = choose_frames(crss, (none, none), 3)
    source, target = (frame if frame and frame.geographic else None for frame in (source, target))
    if transformation.dimension == 2 and (source or target):
        raise refusal("four_parameters_in_degrees")
    return replace(transformation, source_frame=source, target_frame=target)


def _observed(points: ControlPoints, settings: Settings) -> tuple[Observations, list[Finding], list[Finding]]:
    """With notes on the frames, and the findings on where the points lie."""
    check_settings(settings)
    dimension = dimension_of(settings.model)
    plain = observe(points, dimension)
    # The frame follows the fitted points alone: one that is switched off may be far away.
    fitted = np.flatnonzero(plain.enabled & ~plain.check)
    stored = (plain.source[fitted], plain.target[fitted])
    crss = (points.source_crs, points.target_crs)
    placement = area_findings(crss, stored, settings.fit_crs)
    if by_sign := [note for note in points.notes if note.kind == "outside_area_by_sign"]:  # seen before reprojecting
        placement = [
            by_sign[0] if (each.kind, each.figures.get("side")) == ("outside_area", "target") else each
            for each in placement
        ]
    with _explained_by(placement):
        source, target, notes = choose_frames(crss, stored, dimension, settings.fit_crs)
        observations = observe(points, dimension, source, target) if source or target else plain
    ratio = unit_ratio(crss, (source, target))
    if ratio != 1 and settings.model.startswith(("rigid", "translation")):
        notes.append(Finding("lengths_kept", ratio=ratio))
    return replace(observations, unit_ratio=ratio), notes, placement
