"""The adjustment itself. The names in `__all__` are public; the modules are not. `procedure` runs a fit's steps.

May import numpy and scipy alone.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .adjustment import Adjustment
    from .errors import HelmertError
    from .from_arrays import adjust
    from .matching.search import match
    from .points.given import LabelledMatrix
    from .shapes.homogenise import homogenise
    from .sheets.procedure import adjust_block
    from .transformation import Transformation
    from .typed_parameters import from_parameters

__all__ = [
    "Adjustment",
    "HelmertError",
    "LabelledMatrix",
    "Transformation",
    "adjust",
    "adjust_block",
    "from_parameters",
    "homogenise",
    "match",
]

# Loaded on first use: QGIS imports this package at its start, where scipy is slow and may be missing.
_HOMES = {
    "Adjustment": "adjustment",
    "HelmertError": "errors",
    "LabelledMatrix": "points.given",
    "Transformation": "transformation",
    "adjust": "from_arrays",
    "adjust_block": "sheets.procedure",
    "from_parameters": "typed_parameters",
    "homogenise": "shapes.homogenise",
    "match": "matching.search",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
