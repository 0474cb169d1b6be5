"""One tile of the output, as a virtual raster that GDAL's warper fills.

From Python, the warper cannot be handed a function. It can be handed a geolocation array, which says where each pixel
is, and that is all it asks of a transformation: here, "where" is a place in the input. gdalwarp takes such an array
for its destination only from GDAL 3.5, whereas the XML of a virtual raster takes it in every version.
"""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from html import escape

import numpy as np
from osgeo import gdal

from ...core.arrays import Floats
from ...core.messages.finding import Finding
from ...formats.gdal_errors import last_gdal_message
from .bands import Bands
from .grid import GdalError, PixelGrid, checked_gdal

# The array's inverse is built, but never needed, so it gets the coarsest grid that GDAL allows.
SETTINGS = {"GDAL_GEOLOC_BACKMAP_OVERSAMPLE_FACTOR": "0.1", "CPL_TMPDIR": "/vsimem"}

_NOWHERE = -1e30
_INPUT_BYTES = 64 << 20  # that the warper may read at once; gdalwarp's own default
_KNOWS_PARTIAL_NO_DATA = int(gdal.VersionInfo()) >= 3_03_02_00
_ALGORITHMS = {
    "nearest": "NearestNeighbour",
    "bilinear": "Bilinear",
    "cubic": "Cubic",
    "cubicspline": "CubicSpline",
    "lanczos": "Lanczos",
    "average": "Average",
    "mode": "Mode",
}


@dataclass(frozen=True)
class TileWarper:
    path: str
    grid: PixelGrid  # of the input
    source: Bands
    target: Bands
    resampling: str
    shrinkage: float  # input pixels along one output pixel

    def tile(self, width: int, height: int, lattice: Floats, step: int) -> gdal.Dataset:
        """In memory: the values, then the coverage if the output has an alpha band or a mask.

        `lattice` is (rows, columns, 2): the input position of every `step`-th pixel centre, from the first.
        """
        with ExitStack() as files:
            array = files.enter_context(_scratch_file("tif"))
            _write_lattice(array, lattice)
            path = self.path
            if self._needs_coverage_band:
                path = files.enter_context(_scratch_file("vrt"))
                gdal.FileFromMemBuffer(path, self._input_with_coverage().encode())
            parts = self._parts_along_side(lattice)
            description = _element(
                "VRTDataset",
                *self._output_bands(),
                _element("BlockXSize", math.ceil(width / parts)),
                _element("BlockYSize", math.ceil(height / parts)),
                self._warp_options(path, _transformer(array, step)),
                rasterXSize=width,
                rasterYSize=height,
                subClass="VRTWarpedDataset",
            )
            return _in_memory(description)

    @property
    def _needs_coverage_band(self) -> bool:
        """The warper ignores a mask beside an alpha band and, in some versions, beside a no-data value."""
        return self.source.mask and (self.source.alpha or self.source.nodata is not None)

    def _parts_along_side(self, lattice: Floats) -> int:
        """Where a perspective squeezes much of the input into one tile, it is warped in parts."""
        places = lattice.reshape(-1, 2).clip(0, (self.grid.width, self.grid.height))
        span = np.nan_to_num(np.fmax.reduce(places) - np.fmin.reduce(places))
        return max(1, math.ceil(math.sqrt(span.prod() * self.source.pixel_bytes / _INPUT_BYTES)))

    def _output_bands(self) -> Iterator[str]:
        types = [self.source.data_type] * self.source.count
        if self.target.tracks_coverage:
            types.append(self.source.data_type if self.target.alpha else gdal.GDT_Byte)
        for data_type in types:
            yield _element("VRTRasterBand", dataType=gdal.GetDataTypeName(data_type), subClass="VRTWarpedRasterBand")

    def _warp_options(self, path: str, transformer: str) -> str:
        coverage_band = self.source.count + 1
        return _element(
            "GDALWarpOptions",
            _element("ResampleAlg", _ALGORITHMS[self.resampling]),
            *(_element("Option", value, name=name) for name, value in self._settings().items()),
            _element("SourceDataset", escape(path), relativeToVRT=0),
            transformer,
            _element("BandList", *map(self._band_mapping, range(1, coverage_band))),
            _element("SrcAlphaBand", coverage_band) if self.source.alpha or self._needs_coverage_band else "",
            _element("DstAlphaBand", coverage_band) if self.target.tracks_coverage else "",
        )

    def _band_mapping(self, band: int) -> str:
        values = []
        for side, nodata in (("Src", self.source.nodata), ("Dst", self.target.nodata)):
            if nodata is not None:
                values += [_element(f"{side}NoDataReal", repr(nodata)), _element(f"{side}NoDataImag", 0)]
        return _element("BandMapping", *values, src=band, dst=band)

    def _settings(self) -> dict[str, object]:
        scale = min(1.0, 1 / self.shrinkage)
        return {
            "INIT_DEST": "0" if self.target.nodata is None else "NO_DATA",
            "ERROR_OUT_IF_EMPTY_SOURCE_WINDOW": "FALSE",
            "UNIFIED_SRC_NODATA": self._no_data_rule(),
            # Left to guess these, the warper takes a rotation for shrinking, and blurs each tile differently.
            "XSCALE": scale,
            "YSCALE": scale,
            # Local distortion can reach beyond what a few points on the tile's edge say that it needs.
            "SAMPLE_GRID": "YES",
            "SAMPLE_STEPS": 65,
            "SOURCE_EXTRA": 32,
        }

    def _no_data_rule(self) -> str:
        """One band's no-data value must not be averaged into its neighbours because another band has a value.

        PARTIAL also tells the border where all bands lack one. An older GDAL does only one of the two.
        """
        if _KNOWS_PARTIAL_NO_DATA:
            return "PARTIAL"
        return "YES" if self.target.nodata is None else "NO"

    def _input_with_coverage(self) -> str:
        """The input's values, and a last band that is 0 wherever its mask or its alpha band is."""
        file = _element("SourceFilename", escape(self.path), relativeToVRT=0)
        data_type = gdal.GetDataTypeName(self.source.data_type)

        def source(kind: str, band: object, *more: str) -> str:
            return _element(kind, file, _element("SourceBand", band), *more)

        bands = [
            _element("VRTRasterBand", source("SimpleSource", number), dataType=data_type)
            for number in range(1, self.source.count + 1)
        ]
        if self.source.alpha:
            # The mask is painted over the alpha band, but for its pixels of 255.
            layers = source("SimpleSource", len(bands) + 1), source("ComplexSource", "mask,1", _element("NODATA", 255))
            bands.append(_element("VRTRasterBand", *layers, dataType=data_type))
        else:
            bands.append(_element("VRTRasterBand", source("SimpleSource", "mask,1"), dataType="Byte"))
        return _element("VRTDataset", *bands, rasterXSize=self.grid.width, rasterYSize=self.grid.height)


def _element(tag: str, *content: object, **attributes: object) -> str:
    """XML. Text that may hold any character must come escaped."""
    listed = "".join(f' {name}="{value}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{''.join(map(str, content))}</{tag}>"


def _transformer(array: str, step: int) -> str:
    """Reversed, because the array describes the warp's destination."""
    items = {
        **{"X_DATASET": array, "X_BAND": 1, "PIXEL_OFFSET": 0.5, "PIXEL_STEP": step},
        **{"Y_DATASET": array, "Y_BAND": 2, "LINE_OFFSET": 0.5, "LINE_STEP": step},
    }
    metadata = _element("Metadata", *(_element("MDI", value, key=key) for key, value in items.items()))
    return _element("Transformer", _element("GeoLocTransformer", _element("Reversed", 1), metadata))


def _write_lattice(path: str, lattice: Floats) -> None:
    rows, columns, _ = lattice.shape
    array = gdal.GetDriverByName("GTiff").Create(path, columns, rows, 2, gdal.GDT_Float64)
    array.GetRasterBand(1).SetNoDataValue(_NOWHERE)
    planes = np.moveaxis(np.where(np.isfinite(lattice), lattice, _NOWHERE), -1, 0)
    array.WriteRaster(0, 0, columns, rows, planes.tobytes())


def _in_memory(description: str) -> gdal.Dataset:
    """The input is opened anew for each tile: a dataset serves one thread, and gives its cache back when it closes."""
    with checked_gdal() as errors:
        warped = gdal.Open(description)
        if warped is None:
            raise GdalError(last_gdal_message() or Finding("warp_failed"))
        errors.clear()  # a complaint about a tag or a sidecar does not spoil the pixels
    size = warped.RasterXSize, warped.RasterYSize
    tile = gdal.GetDriverByName("MEM").Create("", *size, 0)
    for number in range(1, warped.RasterCount + 1):
        band = warped.GetRasterBand(number)
        pixels = band.ReadRaster()
        if pixels is None:
            raise GdalError(last_gdal_message() or Finding("warp_failed"))
        tile.AddBand(band.DataType)
        tile.GetRasterBand(number).WriteRaster(0, 0, *size, pixels)
    return tile


@contextmanager
def _scratch_file(extension: str) -> Iterator[str]:
    path = f"/vsimem/helmert-{uuid.uuid4().hex}.{extension}"
    try:
        yield path
    finally:
        gdal.Unlink(path)
