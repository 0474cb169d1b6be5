"""A finding as a record, and the one place where it is put into words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from string import Formatter
from typing import Any, Callable, NamedTuple

from .catalogue import CATALOGUE
from .translation import tr

_JOINS = {",": ", ", ";": "; "}
_MOST_LISTED, _MOST_MARKED = 10, 100


class Voice(NamedTuple):
    """How a reader is spoken to. The default is Processing's and Python's."""

    controls: Mapping[str, str] = {}  # what stands for a parameter's name
    decimal: str = "."
    thousands: str = ","
    point: str = "{}"  # the form of a point's id


_PLAIN = Voice()


class Finding(str):
    """Its `kind` is a key of the catalogue. As a string it is its own wording in the default voice."""

    kind: str
    points: tuple[str, ...]
    figures: dict[str, Any]

    def __new__(cls, kind: str, points: Iterable[str] = (), /, **figures: Any) -> Finding:
        ids = tuple(points)
        figures = {
            name: tuple(value) if isinstance(value, (list, Iterator)) else value for name, value in figures.items()
        }
        finding = super().__new__(cls, " ".join(_sentences(kind, ids, figures, _PLAIN)))
        finding.kind, finding.points, finding.figures = kind, ids, figures
        return finding

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.kind, self.points), self.figures

    @property
    def level(self) -> str:
        return CATALOGUE[self.kind].level

    @property
    def warning(self) -> bool:
        return self.level in ("caution", "bad")

    @property
    def text(self) -> str:
        return str(self)

    @property
    def change(self) -> Mapping[str, object]:
        """The remedy as settings, where it is that simple."""
        change = CATALOGUE[self.kind].change or getattr(self.figures.get("advice"), "change", {})
        return {name: self.figures["crs"] if value == "{crs}" else value for name, value in change.items()}

    def sentences(self, voice: Voice = _PLAIN) -> list[str]:
        """What was found; then what more there is to say, and the remedy."""
        return _sentences(self.kind, self.points, self.figures, voice)


_CONVERSIONS: dict[str, Callable[[Any], str]] = {"t": Finding, "r": repr}


class Verdict(NamedTuple):
    """How far to trust the fit."""

    level: str  # "good", "caution" or "bad"
    findings: tuple[Finding, ...]  # at least one; the first gives the headline
    figures: tuple[Finding, ...]

    @property
    def headline(self) -> str:
        return self.lines()[0]

    @property
    def details(self) -> tuple[str, ...]:
        return tuple(self.lines()[1:])

    def lines(self, voice: Voice = _PLAIN) -> list[str]:
        headline, *rest = self.findings[0].sentences(voice)
        others = [worded(finding, voice) for finding in (*self.figures, *self.findings[1:])]
        return [headline, *filter(None, [" ".join(rest), *others])]


def worded(message: object, voice: Voice) -> str:
    """A finding, an error that carries one, or any other text."""
    message = getattr(message, "finding", None) or message
    return " ".join(message.sentences(voice)) if isinstance(message, Finding) else str(message)


def list_names(names: Iterable[str], limit: int = _MOST_LISTED) -> str:
    """'12', '12 and 40', or '1, 2, 3 and 57 more'."""
    items = list(names)
    if len(items) > limit:
        return tr("{0} and {1} more").format(", ".join(items[:limit]), len(items) - limit)
    return tr("{0} and {1}").format(", ".join(items[:-1]), items[-1]) if len(items) > 1 else "".join(items)


def _sentences(kind: str, ids: tuple[str, ...], figures: dict[str, Any], voice: Voice) -> list[str]:
    wording = CATALOGUE[kind]
    text = wording.one if wording.one and figures.get("count", len(ids)) == 1 else wording.text
    return [_filled(tr(part), ids, figures, voice) for part in (text, wording.more, wording.remedy) if part]


def _filled(template: str, ids: tuple[str, ...], figures: dict[str, Any], voice: Voice) -> str:
    """Users' text only ever fills a field, and is never read as a template."""
    parts, ids = [], tuple(map(voice.point.format, ids[:_MOST_MARKED])) + ids[_MOST_MARKED:]
    for literal, name, spec, conversion in Formatter().parse(template):
        parts.append(literal)
        if name == "points":
            phrase = tr("point {0}") if len(ids) == 1 else tr("points {0}")
            parts.append(phrase.format(_written(ids, spec or "", voice)))
        elif name == "ids":
            parts.append(_written(ids, spec or "", voice))
        elif name and (name.isupper() or conversion == "p"):
            parameter = figures.get(name, name).upper()
            parts.append(voice.controls.get(parameter, parameter))
        elif name:
            value = _CONVERSIONS[conversion](figures[name]) if conversion else figures[name]
            parts.append(_written(value, spec or "", voice))
    return "".join(parts)


def _written(value: object, spec: str, voice: Voice) -> str:
    if isinstance(value, tuple):
        items = [worded(item, voice) for item in value]
        if spec == "or":
            return tr(" or ").join(items)
        return _JOINS[spec].join(items) if spec in _JOINS else list_names(items, int(spec or _MOST_LISTED))
    if isinstance(value, Real):
        return _digits(value, spec).translate({ord("."): voice.decimal, ord(","): voice.thousands})
    return worded(value, voice)


def _digits(value: Any, spec: str) -> str:
    """`.3p` is three significant digits with no exponent."""
    if not spec.endswith("p"):
        return format(value, spec)
    return format(Decimal(format(round(value, 12), spec[:-1] + "g")), "f")
