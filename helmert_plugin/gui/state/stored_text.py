"""The document as the JSON text that a project holds. A stored format, so it has a version."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Callable

import numpy as np

from ...core import choices
from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.messages.translation import tr
from .document import Document, Point
from .options import DECIMAL_SIGNS, MATRICES, STOCHASTIC_MODELS, Options

# 2 adds the points of other sources, and 3 the column `line_direction`. A text gets the oldest that can hold it.
FORMAT_VERSION = 3
_WITHOUT_LINES = tuple(name for name in Point._fields if name != "line_direction")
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
    return text_of([source_values(source, write_path) for source in document.sources])


def text_of(sources: list[dict[str, Any]]) -> str:
    """From the `source_values` of the present source, and then of the others."""
    present, *others = sources
    has_lines = any("line_direction" in source["columns"] for source in sources)
    version = 3 if has_lines else 2 if others else 1
    return json.dumps({"format_version": version, **({"others": others} if others else {}), **present})


def source_values(document: Document, write_path: Callable[[str], str]) -> dict[str, Any]:
    """One source's points and settings as plain values. Raises in place of giving what `decode` would refuse."""
    options = {
        field.name: _plain(field.default, [getattr(document.options, field.name)])[0] for field in fields(Options)
    }
    options.update({name: write_path(options[name]) for name in MATRICES if options[name]})
    _check_choices(options)
    names = Point._fields if document.has_lines else _WITHOUT_LINES
    columns = map(_plain, Point("")[: len(names)], zip(*document.points))
    texts = {name: str(getattr(document, name)) for name in _TEXTS}
    lists = {"lists": _plain("", document.lists)} if document.lists else {}  # optional in every version
    notes = {"notes": list(map(_note_values, document.notes))} if document.notes else {}  # likewise
    file = {"source_file": write_path(document.source_file)} if document.source_file else {}  # likewise
    return {**texts, **lists, **notes, **file, "options": options, "columns": names, "points": list(zip(*columns))}


def _note_values(note: Finding) -> dict[str, Any]:
    figures = json.loads(json.dumps(note.figures))
    return {"kind": note.kind, "points": note.points, "figures": figures, "text": note.text, "warning": note.warning}


def _note(values: dict[str, Any]) -> Finding:
    try:
        return Finding(values["kind"], values["points"], **values["figures"])
    except (KeyError, ValueError, TypeError):  # another version words it otherwise
        return Finding("warning" if values["warning"] else "note", text=str(values["text"]))


def _plain(example: Any, values: Sequence[Any]) -> list[Any]:
    """As Python's own values of the example's kind, which numpy's are not. A number that is not finite is a blank."""
    if isinstance(example, (bool, str)):
        return list(map(type(example), values))
    numbers = np.array(values, dtype=float).reshape(len(values), *np.shape(example))
    return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()


def _check_choices(options: dict[str, Any]) -> None:
    for name, allowed in _CHOICES.items():
        if options[name] not in allowed:
            raise ValueError(f"{name}={options[name]}")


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
    _check_choices(options)
    if state["columns"] not in ([*Point._fields], [*_WITHOUT_LINES]):
        raise ValueError
    options.update({name: read_path(options[name]) for name in MATRICES if options[name]})
    points = tuple(Point(*_like(Point("")[: len(state["columns"])], row)) for row in state["points"])
    others = tuple(_document(other, read_path) for other in state.get("others", ()))
    lists = _like(("", ""), state["lists"]) if "lists" in state else ()
    texts = {name: _like("", state[name]) for name in _TEXTS}
    if "source_file" in state:
        texts["source_file"] = read_path(_like("", state["source_file"]))
    notes = tuple(map(_note, state.get("notes", ())))
    return Document(points, Options(**options), lists=lists, notes=notes, others=others, **texts)


def _like(example: Any, value: Any) -> Any:
    """`value`, provided that it is of the example's kind. None stands for a number or a blank."""
    if isinstance(example, tuple) and isinstance(value, list) and len(value) == len(example):
        return tuple(map(_like, example, value))
    if type(value) is type(example):
        return value
    if example is None and type(value) in (int, float):
        return float(value) if math.isfinite(value) else None  # earlier releases wrote NaN as it came
    raise TypeError
