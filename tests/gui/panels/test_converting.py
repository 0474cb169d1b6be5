"""Files whose numbers must be converted before they are fitted."""

import numpy as np
import pytest
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtTest import QTest

from helmert_plugin.core.messages.finding import Finding
from helmert_plugin.geodesy.crs import wkt_of
from helmert_plugin.gui.state.converting import Conversion, converted
from helmert_plugin.gui.state.document import Document, Point
from helmert_plugin.gui.state.stored_text import decode, encode
from tests.control_samples import FOLDER, P1, P1_IN_DEGREES, P1_IN_UTM, X_NORTH_PAIRS
from tests.gui.village import point_layer, surveyed


def load(user, crs, name=""):
    if name:
        user.drop("source", FOLDER / name)
    user.dialog.session.edit("", user.dialog.session.document.having(target_crs=wkt_of(crs)))
    user.settle()
    assert user.dialog.result_panel.level == "bad"
    user.dialog.toolbar.convert.trigger()
    return user.question()


def assert_p1_at(user, place, tolerance):
    assert user.adjustment.transformation.apply(P1) == pytest.approx(place, abs=tolerance)
    assert user.dialog.result_panel.level == "good"


def test_northing_first_is_swapped(user):
    question = load(user, "EPSG:32633", "north-first-pairs.csv")
    question.swapped.setCurrentText("Both")
    user.press(question.convert_button)
    assert_p1_at(user, P1_IN_UTM, 0.02)


def test_degrees_are_offered_to_be_reprojected_and_undo_takes_it_back(user):
    question = load(user, "EPSG:32755", "lonlat-pairs.csv")
    before = user.points
    question.target_crs.setCrs(QgsCoordinateReferenceSystem("EPSG:4978"))
    user.press(question.convert_button)
    assert "projected or geographic" in question.problem.text()
    question.target_crs.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    user.press(question.convert_button)
    assert_p1_at(user, (739377.31, 6298573.19), 0.02)
    user.dialog.session.undo()
    assert user.points == before


def test_packed_angles(user):
    user.drop("source", FOLDER / "site.csv", FOLDER / "packed-dms.csv")
    lists = user.question()
    if "From site" not in lists.direction.text():
        user.press(lists.swap_button)
    user.press(lists.pair_button)
    question = load(user, "EPSG:4326")
    question.packed.setCurrentText("Target")
    user.press(question.convert_button)
    assert_p1_at(user, P1_IN_DEGREES, 2e-7)


def test_pairing_by_shape_is_told(user):
    user.drop("source", FOLDER / "site.csv", FOLDER / "other-ids.csv")
    user.press(user.question().pair_button)
    assert "P1 = GPS1" in user.dialog.notices.last


def test_sigmas_and_heights_follow_the_unit_and_blanks_stay():
    measured = Point("a", source_x=1, source_y=2, target_x=-74, target_y=40.7, target_z=12, target_sigma_x=0.12)
    document = Document((measured, Point("b", source_x=3, source_y=4))).with_options(target_sigma=1.2)
    result, _ = converted(document, Conversion(target_crs=wkt_of("EPSG:4269"), result_crs=wkt_of("EPSG:2263")))
    first, second = result.points
    assert (first.target_z, first.target_sigma_x, result.options.target_sigma) == pytest.approx((39.37, 0.3937, 3.937))
    assert second == document.points[1]


def test_a_change_of_datum_stays_in_the_verdict_and_the_project_until_it_is_undone(user, project, tmp_path):
    question = load(user, "EPSG:20255", "lonlat-pairs.csv")
    user.press(question.convert_button)
    assert user.adjustment.verdict.findings[0].kind == "targets_change_datum"
    user.dialog.session.undo()
    assert not user.dialog.session.document.notes
    user.dialog.session.redo()
    project.write(str(tmp_path / "work.qgs"))
    project.read(str(tmp_path / "work.qgs"))
    assert "another datum" in user.adjustment.verdict.headline
    assert user.dialog.result_panel.level == "caution"
    user.drop("source", FOLDER / "suffix.csv")
    assert not user.dialog.session.document.notes


def test_a_stored_note_of_another_version_keeps_its_words_and_its_warning():
    note = Finding("last_position_taken", ["7"], file="a.sdr", gap=0.25)
    [kept] = decode(encode(Document(notes=(note,))).replace("last_position_taken", "renamed")).notes
    assert (kept.text, kept.warning) == (note.text, True)


def test_a_doubt_from_reading_a_list_reaches_the_verdict_while_its_point_is_there(user, tmp_path):
    book = tmp_path / "source.rw5"
    book.write_text("SP,PN P1,N 5000.4,E 1000.0\n" + (FOLDER / "points.rw5").read_text())
    user.drop("source", book, FOLDER / "grid.csv")
    user.press(user.question().pair_button)
    assert "stores point P1 several times" in user.adjustment.verdict.headline
    user.dialog.session.edit("", user.dialog.session.document.without([0]))
    assert user.adjustment.verdict.level == "good"


def test_a_table_whose_x_may_be_north_offers_its_columns(user, project, tmp_path):
    (tmp_path / "a.csv").write_text(X_NORTH_PAIRS)
    layer = project.addMapLayer(QgsVectorLayer("Point?crs=EPSG:2180", "grid", "memory"))
    user.dialog.session.choose_layer("target", layer)
    user.drop("source", tmp_path / "a.csv")
    assert "'X2' is taken as the easting" in user.adjustment.verdict.headline
    user.press(user.dialog.notices.button)
    QTest.qWait(1)
    question = user.question()
    for box, role in zip(question.picker.boxes[1:], ("source_y", "source_x", "target_y", "target_x")):
        box.setCurrentIndex(box.findData(role))
    question.accept()
    user.settle()
    assert user.adjustment.transformation.apply((0, 0)) == pytest.approx((567000, 484000), abs=0.02)
    assert user.adjustment.verdict.level == "good"


def test_a_mirror_that_find_points_sets_is_told_and_swapping_one_side_ends_it(user, project):
    places = np.random.default_rng(0).uniform(0, 500, (40, 2))
    user.choose_layers(point_layer(project, "old", places), point_layer(project, "new", surveyed(places)[:, ::-1]))
    user.press(user.dialog.toolbar.find_points)
    assert "only as a mirror image" in user.dialog.notices.last
    assert user.dialog.notices.currentItem().level() == Qgis.MessageLevel.Warning
    assert "result is a mirror image" in user.dialog.result_panel.details.text()
    user.dialog.toolbar.convert.trigger()
    user.question().swapped.setCurrentText("Target")
    user.press(user.question().convert_button)
    assert "is now off" in user.dialog.notices.last
    assert user.adjustment.transformation.apply(places) == pytest.approx(surveyed(places), abs=1e-6)


def test_swapping_both_sides_keeps_the_mirror_and_a_line_is_swapped_with_its_target():
    point = Point("a", source_x=1, source_y=2, target_x=3, target_y=4, line_direction=20)
    result, _ = converted(Document((point,)).with_options(mirror=True), Conversion(swapped="both"))
    assert (result.options.mirror, result.points[0].line_direction) == (True, 70)
