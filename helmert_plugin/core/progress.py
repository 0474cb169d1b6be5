"""Progress and cancelling, with no tie to Qt."""

from __future__ import annotations

from typing import Callable

# Called with the fraction done. It cancels the work by raising `Cancelled`.
Progress = Callable[[float], None]


def no_progress(fraction: float) -> None:
    """The default callback: nobody is watching."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """A callback for a step that spans `start` to `end` of the whole."""
    return lambda fraction: progress(start + (end - start) * fraction)
