"""How far measured distances and registered areas are believed, once they have been compared with the drawing."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Plane
from .conditions import AREA, DISTANCE, Conditions
from .observed import TESTED_AT
from .regional import LOCAL_SHARE, Control, regional_correction

_MOST_CORNERS = 1000  # an area ties all its corners to each other, so a larger one is tested but not adjusted
_MOST_SCATTER = 1.5  # sigmas of the transformation: more cannot be the drawing's
_LEAST_SCATTER = 0.4  # less may be what the surface leaves of the transformation's error


class Agreement(NamedTuple):
    """Of all observations of one kind with the drawing."""

    kind: int
    factor: float  # given over drawn; NaN where they are too few to tell
    is_biased: bool  # the factor is not 1 by chance, and they are divided by it
    scatters: bool  # more than the sigma that was given and the transformation's explain


@dataclass(frozen=True, eq=False)
class Weighed:
    start: Plane  # the nodes, with the regional correction
    conditions: Conditions  # with the aims, sigmas and limits that the observations have earned
    used: Flags  # in the adjustment of single vertices
    spreads: Floats  # the sigma of an observation's difference from the drawing
    agreements: tuple[Agreement, ...]


def weighed(start: Plane, conditions: Conditions, control: Control, has_area_sigma: bool) -> Weighed:
    """All observations correct the transformation regionally. Those with a credible sigma also move their vertices.

    Areas with no sigma do not: nothing tells their scatter from the drawing's, and a register is mostly the worse.
    """
    used = conditions.kinds < DISTANCE
    if used.all():
        return Weighed(start, conditions, used, conditions.sigmas, ())
    regional = regional_correction(start, conditions.take(np.flatnonzero(~used)), control)
    start, smooth = start + regional.shifts, np.zeros(len(conditions))
    smooth[~used] = regional.smooth_variances
    values, _, cofactors = conditions.by_node(start)
    aims, sigmas, limits, spreads = (
        each.copy() for each in (conditions.aims, conditions.sigmas, conditions.limits, conditions.sigmas)
    )
    agreements = []
    for kind, series in regional.series.items():
        rows, is_stated = conditions.kinds == kind, has_area_sigma or kind != AREA
        scale_sigma = control.scale_sigma * (2 if kind == AREA else 1)
        is_biased = abs(series.factor - 1) > TESTED_AT * math.hypot(series.factor_sigma, scale_sigma)
        scatters = is_stated and series.scatter > (_LEAST_SCATTER if series.is_own else _MOST_SCATTER) * control.sigma
        adjusts = is_stated and not scatters
        if is_biased:
            aims[rows] /= series.factor
        # One that is to move its vertices may do so by sigma. The others are tested against their own scatter.
        local = max(series.scatter, (1 if adjusts else _LEAST_SCATTER) * control.sigma) ** 2 * cofactors[rows]
        spreads[rows] = np.sqrt(sigmas[rows] ** 2 + local + smooth[rows])
        if adjusts:
            agrees = np.abs(values[rows] - aims[rows]) <= TESTED_AT * spreads[rows]
            used[rows] = agrees & (conditions.counts[rows] <= _MOST_CORNERS)
            # The adjustment lets a vertex err by sigma. Where the scatter shows that it errs less, it yields less.
            sigmas[rows] /= np.clip(series.scatter / control.sigma, LOCAL_SHARE, 1)
        else:
            limits[rows] = TESTED_AT * spreads[rows]
        factor = series.factor if np.isfinite(series.factor_sigma) else np.nan
        agreements.append(Agreement(kind, factor, is_biased, scatters))
    earned = replace(conditions, aims=aims, sigmas=sigmas, limits=limits)
    return Weighed(start, earned, used, spreads, tuple(agreements))
