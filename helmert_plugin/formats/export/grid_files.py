"""Datum grids as NTv2 and as PROJ's GeoTIFF format, with the pipeline that applies them."""

from __future__ import annotations

import struct
import uuid
from datetime import date, datetime
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.messages.finding import Finding
from ...core.progress import Progress, portion
from ...core.transformation import Transformation
from ...geodesy.frames import reversed_steps
from .checking import MOST_WRITINGS, Export, allowed_error, stated
from .grid_refining import Refinement
from .grids import DEGREE, Grid, Shifts, seamless
from .pipeline import grid_step, join_steps
from .proj_files import axis_notes
from .proj_reader import check_pipeline, fresh_copy, in_axis_order

_AIM = 0.85  # of the tolerance: once a grid has missed it, places that come this close are refined too
_BANDS = (
    ("latitude_offset", "arc-second"),
    ("longitude_offset", "arc-second"),
    ("latitude_offset_accuracy", "metre"),
    ("longitude_offset_accuracy", "metre"),
)


def export_grid(
    transformation: Transformation,
    kind: str,
    staged: Path,
    final: Path,
    tolerance: float | None,
    crs_axis_order: bool,
    progress: Progress,
) -> Export:
    """Writes `staged`, which is to become `final`, and again with more subgrids where PROJ finds that it misses."""
    shifts, allowed = Shifts(transformation), allowed_error(transformation, tolerance)
    pipeline = join_steps(in_axis_order(transformation, _steps(shifts, final.as_posix()), crs_axis_order))
    refinement, write = Refinement(shifts, allowed), _write_ntv2 if kind == "ntv2" else _write_geotiff
    for writing in range(MOST_WRITINGS):
        share = portion(progress, 1 - 0.2**writing, 1 - 0.2 ** (writing + 1))
        refinement.run(portion(share, 0, 0.8))
        root = seamless(refinement.root)
        write(staged, root, shifts)
        with fresh_copy(staged) as copy:
            found = check_pipeline(transformation, _steps(shifts, copy), refinement.area(), portion(share, 0.8, 1))
        if found.error <= allowed or writing == MOST_WRITINGS - 1:
            break
        refinement.refine_at(found.places_over(_AIM * allowed))
    export = stated(found, transformation, allowed)
    spacings = [grid.step for _, _, grid in root.family()]
    notes = [Finding("grid_size", count=len(spacings), coarsest=max(spacings), finest=min(spacings)), *export.notes]
    if transformation.error_map is None:
        notes.append(Finding("grid_without_accuracy"))
    if final.exists():
        notes.append(Finding("grid_replaced", name=final.name))
    return Export(export.error, notes + axis_notes(transformation, crs_axis_order), pipeline)


def _steps(shifts: Shifts, path: str) -> list[str]:
    return [*shifts.source.steps(), grid_step(path), *reversed_steps(shifts.target.steps())]


def _write_ntv2(path: Path, root: Grid, shifts: Shifts) -> None:
    """Its longitudes count westwards, and its rows run from the east."""
    family, source, target = list(root.family()), shifts.source.reference, shifts.target.reference
    today = f"{date.today():%Y%m%d}"
    with path.open("wb") as file:
        file.write(
            _records(
                NUM_OREC=11,
                NUM_SREC=11,
                NUM_FILE=len(family),
                GS_TYPE="SECONDS",
                VERSION="NTv2.0",
                SYSTEM_F=source.GetName(),
                SYSTEM_T=target.GetName(),
            )
        )
        file.write(
            _records(
                MAJOR_F=source.GetSemiMajor(),
                MINOR_F=source.GetSemiMinor(),
                MAJOR_T=target.GetSemiMajor(),
                MINOR_T=target.GetSemiMinor(),
            )
        )
        for name, parent, grid in family:
            (west, south), (east, north) = grid.corner.tolist(), (grid.corner + grid.span).tolist()
            file.write(_records(SUB_NAME=name, PARENT=parent or "NONE", CREATED=today, UPDATED=today))
            file.write(
                _records(
                    S_LAT=south,
                    N_LAT=north,
                    E_LONG=-east,
                    W_LONG=-west,
                    LAT_INC=grid.step,
                    LONG_INC=grid.step,
                    GS_COUNT=grid.shifts.size // 2,
                )
            )
            sigmas = shifts.sigmas(grid.nodes())
            accuracy = np.full(grid.shifts.shape[:2], -1.0) if sigmas is None else sigmas
            nodes = np.dstack([grid.shifts[..., 1], -grid.shifts[..., 0], accuracy, accuracy])
            file.write(nodes[:, ::-1].astype("<f4").tobytes())
        file.write(_records(END=0))


def _records(**values: str | float) -> bytes:
    records = []
    for key, value in values.items():
        if isinstance(value, str):
            content = value.encode("ascii", "replace")[:8].ljust(8)
        else:
            content = struct.pack("<i4x" if isinstance(value, int) else "<d", value)
        records.append(key.encode().ljust(8) + content)
    return b"".join(records)


def _description(root: Grid, shifts: Shifts) -> dict[str, str]:
    (west, south), (east, north) = root.corner / DEGREE, (root.corner + root.span) / DEGREE
    return {
        "TIFFTAG_IMAGEDESCRIPTION": f"{shifts.source.reference.GetName()} to {shifts.target.reference.GetName()}",
        "TIFFTAG_DATETIME": f"{datetime.now():%Y:%m:%d %H:%M:%S}",
        "area_of_use": f"Longitudes {west:.4f} to {east:.4f}, latitudes {south:.4f} to {north:.4f}",
    }


def _write_geotiff(path: Path, root: Grid, shifts: Shifts) -> None:
    """Each grid is an image of its own. GDAL makes the file in memory, so that a full disk shows as an OSError."""
    scratch, driver = f"/vsimem/helmert-{uuid.uuid4().hex}.tif", gdal.GetDriverByName("GTiff")
    code = (
        shifts.target.reference.GetAuthorityCode(None)
        if shifts.target.reference.GetAuthorityName(None) == "EPSG"
        else None
    )
    target = {"target_crs_epsg_code": code} if code else {"target_crs_wkt": shifts.target.reference.ExportToWkt()}
    try:
        for name, parent, grid in root.family():
            sigmas, (rows, columns) = shifts.sigmas(grid.nodes()), grid.shifts.shape[:2]
            planes = [grid.shifts[..., 1], grid.shifts[..., 0], *([] if sigmas is None else [sigmas, sigmas])]
            options = [
                "COMPRESS=DEFLATE",
                "PREDICTOR=3",
                "INTERLEAVE=BAND",
                f"BLOCKYSIZE={rows}",
                "PHOTOMETRIC=MINISBLACK",
            ]
            dataset = gdal.GetDriverByName("MEM").Create("", columns, rows, len(planes), gdal.GDT_Float32)
            step, (west, north) = grid.step / DEGREE, (grid.corner + grid.span * (0, 1)) / DEGREE
            dataset.SetGeoTransform((west - step / 2, step, 0, north + step / 2, 0, -step))
            dataset.SetSpatialRef(shifts.source.in_degrees())
            family = {"grid_name": name} | ({"parent_grid_name": parent} if parent else {})
            nested = {"number_of_nested_grids": str(len(grid.children))} if grid.children else {}
            dataset.SetMetadata({"TYPE": "HORIZONTAL_OFFSET", "AREA_OR_POINT": "Point", **target, **family, **nested})
            for key, text in {} if parent else _description(root, shifts).items():
                dataset.SetMetadataItem(key, text)
            for number, (plane, (title, unit)) in enumerate(zip(planes, _BANDS), 1):
                band = dataset.GetRasterBand(number)
                band.SetDescription(title)
                band.SetUnitType(unit)
                band.WriteRaster(0, 0, columns, rows, plane[::-1].astype(np.float32).tobytes())
            dataset.GetRasterBand(2).SetMetadataItem("positive_value", "east")
            driver.CreateCopy(scratch, dataset, options=options + ["APPEND_SUBDATASET=YES"] * bool(parent))
        handle = gdal.VSIFOpenL(scratch, "rb")
        content = gdal.VSIFReadL(1, gdal.VSIStatL(scratch).size, handle)
        gdal.VSIFCloseL(handle)
        path.write_bytes(content)
    finally:
        gdal.Unlink(scratch)
