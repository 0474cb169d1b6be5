"""Making the transformed layers, with their arrows, and putting them in the project."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsApplication,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.adjustment import Adjustment
from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...core.progress import Progress, portion
from ...formats.drawings.transform import can_transform_drawings
from ...formats.saved import transformation_text
from ...layers.output.outputs import LayerOutput, Outputs
from ...layers.output.sinks import unused_name
from ...layers.raster.options import RasterOptions
from ...layers.raster.transform import transform_raster
from ...layers.results.conditions import conditions_of
from ...layers.results.ellipses import points_of
from ...layers.results.residuals import residuals_of
from ...layers.results.styles import leave_names_to
from ...layers.vector.drawing_fields import is_drawing
from ...layers.vector.source import VectorInput
from ..common.guidance import MODELS
from ..common.map_layers import (
    file_stem,
    name_column,
    note_verdict,
    open_raster_layer,
    open_vector_layer,
    restyle,
    style_of,
)
from .placing import Placing


class ShownArrows(NamedTuple):
    """As the dialog draws them."""

    left_out: bool
    exaggeration: float | None


_OWN_FACTOR = ShownArrows(False, None)


@dataclass(frozen=True)
class _Input:
    name: str
    style: QDomDocument
    data: VectorInput | str  # a raster's path

    def has_style_for(self, layer: QgsMapLayer) -> bool:
        """A drawing comes out as points, lines and polygons, but was styled as one of them."""
        return isinstance(self.data, str) or QgsWkbTypes.geometryType(self.data.schema.wkb_type) == layer.geometryType()


@dataclass(frozen=True)
class _Product:
    name: str
    source: QgsVectorLayer | str  # a temporary layer, or a file's address
    origin: _Input | None = None  # None for the arrows, the ellipses and the conditions


class NewLayers:
    """Made on the main thread, `run` in a task, and `add_to` on the main thread again. All layers appear, or none."""

    def __init__(
        self,
        adjustment: Adjustment,
        layers: list[QgsMapLayer],
        folder: str,
        raster: RasterOptions,
        keep_shapes: bool = False,
        arrows: ShownArrows = _OWN_FACTOR,
    ) -> None:
        self._keep_shapes, self._arrows = keep_shapes, arrows
        self._adjustment, self._folder, self._raster = adjustment, folder, raster
        self._inputs = [
            _Input(
                layer.name(),
                style_of(layer),
                _whole(layer) if isinstance(layer, QgsVectorLayer) else layer.source(),
            )
            for layer in layers
        ]
        self._taken: list[str] = []
        self._products: list[_Product] = []
        self.notes: list[Finding] = []

    def run(self, progress: Progress) -> NewLayers:
        context, adjustment = QgsProcessingContext(), self._adjustment
        vectors: list[tuple[str, LayerOutput, _Input | None]] = []
        rasters = []
        with Outputs(context, QgsProcessingFeedback()) as outputs:
            folder = outputs.folder(self._folder or tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))
            self._taken = [path.name.partition(".")[0] for path in folder.iterdir()]

            def vector(name: str, origin: _Input | None = None) -> LayerOutput:
                destination = str(self._free_path(folder, name, "gpkg")) if self._folder else f"memory:{name}"
                vectors.append((name, outputs.layer(destination), origin))
                return vectors[-1][1]

            residuals_of(adjustment, *self._arrows).write(vector(tr("Arrows")))
            points_of(adjustment, exaggeration=self._arrows.exaggeration).write(vector(tr("Error ellipses")))
            sources = [each.data for each in self._inputs if isinstance(each.data, VectorInput)]
            placing = Placing(adjustment.assessed_transformation, sources, self._keep_shapes, progress)
            if placing.account is not None:
                conditions_of(placing.account).write(vector(tr("Conditions")))
            for number, each in enumerate(self._inputs):
                step = portion(placing.remaining, number / len(self._inputs), (number + 1) / len(self._inputs))
                name = tr("{0} (transformed)").format(each.name)
                try:
                    if isinstance(each.data, VectorInput):
                        self.notes += placing.write(each.data, vector(name, each), step)
                        if self._folder and is_drawing(each.data) and each.data.whole and can_transform_drawings():
                            drawing = outputs.layer(str(self._free_path(folder, each.name + "_drawing", "dxf")))
                            self.notes += placing.write(each.data, drawing, portion(step, 1, 1))
                    else:
                        path = self._free_path(folder, name, "tif")
                        result = transform_raster(
                            each.data, outputs.file(path), adjustment.assessed_transformation, self._raster, step
                        )
                        self.notes += result.notes
                        rasters.append(_Product(name, str(path), each))
                except HelmertError as error:
                    raise refusal("in_layer", layer=each.name, error=error) from error
            self.notes += placing.notes()
            if self._folder:
                saved = outputs.file(self._free_path(folder, "transformation", "json"))
                saved.write_bytes(transformation_text(adjustment).encode())
            progress(1)
        for name, output, origin in vectors:
            self.notes += output.warnings
            for address, ending in output.views().items():
                layer = context.takeResultLayer(address)
                if layer is not None:
                    layer.moveToThread(QgsApplication.instance().thread())
                self._products.append(_Product(name + ending, address if layer is None else layer, origin))
        self._products += rasters
        return self

    def add_to(self, project: QgsProject, target: QgsMapLayer | None = None) -> QgsLayerTreeGroup:
        """Under a target of points or lines, which it would hide; otherwise on top."""
        settings, root = self._adjustment.settings, project.layerTreeRoot()
        title = tr("Transformed: {0}, {1}").format(MODELS[settings.model][0], settings.estimator)
        verdict = self._adjustment.verdict
        if verdict.level != "good":
            title = (tr("Bad fit. {0}") if verdict.level == "bad" else tr("Doubtful fit. {0}")).format(title)
        is_thin = (
            isinstance(target, QgsVectorLayer) and target.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry
        )
        above = root.findLayer(target) if is_thin else None
        parent, place = (root, 0) if above is None else (above.parent(), above.parent().children().index(above) + 1)
        group = parent.insertGroup(place, unused_name(title, [other.name() for other in parent.findGroups()]))
        group.setExpanded(False)  # the panel opens a group only on a change, once it has children
        for number, product in enumerate(self._products):
            layer = _open(product)
            if product.origin and product.origin.has_style_for(layer):
                restyle(layer, product.origin.style)
            if number == 0 and name_column(target) is not None:
                leave_names_to(target, layer)
            note_verdict(layer, verdict)
            project.addMapLayer(layer, False)
            node = group.addLayer(layer)
            if number == 1:  # the ellipses would crowd the arrows
                node.setItemVisibilityChecked(False)
            node.setExpanded(number == 0)
        group.setExpanded(True)
        return group

    def _free_path(self, folder: Path, name: str, suffix: str) -> Path:
        """No file is ever replaced."""
        self._taken.append(unused_name(file_stem(name), self._taken))
        return folder / f"{self._taken[-1]}.{suffix}"


def _whole(layer: QgsVectorLayer) -> VectorInput:
    """QGIS shows a drawing one kind of geometry at a time, and the user means all of it."""
    source = VectorInput.of_layer(layer)
    if source.stored is None or not is_drawing(source) or layer.subsetString():
        return source
    return VectorInput.of_layer(open_vector_layer(str(source.stored.path), layer.name()))


def _open(product: _Product) -> QgsMapLayer:
    if not isinstance(product.source, str):
        return product.source
    if product.origin is not None and isinstance(product.origin.data, str):
        return open_raster_layer(product.source, product.name)
    return open_vector_layer(product.source, product.name)
