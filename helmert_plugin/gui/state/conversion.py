"""Between the table's rows and the core's control points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.points.given import ControlPoints, NewPoints
from .document import SIDES, Document, Point


def values_of(points: Sequence[Point], name: str, axes: str = "xy") -> Floats:
    """(n, axes) of the fields `<name>_<axis>`, with NaN for blanks."""
    first = Point._fields.index(f"{name}_x")
    return np.array([point[first : first + len(axes)] for point in points], dtype=float).reshape(-1, len(axes))


def line_directions(points: Sequence[Point]) -> Floats:
    """(n,), with NaN for an ordinary pair."""
    return np.array([point.line_direction for point in points], dtype=float)


def control_points(document: Document, source_name: str = "", target_name: str = "") -> ControlPoints:
    """What the fit sees: whole pairs, and only the columns that apply. Rows with no target are new points."""
    options = document.options
    axes = "xyz"[: options.dimension]
    sigma_axes = "" if not options.has_point_sigmas else axes if options.sigmas_per_axis else "x"
    grouped = options.applies("variance_components") and options.variance_components == "groups"
    by_side = {side: sigma_axes if options.applies(f"{side}_sigma") else "" for side in SIDES}
    return _control_points(document, axes, by_side, grouped, source_name, target_name)


def all_columns(document: Document, source_name: str = "", target_name: str = "") -> ControlPoints:
    """For a file: also the heights, sigmas and groups that the present settings do not use."""
    has_z = any(point.source_z is not None or point.target_z is not None for point in document.points)
    axes = "xyz" if has_z else "xy"
    sigma_axes = dict.fromkeys(SIDES, axes if document.options.sigmas_per_axis else "x")
    grouped = any(point.group for point in document.points)
    return _control_points(document, axes, sigma_axes, grouped, source_name, target_name)


def _control_points(
    document: Document, axes: str, sigma_axes: dict[str, str], grouped: bool, source_name: str, target_name: str
) -> ControlPoints:
    def sigmas(points: list[Point], side: str) -> Floats | None:
        return _unless_blank(values_of(points, f"{side}_sigma", sigma_axes[side])) if sigma_axes[side] else None

    def correlations(points: list[Point], side: str) -> Floats | None:
        if len(sigma_axes[side]) < 2:
            return None
        return _unless_blank(np.array([getattr(point, f"{side}_correlation") for point in points], dtype=float))

    pairs = [point for point in document.points if point.is_pair]
    alone = [point for point in document.points if point.enabled and point.has_source and not point.is_pair]
    new = NewPoints(
        tuple(point.id for point in alone),
        values_of(alone, "source", axes),
        sigmas(alone, "source"),
        correlations(alone, "source"),
    )
    return ControlPoints(
        ids=tuple(point.id for point in pairs),
        source=values_of(pairs, "source", axes),
        target=values_of(pairs, "target", axes),
        enabled=np.array([point.enabled for point in pairs], dtype=bool),
        check=np.array([point.check for point in pairs], dtype=bool),
        source_sigma=sigmas(pairs, "source"),
        target_sigma=sigmas(pairs, "target"),
        sigmas_are_weights=any(sigma_axes.values()) and document.options.sigmas_are_weights,
        source_correlation=correlations(pairs, "source"),
        target_correlation=correlations(pairs, "target"),
        groups=tuple(point.group for point in pairs) if grouped else None,
        new=new if alone else None,
        source_crs=document.source_crs,
        target_crs=document.target_crs,
        source_name=source_name,
        target_name=target_name,
        image=document.image,
        notes=document.notes,
        line_direction=_unless_blank(line_directions(pairs)),
    )


def _unless_blank(values: Floats) -> Floats | None:
    return None if np.isnan(values).all() else values


def with_control_points(document: Document, points: ControlPoints) -> Document:
    """`document` with these points in place of its own, and set to use any sigmas that they bring."""
    rows = _rows(
        points.ids,
        enabled=points.enabled,
        check=points.check,
        source=points.source,
        target=points.target,
        source_sigma=points.source_sigma,
        target_sigma=points.target_sigma,
        source_correlation=points.source_correlation,
        target_correlation=points.target_correlation,
        group=points.groups,
        line_direction=points.line_direction,
    )
    if points.new is not None:
        new = points.new
        rows += _rows(new.ids, source=new.source, source_sigma=new.sigma, source_correlation=new.correlation)
    document = document.having(points=tuple(rows))
    sigmas = [values for side in SIDES if (values := getattr(points, f"{side}_sigma")) is not None]
    correlated = points.source_correlation is not None or points.target_correlation is not None
    if not sigmas and not correlated:
        return document
    return document.with_options(
        stochastic_model=document.options.stochastic_model if document.options.has_point_sigmas else "points",
        sigmas_per_axis=correlated or any(values.shape[1] > 1 for values in sigmas),
        sigmas_are_weights=points.sigmas_are_weights,
    )


def _rows(ids: Sequence[str], **arrays: Any) -> list[Point]:
    columns: dict[str, list[Any]] = {"id": list(ids)}
    for name, given in arrays.items():
        if given is None:
            continue
        values = np.asarray(given)
        if values.dtype.kind == "f":
            values = np.where(np.isfinite(values), values, np.array(None))
        if values.ndim == 1:
            columns[name] = values.tolist()
            continue
        if values.shape[1] == 1:  # one sigma for all axes
            values = np.repeat(values, 3, axis=1)
        columns.update({f"{name}_{axis}": column.tolist() for axis, column in zip("xyz", values.T)})
    return [Point(**dict(zip(columns, row))) for row in zip(*columns.values())]
