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
        tr("The annotation does not know the image's IIIF address."),
        remedy=tr("Put it into the id of its target before you publish it."),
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
    "list_without_ids": Wording(
        "refusal",
        tr("{file} has no column of ids, by which two lists are paired."),
        remedy=tr("Add one, or name it in {parameter!p}, as in x,y,id."),
    ),
    "bad_list_columns": Wording(
        "refusal",
        tr("The columns {columns} cannot be used."),
        remedy=tr(
            "Give PENZD or PNEZD; or list id, x and y, in the file's order, from {roles:,}, with - for a column to "
            "pass over."
        ),
    ),
}
