"""helmert:transformvector"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingFeedback

from ..core.errors import HelmertError
from ..core.messages.translation import tr
from .base import HelmertAlgorithm, progress_of
from .values import Values
from .vector_input import (
    add_area_parameter,
    add_transformation_parameters,
    input_parameter,
    output_parameter,
    read_input,
    write_transformed,
)


class TransformVector(HelmertAlgorithm):
    def name(self) -> str:
        return "transformvector"

    def displayName(self) -> str:
        return tr("Transform vector layer")

    def shortHelpString(self) -> str:
        return tr(
            "Applies a saved transformation, or its inverse, to every vertex of a layer. Coordinates are taken as "
            "stored and never reprojected. The output gets the target's CRS, or the source's under the inverse.\n"
            "All geometries and attributes are kept, and vertices that neighbours share stay identical. "
            "A 2D model leaves Z alone; a 3D model needs it.\n"
            "The log counts features that lie well outside the control points, polygons that become invalid, "
            "and features where the transformation folds. If the run fails or is cancelled, nothing is written."
        )

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        self.addParameter(input_parameter())
        add_transformation_parameters(self)
        add_area_parameter(self)
        self.addParameter(output_parameter())

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        transformation = values.transformation(feedback)
        with values.outputs(feedback) as outputs:
            source = read_input(self, values.parameters, values.context)
            output = outputs.sink(self.parameterDefinition("OUTPUT"), values.parameters)
            if source is None or output is None:
                raise HelmertError(tr("Give both INPUT, the layer to transform, and OUTPUT."))
            identifier = write_transformed(
                source,
                output,
                transformation,
                feedback,
                progress_of(feedback),
                inverse=values.flag("INVERSE"),
                areas=values.flag("AREAS"),
            )
        return {"OUTPUT": identifier}
