"""The vector layers of one Apply, moved together: with their shapes kept, or with a look at their junctions."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.messages.finding import Finding
from ...core.progress import Progress, portion
from ...core.shapes.wishes import Wishes
from ...core.transformation import Transformation
from ...layers.output.sinks import LayerOutput
from ...layers.vector.junctions import Junctions
from ...layers.vector.shapes import Extras, homogenise_layers
from ...layers.vector.source import VectorInput
from ...layers.vector.transform import transform_layer


class Placing:
    def __init__(
        self, transformation: Transformation, sources: Sequence[VectorInput], keep_shapes: bool, progress: Progress
    ) -> None:
        self._transformation, self._junctions = transformation, Junctions(transformation)
        self.account, self.remaining = None, progress
        if keep_shapes and sources:
            self.account = homogenise_layers(sources, transformation, Wishes(), Extras(), portion(progress, 0, 0.7))
            self.remaining = portion(progress, 0.7, 1)

    def write(self, source: VectorInput, output: LayerOutput, progress: Progress) -> tuple[Finding, ...]:
        if self.account is None:
            return transform_layer(source, output, self._transformation, progress=progress, junctions=self._junctions)
        return transform_layer(
            source, output, self._transformation, progress=progress, place=self.account.vertices.apply
        )

    def notes(self) -> list[Finding]:
        """After the last layer."""
        return self._junctions.notes() if self.account is None else self.account.notes
