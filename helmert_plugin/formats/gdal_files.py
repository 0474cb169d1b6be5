"""Opening a file with GDAL, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..geodesy.crs import without_exceptions
from .gdal_errors import reporting_to
from .gdal_settings import gdal_settings


@contextmanager
def gdal_dataset(
    path: Path, kind: str, drivers: Sequence[str] = (), settings: Mapping[str, str] | None = None
) -> Iterator[Any]:
    """A raster, or a dataset of the vector `drivers`. Any failure while it is read is an error: half is no use."""
    try:
        from osgeo import gdal
    except ImportError as error:
        raise refusal("gdal_missing", file=path.name) from error

    failures: list[str] = []

    def record(level: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

    try:
        name = str(path.absolute())
        with reporting_to(record), without_exceptions(), gdal_settings(settings or {}):
            dataset = gdal.OpenEx(name, gdal.OF_VECTOR, list(drivers)) if drivers else gdal.OpenEx(name, gdal.OF_RASTER)
            if dataset is None:
                failures.append(Finding("unknown_format"))
            else:
                yield dataset
    except (RuntimeError, UnicodeError) as error:
        failures.append(str(error))
    finally:
        if failures:
            raise refusal("gdal_cannot_read", file=path.name, kind=kind, cause=failures[0].rstrip(". "))
