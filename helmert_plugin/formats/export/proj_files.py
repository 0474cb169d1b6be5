"""The files that hand a transformation to PROJ, and what their user should know."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.progress import Progress, no_progress
from ...core.results import Note
from ...geodesy.crs import is_north_first, length_unit
from .pipeline import SWAP_AXES, exact_step, join_steps, tinshift_step, with_frame_steps
from .tinshift import Triangulation, triangulate

if TYPE_CHECKING:
    from ...core import Transformation

_MILLIMETRE = 0.001


@dataclass(frozen=True, eq=False)
class ProjExport:
    pipeline: str
    triangulation: Triangulation | None
    notes: tuple[Note, ...]


def triangulation_path(pipeline_path: Path) -> Path:
    return pipeline_path.with_name(f"{pipeline_path.name}.tin.json")


def export_proj(
    transformation: Transformation,
    pipeline_path: Path,
    *,
    tolerance: float | None = None,
    crs_axis_order: bool = False,
    progress: Progress = no_progress,
) -> ProjExport:
    """Work out the files, and write nothing. `tolerance` is in target units, or metres if they are degrees."""
    step, triangulation = exact_step(transformation), None
    notes = [Note("The pipeline is exact.")]
    if step is None:
        unit, metres = length_unit(transformation.target_crs)
        allowed = _MILLIMETRE / metres if tolerance is None else tolerance
        triangulation = triangulate(transformation, allowed, progress)
        path = triangulation_path(pipeline_path)
        step = tinshift_step(path.as_posix())
        notes = _triangulation_notes(triangulation, path, allowed, unit or "target units")
        if tolerance is None and not unit:
            notes.append(Note("The target has no CRS, so its unit was taken as the metre. If not, give TOLERANCE."))
    steps = with_frame_steps(transformation, step)
    swaps = [[SWAP_AXES] * is_north_first(crs) for crs in (transformation.source_crs, transformation.target_crs)]
    if crs_axis_order:
        steps = swaps[0] + steps + swaps[1]
    if any(swaps):
        notes.append(_axis_note(crs_axis_order))
    return ProjExport(join_steps(steps), triangulation, tuple(notes))


def _triangulation_notes(triangulation: Triangulation, path: Path, allowed: float, unit: str) -> list[Note]:
    mesh = triangulation.mesh
    notes = [
        Note(
            f"The triangulation has {len(mesh.source):,} vertices ({len(triangulation.text) / 2**20:.1f} MB). The "
            f"largest error is {mesh.error:.3g} {unit} (tolerance {allowed:.3g}), checked at {mesh.checks:,} "
            "independent points."
        ),
        Note(
            f"It covers the control points' hull and at least {triangulation.margin:,.6g} source units around it "
            "(metres for a geographic source). PROJ refuses points that it does not cover."
        ),
        Note(f"The pipeline names {path}. If you move that file, change +file= to match."),
    ]
    if triangulation.folds:
        notes.append(Note("The transformation folds over itself in places: do not run it backwards.", warning=True))
    return notes


def _axis_note(crs_axis_order: bool) -> Note:
    if crs_axis_order:
        return Note(
            "The pipeline uses each CRS's official axis order, as ogr2ogr -ct and gdalwarp -ct need. Give them both "
            "-s_srs and -t_srs, as in the fit."
        )
    return Note(
        "The pipeline takes and gives east before north, as cct and PostGIS need. But a CRS here is officially north "
        "first, and GDAL swaps such coordinates around a pipeline: for ogr2ogr -ct and gdalwarp -ct, export with "
        "AXIS_ORDER=crs.",
        warning=True,
    )
