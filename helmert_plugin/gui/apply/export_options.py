"""Asks for the settings that an export has besides its format."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from ...core.adjustment import Adjustment
from ...core.messages.translation import tr
from ...geodesy.crs import is_north_first
from ..panels.fields import NumberField
from .exports import EXPORTS


def ask_for_options(kind: str, adjustment: Adjustment, parent: QWidget) -> dict[str, Any] | None:
    """As parameters of helmert:export; None if the user cancels. Asks only where there is a choice."""
    dialog = QDialog(parent, windowTitle=EXPORTS[kind].title)
    form, tolerance = QFormLayout(dialog), NumberField(tr("automatic"))
    official = QCheckBox(tr("Each CRS's official order of axes, for ogr2ogr and gdalwarp"))
    transformation = adjustment.transformation
    if kind == "proj" and any(map(is_north_first, (transformation.source_crs, transformation.target_crs))):
        form.addRow(official)
    if kind in ("ntv2", "geotiff") or (kind == "proj" and transformation.has_field):
        form.addRow(tr("Largest error"), tolerance)
    if not form.rowCount():
        dialog.deleteLater()
        return {"FORMAT": kind}
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    form.addRow(buttons)
    accepted = dialog.exec()
    dialog.deleteLater()
    order = "crs" if official.isChecked() else "east_north"
    return {"FORMAT": kind, "TOLERANCE": tolerance.value(), "AXIS_ORDER": order} if accepted else None
