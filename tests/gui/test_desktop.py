"""The dialog in the real QGIS desktop, on a small screen, from the installed zip."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

from helmert_plugin.formats.saved import load_transformation
from tests.archives import install_zip
from tests.gui.shell import run_command
from tests.gui.village import vertices
from tests.sample_cadastre import SAMPLE, SCAN_CORNER, SCAN_PIXEL

HERE = Path(__file__).parent
PICKED = ["P1", "P60", "P11", "P50", "P28", "P33", "P7", "P55"]
BLUNDER, MISTAKEN_FOR = "P28", "P27"


def places(name):
    return {f["id"]: list(f.geometry().asPoint()) for f in QgsVectorLayer(str(SAMPLE / name)).getFeatures()}


@pytest.fixture(scope="module")
def desktop(qgis_app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("desktop")
    profile = folder / "profiles" / "default"
    install_zip(profile / "python" / "plugins")
    (profile / "QGIS").mkdir()
    settings = "[PythonPlugins]\nhelmert_plugin=true\n[qgis]\ncheckVersion=false\n"
    settings += "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
    (profile / "QGIS" / "QGIS3.ini").write_text(settings)
    old, new = places("old_points.shp"), places("new_points.gpkg")
    pairs = [(old[name], new[MISTAKEN_FOR if name == BLUNDER else name]) for name in PICKED]
    on_scan = [(((source - SCAN_CORNER) / SCAN_PIXEL).tolist(), target) for source, target in pairs]
    jobs = {
        "parcels": {"source": str(SAMPLE / "old_parcels.shp"), "pairs": pairs, "miss": [2, -1]},
        "scan": {"source": str(SAMPLE / "old_map.png"), "pairs": on_scan, "miss": [0, 0]},
    }
    plan = {"helpers": str(HERE), "target": str(folder / "survey.gpkg"), "jobs": jobs}
    plan["six"] = [pair for name, pair in zip(PICKED, on_scan) if name != BLUNDER][:6]
    plan["sheets"] = {"first": [0, 0], "second": [40, -25]}  # the same map, with a wider margin
    for name, (right, up) in plan["sheets"].items():
        scan = gdal.Open(str(SAMPLE / "old_map.png"))
        window = [-right, up, scan.RasterXSize + right, scan.RasterYSize - up]
        gdal.Translate(str(folder / f"{name}.png"), scan, srcWin=window)
    for name, points in (("old", old), ("new", new)):
        (folder / f"{name}.txt").write_text("".join(f"{key} {x:.3f} {y:.3f}\n" for key, (x, y) in points.items()))
    (folder / "survey.gpkg").write_bytes((SAMPLE / "new_points.gpkg").read_bytes())
    (folder / "plan.json").write_text(json.dumps(plan))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("QT_", "QGIS_", "PYTHON"))}
    environment.update(HELMERT_DESKTOP_RUN=str(folder), GDAL_PAM_ENABLED="NO", PATH=f"/usr/bin:{os.environ['PATH']}")
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"]
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", HERE / "desktop_run.py"]
    done = subprocess.run(
        [*screen, "timeout", "300", *qgis], env=environment, cwd=folder, capture_output=True, text=True
    )
    assert (folder / "seen.json").exists(), done.stderr
    seen = json.loads((folder / "seen.json").read_text())
    assert seen["errors"] == [], "\n".join(seen["errors"])
    return {**seen, "folder": folder, "exit": done.returncode}


def test_it_opens_from_the_zip_modeless_within_the_screen_and_leaves_nothing_behind(desktop):
    assert desktop["plugin"].startswith(str(desktop["folder"]))
    assert desktop["size"][0] <= 1366 and desktop["size"][1] <= 768 - 70
    assert 15 <= desktop["top"] <= 30  # room for a title bar above and a task bar below
    assert (desktop["modal"], desktop["left_behind"], desktop["exit"]) == (False, 0, 0)


def test_two_scans_in_a_row_each_take_at_most_20_clicks_and_land_in_the_same_place(desktop):
    centres = []
    for name in ("first", "second"):
        begun_with, clicks, ids, level = desktop["whole"][name]
        assert (begun_with, ids) == (0, [each for each in PICKED if each != BLUNDER][:6])
        assert clicks <= 20
        assert level != "bad"
        saved = sorted(desktop["folder"].glob("transformation*.json"))[len(centres)]
        assert gdal.Open(str(desktop["folder"] / f"{name}_transformed.tif")).GetProjection()
        centres.append(load_transformation(saved).apply(np.add((800, -500), (40, -25) if centres else 0)))
    assert np.abs(centres[0] - centres[1]).max() < 0.5 * SCAN_PIXEL


def test_a_cadastre_and_two_lists_go_in_as_files(desktop):
    assert desktop["whole"]["cadastre"][0] == 4
    assert desktop["whole"]["cadastre"][1].startswith("Added the group")
    assert desktop["whole"]["lists"] == [66, pytest.approx(8, abs=0.01)]
    assert desktop["raster_menu"]


def test_qgis_own_undo_takes_back_a_change_in_place(desktop):
    before, moved, undone = desktop["in_place"]
    assert before == undone != moved


@pytest.mark.parametrize("job", ["parcels", "scan"])
def test_the_blunder_alone_is_flagged_and_switching_it_off_mends_the_verdict(desktop, job):
    assert desktop[job]["outcomes"] == ["Suspect" if name == BLUNDER else "Passes" for name in PICKED]
    assert desktop[job]["levels"] == ["bad", "good"]


def test_the_parcels_equal_those_from_processing_on_the_point_layers(desktop, run_algorithm, tmp_path):
    source = QgsVectorLayer(str(SAMPLE / "old_points.shp"))
    source.setSubsetString(f"id IN {tuple(name for name in PICKED if name != BLUNDER)}")
    results = run_algorithm(
        "fit",
        SOURCE=source,
        TARGET=desktop["folder"] / "survey.gpkg",
        SOURCE_ID="id",
        TARGET_ID="id",
        INPUT=SAMPLE / "old_parcels.shp",
        OUTPUT=tmp_path / "parcels.gpkg",
        TRANSFORMATION=tmp_path / "t.json",
    )
    parameters = json.loads((tmp_path / "t.json").read_text())["parameters"]
    # The points are summed in another order, which may move the last digit.
    assert desktop["parcels"]["parameters"] == pytest.approx(parameters, rel=1e-12)
    ours = vertices(QgsVectorLayer(desktop["parcels"]["layers"][-1]))
    assert np.abs(ours - vertices(results.layer("OUTPUT"))).max() < 1e-8


def test_the_copied_command_gives_the_same_parcels(desktop, qgis_process, tmp_path):
    run_command(desktop["parcels"]["command"], qgis_process, tmp_path, desktop["parcels"]["parameters"])
    (theirs,) = tmp_path.glob("*_transformed.gpkg")
    ours = desktop["parcels"]["layers"][-1]
    assert np.abs(vertices(QgsVectorLayer(ours)) - vertices(QgsVectorLayer(str(theirs)))).max() < 1e-8


def test_the_copied_command_gives_the_same_scan(desktop, qgis_process, tmp_path):
    run_command(desktop["scan"]["command"], qgis_process, tmp_path, desktop["scan"]["parameters"])
    assert desktop["scan"]["parameters"]["scale"] == pytest.approx(SCAN_PIXEL, rel=1e-3)
    ours, theirs = gdal.Open(desktop["scan"]["layers"][-1]), gdal.Open(str(tmp_path / "scan_transformed.tif"))
    assert ours.GetGeoTransform() == pytest.approx(theirs.GetGeoTransform(), rel=1e-14)
    assert np.abs(ours.ReadAsArray().astype(int) - theirs.ReadAsArray()).max() <= 1
