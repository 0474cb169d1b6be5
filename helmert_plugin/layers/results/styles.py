"""How arrows and error ellipses are drawn. The features stay true to scale; only the symbols are enlarged."""

from __future__ import annotations

import math
from functools import partial
from itertools import takewhile

import numpy as np
from qgis.core import (
    QgsArrowSymbolLayer,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLayerTreeLayer,
    QgsLineSymbol,
    QgsMapUnitScale,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSimpleFillSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsVectorSimplifyMethod,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...core.arrays import Floats
from ...core.messages.translation import tr
from ...geodesy.crs import METRES_PER_DEGREE
from ...report.digits import round_below
from .exaggeration import TIMES, VARIABLE, is_exaggerated, set_exaggeration

_BLUE, _RED, _GREY, _GREEN, _DARK = "#1f5fa8", "#d1341c", "#77737d", "#12805c", "#30343a"
_FULL_SIZE = 100_000  # metres: a head that the limit in millimetres always cuts down, for the legend
_ROOM_FOR_A_NAME = 0.015  # metres on the screen
_MISCLOSURE = ("dx", "dy")
_START = "start_point($geometry)"
_ARROW = (
    f"make_line({_START}, translate({_START},"
    f" @{VARIABLE} * (x(end_point($geometry)) - x({_START})),"
    f" @{VARIABLE} * (y(end_point($geometry)) - y({_START}))))"
)
_BEHIND_ARROW = """if("{1}" > 0, if("{0}" > 0, 'BL,TL,BR', 'BR,TR,BL'), if("{0}" > 0, 'TL,BL,TR', 'TR,BR,TL'))"""


def round_exaggeration(lengths: Floats, positions: Floats) -> float:
    """1, 2 or 5 times a power of ten that draws the longer `lengths` a little shorter than the gaps between points."""
    lengths = lengths[np.isfinite(lengths)]
    span = float(np.linalg.norm(np.ptp(positions, axis=0)))
    # One blunder may be drawn long, but must not shrink all the others to nothing.
    typical = max(np.percentile(lengths, 90), lengths.max() / 4) if len(lengths) else 0.0
    if span == 0 or typical <= 1e-13 * np.abs(positions).max():  # what is left of an exact fit is rounding
        return 1.0
    return round_below(max(span * np.clip(0.7 / math.sqrt(len(positions)), 0.03, 0.15) / typical, 1.0))


def style_arrows(
    layer: QgsVectorLayer,
    exaggeration: float,
    title: str = "",
    fields: tuple[str, str] = _MISCLOSURE,
    has_lines: bool = False,
) -> None:
    """`fields` hold the lines' vectors. Each kind of point has a marker of its own as well as a colour."""
    sound, arrow = 'NOT "suspect" AND "status" = ', partial(_arrow, fields, _length_unit(layer))
    classes = [
        (tr("Used"), f"{sound}'used'", arrow(_BLUE, "circle", 1.5)),
        (tr("Check point"), f"{sound}'check'", arrow(_GREEN, "square", 1.9)),
        (tr("Suspect"), "\"suspect\" AND \"status\" IN ('used', 'check')", arrow(_RED, "triangle", 4.2, width=0.8)),
        (tr("Not used"), "\"status\" IN ('disabled', 'removed', 'duplicate')", arrow(_GREY, "cross2", 2.6)),
    ]
    if has_lines:  # in addition to its kind's marker
        classes.append((tr("On a line"), '"line_dir" IS NOT NULL', _line(_generated("end_point($geometry)", _dash()))))
    _apply(layer, title or tr("Arrows"), classes, exaggeration)
    _label(layer, _START, _BEHIND_ARROW.format(*fields))
    _keep_short_lines(layer)


def style_shifts(layer: QgsVectorLayer, exaggeration: float) -> None:
    arrow = _arrow(_MISCLOSURE, _length_unit(layer), _BLUE, "circle", 0.6, width=0.2)
    _apply(layer, tr("Shifts"), [(tr("Vertex"), "TRUE", arrow)], exaggeration)
    _keep_short_lines(layer)


def style_conditions(layer: QgsVectorLayer) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for label, condition, symbol in (
        (tr("T-junction"), '"held" AND "kind" = \'junction\'', _marker(_BLUE, "diamond", 1.6)),
        (tr("Straight line"), '"held" AND "kind" = \'straight\'', _marker(_GREY, "circle", 1.0)),
        (tr("Right angle"), '"held" AND "kind" = \'right_angle\'', _marker(_GREY, "square", 1.2)),
        (tr("Distance or area"), '"held" AND "given" IS NOT NULL', _marker(_GREEN, "circle", 1.8)),
        (tr("Gave way"), 'NOT "held"', _marker(_RED, "triangle", 4.2)),
    ):
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=condition, label=label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def style_survey_points(layer: QgsVectorLayer, spacing: float) -> None:
    """`spacing` is the usual distance between neighbours, in metres. From far out their names would bury the map."""
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(_DARK, "circle", 1.4)))
    _label(layer, "$geometry", "'TR,TL'")
    _limit_labels(layer, farthest=spacing / _ROOM_FOR_A_NAME)


def leave_names_to(points: QgsVectorLayer, arrows: QgsVectorLayer) -> None:
    """The arrows are labelled only at the scales at which these points are not."""
    if not points.labelsEnabled() or not isinstance(points.labeling(), QgsVectorLayerSimpleLabeling):
        return
    theirs = points.labeling().settings()
    if theirs.scaleVisibility and theirs.minimumScale:
        _limit_labels(arrows, nearest=theirs.minimumScale)
    else:
        arrows.setLabelsEnabled(False)


def _limit_labels(layer: QgsVectorLayer, farthest: float = 0, nearest: float = 0) -> None:
    """Both are denominators of scales, and 0 is no limit."""
    labels = layer.labeling().settings()
    labels.scaleVisibility, labels.minimumScale, labels.maximumScale = True, farthest, nearest
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))


def _keep_short_lines(layer: QgsVectorLayer) -> None:
    """QGIS would merge the two ends of a line that is shorter than a pixel."""
    unsimplified = QgsVectorSimplifyMethod()
    unsimplified.setSimplifyHints(QgsVectorSimplifyMethod.SimplifyHint.NoSimplification)
    layer.setSimplifyMethod(unsimplified)


def style_ellipses(
    layer: QgsVectorLayer, exaggeration: float, degrees_per_unit: float | None, scale: float = 1
) -> None:
    """`degrees_per_unit` is given for a geographic layer, whose semi-axes are in metres. In a projected one they are
    `scale` times their values.
    """
    size = f'@{VARIABLE} * "factor_95"' + f" * {scale}" * (scale != 1)
    # make_ellipse lays the first axis along the azimuth.
    shape = f'make_ellipse(make_point(0, 0), {size} * "semi_major", {size} * "semi_minor", "azimuth")'
    if degrees_per_unit is None:
        ellipse = f"translate({shape}, x($geometry), y($geometry))"
    else:
        metres = METRES_PER_DEGREE * degrees_per_unit
        scales = f"1 / ({metres} * cos(radians({degrees_per_unit} * y($geometry)))), 1 / {metres}"
        ellipse = f"affine_transform({shape}, x($geometry), y($geometry), 0, {scales})"
    classes = [
        (tr("Control point"), '"control"', _ellipse(ellipse, _BLUE, "diamond")),
        (tr("Other point"), 'NOT "control"', _ellipse(ellipse, _GREEN, "circle")),
    ]
    _apply(layer, tr("95% error ellipses"), classes, exaggeration)
    # Control points have their labels on the arrows.
    _label(layer, "$geometry", "'TR,TL,BR,BL'", shown='NOT "control"')


def move_below_arrows(layer: QgsVectorLayer) -> None:
    """Processing loads a run's layers in the order of their names, and polygons on top would hide the arrows."""
    node = layer.project() and layer.project().layerTreeRoot().findLayer(layer)
    if node is None:
        return
    group = node.parent()
    row = group.children().index(node)
    below = group.children()[row + 1 :]
    hidden = list(takewhile(lambda each: isinstance(each, QgsLayerTreeLayer) and is_exaggerated(each.layer()), below))
    if hidden:
        group.insertChildNode(row + 1 + len(hidden), node.clone())
        group.removeChildNode(node)


def _apply(layer: QgsVectorLayer, title: str, classes: list[tuple[str, str, QgsSymbol]], exaggeration: float) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    # The first rule draws nothing: it is the legend's line for the factor.
    root.appendChild(QgsRuleBasedRenderer.Rule(None, filterExp="FALSE", label=f"{title} {TIMES}"))
    for label, condition, symbol in classes:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=condition, label=label))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    set_exaggeration(layer, exaggeration)


def _generated(expression: str, symbol: QgsSymbol) -> QgsGeometryGeneratorSymbolLayer:
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": expression})
    generator.setSymbolType(symbol.type())
    generator.setSubSymbol(symbol)
    return generator


def _marker(colour: str, shape: str, size: float) -> QgsMarkerSymbol:
    outline = {"outline_color": colour, "outline_width": "0.45" if size > 2 else "0.3"}
    return QgsMarkerSymbol.createSimple({"name": shape, "size": str(size), "color": "white", **outline})


def _dash() -> QgsMarkerSymbol:
    """Along a pair's line. The marker stands upright, and is turned clockwise."""
    dash = QgsMarkerSymbol.createSimple({"name": "line", "size": "6", "outline_color": _BLUE, "outline_width": "0.8"})
    dash.setDataDefinedAngle(QgsProperty.fromExpression('90 - "line_dir"'))
    return dash


def _length_unit(layer: QgsVectorLayer) -> QgsUnitTypes.RenderUnit:
    """A layer with no CRS is drawn as it is. On a map in degrees it lies beyond the poles, where a metre is NaN."""
    units = QgsUnitTypes.RenderUnit
    return units.RenderMetersInMapUnits if layer.crs().isValid() else units.RenderMapUnits


def _arrow(
    fields: tuple[str, str], unit: QgsUnitTypes.RenderUnit, colour: str, shape: str, size: float, width: float = 0.4
) -> QgsLineSymbol:
    arrow = QgsArrowSymbolLayer()
    arrow.setIsCurved(False)
    arrow.setArrowStartWidth(width)
    arrow.setArrowWidth(width)
    _shape_head(arrow, fields, unit, length=1.5 + 2 * width, thickness=0.5 + width)
    fill = QgsFillSymbol.createSimple({"style": "no", "outline_color": "255,255,255,170", "outline_width": "0.4"})
    fill.appendSymbolLayer(QgsSimpleFillSymbolLayer.create({"color": colour, "outline_style": "no"}))
    arrow.setSubSymbol(fill)
    return _line(_generated(_ARROW, _line(arrow)), _generated(_START, _marker(colour, shape, size)))


def _shape_head(
    arrow: QgsArrowSymbolLayer, fields: tuple[str, str], unit: QgsUnitTypes.RenderUnit, length: float, thickness: float
) -> None:
    """The sizes are in millimetres. A short arrow gets a smaller head, which would otherwise stick out behind it."""

    def limits(size: float) -> QgsMapUnitScale:
        scale = QgsMapUnitScale()
        scale.minSizeMMEnabled = scale.maxSizeMMEnabled = True
        scale.minSizeMM, scale.maxSizeMM = size / 3, size
        return scale

    def share(size: float) -> QgsProperty:
        true_length = 'sqrt("{}" ^ 2 + "{}" ^ 2)'.format(*fields)
        return QgsProperty.fromExpression(f"{0.7 * size / length:.2f} * @{VARIABLE} * {true_length}")

    keys = QgsSymbolLayer.Property
    arrow.setHeadLength(_FULL_SIZE)
    arrow.setHeadLengthUnit(unit)
    arrow.setHeadLengthUnitScale(limits(length))
    arrow.setDataDefinedProperty(keys.PropertyArrowHeadLength, share(length))
    arrow.setHeadThickness(_FULL_SIZE)
    arrow.setHeadThicknessUnit(unit)
    arrow.setHeadThicknessUnitScale(limits(thickness))
    arrow.setDataDefinedProperty(keys.PropertyArrowHeadThickness, share(thickness))


def _line(*layers: QgsSymbolLayer) -> QgsLineSymbol:
    """The constructor would take the layers without keeping Python from deleting them."""
    symbol = QgsLineSymbol()
    for layer in layers:
        symbol.appendSymbolLayer(layer)
    symbol.deleteSymbolLayer(0)
    return symbol


def _ellipse(expression: str, colour: str, shape: str) -> QgsMarkerSymbol:
    tint = QColor(colour)
    fill = {"color": f"{tint.red()},{tint.green()},{tint.blue()},45", "outline_color": colour, "outline_width": "0.25"}
    symbol = _marker(colour, shape, 1.6)
    symbol.insertSymbolLayer(0, _generated(expression, QgsFillSymbol.createSimple(fill)))
    return symbol


def _label(layer: QgsVectorLayer, position: str, corners: str, shown: str = "TRUE") -> None:
    """All are expressions: the point to label, the corners to try in turn, and which features get a label."""
    text = QgsTextFormat()
    text.setSize(8)
    text.setColor(QColor(_DARK))
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.6)
    labels = QgsPalLayerSettings()
    labels.fieldName = "id"
    labels.setFormat(text)
    labels.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    keys = QgsPalLayerSettings.Property
    for key, expression in ((keys.PredefinedPositionOrder, corners), (keys.Show, shown)):
        labels.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(expression))
    labels.dist = 1.2
    labels.geometryGeneratorEnabled = True
    labels.geometryGenerator = position
    labels.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
