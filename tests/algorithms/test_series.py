"""helmert:fitblock and helmert:georeference."""

import json
import os
import zipfile

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException

from helmert_plugin.core import adjust
from helmert_plugin.formats.saved import load_transformation
from helmert_plugin.layers.raster.options import RasterOptions
from helmert_plugin.layers.raster.transform import transform_raster
from tests.series import ORIGIN, series, write_scan
from tests.vectors import read_layer, snapshot, square, write_layer

NAMES = ["s0_0", "s0_1", "s1_0", "s1_1"]


@pytest.fixture
def scans(tmp_path):
    (tmp_path / "scans").mkdir()
    for number, name in enumerate(NAMES):
        write_scan(tmp_path / "scans" / f"{name}.tif", shade=100 + 10 * number)
    return tmp_path / "scans"


def with_points(scans, made):
    for name in NAMES:
        rows = np.column_stack([made.truth, made.source])[np.array(made.sheets) == name]
        lines = ["mapX,mapY,sourceX,sourceY,enable", *(",".join(map(str, [*row, 1])) for row in rows)]
        (scans / f"{name}.tif.points").write_text("\n".join(lines))


@pytest.mark.parametrize("more", [{}, {"COG": True, "COMPRESSION": "jpeg"}])
def test_from_scans_to_a_mosaic_with_no_collars(qgis_process, scans, tmp_path, more):
    table, block = series(2, 2).write(tmp_path / "points.csv"), tmp_path / "block"
    layers = {
        "RESIDUALS": tmp_path / "arrows.gpkg",
        "POINTS": tmp_path / "points.gpkg",
        "REPORT": tmp_path / "block.html",
    }
    qgis_process("fitblock", CONTROL_FILE=table, TARGET_CRS="EPSG:25832", ESTIMATOR="stacking", OUTPUT=block, **layers)
    assert sorted(path.stem for path in block.iterdir()) == NAMES
    assert len(read_layer(layers["RESIDUALS"])) == 48
    assert "Seams" in layers["REPORT"].read_text()
    frames = [square(*(ORIGIN + 100 * np.array(corner)), 100) for corner in np.ndindex(2, 2)]
    write_layer(tmp_path / "index.gpkg", frames, crs=25832, fields={"name": (ogr.OFTString, [*NAMES[:2], "", ""])})
    mosaic = tmp_path / "all.vrt"
    qgis_process(
        "georeference",
        RASTERS=scans,
        TRANSFORMATIONS=block,
        FOOTPRINTS=tmp_path / "index.gpkg",
        OUTPUT=tmp_path / "maps",
        MOSAIC=mosaic,
        **more,
    )
    dataset = gdal.Open(str(mosaic))
    grey = np.frombuffer(dataset.GetRasterBand(1).ReadRaster(), np.uint8).reshape(dataset.RasterYSize, -1)
    assert dataset.GetGeoTransform()[0] == pytest.approx(ORIGIN[0], abs=0.01)
    assert grey[2:-2, 2:-2].min() > (60 if more else 99)
    np.testing.assert_allclose(grey[[-9, 9, -9, 9], [9, 9, -9, -9]], [100, 110, 120, 130], atol=2)
    assert 'relativeToVRT="1">maps/' in mosaic.read_text()
    if more:  # newer versions of GDAL say so of any small tiled file
        assert gdal.Open(str(tmp_path / "maps" / "s0_0.tif")).GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"


def test_a_slanted_footprint_makes_the_rest_transparent(run_algorithm, scans, tmp_path):
    with_points(scans, series(2, 2))
    write_layer(tmp_path / "frame.gpkg", ["POLYGON ((200 -50,350 -200,200 -350,50 -200,200 -50))"], crs=None)
    run_algorithm(
        "georeference", RASTERS=[str(scans / "s0_0.tif")], FOOTPRINTS=tmp_path / "frame.gpkg", OUTPUT=tmp_path / "maps"
    )
    dataset = gdal.Open(str(tmp_path / "maps" / "s0_0.tif"))
    assert np.mean(np.frombuffer(dataset.GetRasterBand(4).ReadRaster(), np.uint8) > 0) == pytest.approx(0.5, abs=0.03)


def test_bad_sheets_do_not_stop_the_rest_and_a_rerun_skips_what_is_done(qgis_process, scans, tmp_path):
    made = series(2, 2, 3)
    made.source[15] += 60
    with_points(scans, made)
    (scans / "s1_0.tif").write_text("no image")
    write_scan(scans / "=lost.tif")
    job = {"RASTERS": sorted(scans.glob("*.tif")), "OUTPUT": tmp_path / "maps", "SUMMARY": tmp_path / "summary.csv"}
    done = qgis_process("georeference", job, check=False)
    rows = {row["sheet"]: row for row in read_layer(job["SUMMARY"])}
    assert done.returncode
    assert sorted(path.name for path in job["OUTPUT"].iterdir()) == ["s0_0.tif", "s1_1.tif"]
    assert "no file of control points" in rows["'=lost"]["message"]
    assert (rows["s0_1"]["verdict"], rows["s1_0"]["status"]) == ("bad", "failed")
    assert rows["s0_0"]["expected_error"] == pytest.approx(0.5 * 2**0.5 / 3.2, rel=0.5)
    qgis_process("georeference", job, SKIP_EXISTING=True, WRITE_BAD=True, check=False)
    assert [row["status"] for row in read_layer(job["SUMMARY"])] == [
        "failed",
        "skipped",
        "written",
        "failed",
        "skipped",
    ]


def test_a_sheets_verdict_reaches_the_log_and_the_mosaic(run_algorithm, scans, tmp_path):
    made, block, mosaic = series(2, 2, 3), tmp_path / "block", tmp_path / "all.vrt"
    made.source[made.ids.index("0/0")] += 15
    run_algorithm("fitblock", CONTROL_FILE=made.write(tmp_path / "points.csv"), TARGET_CRS="EPSG:25832", OUTPUT=block)
    (doubt,) = load_transformation(block / "s0_0.json").doubts
    assert (doubt.level, "point 0/0" in doubt) == ("bad", True)
    job = {"RASTERS": [str(scans)], "TRANSFORMATIONS": block, "OUTPUT": tmp_path / "maps", "MOSAIC": mosaic}
    for skip in (False, True):
        warnings = "\n".join(run_algorithm("georeference", job, WRITE_BAD=True, SKIP_EXISTING=skip).warnings)
        assert warnings.count(f"s0_0.tif: {doubt}") == 1
        assert "The mosaic shows sheets whose verdict is bad: s0_0" in warnings
        assert "verdict is bad: s0_0" in gdal.Open(str(mosaic)).GetMetadataItem("HELMERT_DOUBTS")
    made, again = tmp_path / "maps" / "s0_0.tif", tmp_path / "again.tif"
    assert gdal.Open(str(made)).GetMetadataItem("HELMERT_DOUBTS") == doubt
    transform_raster(
        made, again, adjust([[0, 0]], [[1, 1]], "translation").transformation, RasterOptions(allow_outside=True)
    )
    assert gdal.Open(str(again)).GetMetadata() == {"HELMERT_DOUBTS": doubt}


@pytest.mark.parametrize("more", [{"RESOLUTION": 2}, {"RESOLUTION": 2, "COG": True}])
def test_only_what_was_made_in_the_same_way_is_skipped(run_algorithm, scans, tmp_path, more):
    made, scan, output = series(2, 2, 3), scans / "s0_0.tif", tmp_path / "maps" / "s0_0.tif"
    for name, error in (("good", 0), ("bad", 15)):
        made.source[made.ids.index("0/0")] += error
        run_algorithm("fitblock", CONTROL_FILE=made.write(tmp_path / "points.csv"), OUTPUT=tmp_path / name)

    def status(block, **changed):
        job = {"RASTERS": [str(scan)], "OUTPUT": output.parent, "SUMMARY": tmp_path / "summary.csv", **more, **changed}
        run_algorithm("georeference", job, TRANSFORMATIONS=tmp_path / block, SKIP_EXISTING=True, WRITE_BAD=True)
        return read_layer(job["SUMMARY"])[0]["status"]

    assert [status("bad"), status("good"), status("good")] == ["written", "written", "skipped"]
    assert gdal.Open(str(output)).GetMetadataItem("HELMERT_DOUBTS") is None
    assert [status("good", RESOLUTION=3), status("good")] == ["written", "written"]
    os.utime(scan, (0, 0))  # as when an older scan is put back
    assert status("good") == "written"
    output.write_text("damaged")
    assert status("good") == "written"


@pytest.mark.parametrize("form", ["virtual", "zipped"])
def test_a_scan_is_seen_to_change_behind_another_file(run_algorithm, scans, tmp_path, form):
    run_algorithm("fitblock", CONTROL_FILE=series(2, 2, 3).write(tmp_path / "points.csv"), OUTPUT=tmp_path / "block")
    scan, archive = scans / "s0_0.tif", tmp_path / "scans.zip"
    gdal.Translate(str(tmp_path / "s0_0.vrt"), str(scan))
    job = {"TRANSFORMATIONS": tmp_path / "block", "OUTPUT": tmp_path / "maps", "SUMMARY": tmp_path / "summary.csv"}
    job["RASTERS"] = [str(tmp_path / "s0_0.vrt") if form == "virtual" else f"/vsizip/{{{archive}}}/s0_0.tif"]

    def status(date):
        os.utime(scan, (date, date))
        with zipfile.ZipFile(archive, "w") as file:
            file.write(scan, scan.name)
        os.utime(archive, (date, date))
        run_algorithm("georeference", job, RESOLUTION=2, SKIP_EXISTING=True)
        return read_layer(job["SUMMARY"])[0]["status"]

    assert [status(1e9), status(1e9), status(1.1e9)] == ["written", "skipped", "written"]


def test_where_all_fail_none_is_called_done_and_an_older_raster_is_named(run_algorithm, scans, tmp_path):
    (tmp_path / "maps").mkdir()
    write_scan(tmp_path / "maps" / "s0_0.tif")
    job = {"RASTERS": [str(scans)], "OUTPUT": tmp_path / "maps", "SUMMARY": tmp_path / "summary.csv"}
    with pytest.raises(QgsProcessingException, match=r"All 4 rasters failed.*No GeoTIFF was written"):
        run_algorithm("georeference", job)
    assert ["not from this run" in row["message"] for row in read_layer(job["SUMMARY"])] == [True, False, False, False]


def test_a_dropped_sheets_transformation_is_named_and_kept(run_algorithm, tmp_path):
    table, block = series(2, 2, 3).write(tmp_path / "points.csv"), tmp_path / "block"
    block.mkdir()
    (block / "notes.json").write_text("{}")
    assert "not of this block" not in " ".join(run_algorithm("fitblock", CONTROL_FILE=table, OUTPUT=block).warnings)
    table.write_text("\n".join(line for line in table.read_text().splitlines() if not line.startswith("s1_1")))
    warnings = run_algorithm("fitblock", CONTROL_FILE=table, OUTPUT=block).warnings
    assert "not of this block: s1_1.json." in " ".join(warnings)
    assert (block / "s1_1.json").exists()


def test_a_folder_of_files_that_all_count_from_one_in_degrees(run_algorithm, scans, tmp_path):
    made = series(2, 2)
    made = made._replace(truth=(made.truth - ORIGIN) / (110_574, 111_320)[::-1] + (30, 0))
    with_points(scans, made)
    run_algorithm("fitblock", CONTROL_FOLDER=scans, TARGET_CRS="EPSG:4326", OUTPUT=tmp_path / "block")
    saved = tmp_path / "block" / "s0_0.json"
    np.testing.assert_allclose(load_transformation(saved).apply(made.source[:12]), made.truth[:12], rtol=0, atol=5e-6)
    assert json.loads(saved.read_text())["format_version"] == 1


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("s0_0", "../s", "cannot name files"), ("sheet,", "page,", "no column"), ("s0_0,0/1", "s0_0,0/2", "0/2")],
)
def test_a_refusal_writes_nothing(run_algorithm, tmp_path, old, new, said):
    table = series(2, 2).write(tmp_path / "points.csv")
    table.write_text(table.read_text().replace(old, new))
    before = snapshot(tmp_path)
    with pytest.raises(QgsProcessingException, match=said):
        run_algorithm("fitblock", CONTROL_FILE=table, OUTPUT=tmp_path / "block")
    assert snapshot(tmp_path) == before
