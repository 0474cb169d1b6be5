"""Lists of points: two that are paired, and one that becomes a layer."""

import os
import shutil

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtTest import QTest

from helmert_plugin.gui.panels.file_kinds import is_list
from tests.gui.village import ROTATION, Village, vertices
from tests.sample_cadastre import SAMPLE


def write_list(path, points, line="N{0},{1!r},{2!r}", header="name,east,north\n"):
    rows = (line.format(number, *point) for number, point in enumerate(np.asarray(points).tolist(), 1))
    path.write_text(header + "\n".join(rows))
    return path


def open_list(user, side, *paths, crs=""):
    user.drop(side, *paths)
    question = user.question()
    question.crs.setCrs(QgsCoordinateReferenceSystem(crs))
    user.press(question.open_button)


def take_offer(user):
    user.press(user.dialog.notices.button)
    QTest.qWait(1)
    user.settle()


@pytest.mark.parametrize(
    ("names", "shifts", "source"),
    [
        (("source.csv", "target.csv"), (5e6, 0), "source.csv"),
        (("target.csv", "source.csv"), (0, 5e6), "source.csv"),
        (("GK_new.csv", "GK.csv"), (0, 0), "GK.csv"),
        (("a.csv", "b.csv"), (5e6, 0), "b.csv"),
        (("a.csv", "b.csv"), (5e6, 4e6), "a.csv"),
    ],
)
def test_the_direction_follows_the_names_then_far_longer_numbers_then_the_order(user, tmp_path, names, shifts, source):
    corners = np.array([[0.5, 0.5], [100.5, 0.5], [0.5, 50.5]])
    user.drop("source", *(write_list(tmp_path / name, corners + shift) for name, shift in zip(names, shifts)))
    (target,) = set(names) - {source}
    assert user.question().direction.text() == f"From {source} to {target}"


def test_the_direction_stays_in_sight_and_a_button_swaps_it(user, project, tmp_path):
    village = Village(project)
    old = write_list(tmp_path / "source.csv", [*village.source, (7.5, 7.5)])
    user.drop("source", old, write_list(tmp_path / "target.csv", village.target))
    user.press(user.question().pair_button)
    assert user.adjustment.parameters["rotation"] == pytest.approx(ROTATION, abs=0.01)
    assert "goes from source.csv to target.csv" in user.dialog.notices.last
    take_offer(user)
    assert user.adjustment.parameters["rotation"] == pytest.approx(-ROTATION, abs=0.01)
    project.write(str(tmp_path / "work.qgs"))
    project.read(str(tmp_path / "work.qgs"))
    assert (user.adjustment.points.source_name, len(user.points)) == ("target.csv", 9)
    assert user.dialog.summary.text().startswith("From target.csv to source.csv")


def test_two_layers_opened_together_can_be_swapped(user, tmp_path):
    user.drop("source", SAMPLE / "old_points.shp", shutil.copy(SAMPLE / "new_points.gpkg", tmp_path))
    assert "from old_points to new_points" in user.dialog.notices.last
    take_offer(user)
    assert [user.dialog.session.layer(side).name() for side in ("source", "target")] == ["new_points", "old_points"]
    assert user.dialog.session.crs("source") == user.dialog.session.layer("source").crs()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,x,y,symbol\nA,1.5,2.5,stone", True),
        ("id,x,y,z,code\n1001,512000.12,5403000.34,301.25,7", True),
        ("1001 512000.12 5403000.34 301.25\n1002 512010.12 5403020.34 302.25", True),
        ("1001 512000.12 5403000.34 301.25 12\n1002 512010.12 5403020.34 302.25 14", True),
        ("10.5 20.5 512000.12 5403000.34\n30.5 25.5 512010.12 5403020.34", False),
        ("10 20 512000.12 5403000.34\n30 25 512010.12 5403020.34", False),
        ("1 10.5 20.5 512000.12 5403000.34\n2 30.5 25.5 512010.12 5403020.34", False),
        ("id,x,y,east,north\n1,10.5,20.5,512000.12,5403000.34", False),
        ("u,v,x,y\n10,20,512000.12,5403000.34", False),
    ],
)
def test_a_list_is_told_from_a_table_of_pairs(tmp_path, text, expected):
    (tmp_path / "points.txt").write_text(text)
    assert is_list(tmp_path / "points.txt") == expected


@pytest.mark.parametrize(
    ("name", "header", "line"),
    [
        ("survey.csv", "name,east,north\n", "00{0},{1!r},{2!r}"),
        ("survey.txt", "Point;Northing;Easting;Height\n", "00{0};{2!r};{1!r};301.5"),
    ],
)
def test_a_list_is_the_target_with_its_names_also_in_the_moved_project(user, project, tmp_path, name, header, line):
    village, job = Village(project), tmp_path / "job"
    job.mkdir()
    user.choose_layers(village.parcels, None)
    open_list(user, "target", write_list(job / name, village.target, line, header), crs="EPSG:25832")
    user.pick(village.source[3], village.target[3])
    assert user.points[0].id == "004"
    assert user.points[0][6:9] == (*village.target[3], 301.5 if "Height" in header else None)
    project.write(str(job / "work.qgz"))
    project.clear()
    project.read(str(job.rename(tmp_path / "moved") / "work.qgz"))
    layer = user.dialog.session.layer("target")
    assert (layer.name(), layer.crs().authid(), layer.labelsEnabled()) == ("survey", "EPSG:25832", True)
    assert vertices(layer).tolist() == village.target.tolist()


@pytest.mark.parametrize(
    ("text", "chosen"),
    [("EPSG:2056\nid,x,y\n1,2678448.86,1251970.81\n", "EPSG:25832"), ("1 1251970.81 2678448.86 430.5\n", "EPSG:2056")],
    ids=["the file names its CRS", "north first"],
)
def test_a_list_lands_in_the_area_of_its_crs(user, tmp_path, text, chosen):
    (tmp_path / "survey.txt").write_text(text)
    open_list(user, "target", tmp_path / "survey.txt", crs=chosen)
    layer = user.dialog.session.layer("target")
    assert (layer.crs().authid(), vertices(layer).tolist()) == ("EPSG:2056", [[2678448.86, 1251970.81]])


def test_a_list_with_both_a_grid_and_degrees_can_be_told_to_be_one(user, tmp_path):
    (tmp_path / "survey.csv").write_text(
        "Point,Northing,Easting,Latitude,Longitude\nP1,290000.5,430000.5,52.507,-1.559\n"
    )
    user.drop("target", tmp_path / "survey.csv")
    user.press(user.question().list_button)
    user.press(user.question().open_button)
    assert vertices(user.dialog.session.layer("target")).tolist() == [[430000.5, 290000.5]]


def test_lists_with_no_names_say_how_they_were_paired(user, project, tmp_path):
    village = Village(project)
    sides = {"old.txt": village.source, "new.txt": village.target}
    user.drop("source", *(write_list(tmp_path / name, each, "{1:.3f} {2:.3f}", "") for name, each in sides.items()))
    user.press(user.question().pair_button)
    assert "9 points were paired by row" in user.dialog.notices.last


def test_an_ascii_grid_is_a_raster_and_no_list(user, tmp_path):
    (tmp_path / "heights.asc").write_text("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 5\n1 2\n3 4\n")
    user.drop("source", tmp_path / "heights.asc")
    assert user.dialog.session.layer("source").width() == 2


def test_an_earlier_copy_serves_only_while_the_list_is_the_same(user, project, tmp_path):
    for last in (50.5, 50.5, 50.501):
        open_list(user, "target", write_list(tmp_path / "survey.csv", [(0.5, 0.5), (100.5, last)]))
        assert vertices(user.dialog.session.layer("target"))[1, 1] == last
    assert (len(list(tmp_path.glob("*.gpkg"))), project.count()) == (2, 2)


def test_a_mistyped_list_is_refused_with_its_line_and_leaves_nothing(user, project, tmp_path):
    (tmp_path / "survey.csv").write_text("id,x,y\nA,1.5,2.5\nB,3.5,4.O\n")
    open_list(user, "target", tmp_path / "survey.csv")
    assert "line 3" in user.dialog.notices.last
    assert (os.listdir(tmp_path), project.count()) == (["survey.csv"], 0)


def test_find_points_takes_the_names_of_a_plain_table_of_the_project(user, project, tmp_path):
    places = vertices(QgsVectorLayer(str(SAMPLE / "new_points.gpkg")))
    project.addMapLayer(QgsVectorLayer(str(write_list(tmp_path / "survey.csv", places)), "table"))
    user.drop("source", SAMPLE / "old_points.shp")
    user.press(user.dialog.maps.list_button)
    question = user.question()
    question.chooser.files.setCurrentText("table")
    user.press(question.open_button)
    user.press(user.dialog.toolbar.find_points)
    assert len(user.points) > 50
    assert all([each.target_x, each.target_y] == places[int(each.id[1:]) - 1].tolist() for each in user.points)
    assert (tmp_path / "table_layer.gpkg").exists()


def test_lists_say_before_and_after_that_they_replace_the_tables_points(user, fitted, tmp_path):
    before = user.points
    user.drop(
        "source", write_list(tmp_path / "old.csv", fitted.source), write_list(tmp_path / "new.csv", fitted.target)
    )
    assert user.question().pair_button.text() == "Replace the Table's Points (9)"
    user.press(user.question().pair_button)
    assert "The 9 points that were in the table are replaced" in user.dialog.notices.last
    user.press(user.dialog.toolbar.undo)
    assert user.points == before


def test_a_control_file_warns_only_if_it_replaces_points(user, tmp_path):
    for name, replaces in (("A", False), ("B", True)):
        (tmp_path / "pairs.csv").write_text(f"id,source_x,source_y,target_x,target_y\n{name},1,2,3,4")
        user.drop("source", tmp_path / "pairs.csv")
        assert ("is replaced" in user.dialog.notices.last) == replaces
