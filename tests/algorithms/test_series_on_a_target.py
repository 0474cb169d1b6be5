"""helmert:georeference with a target: from a folder of scans to a mosaic, with no point given."""

import os
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsVectorLayer

from tests import old_layers as old
from tests.crs import reference
from tests.vectors import snapshot

TOWN = old.invented_rings(500)
NAMES = ("a", "b", "c")


@pytest.fixture(scope="module")
def drawn(qgis_app, tmp_path_factory):
    """A folder of scans, of which the last has another scale; and the true corners on each."""
    folder, truth = tmp_path_factory.mktemp("scans"), {}
    for seed, (name, pixels) in enumerate(zip(NAMES, (1000, 1000, 1400))):
        rng = np.random.default_rng(seed)
        part = old.part_of(TOWN, 0.12, rng)
        old.draw_scan(folder / f"{name}.jpg", old.OldFrame(part, rng, 0.3).rings(part, rng), rng, pixels, pixels)
        truth[name] = np.vstack(part)
    return folder, truth


@pytest.fixture
def job(drawn, tmp_path):
    return {
        "RASTERS": shutil.copytree(drawn[0], tmp_path / "scans"),
        "TARGET": old.write_rings(tmp_path / "today.gpkg", TOWN, reference(2154)),
        "OUTPUT": tmp_path / "maps",
        "SUMMARY": tmp_path / "summary.gpkg",
        "SKIP_EXISTING": True,
    }


def rows_of(job):
    return {feature["sheet"]: feature for feature in QgsVectorLayer(str(job["SUMMARY"])).getFeatures()}


def only(job, name):
    return {**job, "RASTERS": job["RASTERS"] / f"{name}.jpg"}


def grey_at(raster, places):
    dataset = gdal.Open(str(raster))
    west, pixel, _, north, *_ = dataset.GetGeoTransform()
    columns, rows = ((places - (west, north)) / (pixel, -pixel)).astype(int).T
    return dataset.GetRasterBand(1).ReadAsArray()[rows, columns]


def test_a_folder_becomes_a_mosaic_and_a_blank_sheet_is_named(run_algorithm, job, drawn, tmp_path):
    gdal.GetDriverByName("GTiff").Create(str(job["RASTERS"] / "0 blank.tif"), 300, 300)
    before = snapshot(job["RASTERS"])
    with pytest.raises(QgsProcessingException, match="1 of 4 rasters failed: 0 blank"):
        run_algorithm("georeference", job, MOSAIC=tmp_path / "all.vrt")
    assert snapshot(job["RASTERS"]) == before
    rows = rows_of(job)
    assert not rows["0 blank"].hasGeometry()
    for name, corners in drawn[1].items():
        assert rows[name]["status"] == "written"
        assert rows[name].geometry().boundingBox().contains(*corners.mean(axis=0))
        # Today's corners lie on the ink, which is two pixels wide.
        assert np.mean(grey_at(job["OUTPUT"] / f"{name}.tif", corners) < 140) > 0.9
    assert len(gdal.Open(str(tmp_path / "all.vrt")).GetFileList()) == 1 + len(NAMES)


def test_only_what_changed_is_done_again_and_corrections_stay(run_algorithm, job):
    job, table = only(job, "a"), job["OUTPUT"] / "points" / "a.csv"

    def run():
        run_algorithm("georeference", job)
        return rows_of(job)["a"]

    first, written = run(), table.stat().st_mtime_ns
    assert run()["status"] == "skipped"
    assert table.stat().st_mtime_ns == written

    os.utime(job["RASTERS"], (0, 0))
    assert run()["status"] == "written"
    assert table.stat().st_mtime_ns > written

    corrected = "".join(table.read_text("utf-8").splitlines(keepends=True)[:-20])
    table.write_text(corrected, "utf-8")
    again = run()
    assert (again["status"], again["verdict"]) == ("written", first["verdict"])
    assert again["points"] < first["points"]

    os.utime(job["RASTERS"], (9, 9))
    stale = run()
    assert stale["verdict"] == "caution"
    assert "points/a.csv has been edited" in stale["message"]
    assert table.read_text("utf-8") == corrected


def with_own_points(job):
    corners = [(100, -100), (900, -100), (100, -900), (900, -900), (500, -400)]
    lines = [f"{700_000 + x},{6_600_000 + y},{x},{y},1" for x, y in corners]
    (job["RASTERS"] / "a.jpg.points").write_text("\n".join(["mapX,mapY,sourceX,sourceY,enable", *lines]))


def test_a_sheet_with_its_own_points_is_not_searched(run_algorithm, job):
    with_own_points(job)
    run_algorithm("georeference", only(job, "a"))
    assert gdal.Open(str(job["OUTPUT"] / "a.tif")).GetGeoTransform()[0] == pytest.approx(700_000, abs=1)
    assert not (job["OUTPUT"] / "points").exists()


def test_a_cancel_stops_the_search(run_algorithm, job):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 3.4 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_algorithm("georeference", job, feedback=feedback)
    assert not job["OUTPUT"].exists()


def test_a_target_rules_out_saved_transformations(run_algorithm, job, tmp_path):
    with pytest.raises(QgsProcessingException, match="but not both"):
        run_algorithm("georeference", job, TRANSFORMATIONS=tmp_path)


def test_the_collar_is_cut_at_the_frame(run_algorithm, job):
    with_own_points(job)
    run_algorithm("georeference", only(job, "a"), CUT_COLLAR=True)
    box = rows_of(job)["a"].geometry().boundingBox()
    # The frame is drawn 50 pixels inside the scan's edge.
    assert (box.xMinimum(), box.yMaximum(), box.width()) == pytest.approx((700_050, 6_599_950, 900), abs=8)
    assert gdal.Open(str(job["OUTPUT"] / "a.tif")).RasterXSize == pytest.approx(900, abs=10)
