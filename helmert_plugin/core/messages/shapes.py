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
    "gave_way_slightly": Wording(
        "info",
        tr("{what} that gave way: {count}, in {features}."),
        more=tr("None is off by more than ordinary errors explain."),
    ),
    "shapes_expected_error": Wording("info", tr("Expect errors of about {error:.2p} (RMS) in target units.")),
    "fringe_far": Wording(
        "info", tr("Vertices far from the control points: {count}. The error to expect there reaches {worst:.2p}.")
    ),
    "vertices_far": Wording(
        "caution",
        tr("Vertices far from the control points: {count}. The error to expect there reaches {worst:.2p}."),
        remedy=tr("Add control points around them."),
    ),
    "shifts_large": Wording(
        "caution",
        tr("The conditions move the vertices by {shift:.2p} (RMS), which is much beside the fit's {expected:.2p}."),
        remedy=tr("Look at {SHIFTS}. Lower {TOLERANCE}, keep fewer kinds of shape, or check the sigmas that you gave."),
    ),
    "no_common_factor": Wording(
        "info", tr("{what} are on the whole {factor:.4f} times the drawn ones, which may be chance.")
    ),
    "common_factor": Wording(
        "info",
        tr("{what} are on the whole {factor:.5f} times the drawn ones."),
        more=tr("They were divided by this factor, so that the control points set the scale."),
    ),
    "common_factor_large": Wording(
        "caution",
        tr("{what} are on the whole {factor:.5p} times the drawn ones."),
        more=tr("They were divided by this factor, so that the control points set the scale."),
        remedy=tr("Check their unit, and the scale of the transformation."),
    ),
    "observations_scatter": Wording(
        "caution",
        tr("{what} differ from the drawing far more than their sigma allows."),
        more=tr("They were weighted by their own scatter, and no vertex was moved to meet one."),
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
    "fixed_in_target": Wording(
        "info",
        tr("The fixed layer was taken to be in the target frame. Vertices held on it: {count}."),
        more=tr("The transformation alone leaves them {apart:.2p} (RMS) from it."),
    ),
    "fixed_in_source": Wording(
        "info",
        tr("The fixed layer was taken to be in the source frame. Vertices held on it: {count}."),
        more=tr("They meet it once it is transformed too."),
    ),
    "fixed_could_stay": Wording(
        "info",
        tr("Until then, they lie {apart:.2p} (RMS) from the fixed layer."),
        remedy=tr("If it must stay where it is, set {FIXED_FRAME} to target."),
    ),
    "fixed_frame_doubtful": Wording(
        "caution",
        tr("{FIXED_FRAME} is {frame}, but the fixed layer meets the layers far better in the other frame."),
        remedy=tr("Check which coordinates it has."),
    ),
    "seam_measured": Wording(
        "info",
        tr("Along the fixed layer, gaps cover {gaps:.3f} and overlaps {overlaps:.3f} square target units."),
        more=tr("Spaces wider than {lane:.2p} are taken for lanes, and are not counted."),
    ),
    "seam_open": Wording(
        "caution",
        tr("Along the fixed layer, gaps cover {gaps:.3f} and overlaps {overlaps:.3f} square target units."),
        more=tr("The wide ones are at {ids}. Spaces wider than {lane:.2p} are taken for lanes, and are not counted."),
        remedy=tr("Compare the two boundaries there: one may have an extra corner, or lie too far off to be joined."),
    ),
    "nothing_fixed": Wording("caution", tr("No vertex lies on the fixed layer, so it holds nothing.")),
    "extra_in_other_crs": Wording(
        "caution",
        tr("The layer {layer} is in {actual}, but the {side!t} is in {expected}."),
        more=tr("Its coordinates were taken as they are stored."),
        remedy=tr("Reproject it first, or correct its CRS."),
    ),
    "distances_need_field": Wording("refusal", tr("Give both {DISTANCES} and {DISTANCE_FIELD}, or neither.")),
    "no_such_field": Wording(
        "refusal", tr('No field is called "{field}" in {layers}.'), more=tr("There are {fields}.")
    ),
    "no_fields": Wording("phrase", tr("no fields")),
    "value_not_a_size": Wording(
        "refusal", tr('"{value}" in the field "{field}" of {layer}, feature {feature}, is not a number of 0 or more.')
    ),
}
