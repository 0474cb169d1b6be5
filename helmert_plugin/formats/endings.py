"""Refuses a name that promises another format than the file would have."""

from __future__ import annotations

from pathlib import Path

from ..core.errors import refusal

# Any other ending promises nothing, such as that of "report.2026" or "fit.txt".
_OF_A_FORMAT = {
    *(".pdf", ".html", ".htm", ".doc", ".docx", ".odt", ".rtf", ".md", ".xml", ".json", ".zip"),
    *(".csv", ".xls", ".xlsx", ".ods", ".png", ".jpg", ".jpeg", ".svg", ".tif", ".tiff"),
    *(".gpkg", ".shp", ".geojson", ".dxf", ".gsb", ".qgs", ".qgz"),
}


def check_ending(path: str, written: str) -> None:
    """`written` is the usual ending of what the file will hold, such as "html"."""
    ending = Path(path).suffix.lower()
    if ending not in _OF_A_FORMAT or ending == f".{written}" or (ending, written) == (".htm", "html"):
        return
    kind = "report_is_no_pdf" if (ending, written) == (".pdf", "html") else "misleading_ending"
    raise refusal(kind, name=Path(path).name, written=written.upper(), ending=written)
