"""The step between stored coordinates and those in which a fit is made."""

from __future__ import annotations

from typing import Protocol

from .arrays import Floats


class Frame(Protocol):
    """Turns a geographic frame into lengths and back. Arrays are (n, 2), or (n, 3) for a geocentric frame."""

    @property
    def definition(self) -> str:
        """One PROJ operation from radians to metres, such as `+proj=sterea +lat_0=...` or `+proj=cart ...`."""

    @property
    def degrees_per_unit(self) -> float:
        """1 for degrees, 0.9 for grads."""

    @property
    def geocentric(self) -> bool: ...

    def to_fit(self, stored: Floats) -> Floats: ...

    def from_fit(self, fitted: Floats) -> Floats: ...

    def local_axes(self, stored: Floats) -> Floats:
        """(n, d, d) rotations whose columns are east, north (and up) in the fit's coordinates."""
