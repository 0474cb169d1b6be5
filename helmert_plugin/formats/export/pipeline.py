"""A transformation as a PROJ pipeline.

A pipeline takes and gives stored coordinates: east before north, in each CRS's own unit. It runs in both directions.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.points.observations import Frame
from ...core.transformation import Transformation
from ...geodesy.frames import ProjFrame, reversed_steps
from .remarks import label

SWAP_AXES = "+proj=axisswap +order=2,1"
_EASTWARD = "+proj=longlat +R=1 +lon_wrap=180"  # longitudes from 0 to 360
_ANGULAR_UNITS = {1.0: "deg", 0.9: "grad"}
# Horner compares its range with whole target coordinates on the way back, so it cannot mark the fitted area.
_HORNER_RANGE = 1e12


def proj_pipeline(transformation: Transformation) -> str | None:
    """The pipeline, or None where PROJ needs a triangulation beside it, for stacking. It bears a doubtful verdict."""
    steps = exact_steps(transformation)
    return None if steps is None else join_steps(with_frame_steps(transformation, steps), label(transformation))


def exact_steps(transformation: Transformation) -> list[str] | None:
    """What equals the transformation in the fit's coordinates, where PROJ has such a thing."""
    if transformation.has_field:
        return None
    matrix = transformation.matrix
    if matrix is None:
        return [_horner(transformation)]
    if transformation.model == "projective":
        return _perspective(transformation, matrix)
    if transformation.model.startswith("affine") or not _is_scaled_rotation(matrix[:-1, :-1]):
        return [_affine(matrix)]
    return [_helmert_2d(matrix) if transformation.dimension == 2 else _helmert_3d(transformation, matrix)]


def tinshift_step(path: str) -> str:
    return f"+proj=tinshift +file={_quoted(path)}"


def grid_step(path: str) -> str:
    if "," in path:  # which separates grids, even within quotes
        raise refusal("comma_in_grid_path")
    return f"+proj=hgridshift +grids={_quoted(path)}"


def _quoted(path: str) -> str:
    if any(character.isspace() or character in '"+;' for character in path):
        return '"' + path.replace('"', '""') + '"'
    return path


def with_frame_steps(transformation: Transformation, steps: list[str]) -> list[str]:
    """`steps`, between those that lead from stored coordinates to the fit's and back."""
    source, target = transformation.source_frame, transformation.target_frame
    if isinstance(source, ProjFrame):
        to_radians = f"+proj=unitconvert +xy_in={_angular_unit(source)} +xy_out=rad"
        steps = [*[to_radians] * source.geographic, *_to_fit(source), *steps]
    if isinstance(target, ProjFrame):
        from_radians = f"+proj=unitconvert +xy_in=rad +xy_out={_angular_unit(target)}"
        steps = [*steps, *reversed_steps(_to_fit(target)), *[from_radians] * target.geographic]
    return steps


def _to_fit(frame: ProjFrame) -> list[str]:
    """From radians, or from the stored lengths."""
    steps = [_operation("affine", s33=frame.height_unit)] if frame.height_unit != 1 else []
    if frame.eastward or frame.projection:
        steps.append(f"+inv {frame.projection or _EASTWARD}")
    return [*steps, frame.definition] if frame.definition else steps


def join_steps(steps: Iterable[str], title: str = "") -> str:
    start = f"+proj=pipeline +title={title}" if title else "+proj=pipeline"
    return " +step ".join([start, *steps])


def number(value: float) -> str:
    """Every digit, with no plus sign that a parser could take for the next parameter."""
    return repr(float(value) + 0.0).replace("e+", "e").removesuffix(".0")


def _operation(name: str, **values: float) -> str:
    return " ".join([f"+proj={name}", *(f"+{key}={number(value)}" for key, value in values.items())])


def _angular_unit(frame: Frame) -> str:
    return _ANGULAR_UNITS.get(round(frame.degrees_per_unit, 12), number(math.radians(frame.degrees_per_unit)))


def _is_scaled_rotation(linear: Floats) -> bool:
    """False for a mirror, and for the small-angle matrix of published parameters, which also stretches a little."""
    gram = linear.T @ linear
    return bool(np.linalg.det(linear) > 0 and np.abs(gram / gram[0, 0] - np.eye(len(gram))).max() < 1e-14)


def _helmert_2d(matrix: Floats) -> str:
    """With +theta, which is in arcseconds and clockwise, PROJ reads +s as a factor."""
    a, b = matrix[:2, 0]
    theta = -math.degrees(math.atan2(b, a)) * 3600
    return _operation("helmert", x=matrix[0, 2], y=matrix[1, 2], s=math.hypot(a, b), theta=theta)


def _helmert_3d(transformation: Transformation, matrix: Floats) -> str:
    scale = float(np.linalg.norm(matrix[:3, 0]))
    if scale < 0.01:  # in ppm, such a scale would lose digits
        return _affine(matrix)
    shift = dict(zip("xyz", matrix[:3, 3]))
    if transformation.model == "translation3d":
        return _operation("helmert", **shift) if scale == 1 else _affine(matrix)
    angles = {f"r{axis}": transformation.parameters[f"r{axis}_position_vector"] for axis in "xyz"}
    return _operation("helmert", **shift, **angles, s=(scale - 1) * 1e6) + " +exact +convention=position_vector"


def _affine(matrix: Floats) -> str:
    axes = range(len(matrix) - 1)
    offsets = {f"{'xyz'[row]}off": matrix[row, -1] for row in axes}
    return _operation("affine", **offsets, **{f"s{i + 1}{j + 1}": matrix[i, j] for i in axes for j in axes})


def _perspective(transformation: Transformation, matrix: Floats) -> list[str]:
    """PROJ has no homography, but a gnomonic projection is the same division: it turns a plane's points into rays.

    So each plane touches a sphere at its control points, and a linear map takes the rays of one to those of the other.
    """
    plane = transformation.in_fit_coordinates()
    # Within 1e-10 radii of the point of contact PROJ rounds to it, so keep that off the points that users will try.
    radius = float(np.ptp(plane.control_source, axis=0).max())
    contact = np.mean(plane.control_source, axis=0) + radius * np.array([1e-6, 2e-6])
    images = plane.apply(np.vstack([contact, plane.control_source]))
    planes = [(radius, *contact), (float(np.ptp(images, axis=0).max()), *images[0])]
    # A ray's first component points at the contact, the second east and the third north.
    source, target = (np.array([[x, r, 0], [y, 0, r], [1, 0, 0]]) for r, x, y in planes)
    rays = np.eye(4)
    rays[:3, :3] = np.linalg.solve(target, matrix @ source)
    rays[:3, :3] /= rays[0, 0]
    start, end = (_operation("gnom", R=r, x_0=x, y_0=y) for r, x, y in planes)
    sphere, no_height = "+proj=cart +R=1", "+proj=set +v_3=0"
    steps = [no_height, f"+inv {start}", sphere, _affine(rays), f"+inv {sphere}", end, no_height]
    return ["+proj=push +v_3", *steps, "+proj=pop +v_3"]


def _horner(transformation: Transformation) -> str:
    """Given no inverse coefficients, PROJ iterates on the way back, as the plugin does."""
    origin, terms = transformation.polynomial()
    degree = max(i + j for i, j in terms)
    # Each list runs through the powers of its own axis first.
    powers = [(own, other) for other in range(degree + 1) for own in range(degree + 1 - other)]
    east = ",".join(number(terms[own, other][0]) for own, other in powers)
    north = ",".join(number(terms[other, own][1]) for own, other in powers)
    extent = np.ptp(transformation.in_fit_coordinates().control_source, axis=0).max()
    return (
        _operation("horner", deg=degree, range=_HORNER_RANGE, inv_tolerance=float(f"{extent * 1e-10:.0e}"))
        + f" +fwd_origin={number(origin[0])},{number(origin[1])} +fwd_u={east} +fwd_v={north}"
    )
