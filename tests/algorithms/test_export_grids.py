"""Datum grids, applied by PROJ's and GDAL's own programs."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsPointXY,
    QgsProcessingException,
)

from helmert_plugin.formats.export import grid_refining
from tests.datum_shifts import ENDINGS, PLACES, fitted
from tests.proj_tools import cct, ogr2ogr
from tests.vectors import read_layer, saved, snapshot


@pytest.mark.parametrize("kind", ENDINGS)
@pytest.mark.parametrize("place", PLACES)
def test_cct_follows_the_transformation_both_ways(run_algorithm, tmp_path, place, kind):
    (transformation, points), metre = fitted(place), PLACES[place][-1]
    job = {"TRANSFORMATION": saved(tmp_path / "fit.json", transformation), "OUTPUT": tmp_path / f"grid.{ENDINGS[kind]}"}
    result = run_algorithm("export", job, FORMAT=kind, TOLERANCE=0.0005)
    images = transformation.apply(points)
    assert "Grids: 1," not in result.log
    assert 0 < result["MAX_ERROR"] <= 0.0005
    np.testing.assert_allclose(cct(result["PROJ"], points), images, rtol=0, atol=0.0006 * metre)
    np.testing.assert_allclose(cct(result["PROJ"], images, inverse=True), points, rtol=0, atol=0.0006 * metre)
    grid = gdal.Open(result["OUTPUT"])
    pieces = [gdal.Open(name) for name, _ in grid.GetSubDatasets()]
    accuracy = np.frombuffer(b"".join(piece.GetRasterBand(3).ReadRaster() for piece in pieces), np.float32)
    assert np.median(accuracy) == pytest.approx(transformation.error_map.expected / 2**0.5, rel=0.6)


# The source as the manual has users type it.
WITH_GRID = {
    "east": "+proj=utm +zone=32 +ellps=intl +nadgrids={}",
    "west": "+proj=longlat +ellps=clrk66 +nadgrids={}",
    "south": "+proj=utm +zone=55 +south +ellps=aust_SA +nadgrids={}",
}


def by_ogr2ogr(start, end, point, folder):
    (folder / "point.csv").write_text(f"WKT,id\nPOINT ({point[0]} {point[1]}),1\n")
    command = ["ogr2ogr", "-overwrite", "-s_srs", start, "-t_srs", end, folder / "moved.gpkg", folder / "point.csv"]
    subprocess.run(command, check=True, capture_output=True)
    return read_layer(folder / "moved.gpkg")[0]["geometry"].GetPoint_2D()


def by_gdalwarp(start, end, point, folder):
    pixel = gdal.GetDriverByName("GTiff").Create(str(folder / "pixel.tif"), 1, 1)
    size = 1e-5 if abs(point[1]) < 90 else 1
    pixel.SetGeoTransform((point[0], size, 0, point[1], 0, -size))
    del pixel
    command = ["gdalwarp", "-overwrite", "-s_srs", start, "-t_srs", end, folder / "pixel.tif", folder / "moved.tif"]
    subprocess.run(command, check=True, capture_output=True)
    return gdal.Open(str(folder / "moved.tif")).GetGeoTransform()[::3]


def by_qgis(start, end, point, _):
    start, end = (QgsCoordinateReferenceSystem(f"PROJ:{text}" if "+" in text else text) for text in (start, end))
    moved = QgsCoordinateTransform(start, end, QgsCoordinateTransformContext()).transform(QgsPointXY(*point))
    return moved.x(), moved.y()


@pytest.mark.parametrize("kind", ENDINGS)
@pytest.mark.parametrize("place", WITH_GRID)
def test_ogr2ogr_gdalwarp_and_qgis_take_the_grid_both_ways(run_algorithm, tmp_path, place, kind):
    (transformation, points), grid = fitted(place), tmp_path / f"grid.{ENDINGS[kind]}"
    run_algorithm("export", TRANSFORMATION=saved(tmp_path / "fit.json", transformation), FORMAT=kind, OUTPUT=grid)
    old, new, metre = WITH_GRID[place].format(grid), PLACES[place][1], PLACES[place][-1]
    point, image = points[0], transformation.apply(points[0])
    for program in (by_ogr2ogr, by_gdalwarp, by_qgis):
        assert program(old, new, point, tmp_path) == pytest.approx(image, abs=0.002 * metre, rel=0), program
        assert program(new, old, image, tmp_path) == pytest.approx(point, abs=0.002 * metre, rel=0), program


@pytest.mark.parametrize("kind", ENDINGS)
def test_ogr2ogr_takes_the_pipeline_from_qgis_process(qgis_process, tmp_path, kind):
    transformation, points = fitted("east")
    job = {"TRANSFORMATION": saved(tmp_path / "fit.json", transformation), "OUTPUT": tmp_path / f"grid.{ENDINGS[kind]}"}
    pipeline = qgis_process("export", job, FORMAT=kind).results["PROJ"]
    np.testing.assert_allclose(ogr2ogr(pipeline, points, tmp_path), transformation.apply(points), rtol=0, atol=0.001)


@pytest.mark.parametrize(
    ("change", "said"), [({"source_crs": ""}, "source has no geographic"), ({}, "within 20,000 nodes")]
)
def test_a_refusal_writes_nothing(run_algorithm, tmp_path, monkeypatch, change, said):
    monkeypatch.setattr(grid_refining, "MOST_NODES", 20_000)
    path = saved(tmp_path / "fit.json", replace(fitted("east")[0], **change))
    before = snapshot(tmp_path)
    with pytest.raises(QgsProcessingException, match=said):
        run_algorithm("export", TRANSFORMATION=path, FORMAT="ntv2", TOLERANCE=1e-6, OUTPUT=tmp_path / "grid.gsb")
    assert snapshot(tmp_path) == before


def test_an_order_of_axes_and_an_ending_that_would_mislead_are_warned_of(run_algorithm, tmp_path):
    job = {"TRANSFORMATION": saved(tmp_path / "fit.json", fitted("west")[0]), "OUTPUT": tmp_path / "grid.gsb"}
    log = run_algorithm("export", job, FORMAT="ntv2", TOLERANCE=0.05).log
    assert "AXIS_ORDER" in log and "Did you mean" not in log
    assert "Did you mean FORMAT=ntv2?" in run_algorithm("export", job, TOLERANCE=0.05).log
