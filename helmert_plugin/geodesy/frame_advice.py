"""Frames that the numbers speak against: a CRS that they contradict, and a plane in which they fit much better."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from ..core import blocks
from ..core.arrays import Floats
from ..core.errors import HelmertError
from ..core.messages.finding import Finding
from ..core.models.choice import ModelChoice
from ..core.models.layout import is_determined
from ..core.points.observations import Observations
from .area import can_be_degrees, looks_like_degrees
from .crs import is_geographic, spatial_reference, wkt_of
from .frame_choice import centre_of, choose_frames, ellipsoid_of, frame_of, unit_ratio
from .packed_angles import packed_side

_SAMPLE = 2000
_CHANCE = 0.01
_ROUNDING = 1e-9  # a misfit below this share of the points' spread is none
_CONIC_SPAN = 1.0  # degrees; on a smaller map, all conformal projections look alike
_CONIC_SAMPLE = 100


def frame_advice(observations: Observations, model: ModelChoice, fit_crs: str) -> list[Finding]:
    """At most one finding, which names the setting that would fit much better."""
    rows = np.flatnonzero(observations.enabled & ~observations.check)
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    stored = (observations.stored_source[rows], observations.stored_target[rows])
    crss = (observations.points.source_crs, observations.points.target_crs)
    for side, wkt, points in reversed(list(zip(("source", "target"), crss, stored))):
        if not wkt and looks_like_degrees(points):
            return [Finding("looks_like_degrees", side=side, parameter=f"{side}_crs")]
    # Other frames are judged by the distances between targets, of which a pair on a line says nothing.
    ordinary = observations.lines.at(rows).ordinary(len(rows))
    rows, stored = rows[ordinary], (stored[0][ordinary], stored[1][ordinary])
    if packed := packed_side(crss, stored):
        return [Finding("looks_packed", side=packed)]
    freedom = len(rows) * model.dimension - model.parameter_count
    if freedom < 2 or not is_determined(observations, rows, model):
        return []
    present = _misfit(model, *observations.pairs(rows))
    needed = max(2.0, special.fdtri(freedom, freedom, 1 - _CHANCE))  # the ratio of the squared misfits
    if present < _ROUNDING:
        return []
    better = []
    for finding, trial_crss, trial_fit in _alternatives(crss, stored, model, fit_crs):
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
    return [finding for misfit, finding in better if misfit <= 1.5 * least + _ROUNDING][:1]


def _best_cone(crss: tuple[str, str], stored: tuple[Floats, Floats], model: ModelChoice) -> str:
    """Lambert's conformal cone in which the targets fit best, as a PROJ string; empty for a small map.

    Up to a similarity, all these cones differ in one number, so the latitude at which a cone touches is searched.
    """
    source, target = (points[:: 1 + len(points) // _CONIC_SAMPLE] for points in stored)
    if crss[0] or not is_geographic(crss[1]) or np.ptp(target[:, :2], axis=0).max() < _CONIC_SPAN:
        return ""
    reference = spatial_reference(crss[1])
    longitude, latitude = centre_of(reference, target)

    def cone(touching: float) -> str:
        parallel = math.copysign(touching, latitude)
        return f"+proj=lcc +lat_1={parallel:.4f} +lat_0={parallel:.4f} +lon_0={longitude:.2f} {ellipsoid_of(reference)}"

    def squared_misfit(touching: float) -> float:
        projected = frame_of(reference, target, cone(touching), 2).to_fit(target)
        return min(_misfit(model, source, projected), 1.0) ** 2

    return cone(optimize.minimize_scalar(squared_misfit, bounds=(1, 89), method="bounded", options={"xatol": 1e-4}).x)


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
    crss: tuple[str, str], stored: tuple[Floats, Floats], model: ModelChoice, fit_crs: str
) -> Iterator[tuple[Finding, tuple[str, str], str]]:
    """The finding, the CRSs and FIT_CRS of each other way to fit, the plainest first."""
    if not crss[1] and can_be_degrees(stored[1]).all():
        yield Finding("looks_like_degrees", side="target", parameter="target_crs"), (crss[0], wkt_of("EPSG:4326")), ""
    if fit_crs:
        return
    if model.dimension == 2 and any(map(is_geographic, crss)):
        yield Finding("drawn_in_degrees"), crss, wkt_of("EPSG:4326")
        yield Finding("drawn_in_mercator"), crss, wkt_of("EPSG:3857")
        if cone := _best_cone(crss, stored, model):
            yield Finding("drawn_on_a_cone", crs=f"PROJ:{cone}"), crss, wkt_of(cone)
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
    for crs in ("EPSG:4978",) if model.dimension == 3 else (f"EPSG:{zone}", local):
        finding = Finding("frame_distorts", name=reference.GetName(), crs=crs)
        yield finding, crss, wkt_of(crs.removeprefix("PROJ:"))
