"""The section on what went in: data, CRSs and settings."""

from __future__ import annotations

from collections import Counter

from ..core.adjustment import Adjustment
from ..core.arrays import Floats
from ..core.messages.translation import tr
from ..core.points.given import LabelledMatrix
from ..geodesy.crs import crs_name
from .digits import Measure, plain
from .elements import Block, Heading, Table

MODEL_NAMES = {
    "translation": tr("Translation"),
    "rigid": tr("Rigid"),
    "similarity": tr("Similarity (Helmert)"),
    "affine": tr("Affine"),
    "projective": tr("Projective"),
    "polynomial2": tr("Polynomial of order 2"),
    "polynomial3": tr("Polynomial of order 3"),
    "translation3d": tr("3D translation"),
    "rigid3d": tr("3D rigid"),
    "similarity3d": tr("3D similarity (Helmert)"),
    "affine3d": tr("3D affine"),
}
_ESTIMATORS = {
    "GMM": tr("Gauss-Markov model: only the target coordinates have errors"),
    "GHM": tr("Gauss-Helmert model: both frames have errors; linearised at the observed source coordinates"),
    "MMM": tr("both frames have errors; linearised at the adjusted source coordinates"),
    "stacking": tr("the model, and a correction of every point that is predicted from the control points"),
}
_OUTLIERS = {
    "report": tr("flagged, and kept in the fit"),
    "snooping": tr("the worst point is removed and the fit repeated, until all pass"),
    "robust": tr("points that disagree with a robust fit are removed"),
}
_PRECISIONS = {
    "a_posteriori": tr("a posteriori: scaled by the variance factor of this fit"),
    "a_priori": tr("a priori: from the given precisions alone"),
}
_STATUSES = {
    "used": tr("fitted"),
    "check": tr("for checking only"),
    "disabled": tr("switched off"),
    "removed": tr("removed"),
    "duplicate": tr("copied from another"),
}


def input_section(adjustment: Adjustment, source: Measure, target: Measure) -> list[Block]:
    points, settings = adjustment.points, adjustment.settings
    weights, counts = points.sigmas_are_weights, Counter(adjustment.status)
    frames = [
        (tr("Data"), points.source_name or tr("not named"), points.target_name or tr("not named")),
        (tr("CRS"), *(crs_name(crs) if crs else tr("none") for crs in (points.source_crs, points.target_crs))),
        (
            tr("Precision given"),
            _given(settings.source_sigma, points.source_sigma, weights, settings.source_covariance, source),
            _given(settings.target_sigma, points.target_sigma, weights, settings.target_covariance, target),
        ),
    ]
    roles = ", ".join(f"{counts[status]} {words}" for status, words in _STATUSES.items() if counts[status])
    if points.new:
        roles += "; " + tr("{0} new points with no target").format(len(points.new.ids))
    level = tr("significance level {0}%").format(plain(100 * settings.significance_level))
    held = {
        tr("scale"): settings.fixed_scale,
        tr("rotation (degrees)"): settings.fixed_rotation,
        tr("shift"): settings.fixed_shift,
    }
    rows = [
        (tr("Control points"), roles),
        (tr("Model"), MODEL_NAMES[settings.model] + (", " + tr("mirrored")) * settings.mirror),
        (tr("Held fixed"), "; ".join(f"{name} {value}" for name, value in held.items() if value is not None)),
        (tr("Estimator"), f"{settings.estimator} \N{EN DASH} {_ESTIMATORS[settings.estimator]}"),
        (tr("Between the frames"), _matrix(settings.cross_covariance)),
        (tr("Standard deviations"), _PRECISIONS[settings.precision]),
        (tr("Outliers"), f"{_OUTLIERS[settings.outliers]}; {level}"),
    ]
    rows = [row for row in rows if row[1]]
    rows += [(tr("Note"), note.text) for note in adjustment.notes if not note.warning]  # the verdict has the warnings
    return [
        Heading(tr("Inputs and settings")),
        Table("ltt", ("", tr("Source"), tr("Target")), frames),
        Table("lt", (), rows),
    ]


def _given(
    sigma: float | None, per_point: Floats | None, weights: bool, matrix: LabelledMatrix | None, measure: Measure
) -> str:
    parts = [_matrix(matrix)]
    if per_point is not None:
        parts.append(tr("weights for each point") if weights else tr("standard deviations for each point"))
    if sigma is not None:
        parts.append(
            tr("standard deviation {0} {1}").format(plain(sigma), measure.name) if sigma else tr("standard deviation 0")
        )
    return "; ".join(filter(None, parts)) or tr("none")


def _matrix(matrix: LabelledMatrix | None) -> str:
    return "" if matrix is None else tr("covariance matrix {0}").format(matrix.path).strip()
