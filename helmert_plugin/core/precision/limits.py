"""How large a problem may be."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..errors import HelmertError

# A dense covariance of this many coordinates takes 1.8 GB, and a fit holds two or three.
MAX_DENSE_COORDINATES = 15_000

_WAY_OUT = "Use fewer control points, or per-point sigmas with MMM, which has no limit."


def check_dense_size(count: int, dimension: int) -> None:
    limit = MAX_DENSE_COORDINATES // dimension
    if count > limit:
        raise HelmertError(
            f"Too many points: a covariance function or matrix can tie together {limit:,} points in {dimension}D, "
            f"and there are {count:,}. {_WAY_OUT}"
        )
    np.empty((2, count, count))  # untouched, so free; under a memory cap it fails now, and not after the tuning


@contextmanager
def within_memory(count: int) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise HelmertError(f"There is not enough memory for this fit of {count:,} points. {_WAY_OUT}") from None
