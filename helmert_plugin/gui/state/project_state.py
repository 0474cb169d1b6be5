"""The document inside the QGIS project.

It is a project property, which QGIS carries from file to file even when the plugin is absent.
"""

from __future__ import annotations

import json
import math
from dataclasses import asdict, fields
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core import choices
from ...core.errors import HelmertError
from ...core.messages.translation import tr
from .document import Document, Point
from .options import DECIMAL_SIGNS, MATRICES, STOCHASTIC_MODELS, Options
from .session import Session

SCOPE, KEY = "Helmert", "dialog"
FORMAT_VERSION = 2  # which adds the points of other sources. Without any, it is written as 1
_TEXTS = ("source_layer", "target_layer", "source_crs", "target_crs")
_CHOICES = {
    "model": choices.MODELS,
    "estimator": choices.ESTIMATORS,
    "stochastic_model": STOCHASTIC_MODELS,
    "covariance_function": choices.COVARIANCE_FUNCTIONS,
    "decimal": DECIMAL_SIGNS,
    "precision": choices.PRECISIONS,
    "outliers": choices.OUTLIER_METHODS,
    "variance_components": choices.VARIANCE_COMPONENTS,
}


def encode(document: Document, write_path: Callable[[str], str] = str) -> str:
    others = [_values(other, write_path) for other in document.others]
    version = {"format_version": 2, "others": others} if others else {"format_version": 1}
    return json.dumps({**version, **_values(document, write_path)})


def _values(document: Document, write_path: Callable[[str], str]) -> dict[str, Any]:
    options = asdict(document.options)
    options.update({name: write_path(options[name]) for name in MATRICES if options[name]})
    texts = {name: getattr(document, name) for name in _TEXTS}
    return {**texts, "options": options, "columns": Point._fields, "points": document.points}


def decode(text: str, read_path: Callable[[str], str] = str) -> Document:
    try:
        state = json.loads(text)
        newer = state["format_version"] > FORMAT_VERSION
        document = Document() if newer else _document(state, read_path)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise HelmertError(tr("The control points stored in this project are damaged.")) from error
    if newer:
        raise HelmertError(tr("A newer version of Helmert stored control points in this project. Update the plugin."))
    return document


def _document(state: dict[str, Any], read_path: Callable[[str], str]) -> Document:
    options = {field.name: _like(field.default, state["options"][field.name]) for field in fields(Options)}
    if any(options[name] not in allowed for name, allowed in _CHOICES.items()) or state["columns"] != [*Point._fields]:
        raise ValueError
    options.update({name: read_path(options[name]) for name in MATRICES if options[name]})
    points = tuple(Point(*_like(Point(""), row)) for row in state["points"])
    others = tuple(_document(other, read_path) for other in state.get("others", ()))
    return Document(points, Options(**options), others=others, **{name: _like("", state[name]) for name in _TEXTS})


def _like(example: Any, value: Any) -> Any:
    """`value`, provided that it is of the example's kind. None stands for a number or a blank."""
    if isinstance(example, tuple) and isinstance(value, list) and len(value) == len(example):
        return tuple(map(_like, example, value))
    if type(value) is type(example):
        return value
    if example is None and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    raise TypeError


class ProjectState(QObject):
    """Keeps a session and its project in step. State that it cannot read is left exactly as it is."""

    loaded = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._project = session, session.project
        self.problem = ""  # why nothing is being stored
        self._unsaved = QTimer(self, singleShot=True, interval=1000, timeout=self._store)
        session.edited.connect(self._on_edited)
        self._project.readProject.connect(self.load)
        self._project.cleared.connect(self.load)
        self._project.writeProject.connect(self.flush)

    def load(self) -> None:
        self._unsaved.stop()
        text, _ = self._project.readEntry(SCOPE, KEY)
        try:
            document, self.problem = decode(text, self._project.readPath) if text else Document(), ""
        except HelmertError as error:
            advice = tr("They are left untouched, so work done here is not kept in the project: save it to a file.")
            document, self.problem = Document(), f"{error} {advice}"
        self._session.reset(document)
        self.loaded.emit()

    def flush(self) -> None:
        # Relative paths change when the project is saved elsewhere.
        documents = (self._session.document, *self._session.document.others)
        if self._unsaved.isActive() or any(getattr(each.options, name) for each in documents for name in MATRICES):
            self._store()

    def _on_edited(self) -> None:
        if not self.problem:
            self._project.setDirty(True)
            self._unsaved.start()

    def _store(self) -> None:
        self._unsaved.stop()
        if not self.problem:
            self._project.writeEntry(SCOPE, KEY, encode(self._session.document, self._project.writePath))
