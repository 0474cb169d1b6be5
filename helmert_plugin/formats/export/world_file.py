"""An affine transformation as a raster's world file."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation


def plane_matrix(transformation: Transformation, product: str) -> Floats:
    """The 3 x 3 matrix of a 2D affine transformation, or a refusal that says why `product` cannot hold this one."""
    matrix = transformation.continuous().affine_matrix
    if matrix is not None and transformation.dimension == 2:
        return matrix
    if transformation.has_field:
        cause = Finding("has_stacking")
    elif transformation.source_frame is not None or transformation.target_frame is not None:
        cause = Finding("has_frames")
    else:
        cause = Finding("has_model", model=transformation.model)
    raise refusal("not_affine", product=product, cause=cause)


def scan_to_source(pixels: Floats) -> Floats:
    """A scan with no georeference has the source coordinates (column, minus row)."""
    return pixels * (1, -1)


def world_file_text(transformation: Transformation, to_source: Callable[[Floats], Floats] = scan_to_source) -> str:
    """`to_source` takes (column, row), counted from the raster's outer corner, to source coordinates."""
    matrix = plane_matrix(transformation, Finding("a_world_file"))
    reach = 2.0**20  # far apart, so that the differences keep their digits
    # A world file gives the centre of the first pixel.
    centre, across, down = to_source(0.5 + reach * np.array([[0, 0], [1, 0], [0, 1]]))
    linear = matrix[:2, :2]
    lines = [*linear @ (across - centre) / reach, *linear @ (down - centre) / reach, *linear @ centre + matrix[:2, 2]]
    return "".join(np.format_float_positional(value + 0.0, trim="0") + "\n" for value in lines)
