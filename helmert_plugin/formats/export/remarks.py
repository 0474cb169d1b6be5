"""A verdict that is not good, in the forms for which the exported files have room. Each is empty for a good one."""

from __future__ import annotations

from ...core.transformation import Transformation

_LABELS = {"bad": "BAD_FIT", "caution": "CAUTION"}


def remark(transformation: Transformation) -> str:
    """One line, with the verdict's headline."""
    return " ".join(word for doubt in transformation.doubts for word in doubt.sentences()[0].split())


def label(transformation: Transformation) -> str:
    """One word that fits NTv2's eight characters, and needs no quotes in a command."""
    return "".join(_LABELS[doubt.level] for doubt in transformation.doubts)
