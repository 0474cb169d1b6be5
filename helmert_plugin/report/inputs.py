"""The section on what went in: data, CRSs and settings."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from ..core.arrays import Floats
from ..core.points.given import LabelledMatrix
from ..geodesy.crs import crs_name
from .digits import Measure, plain
from .elements import Block, Heading, Table

if TYPE_CHECKING:
    from ..core import Adjustment

MODEL_NAMES = {
    "translation": "Translation",
    "rigid": "Rigid",
    "similarity": "Similarity (Helmert)",
    "affine": "Affine",
    "projective": "Projective",
    "polynomial2": "Polynomial of order 2",
    "polynomial3": "Polynomial of order 3",
    "translation3d": "3D translation",
    "rigid3d": "3D rigid",
    "similarity3d": "3D similarity (Helmert)",
    "affine3d": "3D affine",
}
_ESTIMATORS = {
    "GMM": "Gauss-Markov model: only the target coordinates have errors",
    "GHM": "Gauss-Helmert model: both frames have errors; linearised at the observed source coordinates",
    "MMM": "both frames have errors; linearised at the adjusted source coordinates",
    "stacking": "the model, and a correction of every point that is predicted from the control points",
}
_OUTLIERS = {
    "report": "flagged, and kept in the fit",
    "snooping": "the worst point is removed and the fit repeated, until all pass",
    "robust": "points that disagree with a robust fit are removed",
}
_PRECISIONS = {
    "a_posteriori": "a posteriori: scaled by the variance factor of this fit",
    "a_priori": "a priori: from the given precisions alone",
}
_STATUSES = {
    "used": "fitted",
    "check": "for checking only",
    "disabled": "switched off",
    "removed": "removed",
    "duplicate": "copied from another",
}


def input_section(adjustment: Adjustment, source: Measure, target: Measure) -> list[Block]:
    points, settings = adjustment.points, adjustment.settings
    weights, counts = points.sigmas_are_weights, Counter(adjustment.status)
    frames = [
        ("Data", points.source_name or "not named", points.target_name or "not named"),
        ("CRS", *(crs_name(crs) if crs else "none" for crs in (points.source_crs, points.target_crs))),
        (
            "Precision given",
            _given(settings.source_sigma, points.source_sigma, weights, settings.source_covariance, source),
            _given(settings.target_sigma, points.target_sigma, weights, settings.target_covariance, target),
        ),
    ]
    roles = ", ".join(f"{counts[status]} {words}" for status, words in _STATUSES.items() if counts[status])
    held = {"scale": settings.fixed_scale, "rotation (degrees)": settings.fixed_rotation, "shift": settings.fixed_shift}
    rows = [
        ("Control points", roles + (f"; {len(points.new.ids)} new points with no target" if points.new else "")),
        ("Model", MODEL_NAMES[settings.model] + ", mirrored" * settings.mirror),
        ("Held fixed", "; ".join(f"{name} {value}" for name, value in held.items() if value is not None)),
        ("Estimator", f"{settings.estimator} \N{EN DASH} {_ESTIMATORS[settings.estimator]}"),
        ("Between the frames", _matrix(settings.cross_covariance)),
        ("Standard deviations", _PRECISIONS[settings.precision]),
        ("Outliers", f"{_OUTLIERS[settings.outliers]}; significance level {plain(100 * settings.significance_level)}%"),
    ]
    rows = [row for row in rows if row[1]]
    rows += [("Note", note.text) for note in adjustment.notes if not note.warning]  # the verdict has the warnings
    return [
        Heading("Inputs and settings"),
        Table("ltt", ("", "Source", "Target"), frames),
        Table("lt", (), rows),
    ]


def _given(
    sigma: float | None, per_point: Floats | None, weights: bool, matrix: LabelledMatrix | None, measure: Measure
) -> str:
    parts = [_matrix(matrix)]
    if per_point is not None:
        parts.append(f"{'weights' if weights else 'standard deviations'} for each point")
    if sigma is not None:
        parts.append(f"standard deviation {plain(sigma)} {measure.name}" if sigma else "standard deviation 0")
    return "; ".join(filter(None, parts)) or "none"


def _matrix(matrix: LabelledMatrix | None) -> str:
    return "" if matrix is None else f"covariance matrix {matrix.path}".strip()
