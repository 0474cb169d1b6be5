"""Stacking as a triangulation for PROJ's `tinshift`."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.errors import HelmertError, refusal
from ...core.progress import Progress, no_progress
from ...core.transformation import Transformation
from .checking import Area, stored_of
from .mesh import Mesh, TooFine, refine
from .remarks import remark

# PROJ 9.1 refuses a larger file.
SIZE_LIMIT = 10 * 1024 * 1024
_LEAST_BYTES_A_VERTEX = 65
_MARGIN = 0.05  # of the control points' extent
# The places at which the written file is checked: some in each of the worst triangles, and one in each of many others.
_WORST_TRIANGLES, _IN_THE_WORST, _OTHER_TRIANGLES = 500, 8, 20_000
_TOWARDS_EDGES = (0.6, 0.6, 0.6)  # Dirichlet's parameters: errors peak on edges
_OFF_THE_EDGE = 1e-4  # of a triangle, or rounding might put a place on the rim outside


@dataclass(frozen=True, eq=False)
class Triangulation:
    text: str  # the JSON file
    mesh: Mesh
    margin: float  # how far beyond the control points' hull it reaches at least, in the fit's source units
    folds: bool


def triangulate(
    transformation: Transformation, tolerance: float, progress: Progress = no_progress, start: Floats | None = None
) -> Triangulation:
    """Follow the continuous transformation to `tolerance`, in the fit's target units, from the vertices `start`."""
    if transformation.dimension == 3:
        raise refusal("no_3d_triangulation")
    plane = transformation.continuous().in_fit_coordinates()
    margin = _margin(plane)
    if not margin > 0:
        raise refusal("no_area_to_cover")
    try:
        mesh = refine(
            lambda points: plane.apply(points, strict=False),
            plane.control_source,
            margin,
            tolerance,
            SIZE_LIMIT // _LEAST_BYTES_A_VERTEX,
            progress,
            start,
        )
    except TooFine as failure:
        raise _too_large(tolerance, failure.reached) from None
    text = _text(mesh, tolerance, remark(transformation))
    if len(text) > SIZE_LIMIT:  # the size goes with one over the tolerance
        raise _too_large(tolerance, 1.2 * tolerance * len(text) / SIZE_LIMIT)
    turns = np.sign(_areas(mesh.target[mesh.triangles]))
    return Triangulation(text, mesh, margin, folds=bool(turns.min() != turns.max()))


def area_of(triangulation: Triangulation, transformation: Transformation) -> Area:
    """For the check of the written file."""
    mesh, generator = triangulation.mesh, np.random.default_rng(1)
    worst = np.repeat(np.argsort(mesh.errors)[-_WORST_TRIANGLES:], _IN_THE_WORST)
    others = generator.permutation(len(mesh.triangles))[:_OTHER_TRIANGLES]
    corners = mesh.source[mesh.triangles[np.concatenate([worst, others])]]
    weights = generator.dirichlet(_TOWARDS_EDGES, (len(corners), 1)) * (1 - 3 * _OFF_THE_EDGE) + _OFF_THE_EDGE
    sizes = np.ptp(corners, axis=1).max(axis=1)
    return Area((weights @ corners)[:, 0], stored_of(transformation.source_frame), sizes)


def _margin(plane: Transformation) -> float:
    margin = _MARGIN * float(np.ptp(plane.control_source, axis=0).max())
    if plane.model == "projective" and plane.matrix is not None:
        # Keep well clear of the horizon, where the scale grows without bound.
        slope, constant = plane.matrix[2, :2], plane.matrix[2, 2]
        with np.errstate(divide="ignore"):
            to_horizon = np.abs(plane.control_source @ slope + constant).min() / np.linalg.norm(slope)
        margin = min(margin, 0.1 * float(to_horizon))
    return margin


def _too_large(tolerance: float, feasible: float) -> HelmertError:
    kind = "triangulation_too_large" if feasible < math.inf else "no_triangulation_fits"
    return refusal(kind, tolerance=tolerance, megabytes=SIZE_LIMIT >> 20, feasible=1.1 * feasible)


def _areas(corners: Floats) -> Floats:
    return np.linalg.det(corners[:, 1:] - corners[:, :1])


def _closed_seams(mesh: Mesh) -> Indices:
    """Turn each triangle so that its first edge rises.

    PROJ allows for rounding at two edges of a triangle, and not at the first. Neighbours run along their common edge
    in opposite directions, so now it is the first edge of one of them at most, and no point falls between the two.
    """
    north = mesh.source[mesh.triangles, 1]
    first = (np.roll(north, -1, axis=1) - north).argmax(axis=1)
    return np.take_along_axis(mesh.triangles, (first[:, None] + np.arange(3)) % 3, axis=1)


def _text(mesh: Mesh, tolerance: float, doubts: str) -> str:
    content = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "description": f"Written by Helmert, for a tolerance of {tolerance:.3g} target units. {doubts}".strip(),
        "transformed_components": ["horizontal"],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": np.hstack([mesh.source, mesh.target]).tolist(),
        "triangles": _closed_seams(mesh).tolist(),
    }
    return json.dumps(content, separators=(",", ":"), allow_nan=False) + "\n"
