"""The RESIDUALS layer: a line for each control point, true to scale, with its residuals and tests."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.adjustment import Adjustment
from .result_layer import ResultLayer, axis_columns
from .styles import arrow_exaggeration, style_arrows


def residuals_of(adjustment: Adjustment) -> ResultLayer:
    """Field names stay within a Shapefile's ten characters."""
    quality, dimension = adjustment.quality, adjustment.dimension
    columns = {
        "id": (str, adjustment.points.ids),
        **axis_columns("d{}", adjustment.misclosures),
        "length": (float, np.linalg.norm(adjustment.misclosures, axis=1)),
        "used": (bool, adjustment.used),
        "status": (str, adjustment.status),
        **axis_columns("source_v{}", adjustment.source_residuals),
        **axis_columns("target_v{}", adjustment.target_residuals),
        **axis_columns("loo_d{}", quality.leave_one_out),
        "loo_length": (float, np.linalg.norm(quality.leave_one_out, axis=1)),
        "suspect": (bool, quality.suspect),
        "test_value": (float, quality.test_values),
        "critical": (float, quality.critical_values),
        **axis_columns("blunder_{}", quality.blunders),
        "mdb": (float, quality.detectable_bias),
        **axis_columns("redund_{}", quality.redundancy_numbers),
        **axis_columns("std_res_{}", quality.standardised_residuals),
        "weight": (float, quality.weights),
    }
    # For each point, a list of two values for each axis.
    lines = np.stack([adjustment.modelled[:, :dimension], adjustment.points.target[:, :dimension]], axis=2)
    return ResultLayer(
        columns,
        QgsWkbTypes.Type.LineStringZ if dimension == 3 else QgsWkbTypes.Type.LineString,
        adjustment.points.target_crs,
        (QgsGeometry(QgsLineString(*line.tolist())) if np.isfinite(line).all() else QgsGeometry() for line in lines),
        partial(style_arrows, exaggeration=arrow_exaggeration(adjustment)),
    )
