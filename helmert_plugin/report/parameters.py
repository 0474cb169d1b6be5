"""The section on the parameters, in the units that surveyors use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..formats.proj import proj_pipeline
from .blocks import Block, Heading, Paragraph, Table
from .digits import NO_VALUE, Measure, decimals_for, fixed, shown_test, significant

if TYPE_CHECKING:
    from ..core import Adjustment

_SIMILARITY = (
    "X = tx + a x \N{MINUS SIGN} b y and Y = ty + b x + a y, with x east and y north. The scale is √(a² + b²), and "
    "the rotation, atan2(b, a), is counter-clockwise."
)
_SIMILARITY_3D = (
    "X = t + scale · R x about the origin (Bursa-Wolf), or X = c + t + scale · R (x \N{MINUS SIGN} c) about the "
    "centroid c (Molodensky-Badekas). In the position-vector convention R = Rx Ry Rz, each turning the point "
    "counter-clockwise; in the coordinate-frame convention R is the transpose of that product. R is exact, not the "
    "small-angle form."
)
_POLYNOMIAL = (
    "X = x_1 + x_x x + x_y y + x_xx x² + x_xy x y + …, and Y likewise with y_1, y_x, … Far from the origin these "
    "terms nearly cancel: to compute with them, use the PROJ pipeline below, which is centred."
)
_EQUATIONS = {
    "affine": "X = m11 x + m12 y + tx and Y = m21 x + m22 y + ty, with x east and y north.",
    "affine3d": "X = m11 x + m12 y + m13 z + tx, and Y and Z likewise with the second and third rows.",
    "projective": "X = (m11 x + m12 y + tx) / h and Y = (m21 x + m22 y + ty) / h, with h = m31 x + m32 y + {m33:g}.",
    "polynomial2": _POLYNOMIAL,
    "polynomial3": _POLYNOMIAL,
}
_DIGITS = 13  # enough to compute national coordinates to a micrometre


def parameter_section(adjustment: Adjustment, source: Measure, target: Measure) -> list[Block]:
    transformation, model = adjustment.transformation, adjustment.settings.model
    text = _EQUATIONS.get(model, _SIMILARITY if adjustment.dimension == 2 else _SIMILARITY_3D)
    if transformation.matrix is not None:
        text = text.format(m33=transformation.matrix[-1, -1])
    if adjustment.settings.mirror and model not in _EQUATIONS:
        text += " The source is mirrored: y changes its sign before R or a and b act on it."
    if transformation.source_frame or transformation.target_frame:
        text += " The coordinates are those that the fit was made in, not degrees."
    if transformation.has_field:
        text += " Stacking adds a correction that these parameters do not hold."
    header = ("Parameter", "Value", "Standard deviation", "Unit", "Test value", "Significant")
    blocks: list[Block] = [
        Heading("Parameters"),
        Paragraph(text),
        Table("tnntnt", header, list(_rows(adjustment, source, target))),
    ]
    test = next(iter(adjustment.quality.parameter_tests.values()), None)
    if test is not None:
        blocks.append(
            Paragraph(
                "Test value = |value \N{MINUS SIGN} the value that would change nothing| / standard deviation. "
                f"It is significant above {test.critical:.2f}.",
                small=True,
            )
        )
    pipeline = proj_pipeline(transformation)
    if pipeline:
        blocks.append(Paragraph(f"For PROJ, east before north: {pipeline}", small=True))
    return blocks


def _rows(adjustment: Adjustment, source: Measure, target: Measure) -> Iterator[tuple[str, ...]]:
    for name, value in adjustment.parameters.items():
        if name == "scale_ppm":  # shown under the scale, as in 2D
            continue
        sigma, test = adjustment.standard_deviations[name], adjustment.quality.parameter_tests.get(name)
        verdict = (shown_test(test.statistic), "yes" if test.significant else "no") if test else ("", "")
        measure = source if name.startswith("centroid") else target
        label = _label(name, adjustment.dimension)
        for unit, factor, offset, decimals in _forms(name, value, adjustment.parameter_units[name], measure):
            shown = (value - offset) * factor
            text = significant(shown, _DIGITS) if decimals is None else fixed(shown, decimals)
            yield label, text, "" if name.startswith("centroid") else _sigma(sigma, factor, decimals), unit, *verdict
            label, verdict = "", ("", "")


def _forms(name: str, value: float, unit: str, measure: Measure) -> list[tuple[str, float, float, int | None]]:
    """The ways to show a parameter: unit, factor, offset and decimals, or None for significant digits."""
    if unit == "length":
        return [(measure.unit, 1, 0, measure.decimals + 1)]
    if unit == "degree":
        return [("degrees", 1, 0, 10), ("gon", 1 / 0.9, 0, 10)]
    if unit == "arcsec":
        return [("arcsec", 1, 0, 6), ("degrees", 1 / 3600, 0, 10), ("gon", 1 / 3240, 0, 10)]
    if name == "scale":
        return [("factor", 1, 0, decimals_for(value, _DIGITS)), ("ppm from 1", 1e6, 1, 5)]
    return [("", 1, 0, 12 if name in ("a", "b") and abs(value) < 1e-7 else None)]


def _sigma(sigma: float | None, factor: float, decimals: int | None) -> str:
    if sigma is None:
        return NO_VALUE
    if sigma == 0:
        return "fixed"
    wanted = decimals_for(sigma * factor, 2)
    return significant(sigma * factor, 2) if decimals is None else fixed(sigma * factor, min(wanted, decimals))


def _label(name: str, dimension: int) -> str:
    symbol, _, rest = name.partition("_")
    if rest in ("position_vector", "coordinate_frame"):
        return f"{symbol}, {rest.replace('_', ' ')}"
    if rest == "centroid":
        return f"{symbol}, about the centroid"
    if symbol == "centroid":
        return f"centroid c, {rest}"
    return f"{name}, about the origin" if dimension == 3 and name in ("tx", "ty", "tz") else name
