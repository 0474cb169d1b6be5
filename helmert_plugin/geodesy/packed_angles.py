"""Angles written as DD.MMSSsss, and telling them from decimal degrees."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core import blocks
from ..core.arrays import Floats
from ..core.models.helmert import closed_form
from .crs import is_geographic
from .frame_choice import choose_frames

_CHANCE = 1e-4  # that decimal degrees fit so much better unpacked
_ROUNDING = 1e-9  # a misfit below this share of the points' spread is none
# From site coordinates to metres, the scale is that of metres or feet, within what a survey could be off.
_USUAL_SCALES, _SCALE_SLACK = np.array([1.0, 0.3048, 1 / 0.3048]), 0.005
_PACKED_GAIN = 3.0  # so many times smaller must the misfit get, where the scale proves nothing
_SECOND_DECIMALS = 8  # a double holds no more of a packed angle, and rounding keeps 10.30 from being 10.2999...


def unpacked(angles: Floats) -> Floats:
    """Decimal degrees from DD.MMSSsss. NaN where the minutes or the seconds are 60 or more."""
    digits = np.round(np.abs(angles) * 10_000, _SECOND_DECIMALS)
    degrees, minutes_and_seconds = np.divmod(digits, 10_000)
    minutes, seconds = np.divmod(minutes_and_seconds, 100)
    is_angle = (degrees <= 360) & (minutes < 60) & (seconds <= 60)  # rounded seconds can reach 60
    return np.where(is_angle, np.copysign(degrees + minutes / 60 + seconds / 3600, angles), np.nan)


def packed_side(crss: tuple[str, str], stored: tuple[Floats, Floats]) -> str:
    """The side whose angles are DD.MMSSsss, if any.

    The digits alone prove nothing: one small site in ten has decimal degrees that would pass. But read as decimals,
    packed angles shrink a site to 0.36 or 0.6 of its size, and tear it apart at each full minute.
    """
    for side, index in (("target", 1), ("source", 0)):
        trial = [points[:, :2] for points in stored]
        if len(trial[0]) < 2 or not is_geographic(crss[index]):
            continue
        as_read = _similarity(crss, (trial[0], trial[1]))
        trial[index] = unpacked(trial[index])
        if not np.isfinite(trial[index]).all():
            continue
        as_packed = _similarity(crss, (trial[0], trial[1]))
        freedom = 2 * len(trial[0]) - 4
        gain = max(_PACKED_GAIN, math.sqrt(special.fdtri(freedom, freedom, 1 - _CHANCE))) if freedom else math.inf
        fits_better = as_read.misfit > gain * as_packed.misfit
        scale_is_mended = as_packed.has_usual_scale and not as_read.has_usual_scale
        if fits_better or (scale_is_mended and as_packed.misfit < _PACKED_GAIN * as_read.misfit):
            return side
    return ""


class _Similarity(NamedTuple):
    has_usual_scale: bool
    misfit: float  # as a share of the points' spread


def _similarity(crss: tuple[str, str], stored: tuple[Floats, Floats]) -> _Similarity:
    frames = choose_frames(crss, stored, 2)[:2]
    source, target = (points if frame is None else frame.to_fit(points) for frame, points in zip(frames, stored))
    spreads = [blocks.root_mean_square(points - points.mean(axis=0)) for points in (source, target)]
    if not (np.isfinite(spreads).all() and min(spreads) > 0):
        return _Similarity(False, math.inf)
    misclosures = closed_form(source, target, False).misclosures(source, target)
    is_usual = np.abs(spreads[1] / spreads[0] / _USUAL_SCALES - 1).min() < _SCALE_SLACK
    return _Similarity(bool(is_usual), blocks.root_mean_square(misclosures) / spreads[1] + _ROUNDING)
