"""Asks how the coordinates in the table are to be converted."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QGroupBox, QWidget

from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from ...geodesy.area import looks_like_degrees
from ...layers.compat import crs_to_wkt
from ..common.guidance import in_dialog_words
from ..common.text import hint_label, plain_label
from ..state.conversion import values_of
from ..state.converting import Conversion, converted
from ..state.document import TARGET
from ..state.session import Session


class ConversionDialog(QDialog):
    """When it is accepted, the table is changed, and `notes` says what to tell."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Convert Coordinates"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session = session
        self.notes: tuple[Finding, ...] = ()
        self.swapped, self.packed, self.problem = _side_box(), _side_box(), plain_label()
        self.target_crs, self.result_crs = QgsProjectionSelectionWidget(), QgsProjectionSelectionWidget()
        own = session.crs(TARGET)
        is_mislabelled = not own.isGeographic() and looks_like_degrees(values_of(session.document.points, TARGET))
        self.target_crs.setCrs(QgsCoordinateReferenceSystem("EPSG:4326") if is_mislabelled else own)
        self.result_crs.setCrs(own)
        self.reproject = QGroupBox(tr("Reproject the targets"), checkable=True)
        self.reproject.setChecked(is_mislabelled and own.isValid())
        crss = QFormLayout(self.reproject)
        crss.addRow(tr("From"), self.target_crs)
        crss.addRow(tr("To"), self.result_crs)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.convert_button = buttons.addButton(tr("Convert"), QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._convert)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(tr("Swap x and y of"), self.swapped)
        form.addRow(tr("Angles are DD.MMSSsss in"), self.packed)
        form.addRow(self.reproject)
        form.addRow(hint_label(tr("This changes the numbers in the table, and no file. Undo takes it back.")))
        form.addRow(self.problem)
        form.addRow(buttons)
        self.resize(480, self.sizeHint().height())

    def _convert(self) -> None:
        crss = [crs_to_wkt(each.crs()) for each in (self.target_crs, self.result_crs) if self.reproject.isChecked()]
        if not all(crss):
            self.problem.setText(tr("Choose both CRSs."))
            return
        conversion = Conversion(self.swapped.currentData(), self.packed.currentData(), *crss)
        try:
            document, self.notes = converted(self._session.document, conversion)
        except HelmertError as error:
            self.problem.setText(in_dialog_words(error))
            return
        self._session.edit(tr("convert coordinates"), document)
        self.accept()


def _side_box() -> QComboBox:
    box = QComboBox()
    for side, title in (
        ("none", tr("Neither")),
        ("source", tr("Source")),
        ("target", tr("Target")),
        ("both", tr("Both")),
    ):
        box.addItem(title, side)
    return box
