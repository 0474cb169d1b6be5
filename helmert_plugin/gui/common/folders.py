"""The folders that the user last chose, kept in the QGIS profile."""

from __future__ import annotations

import os

from qgis.core import QgsSettings

OPEN, APPLY = "Helmert/openFolder", "Helmert/applyFolder"


def last_folder(purpose: str) -> str:
    """Blank if there is none, or if it is gone."""
    folder = str(QgsSettings().value(purpose) or "")
    return folder if os.path.isdir(folder) else ""


def remember_folder(purpose: str, folder: str) -> None:
    QgsSettings().setValue(purpose, folder)
