"""The part of a saved transformation that is applied, to and from plain JSON values. Nothing in it is trusted."""

from __future__ import annotations

from base64 import b64decode, b64encode
from dataclasses import asdict
from typing import Any

import numpy as np

from ..core import choices
from ..core.arrays import Floats
from ..core.error_map import DETAIL_NEIGHBOURS, NODES, ErrorMap
from ..core.errors import HelmertError
from ..core.fields.field import Field
from ..core.fields.patches import Patches
from ..core.messages.finding import Finding
from ..core.models.base import Model
from ..core.models.choice import POLYNOMIAL_ORDERS
from ..core.models.helmert import Helmert
from ..core.models.polynomial import Polynomial
from ..core.models.projective import Projective
from ..core.points.observations import Frame
from ..core.precision.covariance_function import Component, CovarianceFunction
from ..core.stacking.anchors import Anchors
from ..core.transformation import Transformation
from ..geodesy.frames import ProjFrame

_MODEL_VALUES = (
    *("origin", "destination", "radius"),
    *("scale", "rotation", "shift", "coefficients", "target_radius", "homography"),
)
_PATCH_TYPES = {"cells": "<f8", "counts": "<u4", "members": "<u4", "weights": "<f8", "means": "<f8"}
_SINCE_2 = ("projection", "height_unit")
_ERROR_MAP_VALUES = ("expected", "limit", "holds_outside", "centre", "axes", "spans")


class Damaged(Exception):
    """What is wrong with the file, as a clause."""


def definition_of(transformation: Transformation) -> dict[str, Any]:
    mapping, field, anchors = transformation.mapping, transformation.field, transformation.anchors
    return {
        "source_frame": _frame_values(transformation.source_frame),
        "target_frame": _frame_values(transformation.target_frame),
        "mapping": {n: np.asarray(getattr(mapping, n)).tolist() for n in _MODEL_VALUES if hasattr(mapping, n)},
        "field": field and _field_values(field),
        "anchors": anchors and {"source": anchors.source.tolist(), "target": anchors.target.tolist()},
    }


def _frame_values(frame: Frame | None) -> dict[str, Any] | None:
    if not isinstance(frame, ProjFrame):
        return None
    return {key: value for key, value in asdict(frame).items() if needs_version_2(frame) or key not in _SINCE_2}


def needs_version_2(frame: Frame | None) -> bool:
    """A reader of version 1 would pass over the other keys, and put the points elsewhere."""
    return isinstance(frame, ProjFrame) and (bool(frame.projection) or frame.height_unit != 1)


def _field_values(field: Field) -> dict[str, Any]:
    function = field.function
    return {
        "components": [
            {"family": c.family, "sigma": float(c.sigma), "length": float(c.length)} for c in function.components
        ],
        **{name: float(getattr(function, name)) for name in ("stretch", "direction")},
        "points": field.points.tolist(),
        **({"patches": _patch_values(field)} if isinstance(field, Patches) else {"weights": field.weights.tolist()}),
        "trend": field.trend.tolist(),
    }


def _patch_values(field: Patches) -> dict[str, str]:
    """Millions of numbers, and so as Base64 of their bytes."""
    return {
        name: b64encode(getattr(field, name).astype(kind).tobytes()).decode() for name, kind in _PATCH_TYPES.items()
    }


def _patches(values: dict[str, Any], function: CovarianceFunction, trend: Floats, mapping: Model) -> Patches:
    points, stored = _array(values, "points", (len(_typed(values, "points", list)), 2)), _typed(values, "patches", dict)
    try:
        cells, counts, members, weights, means = (
            np.frombuffer(b64decode(_typed(stored, name, str), validate=True), kind)
            for name, kind in _PATCH_TYPES.items()
        )
        cells, means = cells.reshape(len(counts), 3), means.reshape(len(counts), 2)
        weights = weights.reshape(len(members), 2)
    except ValueError:
        raise Damaged(Finding("key_wrong_size", key="patches")) from None
    sized = len(counts) and counts.min() > 0 and counts.sum() == len(members) and members.max() < len(points)
    if not (sized and mapping.dimension == 2 and (np.abs(cells) < 1e100).all() and cells[:, 2].min() > 0):
        raise Damaged(Finding("key_wrong_size", key="patches"))
    counts, members = counts.astype(np.intp), members.astype(np.intp)
    return Patches(function, points, weights, trend, mapping.magnification(), cells, counts, members, means)


def transformation_of(document: dict[str, Any]) -> Transformation:
    name = _choice(document, "model", choices.MODELS)
    dimension = choices.dimension_of(name)
    definition = _typed(document, "definition", dict)
    mapping = _mapping(_typed(definition, "mapping", dict), name, _typed(document, "mirror", bool))
    used = [point for point in _typed(document, "points", list) if _typed(point, "used", bool)]
    control = {side: [point.get(side) for point in used] for side in ("source", "target")}
    field, anchors = (_typed(definition, key, dict, optional=True) for key in ("field", "anchors"))
    return Transformation(
        name,
        _choice(document, "estimator", (*choices.ESTIMATORS, None)),
        mapping,
        _array(control, "source", (len(used), dimension)),
        _array(control, "target", (len(used), dimension)),
        None if field is None else _field(field, mapping),
        None if anchors is None else Anchors(*_paired(anchors, "source", "target", dimension)),
        _frame(definition, "source_frame"),
        _frame(definition, "target_frame"),
        _typed(document, "source_crs", str),
        _typed(document, "target_crs", str),
        None if document.get("error_map") is None else _error_map(document["error_map"], dimension),
    )


def error_map_values(errors: ErrorMap | None) -> dict[str, Any] | None:
    if errors is None:
        return None
    rows = errors.errors.reshape(-1, len(errors.errors)).tolist()
    return {
        **{name: np.asarray(getattr(errors, name)).tolist() for name in _ERROR_MAP_VALUES},
        "errors": [[float(f"{error:.3g}") for error in row] for row in rows],
        **({} if errors.detail is None else {"detail": errors.detail.tolist()}),
    }


def _error_map(values: Any, d: int) -> ErrorMap:
    spans, errors = _array(values, "spans", (d,)), _array(values, "errors", (NODES[d] ** (d - 1), NODES[d]))
    detail = None
    if "detail" in values and d == 2:
        detail = _array(values, "detail", (max(DETAIL_NEIGHBOURS, len(_typed(values, "detail", list))), 3))
    if not (spans.min() > 0 and errors.min() > 0 and (detail is None or detail[:, 2].min() > 0)):
        raise Damaged(Finding("key_not_positive", key="error_map"))
    return ErrorMap(
        _positive(values, "expected"),
        _positive(values, "limit"),
        _typed(values, "holds_outside", bool),
        _array(values, "centre", (d,)),
        _array(values, "axes", (d, d)),
        spans,
        errors.reshape((NODES[d],) * d),
        detail,
    )


def _mapping(values: dict[str, Any], name: str, mirror: bool) -> Model:
    d = choices.dimension_of(name)
    base = (_array(values, "origin", (d,)), _array(values, "destination", (d,)), _positive(values, "radius"), mirror)
    if name == "projective":
        return Projective(*base, _positive(values, "target_radius"), _array(values, "homography", (3, 3)))
    if name in POLYNOMIAL_ORDERS:
        coefficients = _array(values, "coefficients", (d, choices.MINIMUM_POINTS[name]))
        return Polynomial(*base, POLYNOMIAL_ORDERS[name], coefficients)
    return Helmert(*base, _positive(values, "scale"), _array(values, "rotation", (d, d)), _array(values, "shift", (d,)))


def _field(values: dict[str, Any], mapping: Model) -> Field:
    components = tuple(
        Component(_choice(c, "family", choices.COVARIANCE_FAMILIES), _positive(c, "sigma"), _positive(c, "length"))
        for c in _typed(values, "components", list)
    )
    function = CovarianceFunction(components, _positive(values, "stretch"), float(_array(values, "direction", ())))
    trend = _array(values, "trend", (mapping.dimension, 1 + mapping.dimension))
    if "patches" in values:
        return _patches(values, function, trend, mapping)
    return Field(function, *_paired(values, "points", "weights", mapping.dimension), trend, mapping.magnification())


def _frame(definition: dict[str, Any], key: str) -> ProjFrame | None:
    values = _typed(definition, key, dict, optional=True)
    if values is None:
        return None
    try:
        unit, eastward = _positive(values, "degrees_per_unit"), _typed(values, "eastward", bool)
        values = {"projection": "", "height_unit": 1.0} | values
        projection, heights = _typed(values, "projection", str), float(_array(values, "height_unit", ()))
        return ProjFrame(_typed(values, "definition", str), unit, eastward, projection, heights)
    except HelmertError:
        raise Damaged(Finding("key_no_projection", key=key)) from None


def _typed(values: Any, key: str, kind: type, optional: bool = False) -> Any:
    if not isinstance(values, dict) or key not in values:
        raise Damaged(Finding("key_missing", key=key))
    if not isinstance(values[key], kind) and not (optional and values[key] is None):
        raise Damaged(Finding("key_wrong_type", key=key))
    return values[key]


def _choice(values: Any, key: str, options: tuple[str | None, ...]) -> Any:
    if _typed(values, key, object) not in options:
        raise Damaged(Finding("key_unknown_value", key=key))
    return values[key]


def _array(values: Any, key: str, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.array(_typed(values, key, object), dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise Damaged(Finding("key_not_numbers", key=key)) from None
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    if array.shape != shape or not (np.abs(array) < 1e100).all():
        raise Damaged(Finding("key_wrong_size", key=key))
    return array


def _positive(values: Any, key: str) -> float:
    number = float(_array(values, key, ()))
    if number < 1e-100:
        raise Damaged(Finding("key_not_positive", key=key))
    return number


def _paired(values: dict[str, Any], first: str, second: str, dimension: int) -> tuple[Floats, Floats]:
    shape = (max(1, len(_typed(values, first, list))), dimension)
    return _array(values, first, shape), _array(values, second, shape)
