"""The source layer where the fit would put it, as far as the target view shows it."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsMemoryProviderUtils,
    QgsRectangle,
    QgsRenderContext,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QTemporaryDir, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...core.progress import Progress
from ...core.transformation import Transformation
from ...layers.raster.options import RasterOptions
from ...layers.raster.transform import transform_raster
from ...layers.vector.transform import transform_geometries
from ..common.map_layers import open_raster_layer, restyle, style_of
from ..common.rasters import is_raster_file, write_window
from ..common.tasks import Runner
from ..state.document import SOURCE, TARGET
from ..state.fitter import Fitter
from ..state.session import Session

MOST_FEATURES = 5000
_LONGEST_SIDE = 900
_COLOURS = ("#b06fc7", "#e07b00", "#009688")  # the first is rare in maps and in aerial photographs


class Preview(QObject):
    changed = pyqtSignal()

    def __init__(self, session: Session, fitter: Fitter, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._fitter, self._canvas = session, fitter, canvas
        self.layer: QgsMapLayer | None = None  # in no project
        self.remark = ""  # why it shows less than the whole
        self._enabled = True
        self.opacity = 0.6
        self._folder: QTemporaryDir | None = None
        self.runner = Runner(self)
        self.runner.failed.connect(self._on_failed)
        self._soon = QTimer(self, singleShot=True, interval=120, timeout=self._start)  # the numbers come first
        fitter.changed.connect(self._refresh)
        session.layers_changed.connect(self._restart)
        canvas.extentsChanged.connect(self._on_view_moved)

    def set_enabled(self, enabled: bool) -> None:
        self._enabled = enabled
        self._refresh()

    def set_opacity(self, opacity: float) -> None:
        self.opacity = opacity
        if self.layer is not None:
            self._fade(self.layer)
            self.layer.triggerRepaint()
            self.changed.emit()

    def _fade(self, layer: QgsMapLayer) -> None:
        """Thin lines need more than an image does."""
        layer.setOpacity(min(1.0, self.opacity / 0.6) if isinstance(layer, QgsVectorLayer) else self.opacity)

    def shut_down(self) -> None:
        self.set_enabled(False)
        self.runner.shut_down()

    def _restart(self) -> None:
        self._show(None)
        self._refresh()

    def _refresh(self) -> None:
        self.runner.abandon()
        self._soon.stop()
        if not self._enabled or self._fitter.shown is None:
            self._show(None)
        elif self._fitter.is_current:
            self._soon.start()

    def _on_view_moved(self) -> None:
        if not _is_small(self._session.layer(SOURCE)):
            self._refresh()

    def _start(self) -> None:
        layer, fit = self._session.layer(SOURCE), self._fitter.shown
        if layer is None or fit is None:
            return
        transformation = fit.adjustment.transformation
        view = None if _is_small(layer) else self._canvas.extent()
        if isinstance(layer, QgsVectorLayer):
            work = partial(_moved_geometries, QgsVectorLayerFeatureSource(layer), transformation, view)
            self.runner.start(tr("Previewing"), work, self._show_geometries)
        elif is_raster_file(layer):
            self.runner.start(
                tr("Previewing"), partial(_warped, layer.source(), transformation, view), self._show_raster
            )

    def _show_geometries(self, geometries: list[QgsGeometry]) -> None:
        source, crs = self._session.layer(SOURCE), self._canvas.mapSettings().destinationCrs()
        if source is None or not geometries:
            self._show(None)
            return
        layer = QgsMemoryProviderUtils.createMemoryLayer("preview", QgsFields(), geometries[0].wkbType(), crs)
        layer.setCrs(crs)  # QGIS 3.22 makes "no CRS" into WGS 84
        features = [QgsFeature() for geometry in geometries if geometry.type() == layer.geometryType()]
        for feature, geometry in zip(features, (each for each in geometries if each.type() == layer.geometryType())):
            feature.setGeometry(geometry)
        layer.dataProvider().addFeatures(features)
        layer.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, _colour_unlike(self._session.layer(TARGET)))))
        partial_view = len(geometries) >= MOST_FEATURES
        self._show(layer, tr("The preview shows {0} features. Zoom in.").format(MOST_FEATURES) if partial_view else "")

    def _show_raster(self, folder: QTemporaryDir | None) -> None:
        source = self._session.layer(SOURCE)
        if folder is None or source is None:
            self._show(None)
            return
        layer = open_raster_layer(folder.filePath("preview.tif"), "preview")
        restyle(layer, style_of(source))
        self._show(layer)
        self._folder = folder

    def _on_failed(self, error: HelmertError) -> None:
        self._show(None, tr("No preview: {0}").format(error))

    def _show(self, layer: QgsMapLayer | None, remark: str = "") -> None:
        if layer is not None:
            self._fade(layer)
        previous, self.layer, self.remark = self.layer, layer, remark
        self.changed.emit()
        del previous  # only now that the canvas has let go of it
        self._folder = None


def _is_small(layer: QgsMapLayer | None) -> bool:
    return isinstance(layer, QgsVectorLayer) and 0 <= layer.featureCount() < MOST_FEATURES


def _colour_unlike(target: QgsMapLayer | None) -> str:
    """So that the preview is never taken for the target's own boundaries."""
    renderer = target.renderer() if isinstance(target, QgsVectorLayer) else None
    parts = (
        [part for symbol in renderer.symbols(QgsRenderContext()) for part in symbol.symbolLayers()] if renderer else []
    )
    hues = [colour.hue() for part in parts for colour in (part.color(), part.strokeColor()) if colour.saturation() > 40]
    unlike = (each for each in _COLOURS if all(50 < abs(QColor(each).hue() - hue) < 310 for hue in hues))
    return next(unlike, "#202020")


def _symbol(layer: QgsVectorLayer, colour: str) -> QgsMarkerSymbol | QgsLineSymbol | QgsFillSymbol:
    """With no fill, and thinner than a layer's default outline, which therefore shows beside it."""
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return QgsMarkerSymbol.createSimple({"style": "no", "color": "0,0,0,0", "outline_color": colour, "size": "3"})
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return QgsLineSymbol.createSimple({"color": colour, "width": "0.15"})
    return QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": "0.15"})


def _window(transformation: Transformation, view: QgsRectangle | None) -> QgsRectangle | None:
    """The part of the source that lands in `view`, or None where that cannot be told."""
    if view is None or transformation.dimension == 3:
        return None
    xs, ys = np.linspace(view.xMinimum(), view.xMaximum(), 4), np.linspace(view.yMinimum(), view.yMaximum(), 4)
    grid = transformation.parametric().apply_inverse(np.array([(x, y) for x in xs for y in ys]), strict=False)
    return QgsRectangle(*grid.min(axis=0), *grid.max(axis=0)).scaled(1.2) if np.isfinite(grid).all() else None


def _moved_geometries(
    source: QgsVectorLayerFeatureSource, transformation: Transformation, view: QgsRectangle | None, progress: Progress
) -> list[QgsGeometry]:
    request = QgsFeatureRequest().setNoAttributes().setLimit(MOST_FEATURES)
    if (window := _window(transformation, view)) is not None:
        request.setFilterRect(window)
    geometries: list[QgsGeometry] = []
    for feature in source.getFeatures(request):
        progress(0.5 * len(geometries) / MOST_FEATURES)
        if feature.hasGeometry():
            geometries.append(feature.geometry())
    return transform_geometries(geometries, transformation)


def _warped(
    source: str, transformation: Transformation, view: QgsRectangle | None, progress: Progress
) -> QTemporaryDir | None:
    folder = QTemporaryDir()
    part = folder.filePath("part.vrt")
    if not write_window(source, _window(transformation, view), part, _LONGEST_SIDE):
        return None
    options = RasterOptions(compression="none", allow_outside=True)  # the window may hold no control point
    transform_raster(part, folder.filePath("preview.tif"), transformation, options, progress)
    return folder
