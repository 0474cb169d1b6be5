"""The sources that have points, adjusted as one block."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.points.given import ControlPoints
from ...core.progress import Progress
from ...core.settings import Settings
from ...core.sheets.verdict import Block
from ...formats.control.series import check_sheet_names
from ...formats.endings import check_ending
from ...formats.saved import sheet_text
from ...geodesy.with_crs import fit_block
from ...layers.output.outputs import Outputs
from ...report.block import render_block_report
from ..common.map_layers import file_of, file_stem
from ..common.rasters import is_raster_file
from ..state.conversion import control_points
from ..state.fitter import Fit
from ..state.session import Session

_LEVELS = ("good", "caution", "bad")


def sheets_of(session: Session) -> dict[str, ControlPoints]:
    """A scan has its file's name, by which helmert:georeference finds its transformation."""
    document, sheets = session.document, []
    for each in document.sources:
        layer = session.project.mapLayer(each.source_layer)
        if layer is not None and each.points:
            file = file_of(layer) if is_raster_file(layer) else None
            sheets.append(
                (file.stem if file else file_stem(layer.name()), control_points(each.having(options=document.options)))
            )
    if len(sheets) < 2:
        raise refusal("block_needs_sheets")
    check_sheet_names(name for name, _ in sheets)
    return dict(sheets)


def doubts_alone(fit: Fit | None, block: Block) -> list[Finding]:
    """A block is a fit of its own, but must not drown a worse verdict on the source that is on show."""
    if fit is None or _LEVELS.index(fit.verdict.level) <= _LEVELS.index(block.verdict.level):
        return []
    kind = "alone_bad" if fit.verdict.level == "bad" else "alone_caution"
    return [Finding(kind, name=fit.request.names[0], headline=fit.verdict.headline)]


def save_block(sheets: dict[str, ControlPoints], settings: Settings, report: str, progress: Progress) -> Block:
    """The transformations go into a folder beside the report, of its name."""
    check_ending(report, "html")
    block = fit_block(sheets, settings, None, progress, set_aside=True)
    placed = block.rows.names
    with Outputs(QgsProcessingContext(), QgsProcessingFeedback()) as outputs:
        outputs.file(report).write_bytes(render_block_report(block).encode())
        files = outputs.files_in(Path(report).with_suffix(""), [f"{name}.json" for name in placed])
        for name, file in zip(placed, files):
            file.write_bytes(sheet_text(block, name).encode())
    return block
