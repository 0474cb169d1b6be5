"""What only the dialog finds."""

from .wording import Wording, tr

WORDINGS = {
    "alone_bad": Wording("bad", tr("On its own, the fit of {name} is bad: {headline}")),
    "alone_caution": Wording("caution", tr("On its own, the fit of {name} needs a look: {headline}")),
}
