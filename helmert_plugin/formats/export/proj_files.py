"""The files that hand a transformation to PROJ, and what their user should know."""

from __future__ import annotations

from pathlib import Path

from ...core.messages.finding import Finding
from ...core.progress import Progress, portion
from ...core.transformation import Transformation
from ...geodesy.crs import is_north_first
from ...geodesy.frames import fit_unit
from .checking import MOST_WRITINGS, Export, allowed_error, area_of_formula, stated
from .pipeline import SWAP_AXES, exact_steps, join_steps, tinshift_step, with_frame_steps
from .proj_reader import check_pipeline, fresh_copy, too_new
from .remarks import label
from .tinshift import Triangulation, area_of, triangulate

_AIM = 0.95  # of the tolerance: once a triangulation has missed it, places that come this close are refined too


def export_proj(
    transformation: Transformation,
    staged: Path,
    final: Path,
    tolerance: float | None,
    crs_axis_order: bool,
    progress: Progress,
) -> Export:
    """Writes `staged`, which is to become `final`. `tolerance` is in target units, or metres if they are degrees."""
    allowed, steps = allowed_error(transformation, tolerance), exact_steps(transformation)
    if steps is None:
        export = _triangulated(transformation, _triangulation_path(staged), allowed, progress)
        path = _triangulation_path(final)
        steps = [tinshift_step(path.as_posix())]
        export.notes.append(Finding("pipeline_names_file", path=path))
        if tolerance is None and not fit_unit(transformation.target_crs, transformation.target_frame):
            export.notes.append(Finding("unit_taken_as_metre"))
        export = export._replace(triangulation=str(path))
    else:
        export = _exact(transformation, with_frame_steps(transformation, steps), allowed)
    pipeline = exported_pipeline(transformation, with_frame_steps(transformation, steps), crs_axis_order)
    staged.write_bytes(f"{pipeline}\n".encode())
    return export._replace(pipeline=pipeline, notes=export.notes + axis_notes(transformation, crs_axis_order))


def exported_pipeline(transformation: Transformation, steps: list[str], crs_axis_order: bool) -> str:
    """`steps` take and give east before north."""
    before, after = (
        [SWAP_AXES] * (crs_axis_order and is_north_first(crs))
        for crs in (transformation.source_crs, transformation.target_crs)
    )
    return join_steps(before + steps + after, label(transformation))


def axis_notes(transformation: Transformation, crs_axis_order: bool) -> list[Finding]:
    if not any(map(is_north_first, (transformation.source_crs, transformation.target_crs))):
        return []
    return [Finding("official_axis_order" if crs_axis_order else "east_first")]


def _triangulation_path(pipeline_path: Path) -> Path:
    return pipeline_path.with_name(f"{pipeline_path.name}.tin.json")


def _exact(transformation: Transformation, steps: list[str], allowed: float) -> Export:
    if warning := too_new(steps):
        return Export(None, [warning])
    export = stated(check_pipeline(transformation, steps, area_of_formula(transformation)), transformation, allowed)
    return export._replace(notes=[Finding("pipeline_exact"), *export.notes])


def _triangulated(transformation: Transformation, path: Path, allowed: float, progress: Progress) -> Export:
    """Writes the triangulation, and again with more vertices where PROJ finds that it misses."""
    vertices = None
    for writing in range(MOST_WRITINGS):
        share = portion(progress, 1 - 0.2**writing, 1 - 0.2 ** (writing + 1))
        triangulation = triangulate(transformation, allowed, portion(share, 0, 0.9), vertices)
        path.write_bytes(triangulation.text.encode())
        if warning := too_new([tinshift_step(path.name)]):
            return Export(None, [*_triangulation_notes(triangulation), warning])
        with fresh_copy(path) as copy:
            steps = with_frame_steps(transformation, [tinshift_step(copy)])
            found = check_pipeline(
                transformation, steps, area_of(triangulation, transformation), portion(share, 0.9, 1)
            )
        # No triangulation undoes a fold.
        if (found.forwards if triangulation.folds else found.error) <= allowed:
            break
        vertices = triangulation.mesh.vertices_with(found.places_over(_AIM * allowed))
    export = stated(found, transformation, allowed)
    return export._replace(notes=_triangulation_notes(triangulation) + export.notes)


def _triangulation_notes(triangulation: Triangulation) -> list[Finding]:
    notes = [
        Finding("triangulation_size", count=len(triangulation.mesh.source), megabytes=len(triangulation.text) / 2**20),
        Finding("triangulation_covers", margin=triangulation.margin),
    ]
    return notes + [Finding("triangulation_folds")] * triangulation.folds
