"""helmert:fit"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeedback

from ..core.messages.translation import tr
from ..core.progress import Progress
from . import fit_inputs
from .fit_base import FitAlgorithm
from .values import Values

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints


class Fit(FitAlgorithm):
    def name(self) -> str:
        return "fit"

    def displayName(self) -> str:
        return tr("Fit from two point layers")

    def control_help(self) -> str:
        return tr(
            "Fits a transformation to control points that are known in two frames: the source, such as an old local "
            "grid, and the target.\n"
            "Pair the points by an id field in each layer, or by position within a distance. The log lists those left "
            "unpaired. Unpaired source points are transformed as new points."
        )

    def add_control_parameters(self) -> None:
        fit_inputs.add_layer_parameters(self)

    def read_points(self, values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> ControlPoints:
        return fit_inputs.read_layers(values, feedback, progress)
