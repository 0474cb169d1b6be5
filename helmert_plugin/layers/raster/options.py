"""What a user chooses for a raster. Imports neither numpy nor GDAL, so that QGIS can list the choices cheaply."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...core.errors import HelmertError

RESAMPLINGS = ("auto", "nearest", "bilinear", "cubic", "cubicspline", "lanczos", "average", "mode")
COMPRESSIONS = ("deflate", "lzw", "zstd", "jpeg", "none")


@dataclass(frozen=True)
class RasterOptions:
    resampling: str = "auto"
    resolution: float | None = None  # the side of an output pixel in target units; None keeps the input's detail
    compression: str = "deflate"
    lossless: bool = False  # keep the pixels and change only their georeferencing

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("resampling", self.resampling, RESAMPLINGS),
            ("compression", self.compression, COMPRESSIONS),
        ):
            if value not in choices:
                raise HelmertError(f"There is no {name} called {value!r}. Choose one of {', '.join(choices)}.")
        if self.resolution is not None and not 0 < self.resolution < math.inf:
            raise HelmertError(f"The resolution must be a positive size, not {self.resolution:g}. Or leave it out.")
        if self.lossless and self.resolution is not None:
            raise HelmertError("A lossless output keeps its pixels, so it takes no resolution. Leave out one of them.")
        if self.lossless and self.compression == "jpeg":
            raise HelmertError("JPEG changes the pixels. Choose another compression for a lossless output.")
