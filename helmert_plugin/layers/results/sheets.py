"""A fit as maps of the whole sheet: a grid that shows its distortion, and the error to expect in each cell."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsGeometry,
    QgsGraduatedSymbolRenderer,
    QgsLineString,
    QgsLineSymbol,
    QgsPointXY,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.adjustment import Adjustment
from ...core.arrays import Floats
from ...core.messages.translation import tr
from ...report.digits import round_below, significant
from .result_layer import Columns, ResultLayer

_CELLS = 24  # along the longer side
_MARGIN = 0.15
_SHADES = ("#1a9850", "#a6d96a", "#fee08b", "#f46d43", "#a50026")
_BREAKS = (0.0, 0.8, 1.25, 2.0, 3.0)  # times the expected error


def distortion_grid(adjustment: Adjustment) -> ResultLayer:
    """Straight lines of the source, as a similarity would place them, plus the rest of the fit many times over."""
    nodes = _lattice(adjustment, 4 * _CELLS)
    images = _images(adjustment, nodes)
    flat = (nodes[..., 0] + 1j * nodes[..., 1]).ravel()
    flat = flat.conjugate() if adjustment.transformation.mirror else flat
    moved, known = (images[..., 0] + 1j * images[..., 1]).ravel(), np.isfinite(images).all(axis=2).ravel()
    design = np.column_stack([flat - flat.mean(), np.ones(len(flat))])
    plain = design @ np.linalg.lstsq(design[known], moved[known], rcond=None)[0]
    bends = np.where(known, moved - plain, 0)
    spread = np.abs(plain - plain.mean()).max()
    factor = round_below(max(1.0, 0.08 * spread / max(np.abs(bends).max(), 1e-9 * spread)))
    drawn = (plain + factor * bends).reshape(nodes.shape[:2])
    lines = [
        QgsGeometry(QgsLineString(line.real.tolist(), line.imag.tolist())) for line in (*drawn[::4], *drawn.T[::4])
    ]
    columns: Columns = {"factor": (float, [factor] * len(lines))}
    return ResultLayer(columns, QgsWkbTypes.Type.LineString, adjustment.points.target_crs, lines, _style_grid)


def error_cells(adjustment: Adjustment) -> ResultLayer:
    """Empty where the fit leaves no error to go by."""
    nodes = _lattice(adjustment, _CELLS)
    images = _images(adjustment, nodes)
    centres = ((nodes[1:, 1:] + nodes[:-1, :-1]) / 2).reshape(-1, adjustment.dimension)
    errors = adjustment.assessed_transformation.errors_at(centres)
    rings = np.stack([images[:-1, :-1], images[:-1, 1:], images[1:, 1:], images[1:, :-1]], axis=2).reshape(-1, 4, 2)
    known = np.isfinite(errors) & np.isfinite(rings).all(axis=(1, 2))
    cells = [QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in ring]]) for ring in rings[known].tolist()]
    style = partial(_style_errors, expected=adjustment.quality.expected_error or 1.0, unit=adjustment.unit)
    return ResultLayer(
        {"error": (float, errors[known])}, QgsWkbTypes.Type.Polygon, adjustment.points.target_crs, cells, style
    )


def _lattice(adjustment: Adjustment, cells: int) -> Floats:
    """(rows, columns, d) stored source points around the control points. In 3D, on their plane."""
    control = adjustment.transformation.control_source
    reach = np.ptp(control[:, :2], axis=0).max() or 1.0
    low, high = control[:, :2].min(axis=0) - _MARGIN * reach, control[:, :2].max(axis=0) + _MARGIN * reach
    step = (high - low).max() / cells
    counts = 4 * np.ceil((high - low) / step / 4).astype(int) + 1
    plan = low + step * np.stack(np.meshgrid(*map(np.arange, counts)), axis=-1)
    centre = control.mean(axis=0)
    slopes = (
        np.linalg.lstsq(control[:, :2] - centre[:2], control[:, 2:] - centre[2:], rcond=None)[0]
        if len(centre) > 2
        else None
    )
    return plan if slopes is None else np.concatenate([plan, centre[2:] + (plan - centre[:2]) @ slopes], axis=2)


def _images(adjustment: Adjustment, nodes: Floats) -> Floats:
    images = adjustment.transformation.continuous().apply(nodes.reshape(-1, nodes.shape[2]), strict=False)
    return images[:, :2].reshape(*nodes.shape[:2], 2)


def _style_grid(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": "#607d8b", "width": "0.2"})))


def _style_errors(layer: QgsVectorLayer, expected: float, unit: str) -> None:
    ranges = []
    for low, high, shade in zip(_BREAKS, (*_BREAKS[1:], math.inf), _SHADES):
        symbol = QgsFillSymbol.createSimple({"color": shade, "outline_style": "no"})
        label = tr("up to {0} {1}") if high < math.inf else tr("over {0} {1}")
        label = label.format(significant(expected * (high if high < math.inf else low), 2), unit)
        ranges.append(QgsRendererRange(low * expected, min(high * expected, 1e300), symbol, label))
    layer.setRenderer(QgsGraduatedSymbolRenderer("error", ranges))
    layer.setOpacity(0.45)
