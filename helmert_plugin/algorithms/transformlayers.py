"""helmert:transformlayers"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingFeedback,
)

from ..core.errors import HelmertError, refusal
from ..core.messages.translation import tr
from ..core.progress import portion
from . import many_layers
from .base import HelmertAlgorithm, log_notes, progress_of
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
        many_layers.add_input(self)
        add_transformation_parameters(self)
        add_area_parameter(self)
        many_layers.add_output(self)

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..layers.vector.junctions import Junctions

        path, sources = many_layers.output_path(values), many_layers.read_layers(values, feedback)
        transformation = values.transformation(feedback)
        inverse, areas, junctions = values.flag("INVERSE"), values.flag("AREAS"), Junctions(transformation)

        with values.outputs(feedback) as outputs:
            reserved = many_layers.reserve_tables(values, outputs, path, sources)
            for index, (source, output) in enumerate(zip(sources, reserved)):
                progress = portion(progress_of(feedback), index / len(sources), (index + 1) / len(sources))
                try:
                    write_transformed(
                        source,
                        output,
                        transformation,
                        feedback,
                        progress,
                        inverse=inverse,
                        areas=areas,
                        junctions=junctions,
                    )
                except HelmertError as error:
                    raise refusal("in_layer", layer=source.name, error=error) from error
            log_notes(junctions.notes(), feedback)
        return {"OUTPUT": path, "OUTPUT_LAYERS": [output.identifier for output in reserved]}
