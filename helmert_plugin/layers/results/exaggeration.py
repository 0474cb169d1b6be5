"""The factor by which arrows and ellipses are enlarged: one layer variable, which the legend follows.

Loaded when QGIS starts, so it imports no numpy.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from qgis.core import (
    QgsExpressionContextUtils,
    QgsMapLayer,
    QgsProject,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSlot

VARIABLE = "helmert_exaggeration"
TIMES = "\N{MULTIPLICATION SIGN}"

_FACTOR_IN_LABEL = re.compile(rf"{TIMES}\S*")


def is_exaggerated(layer: QgsMapLayer | None) -> bool:
    return isinstance(layer, QgsVectorLayer) and QgsExpressionContextUtils.layerScope(layer).hasVariable(VARIABLE)


def set_exaggeration(layer: QgsVectorLayer, factor: float) -> None:
    QgsExpressionContextUtils.setLayerVariable(layer, VARIABLE, f"{factor:.12g}")
    _update_legend(layer)


def _update_legend(layer: QgsVectorLayer) -> None:
    """QGIS evaluates no expression in the layer panel's labels, so the factor is written into them."""
    factor = QgsExpressionContextUtils.layerScope(layer).variable(VARIABLE)
    renderer = layer.renderer()
    if not factor or not isinstance(renderer, QgsRuleBasedRenderer):
        return
    for rule in renderer.rootRule().children():
        label = _FACTOR_IN_LABEL.sub(lambda _: f"{TIMES}{factor}", rule.label())
        if label != rule.label():
            rule.setLabel(label)
            layer.legend().itemsChanged.emit()
            layer.triggerRepaint()


class LegendKeeper(QObject):
    """While it lives, a change of the variable in any layer of the project shows in that layer's legend."""

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self._project = project
        # Deferred, because the properties dialog may set the variable before it sets its own copy of the renderer.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        project.layersAdded.connect(self._watch)
        self._watch(project.mapLayers().values())

    @pyqtSlot("QList<QgsMapLayer*>")
    def _watch(self, layers: Iterable[QgsMapLayer]) -> None:
        for layer in layers:
            layer.customPropertyChanged.connect(self._schedule)
            layer.rendererChanged.connect(self._schedule)

    @pyqtSlot()
    def _schedule(self) -> None:
        self._timer.start(0)

    @pyqtSlot()
    def _update(self) -> None:
        for layer in self._project.mapLayers().values():
            if is_exaggerated(layer):
                _update_legend(layer)
