"""What is special about the QGIS Georeferencer's `.points` files. Their rows are read as any other table."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints
from ...geodesy.crs import known_wkt
from ..tables.cells import Log, Origin, Row

CRS_LINE = re.compile(r"# ?CRS:(.*)", re.IGNORECASE)
_WGS84_UTM = re.compile(r"WGS84 UTM (\d\d?) ?([NS])", re.IGNORECASE)


def bare_crs(line: str) -> str:
    """The definition in a line that holds only a CRS, as OpenDroneMap's first does. Empty for any other."""
    text = " ".join(line.split()).strip(",;")
    if zone := _WGS84_UTM.fullmatch(text):
        return f"EPSG:{326 if zone[2].upper() == 'N' else 327}{int(zone[1]):02}"
    if re.fullmatch(r"EPSG: ?\d+(\+\d+)?", text, re.IGNORECASE):
        return text.replace(" ", "")
    return text if text.startswith("+proj=") else ""


def with_crs_line(origin: Origin, rows: list[Row]) -> list[Row]:
    """A CRS alone on the first line becomes a `#CRS:` line."""
    definition = bare_crs(origin.separator.join(rows[0].cells[: rows[0].width])) if rows else ""
    return [rows[0]._replace(comment=f"#CRS: {definition}"), *rows[1:]] if definition else rows


def stated_crs(origin: Origin, rows: Sequence[Row]) -> str:
    """The target's WKT from a `#CRS:` line, or an empty string."""
    for row in rows[:20]:
        match = CRS_LINE.match(row.comment)
        definition = match[1].strip(" \t,;") if match else ""
        if definition:
            wkt = known_wkt(definition)
            if not wkt:
                raise origin.error(row, "unreadable_crs_line")
            return wkt
    return ""


def points_text(points: ControlPoints, log: Log) -> str:
    """Target first, with a header and no blank line, as the Georeferencer demands. It computes its own residuals."""
    values = np.hstack([points.target[:, :2], points.source[:, :2]]).astype(float)
    broken = [name for name, row in zip(points.ids, values) if not np.isfinite(row).all()]
    if broken:
        raise refusal("missing_coordinate", broken)
    enabled = np.ones(len(points), dtype=bool) if points.enabled is None else points.enabled
    if points.check is not None:
        enabled = enabled & ~points.check
    enabled = enabled & ~points.on_line
    lines = ["#CRS: " + re.sub(r"\s*[\r\n]\s*", "", points.target_crs)] if points.target_crs else []
    lines.append("mapX,mapY,sourceX,sourceY,enable,dX,dY,residual")
    lines += [f"{','.join(map(repr, row))},{int(on)},0,0,0" for row, on in zip(values.tolist(), enabled)]
    lost = _not_held(points)
    if lost:
        log(Finding("points_file_loses", lost=lost))
    return "\n".join(lines) + "\n"


def _not_held(points: ControlPoints) -> list[str]:
    present = {
        Finding("lost_ids"): points.ids != tuple(str(number) for number in range(1, len(points) + 1)),
        Finding("lost_z"): max(points.source.shape[1], points.target.shape[1]) > 2,
        Finding("lost_precisions"): points.source_sigma is not None or points.target_sigma is not None,
        Finding("lost_correlations"): points.source_correlation is not None or points.target_correlation is not None,
        Finding("lost_check_points"): points.check is not None and points.check.any(),
        Finding("lost_lines"): points.on_line.any(),
        Finding("lost_groups"): points.groups is not None,
        Finding("lost_new_points"): points.new is not None,
        Finding("lost_source_crs"): points.source_crs,
    }
    return [name for name, is_present in present.items() if is_present]
