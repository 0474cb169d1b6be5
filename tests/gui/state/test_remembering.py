"""What the dialog keeps for the user, and what it does not carry over."""

import json
import shutil

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtWidgets import QFileDialog

from helmert_plugin.gui.common.project_crs import lend_crs
from helmert_plugin.gui.state.options import Options
from tests.series import write_scan


@pytest.fixture
def scans(user, village, tmp_path):
    """The first is the source, with an affine fit."""
    (tmp_path / "job").mkdir()
    files = [write_scan(tmp_path / "job" / name) for name in ("a.tif", "b.tif")]
    user.drop("source", files[0])
    for source, target in zip(village.source, village.target):
        user.dialog.session.add_pair((source[0] + 50, source[1] - 300, None), (*target, None))
    user.set(model="affine")
    return files


def test_a_new_source_starts_with_default_settings(user, scans):
    user.drop("source", scans[1])
    assert user.dialog.session.document.options == Options()
    assert user.dialog.settings.fields["model"].currentData() == "similarity"


def test_settings_chosen_before_any_source_are_for_the_first(user, tmp_path):
    user.set(model="affine")
    user.drop("source", write_scan(tmp_path / "a.tif"))
    assert user.dialog.session.document.options.model == "affine"


@pytest.mark.parametrize("another_between", [False, True])
def test_a_scan_that_is_opened_again_gets_its_points_back(user, scans, project, another_between):
    points = user.points
    project.removeMapLayer(user.dialog.session.layer("source"))
    if another_between:
        user.drop("source", scans[1])
        assert user.points == ()
    user.drop("source", scans[0])
    assert (user.points, user.adjustment.settings.model) == (points, "affine")
    assert user.dialog.session.document.others == ()


def test_also_after_the_project_is_saved_and_moved_with_its_scans(user, scans, project, tmp_path):
    points = user.points
    project.removeMapLayer(user.dialog.session.layer("source"))
    assert project.write(str(tmp_path / "job" / "work.qgs"))
    assert json.loads(project.readEntry("Helmert", "dialog")[0])["format_version"] == 1
    project.clear()
    shutil.move(tmp_path / "job", tmp_path / "moved")
    assert project.read(str(tmp_path / "moved" / "work.qgs"))
    user.drop("source", tmp_path / "moved" / "a.tif")
    assert user.points == points and user.dialog.session.document.others == ()


@pytest.mark.parametrize(
    ("before", "other_layer", "after"),
    [("", 3857, 25832), ("EPSG:4326", 25832, 25832), ("EPSG:4326", 4326, 4326), ("EPSG:3857", 25832, 3857)],
)
def test_a_project_takes_the_results_crs_unless_it_has_chosen_its_own(project, tmp_path, before, other_layer, after):
    project.addMapLayer(QgsRasterLayer(str(write_scan(tmp_path / "a.tif")), "scan"))
    project.addMapLayer(QgsVectorLayer(f"Point?crs=EPSG:{other_layer}", "other", "memory"))
    project.setCrs(QgsCoordinateReferenceSystem(before))
    lend_crs(project, QgsCoordinateReferenceSystem("EPSG:25832"))
    assert project.crs().authid() == f"EPSG:{after}"


def test_open_remembers_its_folder(user, tmp_path, monkeypatch):
    began_in, scan = [], str(write_scan(tmp_path / "a.tif"))

    def choose(_window, _title, folder, _filters):
        began_in.append(folder)
        return [scan], ""

    monkeypatch.setattr(QFileDialog, "getOpenFileNames", choose)
    for _ in range(2):
        user.press(user.dialog.toolbar.load)
        user.dialog.session.project.clear()
    assert began_in[0] != began_in[1] == str(tmp_path)


def test_apply_remembers_its_folder_until_the_scans_own_is_chosen(user, scans, tmp_path):
    proposed = []
    for folder in (tmp_path / "maps", scans[0].parent):

        def choose(question, folder=folder):
            proposed.append(question.chosen_folder())
            question.folder.setFilePath(str(folder))

        user.apply(choose)
    assert proposed == [str(scans[0].parent), str(tmp_path / "maps")]
    user.drop("source", write_scan(tmp_path / "c.tif"))
    user.dialog.session.take_points(user.dialog.session.document.others[0])
    user.settle()
    user.press(user.dialog.apply_button)
    assert user.question().chosen_folder() == str(tmp_path)
