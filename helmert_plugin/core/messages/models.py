"""Messages on a model's layout, handedness and use."""

from .wording import Wording, tr

WORDINGS = {
    "only_some_usable": Wording("phrase", tr("only {count} ({names}) can be used")),
    "none_usable": Wording("phrase", tr("none can be used")),
    "too_few_points": Wording(
        "refusal",
        tr("Too few control points: the {model} model needs at least {needed}, and {have}."),
        remedy=tr("Add points{alternative}."),
    ),
    "degenerate_layout": Wording(
        "refusal",
        tr("Control {points} {fault}, which cannot determine the {model} model."),
        remedy=tr("Add points elsewhere{alternative}."),
    ),
    "collinear_but_for_one": Wording("phrase", tr("are collinear in the {frame!t} but for one")),
    "on_two_rows": Wording("phrase", tr("lie on two rows, or one circle or other conic")),
    "on_three_rows": Wording("phrase", tr("lie on three rows, or one cubic curve")),
    "or_simpler_model": Wording("phrase", tr(", or choose the {model} model")),
    "mirror_undecided": Wording(
        "info", tr("{count} points fit a mirror image just as well, so make sure of the axis order.")
    ),
    "mirror_fits_better": Wording(
        "caution", tr("The points fit a mirror image better."), remedy=tr("Check the axis order, and {MIRROR}.")
    ),
    "turns_the_map_over": Wording("phrase", tr("The {model} fit turns the map over")),
    "not_mirrored": Wording(
        "refusal",
        tr("{MIRROR} is set, but the source is no mirror image of the target."),
        remedy=tr("Switch {MIRROR} off."),
        change={"mirror": False},
    ),
    "mirrored": Wording(
        "refusal",
        tr("The source is a mirror image of the target: one axis is reversed, or x and y are swapped."),
        remedy=tr(
            "If the source really has the other handedness, set {MIRROR}. If not, correct the axis order or the pairs."
        ),
        change={"mirror": True},
    ),
    "weak_layout": Wording(
        "caution",
        tr("The control points nearly lie on a line or a few rows."),
        more=tr("The model holds along them, and is unreliable off to the side."),
        remedy=tr("Add points there, or choose a simpler model."),
    ),
    "error_excess": Wording(
        "phrase", tr("up to {worst:.3g} in target units, where {expected:.3g} holds between the control points")
    ),
    "no_polynomial": Wording("refusal", tr("The {model} model is no polynomial.")),
    "points_not_numbers": Wording("refusal", tr("The points to transform are no array of numbers.")),
    "points_lack_z": Wording(
        "refusal", tr("The {model} model needs Z, and the points have none."), remedy=tr("Add it, or fit a 2D model.")
    ),
    "point_not_finite": Wording(
        "refusal", tr("Cannot transform {where}{more}: a coordinate is null or not finite."), remedy=tr("Correct it.")
    ),
    "point_has_no_image": Wording(
        "refusal",
        tr(
            "Cannot transform {where}{more}: it lies beyond a horizon or a fold of the transformation, or outside "
            "its frame."
        ),
        remedy=tr("Check that the data is in the right frame, or fit a simpler model."),
    ),
    "wrong_pairs": Wording(
        "refusal",
        tr("{what_happened}."),
        remedy=tr("Check the pairs, set {OUTLIERS} to robust, or choose a simpler model."),
        change={"outliers": "robust"},
    ),
    "far_pairs": Wording(
        "refusal",
        tr("{what_happened}. Far off from the rest: {points}."),
        remedy=tr("Check the pairs, set {OUTLIERS} to robust, or choose a simpler model."),
        change={"outliers": "robust"},
    ),
    "all_coincident": Wording("phrase", tr("are coincident in the {frame!t}")),
    "all_collinear": Wording("phrase", tr("are collinear (on one line) in the {frame!t}")),
    "all_coplanar": Wording("phrase", tr("are coplanar (in one plane) in the {frame!t}")),
    "mirror_on_a_line": Wording(
        "caution",
        tr("The points lie so near a line that a mirror image fits them as well."),
        remedy=tr("Make sure of the axis order, or add a point off to the side."),
    ),
    "model_folds": Wording(
        "caution", tr("The model folds over at {ids}."), remedy=tr("Check the pairs, or choose a simpler model.")
    ),
    "upside_down": Wording(
        "caution",
        tr("The fit turns the source upside down."),
        more=tr("On level ground that is what a mirror image looks like."),
        remedy=tr("Check the axis order, and {MIRROR}."),
    ),
    "points_shape": Wording(
        "refusal", tr("The points have the shape {shape}."), remedy=tr("Give one row of x, y (and z) for each.")
    ),
    "and_more": Wording("phrase", tr(" and {count} more")),
    "mirrored_or_rows": Wording(
        "refusal",
        tr("The source is a mirror image of the target: one axis is reversed, or x and y are swapped."),
        more=tr(
            "If the source is an image, its y counts rows downwards: call that column source_row in a file of pairs."
        ),
        remedy=tr(
            "If the source really has the other handedness, set {MIRROR}. If not, correct the axis order or the pairs."
        ),
        change={"rows_downwards": True, "mirror": True},
    ),
}
