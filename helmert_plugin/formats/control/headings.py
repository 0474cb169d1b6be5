"""What a column's heading says that it holds."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

FRAMES = ("source", "target")
ROLES = (
    "id",
    *(f"{frame}_{axis}" for frame in FRAMES for axis in "xyz"),
    "source_row",
    *(f"{frame}_{kind}{axis}" for frame in FRAMES for kind in ("sigma", "weight") for axis in ("", "_x", "_y", "_z")),
    *(f"{frame}_correlation" for frame in FRAMES),
    "use",
    "check",
    "group",
    "line_direction",
)


def _vocabulary(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_FRAMES = _vocabulary(
    source="source src from old local site pixel px image img original orig input start alt quelle",
    target="target tgt trg to new map dest dst destination ref reference world ground global output end neu ziel",
)
# Each style of naming the axes makes its own pair: x and y can stand beside easting and northing.
_STYLES = {
    "plain": _vocabulary(x="x", y="y"),
    "grid": _vocabulary(
        x="e east easting eastings rechts rechtswert rw ost ostwert este leste est oost ø øst østing ostlig ita "
        "wschod vychod kelet dogu saga timur восток схід 东 東 横 橫 شرق",
        y="n north northing northings hoch hochwert hw nord nordwert norte noord norr nording nordlig pohjoinen "
        "połnoc sever eszak kuzey yukar\u0131 utara север північ 北 纵 縱 縦 شمال",
    ),
    "geographic": _vocabulary(
        x="lon long lng longitude longitud longitudine lange laenge langengrad долгота 经度 經度 経度",
        y="lat latitude latitud latitudine breite breitengrad широта 纬度 緯度",
    ),
    "image": _vocabulary(x="col column sample", y="row line"),
    "height": _vocabulary(
        z="z h height elev elevation altitude up hohe hoehe cota quota kote altura altitud elevacion hoogte hojd "
        "høyde korkeus wysokosc vyska высота 高程 標高"
    ),
}
_AXES = {word: (style, axis) for style, words in _STYLES.items() for word, axis in words.items()}
_KINDS = _vocabulary(
    sigma="sigma sig \u03c3 sd std stdev stddev deviation accuracy precision uncertainty",
    weight="weight weights wt",
    correlation="correlation corr rho",
    residual="d v delta diff res resid residual err error",
)
_UNITS = _vocabulary(m="m metre metres meter meters", cm="cm", mm="mm", ft="ft feet", deg="deg degree degrees dms")
_FILLERS = {
    *("coord", "coords", "coordinate", "coordinates", "standard", "dev", "xy", "of"),
    *(
        "coordenada",
        "coordenadas",
        "coordonnee",
        "coordinata",
        "koordinate",
        "koordinat",
        "koordinaatti",
        "坐标",
        "座標",
        "坐標",
    ),
}
_HEMISPHERES = _vocabulary(
    E="e east est este", W="w west ouest oeste ovest", N="n north nord norte", S="s south sud sur sul"
)
_WORDS = {*_FRAMES, *_AXES, *_KINDS, *_FILLERS}
_NAMED = {  # best first
    "id": "id pointid ptid pid gcpid sourceid pointname pointno pointnumber point pt name station label punkt "
    "punktnummer punto ponto punt pnr nr no number nummer numero nombre nome nom gcp link fid",
    "use": "use useflag usepoint inuse used enable enabled active include on status",
    "check": "check checkpoint ischeck",
    "group": "group",
    "line_direction": "linedirection linedir",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Heading(NamedTuple):
    kind: str = ""  # "coordinate", "sigma", "weight", "correlation", "residual", or empty for anything else
    axis: str = ""
    style: str = ""
    frame: str = ""  # where the heading says
    tag: str = ""  # its other words, such as the 1 of x1, which tie it to its partners
    unit: str = ""
    hemisphere: str = ""  # E, W, N or S, as in "Longitude (W)"


def parse_headings(texts: Sequence[str]) -> list[Heading]:
    """Ø is east in Danish and Norwegian. Where no northing is left for it, it is a diameter."""
    headings = list(map(parse_heading, texts))
    axes = [heading.axis for heading in headings if heading.kind == "coordinate"]
    is_spare = axes.count("x") > axes.count("y")
    return [Heading() if is_spare and "ø" in _words(text[:100]) else each for text, each in zip(texts, headings)]


def parse_heading(text: str) -> Heading:
    words, hemisphere = _without_hemisphere(text[:100])
    units = [_UNITS[word] for word in words if word in _UNITS]
    words = [word for word in words if word not in _UNITS and word not in _FILLERS]
    if words == ["pixel"]:  # GDAL's name for a column, beside "line"
        words = ["column"]
    if not any(word in _AXES for word in words):  # beside an axis, "alt" is German for old
        words = ["altitude" if word == "alt" else word for word in words]
    if "s" in words and any(word in _FRAMES for word in words):  # in "target_sx", the frame is named already
        words = ["sigma" if word == "s" else word for word in words]
    axes = [_AXES[word] for word in words if word in _AXES]
    kinds = {_KINDS[word] for word in words if word in _KINDS}
    frames = {_FRAMES[word] for word in words if word in _FRAMES}
    if len(axes) > 1:  # in "Northing (X)" the word outranks the letter
        axes = [(style, axis) for style, axis in axes if style != "plain"]
    if len(kinds) > 1:
        kinds.discard("residual")
    style, axis = axes[0] if len(set(axes)) == 1 else ("", "")
    if len(kinds) > 1 or not (kinds or axis):
        return Heading()
    return Heading(
        kind=kinds.pop() if kinds else "coordinate",
        axis=axis,
        style=style,
        frame=frames.pop() if len(frames) == 1 else "",
        tag=" ".join(word for word in words if word not in _AXES and word not in _KINDS),
        unit=units[0] if units else "",
        hemisphere=hemisphere,
    )


def named_columns(headings: Sequence[str]) -> dict[str, int]:
    """The columns of ids, flags, groups and lines' directions."""
    keys = ["".join(_words(_BRACKETS.sub("", heading[:100]))) for heading in headings]
    found = {role: [keys.index(key) for key in names.split() if key in keys] for role, names in _NAMED.items()}
    return {role: indices[0] for role, indices in found.items() if indices}


def is_frame(text: str) -> bool:
    return any(word in _FRAMES for word in _words(text[:100]))


def is_unit(text: str) -> bool:
    """A cell of a row of units, or of a rule, under the header."""
    return all(word in _UNITS or word in ("px", "pixel", "pixels") for word in _words(text[:100]))


def join_words(cells: Sequence[str]) -> list[str]:
    """Headings from a line that was split at blanks, where `Source X [m]` became three cells."""
    headings: list[str] = []
    for cell in cells:
        last = headings[-1].lower() if headings else ""
        if (last in _FRAMES and cell.lower() in _WORDS) or (last and _BRACKETS.fullmatch(cell)):
            headings[-1] += f" {cell}"
        elif (last, cell.lower()) in (("point", "id"), ("point", "name"), ("point", "no")):
            headings[-1] += cell
        else:
            headings.append(cell)
    return headings


def _without_hemisphere(text: str) -> tuple[list[str], str]:
    """The words of a heading, and the hemisphere beside a longitude or a latitude."""
    words = _words(text)
    axis = next((_AXES[word][1] for word in words if word in _STYLES["geographic"]), "")
    letters = {"x": "EW", "y": "NS"}.get(axis, "")
    marks_south = re.search(r"[(\[°º] ?(deg\w* )?S\b", text)  # in "lat_s", the s is the source
    named = [word for word in words if _HEMISPHERES.get(word, "?") in letters and (word != "s" or marks_south)]
    if len(named) != 1:
        return words, ""
    return [word for word in words if word not in named], _HEMISPHERES[named[0]]


def _words(text: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()
    spaced = re.sub(r"^n ?°", "no", spaced)  # a number, and no northing
    return [part for word in re.findall(r"[^\W\d_]+|\d+|'", spaced) for part in _unjoin(word)]


def _unjoin(word: str) -> list[str]:
    """`sourcex` or `xsrc` as its words. `s` and `t` stand alone only beside x, y or z."""
    if word in _WORDS or word in _UNITS:
        return [word]
    if re.fullmatch("[st][xyz]|[xyz][st]", word):
        return list(word)
    for cut in range(len(word) - 1, 0, -1):
        if word[:cut] in _WORDS:
            rest = _unjoin(word[cut:]) if len(word) <= 24 else [""]
            if all(part in _WORDS for part in rest):
                return [word[:cut], *rest]
    return [word]
