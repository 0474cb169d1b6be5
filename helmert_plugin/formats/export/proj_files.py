"""The files that hand a transformation to PROJ, and what their user should know."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...core.messages.finding import Finding
from ...core.progress import Progress, no_progress
from ...core.transformation import Transformation
from ...geodesy.crs import is_north_first, length_unit
from .pipeline import SWAP_AXES, exact_step, join_steps, tinshift_step, with_frame_steps
from .tinshift import Triangulation, triangulate

DEFAULT_TOLERANCE = 0.001  # metres


@dataclass(frozen=True, eq=False)
class ProjExport:
    pipeline: str
    triangulation: Triangulation | None
    notes: tuple[Finding, ...]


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
    notes = [Finding("pipeline_exact")]
    if step is None:
        unit, metres = length_unit(transformation.target_crs)
        if transformation.target_frame is not None:
            unit, metres = "m", 1.0
        allowed = DEFAULT_TOLERANCE / metres if tolerance is None else tolerance
        triangulation = triangulate(transformation, allowed, progress)
        path = triangulation_path(pipeline_path)
        step = tinshift_step(path.as_posix())
        notes = _triangulation_notes(triangulation, path, allowed, unit or Finding("target_units"))
        if tolerance is None and not unit:
            notes.append(Finding("unit_taken_as_metre"))
    steps = with_frame_steps(transformation, step)
    if crs_axis_order:
        steps = in_official_axis_order(transformation, steps)
    notes += axis_notes(transformation, crs_axis_order)
    return ProjExport(join_steps(steps), triangulation, tuple(notes))


def in_official_axis_order(transformation: Transformation, steps: list[str]) -> list[str]:
    before, after = (
        [SWAP_AXES] * is_north_first(crs) for crs in (transformation.source_crs, transformation.target_crs)
    )
    return before + steps + after


def _triangulation_notes(triangulation: Triangulation, path: Path, allowed: float, unit: str) -> list[Finding]:
    mesh = triangulation.mesh
    notes = [
        Finding(
            "triangulation_size",
            count=len(mesh.source),
            megabytes=len(triangulation.text) / 2**20,
            error=mesh.error,
            unit=unit,
            allowed=allowed,
            checks=mesh.checks,
        ),
        Finding("triangulation_covers", margin=triangulation.margin),
        Finding("pipeline_names_file", path=path),
    ]
    if triangulation.folds:
        notes.append(Finding("triangulation_folds"))
    return notes


def axis_notes(transformation: Transformation, crs_axis_order: bool) -> list[Finding]:
    if not any(map(is_north_first, (transformation.source_crs, transformation.target_crs))):
        return []
    return [Finding("official_axis_order" if crs_axis_order else "east_first")]
