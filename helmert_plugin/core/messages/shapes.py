"""Messages on homogenisation."""

from .wording import Wording, tr

WORDINGS = {
    "areas_shape": Wording("refusal", tr("areas must have one value, or NaN, for each of the {count} shapes.")),
    "homogenise_in_3d": Wording("refusal", tr("Shapes are kept in plan, so the transformation must be a 2D one.")),
    "too_many_vertices": Wording(
        "refusal",
        tr("The layers have over {most:,} vertices, which is the limit."),
        remedy=tr("Take one district at a time, with the finished ones as {FIXED}."),
    ),
    "no_vertices": Wording("refusal", tr("The layers have no vertices.")),
    "junctions_opened": Wording(
        "caution",
        tr("At least {count} vertices that lay on another feature's edge have left it, by up to {widest:.2p}."),
        remedy=tr("To keep them there, use helmert:homogenise, or Keep shapes in the dialog."),
        one=tr("A vertex that lay on another feature's edge has left it, by {widest:.2p}."),
    ),
    "shapes_made_invalid": Wording(
        "refusal",
        tr("Valid polygons would become invalid: the features {ids}."),
        remedy=tr("They are thinner than the corrections. Mend them, or raise {TOLERANCE} above their narrowest gap."),
    ),
    "shapes_kept": Wording(
        "info",
        tr("{held} of {total} conditions hold. The largest shift for them is {largest:.2p} in target units."),
    ),
    "gave_way": Wording(
        "caution",
        tr("{what} that gave way: {count}, in {features}."),
        more=tr("They contradict the drawn shapes, other conditions or the control points."),
    ),
    "kind_junction": Wording("phrase", tr("T-junctions")),
    "kind_straight": Wording("phrase", tr("Vertices on straight lines")),
    "kind_right_angle": Wording("phrase", tr("Right angles")),
    "kind_distance": Wording("phrase", tr("Measured distances")),
    "kind_area": Wording("phrase", tr("Registered areas")),
    "distances_unplaced": Wording(
        "caution", tr("These distances are left out, as they have no length or do not join two vertices: {ids}.")
    ),
    "areas_untested": Wording(
        "caution", tr("These registered areas are left out, as their features have arcs or no ring: {ids}.")
    ),
    "vertices_fixed": Wording("info", tr("Vertices held on the fixed layer: {count}.")),
    "nothing_fixed": Wording("caution", tr("No vertex lies on the fixed layer, so it holds nothing.")),
    "distances_need_field": Wording("refusal", tr("Give both {DISTANCES} and {DISTANCE_FIELD}, or neither.")),
    "no_such_field": Wording(
        "refusal", tr('No field is called "{field}" in {layers}.'), more=tr("There are {fields}.")
    ),
    "no_fields": Wording("phrase", tr("no fields")),
    "value_not_a_size": Wording(
        "refusal", tr('"{value}" in the field "{field}" of {layer}, feature {feature}, is not a number of 0 or more.')
    ),
}
