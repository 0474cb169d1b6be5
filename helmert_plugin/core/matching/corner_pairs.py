"""Once the source is placed: its corners paired with the target's, one to one, by position and by their edges."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import blocks
from ..arrays import Flags, Indices, Plane
from ..errors import HelmertError
from ..from_arrays import adjust
from ..points.outlines import as_plane, as_rows
from ..progress import Progress
from .features import Places
from .growth import LocalFit

_LOOKED_AT = 4
_GATE = 4.0  # sigmas
_WIDEST_GATE, _LONE = 12.0, 3.0
_CORNER_OVER_LINE = 2.0  # at most, in their sigmas: lines that meet at a narrow angle fix their corner poorly
_FINEST = 0.002  # the least sigma, as a share of the spacing of the corners
_CLEAR = 3.5  # sigmas: no other candidate may be this near
_LEAST_TOLERANCE = math.radians(12)
_MOST_FOR_STACKING = 250
_FEWEST_FOR_STACKING = 20


class CornerPairs(NamedTuple):
    source_rows: Indices
    target_rows: Indices
    misses: Plane  # of the prediction


def pair_corners(source: Places, target: Places, fit: LocalFit, progress: Progress) -> CornerPairs:
    """`source` is mirrored already, if the placement is. Each round predicts better, and so can tell more apart."""
    images = fit.images(source.at)
    landmarks_off = float(np.median(np.abs(fit.target - fit.images(fit.source.at))))
    finest = _FINEST * float(np.median(target.spacing))
    sigma = max(landmarks_off, 0.02 * float(np.median(target.spacing)), finest)
    for step in range(4):
        progress(step / 4)
        pairs, sigma = _paired(source, target, images, fit.factor, sigma, finest)
        old, new = source.at[pairs.source_rows], target.at[pairs.target_rows]
        if len(old) < 4 or step == 3:
            break
        if step == 1 and len(old) >= _FEWEST_FOR_STACKING:
            images = _stacked(old, new, source.at, images)
        elif len(old) >= _FEWEST_FOR_STACKING and step == 2:
            continue
        else:
            fit = LocalFit.of(old, new)
            images = fit.images(source.at, 15)
    return pairs


def pair_surviving_corners(source: Places, target: Places, images: Plane, factor: complex, sigma: float) -> CornerPairs:
    """Where lines that agree within `sigma` give the `images`. Most corners are gone, so a far one is another."""
    pairs, own = _paired(source, target, images, factor, sigma, sigma)
    near = np.abs(pairs.misses) <= _GATE * min(own, _CORNER_OVER_LINE * sigma)
    return CornerPairs(pairs.source_rows[near], pairs.target_rows[near], pairs.misses[near])


def _stacked(old: Plane, new: Plane, places: Plane, fallback: Plane) -> Plane:
    rows = spread(old, _MOST_FOR_STACKING)
    try:
        result = adjust(as_rows(old[rows]), as_rows(new[rows]), estimator="stacking")
        return as_plane(result.transformation.continuous().apply(as_rows(places)))
    except HelmertError:
        return fallback


def _paired(
    source: Places, target: Places, images: Plane, factor: complex, sigma: float, finest: float
) -> tuple[CornerPairs, float]:
    """The unambiguous pairs, and the sigma of one coordinate that the nearest like corners show."""
    distances, rows = target.nearest(images, _LOOKED_AT)
    distances[~_have_like_edges(source, target, rows, factor, sigma)] = np.inf
    order = np.argsort(distances, axis=1, kind="stable")
    distances, rows = np.take_along_axis(distances, order, 1), np.take_along_axis(rows, order, 1)
    first, partners = distances[:, 0], rows[:, 0]
    for _ in range(8):  # the median of a Rayleigh distribution is 1.177 sigma
        if (first <= _GATE * sigma).any():
            sigma = max(float(np.median(first[first <= _GATE * sigma])) / 1.177, finest)
    second = distances[:, 1] if distances.shape[1] > 1 else np.full(len(first), np.inf)
    # Real errors have long tails. A corner with no other near it may be farther off, or the errors would be flattered.
    near = (first <= _GATE * sigma) & (second > np.maximum(_CLEAR * sigma, 1.5 * first))
    lone = (first <= _WIDEST_GATE * sigma) & (second > _LONE * first) & (second > _CLEAR * sigma)
    back = Places(images).nearest(target.at[partners], 2)
    others = np.where(back[1][:, 0] == np.arange(len(images)), back[0][:, -1], 0.0)
    claims = np.bincount(rows[distances <= _GATE * sigma], minlength=len(target))
    clear = np.flatnonzero(np.where(near, claims[partners] == 1, lone & (others > _LONE * first)))
    return CornerPairs(clear, partners[clear], target.at[partners[clear]] - images[clear]), sigma


def _have_like_edges(source: Places, target: Places, rows: Indices, factor: complex, sigma: float) -> Flags:
    """(n, k): two edges run the same ways, or the only one does. An edge more or less is a parcel split or merged."""
    if source.edges is None or target.edges is None:
        return np.ones(rows.shape, dtype=bool)
    alike = np.empty(rows.shape, dtype=bool)
    for part in blocks.chunks(len(rows), 4):
        old, new = factor * source.edges[part, None, :, None], target.edges[rows[part]][:, :, None, :]
        shorter = np.minimum(np.abs(old), np.abs(new))
        tolerance = np.minimum(_LEAST_TOLERANCE + 2 * sigma / (shorter + 1e-300), 3 * _LEAST_TOLERANCE)
        same = ((np.abs(np.angle(new * old.conjugate())) < tolerance) & (shorter > 0)).any(axis=3).sum(axis=2)
        degrees = np.minimum((old != 0).sum(axis=(2, 3)), (new != 0).sum(axis=(2, 3)))
        alike[part] = same >= np.minimum(degrees, 2)
    return alike


def spread(points: Plane, most: int) -> Indices:
    """Each as far as can be from those before it. How well a pair fits plays no part."""
    if len(points) <= most:
        return np.arange(len(points))
    pool = np.argsort(blocks.slanted(as_rows(points)), kind="stable")[:: max(1, len(points) // (30 * most))]
    gaps, chosen = np.abs(points[pool] - points.mean()), []
    for _ in range(most):
        chosen.append(pool[gaps.argmax()])
        gaps = np.minimum(gaps if len(chosen) > 1 else np.inf, np.abs(points[pool] - points[chosen[-1]]))
    return np.sort(chosen)
