"""What a raster's bands hold, how an output shows its border, and writing a GeoTIFF that keeps all of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.progress import Progress
from ...formats.gdal_errors import last_gdal_message
from .grid import GdalError, PixelGrid, cannot_read, checked_gdal

Window = tuple[int, int, int, int]  # left, top, width, height

BLOCK = 256
# GDAL would keep every block until its cache, a twentieth of the machine's memory, is full.
_CACHED_BYTES = 32 << 20
DOUBTS_ITEM, RECIPE_ITEM = "HELMERT_DOUBTS", "HELMERT_RECIPE"  # our own metadata
_HEADER_BYTES = 1 << 19  # enough for a 16-bit palette
_RGB = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
_STALE_METADATA = (
    "STATISTICS_",
    RECIPE_ITEM,
    "NODATA_VALUES",
    "TIFFTAG_XRESOLUTION",
    "TIFFTAG_YRESOLUTION",
    "TIFFTAG_RESOLUTIONUNIT",
)


@dataclass(frozen=True)
class Bands:
    """The layout of a raster. An alpha band comes after the `count` bands of values."""

    count: int
    data_type: int
    signed_bytes: bool  # before GDAL 3.7, a flag on unsigned ones
    rgb: bool
    palette: bool
    nodata: float | None
    alpha: bool
    mask: bool

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> Bands:
        bands = bands_of(dataset)
        alpha = len(bands) > 1 and bands[-1].GetColorInterpretation() == gdal.GCI_AlphaBand
        values, first = bands[: len(bands) - alpha], bands[0]
        if len({band.DataType for band in bands}) > 1 or len({repr(_nodata(band)) for band in values}) > 1:
            raise refusal("bands_differ", dataset=dataset.GetDescription())
        masked = first.GetMaskFlags() & gdal.GMF_PER_DATASET and not first.GetMaskFlags() & gdal.GMF_ALPHA
        return cls(
            count=len(values),
            data_type=first.DataType,
            signed_bytes=not hasattr(gdal, "GDT_Int8")
            and "SIGNEDBYTE" in first.GetMetadata("IMAGE_STRUCTURE").values(),
            rgb=tuple(band.GetColorInterpretation() for band in values[:3]) == _RGB,
            palette=first.GetColorTable() is not None,
            nodata=_nodata(first),
            alpha=alpha,
            mask=bool(masked or _clear_colours(first)),
        )

    @property
    def pixel_bytes(self) -> int:
        return (self.count + self.alpha) * gdal.GetDataTypeSize(self.data_type) // 8

    @property
    def tracks_coverage(self) -> bool:
        return self.alpha or self.mask

    @property
    def floating(self) -> bool:
        return self.data_type in (gdal.GDT_Float32, gdal.GDT_Float64)

    @property
    def picture(self) -> bool:
        """8-bit grey or colour."""
        plain = self.data_type == gdal.GDT_Byte and not self.signed_bytes and not self.palette
        return plain and (self.count == 1 or (self.count == 3 and self.rgb))

    def with_border(self, compression: str) -> Bands:
        """The layout of a warped copy, whose corners must be transparent without taking a value from the image."""
        if compression == "jpeg":
            if not self.picture:
                raise refusal("jpeg_unfit")
            # JPEG would blur an alpha band and shift a no-data value. A mask is stored exactly.
            return replace(self, nodata=None, alpha=False, mask=True)
        if self.nodata is not None or self.alpha or self.mask:
            return self
        if self.floating:
            return replace(self, nodata=math.nan)
        return replace(self, alpha=self.picture, mask=not self.picture)


def bands_of(dataset: gdal.Dataset) -> list[gdal.Band]:
    return [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]


def creation_options(bands: Bands, compression: str) -> list[str]:
    options = ["TILED=YES", f"BLOCKXSIZE={BLOCK}", f"BLOCKYSIZE={BLOCK}", "BIGTIFF=IF_SAFER"]
    if compression != "none":
        options += [f"COMPRESS={compression.upper()}", "NUM_THREADS=ALL_CPUS"]
    if compression == "deflate":
        options.append("ZLEVEL=4")  # on grainy paper the default, 6, takes four times as long for about the same size
    if compression == "jpeg":
        options += ["JPEG_QUALITY=90", "PHOTOMETRIC=YCBCR" if bands.rgb else "PHOTOMETRIC=MINISBLACK"]
    elif not bands.palette:
        options.append("PHOTOMETRIC=RGB" if bands.rgb else "PHOTOMETRIC=MINISBLACK")
    if bands.signed_bytes:
        options.append("PIXELTYPE=SIGNEDBYTE")
    return options


class GeoTiff:
    """A file being written. Make one with `writing`."""

    def __init__(self, dataset: gdal.Dataset, bands: Bands, errors: list[str]) -> None:
        self.bands = bands
        self._dataset = dataset
        self._errors = errors
        self._cached = 0

    def write(self, window: Window, pixels: bytes, mask: bytes | None) -> None:
        self._dataset.WriteRaster(*window, pixels)
        if mask is not None:
            self._dataset.GetRasterBand(1).GetMaskBand().WriteRaster(*window, mask)
        self._cached += len(pixels)
        if self._cached > _CACHED_BYTES:
            _flush(self._dataset)
            self._cached = 0
        if self._errors:
            raise GdalError(self._errors[0])

    def close(self) -> None:
        gdal.ErrorReset()
        del self._dataset  # the only way to close one before GDAL 3.8
        if gdal.GetLastErrorType() >= gdal.CE_Failure:  # with GDAL's exceptions on, no handler has seen it
            self._errors.append(last_gdal_message())


@contextmanager
def writing(
    path: Path, like: gdal.Dataset, bands: Bands, grid: PixelGrid, compression: str, items: dict[str, str] | None = None
) -> Iterator[GeoTiff]:
    """Create a GeoTIFF that is described as `like` is, and by `items`. Raises GdalError unless it is written whole."""
    # GDAL crashes if not even the header fits on the disk, so try that much first.
    blocks = (grid.width // BLOCK + 1) * (grid.height // BLOCK + 1)
    path.write_bytes(bytes(_HEADER_BYTES + 32 * blocks))
    path.unlink()
    with checked_gdal(GDAL_TIFF_INTERNAL_MASK="YES") as errors:
        shape = (grid.width, grid.height, bands.count + bands.alpha)
        options = creation_options(bands, compression)
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), *shape, bands.data_type, options)
        if dataset is None:
            raise GdalError(last_gdal_message())
        dataset.SetGeoTransform(grid.geotransform)
        if grid.crs:
            dataset.SetProjection(grid.crs)
        _describe(dataset, like, bands, items or {})
        file = GeoTiff(dataset, bands, errors)
        del dataset
        try:
            yield file
        finally:
            file.close()


def copy_pixels(source: gdal.Dataset, file: GeoTiff, progress: Progress) -> None:
    """Copy from top to bottom, which is the only cheap way to read a PNG, a JPEG or a TIFF in strips."""
    width, height = source.RasterXSize, source.RasterYSize
    rows = max(1, min(BLOCK, 8 * _CACHED_BYTES // (width * file.bands.pixel_bytes)))
    # A block that is taller than what is read at a time, such as a TIFF's single strip, must be decoded only once.
    block_rows = source.GetRasterBand(1).GetBlockSize()[1]
    for top in range(0, height, rows):
        progress(top / height)
        window = (0, top, width, min(rows, height - top))
        try:
            with checked_gdal():
                pixels = source.ReadRaster(*window)
                if pixels is None:
                    raise GdalError(last_gdal_message() or Finding("cut_off_or_damaged"))
                mask = _read_mask(source.GetRasterBand(1), window) if file.bands.mask else None
                if (top + rows) % block_rows < rows:
                    _flush(source)
        except GdalError as error:
            raise cannot_read(source.GetDescription(), error) from error
        file.write(window, pixels, mask)


def _nodata(band: gdal.Band) -> float | None:
    """None also for a value that the type cannot hold, and for a PNG's one transparent colour, which is a mask."""
    flags = band.GetMaskFlags()
    return band.GetNoDataValue() if flags in (gdal.GMF_NODATA, gdal.GMF_PER_DATASET) else None


def _clear_colours(band: gdal.Band) -> list[int]:
    """The transparent entries of a palette, besides no-data. A TIFF palette has no alpha, so they become a mask."""
    table = band.GetColorTable()
    entries = range(0 if table is None else table.GetCount())
    return [index for index in entries if table.GetColorEntry(index)[3] < 128 and index != band.GetNoDataValue()]


def _read_mask(band: gdal.Band, window: Window) -> bytes:
    mask = band.GetMaskBand().ReadRaster(*window)
    if clear := _clear_colours(band):
        indices = np.frombuffer(band.ReadRaster(*window, buf_type=gdal.GDT_UInt16), np.uint16)
        return (np.frombuffer(mask, np.uint8) * ~np.isin(indices, clear)).tobytes()
    return mask


def _flush(dataset: gdal.Dataset) -> None:
    # Flushing the dataset would make the PNG and JPEG drivers start again from the top.
    for band in [*bands_of(dataset), dataset.GetRasterBand(1).GetMaskBand()]:
        band.FlushCache()


def _describe(dataset: gdal.Dataset, like: gdal.Dataset, bands: Bands, items: dict[str, str]) -> None:
    dataset.SetMetadata(_lasting_metadata(like) | items)
    for band, original in zip(bands_of(dataset)[: bands.count], bands_of(like)):
        band.SetDescription(original.GetDescription())
        band.SetMetadata(_lasting_metadata(original))
        if bands.nodata is not None:
            band.SetNoDataValue(bands.nodata)
        for name in ("ColorTable", "Scale", "Offset", "UnitType", "CategoryNames", "DefaultRAT"):
            if value := getattr(original, f"Get{name}")():
                getattr(band, f"Set{name}")(value)
        if original.GetColorInterpretation() not in (gdal.GCI_Undefined, band.GetColorInterpretation()):
            band.SetColorInterpretation(original.GetColorInterpretation())
    if bands.alpha:
        dataset.GetRasterBand(bands.count + 1).SetColorInterpretation(gdal.GCI_AlphaBand)
    if bands.mask:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)


def _lasting_metadata(owner: gdal.MajorObject) -> dict[str, str]:
    return {key: value for key, value in owner.GetMetadata().items() if not key.startswith(_STALE_METADATA)}
