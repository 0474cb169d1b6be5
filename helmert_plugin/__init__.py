"""Helmert: rigorous coordinate transformation for QGIS."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. `iface` is None under qgis_process."""
    from .plugin import HelmertPlugin

    return HelmertPlugin(iface)
