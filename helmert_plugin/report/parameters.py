"""The section on the parameters, in the units that surveyors use."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.adjustment import Adjustment
from ..core.messages.translation import tr
from ..formats.export.pipeline import proj_pipeline
from .digits import NO_VALUE, Measure, decimals_for, fixed, shown_test, significant
from .elements import Block, Heading, Paragraph, Table

_SIMILARITY = tr(
    "X = tx + a x − b y and Y = ty + b x + a y, with x east and y north. The scale is √(a² + b²), and the "
    "rotation, atan2(b, a), is counter-clockwise."
)
_SIMILARITY_3D = tr(
    "X = t + scale · R x about the origin (Bursa-Wolf), or X = c + t + scale · R (x − c) about the "
    "centroid c (Molodensky-Badekas). In the position-vector convention R = Rx Ry Rz, each turning the "
    "point counter-clockwise; in the coordinate-frame convention R is the transpose of that product. R is "
    "exact, not the small-angle form."
)
_POLYNOMIAL = tr(
    "X = x_1 + x_x x + x_y y + x_xx x² + x_xy x y + …, and Y likewise with y_1, y_x, … Far from the "
    "origin these terms nearly cancel: to compute with them, use the export to PROJ, which is centred."
)
_EQUATIONS = {
    "affine": tr("X = m11 x + m12 y + tx and Y = m21 x + m22 y + ty, with x east and y north."),
    "affine3d": tr("X = m11 x + m12 y + m13 z + tx, and Y and Z likewise with the second and third rows."),
    "projective": tr(
        "X = (m11 x + m12 y + tx) / h and Y = (m21 x + m22 y + ty) / h, with h = m31 x + m32 y + {m33:g}."
    ),
    "polynomial2": _POLYNOMIAL,
    "polynomial3": _POLYNOMIAL,
}
_EARTH_RADIUS = 6.4e6


def parameter_section(adjustment: Adjustment, source: Measure, target: Measure) -> list[Block]:
    transformation, model = adjustment.transformation, adjustment.settings.model
    text = _EQUATIONS.get(model, _SIMILARITY if adjustment.dimension == 2 else _SIMILARITY_3D)
    if transformation.matrix is not None:
        text = text.format(m33=transformation.matrix[-1, -1])
    if adjustment.settings.mirror and model not in _EQUATIONS:
        text += " " + tr("The source is mirrored: y changes its sign before R or a and b act on it.")
    if transformation.source_frame or transformation.target_frame:
        text += " " + tr("The coordinates are those that the fit was made in, not the stored ones.")
    if transformation.has_field:
        text += " " + tr("Stacking adds a correction that these parameters do not hold.")
    header = (tr("Parameter"), tr("Value"), tr("Standard deviation"), tr("Unit"), tr("Test value"), tr("Significant"))
    blocks: list[Block] = [
        Heading(tr("Parameters")),
        Paragraph(text),
        Table("tnntnt", header, list(_rows(adjustment, source, target))),
        *_rotation_table(adjustment, target),
    ]
    test = next(iter(adjustment.quality.parameter_tests.values()), None)
    if test is not None:
        formula = tr("Test value = |value − the value that would change nothing| / standard deviation.")
        limit = tr("It is significant above {0:.2f}.").format(test.critical)
        blocks.append(Paragraph(f"{formula} {limit}", small=True))
    pipeline = _rounded_pipeline(adjustment, target)
    if pipeline:
        blocks.append(
            Paragraph(tr("For PROJ, with the axes in the order of the point table: {0}").format(pipeline), small=True)
        )
    return blocks


def _rounded_pipeline(adjustment: Adjustment, target: Measure) -> str:
    transformation = replace(adjustment.transformation, verdict=adjustment.verdict)
    largest = max(np.abs(adjustment.target).max(), _lever(adjustment, "scale") * transformation.mapping.magnification())
    if transformation.source_frame or transformation.target_frame:
        largest = max(largest, _EARTH_RADIUS)
    digits = min(17, _decimals(largest, target) + 2)
    return re.sub(
        r"\d+\.\d+(e[-+]?\d+)?", lambda number: f"{float(number[0]):.{digits}g}", proj_pipeline(transformation) or ""
    )


def _lever(adjustment: Adjustment, name: str) -> float:
    """How far a change of 1 in a parameter can move a control point."""
    source, mapping = adjustment.source[adjustment.used], adjustment.transformation.mapping
    reach, unit = (
        float(np.linalg.norm(source, axis=1).max()) or 1.0,
        adjustment.parameter_units[name] if name != "scale" else "",
    )
    if unit in ("degree", "arcsec"):
        return reach * mapping.magnification() * math.radians(1 if unit == "degree" else 1 / 3600)
    lever = 1.0 if unit == "length" else reach ** (len(name) - 2 if name[:2] in ("x_", "y_") else 1)
    matrix = mapping.matrix()
    if adjustment.settings.model == "projective" and matrix is not None:
        lever /= np.abs(source @ matrix[2, :2] + matrix[2, 2]).min()
        lever *= np.abs(adjustment.target).max() if name.startswith("m3") else 1.0
    return lever


def _decimals(lever: float, target: Measure) -> int:
    """As many as it takes to reproduce the points, and no more."""
    return max(0, math.ceil(math.log10(lever / target.negligible)))


def _rows(adjustment: Adjustment, source: Measure, target: Measure) -> Iterator[tuple[str, ...]]:
    for name, value in adjustment.parameters.items():
        if name == "scale_ppm" or adjustment.parameter_units[name] == "arcsec":
            continue
        label, sigma = _label(name, adjustment.dimension), adjustment.standard_deviations[name]
        if name.startswith("centroid"):  # chosen, not estimated
            yield label, fixed(value, _decimals(1.0, source)), "", source.unit, "", ""
            continue
        verdict = _significance(adjustment, name)
        for unit, factor, offset, decimals in _forms(adjustment, name, target):
            shown = (value - offset) * factor
            yield label, _value(shown, decimals), _sigma(sigma, factor, decimals), unit, *verdict
            verdict = ("", "")


def _value(value: float, decimals: int) -> str:
    digits = decimals + 1 + math.floor(math.log10(abs(value))) if value else 0
    return significant(value, digits) if abs(value) < 1e-6 and digits > 0 else fixed(value, decimals)


def _rotation_table(adjustment: Adjustment, target: Measure) -> list[Block]:
    rows = []
    for name, value in adjustment.parameters.items():
        if adjustment.parameter_units[name] == "arcsec":
            sigma = adjustment.standard_deviations[name]
            lever = _lever(adjustment, name)
            forms = (
                fixed(value * factor, decimals) + f" ± {_sigma(sigma, factor, decimals)}" * (sigma is not None)
                for factor, decimals in ((each, _decimals(lever / each, target)) for each in (1, 1 / 3600, 1 / 3240))
            )
            rows.append((_label(name, 3), *forms, *_significance(adjustment, name)))
    header = (tr("Rotation"), tr("Arcseconds"), tr("Degrees"), tr("Gon"), tr("Test value"), tr("Significant"))
    return [Table("tnnnnt", header, rows, dense=True)] if rows else []


def _significance(adjustment: Adjustment, name: str) -> tuple[str, str]:
    test = adjustment.quality.parameter_tests.get(name)
    return (shown_test(test.statistic), tr("yes") if test.significant else tr("no")) if test else ("", "")


def _forms(adjustment: Adjustment, name: str, target: Measure) -> list[tuple[str, float, float, int]]:
    """The ways to show a parameter: unit, factor, offset and decimals."""
    unit, decimals = adjustment.parameter_units[name], _decimals(_lever(adjustment, name), target)
    if unit == "length":
        return [(target.unit, 1, 0, decimals)]
    if unit == "degree":
        return [(tr("degrees"), 1, 0, decimals), (tr("gon"), 1 / 0.9, 0, decimals)]
    if name == "scale":
        return [(tr("factor"), 1, 0, decimals), (tr("ppm from 1"), 1e6, 1, max(decimals - 6, 0))]
    return [("", 1, 0, decimals)]


def _sigma(sigma: float | None, factor: float, decimals: int) -> str:
    return NO_VALUE if sigma is None else _value(sigma * factor, min(decimals_for(sigma * factor, 2), decimals))


def _label(name: str, dimension: int) -> str:
    symbol, _, rest = name.partition("_")
    if rest in ("position_vector", "coordinate_frame"):
        return (
            tr("{0}, position vector").format(symbol)
            if rest == "position_vector"
            else tr("{0}, coordinate frame").format(symbol)
        )
    if rest == "centroid":
        return tr("{0}, about the centroid").format(symbol)
    if symbol == "centroid":
        return tr("centroid c, {0}").format(rest)
    if dimension == 3 and name in ("tx", "ty", "tz"):
        return tr("{0}, about the origin").format(name)
    return {"scale": tr("scale"), "rotation": tr("rotation")}.get(name, name)
