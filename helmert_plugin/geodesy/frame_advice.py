"""Frames that the numbers speak against: a CRS that they contradict, and a plane in which they fit much better."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from ..core import blocks
from ..core.arrays import Flags, Floats
from ..core.errors import HelmertError
from ..core.messages.finding import Finding
from ..core.models.choice import ModelChoice
from ..core.models.layout import is_determined
from ..core.points.observations import Observations
from .crs import is_geographic, spatial_reference, wkt_of
from .frame_choice import centre_of, choose_frames, frame_of, unit_ratio

_SAMPLE = 2000
_BEYOND_AREA = 20.0  # degrees beyond a CRS's area of use
_CHANCE = 0.01


def looks_like_degrees(points: Floats) -> bool:
    """As lengths, these would be a site a few units across that lies well away from its origin."""
    plan = points[np.isfinite(points[:, :2]).all(axis=1), :2]
    if len(plan) < 2 or not _can_be_degrees(plan).all():
        return False
    span = np.ptp(plan, axis=0).max()
    return bool(0 < span < 3 and np.abs(plan).min(axis=0).max() > 3 * span)


def contradicts(points: Floats, wkt: str) -> bool:
    """Whether most of the points cannot be in this CRS."""
    plan = points[np.isfinite(points[:, :2]).all(axis=1), :2][:_SAMPLE]
    if not wkt or not len(plan):
        return False
    reference = spatial_reference(wkt)
    if reference.IsGeographic():
        return bool(np.mean(_can_be_degrees(plan * np.degrees(reference.GetAngularUnits()))) < 0.5)
    return bool(reference.IsProjected()) and (looks_like_degrees(plan) or not lies_within(plan, wkt, _BEYOND_AREA))


def lies_within(plan: Floats, wkt: str, margin: float = 2.0) -> bool:
    """Whether most points are within `margin` degrees of the CRS's area of use. True where it states none."""
    reference = spatial_reference(wkt)
    area = reference.GetAreaOfUse()
    if area is None or not (reference.IsProjected() or reference.IsGeographic()):
        return True
    try:
        longitudes, latitudes = frame_of(reference, plan, "+proj=cart", 2).degrees(plan[:_SAMPLE]).T
    except HelmertError:
        return True
    half_width = ((area.east_lon_degree - area.west_lon_degree) % 360 or 360) / 2
    across = np.abs((longitudes - area.west_lon_degree - half_width + 180) % 360 - 180) - half_width
    along = np.maximum(area.south_lat_degree - latitudes, latitudes - area.north_lat_degree)
    return bool(np.mean(np.maximum(across, along) < margin) >= 0.5)


def _can_be_degrees(plan: Floats) -> Flags:
    return (np.abs(plan[:, 0]) <= 360) & (np.abs(plan[:, 1]) <= 90)


def frame_advice(observations: Observations, model: ModelChoice, fit_crs: str) -> list[Finding]:
    """At most one finding, which names the setting that would fit much better."""
    rows = np.flatnonzero(observations.enabled & ~observations.check)
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    stored = (observations.stored_source[rows], observations.stored_target[rows])
    crss = (observations.points.source_crs, observations.points.target_crs)
    for side, wkt, points in reversed(list(zip(("source", "target"), crss, stored))):
        if not wkt and looks_like_degrees(points):
            return [Finding("looks_like_degrees", side=side, parameter=f"{side}_crs")]
    freedom = len(rows) * model.dimension - model.parameter_count
    if freedom < 2 or not is_determined(observations, rows, model):
        return []
    present = _misfit(model, *observations.pairs(rows))
    needed = max(2.0, special.fdtri(freedom, freedom, 1 - _CHANCE))  # the ratio of the squared misfits
    if present < 1e-9:
        return []
    better = []
    for finding, trial_crss, trial_fit in _alternatives(crss, stored, model.dimension, fit_crs):
        try:
            frames = choose_frames(trial_crss, stored, model.dimension, trial_fit)[:2]
            pairs = [points if frame is None else frame.to_fit(points) for frame, points in zip(frames, stored)]
        except HelmertError:
            continue
        ratio = unit_ratio(trial_crss, (frames[0], frames[1]))
        misfit = _misfit(replace(model, unit_ratio=ratio), *pairs)
        if needed * misfit**2 < present**2:
            better.append((misfit, finding))
    least = min((misfit for misfit, _ in better), default=0.0)
    return [finding for misfit, finding in better if misfit <= 1.5 * least + 1e-9][:1]


def _misfit(model: ModelChoice, source: Floats, target: Floats) -> float:
    """The RMS misclosure of the direct solution as a share of the points' spread, which has no unit."""
    if not (np.isfinite(source).all() and np.isfinite(target).all()):
        return math.inf
    try:
        with np.errstate(all="ignore"):
            misclosures = model.start(source, target).misclosures(source, target)
    except (HelmertError, np.linalg.LinAlgError):
        return math.inf
    return blocks.root_mean_square(misclosures) / (blocks.root_mean_square(target - target.mean(axis=0)) or 1.0)


def _alternatives(
    crss: tuple[str, str], stored: tuple[Floats, Floats], dimension: int, fit_crs: str
) -> Iterator[tuple[Finding, tuple[str, str], str]]:
    """The finding, the CRSs and FIT_CRS of each other way to fit, the plainest first."""
    if not crss[1] and _can_be_degrees(stored[1]).all():
        yield Finding("looks_like_degrees", side="target", parameter="target_crs"), (crss[0], wkt_of("EPSG:4326")), ""
    if fit_crs:
        return
    if dimension == 2 and any(map(is_geographic, crss)):
        yield Finding("drawn_in_degrees"), crss, wkt_of("EPSG:4326")
        yield Finding("drawn_in_mercator"), crss, wkt_of("EPSG:3857")
    projected = [(wkt, points) for wkt, points in zip(crss, stored) if wkt and spatial_reference(wkt).IsProjected()]
    if not projected:
        return
    wkt, points = projected[-1]
    reference = spatial_reference(wkt)
    try:
        longitude, latitude = centre_of(reference, points)
    except HelmertError:
        return
    zone = 32601 + 100 * int(latitude < 0) + int((longitude + 180) // 6) % 60
    local = f"PROJ:+proj=sterea +lat_0={latitude:.2f} +lon_0={longitude:.2f} +ellps=GRS80"
    for crs in ("EPSG:4978",) if dimension == 3 else (f"EPSG:{zone}", local):
        finding = Finding("frame_distorts", name=reference.GetName(), crs=crs)
        yield finding, crss, wkt_of(crs.removeprefix("PROJ:"))
