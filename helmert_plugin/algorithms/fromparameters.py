"""helmert:fromparameters: a saved transformation from typed parameters."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFileDestination,
)

from ..core.choices import ROTATION_CONVENTIONS
from ..core.errors import HelmertError
from ..core.messages.finding import list_names
from ..core.messages.translation import tr
from .base import HelmertAlgorithm, choice, log_notes, signed_number
from .values import Values

# A guessed unit or convention gives a plausible wrong answer, so these choices start unset.
_UNSET = "unspecified"
_DEGREES_PER_UNIT = {
    "arcsec": 1 / 3600,
    "milliarcsec": 1 / 3_600_000,
    "degree": 1.0,
    "gon": 0.9,
    "cc": 0.9e-4,
    "radian": math.degrees(1),
    "microradian": math.degrees(1e-6),
}
_SCALE_PARTS = {"ppm": 1e-6, "ppb": 1e-9}
_FOUR = ("SHIFT_X", "SHIFT_Y", "ROTATION", "SCALE")
_SEVEN = ("SHIFT_X", "SHIFT_Y", "SHIFT_Z", "ROTATION_X", "ROTATION_Y", "ROTATION_Z", "SCALE")


class FromParameters(HelmertAlgorithm):
    def name(self) -> str:
        return "fromparameters"

    def displayName(self) -> str:
        return tr("Transformation from parameters")

    def shortHelpString(self) -> str:
        return tr(
            "Makes a saved transformation from published parameters: target = shift + scale * rotation * source.\n"
            "<b>Four parameters (2D)</b>: the shifts in X and Y, one rotation and the scale.\n"
            "<b>Seven parameters (3D)</b>: three shifts, three rotations and the scale. For a datum shift, give the "
            "two geographic CRSs.\n"
            "Type all four or all seven, zeros too, and choose the units and the convention that the publisher "
            "states. Nothing is guessed. Then try the result on a point whose answer you know."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for axis in "XYZ":
            label = tr("Shift in Z (3D)") if axis == "Z" else tr("Shift in {axis}").format(axis=axis)
            self.add(signed_number(f"SHIFT_{axis}", label), tr("In target units; metres for a geographic CRS."))
        self.add(signed_number("ROTATION", tr("Rotation (2D)")), tr("About the source's origin."))
        for axis in "XYZ":
            self.add(signed_number(f"ROTATION_{axis}", tr("Rotation about {axis} (3D)").format(axis=axis)))
        self.add(
            choice("ANGLE_UNIT", tr("Unit of the rotations"), (_UNSET, *_DEGREES_PER_UNIT), _UNSET),
            tr("cc is the centesimal second, 0.0001 gon."),
        )
        self.add(
            choice("CONVENTION", tr("Rotation convention"), (_UNSET, *ROTATION_CONVENTIONS), _UNSET),
            tr(
                "position_vector (EPSG method 9606) turns the points: counter-clockwise in 2D. coordinate_frame "
                "(EPSG methods 9607 and 9621) turns the axes, so the points go clockwise."
            ),
        )
        self.add(
            choice("ROTATION_MATRIX", tr("Rotation matrix (3D)"), (_UNSET, "small_angle", "exact"), _UNSET),
            tr("small_angle is what EPSG's 7-parameter methods use. Needed where the two can differ by over 1 mm."),
        )
        self.add(signed_number("SCALE", tr("Scale")))
        self.add(
            choice("SCALE_UNIT", tr("Unit of the scale"), (_UNSET, *_SCALE_PARTS, "factor"), _UNSET),
            tr("ppm and ppb give the difference from 1: 5 ppm is the factor 1.000005."),
        )
        self.add(QgsProcessingParameterCrs("SOURCE_CRS", tr("Source CRS"), optional=True))
        self.add(QgsProcessingParameterCrs("TARGET_CRS", tr("Target CRS"), optional=True))
        self.add(QgsProcessingParameterFileDestination("TRANSFORMATION", tr("Saved transformation"), "JSON (*.json)"))
        self.addOutput(QgsProcessingOutputString("PROJ", tr("PROJ pipeline")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..formats.export.pipeline import proj_pipeline
        from ..formats.saved import transformation_text
        from ..geodesy.published import from_published

        def chosen(name: str) -> str | None:
            return None if values.text(name) == _UNSET else values.text(name)

        numbers = _numbers(values)
        angles = [value for name, value in numbers.items() if name.startswith("ROTATION")]
        matrix = chosen("ROTATION_MATRIX")
        transformation, notes = from_published(
            [value for name, value in numbers.items() if name.startswith("SHIFT")],
            _in_degrees(angles, chosen("ANGLE_UNIT")),
            _as_factor(numbers["SCALE"], chosen("SCALE_UNIT")),
            convention=chosen("CONVENTION"),
            small_angles=None if matrix is None else matrix == "small_angle",
            source_crs=values.crs("SOURCE_CRS"),
            target_crs=values.crs("TARGET_CRS"),
        )
        log_notes(notes, feedback)
        path = values.file_output("TRANSFORMATION")
        with values.outputs(feedback) as outputs:
            outputs.file(path).write_bytes(transformation_text(transformation).encode())
        return {"TRANSFORMATION": path, "PROJ": proj_pipeline(transformation)}


def _numbers(values: Values) -> dict[str, float]:
    """All four or all seven, in order."""
    read = {name: values.number(name) for name in (*_SEVEN, "ROTATION")}
    given = {name: value for name, value in read.items() if value is not None}
    names = _FOUR if set(given) <= set(_FOUR) else _SEVEN
    if names is _SEVEN and "ROTATION" in given:
        raise HelmertError(
            tr("ROTATION is for 2D, and SHIFT_Z and the rotations about X, Y and Z are for 3D. Give only one kind.")
        )
    missing = [name for name in names if name not in given]
    if missing:
        message = tr("Give {missing} too. A transformation of {count} parameters needs them all, zeros included.")
        raise HelmertError(message.format(missing=list_names(missing), count=len(names)))
    endless = [name for name in names if not math.isfinite(given[name])]
    if endless:
        raise HelmertError(tr("Give a finite number for {names}.").format(names=list_names(endless)))
    return {name: given[name] for name in names}


def _in_degrees(angles: list[float], unit: str | None) -> list[float]:
    if unit is None and any(angles):
        raise HelmertError(tr("Give ANGLE_UNIT, the unit of the rotations. For datum shifts it is usually arcsec."))
    return [angle * _DEGREES_PER_UNIT[unit or "degree"] for angle in angles]


def _as_factor(scale: float, unit: str | None) -> float:
    if unit is None and scale != 0:
        raise HelmertError(tr("Give SCALE_UNIT: ppm or ppb for a difference from 1, or factor."))
    factor = scale if unit == "factor" else 1 + scale * _SCALE_PARTS[unit or "ppm"]
    if factor <= 0:
        raise HelmertError(tr("The scale factor must be greater than 0. Check SCALE and SCALE_UNIT."))
    return factor
