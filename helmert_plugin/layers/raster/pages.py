"""Choosing the page of a PDF or a TIFF, and how finely a PDF is drawn."""

from __future__ import annotations

from osgeo import gdal

from ...core.errors import refusal
from ...core.messages.finding import Finding
from .grid import open_raster
from .sources import PAGE_PREFIXES, RasterSource


def chosen_page(address: str, page: int | None, dpi: float | None) -> tuple[str, list[Finding]]:
    """The source of just that page, and what to tell the user. A page or a DPI within `address` is the default."""
    source = RasterSource.parse(address)
    whole = open_raster(source.file if source.page else address)
    driver = whole.GetDriver().ShortName
    count = max(1, len(whole.GetSubDatasets())) if driver in PAGE_PREFIXES else 1
    page = page or source.page
    if page is not None and page > count:
        raise refusal("no_such_page", file=source.file, page=page, count=count)

    notes = []
    if count > 1 and page is None:
        notes.append(Finding("first_page_taken", count=count))
    elif count > 1:
        source = source._replace(name=f"{PAGE_PREFIXES[driver]}:{page}:{source.file}")
        notes.append(Finding("page_taken", page=page, count=count))
    if driver == "PDF":
        if dpi is not None:
            source = source._replace(options={**source.options, "DPI": f"{dpi:.12g}"})
        notes.append(_drawn_size(source))
    elif dpi is not None:
        notes.append(Finding("dpi_ignored"))
    return str(source), notes


def _drawn_size(source: RasterSource) -> Finding:
    """Unless it is told, GDAL takes the DPI of a scan that fills the page, or else 150."""
    page = open_raster(str(source))
    dpi = source.options.get("DPI") or page.GetMetadataItem("DPI") or gdal.GetConfigOption("GDAL_PDF_DPI", "150")
    return Finding("pdf_drawn", dpi=dpi, width=page.RasterXSize, height=page.RasterYSize)
