"""The saved transformation: JSON that is complete enough to apply it with no other file."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.errors import HelmertError, refusal
from ..core.fields.patches import Patches
from ..core.messages.finding import Finding, Verdict
from ..core.transformation import Transformation
from ..metadata import version
from .atomic import write_text
from .saved_definition import Damaged, definition_of, error_map_values, needs_version_2, transformation_of

if TYPE_CHECKING:
    from ..core.adjustment import Adjustment
    from ..core.sheets.verdict import Block

FORMAT_VERSION = 2  # the newest. A file gets the oldest that can hold it
MAX_BYTES = 500_000_000  # room for a million control points
# What decides where a point goes. The rest of the file describes it.
_SEALED = ("model", "mirror", "definition")


def save_transformation(result: Adjustment | Transformation, path: str | os.PathLike[str]) -> None:
    write_text(path, transformation_text(result))


def sheet_text(block: Block, name: str) -> str:
    """One sheet of a block. Its points' targets are the adjusted ones."""
    rows, transformation = block.rows, block.transformations[name]
    ids = [rows.ids[point] for point in rows.point[rows.used_by_sheet[rows.names.index(name)]]]
    points = [point | {"id": own} for point, own in zip(_unfitted(transformation)["points"], ids)]
    known = {"standard_deviations": block.standard_deviations[name], "points": points}
    return transformation_text(transformation, known)


def other_transformations(folder: str | os.PathLike[str], sheets: Iterable[str]) -> list[Finding]:
    """Names those in a block's folder that are not its own, such as that of a sheet that is now left out."""
    own, others = {Path(folder, f"{name}.json") for name in sheets}, []
    for path in sorted(Path(folder).glob("*.json")):
        with suppress(HelmertError, OSError):  # any other kind of file
            if path not in own and not any(map(path.samefile, own)):  # some file systems ignore capitals
                load_transformation(path)
                others.append(path.name)
    return [Finding("other_transformations", files=others)] if others else []


def _judged(verdict: Verdict | None) -> dict[str, Any]:
    return {} if verdict is None else {"verdict": {"level": verdict.level, "headline": verdict.headline}}


def _verdict_of(document: dict[str, Any]) -> Verdict | None:
    stored = document.get("verdict")
    if not isinstance(stored, dict):
        return None
    level = stored.get("level")
    headline = Finding("saved_headline", headline=str(stored.get("headline", "")))
    # A level that we do not know vouches for nothing.
    return Verdict(level if level in ("good", "bad") else "caution", (headline,), ())


def transformation_text(result: Adjustment | Transformation, described: dict[str, Any] | None = None) -> str:
    transformation = result if isinstance(result, Transformation) else result.assessed_transformation
    matrix = transformation.matrix
    document = {
        "format_version": _version_needed(transformation),
        "generator": f"Helmert {version()}",
        "model": transformation.model,
        "estimator": transformation.estimator,
        "mirror": bool(transformation.mirror),
        "parameters": transformation.parameters,
        "matrix": None if matrix is None else matrix.tolist(),
        **_judged(transformation.verdict),
        **(_unfitted(result) if isinstance(result, Transformation) else _fitted(result)),
        **(described or {}),
        "source_crs": transformation.source_crs,
        "target_crs": transformation.target_crs,
        "error_map": error_map_values(transformation.error_map),
        "definition": definition_of(transformation),
    }
    return _laid_out(document | {"checksum": _checksum(document)}) + "\n"


def _version_needed(transformation: Transformation) -> int:
    frames = (transformation.source_frame, transformation.target_frame)
    return 2 if any(map(needs_version_2, frames)) or isinstance(transformation.field, Patches) else 1


def _fitted(adjustment: Adjustment) -> dict[str, Any]:
    columns = {
        "id": adjustment.points.ids,
        "used": adjustment.used.tolist(),
        "source": adjustment.observations.stored_source.tolist(),
        "target": adjustment.stored_target.tolist(),
        "source_residual": [None if math.isnan(row[0]) else row for row in adjustment.source_residuals.tolist()],
        "target_residual": [None if math.isnan(row[0]) else row for row in adjustment.target_residuals.tolist()],
    }
    if adjustment.points.on_line.any():
        directions = np.asarray(adjustment.points.line_direction, dtype=float).tolist()
        columns["line_direction"] = [None if math.isnan(direction) else direction for direction in directions]
    covariance = adjustment.parameter_covariance
    statistics = ("omega", "redundancy", "variance_factor", "sigma0", "rms")
    return {
        "standard_deviations": adjustment.standard_deviations,
        "parameter_covariance": covariance.tolist() if np.isfinite(covariance).all() else None,
        "statistics": {name: getattr(adjustment, name) for name in statistics},
        "variance_components": [asdict(component) for component in adjustment.variance_components],
        "notes": [note.text for note in adjustment.notes],
        "points": [dict(zip(columns, row)) for row in zip(*columns.values())],
    }


def _unfitted(transformation: Transformation) -> dict[str, Any]:
    pairs = zip(transformation.control_source.tolist(), transformation.control_target.tolist())
    blank = {"source_residual": None, "target_residual": None}
    return {
        "standard_deviations": dict.fromkeys(transformation.parameters),
        "statistics": dict.fromkeys(("omega", "redundancy", "variance_factor")),
        "points": [{"id": str(i), "used": True, "source": s, "target": t} | blank for i, (s, t) in enumerate(pairs, 1)],
    }


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON with one line for each key, point and row."""

    def compact(item: Any) -> str:
        return json.dumps(item, ensure_ascii=False, allow_nan=False)

    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{compact(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], (dict, list, str)):
        return "[\n" + ",\n".join(inner + compact(item) for item in value) + f"\n{indent}]"
    return compact(value)


def _checksum(document: dict[str, Any]) -> str:
    """Of the values and not their spelling, so that the file may pass through any JSON tool."""
    text = json.dumps([document.get(key) for key in _SEALED])
    numbers = json.loads(text, parse_int=lambda t: float(t) + 0.0, parse_float=lambda t: float(t) + 0.0)
    return hashlib.sha256(json.dumps(numbers, sort_keys=True).encode()).hexdigest()


def load_transformation(path: str | os.PathLike[str]) -> Transformation:
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise refusal("saved_too_large", path=path, megabytes=MAX_BYTES // 10**6)
        content = Path(path).read_bytes()
    except OSError as error:
        raise refusal("saved_unreadable", path=path, strerror=error.strerror) from None
    try:
        return _interpreted(_parsed(content), str(path))
    except Damaged as fault:
        raise refusal("saved_damaged", path=path, fault=fault) from None


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise Damaged(Finding("not_json", lineno=error.lineno)) from None
    except (ValueError, RecursionError):
        raise Damaged(Finding("not_text")) from None
    if not isinstance(document, dict):
        raise Damaged(Finding("no_version"))
    return document


def _interpreted(document: dict[str, Any], path: str) -> Transformation:
    found = document.get("format_version")
    if type(found) not in (int, float) or not found >= 1:  # type: ignore[operator]
        raise Damaged(Finding("no_version"))
    if found not in range(1, FORMAT_VERSION + 1):
        raise refusal("saved_newer", path=path, found=found, format_version=FORMAT_VERSION)
    transformation = transformation_of(document)
    if document.get("checksum") != _checksum(document):
        raise Damaged(Finding("wrong_checksum"))
    # Whoever edits these expects the edit to count, and it would not.
    for key, derived in (("parameters", transformation.parameters), ("matrix", transformation.matrix)):
        if not _agrees(document.get(key), derived):
            raise Damaged(Finding("key_edited", key=key))
    return replace(transformation, verdict=_verdict_of(document))


def _agrees(stored: Any, derived: Any) -> bool:
    if derived is None:
        return stored is None
    try:
        if isinstance(derived, dict):
            stored, derived = [stored[name] for name in derived], list(derived.values())
        stored = np.array(stored, dtype=float)
    except (KeyError, TypeError, ValueError, OverflowError):
        return False
    # A shift is the difference of large products, which another machine may round another way.
    return stored.shape == np.shape(derived) and np.allclose(stored, derived, rtol=1e-11, atol=1e-8)
