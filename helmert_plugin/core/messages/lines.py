"""Messages on pairs that lie on a line."""

from .wording import Wording, tr

WORDINGS = {
    "line_directions_shape": Wording(
        "refusal",
        tr("'line_direction' needs one value for each of the {count} control points."),
        remedy=tr("Give degrees for a point on a line, and NaN for the others."),
    ),
    "line_direction_not_finite": Wording(
        "refusal", tr("The line of {points} has no finite direction."), remedy=tr("Give degrees, or leave it blank.")
    ),
    "lines_in_3d": Wording(
        "refusal",
        tr("A 3D model cannot use {points:5}, whose targets are known only to lie on a line."),
        one=tr("A 3D model cannot use {points}, whose target is known only to lie on a line."),
        remedy=tr("Choose a 2D model, or disable them."),
    ),
    "lines_in_a_block": Wording(
        "refusal",
        tr("A block of sheets cannot use {points:5}, whose targets are known only to lie on a line."),
        one=tr("A block of sheets cannot use {points}, whose target is known only to lie on a line."),
        remedy=tr("Fit each sheet by itself, or disable them."),
    ),
    "too_many_with_lines": Wording(
        "refusal",
        tr("Too many points: where some lie on lines, stacking takes {limit:,}, and there are {count:,}."),
        remedy=tr("Use fewer points on each line, or choose MMM."),
    ),
    "lines_do_not_determine": Wording(
        "refusal",
        tr("The control points cannot determine the {model} model: {fault}."),
        remedy=tr("Add an ordinary pair, or points on a line that runs another way{alternative}."),
    ),
    "lines_parallel": Wording("phrase", tr("their lines are all parallel, so nothing fixes the position along them")),
    "lines_too_few": Wording(
        "phrase", tr("a point on a line fixes one coordinate, so they fix {count} where {needed} are needed")
    ),
    "lines_leave_free": Wording(
        "phrase", tr("the source could slide, turn or shrink with all of them staying on their lines")
    ),
    "mirror_on_lines": Wording(
        "caution",
        tr("A mirror image would lie on these lines just as well."),
        remedy=tr("Make sure of the axis order, or add a point elsewhere."),
    ),
    "unchecked_line": Wording(
        "caution",
        tr("Nothing checks the line of {points:5}."),
        more=tr("If it is the wrong line, the fit follows it, however many points lie on it."),
        remedy=tr("Add an ordinary pair, or points on another line."),
    ),
    "lost_lines": Wording("phrase", tr("points on a line (they are switched off)")),
    "annotation_with_lines": Wording(
        "refusal",
        tr("An annotation cannot say that a target is only somewhere on a line, as at {points:5}."),
        remedy=tr("Save as .csv to keep everything, or switch them off."),
    ),
    "line_errors": Wording(
        "info",
        tr("Besides, each line and each ordinary pair is off as a whole, by a sigma of {sigma:.3g} in source units."),
    ),
    "on_lines": Wording(
        "info",
        tr("Known only across a line: {count} of the {total} control points. Their errors are measured across it."),
    ),
}
