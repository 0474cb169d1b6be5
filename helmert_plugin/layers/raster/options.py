"""What a user chooses for a raster. Imports neither numpy nor GDAL, so that QGIS can list the choices cheaply."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...core.errors import refusal

RESAMPLINGS = ("auto", "nearest", "bilinear", "cubic", "cubicspline", "lanczos", "average", "mode")
COMPRESSIONS = ("deflate", "lzw", "zstd", "jpeg", "none")


@dataclass(frozen=True)
class RasterOptions:
    resampling: str = "auto"
    resolution: float | None = None  # the side of an output pixel in target units; None keeps the input's detail
    compression: str = "deflate"
    lossless: bool = False  # keep the pixels and change only their georeferencing
    ignore_georeference: bool = False  # the control points are in pixels, though the raster is georeferenced
    allow_outside: bool = False  # go ahead though the raster lies wholly away from the control points
    cloud_optimized: bool = False
    page: int | None = None  # of a PDF or a TIFF, from 1
    dpi: float | None = None  # at which a PDF is drawn
    footprint: str = ""  # WKT of the polygon, in the target, outside which nothing is kept

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("resampling", self.resampling, RESAMPLINGS),
            ("compression", self.compression, COMPRESSIONS),
        ):
            if value not in choices:
                raise refusal("unknown_raster_option", name=name, value=value, choices=choices)
        if self.resolution is not None and not 0 < self.resolution < math.inf:
            raise refusal("bad_resolution", resolution=self.resolution)
        if self.lossless and self.resolution is not None:
            raise refusal("lossless_with_resolution")
        if self.lossless and self.footprint:
            raise refusal("lossless_with_footprint")
        if self.lossless and self.compression == "jpeg":
            raise refusal("lossless_with_jpeg")
