"""GDAL's configuration options, in force for one block."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

_lock = threading.Lock()
_open_blocks: Counter[str] = Counter()
_before_first_block: dict[str, str | None] = {}


@contextmanager
def gdal_settings(settings: Mapping[str, str]) -> Iterator[None]:
    """For this thread alone, except in GDAL 3.3, whose Python can set an option only for the whole process."""
    from osgeo import gdal

    with ExitStack() as stack:
        for key, value in settings.items():
            if hasattr(gdal, "SetThreadLocalConfigOption"):
                stack.callback(gdal.SetThreadLocalConfigOption, key, gdal.GetThreadLocalConfigOption(key, None))
                gdal.SetThreadLocalConfigOption(key, value)
            else:
                stack.enter_context(_for_the_process(key, value))
        yield


@contextmanager
def _for_the_process(key: str, value: str) -> Iterator[None]:
    """The blocks of several threads overlap in any order, so the last to end puts the old value back."""
    from osgeo import gdal

    with _lock:
        if not _open_blocks[key]:
            _before_first_block[key] = gdal.GetConfigOption(key)
        _open_blocks[key] += 1
        gdal.SetConfigOption(key, value)
    try:
        yield
    finally:
        with _lock:
            _open_blocks[key] -= 1
            if not _open_blocks[key]:
                gdal.SetConfigOption(key, _before_first_block.pop(key))
