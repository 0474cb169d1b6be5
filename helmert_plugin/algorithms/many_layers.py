"""What the algorithms share that take many layers and write them to one GeoPackage."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsVectorLayer,
)

from ..core.errors import HelmertError
from ..core.messages.finding import Finding, list_names
from ..core.messages.translation import tr
from .base import HelmertAlgorithm
from .values import Values

if TYPE_CHECKING:
    from ..layers.output.outputs import LayerOutput, Outputs
    from ..layers.vector.source import VectorInput


class _Layers(QgsProcessingParameterMultipleLayers):
    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        """Without opening them: QGIS would not say which it cannot open, and `read_layers` does."""
        return super().checkValueIsAcceptable(value, None)


def add_input(algorithm: HelmertAlgorithm) -> None:
    algorithm.add(
        _Layers("LAYERS", tr("Layers to transform"), QgsProcessing.SourceType.TypeVectorAnyGeometry),
        tr("Their coordinates are taken as stored. They are never reprojected first."),
    )


def add_output(algorithm: HelmertAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterBoolean("LOAD", tr("Open the transformed layers"), True),
        tr("Adds them to the project, if there is one."),
    )
    algorithm.add(
        QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed layers"), tr("GeoPackage (*.gpkg)")),
        tr("A layer that has the name of one of the inputs is replaced. Other layers are kept."),
    )
    algorithm.addOutput(QgsProcessingOutputMultipleLayers("OUTPUT_LAYERS", tr("Each transformed layer")))


def read_layers(values: Values, feedback: QgsProcessingFeedback) -> list[VectorInput]:
    """One by one, because QGIS leaves those that it cannot open out of the list."""
    from ..layers.vector.source import VectorInput

    given = values.parameters["LAYERS"]
    given = given if isinstance(given, list) else [given]
    found = [values.algorithm.parameterAsLayerList({"LAYERS": [value]}, "LAYERS", values.context) for value in given]
    missing = [
        str(value)
        for value, layers in zip(given, found)
        if not layers or not all(isinstance(layer, QgsVectorLayer) for layer in layers)
    ]
    if missing:
        raise HelmertError(tr("Cannot open {names} as a vector layer.").format(names=list_names(missing)))
    sources = [VectorInput.of_layer(layer) for layers in found for layer in layers]
    _warn_of_other_layers(sources, [Path(value) for value in given if isinstance(value, str)], feedback)
    return sources


def _warn_of_other_layers(
    sources: Sequence[VectorInput], paths: Sequence[Path], feedback: QgsProcessingFeedback
) -> None:
    """Of a file that is given with no layer's name, QGIS opens the first layer."""
    from ..layers.output.places import FilePlace, layers_in
    from ..layers.output.staging import same_file

    taken = [source.stored for source in sources]
    for place in taken:
        if place is not None and any(same_file(path, place.path) for path in paths):
            others = [name for name in layers_in(place.path) if FilePlace(place.path, name) not in taken]
            if others:
                feedback.pushWarning(
                    Finding("other_layers_left", file=place.path.name, layer=place.layer, others=others)
                )


def output_path(values: Values) -> str:
    path = values.file_output("OUTPUT")
    if not path.lower().endswith(".gpkg"):
        raise HelmertError(tr("OUTPUT must be a GeoPackage. Give it a name that ends in .gpkg."))
    return path


def reserve_tables(values: Values, outputs: Outputs, path: str, sources: Sequence[VectorInput]) -> list[LayerOutput]:
    from ..layers.output.sinks import table_name, unused_name

    names: list[str] = []
    for source in sources:
        names.append(unused_name(table_name(source.name), names))
    reserved = [outputs.layer(f"{path}|layername={name}") for name in names]
    if values.flag("LOAD") and values.context.project() is not None:
        for name, output in zip(names, reserved):
            outputs.load_on_completion(output, name, values.context.project(), "OUTPUT_LAYERS")
    return reserved
