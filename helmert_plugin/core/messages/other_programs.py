"""Messages on the files of other programs and instruments, and on lists of points."""

from .wording import Wording, tr

WORDINGS = {
    "calibration_read": Wording(
        "info", tr("{file}: read {count} points on an image. Their source is the column and minus the row.")
    ),
    "calibration_not_a_number": Wording("refusal", tr("{cell} is not a number."), remedy=tr("Correct it.")),
    "calibration_not_a_point": Wording(
        "refusal", tr("This point cannot be read."), remedy=tr("Correct or delete the line.")
    ),
    "columns_unused": Wording(
        "caution", tr("{file} has a format of its own, so the columns that were named are not used.")
    ),
    "ozi_mixed_points": Wording(
        "refusal",
        tr("{file} has points in degrees and points on a grid, and GDAL does not know its projection."),
        remedy=tr("Keep one kind."),
    ),
    "envi_several_images": Wording(
        "refusal", tr("{file} holds the points of several images."), remedy=tr("Keep the lines of one.")
    ),
    "several_commands": Wording(
        "refusal", tr("A second command has control points too."), remedy=tr("Keep the one for this image.")
    ),
    "koo_not_planar": Wording("refusal", tr("{file} starts with {kind}. Only plane coordinates, $$PK, are read.")),
    "gsi_without_coordinates": Wording(
        "refusal",
        tr("{file} holds no coordinates: no words 81 and 82, or 84 and 85."),
        remedy=tr("Export coordinates from the instrument, not only angles and distances."),
    ),
    "annotation_not_json": Wording("refusal", tr("{file} starts like JSON, but is damaged at line {line}.")),
    "no_annotation": Wording("refusal", tr("{file} is JSON, but holds no IIIF Georeference Annotation.")),
    "several_annotations": Wording(
        "refusal", tr("{file} holds {count} maps."), remedy=tr("Set {SHEET} to the number or the id of one.")
    ),
    "annotation_bad_point": Wording(
        "refusal", tr("{file}: {points} lacks resourceCoords or coordinates that are numbers.")
    ),
    "annotation_needs_crs": Wording(
        "refusal",
        tr("An IIIF annotation is in longitude and latitude, so the target needs a CRS on the Earth."),
        remedy=tr("Set {TARGET_CRS}."),
    ),
    "annotation_needs_pixels": Wording(
        "refusal",
        tr("An IIIF annotation is about an image, and the source points are not its columns and minus its rows."),
        remedy=tr("Save a table instead."),
    ),
    "annotation_without_image": Wording(
        "caution",
        tr("The annotation does not know the image's IIIF address, and has no mask."),
        remedy=tr("Put the address into the id of its target before you publish it."),
    ),
    "annotation_leaves_out": Wording("caution", tr("An annotation cannot switch points off, so it lacks {points}.")),
    "list_read": Wording("info", tr("{file}: read {used:,}."), remedy=tr("{parameter!p} changes that.")),
    "list_east_first": Wording(
        "caution",
        tr("{file} has no header, and is read as easting before northing."),
        remedy=tr("If the northing comes first, set {parameter!p} to PNEZD. PENZD confirms it as it is."),
    ),
    "list_axes_doubtful": Wording(
        "refusal",
        tr("{file} has y before x, and surveyors often call the easting y."),
        remedy=tr(
            "Set {parameter!p} to PENZD if the first is the easting, or to PNEZD. Or list the columns, as in id,-,x,y."
        ),
    ),
    "bad_list_columns": Wording(
        "refusal",
        tr("The columns {columns} cannot be used."),
        remedy=tr(
            "Give PENZD or PNEZD; or list x, y and any id, in the file's order, from {roles:,}, with - for a column to "
            "pass over."
        ),
    ),
    "vector_points_read": Wording("info", tr("{file}: read {count} points of ogr2ogr. Their source is x and y.")),
    "choose_image": Wording(
        "refusal", tr("{file} has points on the images {choices}."), remedy=tr("Set {SHEET} to one of them.")
    ),
    "no_listed_points": Wording("refusal", tr("{file} holds no points. Each needs a row with its x and y.")),
    "several_pairs": Wording(
        "refusal",
        tr("{where}: the header has several pairs of coordinates."),
        remedy=tr("Choose one: set {parameter!p} to {choices:or}."),
    ),
    "header_not_understood": Wording(
        "caution",
        tr("{where}: the words {texts:8} are not understood as headings, so the columns are guessed."),
        remedy=tr("Check which is the easting, and say so in {parameter!p}."),
    ),
    "only_one_frame": Wording(
        "refusal",
        tr("{file} is a list of points in one frame, and has no pairs."),
        remedy=tr("Fit from two lists, with the same points in the other frame as the second."),
    ),
    "only_raw_observations": Wording(
        "refusal",
        tr("{file} holds raw angles and distances, and fewer than two points with coordinates."),
        remedy=tr("Compute the survey on the instrument or in its office program, and export the coordinates."),
    ),
    "raw_observations_skipped": Wording(
        "info", tr("{file}: only stored coordinates are read. Records of angles and distances: {count}.")
    ),
    "sdr_header_damaged": Wording(
        "refusal",
        tr("the header does not end in the six digits that give the unit and the order of the axes."),
        remedy=tr("Download the job again."),
    ),
    "m5_axes_doubtful": Wording(
        "refusal",
        tr("{file} has X before Y, and does not say which is north: the instrument can be set either way."),
        remedy=tr("Set {parameter!p} to PNEZD if X is north, or to PENZD if it is east."),
    ),
    "units_mixed": Wording(
        "refusal", tr("{file} has coordinates in several units: {units}."), remedy=tr("Export it in one.")
    ),
    "unit_unknown": Wording("refusal", tr("{file} is in the unknown unit {unit}."), remedy=tr("Export it in metres.")),
    "unit_kept": Wording("info", tr("{file} is in {unit}, and is read so.")),
    "unit_converted": Wording("info", tr("{file} is in {unit}, and was converted to its CRS's {wanted}.")),
    "heights_converted": Wording("info", tr("{file} has its heights in {unit}. They were multiplied by {factor:.9g}.")),
    "feet_converted": Wording(
        "caution",
        tr("{file} is in feet, which were converted to its CRS's {wanted} as 0.3048 m."),
        more=tr("US survey feet are 2 parts in a million longer."),
        remedy=tr("If they are those, give a CRS in that unit."),
    ),
    "feet_differ": Wording(
        "caution",
        tr("{file} says {unit}, and its CRS has {wanted}, which differ by 2 parts in a million."),
        more=tr("The numbers are taken as they are."),
        remedy=tr("Check the job's unit and the CRS."),
    ),
    "last_position_taken": Wording(
        "caution",
        tr("{file} stores {points} several times, up to {gap:.3f} apart. The last is taken."),
        remedy=tr("If an earlier one is right, delete the later records."),
    ),
    "ids_numbered": Wording("info", tr("{file} has several points called {ids}. They are told apart by their lines.")),
    "xml_damaged": Wording("refusal", tr("{file} starts like XML, but is damaged."), remedy=tr("Export it again.")),
    "xml_unknown": Wording(
        "refusal",
        tr("{file} is XML, but neither LandXML nor a Carlson localisation."),
        remedy=tr("Export the points as LandXML or as a table."),
    ),
    "localisation_as_list": Wording(
        "refusal", tr("{file} is a localisation, which has both frames."), remedy=tr("Fit from it as a control file.")
    ),
    "localisation_bad_point": Wording("refusal", tr("{file}: {points} has no number for {name}.")),
    "localisation_read": Wording(
        "info",
        tr("{file}: read {count} points. The source is the site's grid, and the target is WGS 84. Units: {units}."),
    ),
    "heights_withheld": Wording("info", tr("{file} has Use_Vertical=No at {points}, so no height is read there.")),
    "withheld_heights_needed": Wording(
        "refusal",
        tr("A 3D model needs the height of every point, and {file} has Use_Vertical=No at {points}."),
        remedy=tr("Choose a 2D model. Or set it to Yes, or set Use_Horizontal to No too, which switches a point off."),
    ),
    "paired_by_row": Wording(
        "info", tr("With no ids to go by, the {count} points were paired by row: the first with the first, and so on.")
    ),
    "paired_by_shape": Wording(
        "info", tr("With no id in common, {count} points were paired by the shape that they form: {pairs:30}.")
    ),
    "lists_not_paired": Wording(
        "refusal",
        tr("The two lists have no id in common. The source has {sources:3}; the target has {targets:3}."),
        more=tr("Nor do their points form a shape that fits in just one way."),
        remedy=tr("Give the same points the same ids, and check {SOURCE_COLUMNS} and {TARGET_COLUMNS}."),
    ),
}
