"""PROJ as the reader of an exported pipeline, and of the file that it names."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import osr

from ...core.arrays import Floats
from ...core.messages.finding import Finding
from ...core.progress import Progress, no_progress
from ...core.transformation import Transformation
from ...geodesy.frames import proj_operation, reversed_steps, run_operation
from .checking import Area, Check, Reader, check
from .pipeline import join_steps

_FIRST_VERSIONS = {"+proj=horner ": (9, 1), "+proj=tinshift ": (7, 2)}  # of PROJ, that run these as they are written
_KEPT_BY_GDAL = 64 + 10  # used operations: the size of its cache, and the slack


def proj_version() -> tuple[int, int]:
    return osr.GetPROJVersionMajor(), osr.GetPROJVersionMinor()


def too_new(steps: list[str]) -> Finding | None:
    """A warning, where the PROJ at hand is too old to check what a newer one will read."""
    for start, needed in _FIRST_VERSIONS.items():
        if proj_version() < needed and any(step.startswith(start) for step in steps):
            return Finding("export_unchecked", needed="{}.{}".format(*needed), found="{}.{}".format(*proj_version()))
    return None


def check_pipeline(
    transformation: Transformation, steps: list[str], area: Area, progress: Progress = no_progress
) -> Check:
    """`steps` take and give east before north."""
    forwards, backwards = (proj_operation(join_steps(way)) for way in (steps, reversed_steps(steps)))
    reader = Reader(lambda points: _run(forwards, points), lambda points: _run(backwards, points))
    return check(transformation, reader, area, progress)


def _run(operation: object, points: Floats) -> Floats:
    return np.full(points.shape, np.nan) if operation is None else run_operation(operation, points)


@contextmanager
def fresh_copy(path: Path) -> Iterator[str]:
    """The file under a name that has never been used: PROJ and GDAL remember what they have read by its name."""
    copy = path.with_name(f"{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        shutil.copyfile(path, copy)
        yield copy.as_posix()
    finally:
        _close_grids()
        copy.unlink(missing_ok=True)


def _close_grids() -> None:
    """GDAL keeps its last operations, with their grids open, and Windows deletes no open file. Others push them out."""
    first = uuid.uuid4().int % 10**12
    for shift in range(first, first + _KEPT_BY_GDAL + 1):
        proj_operation(f"+proj=affine +xoff={shift}")
