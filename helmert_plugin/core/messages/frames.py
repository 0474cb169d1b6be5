"""Messages on CRSs, the frame of a fit, and typed parameters."""

from .wording import Wording, tr

WORDINGS = {
    "parameters_not_numbers": Wording("refusal", tr("The shift and the rotation must be numbers.")),
    "parameters_count": Wording(
        "refusal", tr("Give two shifts and one angle for 2D, or three shifts and three angles for 3D.")
    ),
    "parameters_not_finite": Wording(
        "refusal", tr("The shift and the rotation must be finite, and the scale must be a factor above 0.")
    ),
    "convention_missing": Wording(
        "refusal",
        tr(
            "Name the rotation convention: position_vector (EPSG method 9606) or coordinate_frame (9607). The two "
            "turn opposite ways."
        ),
    ),
    "angles_not_small": Wording(
        "refusal",
        tr("The small-angle matrix holds only for 3D rotations under half a degree."),
        remedy=tr("Use the exact one."),
    ),
    "unreadable_crs": Wording(
        "refusal", tr("GDAL cannot read the CRS that begins {wkt!r}."), remedy=tr("Fit again with a valid CRS.")
    ),
    "not_a_projection": Wording(
        "refusal", tr("'{definition}' is no plain map projection."), remedy=tr("Choose another {FIT_CRS}.")
    ),
    "projection_one_way": Wording(
        "refusal", tr("PROJ cannot run '{definition}' both ways."), remedy=tr("Choose another {FIT_CRS}.")
    ),
    "fit_crs_unfit": Wording("refusal", tr("{FIT_CRS} must be a projected CRS, or for a 3D model a geocentric one.")),
    "projection_of": Wording("phrase", tr("the projection of {crs}")),
    "geocentric_coordinates": Wording("phrase", tr("geocentric coordinates")),
    "local_projection": Wording("phrase", tr("a local conformal projection")),
    "geographic_frame": Wording(
        "info",
        tr("The {side!t} is geographic. It is fitted in {where} ({definition}), with sigmas and residuals in metres."),
    ),
    "published_convention": Wording(
        "refusal",
        tr(
            "Give {CONVENTION} as the publisher states it: the two turn in opposite directions. position_vector "
            "turns the points (counter-clockwise in 2D); coordinate_frame turns the axes (the points go "
            "clockwise)."
        ),
    ),
    "published_matrix": Wording(
        "refusal",
        tr(
            "Give {ROTATION_MATRIX}: with these angles the two forms can differ by more than 1 mm on the Earth. "
            "small_angle is what EPSG's 7-parameter methods and +towgs84 use; exact is a true rotation, for large "
            "angles and for parameters from Helmert's own reports."
        ),
    ),
    "published_mixed_frames": Wording(
        "refusal",
        tr(
            "With a geographic CRS, seven parameters act on geocentric coordinates, so the other CRS must be "
            "geographic or geocentric too."
        ),
        remedy=tr("Give both, and reproject layers to and from them separately."),
    ),
    "published_geocentric": Wording(
        "info", tr("Longitude, latitude and ellipsoidal height are converted to geocentric coordinates and back.")
    ),
    "published_projected": Wording(
        "caution",
        tr("The parameters will act on projected coordinates as they are."),
        more=tr(
            "A datum shift that an agency publishes is geocentric: for one of those, give the two geographic CRSs "
            "instead."
        ),
    ),
    "published_as_stored": Wording(
        "info", tr("The parameters will act on X, Y and Z as they are stored: geocentric ones, for a datum shift.")
    ),
    "four_parameters_in_degrees": Wording(
        "refusal",
        tr("Four parameters act on lengths, and a CRS is geographic."),
        remedy=tr("Give seven, or projected CRSs."),
    ),
    "fit_crs_unused": Wording("info", tr("No frame is converted, so {FIT_CRS} is not used.")),
    "fit_crs_geographic": Wording(
        "caution",
        tr("{FIT_CRS} is geographic: degrees are fitted as if they were lengths."),
        more=tr("That is right only for a map that is drawn in plain degrees."),
    ),
    "reprojected_frame": Wording(
        "info", tr("The {side!t} is fitted in {where} ({definition}), with sigmas and residuals in metres.")
    ),
    "heights_scaled": Wording(
        "info",
        tr(
            "The {side!t}'s heights have a unit of their own. They are multiplied by {ratio:.9g} for the fit, so "
            "sigmas and residuals are in the unit of x and y."
        ),
    ),
    "lengths_kept": Wording(
        "info", tr("The two CRSs differ in their unit, so keeping lengths means the scale {ratio:.9g}.")
    ),
    "not_in_projection": Wording(
        "refusal",
        tr("The coordinates of {points} lie outside the projection of the {side!t} CRS."),
        remedy=tr("Correct them, or the CRS."),
    ),
    "drawn_in_degrees": Wording(
        "caution",
        tr("The map seems to be drawn in plain degrees, in which the points fit much better."),
        remedy=tr("Set {FIT_CRS} to EPSG:4326."),
        change={"fit_crs": "EPSG:4326"},
    ),
    "drawn_in_mercator": Wording(
        "caution",
        tr("The map seems to be drawn in Mercator's projection, in which the points fit much better."),
        remedy=tr("Set {FIT_CRS} to EPSG:3857."),
        change={"fit_crs": "EPSG:3857"},
    ),
    "frame_distorts": Wording(
        "caution",
        tr("{name} distorts shapes here by more than the points are wrong."),
        more=tr("Most of the misfit is the projection's, so no point is blamed."),
        remedy=tr("Set {FIT_CRS} to {crs}. The outputs keep their CRS."),
        change={"fit_crs": "{crs}"},
    ),
    "refused_by_frame": Wording("refusal", tr("{advice}"), more=tr("As it is: {error}")),
    "crs_dropped": Wording(
        "caution",
        tr("{file} names {crs}, but its targets are no degrees, so that is ignored."),
        remedy=tr("Set {TARGET_CRS} to their true CRS."),
    ),
    "crs_doubted": Wording(
        "caution",
        tr("{file} names {crs}, but its targets lie far from where that is used."),
        remedy=tr("If it is wrong, set {TARGET_CRS}."),
    ),
    "crs_overruled": Wording(
        "info", tr("{name} replaces the input's own CRS, {known}, which its coordinates contradict.")
    ),
    "looks_like_degrees": Wording(
        "caution",
        tr("The {side!t} has no CRS, and its coordinates look like degrees."),
        more=tr("They are fitted as if they were lengths, which distorts the result."),
        remedy=tr("Set {parameter!p} to a geographic CRS, such as EPSG:4326."),
    ),
}
