"""Messages on control points from layers."""

from .wording import Wording, tr

WORDINGS = {
    "no_common_ids": Wording(
        "refusal",
        tr("The two layers have no id in common. The source has {sources:3}; the target has {targets:3}."),
        remedy=tr("Choose other id fields, or pair by position with {MATCH_TOLERANCE}."),
    ),
    "paired_by_id": Wording("info", tr("Paired {count} points by id.")),
    "ambiguous_pairs": Wording("phrase", tr("Ambiguous, and left unpaired: {doubts:100}.")),
    "only_ambiguous_pairs": Wording(
        "refusal", tr("{ambiguous} No other pair was found."), remedy=tr("Lower {MATCH_TOLERANCE}.")
    ),
    "none_within_tolerance": Wording(
        "refusal",
        tr("No source point lies within {tolerance:g} of a target point."),
        remedy=tr("Raise {MATCH_TOLERANCE}, or give a rough transformation as {MATCH_TRANSFORMATION}."),
    ),
    "paired_by_position": Wording("info", tr("Paired {count} points by position, within {tolerance:g}.")),
    "some_ambiguous_pairs": Wording("caution", tr("{ambiguous} A smaller {MATCH_TOLERANCE} may settle them.")),
    "layer_empty": Wording(
        "refusal", tr("There are no features in {title}."), remedy=tr("Check its filter, and the selection if used.")
    ),
    "layer_ids_twice": Wording(
        "refusal",
        tr("Duplicate ids in {title}: more than one feature is called {repeated}."),
        remedy=tr("Give each point an id of its own, or choose another id field."),
    ),
    "layer_no_coordinate": Wording(
        "refusal",
        tr(
            "In {title}, there is no usable coordinate for {points}: the geometry is null, empty, not finite, or "
            "has several parts."
        ),
        remedy=tr("Correct the geometry or leave the feature out."),
    ),
    "a_number": Wording("phrase", tr("a number with a decimal point")),
    "a_flag": Wording("phrase", tr("1 or 0, or yes or no")),
    "layer_bad_value": Wording(
        "refusal", tr('In {title}, the field "{field}" of point {point} holds "{value}". It must be {expected}.')
    ),
    "layer_no_field": Wording("refusal", tr('There is no field "{field}" in {title}. Its fields: {known:30}.')),
    "layer_no_geometry": Wording(
        "refusal",
        tr("There is no geometry in {title}."),
        remedy=tr(
            "Add a table as a delimited text layer with X and Y fields, or put source and target in one table and "
            "use helmert:fitfile."
        ),
    ),
    "one_ambiguity": Wording("phrase", tr("(source {sources} with target {targets})")),
    "unpaired_targets": Wording("info", tr("Unpaired target points ({count}), ignored: {ids:100}.")),
    "unpaired_sources": Wording("info", tr("Unpaired source points ({count}), transformed as new points: {ids:100}.")),
    "role_layer": Wording("phrase", tr("the {role!t} layer")),
    "needs_lines": Wording("refusal", tr("Choose a layer of lines as {title}.")),
    "needs_points": Wording("refusal", tr("Choose a layer of points as {title}.")),
    "none": Wording("phrase", tr("none")),
}
