"""`adjust`: the core for a Python user with arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .adjustment import Adjustment
from .arrays import ArrayLike, Floats
from .choices import dimension_of
from .errors import refusal
from .points.given import ControlPoints, LabelledMatrix, NewPoints, Numbering
from .points.observations import observe
from .procedure import adjust_observations
from .settings import Settings, check_settings


def adjust(
    source: ArrayLike,
    target: ArrayLike,
    model: str = "similarity",
    estimator: str = "MMM",
    *,
    ids: Sequence[object] | None = None,
    source_sigma: ArrayLike | None = None,
    target_sigma: ArrayLike | None = None,
    sigmas_are_weights: bool = False,
    source_correlation: ArrayLike | None = None,
    target_correlation: ArrayLike | None = None,
    enabled: ArrayLike | None = None,
    check: ArrayLike | None = None,
    groups: Sequence[object] | None = None,
    line_direction: ArrayLike | None = None,
    new_points: ArrayLike | None = None,
    new_ids: Sequence[object] | None = None,
    new_sigma: ArrayLike | None = None,
    **settings: Any,
) -> Adjustment:
    """Fit `model` to control points: (n, 2) or (n, 3) arrays of lengths, x east and y north.

    A sigma is one number, or an array shaped (n,), (n, d) or (1, d), in its frame's units; 0 is error-free.
    Where `line_direction` is not NaN, the true target lies somewhere on the line through the given one that runs that
    way, in degrees counter-clockwise from the x axis.
    `new_points` are source points with no target, for `transformed_points()`. Ids default to "1", "2", ...
    `settings` are the other Processing parameters in lower case, such as `outliers="robust"`. A covariance matrix is
    a `LabelledMatrix`, or an array in the order x1, y1, x2, ... of the control points and then the new points.
    """
    source, target = _numbers(source, "source"), _numbers(target, "target")
    count = len(np.atleast_1d(source))
    names = Numbering(count) if ids is None else _names(ids)
    new = None
    if new_points is not None:
        positions = np.atleast_2d(_numbers(new_points, "new_points"))
        new_names = _names([f"new {row + 1}" for row in range(len(positions))] if new_ids is None else new_ids)
        new = NewPoints(new_names, positions, _per_point(new_sigma, len(positions), "new_sigma"))
    sigmas: dict[str, Floats | None] = {}
    for name, sigma in (("source_sigma", source_sigma), ("target_sigma", target_sigma)):
        values = None if sigma is None else _numbers(sigma, name)
        if values is not None and values.ndim == 0 and not sigmas_are_weights:
            settings[name], values = float(values), None
        sigmas[name] = _per_point(values, count, name)
    if new is not None and new.sigma is not None and sigmas["source_sigma"] is None:
        sigmas["source_sigma"] = np.full((count, 1), settings.get("source_sigma", np.nan))
    points = ControlPoints(
        names,
        source,
        target,
        enabled=None if enabled is None else np.asarray(enabled, dtype=bool),
        check=None if check is None else np.asarray(check, dtype=bool),
        source_sigma=sigmas["source_sigma"],
        target_sigma=sigmas["target_sigma"],
        sigmas_are_weights=sigmas_are_weights,
        source_correlation=_correlations(source_correlation, count, "source_correlation"),
        target_correlation=_correlations(target_correlation, count, "target_correlation"),
        groups=None if groups is None else _names(groups),
        new=new,
        line_direction=None if line_direction is None else _numbers(line_direction, "line_direction"),
    )
    chosen = _settings(model, estimator, points, settings)
    return adjust_observations(observe(points, dimension_of(model)), chosen)


def _settings(model: str, estimator: str, points: ControlPoints, options: dict[str, Any]) -> Settings:
    if "fit_crs" in options:
        raise TypeError("adjust() knows no CRS: its coordinates are lengths. Project them first, or use helmert:fit.")
    for name in ("fixed_rotation", "fixed_shift"):
        if options.get(name) is not None:
            options[name] = tuple(_numbers(options[name], name).ravel().tolist())
    for name in ("source_covariance", "target_covariance", "cross_covariance"):
        if options.get(name) is not None and not isinstance(options[name], LabelledMatrix):
            values = np.atleast_2d(_numbers(options[name], name))
            ids = (*points.ids, *(points.new.ids if points.new else ()))
            labels = tuple(f"{point}:{axis}" for point in ids for axis in "xyz"[: dimension_of(model)])
            options[name] = LabelledMatrix(labels[: values.shape[0]], labels[: values.shape[1]], values)
    settings = Settings(model, estimator, **options)
    check_settings(settings)
    return settings


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.array(values, dtype=float, order="F")
    except (TypeError, ValueError):
        raise refusal("not_an_array", name=name) from None


def _names(given: Sequence[object]) -> tuple[str, ...]:
    return tuple(map(str, given))


def _per_point(values: ArrayLike | None, count: int, name: str) -> Floats | None:
    if values is None:
        return None
    array = _numbers(values, name)
    if array.ndim == 1:
        return array[:, None]
    array = np.atleast_2d(array)
    return np.repeat(array, count, axis=0) if len(array) == 1 else array


def _correlations(values: ArrayLike | None, count: int, name: str) -> Floats | None:
    array = _per_point(values, count, name)
    return None if array is None else array.ravel()
