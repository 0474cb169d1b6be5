"""The models ranked on the present points, to choose one from."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ...core.comparison import ModelScore
from ...core.messages.translation import tr
from ..common import numbers
from ..common.guidance import MODELS, in_dialog_words
from ..common.text import hint_label, tooltip


class ComparisonDialog(QDialog):
    chosen = pyqtSignal(object)  # a ModelScore

    def __init__(self, scores: list[ModelScore], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Compare Models"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._scores = scores
        self.list = QTreeWidget(rootIsDecorated=False, alternatingRowColors=True)
        self.list.setHeaderLabels([tr("Model"), tr("RMS left out"), tr("RMS misclosure"), ""])
        decimals = numbers.decimals_between(scores[0].gap_rms, 3, 5)
        for score in scores:
            self._add(score, decimals)
        for column in range(3):
            self.list.resizeColumnToContents(column)
            self.list.setColumnWidth(column, self.list.columnWidth(column) + 12)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.use_button = buttons.addButton(tr("Use This Model"), QDialogButtonBox.ButtonRole.AcceptRole)
        self.use_button.setEnabled(self.list.currentItem() is not None)
        buttons.accepted.connect(self._choose)
        buttons.rejected.connect(self.reject)
        self.list.itemDoubleClicked.connect(self._choose)
        layout = QVBoxLayout(self)
        advice = tr(
            "Ranked by the error at points left out. The simplest that does as well as the best is recommended."
        )
        for widget in (hint_label(advice), self.list, buttons):
            layout.addWidget(widget)
        self.resize(900, 380)

    def _add(self, score: ModelScore, decimals: int) -> None:
        name = tr("{0} with stacking").format(MODELS[score.model][0]) if score.stacking else MODELS[score.model][0]
        figures = [numbers.rounded(value, decimals) for value in (score.gap_rms, score.rms)]
        item = QTreeWidgetItem(
            self.list,
            [name, *figures, "    " + (tr("Recommended") if score.recommended else in_dialog_words(score.remark))],
        )
        item.setToolTip(3, tooltip(in_dialog_words(score.remark)))
        item.setDisabled(score.rank is None)
        font = self.list.font()
        font.setBold(score.recommended)
        for column in range(4):
            item.setFont(column, font)
        for column in (1, 2):
            item.setData(column, Qt.ItemDataRole.TextAlignmentRole, Qt.AlignmentFlag.AlignRight)
            self.list.headerItem().setData(column, Qt.ItemDataRole.TextAlignmentRole, Qt.AlignmentFlag.AlignRight)
        if score.recommended:
            self.list.setCurrentItem(item)

    def _choose(self) -> None:
        self.chosen.emit(self._scores[self.list.indexOfTopLevelItem(self.list.currentItem())])
        self.accept()
