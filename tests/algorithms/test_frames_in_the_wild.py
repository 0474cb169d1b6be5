"""Files whose frames, units or pixels are not what they seem. The right values are those the files were made with."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from helmert_plugin.formats.saved import load_transformation
from tests.rasters import noise, write_raster

FAULTS = Path(__file__).parents[1] / "samples" / "faults"


@pytest.fixture
def fit(run_algorithm, tmp_path):
    def run(name, **more):
        results = run_algorithm("fitfile", CONTROL_FILE=FAULTS / name, TRANSFORMATION=tmp_path / "fit.json", **more)
        return results, load_transformation(tmp_path / "fit.json")

    return run


@pytest.fixture
def warp(run_algorithm, tmp_path):
    def run(raster, **more):
        paths = {"TRANSFORMATION": tmp_path / "fit.json", "INPUT": raster, "OUTPUT": tmp_path / "out.tif"}
        return gdal.Open(run_algorithm("transformraster", paths, **more)["OUTPUT"])

    return run


def brightest(dataset):
    pixels = dataset.GetRasterBand(1).ReadAsArray()
    row, column = np.argwhere(pixels >= pixels.max() - 5).mean(axis=0) + 0.5
    return gdal.ApplyGeoTransform(dataset.GetGeoTransform(), column, row)


def test_degrees_with_no_crs_get_a_warning_that_names_the_parameter(fit):
    assert "look like degrees" in (warning := fit("degrees-no-crs.points")[0].warnings[0])
    assert "TARGET_CRS" in warning
    transformation = fit("degrees-no-crs.points", TARGET_CRS="EPSG:4326")[1]
    assert transformation.apply([100, -100]) == pytest.approx([9.001601, 55.944476], abs=2e-6)


@pytest.mark.parametrize("settings", [{}, {"COLUMNS": "source_x,source_y,target_x,target_y", "MIRROR": True}])
def test_rows_that_count_downwards_place_the_scan(fit, warp, settings):
    fit("rows-downwards.csv", TARGET_CRS="EPSG:4326", **settings)
    assert brightest(warp(FAULTS / "scan.png")) == pytest.approx([9.007644, 48.750250], abs=4e-5)


def test_a_mirror_image_in_pixels_gets_advice_on_rows(fit):
    with pytest.raises(QgsProcessingException, match="rows downwards: call that column source_row"):
        fit("rows-downwards.csv", TARGET_CRS="EPSG:4326", COLUMNS="source_x,source_y,target_x,target_y")


def test_pixel_points_on_a_georeferenced_raster(fit, warp, tmp_path):
    fit("pixels.points")
    rough = write_raster(tmp_path / "rough.tif", noise(size=(400, 300)), geotransform=(-745000, 2, 0, -1043000, 0, -2))
    with pytest.raises(QgsProcessingException, match=r"look like its pixels.*IGNORE_GEOREFERENCE"):
        warp(rough)
    placed = warp(rough, IGNORE_GEOREFERENCE=True)
    centre = gdal.ApplyGeoTransform(placed.GetGeoTransform(), placed.RasterXSize / 2, placed.RasterYSize / 2)
    assert centre == pytest.approx([-744570, -1043310], abs=2)


def test_a_raster_away_from_the_points_is_refused_unless_the_user_insists(fit, warp, tmp_path):
    fit("feet.points")
    with pytest.raises(QgsProcessingException, match=r"wholly outside.*ALLOW_OUTSIDE"):
        warp(FAULTS / "scan.png")
    assert not (tmp_path / "out.tif").exists()
    assert warp(FAULTS / "scan.png", ALLOW_OUTSIDE=True).RasterXSize > 400


def test_a_scan_across_the_date_line_stays_whole(fit, warp):
    fit("date-line.points", MODEL="affine")
    placed = warp(FAULTS / "scan.png")
    west, size = placed.GetGeoTransform()[:2]
    assert 130 < west < 138.9 < 200.7 < west + size * placed.RasterXSize < 210


def test_a_map_in_plain_degrees_is_recognised(fit):
    with pytest.raises(QgsProcessingException, match=r"plain degrees.*FIT_CRS to EPSG:4326"):
        fit("plain-degrees.points", MODEL="affine")
    assert fit("plain-degrees.points", MODEL="affine", FIT_CRS="EPSG:4326")[0]["RMS"] < 1e-9


def test_rigid_keeps_lengths_between_feet_and_metres(fit):
    results, transformation = fit("feet.points", MODEL="rigid", SOURCE_CRS="EPSG:2274")
    assert transformation.parameters["scale"] == pytest.approx(1200 / 3937, abs=1e-12)
    assert results["RMS"] < 0.01


def test_a_crs_line_that_the_numbers_contradict_gives_way(fit):
    results, transformation = fit("wrong-crs.points", TARGET_CRS="EPSG:25832")
    assert 'ID["EPSG",25832]' in transformation.target_crs
    assert not [warning for warning in results.warnings if "CRS" in warning]
    results, transformation = fit("wrong-crs.points")
    assert (transformation.target_crs, "TARGET_CRS" in results.warnings[0]) == ("", True)


@pytest.mark.parametrize(
    ("name", "count", "source", "target"),
    [
        ("times.tsv", 5, [10.5, 20.5], [5010.75, 7021]),
        ("envi.pts", 5, [9, -9], [500325.005, 5399727.288]),
        ("dashes.csv", 4, [200, -300], [-3.25, 40.5]),
    ],
)
def test_these_tables_are_read(fit, name, count, source, target):
    transformation = fit(name, TARGET_CRS="EPSG:4326" if name == "dashes.csv" else None)[1]
    assert len(transformation.control_source) == count
    assert [*transformation.control_source[0], *transformation.control_target[0]] == pytest.approx(source + target)


def test_a_world_file_that_would_lose_to_another_is_named(fit, run_algorithm, tmp_path):
    fit("pixels.points", MODEL="affine")  # the points are sheared, and a bad fit would add its own warning
    shutil.copy(FAULTS / "scan.png", tmp_path)
    export = {"TRANSFORMATION": tmp_path / "fit.json", "FORMAT": "worldfile", "OUTPUT": tmp_path / "scan.wld"}
    assert "GDAL will place scan.png by scan.wld." in run_algorithm("export", export).log
    (tmp_path / "scan.pgw").write_text("7\n0\n0\n-7\n0\n0\n")
    assert "by scan.pgw, and not by scan.wld" in run_algorithm("export", export).warnings[0]
    assert gdal.Open(str(tmp_path / "scan.png")).GetGeoTransform()[1] == 7
