"""Starting values for a block, from a similarity for each sheet; and the refusal of sheets that nothing holds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..arrays import Flags, Floats, Indices, Plane
from ..errors import HelmertError, refusal
from ..models.base import Model
from ..models.choice import ModelChoice
from ..points.outlines import as_plane, as_rows, groups_of, sums_by
from .rows import Rows

_REWEIGHTINGS = 4
_FAR = 15.0  # times the median misfit
_COLLAPSED = 1e-3  # of a sheet's share of the area
_OTHER_HAND = 0.1  # of the misfit


class Start(NamedTuple):
    models: list[Model]
    ground: Floats  # (p, 2) the points in the target
    far: Indices  # the rows with gross errors


class Similarities(NamedTuple):
    images: Plane  # (r,) of all rows
    ground: Plane
    misfits: Floats  # (r,), 0 where the row is not active
    sizes: Floats  # each sheet's radius in the target
    usual: float  # misfit


def start_of(rows: Rows, choice: ModelChoice) -> Start:
    _require_points(rows, choice)
    found = similarities(rows, choice, choice.mirror)
    spread = as_plane(rows.target[rows.controls]).std()
    if choice.directions_needed:
        other = similarities(rows, choice, not choice.mirror)
        is_better = other.usual < _OTHER_HAND * found.usual and found.usual > 1e-3 * np.median(found.sizes)
        if is_better and other.sizes.min() > found.sizes.min() / 2:
            if choice.held is not None:
                raise refusal("block_mirrored" if not choice.mirror else "block_not_mirrored")
            found = other
        # With its errors in the target, whatever can hinge shrinks into its hinge.
        collapsed = found.sizes <= _COLLAPSED * spread / np.sqrt(len(rows.names)) if spread else found.sizes >= 0
        if collapsed.any():
            raise hinge_refusal(rows, collapsed, choice)
    models = [choice.start(rows.source[own], as_rows(found.images[own])) for own in rows.used_by_sheet]
    far = np.flatnonzero(found.misfits > max(_FAR * found.usual, 1e-2 * float(np.median(found.sizes))))
    return Start(models, as_rows(found.ground), far)


def hinge_refusal(rows: Rows, free: Flags, choice: ModelChoice) -> HelmertError:
    inside, outside = (rows.point[rows.active & (free[rows.sheet] == side)] for side in (True, False))
    hinges = np.intersect1d(inside, np.union1d(outside, np.flatnonzero(rows.controls)))
    names = [rows.names[sheet] for sheet in np.flatnonzero(free)]
    return refusal(
        "sheets_hinge",
        [rows.ids[point] for point in hinges],
        sheets=names,
        needed=choice.minimum_points,
        model=choice.name,
    )


def _require_points(rows: Rows, choice: ModelChoice) -> None:
    count = len(rows.names)
    groups = groups_of(np.column_stack([rows.sheet, count + rows.point])[rows.active], count + len(rows.ids))
    loose = np.flatnonzero(~np.isin(groups[:count], groups[count:][rows.controls]))
    if len(loose):
        raise refusal("sheets_loose", sheets=[rows.names[sheet] for sheet in loose], needed=choice.minimum_points)
    few = np.array([len(own) < choice.minimum_points for own in rows.used_by_sheet])
    if few.any():
        raise hinge_refusal(rows, few, choice)


def similarities(rows: Rows, choice: ModelChoice, mirror: bool) -> Similarities:
    """X = a x + b in complex numbers is linear in a, b and the tie points. Reweighting keeps gross errors out."""
    count, active, scales = len(rows.names), np.flatnonzero(rows.active), bool(choice.directions_needed)
    sheet, point = rows.sheet[active], rows.point[active]
    source = as_plane(rows.source).conjugate() if mirror else as_plane(rows.source)
    source = source - (sums_by(sheet, source[active], count) / np.bincount(sheet))[rows.sheet]
    radii = np.sqrt(np.bincount(sheet, np.abs(source[active]) ** 2) / np.bincount(sheet))
    arms = source / np.where(radii > 0, radii, 1)[rows.sheet] * scales
    held = 0 * source if scales else choice.unit_ratio * source
    centre = as_plane(rows.target[rows.controls]).mean()
    known = np.where(rows.controls, as_plane(rows.target) - centre, 0)
    values = np.column_stack([arms[active], np.ones(len(active)), -1.0 * ~rows.controls[point]])
    columns = np.column_stack([sheet, count + sheet, 2 * count + point])
    design = sparse.csr_matrix(
        (values.ravel(), columns.ravel(), 3 * np.arange(len(active) + 1)), (len(active), 2 * count + len(known))
    )
    ridge = sparse.diags(np.where(np.arange(design.shape[1]) < count, 1e-11, 1e-15))
    wanted, weights, misfits = known[point] - held[active], np.ones(len(active)), np.zeros(len(source))
    for _ in range(_REWEIGHTINGS):
        weighted = design.conjugate().T @ sparse.diags(weights)
        solution = spsolve((weighted @ design + ridge).tocsc(), weighted @ wanted, "MMD_AT_PLUS_A")
        misfits[active] = np.abs(design @ solution - wanted)
        usual = float(np.quantile(misfits[active], 0.6))
        limit = max(5 * usual, 2e-3 * float(np.median(np.abs(solution[:count]))), 1e-30)
        if misfits.max() <= limit:
            break
        weights = limit / np.maximum(misfits[active], limit)
    images = centre + solution[rows.sheet] * arms + solution[count + rows.sheet] + held
    return Similarities(images, centre + known + solution[2 * count :], misfits, np.abs(solution[:count]), usual)
