"""helmert:homogenise"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ..core.choices import FIXED_FRAMES, KEEPABLE
from ..core.errors import HelmertError, refusal
from ..core.messages.translation import tr
from ..core.progress import portion
from . import many_layers
from .base import HelmertAlgorithm, choice, log_notes, log_verdict, number, progress_of
from .values import Values
from .vector_input import add_transformation_parameters, read_input

if TYPE_CHECKING:
    from ..layers.vector.shapes import Extras

# The warnings from writing a layer that put the places of its vertices in doubt, and so belong in the verdict.
# It has its own finding on vertices far from the control points, which weighs how many they are.
_ON_PLACES = ("layer_elsewhere", "outside_hull", "map_folded")


class Homogenise(HelmertAlgorithm):
    def name(self) -> str:
        return "homogenise"

    def displayName(self) -> str:
        return tr("Transform layers and keep their shapes")

    def tags(self) -> list[str]:
        return tr("homogenise,homogenize,cadastre,right angles,straight lines,junctions,rubber sheet").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Applies a saved transformation to many layers, and adjusts all their vertices together so that "
            "T-junctions, straight lines and right angles stay as they were, within and across the layers.\n"
            "Registered areas and measured distances can be added. They are tested, and what contradicts the rest "
            "gives way and is named. Either all layers are written or none."
        )

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        types = QgsProcessing.SourceType
        add_transformation_parameters(self, invertible=False)
        many_layers.add_input(self)
        self.add(
            QgsProcessingParameterEnum(
                "KEEP", tr("Keep"), list(KEEPABLE), True, list(KEEPABLE), True, usesStaticStrings=True
            ),
            tr("The kinds of shape to look for."),
        )
        self.add(
            number("TOLERANCE", tr("Tolerance"), 0.01),
            tr("How nearly a shape must be drawn to count, in the target's unit."),
        )
        self.add(
            QgsProcessingParameterBoolean("MAKE_EXACT", tr("Make the shapes exact"), False),
            tr("For a digitised map. Otherwise each shape stays as it was."),
        )
        self.add(
            QgsProcessingParameterString("AREA_FIELD", tr("Field of registered areas"), optional=True),
            tr("Its name in any of the polygon layers. The areas are in the target's unit, squared."),
        )
        self.add(number("AREA_SIGMA", tr("Sigma of an area")), tr("In the areas' unit. By default 1% of each."))
        self.add(
            QgsProcessingParameterFeatureSource(
                "DISTANCES", tr("Measured distances"), [types.TypeVectorLine], optional=True
            ),
            tr("Lines in the source's coordinates, each from one vertex to another."),
        )
        self.add(
            QgsProcessingParameterField(
                "DISTANCE_FIELD", tr("Field of the distances"), None, "DISTANCES", optional=True
            ),
            tr("Lengths in the target's plane and unit."),
        )
        self.add(number("DISTANCE_SIGMA", tr("Sigma of a distance")), tr("By default twice the tolerance."))
        self.add(
            QgsProcessingParameterFeatureSource(
                "FIXED", tr("Fixed layer"), [types.TypeVectorAnyGeometry], optional=True
            ),
            tr("Such as a finished district. Vertices on it stay on it. It is not written."),
        )
        self.add(
            choice("FIXED_FRAME", tr("Coordinates of the fixed layer"), FIXED_FRAMES, "auto"),
            tr("Those of the source or the target. By default, those in which it meets the layers better."),
        )
        many_layers.add_output(self)
        for name, label, kind, help_text in (
            ("CONDITIONS", tr("Conditions"), types.TypeVectorPoint, tr("Each with its misfits, and whether it held.")),
            (
                "SHIFTS",
                tr("Shifts"),
                types.TypeVectorLine,
                tr("How far vertices moved from the transformation's places."),
            ),
        ):
            self.add(QgsProcessingParameterFeatureSink(name, label, kind, None, True, False), help_text)
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), None, True),
            tr("What was kept, what gave way, and the areas."),
        )
        self.addOutput(QgsProcessingOutputNumber("GAVE_WAY", tr("Conditions that gave way")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..core.shapes.wishes import Wishes
        from ..layers.results.conditions import conditions_of, shifts_of
        from ..layers.vector.shapes import homogenise_layers
        from ..layers.vector.transform import transform_layer
        from ..report.shapes import render_shapes_report

        path, sources, progress = (
            many_layers.output_path(values),
            many_layers.read_layers(values, feedback),
            progress_of(feedback),
        )
        transformation = values.transformation(feedback)
        wishes = Wishes(
            keep=values.choices("KEEP"),
            tolerance=values.number("TOLERANCE") or 0.0,
            make_exact=values.flag("MAKE_EXACT"),
            area_sigma=values.number("AREA_SIGMA"),
            distance_sigma=values.number("DISTANCE_SIGMA"),
            fixed_frame=values.text("FIXED_FRAME"),
        )
        results: dict[str, Any] = {"OUTPUT": path}
        with values.outputs(feedback) as outputs:
            reserved = many_layers.reserve_tables(values, outputs, path, sources)
            makers = {"CONDITIONS": conditions_of, "SHIFTS": shifts_of}
            sinks = {name: outputs.sink(self.parameterDefinition(name), values.parameters) for name in makers}
            if report := values.file_output("REPORT"):
                results["REPORT"], staged = report, outputs.file(report)
            result = homogenise_layers(sources, transformation, wishes, self._extras(values), portion(progress, 0, 0.7))
            for index, (source, output) in enumerate(zip(sources, reserved)):
                step = portion(portion(progress, 0.7, 0.9), index / len(sources), (index + 1) / len(sources))
                try:
                    notes = transform_layer(source, output, transformation, progress=step, place=result.vertices.apply)
                except HelmertError as error:
                    raise refusal("in_layer", layer=source.name, error=error) from error
                log_notes([note for note in notes if note.kind not in _ON_PLACES], feedback)
                on_places = [note for note in notes if note.kind in _ON_PLACES]
                result = replace(result, layer_notes=(*result.layer_notes, *on_places))
            log_verdict(result.verdict, feedback)
            for name, sink in sinks.items():
                if sink is not None:
                    results[name] = makers[name](result).write(sink, portion(progress, 0.9, 1))
            if report:
                staged.write_bytes(render_shapes_report(result).encode())
        gave_way = int((~result.vertices.held).sum())
        return {**results, "OUTPUT_LAYERS": [output.identifier for output in reserved], "GAVE_WAY": gave_way}

    def _extras(self, values: Values) -> Extras:
        from ..layers.vector.shapes import Extras

        distances, fixed = (
            read_input(self, values.parameters, values.context, name) for name in ("DISTANCES", "FIXED")
        )
        if (distances is None) != (not values.text("DISTANCE_FIELD")):
            raise refusal("distances_need_field")
        return Extras(values.text("AREA_FIELD"), distances, values.text("DISTANCE_FIELD"), fixed)
