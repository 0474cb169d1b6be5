"""Control points from two point layers, paired by id or by position, or from a layer of links."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints, NewPoints
from ...core.progress import Progress, no_progress, portion
from ...core.transformation import Transformation
from ...formats.tables.cells import Log, no_log
from .reader import PointLayer, PointTable, Rows

__all__ = ["PointLayer", "from_links", "pair_by_id", "pair_by_position"]


_WHOLE_NUMBER_WITH_ZEROS = re.compile(r"(-?[1-9]\d*|0)\.0+")


def pair_by_id(
    source: PointLayer,
    target: PointLayer,
    *,
    weights: bool = False,
    log: Log = no_log,
    progress: Progress = no_progress,
) -> ControlPoints:
    """Pairs in the source's order. Source points with no partner become new points."""
    sources, targets = _read(source, target, progress)
    target_rows = {key: row for row, key in enumerate(_keys(targets, sources)) if key}
    pairs = {row: target_rows[key] for row, key in enumerate(_keys(sources, targets)) if key in target_rows}
    if not pairs:
        raise refusal("no_common_ids", sources=sources.labels, targets=targets.labels)
    targets.require_unique(list(pairs.values()))
    log(Finding("paired_by_id", count=len(pairs)))
    return _assemble(sources, targets, list(pairs), list(pairs.values()), weights, log)


def pair_by_position(
    source: PointLayer,
    target: PointLayer,
    tolerance: float,
    *,
    transformation: Transformation | None = None,
    target_crs: str = "",
    weights: bool = False,
    log: Log = no_log,
    progress: Progress = no_progress,
) -> ControlPoints:
    """Pair mutual nearest neighbours, after `transformation`. `target_crs` stands in where the layer has none."""
    from ...geodesy.with_crs import pair

    sources, targets = _read(source, target, progress)
    pairing = pair(
        sources.coordinates(range(len(sources))),
        targets.coordinates(range(len(targets))),
        tolerance,
        transformation=transformation,
        target_crs=targets.crs or target_crs,
    )
    doubts = [
        Finding("one_ambiguity", sources=sources.names(source_rows), targets=targets.names(target_rows))
        for source_rows, target_rows in pairing.ambiguous
    ]
    ambiguous = Finding("ambiguous_pairs", doubts=doubts)
    if not len(pairing.source_rows):
        raise HelmertError(
            Finding("only_ambiguous_pairs", ambiguous=ambiguous)
            if doubts
            else Finding("none_within_tolerance", tolerance=tolerance)
        )
    log(Finding("paired_by_position", count=len(pairing.source_rows), tolerance=tolerance))
    if doubts:
        log(Finding("some_ambiguous_pairs", ambiguous=ambiguous))
    return _assemble(sources, targets, pairing.source_rows.tolist(), pairing.target_rows.tolist(), weights, log)


def from_links(
    links: PointLayer,
    *,
    target_sigma_fields: Sequence[str] = (),
    target_correlation_field: str = "",
    weights: bool = False,
    progress: Progress = no_progress,
) -> ControlPoints:
    """Each line runs from a source point to its target. `links` names the source's sigmas; its CRS is the target's."""
    table = PointTable(links, "link", links=True, progress=progress)
    rows = range(len(table))
    table.require_unique(rows)
    return ControlPoints(
        ids=table.names(rows),
        source=table.coordinates(rows),
        target=table.coordinates(rows, end=True),
        enabled=table.flags(rows, links.use_field, empty=True),
        check=table.flags(rows, links.check_field, empty=False),
        source_sigma=table.sigmas(rows, links.sigma_fields),
        target_sigma=table.sigmas(rows, target_sigma_fields),
        sigmas_are_weights=weights,
        source_correlation=table.correlations(rows, links.correlation_field),
        target_correlation=table.correlations(rows, target_correlation_field),
        groups=table.groups(rows),
        target_crs=table.crs,
        source_name=table.name,
        target_name=table.name,
    )


def _read(source: PointLayer, target: PointLayer, progress: Progress) -> tuple[PointTable, PointTable]:
    sources = PointTable(source, "source", progress=portion(progress, 0, 0.5))
    sources.require_unique(range(len(sources)))
    return sources, PointTable(target, "target", progress=portion(progress, 0.5, 1))


def _keys(table: PointTable, other: PointTable) -> list[str]:
    """The ids to pair by. Against a numeric field the text "7.0" is 7, unless the layer has a "7" as well."""
    if not other.has_numeric_ids():
        return table.ids
    taken = set(table.ids)
    keys = []
    for name in table.ids:
        match = _WHOLE_NUMBER_WITH_ZEROS.fullmatch(name)
        keys.append(match[1] if match and match[1] not in taken else name)
    # Two spellings of one number, such as "7.0" and "7.00", pair with nothing.
    return keys if len(set(keys)) == len(taken) else table.ids


def _assemble(
    sources: PointTable, targets: PointTable, source_rows: Rows, target_rows: Rows, weights: bool, log: Log
) -> ControlPoints:
    source, target = sources.layer, targets.layer

    def side(field: str) -> tuple[PointTable, Rows]:
        """A field that describes a pair may be in either layer."""
        return (targets, target_rows) if getattr(target, field) else (sources, source_rows)

    (use, use_rows), (check, check_rows), (group, group_rows) = map(side, ("use_field", "check_field", "group_field"))
    named_by_target = bool(target.id_field) and not source.id_field
    if named_by_target:
        targets.require_unique(target_rows)
    points = ControlPoints(
        ids=targets.names(target_rows) if named_by_target else sources.names(source_rows),
        source=sources.coordinates(source_rows),
        target=targets.coordinates(target_rows),
        enabled=use.flags(use_rows, use.layer.use_field, empty=True),
        check=check.flags(check_rows, check.layer.check_field, empty=False),
        source_sigma=sources.sigmas(source_rows, source.sigma_fields),
        target_sigma=targets.sigmas(target_rows, target.sigma_fields),
        sigmas_are_weights=weights,
        source_correlation=sources.correlations(source_rows, source.correlation_field),
        target_correlation=targets.correlations(target_rows, target.correlation_field),
        groups=group.groups(group_rows),
        source_crs=sources.crs,
        target_crs=targets.crs,
        source_name=sources.name,
        target_name=targets.name,
    )
    _unpaired(targets, target_rows, "unpaired_targets", log)
    rows = _unpaired(sources, source_rows, "unpaired_sources", log)
    if not rows:
        return points
    new = NewPoints(
        tuple(f"#{name}" if named_by_target else name for name in sources.names(rows)),
        sources.coordinates(rows),
        sources.sigmas(rows, source.sigma_fields),
        sources.correlations(rows, source.correlation_field),
    )
    return replace(points, new=new)


def _unpaired(table: PointTable, paired: Rows, kind: str, log: Log) -> list[int]:
    rows = sorted(set(range(len(table))).difference(paired))
    if rows:
        log(Finding(kind, table.names(rows), count=len(rows)))
    return rows
