"""Array type names, and runs of indices."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Plane = NDArray[np.complex128]  # points as x + iy
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def ranges(starts: Indices, counts: Indices) -> Indices:
    """start, start + 1, ... for each, one after the other."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
