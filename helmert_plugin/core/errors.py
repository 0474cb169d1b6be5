"""The one domain exception, and the wording that messages share."""

from __future__ import annotations

from collections.abc import Iterable


class HelmertError(ValueError):
    """Input that cannot give a trustworthy result. The message names the cause, the points and the way out."""

    def __init__(self, message: str, points: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.points = tuple(points)


class Cancelled(Exception):
    """Raised by a progress callback to stop the work. Not a HelmertError, so that no fallback swallows it."""


def list_names(names: Iterable[str], limit: int = 10) -> str:
    """'12', '12 and 40', or '1, 2, 3 and 57 more'."""
    items = list(names)
    if len(items) > limit:
        return f"{', '.join(items[:limit])} and {len(items) - limit} more"
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def name_points(ids: Iterable[str], limit: int = 10) -> str:
    """'point 12' or 'points 12 and 40'."""
    items = list(ids)
    return f"{'point' if len(items) == 1 else 'points'} {list_names(items, limit)}"
