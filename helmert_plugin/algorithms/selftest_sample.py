"""The self-test's checks on the sample cadastre. It is invented, so the true place of every point is known."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from qgis.core import QgsVectorLayer
from scipy.ndimage import map_coordinates

from ..core.arrays import Flags, Floats
from ..core.blocks import root_mean_square
from ..core.messages.translation import tr
from ..formats.saved import load_transformation
from ..geodesy.frames import proj_operation, run_operation
from ..layers.raster.grid import PixelGrid, open_raster
from ..metadata import resource_path
from .selftest_bench import Bench, Check, Figure

CORNER, SIZE = np.array([1000.0, 2000.0]), np.array([900.0, 600.0])  # of the village, in the old grid
SCAN_CORNER, SCAN_PIXEL = np.array([940.0, 2680.0]), 0.625  # its top left in the old grid, and metres to a pixel
RING_PIXELS = 5  # the radius of a mark on the scan

_SAMPLE = resource_path("sample")
_FIT = {"ESTIMATOR": "stacking", "TARGET_CRS": "EPSG:25832"}
_LIMIT = 0.09  # metres: the sample's noise leaves up to 0.06, and its distortion, if not followed, 0.2
_GRID_TOLERANCE = 0.005
_SHEETS = 3  # along each side of the village
_OVERLAP = 30.0  # metres that a sheet reaches into its neighbours


def true_position(old: Floats) -> Floats:
    """Where points (n, 2) of the old grid really are: a similarity, plus a smooth distortion of a few decimetres."""
    u, v = ((old - CORNER) / SIZE).T
    distortion = 0.22 * (np.sin(5.2 * u + 0.4) * np.cos(3.1 * v) + 1j * np.cos(4.3 * u - 1.0) * np.sin(4.6 * v + 0.7))
    local = (old - CORNER) @ [1, 1j] + distortion
    new = 1.0003 * np.exp(1j * np.radians(8.0)) * local + (512300.0 + 5403100.0j)
    return np.column_stack([new.real, new.imag])


def sample_checks() -> list[Check]:
    return [
        Check(tr("Sample as a layer"), _layer),
        Check(tr("Sample as a raster"), _raster),
        Check(tr("Sample as a block of sheets"), _block),
        Check(tr("Sample as a datum grid"), _grid),
    ]


def _layer(bench: Bench) -> Iterator[Figure]:
    output = bench.folder / "parcels.gpkg"
    layers = {"SOURCE": _SAMPLE / "old_points.shp", "TARGET": _SAMPLE / "new_points.gpkg"}
    moved = {"INPUT": _SAMPLE / "old_parcels.shp", "OUTPUT": output}
    bench.run("fit", **layers, **moved, SOURCE_ID="id", TARGET_ID="id", ESTIMATOR="stacking")
    yield _from_the_truth(_vertices(output), _vertices(moved["INPUT"]))


def _raster(bench: Bench) -> Iterator[Figure]:
    old, new = _control_points()
    saved, output = _fit(bench, (old - SCAN_CORNER) / SCAN_PIXEL, new), bench.folder / "map.tif"
    bench.run("transformraster", TRANSFORMATION=saved, INPUT=_SAMPLE / "old_map.png", OUTPUT=output)
    marks = _vertices(_SAMPLE / "old_points.shp")
    yield _from_the_truth(_rings_near(true_position(marks), output), marks)


def _block(bench: Bench) -> Iterator[Figure]:
    """Each sheet has a frame of its own, and the middle one is held only by the parcel corners that it shares."""
    old, new = _control_points()
    corners = np.unique(_vertices(_SAMPLE / "old_parcels.shp"), axis=0)
    corners = corners[~np.isin(corners @ [1, 1j], old @ [1, 1j])]
    sheets = range(_SHEETS**2)
    is_shared = np.sum([_on_sheet(corners, sheet) for sheet in sheets], axis=0) > 1
    rows: list[tuple[object, ...]] = []
    for sheet in sheets:
        for tie in np.flatnonzero(is_shared & _on_sheet(corners, sheet)):
            rows.append((f"s{sheet}", f"T{tie}", *_as_drawn(corners[tie], sheet), "", ""))
        if sheet != len(sheets) // 2:
            for point in np.flatnonzero(_on_sheet(old, sheet)):
                rows.append((f"s{sheet}", f"P{point}", *_as_drawn(old[point], sheet), *new[point]))
    bench.run("fitblock", CONTROL_FILE=bench.control_table(rows, "sheet"), **_FIT, OUTPUT=bench.folder)

    found = np.full(corners.shape, np.nan)
    for sheet in sheets:
        shown, transformation = _on_sheet(corners, sheet), load_transformation(bench.folder / f"s{sheet}.json")
        found[shown] = transformation.apply(_as_drawn(corners[shown], sheet))
    yield _from_the_truth(found, corners)


def _grid(bench: Bench) -> Iterator[Figure]:
    """PROJ applies the grid. Its source is the old survey as if it were in ED50, which lies some 200 m from ETRS89."""

    def in_ed50(old: Floats) -> Floats:
        return _turned(old - CORNER, 8.0) + np.array([512_380.0, 5_403_300.0])

    (old, new), corners = _control_points(), _vertices(_SAMPLE / "old_parcels.shp")
    saved, grid = _fit(bench, in_ed50(old), new, SOURCE_CRS="EPSG:23032"), bench.folder / "shifts.gsb"
    results = bench.run("export", TRANSFORMATION=saved, FORMAT="ntv2", TOLERANCE=_GRID_TOLERANCE, OUTPUT=grid)
    by_proj = run_operation(proj_operation(results["PROJ"]), in_ed50(corners))
    yield _from_the_truth(by_proj, corners)
    by_helmert = load_transformation(saved).continuous().apply(in_ed50(corners))
    yield Figure(tr("RMS from the fit in metres"), root_mean_square(by_proj - by_helmert), _GRID_TOLERANCE)


def _from_the_truth(found: Floats, old: Floats) -> Figure:
    return Figure(tr("RMS from the truth in metres"), root_mean_square(found - true_position(old)), _LIMIT)


def _fit(bench: Bench, source: Floats, target: Floats, **more: str) -> Path:
    table = bench.control_table([f"P{row}", *pair] for row, pair in enumerate(np.hstack([source, target])))
    saved = bench.folder / "fit.json"
    bench.run("fitfile", CONTROL_FILE=table, **_FIT, **more, TRANSFORMATION=saved)
    return saved


def _vertices(path: Path) -> Floats:
    layer = QgsVectorLayer(str(path))
    geometries = [feature.geometry() for feature in layer.getFeatures()]
    return np.array([(vertex.x(), vertex.y()) for geometry in geometries for vertex in geometry.vertices()])


def _control_points() -> tuple[Floats, Floats]:
    """The old survey lists them first, and in the order of the new one."""
    new = _vertices(_SAMPLE / "new_points.gpkg")
    return _vertices(_SAMPLE / "old_points.shp")[: len(new)], new


def _on_sheet(old: Floats, sheet: int) -> Flags:
    side = SIZE / _SHEETS
    middle = CORNER + side * (np.array(divmod(sheet, _SHEETS)) + 0.5)
    return (np.abs(old.clip(CORNER, CORNER + SIZE) - middle) <= side / 2 + _OVERLAP).all(axis=1)


def _as_drawn(old: Floats, sheet: int) -> Floats:
    return _turned(old - CORNER, 10.0 * sheet) + 100.0 * sheet


def _turned(points: Floats, degrees: float) -> Floats:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points @ np.array([[cos, sin], [-sin, cos]])


def _rings_near(places: Floats, raster: Path) -> Floats:
    """For each place, the centre of the darkest ring within two pixels, to an eighth of a pixel."""
    dataset = open_raster(raster)
    grid = PixelGrid.of(dataset)
    red = np.frombuffer(dataset.GetRasterBand(1).ReadRaster(), np.uint8).reshape(grid.height, grid.width)
    shifts = np.mgrid[-2:2:33j, -2:2:33j].reshape(2, -1).T
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    rings = shifts[:, None] + RING_PIXELS * np.column_stack([np.cos(angles), np.sin(angles)])
    centres = []
    for pixel in grid.to_pixels(places):
        columns, rows = (pixel - 0.5 + rings).T  # an array counts from the centre of the first pixel
        brightness = map_coordinates(red, [rows, columns], output=float, order=1)
        centres.append(pixel + shifts[(brightness**2).sum(axis=0).argmin()])
    return grid.to_source(np.array(centres))
