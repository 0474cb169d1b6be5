"""Messages on saved and exported transformations."""

from .wording import Wording, tr

WORDINGS = {
    "a_derived_crs": Wording("phrase", tr("A derived CRS")),
    "derived_needs_projected": Wording(
        "refusal",
        tr("A derived CRS needs a projected target CRS to derive from."),
        remedy=tr("Fit again with one set."),
    ),
    "already_derived": Wording(
        "refusal", tr("The target CRS is itself derived from another."), remedy=tr("Export with FORMAT=proj instead.")
    ),
    "derived_not_reproduced": Wording(
        "refusal",
        tr("PROJ does not reproduce the transformation with a CRS derived from {target}."),
        remedy=tr("Export with FORMAT=proj instead."),
    ),
    "pipeline_exact": Wording("info", tr("The pipeline is exact.")),
    "unit_taken_as_metre": Wording(
        "info", tr("The target has no CRS, so its unit was taken as the metre."), remedy=tr("If not, give {TOLERANCE}.")
    ),
    "export_checked": Wording(
        "info",
        tr(
            "{program} has read the file back at {checks:,} places. The largest error is {forwards:.3g} {unit} "
            "forwards and {backwards:.3g} {unit} backwards (tolerance {allowed:.3g})."
        ),
    ),
    "export_misses": Wording(
        "refusal",
        tr("As {program} reads it, the export is up to {error:.3g} {unit} off, and the tolerance is {allowed:.3g}."),
        remedy=tr("Give a larger {TOLERANCE}, or apply the transformation with Helmert's own algorithms."),
    ),
    "export_not_read": Wording(
        "refusal",
        tr("{program} cannot apply the export at places that it should cover."),
        remedy=tr("Choose another format, or apply the transformation with Helmert's own algorithms."),
    ),
    "export_misses_backwards": Wording(
        "caution",
        tr("Run backwards, the export is up to {backwards:.3g} {unit} off, and the tolerance is {allowed:.3g}."),
        more=tr("{program} cannot undo a transformation where it folds or is steep. Forwards, the tolerance holds."),
        remedy=tr("Use it forwards only, or look for control points that are close together and disagree."),
    ),
    "export_lost_backwards": Wording(
        "caution",
        tr("Run backwards, {program} gives an error in place of a result at {count:,} of {checks:,} places."),
        remedy=tr("Helmert's own algorithms can go backwards too."),
    ),
    "export_unchecked": Wording(
        "caution",
        tr("The export could not be checked: it needs PROJ {needed}, and this QGIS has {found}."),
        remedy=tr("Try it on the control points in the program that will use it."),
    ),
    "triangulation_size": Wording("info", tr("The triangulation has {count:,} vertices ({megabytes:.1f} MB).")),
    "triangulation_covers": Wording(
        "info",
        tr(
            "It covers the control points' hull and at least {margin:,.6g} source units around it (metres for a "
            "geographic source). PROJ refuses points that it does not cover."
        ),
    ),
    "pipeline_names_file": Wording(
        "info", tr("The pipeline names {path}."), remedy=tr("If you move that file, change +file= to match.")
    ),
    "triangulation_folds": Wording(
        "caution", tr("The transformation folds over itself in places: do not run it backwards.")
    ),
    "official_axis_order": Wording(
        "info",
        tr("The pipeline uses each CRS's official axis order, as ogr2ogr -ct and gdalwarp -ct need."),
        remedy=tr("Give them both -s_srs and -t_srs, as in the fit."),
    ),
    "east_first": Wording(
        "caution",
        tr("The pipeline takes and gives east before north, as cct and PostGIS need."),
        more=tr(
            "But a CRS here is officially north first, and GDAL swaps such coordinates around a pipeline: for "
            "ogr2ogr -ct and gdalwarp -ct, export with AXIS_ORDER=crs."
        ),
    ),
    "no_3d_triangulation": Wording(
        "refusal",
        tr("PROJ cannot hold 3D stacking: its triangulations are flat, and this correction varies with height too."),
        remedy=tr("Apply it with Helmert's own algorithms, or fit a 2D model, or fit without stacking."),
    ),
    "bad_tolerance": Wording("refusal", tr("{TOLERANCE} must be greater than 0."), remedy=tr("Leave it out for 1 mm.")),
    "no_area_to_cover": Wording(
        "refusal",
        tr("The control points span no area for a triangulation to cover."),
        remedy=tr("Fit with more points."),
    ),
    "has_stacking": Wording("phrase", tr("has stacking's correction")),
    "has_frames": Wording("phrase", tr("was fitted through a projection, because it has a geographic CRS")),
    "has_model": Wording("phrase", tr("has the model {model}")),
    "not_affine": Wording(
        "refusal",
        tr("{product} holds only a 2D affine transformation, and this one {cause}."),
        remedy=tr(
            "Export it with FORMAT=proj, or fit a translation, rigid, similarity or affine model without stacking, "
            "in a projected CRS."
        ),
    ),
    "a_world_file": Wording("phrase", tr("A world file")),
    "saved_too_large": Wording(
        "refusal", tr("{path} is larger than {megabytes} MB, so it is no saved transformation.")
    ),
    "saved_unreadable": Wording("refusal", tr("Cannot read the transformation file {path}: {strerror}.")),
    "saved_damaged": Wording(
        "refusal",
        tr("The transformation file {path} is damaged, or is no saved transformation: {fault}."),
        remedy=tr("Restore it, or run the fit again."),
    ),
    "not_json": Wording("phrase", tr("it is not valid JSON at line {lineno}")),
    "not_text": Wording("phrase", tr("it is not JSON text in UTF-8 or UTF-16")),
    "no_version": Wording("phrase", tr("it has no format_version")),
    "saved_newer": Wording(
        "refusal",
        tr(
            "The transformation file {path} has format version {found}, from a newer release: this one reads "
            "version {format_version}."
        ),
        remedy=tr("Update the Helmert plugin."),
    ),
    "wrong_checksum": Wording("phrase", tr("its numbers do not match its checksum")),
    "key_edited": Wording("phrase", tr("'{key}' was changed (to type parameters in, use helmert:fromparameters)")),
    "key_no_projection": Wording("phrase", tr("'{key}' is no plain map projection")),
    "key_missing": Wording("phrase", tr("'{key}' is missing")),
    "key_wrong_type": Wording("phrase", tr("'{key}' has the wrong type")),
    "key_unknown_value": Wording("phrase", tr("'{key}' has an unknown value")),
    "key_not_numbers": Wording("phrase", tr("'{key}' does not hold numbers")),
    "key_wrong_size": Wording("phrase", tr("'{key}' has the wrong size, or is not finite")),
    "key_not_positive": Wording("phrase", tr("'{key}' is not above 0")),
    "triangulation_too_large": Wording(
        "refusal",
        tr(
            "No triangulation within {tolerance:.3g} of this transformation fits in the {megabytes} MB that PROJ reads."
        ),
        remedy=tr(
            "Give a larger {TOLERANCE}, such as {feasible:.2g}, or apply the transformation with Helmert's own "
            "algorithms."
        ),
    ),
    "no_triangulation_fits": Wording(
        "refusal",
        tr(
            "No triangulation within {tolerance:.3g} of this transformation fits in the {megabytes} MB that PROJ reads."
        ),
        remedy=tr("Apply the transformation with Helmert's own algorithms."),
    ),
    "world_file_read": Wording("info", tr("GDAL will place {image} by {file}.")),
    "world_file_rival": Wording(
        "caution",
        tr("GDAL will place {image} by {rival}, and not by {file}."),
        remedy=tr("Delete {rival}, or export to that name."),
    ),
    "world_file_name": Wording(
        "caution", tr("GDAL will not find this world file for {image}."), remedy=tr("Name it {name}.")
    ),
    "grid_needs_crs": Wording(
        "refusal",
        tr("A grid lies between two geographic frames, and the {side!t} has no geographic or projected CRS."),
        remedy=tr("Fit again with {SOURCE_CRS} and {TARGET_CRS}, or export a PROJ pipeline."),
    ),
    "no_3d_grid": Wording("refusal", tr("These grids hold shifts in plan, so the transformation must be a 2D one.")),
    "no_datum_shift": Wording(
        "refusal",
        tr("The two CRSs put the same points over a degree apart, which is no datum shift."),
        remedy=tr("Check the CRSs."),
    ),
    "grid_beyond_crs": Wording(
        "refusal", tr("The grid would reach places where a CRS or the transformation is not defined.")
    ),
    "grid_too_large": Wording(
        "refusal",
        tr("A grid cannot meet a tolerance of {tolerance:g} within {most:,} nodes."),
        remedy=tr("Try a {TOLERANCE} of {feasible:.2p}."),
    ),
    "grid_size": Wording("info", tr("Grids: {count}, with spacings from {coarsest:g} to {finest:g} seconds of arc.")),
    "grid_replaced": Wording(
        "caution",
        tr("A program that has used the earlier {name}, QGIS too, may go on using that."),
        remedy=tr("Restart it, or export under a new name."),
    ),
    "ending_of_other_format": Wording(
        "caution",
        tr("{name} is written in the format {written}, which its ending does not suggest."),
        remedy=tr("Did you mean FORMAT={usual}?"),
    ),
    "grid_without_accuracy": Wording(
        "info", tr("The transformation states no errors, so the grid's accuracy is marked as unknown.")
    ),
    "comma_in_grid_path": Wording(
        "refusal", tr("PROJ cannot open a grid whose path has a comma."), remedy=tr("Choose another {OUTPUT}.")
    ),
}
