"""Transforming batches of well-known binary, on a second thread while the first reads and writes."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TYPE_CHECKING, Callable, TypeVar

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.errors import HelmertError, list_names
from .vector_checks import Checks
from .wkb import DamagedGeometry, Geometries

if TYPE_CHECKING:
    from ..core.transformation import Transformation

# A batch ends at whichever comes first. The bytes are those of its geometries: about 200,000 vertices.
BATCH_FEATURES = 20_000
BATCH_BYTES = 3_200_000

Batch = TypeVar("Batch")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Moved:
    blobs: list[bytes]
    geometries: Geometries
    coordinates: Floats


def move(
    blobs: Sequence[bytes],
    ids: Sequence[int],
    transformation: Transformation,
    inverse: bool,
    checks: Checks | None = None,
) -> Moved:
    """Transform every vertex. `ids` name the features in messages."""

    def refusal(rows: Indices | list[int], problem: str) -> HelmertError:
        names = [str(ids[row]) for row in rows]
        return HelmertError(f"Cannot transform feature{'s' * (len(names) > 1)} {list_names(names)}: {problem}", names)

    try:
        geometries = Geometries(blobs)
    except DamagedGeometry as error:
        raise refusal([error.index], "the geometry is damaged. Repair or delete it.") from None
    if transformation.dimension == 3 and geometries.lacks_z.any():
        raise refusal(
            np.flatnonzero(geometries.lacks_z),
            f"the model {transformation.model} is 3D, but the geometry has no Z. Add heights, or fit a 2D model.",
        )
    before = geometries.coordinates(transformation.dimension)
    if not len(before):
        return Moved(list(blobs), geometries, before)
    if not np.isfinite(before).all():
        rows = geometries.owners(~np.isfinite(before).all(axis=1))
        raise refusal(rows, "a coordinate is not a finite number. Correct or delete the vertex.")

    after = (transformation.apply_inverse if inverse else transformation.apply)(before, strict=False)
    if not np.isfinite(after).all():
        raise refusal(
            geometries.owners(~np.isfinite(after).all(axis=1)),
            f"the {'inverse ' * inverse}transformation gives no position for a vertex. It may be far from the control "
            "points, in a fold, or in another coordinate system. Leave the feature out, or choose a simpler model.",
        )
    geometries.set_coordinates(after)
    moved = Moved(geometries.blobs(), geometries, after)
    if checks is not None:
        checks.inspect(geometries, ids, (before, after), (blobs, moved.blobs))
    return moved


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
