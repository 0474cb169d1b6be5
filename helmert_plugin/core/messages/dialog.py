"""What only the dialog finds."""

from .wording import Wording, tr

WORDINGS = {
    "alone_bad": Wording("bad", tr("On its own, the fit of {name} is bad: {headline}")),
    "alone_caution": Wording("caution", tr("On its own, the fit of {name} needs a look: {headline}")),
    "mirror_undone": Wording("caution", tr("{MIRROR} is now off: swapping one side's x and y takes its place.")),
    "points_replaced": Wording(
        "caution",
        tr("The {count} points that were in the table are replaced."),
        remedy=tr("Undo brings back what was there."),
        one=tr("The point that was in the table is replaced."),
    ),
}
