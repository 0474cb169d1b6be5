"""The one way to a translation, with no Qt in it."""

from __future__ import annotations

from typing import Callable

_translators: list[Callable[[str], str]] = [str]


def use_translator(translate: Callable[[str], str]) -> None:
    """The plugin passes Qt's as it loads, before any module that words its constants. Until then, all is English."""
    _translators[0] = translate


def tr(text: str) -> str:
    return _translators[0](text)
