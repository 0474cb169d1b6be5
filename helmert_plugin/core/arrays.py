"""Array type names, runs of indices, and what differs between versions of numpy and scipy."""

from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Floats = NDArray[np.float64]
    Plane = NDArray[np.complex128]  # points as x + iy
    Flags = NDArray[np.bool_]
    Indices = NDArray[np.intp]
else:  # numpy.typing came with numpy 1.20, and NDArray with 1.21
    ArrayLike = Any
    Floats = Plane = Flags = Indices = np.ndarray


def ranges(starts: Indices, counts: Indices) -> Indices:
    """start, start + 1, ... for each, one after the other."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def on_threads(count: int = -1) -> dict[str, int]:
    """The keyword that spreads a query of a `cKDTree` over threads. -1 is one for each core."""
    renamed = np.lib.NumpyVersion(scipy.__version__) >= "1.6.0"
    return {"workers" if renamed else "n_jobs": count}
