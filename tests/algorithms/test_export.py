import json
from pathlib import Path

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

from helmert_plugin.formats.saved import save_transformation
from tests.fits import finland, fit_of, inside_hull, site
from tests.proj_tools import cct, ogr2ogr

SIGNAL = {"estimator": "stacking", "signal_sigma": 0.2, "correlation_length": 400.0, "target_sigma": 0.0}
GAUSSIAN = {**SIGNAL, "covariance_function": "gaussian", "source_sigma": 0.01}
CUSPED = {**SIGNAL, "covariance_function": "exponential", "source_sigma": 0.0}


@pytest.fixture
def export(run_algorithm, tmp_path):
    def run(adjustment, name="export.txt", **parameters):
        save_transformation(adjustment, tmp_path / "fit.json")
        return run_algorithm("export", TRANSFORMATION=tmp_path / "fit.json", OUTPUT=tmp_path / name, **parameters)

    return run


def largest_gap(first, second):
    return np.linalg.norm(first - second, axis=1).max()


def oblique():
    source = site()[0] - (2000, 3000)
    bent = source + 0.3 * np.sin(source / 300)
    return source, bent / (1 + bent @ [[8e-6], [4e-6]]) + (500_000, 6_700_000)


@pytest.mark.parametrize(
    ("control", "settings"),
    [
        (site(distortion=0.3), GAUSSIAN),
        (site(distortion=0.3), CUSPED),
        (site(distortion=0.3, mirror=True), {**GAUSSIAN, "mirror": True, "model": "polynomial2"}),
        (oblique(), {**GAUSSIAN, "model": "projective"}),
    ],
    ids=["smooth", "cusped", "mirrored polynomial", "projective"],
)
def test_triangulation_is_within_a_millimetre_in_both_directions(export, control, settings):
    adjustment = fit_of(*control, **settings)
    result = export(adjustment)
    points = np.vstack([control[0], inside_hull(control[0], 5000)])
    expected = adjustment.transformation.continuous().apply(points)
    error = largest_gap(cct(Path(result["OUTPUT"]), points), expected)
    assert 0.7 * result["MAX_ERROR"] < error <= 0.001
    assert f"{result['MAX_ERROR']:.3g}" in result.log
    assert largest_gap(cct(Path(result["OUTPUT"]), expected, inverse=True), points) < 0.0011


def test_no_point_falls_between_two_triangles(export):
    result = export(fit_of(*site(distortion=0.3), **GAUSSIAN))
    content = json.loads(Path(result["TRIANGULATION"]).read_text())
    edges, uses = np.unique(
        np.sort(np.array(content["triangles"])[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True
    )
    ends = np.array(content["vertices"])[edges[uses == 2], :2]
    assert np.isfinite(cct(result["PROJ"], np.array([0.3, 0.7]) @ ends)).all()


def test_proj_refuses_points_far_outside_and_takes_those_just_outside(export):
    source, target = site(distortion=0.3)
    corner = source[source.sum(axis=1).argmax()]
    found = cct(export(fit_of(source, target, **GAUSSIAN))["PROJ"], [corner + 25, corner + 2000])
    assert np.isfinite(found[:, 0]).tolist() == [True, False]


def test_default_tolerance_is_a_millimetre_in_feet_too(export):
    result = export(fit_of(*site(distortion=0.3), target_crs="EPSG:2263", **GAUSSIAN))
    assert 0.0025 < result["MAX_ERROR"] < 0.001 / 0.3048
    assert "ftUS" in result.log


def test_default_tolerance_is_a_millimetre_in_degrees_too(export):
    source, target = site(distortion=0.3, origin=(0, 0))
    adjustment = fit_of(source, target / (55_800, 111_412) + (25, 60), target_crs="EPSG:4326", **GAUSSIAN)
    points = inside_hull(source, 2000)
    gaps = cct(export(adjustment)["PROJ"], points) - adjustment.transformation.continuous().apply(points)
    assert 0.0005 < np.linalg.norm(gaps * (55_800, 111_412), axis=1).max() <= 0.001


def test_a_given_tolerance_is_kept(export):
    assert 0.01 < export(fit_of(*site(distortion=0.3), **GAUSSIAN), TOLERANCE=0.02)["MAX_ERROR"] <= 0.02


def test_paths_with_spaces_and_accents_work_through_qgis_process_cct_and_ogr2ogr(qgis_process, tmp_path):
    folder = tmp_path / "Järvenpää + žemėlapiai"
    folder.mkdir()
    source, target = site(distortion=0.3)
    adjustment = fit_of(source, target, **GAUSSIAN)
    save_transformation(adjustment, folder / "fit.json")
    qgis_process("export", TRANSFORMATION="fit.json", FORMAT="proj", OUTPUT="vanha ä.txt", cwd=folder)
    assert sorted(file.name for file in folder.iterdir()) == ["fit.json", "vanha ä.txt", "vanha ä.txt.tin.json"]
    points = inside_hull(source, 100)
    expected = adjustment.transformation.apply(points)
    assert largest_gap(cct(folder / "vanha ä.txt", points), expected) < 0.001
    assert largest_gap(ogr2ogr((folder / "vanha ä.txt").read_text().strip(), points, tmp_path), expected) < 0.001


@pytest.mark.parametrize(
    ("source_crs", "target_crs"), [("EPSG:2393", "EPSG:3067"), ("EPSG:3067", "EPSG:2393"), ("EPSG:3067", "EPSG:4326")]
)
def test_ogr2ogr_needs_the_official_axis_order_and_the_log_says_so(export, tmp_path, source_crs, target_crs):
    source, target = site()
    if target_crs == "EPSG:4326":
        target = (target - (500_000, 6_700_000)) / (55_800, 111_412) + (25, 60)
    adjustment = fit_of(source, target, source_crs=source_crs, target_crs=target_crs)
    assert any("AXIS_ORDER=crs" in text for text in export(adjustment).warnings)
    pipeline = export(adjustment, AXIS_ORDER="crs")["PROJ"]
    found = ogr2ogr(pipeline, source, tmp_path, "-s_srs", source_crs, "-t_srs", target_crs)
    np.testing.assert_allclose(found, adjustment.transformation.apply(source), rtol=1e-12)


def test_self_tuned_stacking_of_finland_is_within_a_millimetre(export, shared_data):
    source, target = finland(shared_data)
    adjustment = fit_of(source, target, estimator="stacking")
    points = np.vstack([source, inside_hull(source, 20_000)])
    found = cct(export(adjustment)["PROJ"], points)
    assert largest_gap(found, adjustment.transformation.continuous().apply(points)) <= 0.001


@pytest.mark.parametrize(
    ("dimension", "settings", "parameters", "message"),
    [
        (3, {**GAUSSIAN, "model": "similarity3d"}, {}, "cannot hold 3D stacking"),
        (2, GAUSSIAN, {"TOLERANCE": 0}, "greater than 0"),
        (2, GAUSSIAN, {"TOLERANCE": "0,01"}, "TOLERANCE"),
        (2, GAUSSIAN, {"FORMAT": "worldfile"}, "has stacking's correction"),
        (2, {"model": "projective"}, {"FORMAT": "wkt"}, "has the model projective"),
        (3, {"model": "rigid3d"}, {"FORMAT": "worldfile"}, "has the model rigid3d"),
        (2, {}, {"FORMAT": "wkt"}, "needs a projected target CRS"),
        (2, {}, {"name": "fit.json"}, "both an input and an output"),
    ],
)
def test_refusals_leave_nothing_behind(export, tmp_path, dimension, settings, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        export(fit_of(*site(30, dimension, distortion=0.3), **settings), **parameters)
    assert [file.name for file in tmp_path.iterdir()] == ["fit.json"]


def test_stacking_on_one_point_has_no_hull_to_cover(export):
    with pytest.raises(QgsProcessingException, match="span no area"):
        export(fit_of(*site(1), model="translation", **GAUSSIAN))


@pytest.mark.parametrize("limit", [20_000, 200_000])
def test_past_the_size_limit_the_refusal_names_a_tolerance_that_works(export, monkeypatch, limit):
    monkeypatch.setattr("helmert_plugin.formats.export.tinshift.SIZE_LIMIT", limit)
    adjustment = fit_of(*site(distortion=0.3), **GAUSSIAN)
    with pytest.raises(QgsProcessingException, match="larger TOLERANCE") as refusal:
        export(adjustment, TOLERANCE=1e-5)
    advised = float(str(refusal.value).split("such as ")[1].split(",")[0])
    assert Path(export(adjustment, TOLERANCE=advised)["TRIANGULATION"]).stat().st_size <= limit


@pytest.mark.parametrize("georeference", [None, (2000, 2, 0.1, 4000, 0.2, -3)])
def test_gdal_reads_the_world_file_as_the_transformation(export, tmp_path, georeference):
    pixels = np.array([[0, 0], [40, 0], [0, 30], [17.5, 12.25]])
    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "scan.tif"), 40, 30).FlushCache()
    source, parameters = pixels * (1, -1), {}
    if georeference:
        placed = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "placed.tif"), 40, 30)
        placed.SetGeoTransform(georeference)
        del placed
        source = np.array([gdal.ApplyGeoTransform(georeference, *pixel) for pixel in pixels])
        parameters = {"RASTER": tmp_path / "placed.tif"}
    target = source @ [[0.5, 0.2], [-0.1, 0.6]] + (500_000, 6_700_000)
    export(fit_of(source, target, model="affine"), "scan.wld", FORMAT="worldfile", **parameters)
    read = gdal.Open(str(tmp_path / "scan.tif")).GetGeoTransform()
    np.testing.assert_allclose([gdal.ApplyGeoTransform(read, *pixel) for pixel in pixels], target, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("target_crs", "origin"),
    [
        ("EPSG:3067", (500_000, 6_700_000)),
        ("EPSG:2393", (3_500_000, 6_700_000)),  # north first
        ("EPSG:2263", (1_000_000, 200_000)),  # feet
        ("EPSG:2046", (50_000, 2_700_000)),  # west and south
        ("EPSG:5514", (-740_000, -1_040_000)),
        ("EPSG:7405", (400_000, 300_000)),  # with heights
        ("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +towgs84=598,73,418", (3_500_000, 5_400_000)),
    ],
)
def test_qgis_places_a_local_grid_with_the_derived_crs(export, target_crs, origin):
    source, target = site(origin=origin)
    adjustment = fit_of(source, target, model="affine", target_crs=target_crs)
    text = Path(export(adjustment, 'site "A".wkt', FORMAT="wkt")["OUTPUT"]).read_text()
    local, national, world = map(
        QgsCoordinateReferenceSystem, (f"WKT:{text}", f"WKT:{adjustment.points.target_crs}", "EPSG:4326")
    )

    def project(points, start, end):
        transform = QgsCoordinateTransform(start, end, QgsCoordinateTransformContext())
        return np.array([tuple(transform.transform(QgsPointXY(*point))) for point in points])

    expected = adjustment.transformation.apply(source)
    assert largest_gap(project(source, local, national), expected) < 1e-4
    assert largest_gap(project(source, local, world), project(expected, national, world)) < 1e-8
