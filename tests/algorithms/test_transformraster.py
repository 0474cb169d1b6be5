import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer

from helmert_plugin.core import adjust
from helmert_plugin.formats.saved import save_transformation
from tests.rasters import noise, placed, scan_points, scan_transformation, turned, write_raster
from tests.vectors import saved


@pytest.fixture
def job(tmp_path):
    folder = tmp_path / "vieux plans é"
    folder.mkdir()
    save_transformation(scan_transformation(), folder / "fit.json")
    scan = write_raster(folder / "scan ä.png", noise(3), driver="PNG")
    return {"TRANSFORMATION": folder / "fit.json", "INPUT": scan, "OUTPUT": folder / "plan ö.tif"}


def test_qgis_process_georeferences_a_scan(qgis_process, job):
    run = qgis_process("transformraster", job, RESAMPLING="nearest", RESOLUTION=0.125, COMPRESSION="lzw")
    output = gdal.Open(run.results["OUTPUT"])
    column, row = placed(gdal.InvGeoTransform(output.GetGeoTransform()), turned(np.array([[70.5, -20.5]])))[0]
    assert output.ReadAsArray()[:, int(row), int(column)].tolist() == [*noise(3)[:, 20, 70], 255]
    assert output.GetGeoTransform()[1] == 0.125
    assert output.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "LZW"
    assert "column and minus row" in run.log


def test_a_loaded_layer_gives_a_temporary_lossless_output(run_algorithm, job):
    layer = QgsRasterLayer(str(job["INPUT"]))
    outcome = run_algorithm("transformraster", job, INPUT=layer, OUTPUT="TEMPORARY_OUTPUT", LOSSLESS=True)
    assert outcome.layer("OUTPUT").crs().authid() == "EPSG:25832"
    assert np.array_equal(gdal.Open(outcome["OUTPUT"]).ReadAsArray(), noise(3))


def test_the_verdict_of_a_bad_fit_is_repeated(run_algorithm, job):
    source = scan_points(12)
    target = np.random.default_rng(1).normal(turned(source), 0.01)
    target[4, 0] += 10
    fit = adjust(source, target)
    saved(job["TRANSFORMATION"], fit)
    assert f"comes from a bad fit: {fit.verdict.headline}" in run_algorithm("transformraster", job).warnings[0]


def test_a_resolution_of_zero_is_refused(run_algorithm, job):
    with pytest.raises(QgsProcessingException, match="resolution must be a positive size"):
        run_algorithm("transformraster", job, RESOLUTION=0)
    assert not job["OUTPUT"].exists()


@pytest.mark.parametrize("compression", ["deflate", "none"])
def test_a_full_disk_is_an_error_and_keeps_the_old_output(qgis_process, job, compression):
    def fill_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    job["OUTPUT"].write_text("old")
    command = qgis_process.command("transformraster", {**job, "RESOLUTION": 0.1, "COMPRESSION": compression})
    run = subprocess.run(command, env=qgis_process.environment, preexec_fn=fill_disk, capture_output=True, text=True)
    assert run.returncode == 1
    assert f"Cannot write {job['OUTPUT']}" in run.stdout + run.stderr
    assert job["OUTPUT"].read_text() == "old"
    assert set(job["OUTPUT"].parent.iterdir()) == set(job.values())


def test_a_killed_run_keeps_the_old_output_and_the_next_run_tidies_up(qgis_process, run_algorithm, job):
    folder = job["OUTPUT"].parent
    job["OUTPUT"].write_text("old")
    command = qgis_process.command("transformraster", {**job, "RESOLUTION": 0.005})
    with subprocess.Popen(command, env=qgis_process.environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(folder.glob(".*/*/*.tif")):
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert job["OUTPUT"].read_text() == "old"
    assert {path for path in folder.iterdir() if not path.name.startswith(".")} == set(job.values())
    run_algorithm("transformraster", job)
    assert set(folder.iterdir()) == set(job.values())
