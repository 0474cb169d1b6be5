"""The plain records that an adjustment hands out.

Lengths are in the target's units (metres for a geographic frame) unless a comment says otherwise. Arrays have a row
for every control point in the order given, and hold NaN where a value does not exist for that point.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """Something that the user should know about a fit."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Finding:
    """One reason not to trust a fit."""

    level: str  # "caution" or "bad"
    text: str  # its first sentence can stand alone
    explains: bool = False  # it is the cause of what the tests find, and is read before them


@dataclass(frozen=True)
class Verdict:
    """How far to trust the fit, in plain words."""

    level: str  # "good", "caution" or "bad"
    headline: str  # one short sentence
    details: tuple[str, ...]
