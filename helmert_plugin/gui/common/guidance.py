"""What each choice is called, and one line on when to make it."""

from __future__ import annotations

from qgis.PyQt.QtCore import QLocale

from ...core.messages.finding import Voice, worded
from ...core.messages.translation import tr
from .text import MARK

Choices = dict[str, tuple[str, str]]

MODELS: Choices = {
    "translation": (tr("Translation"), tr("Only shifts. For data that is merely offset.")),
    "rigid": (tr("Rigid"), tr("Shifts and turns. When lengths must not change.")),
    "similarity": (tr("Similarity (Helmert)"), tr("Keeps shapes. The usual choice for surveys.")),
    "affine": (tr("Affine"), tr("Also stretches and shears. For scanned paper.")),
    "projective": (tr("Projective"), tr("For a photograph of a flat map or flat ground.")),
    "polynomial2": (tr("Polynomial, order 2"), tr("For gently bent sheets, with points all round.")),
    "polynomial3": (tr("Polynomial, order 3"), tr("For strongly bent sheets, with many points.")),
    "translation3d": (tr("3D translation"), tr("Only shifts, heights too. For a coarse datum shift.")),
    "rigid3d": (tr("3D rigid"), tr("For laser scans and models that are true to scale.")),
    "similarity3d": (tr("3D similarity"), tr("Seven parameters. For a change of datum.")),
    "affine3d": (tr("3D affine"), tr("For models whose axes differ in scale.")),
}
ESTIMATORS: Choices = {
    "GMM": (tr("GMM (classical)"), tr("When only the target has errors.")),
    "GHM": (tr("GHM (both frames, linearised)"), tr("To reproduce a textbook two-frame adjustment.")),
    "MMM": (tr("MMM (both frames)"), tr("When both sides have errors. The safe default.")),
    "stacking": (tr("Stacking (local correction)"), tr("When neighbouring arrows point the same way.")),
}
STOCHASTIC_MODELS: Choices = {
    "equal": (tr("Equal weights"), tr("When you know nothing of the precision.")),
    "frames": (tr("One sigma for each side"), tr("When you know how good each survey is.")),
    "points": (tr("Sigmas for each point"), tr("When points differ. Enter them in the table.")),
    "matrices": (tr("Covariance matrices"), tr("When a network adjustment gave you matrices.")),
}
COVARIANCE_FUNCTIONS: Choices = {
    "auto": (tr("Automatic"), tr("Estimated from the points under stacking, else none.")),
    "none": (tr("None"), tr("When neighbours' errors have nothing in common.")),
    "gaussian": (tr("Gaussian"), tr("For very smooth distortion.")),
    "exponential": (tr("Exponential"), tr("For rough distortion.")),
    "matern32": (tr("Matérn 3/2"), tr("For distortion between rough and smooth.")),
    "matern52": (tr("Matérn 5/2"), tr("For fairly smooth distortion.")),
}
PRECISIONS: Choices = {
    "a_posteriori": (tr("From the residuals"), tr("A posteriori: your sigmas count only as ratios.")),
    "a_priori": (tr("As given"), tr("A priori: when you trust your sigmas.")),
}
OUTLIER_METHODS: Choices = {
    "report": (tr("Flag only"), tr("Suspect points stay in until you switch them off.")),
    "snooping": (tr("Remove one by one"), tr("Data snooping: for a few blunders.")),
    "robust": (tr("Robust search"), tr("When many pairs may be wrong.")),
}
DECIMAL_SIGNS: Choices = {"": (tr("Automatic"), ""), "point": (tr("Point"), ""), "comma": (tr("Comma"), "")}
VARIANCE_COMPONENTS: Choices = {
    "none": (tr("None"), ""),
    "frames": (tr("Source and target"), tr("Estimates how precise each side really is.")),
    "groups": (tr("Groups of points"), tr("Name each point's group in the table.")),
}

_CONTROLS = {
    "MIRROR": tr("Mirror the source"),
    "MODEL": tr("Model"),
    "ESTIMATOR": tr("Estimator"),
    "SOURCE_SIGMA": tr("Source sigma"),
    "TARGET_SIGMA": tr("Target sigma"),
    "SOURCE_COVARIANCE": tr("Source matrix"),
    "TARGET_COVARIANCE": tr("Target matrix"),
    "CROSS_COVARIANCE": tr("Cross matrix"),
    "ENCODING": tr("Encoding"),
    "DECIMAL": tr("Decimal sign"),
    "COVARIANCE_FUNCTION": tr("Distortion"),
    "SIGNAL_SIGMA": tr("Signal sigma"),
    "CORRELATION_LENGTH": tr("Length"),
    "CORRELATION_LENGTH_Y": tr("Length in y"),
    "AXIS_CORRELATION": tr("x-y correlation"),
    "PRECISION": tr("Sigmas"),
    "OUTLIERS": tr("Outliers"),
    "SIGNIFICANCE_LEVEL": tr("Test level"),
    "VARIANCE_COMPONENTS": tr("Components"),
    "FIXED_SCALE": tr("Hold scale"),
    "FIXED_ROTATION": tr("Hold rotation"),
    "FIXED_SHIFT": tr("Hold shift"),
    "FIT_CRS": tr("Fit in"),
    "RESULT_CRS": tr("Pair > Convert Coordinates"),
    "PACKED_ANGLES": tr("Pair > Convert Coordinates"),
    "COLUMNS": tr("Columns"),
    "SOURCE_COLUMNS": tr("Columns"),
    "TARGET_COLUMNS": tr("Columns"),
    "IGNORE_GEOREFERENCE": tr("The points are in pixels"),
    "ALLOW_OUTSIDE": tr("Also away from the points"),
    "SHEET": tr("Sheet"),
    "SOURCE_CRS": tr("Source CRS"),
    "TARGET_CRS": tr("Target CRS"),
    "MATCH_TOLERANCE": tr("Within"),
    "MATCH_TRANSFORMATION": tr("Start from the present fit"),
}


def dialog_voice(links: bool = False) -> Voice:
    """Names the dialog's controls in place of Processing's parameters, and writes numbers as the locale does.

    With `links`, it marks ids for a `LinkLabel`.
    """
    controls = {parameter: f"“{name}”" for parameter, name in _CONTROLS.items()}
    return Voice(controls, QLocale().decimalPoint(), QLocale().groupSeparator(), f"{MARK}{{}}{MARK}" if links else "{}")


def in_dialog_words(message: object, links: bool = False) -> str:
    return worded(message, dialog_voice(links))
