"""The parameters that say where control points come from, and reading them from two layers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsVectorLayer,
)

from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..core.messages.translation import tr
from ..core.progress import Progress
from ..layers.compat import crs_from_wkt
from .base import HelmertAlgorithm, choice, log_notes, number
from .values import Values

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints
    from ..layers.control.pairing import PointLayer

_PAIR_FIELDS = ("CHECK_FIELD", "GROUP_FIELD", "USE_FIELD")
_WIDE = 15  # degrees: more than most countries, and less than most building sites have metres


def field(name: str, label: str, layer: str, *, several: bool = False) -> QgsProcessingParameterField:
    """Of any type, because a table's numbers often arrive as text."""
    return QgsProcessingParameterField(name, label, None, layer, allowMultiple=several, optional=True)


def add_layer_parameters(algorithm: HelmertAlgorithm) -> None:
    points = [QgsProcessing.SourceType.TypeVectorPoint]
    id_help = tr("Points with the same id in both layers are paired. Other source points are new points.")
    algorithm.add(
        QgsProcessingParameterFeatureSource("SOURCE", tr("Source points"), points),
        tr("The control points in the old frame. Their coordinates are taken as stored; the layer needs no CRS."),
    )
    algorithm.add(field("SOURCE_ID", tr("Source id field"), "SOURCE"), id_help)
    algorithm.add(
        QgsProcessingParameterFeatureSource("TARGET", tr("Target points"), points),
        tr("The same points in the frame to transform to. The outputs get this layer's CRS."),
    )
    algorithm.add(field("TARGET_ID", tr("Target id field"), "TARGET"), id_help)
    algorithm.add(
        number("MATCH_TOLERANCE", tr("Or pair by position, within")),
        tr("In target units (metres if geographic). If set, nearest neighbours are paired and ids only name them."),
    )
    algorithm.add(
        QgsProcessingParameterFile(
            "MATCH_TRANSFORMATION",
            tr("Rough transformation for pairing by position"),
            optional=True,
            fileFilter=tr("Saved transformations (*.json)"),
        ),
        tr("Brings the source points near their targets for the pairing. It has no other effect on the fit."),
        advanced=True,
    )
    add_field_parameters(algorithm, "SOURCE", "TARGET")
    add_crs_parameters(algorithm)


def add_field_parameters(algorithm: HelmertAlgorithm, source: str, target: str) -> None:
    """`source` and `target` name the parameters of the layers that hold the fields."""

    def add(name: str, label: str, layer: str, help_text: str, several: bool = False) -> None:
        algorithm.add(field(name, label, layer, several=several), help_text, advanced=True)

    sigmas = tr("One field for all axes, or one for each axis in the order x, y, z.")
    add("SOURCE_SIGMA_FIELDS", tr("Source sigma fields"), source, sigmas, several=True)
    add("TARGET_SIGMA_FIELDS", tr("Target sigma fields"), target, sigmas, several=True)
    add_weights_parameter(algorithm)
    correlation = tr("The correlation between each point's x and y, from -1 to 1.")
    add("SOURCE_CORRELATION_FIELD", tr("Source correlation field"), source, correlation)
    add("TARGET_CORRELATION_FIELD", tr("Target correlation field"), target, correlation)
    add("CHECK_FIELD", tr("Check point field"), target, tr("Points with 1 or yes are evaluated, and not fitted."))
    add("USE_FIELD", tr("Use field"), target, tr("Points with 0 or no are switched off. They stay in the outputs."))
    add("GROUP_FIELD", tr("Group field"), target, tr("Names the groups for variance components."))


def add_weights_parameter(algorithm: HelmertAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterBoolean("FIELDS_ARE_WEIGHTS", tr("The sigma fields hold weights"), False),
        tr("A weight is 1 / sigma squared, up to a common factor."),
        advanced=True,
    )


def add_crs_parameters(algorithm: HelmertAlgorithm, *, advanced: bool = True) -> None:
    algorithm.add(
        QgsProcessingParameterCrs("TARGET_CRS", tr("Target CRS, where the input has none"), optional=True),
        tr("The outputs get it. Nothing is reprojected."),
        advanced=advanced,
    )
    algorithm.add(
        QgsProcessingParameterCrs("SOURCE_CRS", tr("Source CRS, where the input has none"), optional=True),
        tr("Needed where the source is in degrees. Nothing is reprojected."),
        advanced=True,
    )


def add_conversion_parameters(algorithm: HelmertAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterCrs("RESULT_CRS", tr("Reproject the targets to"), optional=True),
        tr("Such as UTM, for targets in degrees. The fit and the outputs are then in this CRS."),
    )
    algorithm.add(
        choice("PACKED_ANGLES", tr("Angles written as DD.MMSSsss"), ("none", "source", "target", "both"), "none"),
        tr("Where 33.2530 means 33 degrees, 25 minutes and 30 seconds, as on many instruments."),
        advanced=True,
    )


def converted(points: ControlPoints, values: Values) -> ControlPoints:
    from ..geodesy.conversions import in_result_crs, with_unpacked_angles

    return in_result_crs(with_unpacked_angles(points, values.text("PACKED_ANGLES")), values.crs("RESULT_CRS"))


def with_given_crs(points: ControlPoints, values: Values, feedback: QgsProcessingFeedback) -> ControlPoints:
    from ..geodesy.area import contradicts

    def settle(own: str, name: str, coordinates: Any) -> str:
        given = values.crs(name)
        if own and given and crs_from_wkt(own) != crs_from_wkt(given):
            known = crs_from_wkt(own).userFriendlyIdentifier()
            if contradicts(coordinates, own):
                feedback.pushInfo(Finding("crs_overruled", name=name, known=known))
                return given
            feedback.pushWarning(Finding("crs_ignored", name=name, known=known))
            if name == "TARGET_CRS" and values.algorithm.parameterDefinition("RESULT_CRS"):
                feedback.pushInfo(Finding("result_crs_reprojects"))
        return own or given

    source_crs = settle(points.source_crs, "SOURCE_CRS", points.source)
    return replace(points, source_crs=source_crs, target_crs=settle(points.target_crs, "TARGET_CRS", points.target))


def layer_facts(values: Values, name: str, crs_name: str, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    """What only the layer behind the parameter `name` can tell, as arguments of `PointLayer`."""
    from ..layers.layer_crs import layer_crs
    from ..layers.output.outputs import source_layer
    from ..layers.output.places import name_of

    layer = source_layer(values.algorithm, values.parameters, name, values.context)
    if layer is None:
        return {}
    ignore_crs = _ignores_crs(layer, values, crs_name, feedback)
    return {"name": name_of(layer), "crs": layer_crs(layer), "ignore_crs": ignore_crs}


def _ignores_crs(layer: QgsVectorLayer, values: Values, crs_name: str, feedback: QgsProcessingFeedback) -> bool:
    """Whether the layer has only GeoJSON's default CRS, and the user or its coordinates say otherwise."""
    from ..layers.layer_crs import has_default_crs, layer_crs

    if not has_default_crs(layer):
        return False
    if values.crs(crs_name):
        return True
    default = Finding("geojson_default", layer=layer.name())
    if not layer_crs(layer):
        feedback.pushWarning(Finding("geojson_not_degrees", default=default, crs_name=crs_name))
        return True
    if (span := max(layer.extent().width(), layer.extent().height())) > _WIDE:
        feedback.pushWarning(Finding("geojson_wide", default=default, span=span, crs_name=crs_name))
    return False


def pair_fields(values: Values) -> dict[str, Any]:
    """The fields that describe a pair, as arguments of `PointLayer`."""
    return {name.lower(): values.text(name) for name in _PAIR_FIELDS}


def read_layers(values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> ControlPoints:
    from ..layers.control.pairing import pair_by_id, pair_by_position

    source, target = _point_layer(values, "SOURCE", feedback), _point_layer(values, "TARGET", feedback)
    for key, name in pair_fields(values).items():
        if target.source.fields().lookupField(name) < 0 <= source.source.fields().lookupField(name):
            source = replace(source, **{key: name})
        else:
            target = replace(target, **{key: name})
    tolerance, rough = values.number("MATCH_TOLERANCE"), values.file("MATCH_TRANSFORMATION")
    options: dict[str, Any] = {
        "weights": values.flag("FIELDS_ARE_WEIGHTS"),
        "log": lambda note: log_notes([note], feedback),
        "progress": progress,
    }
    if tolerance is not None:
        _refuse_matrices_without_ids(values)
        transformation = values.transformation(feedback, "MATCH_TRANSFORMATION") if rough else None
        points = pair_by_position(
            source, target, tolerance, transformation=transformation, target_crs=values.crs("TARGET_CRS"), **options
        )
    elif rough:
        raise refusal("rough_without_tolerance")
    elif source.id_field and target.id_field:
        points = pair_by_id(source, target, **options)
    else:
        raise refusal("pairing_unsaid")
    return with_given_crs(points, values, feedback)


def _refuse_matrices_without_ids(values: Values) -> None:
    """Points paired by position take the source's ids, which would pick the wrong rows of any other matrix."""
    for name in ("SOURCE_COVARIANCE", "TARGET_COVARIANCE", "CROSS_COVARIANCE"):
        if values.text(name) and not (name == "SOURCE_COVARIANCE" and values.text("SOURCE_ID")):
            raise refusal("matrix_needs_ids", name=name)


def _point_layer(values: Values, frame: str, feedback: QgsProcessingFeedback) -> PointLayer:
    from ..layers.control.pairing import PointLayer

    return PointLayer(
        values.source(frame),
        values.text(f"{frame}_ID"),
        values.fields(f"{frame}_SIGMA_FIELDS"),
        values.text(f"{frame}_CORRELATION_FIELD"),
        **layer_facts(values, frame, f"{frame}_CRS", feedback),
    )
