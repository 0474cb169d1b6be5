"""Messages on files of control points."""

from .wording import Wording, tr

WORDINGS = {
    "column_used_twice": Wording(
        "refusal", tr("{where}: {COLUMNS} gives one column to two coordinates."), remedy=tr("Give each its own.")
    ),
    "choose_heading": Wording("phrase", tr("Choose from {headings:20}.")),
    "add_header": Wording("phrase", tr("Add a header.")),
    "unclear_column": Wording(
        "refusal",
        tr("{where}: {problem}."),
        remedy=tr("Set {COLUMNS} to say what each column holds, in order, such as {columns}."),
    ),
    "unknown_role": Wording(
        "refusal", tr("{COLUMNS} has the unknown name {role}."), remedy=tr("Use - or one of: {roles:,}.")
    ),
    "role_twice": Wording("refusal", tr("{COLUMNS} gives {role} twice."), remedy=tr("Give it once.")),
    "roles_missing": Wording("refusal", tr("{COLUMNS} lacks {missing}. An example: {example}.")),
    "sigma_of_either": Wording("phrase", tr("it is unclear whether {heading} belongs to the source or the target")),
    "two_for_one_role": Wording("phrase", tr("both {first} and {second} could be {role}")),
    "sigma_unit": Wording(
        "phrase",
        tr(
            "{heading} is in {unit}, but sigmas must be in the units of their coordinates (metres for degrees). "
            "Convert them if they are not"
        ),
    ),
    "no_two_pairs": Wording("phrase", tr("do not show two pairs of coordinates, a source and a target")),
    "no_direction": Wording("phrase", tr("do not say which coordinates are the source and which the target")),
    "table_or_raster": Wording("phrase", tr("a table or a raster")),
    "no_embedded_points": Wording(
        "refusal", tr("The raster {file} has no embedded control points."), remedy=tr("Choose a file that has.")
    ),
    "embedded_in_map_coordinates": Wording(
        "info", tr("{file} is already georeferenced, so the source of its control points is in map coordinates.")
    ),
    "embedded_in_pixels": Wording("info", tr("{file}: the source of its control points is (column, minus row).")),
    "raster_has_no_sigmas": Wording(
        "refusal", tr("{file} is no table, so it has no sigma fields."), remedy=tr("Give one sigma instead.")
    ),
    "unknown_control_format": Wording(
        "refusal",
        tr("Cannot tell which format to write from the name {path}."),
        remedy=tr("End it in .csv or .points."),
    ),
    "too_many_cells": Wording(
        "refusal", tr("the table is over the limit of {max_cells:,} cells."), remedy=tr("Use fewer points or columns.")
    ),
    "no_control_points": Wording(
        "refusal", tr("{file} holds no control points. Each needs a row with a source and a target.")
    ),
    "no_such_sheet": Wording("phrase", tr("has no sheet {wanted}")),
    "several_sheets": Wording("phrase", tr("has numbers on several sheets")),
    "choose_sheet": Wording("refusal", tr("{file} {problem}."), remedy=tr("Set {SHEET} to one of {choices}.")),
    "empty_file": Wording("refusal", tr("{file} is empty."), remedy=tr("Export the control points again.")),
    "unreadable_crs_line": Wording(
        "refusal", tr("this CRS cannot be read."), remedy=tr("Delete the line, and set {TARGET_CRS}.")
    ),
    "missing_coordinate": Wording(
        "refusal", tr("A coordinate is missing at {points}."), remedy=tr("Fill it in, or delete the point.")
    ),
    "points_file_loses": Wording(
        "caution", tr("A .points file cannot hold {lost}."), remedy=tr("Save as .csv to keep everything.")
    ),
    "lost_check_points": Wording("phrase", tr("check points (they are switched off)")),
    "lost_new_points": Wording("phrase", tr("points with no target")),
    "lost_source_crs": Wording("phrase", tr("the source's CRS")),
    "no_header": Wording(
        "refusal",
        tr(
            "{where}: there is no header, and it is unclear which of the {width} columns are the source and the target."
        ),
        remedy=tr("Set {COLUMNS} to say what each column holds, in order, such as {choices:or}."),
    ),
    "too_few_columns": Wording(
        "refusal", tr("{width} columns are too few for {roles:,}."), remedy=tr("Check the file and {COLUMNS}.")
    ),
    "hash_is_comment": Wording(
        "info", tr("{file}: a line that starts with # is a comment. If the # is part of an id, quote that id.")
    ),
    "hash_id_or_comment": Wording(
        "refusal",
        tr("{cell} may be an id, or the start of a comment."),
        remedy=tr("Put such ids in quotation marks, or a space after the # of a comment."),
    ),
    "no_rows_of_numbers": Wording(
        "refusal",
        tr(
            "{file} holds no control points. Each needs a row with at least four numbers, separated by commas, "
            "semicolons, tabs or spaces."
        ),
        remedy=tr("If it lists points in one frame, fit from two lists."),
    ),
    "wrong_width": Wording(
        "refusal",
        tr("{count} values where {width} are expected."),
        remedy=tr("Look for a missing value, or a separator inside a value, which needs quotation marks."),
    ),
    "numbered_column": Wording("phrase", tr("column {index}")),
    "role_from": Wording("phrase", tr("{role} from {column}")),
    "newer_table": Wording(
        "refusal", tr("this table has {cell}, so it is newer or damaged."), remedy=tr("Update the plugin.")
    ),
    "split_setting": Wording(
        "refusal", tr("{key} is split over several cells."), remedy=tr("Put it in quotation marks.")
    ),
    "heading_twice": Wording("refusal", tr("two columns have the same heading."), remedy=tr("Delete one.")),
    "rows_downwards": Wording("info", tr("{file}: rows count downwards, so the source's y is minus the row.")),
    "sigmas_and_weights": Wording(
        "refusal", tr("{file} has both sigmas and weights."), remedy=tr("Keep one kind, or leave one out of {COLUMNS}.")
    ),
    "cell_too_large": Wording("refusal", tr("{role} is {cell}, which is too large."), remedy=tr("Correct it.")),
    "cell_blank": Wording("refusal", tr("{role} is blank."), remedy=tr("Fill it in, or delete the row.")),
    "cell_not_a_number": Wording(
        "refusal", tr("{role} is {cell}, which is not a number such as {example}."), remedy=tr("Correct it.")
    ),
    "hemispheres_swapped": Wording("refusal", tr("the {frame!t}'s latitude and longitude are in each other's column.")),
    "hemisphere_in_heading": Wording("info", tr("{file}: the numbers under {heading} are taken as negative.")),
    "hemisphere_and_signs": Wording(
        "refusal",
        tr("{heading} names a hemisphere, but its numbers have both signs."),
        remedy=tr("Make west and south negative, and take the hemisphere out of the heading."),
    ),
    "latitude_first": Wording(
        "info", tr("{file}: the {frame!t}'s hemispheres show latitude first. Longitude was taken as x.")
    ),
    "sigma_axis_missing": Wording("refusal", tr("{file} needs both {stem}_x and {stem}_y, or one {stem} for both.")),
    "read_as_western": Wording(
        "info",
        tr("{where} is not UTF-8. Read as Windows-1252, it gives the {role} {text}."),
        remedy=tr("If that is wrong, set {ENCODING}."),
    ),
    "id_blank": Wording("refusal", tr("the id is blank."), remedy=tr("Give the point one, or delete the row.")),
    "id_twice": Wording(
        "refusal",
        tr("{where}: duplicate id {name}, first used on line {line}."),
        remedy=tr("Rename or delete one of them."),
    ),
    "heading_twice_found": Wording("refusal", tr("{where}: several columns are headed {name}. {advice}")),
    "heading_not_found": Wording("refusal", tr("{where}: no column is headed {name}. {advice}")),
    "unclear_headings": Wording(
        "refusal",
        tr("{where}: the headings {texts:12} {problem}."),
        remedy=tr("Set {COLUMNS} to say what each column holds, in order, such as {choices:or}."),
    ),
    "lost_ids": Wording("phrase", tr("ids")),
    "lost_z": Wording("phrase", tr("Z")),
    "lost_precisions": Wording("phrase", tr("precisions")),
    "lost_correlations": Wording("phrase", tr("correlations")),
    "lost_groups": Wording("phrase", tr("groups")),
    "lines_skipped": Wording(
        "info",
        tr("{file}: skipped as titles, totals or comments: lines {lines}."),
        one=tr("{file}: skipped as titles, totals or comments: line {lines}."),
    ),
    "columns_read": Wording("info", tr("{file}: read {used:,}{ignored}."), remedy=tr("{COLUMNS} changes that.")),
    "columns_read_without_header": Wording(
        "info", tr("{file} has no header: read {used:,}{ignored}."), remedy=tr("{COLUMNS} changes that.")
    ),
    "x_as_east": Wording("info", tr("{file}: the {frame!t}'s {column} is taken as the easting.")),
    "columns_ignored": Wording("phrase", tr("; ignored {unused}")),
    "in_degrees": Wording("info", tr("{file}: the {frame!t} is in degrees, so its CRS must be a geographic one.")),
    "bad_flag": Wording("refusal", tr("{role} is {cell}."), remedy=tr("Write 1 or 0, or leave it out of {COLUMNS}.")),
    "blank": Wording("phrase", tr("blank")),
    "number_or_angle": Wording("phrase", tr("{number} or 48°12'30\"N")),
    "northing_first": Wording("info", tr("{file}: the {frame!t}'s letters show the northing first. East is x.")),
    "axis_letters_mixed": Wording(
        "refusal", tr("the {frame!t} has N and E in one column."), remedy=tr("Put them in the same order in each row.")
    ),
}
