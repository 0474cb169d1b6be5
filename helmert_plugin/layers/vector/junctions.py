"""Finds, in a sample of the layers of one run, the T-junctions that a transformation opens."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.messages.finding import Finding
from ...core.points.outlines import Outlines, as_plane
from ...core.shapes.detection import junctions, offsets
from ...core.shapes.network import Drawn, Network
from ...core.shapes.pins import converted
from ...core.transformation import Transformation
from .wkb import Geometries

_SAMPLE = 50_000  # vertices of each layer
_ON_EDGE, _OPEN = 0.01, 0.001  # in the target's unit


class Junctions:
    def __init__(self, transformation: Transformation) -> None:
        self._transformation, self._room = transformation, _SAMPLE
        self._parts: list[tuple[np.ndarray, ...]] = []

    def next_layer(self) -> None:
        self._room = _SAMPLE

    def sample(self, geometries: Geometries, before: Floats, after: Floats) -> None:
        runs = int(np.searchsorted(np.cumsum(geometries.run_lengths), self._room, side="right"))
        count = int(geometries.run_lengths[:runs].sum())
        self._room -= count
        if count:
            parts = (before[:count, :2], after[:count, :2], geometries.run_lengths[:runs], geometries.arcs[:runs])
            self._parts.append(tuple(part.copy() for part in parts))

    def notes(self) -> list[Finding]:
        if not self._parts or self._transformation.dimension == 3:
            return []
        before, after, counts, arcs = map(np.concatenate, zip(*self._parts))
        network = Network.of(Drawn(Outlines(before, counts), np.arange(len(counts)), np.zeros_like(arcs), arcs))
        if len(network.stored) < 3:
            return []
        images = np.empty_like(network.stored)
        images[network.node_of] = as_plane(after)
        source = converted(self._transformation.source_frame, network.stored)
        images = converted(self._transformation.target_frame, images)
        source = (source - source.mean()) * images.std() / source.std()
        triples = junctions(source, network.edges, _ON_EDGE)
        gaps = np.abs(offsets(images, triples)) - np.abs(offsets(source, triples))
        opened = gaps[gaps > _OPEN]
        return [Finding("junctions_opened", count=len(opened), widest=float(opened.max()))] if len(opened) else []
