"""The summary of a series of rasters: a row for each, with its outline coloured by its verdict."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsGeometry,
    QgsRendererCategory,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.messages.translation import tr
from ...formats.tables.cells import protect
from ...report.elements import LEVELS
from ..compat import crs_from_wkt
from .result_layer import ResultLayer

_TABLES = (".csv", ".xlsx", ".ods", ".dbf")
_UNJUDGED = "#607d8b"


@dataclass
class Sheet:
    raster: Path
    output: Path
    status: str = "failed"  # or "written", or "skipped"
    verdict: str = ""
    expected_error: float | None = None
    points: int | None = None
    message: str = ""
    outline: str = ""  # WKT
    crs: str = ""


def summary_of(sheets: list[Sheet], destination: str) -> ResultLayer:
    """With outlines, unless the destination's format is a mere table. The first outline gives the CRS."""
    text = protect if destination.lower().endswith(".csv") else str
    table = ResultLayer(
        {
            "sheet": (str, [text(sheet.raster.stem) for sheet in sheets]),
            "status": (str, [sheet.status for sheet in sheets]),
            "verdict": (str, [sheet.verdict or None for sheet in sheets]),
            "expected_error": (float, [sheet.expected_error for sheet in sheets]),
            "points": (int, [sheet.points for sheet in sheets]),
            "message": (str, [text(sheet.message) for sheet in sheets]),
            "raster": (str, [text(str(sheet.raster)) for sheet in sheets]),
            "output": (str, [None if sheet.status == "failed" else str(sheet.output) for sheet in sheets]),
        }
    )
    if destination.lower().endswith(_TABLES):
        return table
    crs = next((sheet.crs for sheet in sheets if sheet.outline), "")
    outlines = [_polygons(sheet.outline if crs_from_wkt(sheet.crs) == crs_from_wkt(crs) else "") for sheet in sheets]
    return replace(table, wkb_type=QgsWkbTypes.Type.MultiPolygon, crs=crs, geometries=outlines, style=_style)


def _polygons(wkt: str) -> QgsGeometry:
    geometry = QgsGeometry.fromWkt(wkt)
    geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    geometry.convertToMultiType()
    return geometry


def _style(layer: QgsVectorLayer) -> None:
    """Outlines alone, so that the mosaic shows through."""
    labels = {"good": tr("Good"), "caution": tr("Caution"), "bad": tr("Bad"), "": tr("Not judged")}
    categories = []
    for level, label in labels.items():
        colour = LEVELS[level][1] if level else _UNJUDGED
        symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": "0.8"})
        categories.append(QgsRendererCategory(level, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("verdict", categories))
