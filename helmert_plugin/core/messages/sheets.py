"""Messages on blocks of sheets, and on georeferencing many rasters."""

from .wording import Wording, tr

WORDINGS = {
    "block_shapes": Wording(
        "refusal", tr("sheets and ids must have n names each, and source and target the shape (n, 2).")
    ),
    "block_in_3d": Wording("refusal", tr("A block takes a 2D model.")),
    "block_settings": Wording("refusal", tr("A block does not take {names}.")),
    "block_not_finite": Wording(
        "refusal", tr("A coordinate is missing or absurd at {points}, on the sheets {sheets}.")
    ),
    "twice_on_a_sheet": Wording("refusal", tr("Sheet {sheet} has {points} twice.")),
    "tie_with_two_targets": Wording(
        "refusal", tr("The sheets give different targets for {points}, so a row with no target could mean either.")
    ),
    "block_sigma_missing": Wording(
        "refusal",
        tr("Some points have a source sigma, but not {points}."),
        remedy=tr("Give {SOURCE_SIGMA}, which fills the blanks."),
    ),
    "block_sigma_zero": Wording(
        "refusal",
        tr("A sigma is not possible at {points}."),
        more=tr("In a block the errors are in the sheets, so a source sigma must be above 0."),
    ),
    "block_mirrored": Wording(
        "refusal",
        tr("The sheets are mirror images of the target, as when rows count downwards."),
        remedy=tr("Set {MIRROR}."),
    ),
    "block_not_mirrored": Wording(
        "refusal", tr("The sheets are no mirror images of the target."), remedy=tr("Switch {MIRROR} off.")
    ),
    "sheets_loose": Wording(
        "refusal",
        tr("These sheets hang loose, with no control point and no tie that leads to one: {sheets}."),
        remedy=tr("Give each group at least {needed} control points, or ties to sheets that are held."),
    ),
    "sheets_hinge": Wording(
        "refusal",
        tr("These sheets can still move, since only {points} hold them: {sheets}."),
        remedy=tr(
            "Under the {model} model each sheet or group needs at least {needed} control or tie points, spread over "
            "it and not along one edge."
        ),
        one=tr("These sheets can hinge on {points}: {sheets}."),
    ),
    "sheet_stray": Wording(
        "refusal",
        tr("Most points of sheet {sheet} are far from where the control and the other sheets put them."),
        remedy=tr("Check that it belongs to this series, and the ids of its points."),
    ),
    "could_set_aside": Wording("refusal", tr("{error} To go on with the other sheets, set {SET_ASIDE}.")),
    "set_aside": Wording(
        "caution",
        tr("The sheets {sheets} are set aside, and get no transformation."),
        more=tr("{cause}"),
        one=tr("Sheet {sheets} is set aside, and gets no transformation."),
    ),
    "no_sheet_left": Wording("refusal", tr("No sheet can be placed. {cause}")),
    "rest_refused": Wording("refusal", tr("{error} Before that, these sheets were set aside: {sheets}. {cause}")),
    "block_is_mmm": Wording(
        "info", tr("A block always has its errors in the sheets, as under MMM, so {estimator} changes nothing.")
    ),
    "ties_nothing": Wording(
        "info",
        tr("With no target and on one sheet only, {points} tie nothing, and are only transformed."),
        one=tr("With no target and on one sheet only, {points} ties nothing, and is only transformed."),
    ),
    "block_agrees": Wording("info", tr("No control point or tie point stands out.")),
    "block_expected": Wording("info", tr("Expect errors of about {error} (RMS) on a sheet.")),
    "block_blunders": Wording(
        "bad",
        tr("The block does not fit {points:5}."),
        more=tr("Point {worst}, on {sheets}, is off by about {size}."),
        remedy=tr("Check it, or set {OUTLIERS} to snooping."),
    ),
    "block_narrow_misses": Wording(
        "caution",
        tr("The block does not quite fit {points:5}."),
        more=tr("Point {worst}, on {sheets}, is off by about {size}."),
        remedy=tr("Check it. It may also be real distortion."),
    ),
    "block_harmless_misses": Wording(
        "info",
        tr("The block does not quite fit {points:5}, but that hardly moves any sheet."),
        more=tr("Point {worst}, on {sheets}, is off by about {size}."),
    ),
    "block_needs_affine": Wording(
        "bad",
        tr("The {model} model does not fit {points:5}, but the affine model does."),
        more=tr("Point {worst}, on {sheets}, is off by about {size}, as on a sheet that is stretched one way."),
        remedy=tr("Set {MODEL} to affine, and keep the points."),
    ),
    "block_prefers_affine": Wording(
        "caution",
        tr("The affine model fits {points:5}, which the {model} model does not."),
        remedy=tr("Set {MODEL} to affine, and keep the points."),
    ),
    "sheets_need_affine": Wording(
        "bad",
        tr("The {model} model leaves large misclosures on these sheets, and the affine model does not: {sheets}."),
        remedy=tr("Set {MODEL} to affine."),
    ),
    "sheets_unmoved": Wording(
        "info", tr("These sheets have points that do not fit the block, but are hardly moved by them: {sheets}.")
    ),
    "sheets_dragged": Wording(
        "caution",
        tr("Points that do not fit the block move these sheets by up to {size}: {sheets}."),
        remedy=tr("Check the points that the block's report names."),
    ),
    "control_disagrees": Wording(
        "caution",
        tr("The control points disagree by about {size}, far more than the ties."),
        more=tr("{count} are too few to tell whether one of them is wrong."),
        remedy=tr("Add control points. If their targets are just less precise, give {TARGET_SIGMA}."),
    ),
    "control_strained": Wording(
        "caution",
        tr("The control points do not quite agree, and {count} are too few to tell why."),
        more=tr("One of them may be off by about {size}, or the paper has shrunk one way."),
        remedy=tr("Check them all, and add more."),
    ),
    "control_untested": Wording(
        "caution",
        tr("Nothing checks the target of {points:5}."),
        remedy=tr("A blunder there could go unnoticed: add control points."),
    ),
    "control_few": Wording(
        "info",
        tr("Nothing speaks against the block, but {count} control points check each other only roughly."),
        more=tr("An error of about {size} in one of them could go unnoticed, and is not in the expected error."),
    ),
    "control_scatters": Wording(
        "caution",
        tr("The control points scatter by about {size}, though the ties meet far better."),
        remedy=tr("Check that all targets are in one CRS. Otherwise the old survey itself is that far off."),
    ),
    "control_far_apart": Wording(
        "bad",
        tr("The control points disagree by about {size}, which is much for sheets of this size."),
        more=tr("{count} are too few to tell which are wrong."),
        remedy=tr("Check them all, and add more."),
    ),
    "sheets_beyond_control": Wording(
        "caution",
        tr("The control points leave these sheets uncertain by up to {size}: {sheets}."),
        more=tr("If the paper has shrunk one way, the ties still meet, and the error grows from sheet to sheet."),
        remedy=tr("Add control points on these sheets or beyond them."),
    ),
    "sheets_distorted_alike": Wording(
        "caution",
        tr("All sheets are stretched or bent alike, and the {model} model leaves that in these: {sheets}."),
        remedy=tr("With control points on all sides, choose a {MODEL} that follows it: affine for shrunk paper."),
    ),
    "sheets_misfit": Wording(
        "bad",
        tr("The misclosures are large for the size of these sheets: {sheets}."),
        remedy=tr("Check their points, or set {OUTLIERS} to robust."),
    ),
    "sheets_weak": Wording(
        "caution",
        tr("The block holds these sheets only weakly: {sheets}."),
        remedy=tr("Add control points on them or beyond them."),
    ),
    "sheets_fold": Wording(
        "bad",
        tr("Stacking folds these sheets over themselves: {sheets}."),
        remedy=tr("Look for two points that lie close together and disagree."),
    ),
    "no_sheet_column": Wording("refusal", tr('{file} has no column with the heading "sheet".')),
    "sheet_blank": Wording("refusal", tr("{where}: the sheet's name is blank.")),
    "sheet_name_unfit": Wording(
        "refusal", tr("These sheets' names cannot name files, or differ only in capitals: {sheets}.")
    ),
    "sheet_twice": Wording("refusal", tr("Two files are for the sheet {sheet}: {files}.")),
    "no_sheets": Wording("refusal", tr("{folder} has no files of control points.")),
    "sheets_in_two_crss": Wording("refusal", tr("The sheets {sheets} have their {side!t} points in different CRSs.")),
    "block_needs_input": Wording("refusal", tr("Give either {CONTROL_FILE} or {CONTROL_FOLDER}.")),
    "no_rasters": Wording("refusal", tr("There are no rasters in {RASTERS}.")),
    "no_control_file": Wording(
        "refusal",
        tr("It has no file of control points beside it, and none inside it."),
        remedy=tr("Set {TARGET} to have them found."),
    ),
    "no_saved_transformation": Wording("refusal", tr("{folder} has no {name}.")),
    "same_stem": Wording("refusal", tr("Another raster has the same name, and both would be written to {name}.")),
    "verdict_is_bad": Wording(
        "refusal",
        tr("Not written, as its verdict is bad: {headline}"),
        remedy=tr("Set {WRITE_BAD} to write it all the same."),
    ),
    "no_footprint": Wording(
        "refusal", tr("No one polygon of {FOOTPRINTS} has its name in a field, or lies on its middle.")
    ),
    "footprint_elsewhere": Wording("refusal", tr("Its polygon in {FOOTPRINTS} lies outside it.")),
    "footprint_in_pixels": Wording("info", tr("The footprint is taken to be in the raster's own coordinates.")),
    "lossless_with_footprint": Wording("refusal", tr("A collar cannot be cut off under {LOSSLESS}.")),
    "some_sheets_failed": Wording(
        "refusal",
        tr("{count} of {total} rasters failed: {names}."),
        more=tr("The others are done. The log has the causes."),
    ),
    "all_sheets_failed": Wording(
        "refusal",
        tr("All {count} rasters failed: {names}."),
        more=tr("No GeoTIFF was written. The log says why."),
        one=tr("The raster {names} failed."),
    ),
    "older_raster_stays": Wording("caution", tr("The existing file {name} is not from this run.")),
    "other_transformations": Wording(
        "caution",
        tr("The folder also holds transformations that are not of this block: {files}."),
        more=tr("They are left as they were, and their sheets may not meet the block's."),
        remedy=tr("Remove them before you georeference from this folder."),
    ),
    "mosaic_failed": Wording(
        "refusal",
        tr("The mosaic cannot be made: {cause}"),
        more=tr("Its sheets need the same bands and CRS, and must not be rotated. The GeoTIFFs are written."),
    ),
    "mosaic_bad": Wording(
        "bad",
        tr("The mosaic shows sheets whose verdict is bad: {sheets}."),
        remedy=tr("Mend their fits before you publish it."),
    ),
    "mosaic_caution": Wording("caution", tr("The mosaic shows sheets whose fit needs a look: {sheets}.")),
    "not_a_vrt": Wording("refusal", tr("{MOSAIC} must end in .vrt.")),
    "tie_needs_sheet": Wording(
        "refusal",
        tr("For a tie, the target view must show another sheet in its own coordinates."),
        remedy=tr("Choose one as the target, and then pick ties."),
    ),
    "block_needs_sheets": Wording("refusal", tr("A block needs two or more source layers that have points.")),
}
