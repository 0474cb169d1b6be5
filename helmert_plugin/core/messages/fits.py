"""Messages from the steps of a fit."""

from .wording import Wording, tr

WORDINGS = {
    "too_few_to_compare": Wording(
        "refusal", tr("Too few control points to compare models: none can be left out."), remedy=tr("Add points.")
    ),
    "too_few_to_leave_out": Wording("info", tr("Too few points: without one of them the model is not determined.")),
    "stacking_adds_nothing": Wording("info", tr("No spatial signal to use: the same as without stacking.")),
    "none_removed": Wording("info", tr("The search for outliers ({outliers}) removed no point.")),
    "too_few_agree": Wording("refusal", tr("Too few points agree for a robust fit. {error}")),
    "function_too_smooth": Wording(
        "refusal",
        tr("The covariance function is so smooth that it leaves no freedom at {points}: the rank condition fails."),
        remedy=tr("Give the points some noise ({SOURCE_SIGMA} or {TARGET_SIGMA}), or a shorter {CORRELATION_LENGTH}."),
    ),
    "rank_defect": Wording(
        "refusal",
        tr("More is error-free at {points} than the model can fit exactly: the rank condition fails."),
        remedy=tr(
            "Give these points a sigma above 0 in one frame, or use a covariance matrix with a smaller rank defect."
        ),
    ),
    "no_convergence": Wording("phrase", tr("The {model} fit did not converge")),
    "frames_tied": Wording(
        "refusal", tr("The frames' variances cannot be estimated apart while {CROSS_COVARIANCE} ties them.")
    ),
    "no_group_field": Wording(
        "refusal",
        tr("{VARIANCE_COMPONENTS} is groups, but no field names each point's group."),
        remedy=tr("Choose one."),
    ),
    "groups_with_matrix": Wording(
        "refusal", tr("Variance components of groups need per-point sigmas, not a covariance matrix.")
    ),
    "no_group": Wording("refusal", tr("No group is named for {points}."), remedy=tr("Fill it in.")),
    "too_many_groups": Wording("refusal", tr("There are {count} groups, and at most {most_groups} can be estimated.")),
    "components_undecided": Wording(
        "caution",
        tr("The data cannot tell the variances of {names} apart: {reason}."),
        more=tr("The given precisions are kept."),
    ),
    "too_few_residuals": Wording("phrase", tr("the fit leaves too few residuals")),
    "component_hidden": Wording("phrase", tr("no error of {name} shows beside the others")),
    "component_error_free": Wording("phrase", tr("{name} is error-free, or nothing checks it")),
    "components_alike": Wording(
        "phrase", tr("their errors show in the misclosures in the same way, so only their sum is known")
    ),
    "components_unsettled": Wording("phrase", tr("the estimates do not settle")),
    "component_uncertain": Wording("phrase", tr("the estimate for {name} is below its own sigma")),
    "one_component": Wording("phrase", tr("{name} {factor:.3g} (+/- {share:.0%})")),
    "components_used": Wording("info", tr("Variance components: the fit uses the given sigmas times {found:;}.")),
    "function_as_given": Wording("info", tr("Covariance function, as given: {signal}.")),
    "matrix_points": Wording("phrase", tr("the points in the covariance matrix")),
    "control_points": Wording("phrase", tr("the control points")),
    "no_function": Wording(
        "info", tr("With no covariance function, stacking corrects only {moved}; the rest follows the model.")
    ),
    "model_does_not_fit": Wording(
        "refusal", tr("The {model} model does not fit these points at all."), remedy=tr("Check the pairs.")
    ),
    "too_few_for_function": Wording(
        "phrase", tr("There are too few points to estimate a covariance function ({count}; it takes {needed})")
    ),
    "fits_exactly": Wording("phrase", tr("The model fits exactly and leaves no spatial signal")),
    "function_needs_noise": Wording(
        "phrase", tr("No covariance function of this kind suits points that have no noise")
    ),
    "no_signal": Wording("phrase", tr("The misclosures show no spatial signal")),
    "copies": Wording("info", tr("Copies of another point in both frames, which count only once: {points:20}.")),
    "less_weight": Wording(
        "info",
        tr("Less weight, the least first, because the neighbours say otherwise: {points:20}."),
        more=tr("They stay in the fit."),
    ),
    "removed": Wording(
        "caution", tr("Removed as outliers: {points:20}."), more=tr("They stay in the outputs, marked as not used.")
    ),
    "found_removed": Wording(
        "info",
        tr("Left out as changed or wrongly paired: {points:20}."),
        more=tr("They stay in the outputs, marked as not used."),
    ),
    "plain_fallback": Wording(
        "info", tr("{reason}, so no covariance function is used: this falls back to the plain {model} fit.")
    ),
    "fallback_from_asked": Wording(
        "caution", tr("{reason}, so no covariance function is used: this falls back to the plain {model} fit.")
    ),
    "fallback_to_noise": Wording(
        "info",
        tr("{reason}, so no covariance function is used: this falls back to the plain {model} fit."),
        more=tr("A vertex on a control point still gets that point's adjusted position; under MMM it would not."),
    ),
    "fallback_with_jumps": Wording(
        "caution",
        tr("{reason}, so no covariance function is used: this falls back to the plain {model} fit."),
        more=tr("A vertex on a control point still gets that point's adjusted position; under MMM it would not."),
        change={"estimator": "MMM"},
    ),
    "function_estimated": Wording(
        "info", tr("Covariance function, estimated by restricted maximum likelihood: {function}.")
    ),
    "function_and_weights": Wording(
        "info",
        tr(
            "Covariance function, estimated by restricted maximum likelihood: {function}; sigma of unit weight "
            "{sigma:.4g}."
        ),
    ),
    "function_and_noise": Wording(
        "info",
        tr(
            "Covariance function, estimated by restricted maximum likelihood: {function}; noise of each source "
            "point {sigma:.4g}."
        ),
    ),
    "among_neighbours": Wording(
        "info", tr("With {count:,} points, stacking works among neighbours: its field is a blend of small patches.")
    ),
}
