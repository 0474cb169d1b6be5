"""A raster's source as QGIS writes it: a file, perhaps with a page and open options. Imports neither numpy nor GDAL.

PDF:2:plans.pdf|option:DPI=300 is the second page of plans.pdf, drawn at 300 DPI.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

PAGE_PREFIXES = {"PDF": "PDF", "GTiff": "GTIFF_DIR"}  # for each of GDAL's drivers that has pages
_OPTION_MARK = "|option:"
_NAMED_PAGE = re.compile(rf"(?:{'|'.join(PAGE_PREFIXES.values())}):(\d+):(.+)")


class RasterSource(NamedTuple):
    name: str  # as GDAL opens it
    options: Mapping[str, str]

    @classmethod
    def parse(cls, source: str) -> RasterSource:
        name, *options = source.split(_OPTION_MARK)
        return cls(name, {key.upper(): value for key, _, value in (each.partition("=") for each in options)})

    @property
    def file(self) -> str:
        named = _NAMED_PAGE.fullmatch(self.name)
        return named[2] if named else self.name

    @property
    def page(self) -> int | None:
        named = _NAMED_PAGE.fullmatch(self.name)
        return int(named[1]) if named else None

    @property
    def open_options(self) -> list[str]:
        return [f"{key}={value}" for key, value in self.options.items()]

    def __str__(self) -> str:
        return _OPTION_MARK.join([self.name, *self.open_options])
