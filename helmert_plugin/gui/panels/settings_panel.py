"""Model, estimator and stochastic model, showing only what applies."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...core.settings import Settings
from ..common import guidance, numbers
from ..common.guidance import in_dialog_words
from ..common.text import hint_label
from ..state.document import SIDES
from ..state.session import Session
from .fields import ChoiceField, CrsField, FileField, FlagField, NumberField, TextField, TripleField

_Row = tuple[str, str, Any, str]  # the option, its label, its editor and its tooltip


def _main_rows() -> list[_Row]:
    sigma = tr("A standard deviation in this side's units (metres for degrees). 0 is error-free.")
    matrix = tr("A file whose rows and columns are labelled id:x, id:y")
    return [
        ("model", tr("Model"), ChoiceField(guidance.MODELS), ""),
        ("estimator", tr("Estimator"), ChoiceField(guidance.ESTIMATORS), ""),
        ("stochastic_model", tr("Precision"), ChoiceField(guidance.STOCHASTIC_MODELS), tr("The stochastic model")),
        ("source_sigma", tr("Source sigma"), NumberField(tr("not given")), sigma),
        ("target_sigma", tr("Target sigma"), NumberField(tr("not given")), sigma),
        ("sigmas_per_axis", "", FlagField(tr("Each axis has its own, and a correlation")), ""),
        ("sigmas_are_weights", "", FlagField(tr("The table holds weights, not sigmas")), ""),
        ("source_covariance", tr("Source matrix"), FileField(), matrix),
        ("target_covariance", tr("Target matrix"), FileField(), matrix),
        ("cross_covariance", tr("Cross matrix"), FileField(), tr("Target rows and source columns")),
        (
            "covariance_function",
            tr("Distortion"),
            ChoiceField(guidance.COVARIANCE_FUNCTIONS),
            tr("The source's covariance function"),
        ),
        (
            "signal_sigma",
            tr("Signal sigma"),
            NumberField(tr("estimated")),
            tr("The distortion's size, in source units"),
        ),
        (
            "correlation_length",
            tr("Length"),
            NumberField(tr("estimated")),
            tr("The correlation length, in source units"),
        ),
        ("correlation_length_y", tr("Length in y"), NumberField(tr("the same")), tr("Where it differs from that in x")),
        ("axis_correlation", tr("x-y correlation"), NumberField("0"), tr("Between -1 and 1")),
    ]


def _further_rows() -> list[_Row]:
    level = numbers.exact(Settings.significance_level)
    rotation = tr("Degrees: counter-clockwise in 2D; about x, y and z (position vector) in 3D")
    return [
        ("mirror", "", FlagField(tr("Mirror the source")), tr("When its axes are swapped, or one runs the other way")),
        ("outliers", tr("Outliers"), ChoiceField(guidance.OUTLIER_METHODS), ""),
        (
            "significance_level",
            tr("Test level"),
            NumberField(level),
            tr("The chance that good data has any point flagged"),
        ),
        ("precision", tr("Sigmas"), ChoiceField(guidance.PRECISIONS), ""),
        ("variance_components", tr("Components"), ChoiceField(guidance.VARIANCE_COMPONENTS), tr("Variance components")),
        ("fixed_scale", tr("Hold scale"), NumberField(tr("free")), tr("A factor")),
        ("fixed_rotation", tr("Hold rotation"), TripleField(), rotation),
        ("fixed_shift", tr("Hold shift"), TripleField(), tr("About the origin, in target units")),
        ("encoding", tr("Encoding"), TextField(tr("automatic")), tr("Of the matrix files, such as cp1250")),
        ("decimal", tr("Decimal sign"), ChoiceField(guidance.DECIMAL_SIGNS), tr("In the matrix files")),
        ("fit_crs", tr("Fit in"), CrsField(), tr("The CRS in which to fit, where a frame is geographic or distorts")),
    ]


class SettingsPanel(QWidget):
    refused = pyqtSignal(str)

    def __init__(self, session: Session, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._session = session
        self.fields: dict[str, Any] = {}
        self._hints: dict[str, QLabel] = {}
        self._rows: dict[str, list[QWidget]] = {}
        self._shown: dict[str, Any] = {}
        self.further = QgsCollapsibleGroupBoxBasic(tr("More options"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(self._grid(_main_rows()))
        body = QWidget()  # the group box shows all its own children when it opens
        body.setLayout(self._grid(_further_rows()))
        QVBoxLayout(self.further).addWidget(body)
        self.further.setFlat(True)
        self.further.setCollapsed(True)
        layout.addWidget(self.further)
        layout.addStretch()
        session.changed.connect(self._refresh)
        self._refresh()

    def _grid(self, rows: list[_Row]) -> QGridLayout:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(1, 1)
        for number, (name, title, field, help_text) in enumerate(rows):
            self.fields[name], self._rows[name] = field, [field]
            field.setToolTip(help_text)
            field.edited.connect(partial(self._on_edited, name))
            if title:
                label = QLabel(title, toolTip=help_text)
                label.setBuddy(field)
                self._rows[name].append(label)
                grid.addWidget(label, 2 * number, 0)
            grid.addWidget(field, 2 * number, 1 if title else 0, 1, 1 if title else 2)
            if isinstance(field, ChoiceField) and any(advice for _, advice in field.choices.values()):
                hint = self._hints[name] = hint_label()
                hint.setContentsMargins(0, 0, 0, 7)
                self._rows[name].append(hint)
                grid.addWidget(hint, 2 * number + 1, 0, 1, 2)
        return grid

    def _on_edited(self, name: str) -> None:
        try:
            value = self.fields[name].value()
        except HelmertError as error:
            self.refused.emit(in_dialog_words(error))
        else:
            self._session.edit(tr("change setting"), self._session.document.with_options(**{name: value}))

    def _refresh(self) -> None:
        options = self._session.document.options
        has_crs = any(self._session.crs(side).isValid() for side in SIDES)
        for name, field in self.fields.items():
            value = getattr(options, name)
            if name not in self._shown or value != self._shown[name]:
                self._shown[name] = value
                field.show_value(value)
            if name in self._hints:
                self._hints[name].setText(field.choices[value][1])
            if isinstance(field, TripleField):
                field.show_parts(options.count_of(name))
            for widget in self._rows[name]:
                widget.setVisible(has_crs or bool(value) if name == "fit_crs" else options.applies(name))
