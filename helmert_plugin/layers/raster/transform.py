"""Transforms a raster file into a GeoTIFF that appears whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.progress import Progress, no_progress, portion
from ...core.transformation import Transformation
from ...formats.atomic import cannot_write
from ...formats.gdal_errors import last_gdal_message
from ..output.staging import StagedFile, moved_into_place, same_file, sidecars
from .bands import DOUBTS_ITEM, RECIPE_ITEM, Bands, copy_pixels, writing
from .grid import GdalError, PixelGrid, checked_gdal, files_of, open_raster, refuse_oversize
from .mapping import PixelMapping, regeoreferenced
from .options import RasterOptions
from .pages import chosen_page
from .placement import source_grid, unwrapped
from .sources import RasterSource
from .warp import Warp

_DEFAULTS = RasterOptions()
_COPY_SHARE = 0.15  # of the time, where the input must first be copied


@dataclass(frozen=True)
class RasterResult:
    width: int
    height: int
    lossless: bool
    notes: tuple[Finding, ...]


def transform_raster(
    input_path: str | os.PathLike[str],
    output_path: str | os.PathLike[str],
    transformation: Transformation,
    options: RasterOptions = _DEFAULTS,
    progress: Progress = no_progress,
    recipe: str = "",
) -> RasterResult:
    """Source coordinates are (column, minus row) for a scan, and map coordinates for a georeferenced raster."""
    if transformation.dimension != 2:
        raise refusal("raster_in_3d", model=transformation.model)
    address, notes = chosen_page(os.fspath(input_path), options.page, options.dpi)
    source = open_raster(address)
    grid, bands = PixelGrid.of(source), Bands.of(source)
    refuse_oversize(Finding("input_has", input_path=input_path), grid.width, grid.height, Finding("cut_into_pieces"))
    if not 0 < abs(np.linalg.det(grid.matrix)) < np.inf:
        raise refusal("pixels_without_size", input_path=input_path)
    items = _own_metadata(source, transformation, recipe)

    with _staged(output_path, source) as final:
        path = final.with_name(f"{final.name}.plain") if options.cloud_optimized else final
        compression = "none" if options.cloud_optimized else options.compression
        grid, placement_notes = source_grid(grid, transformation, options)
        notes += placement_notes
        transformation = unwrapped(transformation, grid)
        if options.lossless:
            target = regeoreferenced(grid, transformation)
            with writing(path, source, bands, target, compression, items) as file:
                copy_pixels(source, file, progress)
            notes.append(Finding("pixels_unchanged"))
            if any(target.geotransform[2:5:2]) and not bands.alpha and bands.nodata is None:
                notes.append(Finding("grid_rotated"))
        else:
            mapping = PixelMapping(grid, transformation, options.resolution, _box_of(options.footprint))
            resampling = _resampling(options.resampling, source, bands, grid)
            warp = Warp(address, bands, bands.with_border(options.compression), mapping, resampling, options.footprint)
            target = mapping.target
            _write_warped(path, source, warp, compression, items, progress)
            notes.extend(_warp_notes(warp))
        if options.cloud_optimized:
            _optimise(path, final, options.compression, smooth=bands.picture)
        progress(1.0)
    return RasterResult(target.width, target.height, options.lossless, tuple(notes))


def _own_metadata(source: gdal.Dataset, transformation: Transformation, recipe: str) -> dict[str, str]:
    """Doubts about the input stay with it."""
    doubts = " ".join([source.GetMetadataItem(DOUBTS_ITEM) or "", *transformation.doubts]).strip()
    return {name: text for name, text in ((DOUBTS_ITEM, doubts), (RECIPE_ITEM, recipe)) if text}


def _box_of(footprint: str) -> Floats | None:
    return np.reshape(ogr.CreateGeometryFromWkt(footprint).GetEnvelope(), (2, 2)).T if footprint else None


def _optimise(plain: Path, final: Path, compression: str, smooth: bool) -> None:
    """A Cloud Optimized GeoTIFF can only be made as a copy."""
    options = [f"COMPRESS={compression.upper()}", "BIGTIFF=IF_SAFER", "NUM_THREADS=ALL_CPUS"]
    options += [
        "OVERVIEW_RESAMPLING=" + ("AVERAGE" if smooth else "NEAREST"),
        *["QUALITY=90"] * (compression == "jpeg"),
    ]
    with checked_gdal():
        if gdal.GetDriverByName("COG").CreateCopy(str(final), open_raster(plain), options=options) is None:
            raise GdalError(last_gdal_message())
    for scratch in (plain, *sidecars(plain)):
        scratch.unlink(missing_ok=True)


@contextmanager
def _staged(output_path: str | os.PathLike[str], source: gdal.Dataset) -> Iterator[Path]:
    if Path(output_path).suffix.lower() not in (".tif", ".tiff"):
        raise refusal("not_a_tif", output_path=output_path)
    final = Path(os.path.realpath(output_path))
    for used in files_of(source):
        if any(same_file(Path(used), written) for written in (final, *sidecars(final))):
            raise refusal("input_is_output", place=used)
    with closing(StagedFile(final)) as file:
        try:
            yield file.path
        except (GdalError, OSError) as error:
            raise cannot_write(final, error) from error
        with moved_into_place([file]):
            return


def _write_warped(
    path: Path, source: gdal.Dataset, warp: Warp, compression: str, items: dict[str, str], progress: Progress
) -> None:
    copy = path.with_name(f"{path.name}.input")
    block = source.GetRasterBand(1).GetBlockSize()
    is_tiled_tiff = source.GetDriver().ShortName == "GTiff" and block[0] == block[1] <= 1024
    if not is_tiled_tiff or RasterSource.parse(warp.path).options:  # the warper would open it without its options
        # A tile of a rotated image cuts across many rows, which most formats can decode only whole and in order.
        with writing(copy, source, warp.source, warp.mapping.source, "none") as file:
            copy_pixels(source, file, portion(progress, 0, _COPY_SHARE))
        warp, progress = replace(warp, path=str(copy)), portion(progress, _COPY_SHARE, 1)
    with writing(path, source, warp.target, warp.mapping.target, compression, items) as file:
        warp.run(file, progress)
    for scratch in (copy, *sidecars(copy)):
        scratch.unlink(missing_ok=True)


def _resampling(choice: str, source: gdal.Dataset, bands: Bands, grid: PixelGrid) -> str:
    if bands.palette or bands.signed_bytes:
        if choice not in ("auto", "nearest", "mode"):
            raise refusal("resampled_palette" if bands.palette else "resampled_signed_bytes", resampling=choice)
        return "nearest" if choice == "auto" else choice
    if choice != "auto":
        return choice
    # Whole numbers on a map may be classes, and the mean of two classes is a third.
    first = source.GetRasterBand(1)
    named_values = first.GetCategoryNames() or first.GetDefaultRAT()
    may_be_classes = named_values or (grid.georeferenced and not bands.rgb and not bands.floating)
    return "nearest" if may_be_classes else "bilinear"


def _warp_notes(warp: Warp) -> Iterator[Finding]:
    grid, bands = warp.mapping.target, warp.target
    yield Finding(
        "raster_size",
        width=grid.width,
        height=grid.height,
        across=grid.geotransform[1],
        down=-grid.geotransform[5],
        resampling=warp.resampling,
    )
    means = (
        Finding("an_alpha_band")
        if bands.alpha
        else Finding("a_mask")
        if bands.mask
        else Finding("a_no_data_value", nodata=bands.nodata)
    )
    yield Finding("border_transparent", means=means)
    if (warp.source.alpha and not bands.alpha) or (warp.source.nodata is not None and bands.nodata is None):
        yield Finding("mask_for_jpeg")
