import json
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLineEdit

from helmert_plugin.layers.compat import make_field
from tests.collars import MASKED_IMAGE, write_masked_annotation
from tests.gui.village import SCALE, point_layer


def load(user, path):
    user.dialog.exchange.load(str(path))
    user.settle()


def pair(user, answer=lambda question: None):
    user.press(user.dialog.toolbar.pair)
    answer(user.question())
    QTest.keyClick(user.question(), Qt.Key.Key_Return)
    user.settle()


def test_two_point_layers_pair_by_id_and_a_missing_crs_stays_missing(user, village, project):
    point_layer(project, "corners", village.source[:7])
    pair(user)
    assert user.adjustment.points.ids == ("M1", "M2", "M3", "M4", "M5", "M6", "M7")
    assert np.array_equal(user.adjustment.points.target, village.target[:7])
    assert user.adjustment.points.source_crs == ""


def test_layers_pair_by_position_starting_from_two_picked_pairs(user, village, project):
    point_layer(project, "corners", village.source[::-1])
    for corner in (0, 8):
        user.pick(village.source[corner], village.target[corner])

    def by_position(question):
        user.press(question.by_position)
        QTest.keyClicks(question.tolerance, "0.5")

    pair(user, by_position)
    assert np.array_equal(user.adjustment.points.source, village.source[::-1])
    assert np.array_equal(user.adjustment.points.target, village.target[::-1])


def test_pairing_with_one_point_layer_says_what_is_missing(user, village):
    pair(user)
    assert user.question().problem.text() == "Choose two different point layers."


def test_saved_points_load_back_with_every_column(user, fitted, tmp_path):
    user.set(stochastic_model="points", sigmas_per_axis=True, source_sigma=0.02, target_sigma=0.02)
    user.edit_cell(0, "target_sigma_y", 0.07)
    user.edit_cell(0, "source_correlation", -0.3)
    user.edit_cell(1, "id", "007")
    user.click_cell(2, "enabled")
    user.click_cell(3, "check")
    saved = user.dialog.session.document
    user.dialog.exchange.save(str(tmp_path / "points.csv"))
    user.dialog.session.reset(type(saved)())
    load(user, tmp_path / "points.csv")
    document = user.dialog.session.document
    assert document.points == saved.points
    assert (document.options.stochastic_model, document.options.sigmas_per_axis) == ("points", True)
    assert QgsCoordinateReferenceSystem(document.target_crs).authid() == "EPSG:25832"


def test_an_annotations_mask_stays_with_its_points(user, village, tmp_path):
    def saved_target():
        user.dialog.exchange.save(str(tmp_path / "out.json"))
        return json.loads((tmp_path / "out.json").read_text())["target"]

    load(user, write_masked_annotation(tmp_path / "in.json"))
    user.dialog.session.edit("remove", user.dialog.session.document.without([0]))
    assert saved_target() == MASKED_IMAGE
    user.dialog.exchange.save(str(tmp_path / "other.csv"))
    load(user, tmp_path / "other.csv")
    assert "selector" not in saved_target()


def test_a_georeferencer_file_brings_its_own_crs(user, village, tmp_path):
    wkt = QgsCoordinateReferenceSystem("EPSG:3067").toWkt()
    rows = "mapX,mapY,sourceX,sourceY,enable\n400000,7000000,0,0,1\n400200,7000000,100,0,1\n1,2,3,4,0\n"
    (tmp_path / "sheet.points").write_text(f"#CRS: {wkt}\n{rows}")
    load(user, tmp_path / "sheet.points")
    assert user.adjustment.parameters["scale"] == pytest.approx(2)
    assert user.dialog.maps.panes["target"].crs_button.text() == "EPSG:3067"


def test_an_ambiguous_file_asks_and_then_loads(user, tmp_path):
    (tmp_path / "odd.csv").write_text("p,q,r,s\n0,0,10,20\n1,0,10,22\n")
    load(user, tmp_path / "odd.csv")
    assert user.question().picker.item(2, 3).text() == "20"
    user.question().accept()  # with nothing chosen, it asks again
    user.settle()
    for box, role in zip(user.question().picker.boxes, ("target_x", "target_y", "source_x", "source_y")):
        box.setCurrentIndex(box.findData(role))
    user.question().accept()
    assert user.adjustment.parameters["scale"] == pytest.approx(0.5)


def test_a_file_that_cannot_be_read_leaves_the_points(user, fitted, tmp_path):
    load(user, tmp_path / "<b>absent.csv")
    assert len(user.points) == 9
    assert "<b>absent.csv" in user.dialog.notices.last


def test_the_sample_goes_from_the_empty_dialog_to_a_fit_in_one_click(user):
    user.press(user.dialog.maps.sample_button)
    assert len(user.points) == 60
    assert user.adjustment.parameters["rotation"] == pytest.approx(8, abs=0.01)  # as it was generated
    assert user.dialog.session.layer("source").readOnly()


@pytest.mark.parametrize("name", ["points.csv", "sheet.points"])
def test_points_with_only_some_heights_can_be_saved_and_loaded(user, fitted, tmp_path, name):
    user.dialog.session.move_point(0, "target", (*fitted.target[0].tolist(), 348.5))
    user.dialog.exchange.save(str(tmp_path / name))
    user.dialog.session.reset(type(user.dialog.session.document)())
    load(user, tmp_path / name)
    assert np.array_equal(user.adjustment.points.target, fitted.target)
    assert user.points[0].target_z == (348.5 if name == "points.csv" else None)


def test_the_save_button_gives_a_bare_name_its_ending(user, fitted, tmp_path):
    def answer():
        question = user.question()
        question.findChild(QLineEdit).setText(str(tmp_path / "mine"))
        question.accept()

    QTimer.singleShot(0, answer)
    user.press(user.dialog.toolbar.save)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]


def test_the_sample_is_opened_from_a_copy_in_the_profile(user, project):
    user.press(user.dialog.maps.sample_button)
    profile = Path(QgsApplication.qgisSettingsDirPath())
    assert [profile in Path(layer.source()).parents for layer in project.mapLayers().values()] == [True] * 4


def with_numbers(layer, **values):
    for name, value in values.items():
        layer.addExpressionField(str(value), make_field(name, float))


@pytest.mark.parametrize("weights", [False, True])
def test_pairing_takes_a_field_for_each_axis_and_a_correlation(user, village, project, weights):
    with_numbers(point_layer(project, "corners", village.source), east=0.02, north=0.05, rho=-0.4)
    with_numbers(village.marks, both=0.01)

    def choose(question):
        boxes = *question.sigmas["source"][:2], question.correlations["source"], question.sigmas["target"][0]
        for box, name in zip(boxes, ("east", "north", "rho", "both")):
            box.setField(name)
        question.weights.setChecked(weights)

    pair(user, choose)
    points = user.adjustment.points
    assert (points.source_sigma[8].tolist(), points.target_sigma[8].tolist()) == ([0.02, 0.05], [0.01, 0.01])
    assert (points.source_correlation[8], points.sigmas_are_weights) == (-0.4, weights)


def test_a_sigma_field_for_y_alone_is_refused(user, village, project):
    with_numbers(point_layer(project, "corners", village.source), north=0.05)
    pair(user, lambda question: question.sigmas["source"][1].setField("north"))
    assert "starting with x" in user.question().problem.text()


def test_what_was_read_is_told_without_naming_a_parameter_that_the_dialog_lacks(user, tmp_path):
    (tmp_path / "alt.csv").write_text("Punkt;x alt;y alt;x neu;y neu\nA;0;0;5;5\nB;1;0;6;5\n")
    load(user, tmp_path / "alt.csv")
    assert user.dialog.notices.last.endswith("target_y from 'y neu'.")


def test_a_local_grid_in_geojson_is_not_taken_for_degrees(user, village, project, tmp_path):
    features = [
        {"type": "Feature", "properties": {"name": f"M{number}"}, "geometry": {"type": "Point", "coordinates": place}}
        for number, place in enumerate((village.source + 1000).tolist(), 1)
    ]
    (tmp_path / "site.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    user.choose_layers(project.addMapLayer(QgsVectorLayer(str(tmp_path / "site.geojson"), "site")), village.marks)
    assert user.dialog.maps.panes["source"].crs_button.text() == "No CRS"
    pair(user)
    assert user.adjustment.parameters["scale"] == pytest.approx(SCALE, abs=1e-3)
