"""Each source has its own points."""

from pathlib import Path

import numpy as np
from qgis.core import QgsRasterLayer

from helmert_plugin.gui.state import stored_text
from tests.gui.village import point_layer, vertices
from tests.rasters import noise, write_raster

SAMPLE = Path(__file__).parents[2] / "samples" / "project-state-2.json"


def scan(project, path):
    return project.addMapLayer(QgsRasterLayer(str(write_raster(path, noise(size=(400, 300)))), path.stem))


def test_a_second_scan_starts_empty_and_the_first_comes_back(user, village, project, tmp_path):
    first, second = (scan(project, tmp_path / name) for name in ("a.tif", "b.tif"))
    user.choose_layers(first, village.marks)
    for source, target in zip(village.source, village.target):
        user.dialog.session.add_pair((source[0], source[1] - 300, None), (*target, None))
    user.set(model="affine")
    points = user.points
    user.choose_layers(second, village.marks)
    assert (user.points, user.dialog.apply_button.isEnabled(), user.dialog.notices.last) == ((), False, "")
    user.set(model="rigid")
    document = user.dialog.session.document
    assert stored_text.decode(stored_text.encode(document)) == document
    user.choose_layers(first, village.marks)
    assert (user.points, user.adjustment.settings.model) == (points, "affine")


def test_a_layer_in_the_same_coordinates_is_offered_the_points(user, fitted, project):
    points = user.points
    user.choose_layers(point_layer(project, "trees", fitted.source + 5), fitted.marks)
    assert user.points == ()
    user.press(user.dialog.notices.button)
    assert user.points == points
    assert user.dialog.session.document.others[0].points == points


def test_format_2_keeps_loading(qgis_app):
    document = stored_text.decode(SAMPLE.read_text())
    (other,) = document.others
    assert (document.source_layer, document.points[0].target_x) == ("sheet_2", 30.0)
    assert (other.source_layer, other.options.model, other.points[0].source_y) == ("sheet_1", "affine", -2.0)


def test_nothing_moves_under_the_mouse_and_changing_in_place_asks_first(user, fitted):
    before = vertices(fitted.parcels)
    user.press(user.dialog.apply_button)
    question = user.question()
    controls = (question.temporary, question.in_folder, question.in_place, question.apply_button)
    places = [control.pos() for control in controls]
    for control in (question.in_folder, question.in_place):
        user.press(control)
        assert [each.pos() for each in controls] == places
    user.press(question.apply_button)
    assert "parcels" in question.question.text()
    question.question.reject()
    assert np.array_equal(vertices(fitted.parcels), before)


def test_undoing_a_change_in_place_brings_the_source_and_its_crs_back(user, fitted):
    extent, points = fitted.parcels.extent(), user.points
    user.apply(lambda question: question.in_place.click())
    assert fitted.parcels.crs() == fitted.marks.crs()
    fitted.parcels.undoStack().undo()
    user.settle()
    assert (user.canvas("source").layers(), user.points) == ([fitted.parcels], points)
    assert (fitted.parcels.extent(), fitted.parcels.crs().isValid()) == (extent, False)
    assert user.canvas("source").extent().contains(extent)
    assert user.dialog.session.document.source_crs == ""
