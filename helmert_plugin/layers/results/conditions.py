"""The CONDITIONS and SHIFTS layers of a homogenisation."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPointXY, QgsWkbTypes

from ...core.shapes.account import Account
from ...core.shapes.conditions import AREA, CONDITION_KINDS, DISTANCE
from .result_layer import Columns, ResultLayer, axis_columns
from .styles import round_exaggeration, style_conditions, style_shifts

_LEAST_SHIFT = 0.01  # of the tolerance: a smaller one is not shown


def conditions_of(account: Account) -> ResultLayer:
    """A point for each: at its vertex, in the middle of a distance, or near an area's first corner."""
    result = account.vertices
    owners = [account.owner(row) for row in range(len(result.kinds))]
    corners, kinds = result.adjusted[result.nodes], result.kinds[:, None]
    places = np.select(
        [kinds == DISTANCE, kinds == AREA], [corners[:, :2].mean(axis=1), corners.mean(axis=1)], corners[:, 0]
    )
    columns: Columns = {
        "kind": (str, [CONDITION_KINDS[kind] for kind in result.kinds]),
        "layer": (str, [layer for layer, _ in owners]),
        "feature": (str, [feature for _, feature in owners]),
        "given": (float, np.where(result.kinds >= DISTANCE, result.given, np.nan)),
        **{name: (float, column) for name, column in zip(("in_source", "after_fit", "now"), result.misfits.T.tolist())},
        "held": (bool, result.held),
    }
    geometries = (QgsGeometry.fromPointXY(QgsPointXY(*place)) for place in places.tolist())
    return ResultLayer(columns, QgsWkbTypes.Type.Point, account.transformation.target_crs, geometries, style_conditions)


def shifts_of(account: Account) -> ResultLayer:
    result = account.vertices
    rows = np.flatnonzero(result.shifts >= _LEAST_SHIFT * account.wishes.tolerance)
    steps = result.adjusted[rows] - result.transformed[rows]
    columns: Columns = {**axis_columns("d{}", steps), "length": (float, result.shifts[rows])}
    lines = np.stack([result.transformed[rows], result.adjusted[rows]], axis=2)
    enlarged = round_exaggeration(np.linalg.norm(steps, axis=1), result.adjusted)
    return ResultLayer(
        columns,
        QgsWkbTypes.Type.LineString,
        account.transformation.target_crs,
        (QgsGeometry(QgsLineString(*line)) for line in lines.tolist()),
        partial(style_shifts, exaggeration=enlarged),
    )
