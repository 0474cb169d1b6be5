"""Array type names."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Plane = NDArray[np.complex128]  # points as x + iy
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
