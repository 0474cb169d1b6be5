"""Exports a datum grid that PROJ reads within the tolerance, with the pipeline that applies it."""

from __future__ import annotations

import math
from pathlib import Path

from ...core.messages.finding import Finding
from ...core.progress import Progress, portion
from ...core.transformation import Transformation
from ...geodesy.frames import reversed_steps
from .checking import MOST_WRITINGS, Export, allowed_error, stated
from .geotiff import write_geotiff
from .grid_refining import Refinement
from .grids import Shifts, seamless
from .ntv2 import write_ntv2
from .pipeline import grid_step
from .proj_files import axis_notes, exported_pipeline
from .proj_reader import check_pipeline, fresh_copy

_AIM = 0.85  # of the tolerance: once a grid has missed it, places that come this close are refined too
_BETTER = 0.9  # of the last writing's error on the way back. What finer grids do not mend lies in PROJ's iteration.


def export_grid(
    transformation: Transformation,
    kind: str,
    staged: Path,
    final: Path,
    tolerance: float | None,
    crs_axis_order: bool,
    progress: Progress,
) -> Export:
    """Writes `staged`, which is to become `final`, and again with more subgrids where PROJ finds that it misses."""
    shifts, allowed = Shifts(transformation), allowed_error(transformation, tolerance)
    pipeline = exported_pipeline(transformation, _steps(shifts, final.as_posix()), crs_axis_order)
    refinement, write = Refinement(shifts, allowed), write_ntv2 if kind == "ntv2" else write_geotiff
    last_error = math.inf
    for writing in range(MOST_WRITINGS):
        share = portion(progress, 1 - 0.2**writing, 1 - 0.2 ** (writing + 1))
        refinement.run(portion(share, 0, 0.8))
        root = seamless(refinement.root)
        write(staged, root, shifts)
        with fresh_copy(staged) as copy:
            found = check_pipeline(transformation, _steps(shifts, copy), refinement.area(), portion(share, 0.8, 1))
        mendable = allowed < found.backwards < _BETTER * last_error
        if writing == MOST_WRITINGS - 1 or (found.forwards <= allowed and not mendable):
            break
        last_error = found.backwards
        refinement.refine_at(found.places_over(_AIM * allowed))
    export = stated(found, transformation, allowed)
    spacings = [grid.step for grid in root.mosaic()]
    notes = [Finding("grid_size", count=len(spacings), coarsest=max(spacings), finest=min(spacings)), *export.notes]
    if transformation.error_map is None:
        notes.append(Finding("grid_without_accuracy"))
    if final.exists():
        notes.append(Finding("grid_replaced", name=final.name))
    return Export(export.error, notes + axis_notes(transformation, crs_axis_order), pipeline)


def _steps(shifts: Shifts, path: str) -> list[str]:
    return [*shifts.source.steps(), grid_step(path), *reversed_steps(shifts.target.steps())]
