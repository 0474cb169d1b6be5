"""Messages on coordinates that do not suit their CRS, and on converting them."""

from .wording import Wording, tr

WORDINGS = {
    "outside_area": Wording(
        "caution",
        tr("The {side!t} points lie far outside the area of their CRS, {crs}."),
        more=tr("No swap of x and y, and no change of sign, puts them inside."),
        remedy=tr("Check {parameter!p}, the unit, and whether the eastings start with a zone's number."),
    ),
    "outside_area_swapped": Wording(
        "bad",
        tr("The {side!t} points lie outside the area of {crs}, and would lie in it with {mend!t}."),
        more=tr("x must be the easting or the longitude. The other frame's axes may be swapped too."),
        remedy=tr("Swap them: name y before x in a file's columns, or in the dialog use Convert Coordinates."),
    ),
    "outside_area_mended": Wording(
        "bad",
        tr("The {side!t} points lie outside the area of {crs}, and would lie in it with {mend!t}."),
        more=tr("Some grids, such as Krovak, count west and south in one CRS, and east and north in another."),
        remedy=tr("Correct the coordinates, or set {parameter!p} to the CRS that they are in."),
    ),
    "outside_area_by_sign": Wording(
        "caution",
        tr("The {side!t} points lie outside the area of {crs}, and would lie in it with {mend!t}."),
        remedy=tr("Correct the coordinates, or set {parameter!p} to the CRS that they are in."),
    ),
    "source_outside_area": Wording(
        "info", tr("The source points lie outside the area of their CRS, {crs}. They are fitted as they are stored.")
    ),
    "x_may_be_north": Wording(
        "caution",
        tr("{file}: {column} is taken as the easting, but the first axis of {crs} points north."),
        more=tr("The points lie in its area either way, so the fit cannot tell. The other frame may be alike."),
        remedy=tr("If that column is the northing, set {parameter!p} to {swapped}. {as_read} confirms it as it is."),
    ),
    "axes_swapped": Wording("phrase", tr("x and y swapped")),
    "both_signs_changed": Wording("phrase", tr("both signs changed")),
    "swapped_and_signs_changed": Wording("phrase", tr("x and y swapped and both signs changed")),
    "east_sign_changed": Wording("phrase", tr("the sign of x changed")),
    "north_sign_changed": Wording("phrase", tr("the sign of y changed")),
    "swapped_and_east_sign_changed": Wording("phrase", tr("x and y swapped, and then the sign of x changed")),
    "swapped_and_north_sign_changed": Wording("phrase", tr("x and y swapped, and then the sign of y changed")),
    "degrees_in_projection": Wording(
        "bad",
        tr("The {side!t} points look like degrees, but their CRS, {crs}, is projected."),
        remedy=tr("Set {parameter!p} to a geographic CRS, such as EPSG:4326.{way_out}"),
    ),
    "set_result_crs": Wording(
        "phrase", tr(" For a projected result, reproject them too: for a file or lists, with {RESULT_CRS}.")
    ),
    "looks_packed": Wording(
        "bad",
        tr("The {side!t}'s angles seem to be DD.MMSSsss, with minutes and seconds after the decimal mark."),
        more=tr("They were read as decimal degrees, which puts them kilometres away."),
        remedy=tr("Convert them: for a file or two lists, set {PACKED_ANGLES} to {side}."),
    ),
    "angles_unpacked": Wording("info", tr("The {side!t}'s angles were read as DD.MMSSsss.")),
    "not_packed_angles": Wording(
        "refusal",
        tr("The {side!t} of {points} is not DD.MMSSsss: that has at most 360 degrees, 59 minutes and 60 seconds."),
        remedy=tr("Correct it, or check which side has such angles."),
    ),
    "drawn_on_a_cone": Wording(
        "caution",
        tr("The map seems to be drawn in a conic projection: in Lambert's, the points fit much better."),
        remedy=tr("Set {FIT_CRS} to {crs}. The outputs keep their CRS."),
        change={"fit_crs": "{crs}"},
    ),
    "result_crs_needs_target_crs": Wording(
        "refusal",
        tr("The targets have no CRS, so they cannot be reprojected to {RESULT_CRS}."),
        remedy=tr("Set {TARGET_CRS} to the one that they are in."),
    ),
    "result_crs_not_on_a_map": Wording(
        "refusal", tr("To reproject the targets, both their CRS and the result's must be projected or geographic.")
    ),
    "cannot_reproject": Wording("refusal", tr("The targets cannot be reprojected. {cause}")),
    "no_way_to_result_crs": Wording(
        "refusal",
        tr("PROJ knows no transformation from {given} to {wanted}."),
        remedy=tr("Reproject to a CRS on the targets' own datum."),
    ),
    "not_in_result_crs": Wording(
        "refusal",
        tr("The target of {points} cannot be reprojected from {given} to {wanted}."),
        remedy=tr("Check the coordinates and both CRSs."),
    ),
    "targets_reprojected": Wording("info", tr("The targets were reprojected from {given} to {wanted}.")),
    "targets_change_datum": Wording(
        "caution",
        tr("The targets were reprojected from {given} to {wanted}, which has another datum."),
        more=tr("PROJ's shift between them may be off by metres, and the residuals do not show that."),
        remedy=tr("If the targets are on the result's datum, give that datum's geographic CRS as theirs."),
    ),
    "sheet_names_alike": Wording(
        "caution",
        tr("The sheets {sheets} differ only in capitals or punctuation, and are fitted as separate sheets."),
        remedy=tr("If they are one sheet, spell its name one way."),
    ),
    "result_crs_reprojects": Wording("info", tr("For a result in that CRS, give it as {RESULT_CRS}.")),
    "list_names_other_crs": Wording(
        "caution", tr("{file} names another CRS than the chosen one: {crs}."), remedy=tr("Check which is right.")
    ),
}
