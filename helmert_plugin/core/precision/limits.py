"""How large a problem may be."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..errors import refusal

# A dense covariance of this many coordinates takes 1.8 GB, and a fit holds two or three.
MAX_DENSE_COORDINATES = 15_000


def is_many(count: int, dimension: int) -> bool:
    """Whether self-tuned stacking works among neighbours."""
    return dimension == 2 and count > MAX_DENSE_COORDINATES // dimension


def check_dense_size(count: int, dimension: int) -> None:
    limit = MAX_DENSE_COORDINATES // dimension
    if count > limit:
        raise refusal("too_many_points", limit=limit, dimension=dimension, count=count)
    np.empty((2, count, count))  # untouched, so free; under a memory cap it fails now, and not after the tuning


@contextmanager
def within_memory(count: int) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise refusal("out_of_memory", count=count) from None
