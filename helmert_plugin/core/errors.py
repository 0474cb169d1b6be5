"""The one domain exception."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .messages.finding import Finding


class HelmertError(ValueError):
    """Input that cannot give a trustworthy result. The message names the cause, the points and the way out."""

    def __init__(self, message: str, points: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.finding = message if isinstance(message, Finding) else None
        self.points = tuple(points) or (self.finding.points if self.finding else ())


def refusal(kind: str, points: Iterable[str] = (), /, **figures: Any) -> HelmertError:
    return HelmertError(Finding(kind, points, **figures))


class Cancelled(Exception):
    """Raised by a progress callback to stop the work. Not a HelmertError, so that no fallback swallows it."""
