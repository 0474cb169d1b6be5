"""GDAL's messages as text. They quote names and values from files, so they need not be valid UTF-8."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable


def last_gdal_message() -> str:
    """A byte that is no UTF-8 becomes U+FFFD."""
    from osgeo import gdal

    message = gdal.GetLastErrorMsg()
    data = message if isinstance(message, bytes) else message.encode(errors="surrogateescape")
    return data.decode(errors="replace")


@contextmanager
def reporting_to(record: Callable[[int, str], None]) -> Iterator[None]:
    """`record` gets the level and the text of all that GDAL reports on this thread."""
    from osgeo import gdal

    def handler(*arguments: Any) -> None:
        if arguments:
            record(arguments[0], arguments[2])
            return
        # GDAL's binding could not decode the text. It calls with no arguments, and leaves its exception pending, to
        # break whatever runs next. Raising and catching another one clears that, so nothing may be called before.
        try:
            raise UnicodeError
        except (UnicodeError, SystemError):
            record(gdal.GetLastErrorType(), last_gdal_message())

    gdal.PushErrorHandler(handler)
    try:
        yield
    finally:
        gdal.PopErrorHandler()
