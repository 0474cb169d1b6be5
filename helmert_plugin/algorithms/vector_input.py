"""The parameters for transforming a layer, shared by `transformvector` and the fits."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
)

from ..core.errors import HelmertError
from ..core.messages.translation import tr
from ..core.progress import Progress
from .base import HelmertAlgorithm, Parameters, log_notes

if TYPE_CHECKING:
    from ..core.transformation import Transformation
    from ..layers.output.sinks import LayerOutput
    from ..layers.vector.junctions import Junctions
    from ..layers.vector.source import VectorInput


def input_parameter(optional: bool = False) -> QgsProcessingParameterFeatureSource:
    types = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
    parameter = QgsProcessingParameterFeatureSource("INPUT", tr("Layer to transform"), types, optional=optional)
    parameter.setHelp(tr("Its coordinates are taken as stored. They are never reprojected first."))
    return parameter


def output_parameter(optional: bool = False) -> QgsProcessingParameterFeatureSink:
    parameter = QgsProcessingParameterFeatureSink("OUTPUT", tr("Transformed"), optional=optional)
    parameter.setHelp(tr("The transformed layer, with every feature and attribute of the input."))
    return parameter


def add_transformation_parameters(algorithm: HelmertAlgorithm, invertible: bool = True) -> None:
    algorithm.add(
        QgsProcessingParameterFile("TRANSFORMATION", tr("Saved transformation"), fileFilter=tr("JSON files (*.json)")),
        tr("The file that a fit has saved."),
    )
    if not invertible:
        return
    algorithm.add(
        QgsProcessingParameterBoolean("INVERSE", tr("Inverse: from the target frame to the source frame"), False),
        tr("Undoes the transformation. The output gets the source's CRS."),
    )


def add_area_parameter(algorithm: HelmertAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterBoolean("AREAS", tr("Add each polygon's area before and after"), False, optional=True),
        tr("Adds area_before and area_after, in each CRS's own units; in square metres for a geographic CRS."),
    )


def read_input(
    algorithm: HelmertAlgorithm, parameters: Parameters, context: QgsProcessingContext, name: str = "INPUT"
) -> VectorInput | None:
    """The features that the parameter asks for, or None if it is not given."""
    from ..layers.output.outputs import source_layer
    from ..layers.vector.source import VectorInput

    value = parameters.get(name)
    if value is None or value == "":
        return None
    layer = source_layer(algorithm, parameters, name, context)
    if layer is None:
        raise HelmertError(algorithm.invalidSourceError(parameters, name))
    source = VectorInput.of_layer(layer)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        return source.restricted_to(algorithm.parameterAsSource(parameters, name, context))
    return source


def write_transformed(
    source: VectorInput,
    output: LayerOutput,
    transformation: Transformation,
    feedback: QgsProcessingFeedback,
    progress: Progress,
    *,
    inverse: bool = False,
    areas: bool = False,
    junctions: Junctions | None = None,
) -> str:
    """Transform the layer, log what the user should know, and return the output's identifier.

    With `junctions`, the caller reports on them, after the last layer.
    """
    from ..layers.vector.junctions import Junctions
    from ..layers.vector.transform import transform_layer

    feedback.pushInfo(tr("Transforming {name}.").format(name=source.name))
    sample = junctions or Junctions(transformation)
    notes = transform_layer(
        source, output, transformation, inverse=inverse, areas=areas, progress=progress, junctions=sample
    )
    log_notes([*notes, *([] if junctions else sample.notes())], feedback)
    return output.identifier
