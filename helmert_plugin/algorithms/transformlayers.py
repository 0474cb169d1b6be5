"""helmert:transformlayers"""

from __future__ import annotations

from typing import Any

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

from ..core.errors import HelmertError, refusal
from ..core.messages.finding import list_names
from ..core.messages.translation import tr
from ..core.progress import portion
from .base import HelmertAlgorithm, Parameters, progress_of
from .values import Values
from .vector_input import add_area_parameter, add_transformation_parameters, write_transformed


class TransformLayers(HelmertAlgorithm):
    def name(self) -> str:
        return "transformlayers"

    def displayName(self) -> str:
        return tr("Transform many vector layers")

    def shortHelpString(self) -> str:
        return tr(
            "Applies one saved transformation, or its inverse, to many layers, and writes them to one GeoPackage "
            "under their own names. Other layers in that GeoPackage are kept. Either all layers are written or none.\n"
            "Coordinates are taken as stored, so a drawing with no CRS can be among the layers. "
            'Each layer is treated as by "Transform vector layer".'
        )

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        self.add(
            QgsProcessingParameterMultipleLayers(
                "LAYERS", tr("Layers to transform"), QgsProcessing.SourceType.TypeVectorAnyGeometry
            ),
            tr("Their coordinates are taken as stored. They are never reprojected first."),
        )
        add_transformation_parameters(self)
        add_area_parameter(self)
        self.add(
            QgsProcessingParameterBoolean("LOAD", tr("Open the transformed layers"), True),
            tr("Adds them to the project, if there is one."),
        )
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed layers"), tr("GeoPackage (*.gpkg)")),
            tr("A layer that has the name of one of the inputs is replaced. Other layers are kept."),
        )
        self.addOutput(QgsProcessingOutputMultipleLayers("OUTPUT_LAYERS", tr("Each transformed layer")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..formats.saved import load_transformation
        from ..layers.vector.source import VectorInput

        path = values.file_output("OUTPUT")
        if not path.lower().endswith(".gpkg"):
            raise HelmertError(tr("OUTPUT must be a GeoPackage. Give it a name that ends in .gpkg."))
        sources = [VectorInput.of_layer(layer) for layer in self._layers(values.parameters, values.context)]
        transformation = load_transformation(values.file("TRANSFORMATION"))
        inverse, areas, load = map(values.flag, ("INVERSE", "AREAS", "LOAD"))

        with values.outputs(feedback) as outputs:
            names = _table_names([source.name for source in sources])
            reserved = [outputs.layer(f"{path}|layername={name}") for name in names]
            for index, (source, output) in enumerate(zip(sources, reserved)):
                progress = portion(progress_of(feedback), index / len(sources), (index + 1) / len(sources))
                try:
                    write_transformed(source, output, transformation, feedback, progress, inverse=inverse, areas=areas)
                except HelmertError as error:
                    raise refusal("in_layer", layer=source.name, error=error) from error
                if load and values.context.project() is not None:
                    outputs.load_on_completion(output, names[index], values.context.project(), "OUTPUT_LAYERS")
        return {"OUTPUT": path, "OUTPUT_LAYERS": [output.identifier for output in reserved]}

    def _layers(self, parameters: Parameters, context: QgsProcessingContext) -> list[QgsVectorLayer]:
        """One by one, because QGIS leaves those that it cannot open out of the list."""
        given = parameters["LAYERS"] if isinstance(parameters["LAYERS"], list) else [parameters["LAYERS"]]
        found = [self.parameterAsLayerList({"LAYERS": [value]}, "LAYERS", context) for value in given]
        missing = [
            str(value)
            for value, layers in zip(given, found)
            if not layers or not all(isinstance(layer, QgsVectorLayer) for layer in layers)
        ]
        if missing:
            raise HelmertError(tr("Cannot open {names} as a vector layer.").format(names=list_names(missing)))
        return [layer for layers in found for layer in layers]


def _table_names(layer_names: list[str]) -> list[str]:
    from ..layers.output.sinks import table_name, unused_name

    names: list[str] = []
    for name in layer_names:
        names.append(unused_name(table_name(name), names))
    return names
