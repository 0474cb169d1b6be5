"""Single words that other messages take in."""

from .wording import Wording, tr

WORDINGS = {
    "target_units": Wording("phrase", tr("target units")),
    "source": Wording("phrase", tr("source")),
    "target": Wording("phrase", tr("target")),
    "cross": Wording("phrase", tr("cross")),
    "link": Wording("phrase", tr("link")),
    "sigma": Wording("phrase", tr("sigma")),
    "weight": Wording("phrase", tr("weight")),
    "length": Wording("phrase", tr("{value:.3p} {unit}")),
}
