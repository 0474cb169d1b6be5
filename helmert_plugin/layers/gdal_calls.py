"""Calling GDAL without touching the settings that QGIS and other plugins share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from osgeo import gdal

from ..formats.gdal_errors import reporting_to
from ..formats.gdal_settings import gdal_settings
from ..geodesy.crs import without_exceptions


@dataclass
class GdalMessages:
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def record(self, level: int, text: str) -> None:
        # A number that does not fit a Shapefile's field is stored with digits missing, and GDAL only warns.
        failed = level >= gdal.CE_Failure or "not successfully written" in text
        # A CRS that a .prj file cannot hold, such as a geocentric one, costs no feature.
        kept = self.errors if failed and "WKT1_ESRI" not in text else self.warnings
        if level >= gdal.CE_Warning and len(kept) < 20 and text not in kept:
            kept.append(text)


@contextmanager
def gdal_messages(**config: str) -> Iterator[GdalMessages]:
    """Collect what GDAL reports on this thread, with `config` in force. Much of it reaches no return value.

    Where someone has switched GDAL's exceptions on, before GDAL 3.7, a failing call raises RuntimeError instead.
    """
    messages = GdalMessages()
    with ExitStack() as stack:
        stack.enter_context(without_exceptions())
        stack.enter_context(gdal_settings(config))
        stack.enter_context(reporting_to(messages.record))
        yield messages


@contextmanager
def opened(path: object, update: bool = False, options: Sequence[str] = ()) -> Iterator[gdal.Dataset | None]:
    """A vector dataset, or None if it does not open. Neither it nor its layers may be used after the block."""
    with gdal_messages():
        try:
            dataset = gdal.OpenEx(
                str(path), gdal.OF_VECTOR | (gdal.OF_UPDATE if update else 0), open_options=list(options)
            )
        except RuntimeError:
            dataset = None
    try:
        yield dataset
    finally:
        # Left to Python, the file would stay open and locked for as long as a traceback refers to it.
        if dataset is not None:
            with gdal_messages():
                getattr(gdal.Dataset, "Close", gdal.Dataset.__swig_destroy__)(dataset)
