"""Messages on control points and settings."""

from .wording import Wording, tr

WORDINGS = {
    "not_an_array": Wording("refusal", tr("'{name}' is no number or rectangular array of numbers.")),
    "bad_match_tolerance": Wording("refusal", tr("{MATCH_TOLERANCE} is {tolerance}: give a distance above 0.")),
    "no_points": Wording(
        "refusal",
        tr("Too few control points: there are none."),
        remedy=tr("Pair at least one source point with a target."),
    ),
    "duplicate_ids": Wording(
        "refusal", tr("Duplicate point ids: {repeated}."), remedy=tr("Give each point an id of its own.")
    ),
    "coordinates_shape": Wording(
        "refusal",
        tr("The {frame!t} coordinates have the shape {shape}."),
        remedy=tr("Give one row of x, y (and z) for each of the {count} points."),
    ),
    "no_heights": Wording(
        "refusal",
        tr("A 3D model needs Z, and the {frame!t} points have none."),
        remedy=tr("Add heights, or choose a 2D model."),
    ),
    "some_heights_missing": Wording(
        "refusal",
        tr("A 3D model needs Z, and the {frame!t} has none at {points}."),
        remedy=tr("Add the height, remove the point, or choose a 2D model."),
    ),
    "not_finite": Wording(
        "refusal",
        tr("A {frame!t} coordinate is null or not finite at {points}."),
        remedy=tr("Correct it, or remove the point."),
    ),
    "not_degrees": Wording(
        "refusal",
        tr(
            "The {side!t} CRS is geographic, but the coordinates of {points} are no longitude and latitude that "
            "the fit's projection can take."
        ),
        remedy=tr("Check the CRS, and that x is the longitude."),
    ),
    "flags_shape": Wording("refusal", tr("'{name}' needs one value for each of the {count} control points.")),
    "one_conflict": Wording("phrase", tr("{names} have the same {frame!t} position but {other!t}s {gap:.4g} apart")),
    "unknown_choice": Wording("refusal", tr("{name!p} cannot be {value!r}."), remedy=tr("Choose {options:,}.")),
    "sigma_not_negative": Wording("phrase", tr("a sigma cannot be negative: give a length, or 0 for error-free")),
    "above_zero": Wording("phrase", tr("give a number above 0, or leave it out")),
    "within_one": Wording("phrase", tr("give a number above -1 and below 1")),
    "a_probability": Wording("phrase", tr("give a probability such as 0.05")),
    "length_y_alone": Wording(
        "refusal",
        tr("{CORRELATION_LENGTH_Y} is given without {CORRELATION_LENGTH}."),
        remedy=tr("Give both, or neither."),
    ),
    "out_of_range": Wording("refusal", tr("{name!p} is {value}: {advice}.")),
    "only_similarity_held": Wording(
        "refusal",
        tr("Only a similarity's scale, rotation or shift can be held, and the model is {model}."),
        remedy=tr("Choose similarity or similarity3d, or clear {FIXED_SCALE}, {FIXED_ROTATION} and {FIXED_SHIFT}."),
    ),
    "conflicts": Wording(
        "refusal",
        tr("Coincident control points contradict each other: {conflicts:;}{more}."),
        remedy=tr("Disable or correct one of each, or give sigmas that allow for the difference."),
    ),
    "conflicts_left_out": Wording(
        "caution",
        tr("Coincident control points contradict each other, and are left out: {points:20}."),
        more=tr("Of these, {conflicts:;}{more}."),
        remedy=tr("Disable or correct one of each, and the other is used."),
    ),
    "repeats": Wording("info", tr("Repeated observations of one place, which agree within the noise: {points:20}.")),
    "held_values_count": Wording(
        "refusal",
        tr("{name!p} needs {count} finite numbers for {model}."),
        one=tr("{name!p} needs 1 finite number for {model}."),
    ),
    "half_filled": Wording(
        "caution",
        tr("The rows of {points} are only half filled, and are not fitted."),
        one=tr("The row of {points} is only half filled, and is not fitted."),
    ),
}
