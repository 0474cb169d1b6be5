"""An export of a doubtful fit says so, in the log and in the file, and is still read."""

import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCoordinateTransformContext, QgsPointXY

from tests.crs import reference
from tests.fits import fit_of
from tests.proj_tools import cct, ogr2ogr
from tests.vectors import saved

SOURCE = np.random.default_rng(1).uniform(0, 1000, (12, 2)) + np.array([500_000, 5_500_000])
AWKWARD_ID = 'Grenzstein "Süd"]\n+step'
SIGNAL = {"estimator": "stacking", "signal_sigma": 0.01, "correlation_length": 800.0, "target_sigma": 0.01}


def fit_with(blunder, **settings):
    target = SOURCE + (30, -50) + np.random.default_rng(2).normal(0, 0.01, SOURCE.shape)
    target[0, 0] += blunder
    ids = (AWKWARD_ID, *map(str, range(1, len(SOURCE))))
    return fit_of(SOURCE, target, source_crs="EPSG:23032", target_crs="EPSG:25832", points={"ids": ids}, **settings)


@pytest.fixture
def export(run_algorithm, tmp_path):
    def run(fit, kind, name):
        job = {"TRANSFORMATION": saved(tmp_path / "fit.json", fit), "OUTPUT": tmp_path / name}
        return run_algorithm("export", job, FORMAT=kind, TOLERANCE=0.01)

    return run


def metadata(key):
    return lambda path: gdal.Open(path).GetMetadataItem(key)


@pytest.mark.parametrize("blunder", [0, 10])
@pytest.mark.parametrize(
    ("kind", "name", "read", "said"),
    [
        ("proj", "fit.txt", lambda path: Path(path).read_text(), "+title=BAD_FIT "),
        ("ntv2", "fit.gsb", metadata("VERSION"), "BAD_FIT"),
        ("geotiff", "fit.tif", metadata("TIFFTAG_IMAGEDESCRIPTION"), 'a bad fit: Control point Grenzstein "Süd"'),
        ("wkt", "fit.wkt", lambda path: reference(Path(path).read_text("utf-8")).ExportToPROJJSON(), "a bad fit: "),
    ],
)
def test_only_a_verdict_that_is_not_good_is_in_the_log_and_the_file(export, kind, name, read, said, blunder):
    result = export(fit_with(blunder), kind, name)
    assert (said in read(result["OUTPUT"])) == bool(blunder)
    assert ["from a bad fit" in warning for warning in result.warnings] == [True] * bool(blunder)


def test_a_world_file_has_no_room_so_only_the_log_says_it(export):
    result = export(fit_with(10), "worldfile", "scan.wld")
    assert "from a bad fit" in result.warnings[0]
    assert np.loadtxt(result["OUTPUT"]).shape == (6,)


def test_a_triangulation_says_it_too(export):
    fit = fit_with(10, **SIGNAL)
    result = export(fit, "proj", "fit.txt")
    assert fit.verdict.level != "good"
    assert (
        " ".join(fit.verdict.headline.split()) in json.loads(Path(result["TRIANGULATION"]).read_text())["description"]
    )


@pytest.mark.parametrize(("kind", "name"), [("proj", "fit.txt"), ("ntv2", "fit.gsb"), ("geotiff", "fit.tif")])
def test_cct_and_ogr2ogr_take_a_pipeline_with_a_remark(export, tmp_path, kind, name):
    fit = fit_with(10)
    pipeline, images = export(fit, kind, name)["PROJ"], fit.transformation.apply(SOURCE)
    assert "BAD_FIT" in pipeline
    np.testing.assert_allclose(ogr2ogr(pipeline, SOURCE, tmp_path), images, rtol=0, atol=0.001)
    np.testing.assert_allclose(cct(pipeline, images, inverse=True), SOURCE, rtol=0, atol=0.001)


@pytest.mark.parametrize("blunder", [0, 10])
def test_the_pipeline_of_a_fit_itself_says_it_and_cct_and_qgis_take_it(run_algorithm, tmp_path, blunder):
    fit, table, report = fit_with(blunder), tmp_path / "points.csv", tmp_path / "report.html"
    header = "source_x,source_y,target_x,target_y"
    np.savetxt(table, np.hstack([fit.source, fit.target]), "%.6f", ",", header=header, comments="")
    pipeline = run_algorithm("fitfile", CONTROL_FILE=table, MODEL="similarity", REPORT=report)["PROJ"]
    assert ["+title=BAD_FIT " in text for text in (pipeline, report.read_text("utf-8"))] == [bool(blunder)] * 2

    ends, context = [*map(QgsCoordinateReferenceSystem, ("EPSG:23032", "EPSG:25832"))], QgsCoordinateTransformContext()
    context.addCoordinateOperation(*ends, pipeline, False)
    by_qgis = QgsCoordinateTransform(*ends, context).transform(QgsPointXY(*SOURCE[0]))
    for moved in (tuple(by_qgis), cct(pipeline, SOURCE)[0, :2]):
        np.testing.assert_allclose(moved, fit.transformation.apply(SOURCE[0]), rtol=0, atol=1e-4)


def test_qgis_takes_a_crs_with_a_remark(export):
    fit = fit_with(10)
    text = Path(export(fit, "wkt", "fit.wkt")["OUTPUT"]).read_text("utf-8")
    ends = map(QgsCoordinateReferenceSystem, (f"WKT:{text}", "EPSG:25832"))
    moved = QgsCoordinateTransform(*ends, QgsCoordinateTransformContext()).transform(QgsPointXY(*SOURCE[0]))
    assert text.count("\n") == 1
    assert tuple(moved) == pytest.approx(fit.transformation.apply(SOURCE[0]), abs=1e-4, rel=0)
