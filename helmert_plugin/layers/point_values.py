"""Attribute values as ids, numbers and flags, whatever the type of their field."""

from __future__ import annotations

import math
import unicodedata
from typing import Any

from .compat import is_null

_YES = {"1", "true", "t", "yes", "y", "x", "on"}
_NO = {"0", "false", "f", "no", "n", "off"}


def as_text(value: Any) -> str:
    """7, 7.0 and "7 " all give "7". Text is otherwise kept as typed, so "007" and "7.50" stay what they are."""
    if is_null(value) or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value).strip())


def as_number(value: Any) -> float:
    """NaN for an empty cell. Raises ValueError for anything else that is no number."""
    return value if isinstance(value, float) else float(as_text(value) or "nan")


def as_flag(value: Any, *, empty: bool) -> bool:
    """Raises ValueError for what says neither yes nor no."""
    word = as_text(value).lower()
    if word and word not in _YES | _NO:
        raise ValueError(word)
    return word in _YES if word else empty
