"""helmert:transformdrawing"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..core.messages.translation import tr
from .base import HelmertAlgorithm, log_notes, progress_of
from .values import Values
from .vector_input import add_transformation_parameters


class TransformDrawing(HelmertAlgorithm):
    def name(self) -> str:
        return "transformdrawing"

    def displayName(self) -> str:
        return tr("Transform drawing (DXF)")

    def tags(self) -> list[str]:
        return tr("cad,dxf,drawing,survey,georeference").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Applies a saved transformation to a DXF drawing, and keeps layers, colours, text, dimensions, hatches, "
            "arcs and blocks as what they are. It needs the Python package ezdxf.\n"
            "Vertices follow the transformation exactly. Text and blocks take its local turn and scale. The log "
            "lists every entity that could not be moved exactly."
        )

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        drawings = tr("Drawings (*.dxf)")
        self.add(QgsProcessingParameterFile("INPUT", tr("Drawing"), fileFilter=drawings), tr("Its model space moves."))
        add_transformation_parameters(self)
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed drawing"), drawings))
        self.addOutput(QgsProcessingOutputNumber("INEXACT", tr("Entities that could not be moved exactly")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..formats.drawings.transform import transform_drawing

        transformation, path = values.transformation(feedback), values.file_output("OUTPUT")
        with values.outputs(feedback) as outputs:
            result = transform_drawing(
                values.file("INPUT"),
                outputs.file(path),
                transformation,
                inverse=values.flag("INVERSE"),
                progress=progress_of(feedback),
            )
        feedback.pushInfo(tr("Transformed {0} entities.").format(result.entities))
        log_notes(result.notes, feedback)
        return {"OUTPUT": path, "INEXACT": len(result.inexact)}
