"""`Settings` as Processing parameters, and back. Each parameter is a field's name in capitals."""

from __future__ import annotations

from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ..core import choices
from ..core.messages.translation import tr
from ..core.progress import Progress
from .base import HelmertAlgorithm, choice, number
from .values import Values

if TYPE_CHECKING:
    from ..core.settings import Settings

_MATRICES = ("source_covariance", "target_covariance", "cross_covariance")


def add_model_parameters(algorithm: HelmertAlgorithm, estimator: str = "MMM") -> None:
    algorithm.add(
        choice("MODEL", tr("Model"), choices.MODELS, "similarity"),
        tr(
            "A similarity shifts, turns and scales, and keeps shapes. Affine also stretches, as paper does. Projective "
            "suits a photograph of a plane. Polynomials bend. Models that end in 3d also move Z."
        ),
    )
    algorithm.add(
        choice("ESTIMATOR", tr("Estimator"), choices.ESTIMATORS, estimator),
        tr(
            "MMM allows for errors in both frames. Stacking is MMM plus a correction for local distortion, and is the "
            "most accurate where control points are many. GMM takes the source as error-free. GHM is the traditional "
            "approximation of MMM."
        ),
    )


def add_sigma_parameters(algorithm: HelmertAlgorithm) -> None:
    help_text = tr(
        "One standard deviation for all points, in this frame's units (metres if it is geographic). 0 is error-free. "
        "It also fills blank cells of the sigma fields. With no precision given, all points weigh the same."
    )
    algorithm.add(number("SOURCE_SIGMA", tr("Standard deviation of source points")), help_text)
    algorithm.add(number("TARGET_SIGMA", tr("Standard deviation of target points")), help_text)


def add_outlier_parameter(algorithm: HelmertAlgorithm, default: str = "report") -> None:
    algorithm.add(
        choice("OUTLIERS", tr("Outliers"), choices.OUTLIER_METHODS, default),
        tr(
            "report flags suspect points and removes none. snooping removes the worst and repeats. robust copes with "
            "many wrong pairs. A removed point stays in every output."
        ),
    )


def add_testing_parameters(algorithm: HelmertAlgorithm) -> None:
    add = partial(algorithm.add, advanced=True)
    add(
        QgsProcessingParameterBoolean("MIRROR", tr("The source is mirrored"), False),
        tr("The source frame has the other handedness, as when its x and y are swapped."),
    )
    add(
        choice("PRECISION", tr("Scale of the stated precision"), choices.PRECISIONS, "a_posteriori"),
        tr("a_posteriori scales the results' sigmas by how well the points fit. a_priori trusts the given sigmas."),
    )
    add(
        number("SIGNIFICANCE_LEVEL", tr("Significance level"), 0.05, high=1),
        tr("The chance that data with no blunder has any point flagged."),
    )


def add_advanced_parameters(algorithm: HelmertAlgorithm, matrices: bool = True) -> None:
    add = partial(algorithm.add, advanced=True)
    add_testing_parameters(algorithm)
    add(
        choice("VARIANCE_COMPONENTS", tr("Variance components"), choices.VARIANCE_COMPONENTS, "none"),
        tr("Estimate how precise the two frames, or the groups of points, really are."),
    )
    add(
        choice("COVARIANCE_FUNCTION", tr("Covariance function"), choices.COVARIANCE_FUNCTIONS, "auto"),
        tr(
            "How alike the source's errors are at nearby points. auto estimates it under stacking when no source "
            "matrix is given, and is none otherwise."
        ),
    )
    add(
        number("SIGNAL_SIGMA", tr("Signal's standard deviation")),
        tr("The size of the distortion, in source units. Estimated if not set."),
    )
    add(
        number("CORRELATION_LENGTH", tr("Correlation length")),
        tr("The distance over which the distortion changes, in source units. Estimated if not set."),
    )
    add(number("CORRELATION_LENGTH_Y", tr("Correlation length along y")), tr("Set it where it differs from x."))
    add(
        number("AXIS_CORRELATION", tr("Signal's correlation between x and y"), 0.0, low=-1, high=1),
        tr("Between -1 and 1."),
    )
    labels = tr("Source covariance matrix"), tr("Target covariance matrix"), tr("Cross-covariance matrix")
    for name, label in zip(_MATRICES if matrices else (), labels):
        add(
            QgsProcessingParameterFile(name.upper(), label, optional=True),
            tr(
                "A table whose rows and columns are labelled by id and axis, such as 12:x, in any order. It may "
                "include new points. The cross matrix has target rows and source columns."
            ),
        )
    add_reading_parameters(algorithm)


def add_reading_parameters(algorithm: HelmertAlgorithm) -> None:
    add = partial(algorithm.add, advanced=True)
    add(
        QgsProcessingParameterString("ENCODING", tr("Encoding of text files"), optional=True),
        tr("Such as cp1250. Needed only where a message asks for it."),
    )
    add(
        choice("DECIMAL", tr("Decimal sign in text files"), ("auto", "point", "comma"), "auto"),
        tr("Needed only where a message asks for it."),
    )
    add(
        QgsProcessingParameterCrs("FIT_CRS", tr("CRS in which to fit"), optional=True),
        tr(
            "For a frame that distorts, such as Web Mercator. If not set, projected frames are fitted as they are, and "
            "geographic ones in a local conformal projection, or in 3D on geocentric axes."
        ),
    )


def add_fixed_parameters(algorithm: HelmertAlgorithm) -> None:
    algorithm.add(
        number("FIXED_SCALE", tr("Hold a similarity's scale at"), decimals=12),
        tr("A factor: 1 keeps lengths, 0.3048 turns feet into metres."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterString("FIXED_ROTATION", tr("Hold a similarity's rotation at"), optional=True),
        tr("Degrees, counter-clockwise. In 3D, three angles in degrees (position vector): rx, ry, rz."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterString("FIXED_SHIFT", tr("Hold a similarity's shift at"), optional=True),
        tr("tx, ty, and in 3D tz, about the origin."),
        advanced=True,
    )


def text_file_options(values: Values) -> dict[str, Any]:
    decimal = values.text("DECIMAL")
    return {"encoding": values.text("ENCODING"), "decimal": "" if decimal == "auto" else decimal}


def read_settings(values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> Settings:
    """What is not given, or is no parameter of this algorithm, keeps the default of `Settings`."""
    from ..core.settings import Settings
    from ..formats.tables.matrices import read_matrix

    def matrix(name: str) -> Any:
        return read_matrix(values.file(name), progress=progress, log=feedback.pushInfo, **text_file_options(values))

    special = {
        **dict.fromkeys(_MATRICES, matrix),
        "mirror": values.flag,
        "fixed_rotation": values.numbers,
        "fixed_shift": values.numbers,
        "fit_crs": values.crs,
    }
    given = {}
    for field in fields(Settings):
        if values.raw(field.name.upper()) is not None:
            read = special.get(field.name, values.text if isinstance(field.default, str) else values.number)
            given[field.name] = read(field.name.upper())
    return Settings(**given)


def parameter_values(settings: Settings) -> dict[str, Any]:
    """The inverse of `read_settings`: the parameters that differ from their defaults, with every digit."""
    values = {}
    for field in fields(settings):
        value = getattr(settings, field.name)
        if value == field.default:
            continue
        if field.name in _MATRICES:
            value = value.path
        elif isinstance(value, tuple):
            value = ",".join(repr(float(item)) for item in value)
        values[field.name.upper()] = value
    return values
