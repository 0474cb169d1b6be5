"""The RESIDUALS and POINTS layers of a block."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core import blocks
from ...core.arrays import Floats
from ...core.sheets.verdict import Block
from .ellipses import ellipses_of
from .result_layer import Columns, ResultLayer, axis_columns
from .styles import round_exaggeration, style_arrows


def block_residuals(block: Block) -> ResultLayer:
    """A line for each point on each sheet, with the fields of a single fit's."""
    rows, tests, system = block.rows, block.tests[0], block.solution.system
    checks = (np.isfinite(rows.target[:, 0]) & ~block.given.controls)[rows.point]
    states = [~block.given.enabled, checks, block.removed[rows.point] & ~rows.active, rows.active]
    lengths, sigma0 = blocks.lengths(block.misclosures), np.sqrt(block.covariance_scale)

    def everywhere(values: Floats) -> Floats:
        filled = np.full((len(rows.point), *values.shape[1:]), np.nan)
        filled[rows.active] = values
        return filled

    columns: Columns = {
        "sheet": (str, [rows.names[sheet] for sheet in rows.sheet]),
        "id": (str, [rows.ids[point] for point in rows.point]),
        "kind": (str, np.where(np.isfinite(rows.target[rows.point, 0]), "control", "tie")),
        **axis_columns("d{}", block.misclosures),
        "length": (float, lengths),
        "used": (bool, rows.active),
        "status": (str, np.select(states, ["disabled", "check", "removed", "used"], "disabled")),
        **axis_columns("source_v{}", everywhere(block.solution.residuals)),
        "suspect": (bool, (block.suspect | block.removed)[rows.point]),
        "test_value": (float, everywhere(tests.values)),
        "critical": (float, np.full(len(lengths), tests.critical)),
        **axis_columns("blunder_{}", everywhere(tests.blunders)),
        "mdb": (float, everywhere(tests.detectable_bias(sigma0))),
        **axis_columns("redund_{}", everywhere(blocks.diagonal(blocks.inverted(system.weights) @ tests.weights))),
    }
    lines = np.stack([block.stored(block.modelled), block.stored(block.aims)], axis=2)
    return ResultLayer(
        columns,
        QgsWkbTypes.Type.LineString,
        block.crss[1],
        (QgsGeometry(QgsLineString(*line.tolist())) if np.isfinite(line).all() else QgsGeometry() for line in lines),
        partial(style_arrows, exaggeration=round_exaggeration(lengths[rows.active], block.aims[rows.active])),
    )


def block_points(block: Block) -> ResultLayer:
    points = block.transformed_points()
    return ellipses_of(
        points, next(iter(block.transformations.values())), block.aims[block.rows.active], points.coordinates
    )
