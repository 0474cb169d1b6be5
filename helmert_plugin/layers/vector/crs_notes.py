"""What the user should know about the CRS of a layer that is transformed, and of the result."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from ...geodesy.crs import crs_name, height_unit, length_unit, spatial_reference
from ..compat import crs_from_wkt
from ..layer_crs import horizontal_part
from .source import VectorInput


def crs_notes(source: VectorInput, transformation: Transformation, inverse: bool) -> list[Finding]:
    start, end = transformation.source_crs, transformation.target_crs
    if inverse:
        start, end = end, start
    notes = []
    actual, expected, result = source.schema.crs, crs_from_wkt(start), crs_from_wkt(end)
    if transformation.dimension == 2:
        actual, expected = horizontal_part(actual), horizontal_part(expected)
    if actual.isValid() and expected.isValid() and actual != expected:
        advice = Finding("reproject_first")
        if actual == result:
            advice = Finding("inverse_off" if inverse else "inverse_on")
        kind = "layer_in_other_crs_inverse" if inverse else "layer_in_other_crs"
        notes.append(Finding(kind, layer=source.name, actual=_name(actual), expected=_name(expected), advice=advice))
    elif transformation.dimension == 3 and _heights_differ(source.crs, start):
        notes.append(
            Finding("heights_in_other_unit", layer=source.name, actual=crs_name(source.crs), expected=crs_name(start))
        )
    if not result.isValid():
        notes.append(Finding("result_without_crs", side="source" if inverse else "target", layer=source.name))
    elif QgsWkbTypes.hasZ(source.schema.wkb_type):
        # A 2D transformation leaves the heights as they are.
        heights, written = end if transformation.dimension == 3 else source.crs, result.toWkt()
        if _heights_differ(heights, written):
            notes.append(Finding("heights_mislabelled", layer=source.name, heights=crs_name(heights)))
    return notes


def extra_crs_notes(
    extra: VectorInput, sides: Sequence[str], transformation: Transformation, layers: Sequence[VectorInput]
) -> list[Finding]:
    """On a layer that guides the `layers`. It may be in any of the `sides`, and was taken to be in the first."""
    source = crs_from_wkt(transformation.source_crs)
    crss = {
        "source": [source] if source.isValid() else [each.schema.crs for each in layers if each.schema.crs.isValid()],
        "target": [crs_from_wkt(transformation.target_crs)],
    }
    actual, expected = horizontal_part(extra.schema.crs), crss[sides[0]]
    if not (actual.isValid() and expected and expected[0].isValid()):
        return []
    if any(actual == horizontal_part(crs) for side in sides for crs in crss[side]):
        return []
    names = {"actual": _name(actual), "expected": _name(expected[0])}
    return [Finding("extra_in_other_crs", layer=extra.name, side=sides[0], **names)]


def _heights_differ(declared: str, other: str) -> bool:
    """Whether `declared` gives heights a unit, and `other` gives or implies another."""
    unit = height_unit(spatial_reference(declared)) if declared and other else None
    if unit is None:
        return False
    return not math.isclose(unit, height_unit(spatial_reference(other)) or length_unit(other)[1])


def _name(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.authid() or crs.description() or Finding("a_custom_crs")
