"""Transforming batches of well-known binary, on a second thread while the first reads and writes."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, TypeVar

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.progress import Progress
from ...core.transformation import Transformation
from .checks import Checks
from .wkb import DamagedGeometry, Geometries, joined

# A batch ends at whichever comes first. The bytes are those of its geometries: about 200,000 vertices.
BATCH_FEATURES = 20_000
BATCH_BYTES = 3_200_000

Reader = Callable[[bytes, Indices, Indices], Geometries]  # from data, starts and ends
Batch = TypeVar("Batch")
Result = TypeVar("Result")


class Unusual(Exception):
    """A direct copy gives up: the input needs the general way."""


@dataclass(frozen=True)
class Mover:
    """Transforms every vertex of a batch. The features' `ids` are for messages."""

    transformation: Transformation
    inverse: bool
    checks: Checks | None = None
    place: Callable[[Floats], Floats] | None = None  # stands in for the transformation

    def move_blobs(self, blobs: Sequence[bytes], ids: Sequence[int]) -> list[bytes]:
        return self.move(*joined(blobs), np.array(ids))[0].blobs()

    def move(
        self, data: bytes, starts: Indices, ends: Indices, ids: Indices, kind: Reader = Geometries
    ) -> tuple[Geometries, Floats]:
        """The geometries, moved, and their new coordinates."""
        transformation = self.transformation
        try:
            geometries = kind(data, starts, ends)
        except DamagedGeometry as error:
            raise _refusal(ids[[error.index]], Finding("geometry_damaged")) from None
        if transformation.dimension == 3 and geometries.lacks_z.any():
            raise _refusal(
                ids[geometries.lacks_z],
                Finding("geometry_lacks_z", model=transformation.model),
            )
        before = geometries.coordinates(transformation.dimension)
        if not len(before):
            return geometries, before
        if not np.isfinite(before).all():
            rows = geometries.owners(~np.isfinite(before).all(axis=1))
            raise _refusal(ids[rows], Finding("vertex_not_finite"))

        apply = transformation.apply_inverse if self.inverse else transformation.apply
        after = self.place(before) if self.place else apply(before, strict=False)
        if not np.isfinite(after).all():
            raise _refusal(
                ids[geometries.owners(~np.isfinite(after).all(axis=1))],
                Finding("no_inverse_position" if self.inverse else "no_position"),
            )
        geometries.set_coordinates(after)
        if self.checks is not None:
            self.checks.inspect(geometries, ids, before, after)
        return geometries, after


def _refusal(ids: Indices, problem: str) -> HelmertError:
    return refusal("features_refused", map(str, ids), problem=problem)


def moved_records(
    path: Path, places: Indices, kind: Reader, mover: Mover, progress: Progress
) -> Generator[tuple[Indices, Geometries, Floats], None, None]:
    """For a file's records, which start and end at the ascending `places`, batch by batch: their rows, their moved
    bytes, and the west, south, east and north of those that have vertices."""

    def batches() -> Iterator[tuple[Indices, bytes]]:
        for rows in np.split(np.arange(len(places)), np.flatnonzero(np.diff(places[:, 0] // BATCH_BYTES)) + 1):
            file.seek(places[rows[0], 0])
            yield rows, file.read(places[rows[-1], 1] - places[rows[0], 0])

    def moved(batch: tuple[Indices, bytes]) -> tuple[Geometries, Floats]:
        rows, data = batch
        starts, ends = (places[rows] - places[rows[0], 0]).T
        geometries, coordinates = mover.move(data, starts, ends, rows, kind)
        return geometries, geometries.boxes(coordinates)[:, [0, 2, 1, 3]]

    done = 0.0
    with path.open("rb") as file, closing(overlapped(moved, batches(), lambda: progress(done))) as results:
        for (rows, _), (geometries, boxes) in results:
            progress(done := rows[-1] / len(places))
            yield rows, geometries, boxes


def overlapped(
    work: Callable[[Batch], Result], batches: Iterable[Batch], while_waiting: Callable[[], None]
) -> Generator[tuple[Batch, Result], None, None]:
    """Yield each batch with its result, in order, while the next one is being worked on."""

    def finished(batch: Batch, future: Future[Result]) -> tuple[Batch, Result]:
        while not wait([future], timeout=0.1).done:
            while_waiting()
        return batch, future.result()

    pool = ThreadPoolExecutor(max_workers=1)
    pending: list[tuple[Batch, Future[Result]]] = []
    try:
        for batch in batches:
            pending.append((batch, pool.submit(work, batch)))
            if len(pending) > 1:
                yield finished(*pending.pop(0))
        if pending:
            yield finished(*pending.pop())
    finally:
        pool.shutdown(cancel_futures=True)
