"""A DXF drawing transformed into a DXF drawing, with every entity kept as what it is."""

from __future__ import annotations

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.progress import Progress, no_progress, portion
from ...core.transformation import Transformation
from ...dependencies import advice_on
from ...geodesy.crs import is_geographic, length_unit
from ..atomic import replacing

_UNIT_CODES = {"m": 6, "ft": 2, "ftUS": 21}  # of $INSUNITS


class DrawingResult(NamedTuple):
    entities: int
    inexact: tuple[str, ...]  # the handles of those that could not be moved exactly, or at all
    notes: tuple[Finding, ...]


def can_transform_drawings() -> bool:
    return find_spec("ezdxf") is not None


def transform_drawing(
    input_path: str | os.PathLike[str],
    output_path: str | os.PathLike[str],
    transformation: Transformation,
    *,
    inverse: bool = False,
    progress: Progress = no_progress,
) -> DrawingResult:
    """Moves model space. Block definitions, layers, styles and paper space stay as they are."""
    if not can_transform_drawings():
        raise refusal("ezdxf_missing", advice=advice_on("ezdxf"))
    from .comparing import compare_drawings
    from .entities import move_entities
    from .files import read_drawing, write_drawing

    crs = transformation.source_crs if inverse else transformation.target_crs
    if is_geographic(transformation.source_crs) or is_geographic(transformation.target_crs):
        raise refusal("drawing_in_degrees")
    if Path(output_path).suffix.lower() != ".dxf":
        raise refusal("not_a_dxf", path=output_path)
    if os.path.exists(output_path) and os.path.exists(input_path) and os.path.samefile(input_path, output_path):
        raise refusal("input_is_output", place=output_path)
    drawing = read_drawing(Path(input_path))
    moved = move_entities(list(drawing.modelspace()), transformation, inverse, portion(progress, 0.2, 0.6))
    notes = [*moved.notes, *_follow_with_views(drawing, moved.box), *_remove_location(drawing)]
    unit = length_unit(crs)[0]
    if unit in _UNIT_CODES and drawing.dxfversion > "AC1009":
        drawing.header["$INSUNITS"] = _UNIT_CODES[unit]
    progress(0.6)
    named_already = set(moved.inexact)
    others = [entity for entity in drawing.modelspace() if entity.dxf.handle not in named_already]
    with replacing(output_path) as scratch:
        write_drawing(drawing, scratch)
        differences = compare_drawings(
            Path(input_path), scratch, others, transformation, inverse, portion(progress, 0.7, 1)
        )
    return DrawingResult(len(drawing.modelspace()), moved.inexact + differences.handles, (*notes, *differences.notes))


def _remove_location(drawing: Any) -> list[Finding]:
    """GEODATA ties the old coordinates to the earth. A CAD program would apply it to the new ones."""
    space = drawing.modelspace()
    location = space.get_geodata()
    if location is None:
        return []
    space.block_record.get_extension_dict().discard("ACAD_GEOGRAPHICDATA")
    location.destroy()
    return [Finding("location_removed")]


def _follow_with_views(drawing: Any, box: Floats | None) -> list[Finding]:
    """So that the drawing opens on its entities."""
    if box is not None:
        (low, high), space = box.tolist(), drawing.modelspace()
        drawing.header["$EXTMIN"], drawing.header["$EXTMAX"] = space.dxf.extmin, space.dxf.extmax = low, high
        drawing.set_modelspace_vport(1.2 * max(np.ptp(box, axis=0).max(), 1.0), box.mean(axis=0)[:2].tolist())
    sheets = [sheet.name for sheet in drawing.layouts if sheet.is_any_paperspace and len(sheet.query("VIEWPORT")) > 1]
    return [Finding("viewports_stay", sheets=sheets)] if sheets else []
