"""Numbers as the user's locale writes them: never scientific, and never guessed at."""

from __future__ import annotations

import math
import re

import numpy as np
from qgis.PyQt.QtCore import QLocale

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...report import digits

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _localised(text: str) -> str:
    return text.replace(".", QLocale().decimalPoint())


def exact(value: float | None) -> str:
    """The shortest text that reads back as the same number."""
    return "" if value is None else _localised(np.format_float_positional(value, trim="-"))


def rounded(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return ""
    return _localised(f"{round(float(value), decimals) + 0.0:.{decimals}f}")  # adding zero drops the sign of -0.0


def decimals_between(size: float | None, fewest: int = 0, most: int = 12) -> int:
    """The decimals that show two digits of `size`."""
    if not size or not math.isfinite(size):
        return fewest
    return min(max(digits.decimals_for(size, 2), fewest), most)


def parse(text: str) -> float | None:
    """A typed or pasted number, or None for a blank. The other decimal mark is taken where it cannot mean thousands."""
    typed = text.strip()
    if not typed:
        return None
    decimal = QLocale().decimalPoint()
    other = "," if decimal == "." else "."
    plain = typed.replace("\N{MINUS SIGN}", "-")
    thousands = rf"([\s'\u2019\u066c{other}])\d{{3}}(?:\3\d{{3}})*"
    grouped = re.fullmatch(rf"([+-]?[1-9]\d{{0,2}})({thousands})({re.escape(decimal)}\d*)?", plain)
    if grouped:
        lead, groups, _, fraction = grouped.groups("")
        if not fraction and len(groups) == 4 and groups[0] == other:
            raise HelmertError(
                tr("“{0}” could mean {1} or {2}. Write one of those.").format(
                    typed, lead + groups[1:], lead + decimal + groups[1:]
                )
            )
        plain = lead + re.sub(r"\D", "", groups) + fraction
    plain = plain.replace(decimal, ".").replace(other, ".")
    if not _PLAIN.fullmatch(plain) or not math.isfinite(float(plain)):
        raise HelmertError(tr("“{0}” is not a number. Write it like {1}.").format(typed, exact(1234.56)))
    return float(plain)
