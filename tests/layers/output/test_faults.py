"""Whatever stops a run, the folder is afterwards as it was."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsVectorLayer

from helmert_plugin.layers.vector import geopackage_copy
from helmert_plugin.layers.vector import transform as vector
from tests.vectors import layer_names, parcels, quarter_turn, read_layer, saved, snapshot, write_layer

ROOT = Path(__file__).resolve().parents[3]
OUTPUTS = ["new.gpkg", "old.gpkg", "shared.gpkg|layername=old", "old.shp", "old.geojson", "new.csv"]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    for name in ("in.gpkg", "in.shp"):
        write_layer(folder / name, parcels(50))
    for name in ("old.gpkg", "old.shp", "old.geojson", "shared.gpkg"):
        write_layer(folder / name, parcels(1), name="old")
    write_layer(folder / "shared.gpkg", parcels(2), name="other")
    saved(folder / "fit.json", quarter_turn())
    return folder


@pytest.fixture
def folder(prepared):
    """Not under tmp_path, which another user cannot enter."""
    with tempfile.TemporaryDirectory() as name:
        shutil.copytree(prepared, name, dirs_exist_ok=True)
        os.chmod(name, 0o755)
        yield Path(name)


def job(folder, output, source="in.gpkg"):
    return {"TRANSFORMATION": folder / "fit.json", "INPUT": folder / source, "OUTPUT": folder / output}


@contextmanager
def changing_nothing(folder, message):
    before = snapshot(folder)
    with pytest.raises(QgsProcessingException, match=message) as caught:
        yield
    assert "Traceback" not in str(caught.value)
    assert snapshot(folder) == before


@contextmanager
def file_size_limit(size):
    previous = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, previous[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, previous)


@contextmanager
def unprivileged():
    """Permissions do not bind root."""
    root = os.geteuid() == 0
    if root:
        os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        if root:
            os.setresuid(0, 0, 0)


@pytest.mark.parametrize("percent", [30, 100])
@pytest.mark.parametrize("output", OUTPUTS[:4])
def test_cancel(run_algorithm, folder, monkeypatch, output, percent):
    for module in (vector, geopackage_copy):
        monkeypatch.setattr(module, "BATCH_FEATURES", 500)
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda done: done >= percent and feedback.cancel())
    with changing_nothing(folder, "Cancelled"):
        run_algorithm("transformvector", job(folder, output), feedback=feedback)


@pytest.mark.parametrize("output", OUTPUTS)
def test_space_that_runs_out_at_the_last_byte_or_half_way(run_algorithm, folder, tmp_path, output):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    run_algorithm("transformvector", job(tmp_path, output, "in.shp"))
    needed = (tmp_path / output.partition("|")[0]).stat().st_size
    for size, source in ((needed // 2, "in.gpkg"), (needed - 1, "in.shp")):
        with changing_nothing(folder, "Cannot write"), file_size_limit(size):
            run_algorithm("transformvector", job(folder, output, source))


def test_a_disk_that_is_really_full(qgis_process, folder):
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True, check=False).returncode:
        pytest.skip("a small file system cannot be mounted here")
    (folder / "disk").mkdir()
    script = """mount -t tmpfs -o size=400k tmpfs disk && cp old.gpkg disk || exit 77
        "$@"; echo "status $?"; cmp old.gpkg disk/old.gpkg && echo "holds:" $(ls -A disk)."""
    command = ["unshare", "-rm", "sh", "-c", script, "sh"]
    command += qgis_process.command("transformvector", job(folder, "disk/old.gpkg"))
    done = subprocess.run(
        command, cwd=folder, env=qgis_process.environment, capture_output=True, text=True, check=False
    )
    if done.returncode == 77:
        pytest.skip("a small file system cannot be mounted here")
    assert done.stdout.endswith("status 1\nholds: old.gpkg.\n") and "Cannot write" in done.stdout + done.stderr


@pytest.mark.parametrize(("folder_mode", "message"), [(0o555, "Permission denied"), (0o777, "write-protected")])
def test_an_unwritable_folder_or_file(run_algorithm, folder, tmp_path, folder_mode, message):
    run_algorithm("transformvector", job(folder, tmp_path / "imports.gpkg"))  # the other user may not read the code
    (folder / "old.gpkg").chmod(0o444)
    folder.chmod(folder_mode)
    with changing_nothing(folder, f"Cannot write .*{message}"), unprivileged():
        run_algorithm("transformvector", job(folder, "new.gpkg" if folder_mode == 0o555 else "old.gpkg"))


def test_a_geopackage_that_another_program_has_locked(run_algorithm, folder, monkeypatch):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "20")
    with closing(sqlite3.connect(folder / "shared.gpkg")) as other:
        other.execute("BEGIN IMMEDIATE")
        with changing_nothing(folder, "Cannot write"):
            run_algorithm("transformvector", job(folder, "shared.gpkg|layername=old"))


@pytest.mark.parametrize("name", ["in.shp", "in.dbf"])
def test_a_truncated_input_is_an_error_and_not_a_shorter_output(run_algorithm, folder, name):
    os.truncate(folder / name, (folder / name).stat().st_size // 2)
    with changing_nothing(folder, "cannot be read"):
        run_algorithm("transformvector", job(folder, "new.gpkg", "in.shp"))


@pytest.mark.parametrize("kept", [6, 60])
@pytest.mark.parametrize("output", ["new.gpkg", "new.shp"])
def test_a_damaged_geometry_is_an_error_and_not_a_missing_one(run_algorithm, folder, output, kept):
    with closing(sqlite3.connect(folder / "in.gpkg")) as database, database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE name LIKE 'rtree%update%'").fetchall():
            database.execute(f"DROP TRIGGER {name}")
        database.execute("UPDATE 'in' SET geom = substr(geom, 1, ?) WHERE fid = 7", (kept,))
    with changing_nothing(folder, "damaged|cannot be read"):
        run_algorithm("transformvector", job(folder, output))


# Writes far more than SQLite keeps in its cache, and dies at the given feature of the given phase.
KILLED = """
import itertools, os, signal, sys
from qgis.core import *
from helmert_plugin.layers.compat import make_fields
from helmert_plugin.layers.output.outputs import Outputs, Schema

application = QgsApplication([], False)
application.initQgis()
schema = Schema(make_fields({"text": str}), QgsWkbTypes.Type.Point, QgsCoordinateReferenceSystem())
feature = QgsFeature(schema.fields)
feature.setAttributes(["x" * 5000])
feature.setGeometry(QgsGeometry.fromWkt("Point (1 2)"))
steps = itertools.count()

def step():
    if next(steps) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return False

feedback = QgsProcessingFeedback()
feedback.isCanceled = step
with Outputs(QgsProcessingContext(), feedback) as outputs:
    outputs.layer(sys.argv[1]).write(schema, (step() or feature for _ in range(3000)))
"""


@pytest.mark.parametrize(("output", "step"), [("old.gpkg", 2500), ("shared.gpkg|layername=old", 5500)])
def test_a_killed_process_leaves_the_old_output_and_the_next_run_clears_up(run_algorithm, folder, output, step):
    before = snapshot(folder)
    done = subprocess.run([sys.executable, "-c", KILLED, folder / output, str(step)], cwd=ROOT, check=False)
    assert done.returncode == -signal.SIGKILL
    after = snapshot(folder)
    assert {path: after[path] for path in before} == before
    left = {path.relative_to(folder).parts[0] for path in after.keys() - before.keys()}
    assert all(name.endswith((".partial", ".lock", "-journal")) for name in left)
    assert len(read_layer(folder / output.partition("|")[0], "old")) == 1

    result = run_algorithm("transformvector", job(folder, output))
    assert QgsVectorLayer(result["OUTPUT"]).featureCount() == 2500
    assert layer_names(folder / "shared.gpkg") == ["old", "other"]
    assert snapshot(folder).keys() == before.keys()
