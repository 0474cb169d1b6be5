"""Messages on sigmas, matrices and covariance functions."""

from .wording import Wording, tr

WORDINGS = {
    "one_scale": Wording("phrase", tr("sigma {sigma:.3g} at length {length:.4p}")),
    "with_drift": Wording("phrase", tr("{text}, plus a linear drift (sigma {ppm:.3g} ppm)")),
    "stretched_along_y": Wording("phrase", tr("{text}, {stretch:.3g} times as long along y")),
    "stretched_towards": Wording("phrase", tr("{text}, {stretch:.3g} times as long towards azimuth {azimuth} degrees")),
    "with_axis_correlation": Wording("phrase", tr("{text}, axis correlation {axis_correlation:g}")),
    "out_of_memory": Wording(
        "refusal",
        tr("There is not enough memory for this fit of {count:,} points."),
        remedy=tr("Use fewer control points, or per-point sigmas with MMM, which has no limit."),
    ),
    "matrix_one_sided": Wording("refusal", tr("{title} has rows but no columns, or the reverse, for {points}.")),
    "matrix_asymmetric": Wording(
        "refusal",
        tr("{title} is not symmetric at {points}: {row} with {column} is {value:g} one way and {other:g} the other."),
        remedy=tr("Correct one of the two."),
    ),
    "with_both_frames": Wording("phrase", tr("{title}, together with the two frames' own covariance,")),
    "matrix_label": Wording(
        "refusal", tr("{title} has the label '{label}'."), remedy=tr("Write labels as <id>:x, <id>:y and <id>:z.")
    ),
    "matrix_label_twice": Wording(
        "refusal", tr("{title} has the label '{label}' twice."), remedy=tr("Remove one of them.")
    ),
    "matrix_lacks_points": Wording(
        "refusal",
        tr("{title} lacks {points}."),
        remedy=tr("Add rows and columns labelled {example}, or disable the point."),
    ),
    "matrix_not_finite": Wording("refusal", tr("{title} is not finite in the rows {rows}.")),
    "matrix_indefinite": Wording(
        "refusal",
        tr("{title} is not positive semi-definite: it gives a negative variance, mostly at {points}."),
        remedy=tr("Check the signs and the sizes of their covariances."),
    ),
    "both_frames_err": Wording("info", tr("Both frames have errors.")),
    "a_priori_without_sigmas": Wording(
        "refusal",
        tr("{PRECISION} is a_priori, but no precision is given."),
        remedy=tr("Give sigmas, or choose a_posteriori."),
    ),
    "gmm_without_target_sigma": Wording(
        "refusal",
        tr("GMM allows errors in the target only, but only the source's precision is given."),
        remedy=tr("Give the target's, or choose MMM."),
    ),
    "gmm_ignores_source": Wording(
        "caution", tr("GMM takes the source as error-free, so its precision is not used."), more=tr("MMM would use it.")
    ),
    "function_not_used": Wording(
        "caution",
        tr("No covariance function applies, so its parameters are not used."),
        more=tr("Name one in {COVARIANCE_FUNCTION}."),
    ),
    "correlation_shape": Wording("refusal", tr("The {frame!t} correlation needs one value for each point.")),
    "correlation_without_sigmas": Wording(
        "refusal", tr("The {frame!t} has an x-y correlation but no sigmas for it to act on."), remedy=tr("Give both.")
    ),
    "sigmas_shape": Wording(
        "refusal",
        tr("The {frame!t} sigmas have the shape {shape}."),
        remedy=tr("Give each of the {count} points one sigma, or one for each of the {dimension} axes."),
    ),
    "sigmas_added_to_matrix": Wording("info", tr("The {frame!t}'s sigmas are added to its covariance matrix.")),
    "function": Wording("phrase", tr("{families} on {count} scales ({scales:,})"), one=tr("{families} ({scales:,})")),
    "matrix_title": Wording("phrase", tr("The {frame!t} covariance matrix{path}")),
    "matrix_shape": Wording("refusal", tr("{title} has the shape {shape}, but labels for {labelled}.")),
    "frame_error_free": Wording("info", tr("The {frame!t} is taken as error-free.")),
    "frame_unsaid": Wording(
        "info", tr("The {frame!t} is taken as error-free: no precision was given for the {frame!t}.")
    ),
    "nothing_errs": Wording(
        "refusal",
        tr("Both frames are error-free, which leaves nothing to adjust."),
        remedy=tr("Give the target or the source a sigma above 0."),
    ),
    "target_must_err": Wording(
        "refusal",
        tr("Both frames are error-free, which leaves nothing to adjust."),
        remedy=tr("Give the target a sigma above 0."),
    ),
    "equal_weights": Wording("info", tr("No precision was given: all points have equal weights.")),
    "equal_weights_in_one": Wording(
        "info", tr("No precision was given: all points have equal weights, and the {frame!t} is error-free.")
    ),
    "sigma_missing": Wording(
        "refusal",
        tr("The {frame!t} {kind!t} is missing at {points}."),
        remedy=tr("Fill it in, or give {parameter!p} for such points."),
    ),
    "correlation_range": Wording(
        "refusal",
        tr("The {frame!t} x-y correlation is outside -1 to 1 at {points}."),
        remedy=tr("Give a correlation, not a covariance."),
    ),
    "bad_weight": Wording(
        "refusal",
        tr("The {frame!t} weight is zero, negative or infinite at {points}."),
        remedy=tr("Give a number above 0, or disable the point."),
    ),
    "bad_sigma": Wording(
        "refusal",
        tr("The {frame!t} sigma is negative or infinite at {points}."),
        remedy=tr("Give a number above 0, or 0 for error-free."),
    ),
    "new_points_without_sigma": Wording(
        "info", tr("No source precision is given for new {points}: the stated sigmas leave out that error.")
    ),
    "too_many_points": Wording(
        "refusal",
        tr(
            "Too many points: a covariance function or matrix can tie together {limit:,} points in {dimension}D, "
            "and there are {count:,}."
        ),
        remedy=tr(
            "Self-tuned stacking in 2D has no such limit, with no matrix and no variance components. Nor has MMM "
            "with per-point sigmas."
        ),
    ),
}
