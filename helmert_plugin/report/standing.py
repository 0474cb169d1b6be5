"""Where each control point stands: its part in the fit, and whether its test speaks against it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..core import Adjustment


def standings(adjustment: Adjustment) -> list[str]:
    """The point's status, or "suspect" for a fitted point that fails its test."""
    return [
        "suspect" if suspect and status == "used" else status
        for status, suspect in zip(adjustment.status, adjustment.quality.suspect)
    ]
