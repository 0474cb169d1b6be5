"""What makes a job short: files opened as they are, keys, links and buttons."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLabel, QLineEdit

from helmert_plugin.gui.apply import delivery
from helmert_plugin.gui.apply.new_layers import NewLayers
from helmert_plugin.gui.state.document import Point
from helmert_plugin.layers.raster.options import RasterOptions
from helmert_plugin.report import render_report
from tests import datum_shifts
from tests import old_layers as old
from tests.gui.user import wait_until
from tests.gui.village import point_layer
from tests.proj_tools import cct

FAULTS = Path(__file__).parents[2] / "samples" / "faults"


@pytest.fixture
def blunder(user, fitted):
    user.edit_cell(4, "target_y", fitted.target[4, 1] + 1)
    user.dialog.session.select(())
    return fitted


def test_a_dropped_scan_brings_the_points_beside_it(user, tmp_path):
    shutil.copy(FAULTS / "scan.png", tmp_path)
    shutil.copy(FAULTS / "pixels.points", tmp_path / "scan.png.points")
    user.drop("source", tmp_path / "scan.png")
    assert user.adjustment.parameters["scale"] == pytest.approx(2, abs=0.01)
    assert "px)" in user.dialog.result_panel.figures.text()
    user.apply()
    assert (tmp_path / "scan_transformed.tif").exists()


def test_a_drawing_is_transformed_whole_and_also_as_a_drawing(user, tmp_path, project):
    user.drop("source", FAULTS / "site.dxf", FAULTS / "site-pairs.csv")
    user.apply(lambda question: (question.in_folder.click(), question.folder.setFilePath(str(tmp_path))))
    assert QgsVectorLayer(str(tmp_path / "site_transformed.gpkg")).isValid()
    assert "Plot 17" in (tmp_path / "site_drawing.dxf").read_text()


def test_the_copy_as_a_drawing_says_that_it_keeps_no_shapes(user, tmp_path):
    user.drop("source", FAULTS / "site.dxf", FAULTS / "site-pairs.csv")
    made = NewLayers(user.adjustment, [user.dialog.session.layer("source")], str(tmp_path), RasterOptions(), True)
    assert "drawing_without_shapes" in [note.kind for note in made.run(lambda _: None).notes]


def test_a_plain_table_of_the_project_is_paired_with_a_list(user, project, tmp_path):
    (tmp_path / "old.csv").write_text("name,e,n\nA,0.5,0.5\nB,100.5,0.5\nC,0.5,50.5\n")
    (tmp_path / "new.txt").write_text("C 5400050.5 500000.5\nA 5400000.5 500000.5\nB 5400000.5 500100.5\n")
    project.addMapLayer(QgsVectorLayer(str(tmp_path / "old.csv"), "old"))
    user.dialog.exchange.ask_for_lists([str(tmp_path / "new.txt")])
    question = user.question()
    question.choosers["target"].files.setCurrentText("old")
    for box, role in zip(question.choosers["source"].picker.boxes[1:], "yx"):
        box.setCurrentIndex(box.findData(role))
    user.press(question.swap_button)
    user.press(question.pair_button)
    assert user.adjustment.transformation.apply([0, 0]) == pytest.approx([500000, 5400000], abs=1e-6)


def test_enter_goes_from_x_to_y_and_a_half_filled_row_is_told(user, fitted):
    user.press(user.dialog.toolbar.type)
    for number, text in enumerate(("11", "22", "512003", "5403024")):
        QTest.keyClicks(QApplication.focusWidget(), text)
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Return)
        user.settle()
        assert ("half filled" in user.dialog.result_panel.headline.text()) == (number < 3)
        assert user.dialog.result_panel.level != "good"
    assert user.points[-1][3:8] == (11, 22, None, 512003, 5403024)


def test_an_id_in_the_verdict_selects_and_zooms(user, blunder):
    user.dialog.table.search_box.setText("7")
    assert user.dialog.table.points.order == [6]
    headline, width = user.dialog.result_panel.headline, user.canvas("target").extent().width()
    headline.linkActivated.emit(re.search('href="(.*?)"', QLabel.text(headline))[1])
    assert (user.dialog.session.selection, len(user.dialog.table.points.order)) == ({4}, 9)
    assert user.canvas("target").extent().width() < width / 4
    assert user.canvas("source").center().distance(QgsPointXY(*blunder.source[4])) < 1
    user.dialog.table.search_box.setText("suspect")
    assert user.dialog.table.points.order == [4]


def test_a_key_steps_through_the_points_worst_first_and_arrows_nudge(user, blunder):
    seen = []
    for _ in range(9):
        QTest.keyClick(user.dialog, Qt.Key.Key_F3)
        seen += user.dialog.session.selection
    assert (seen[0], sorted(seen)) == (4, list(range(9)))
    QTest.keyClick(user.canvas("source"), Qt.Key.Key_Up)
    moved = np.subtract(user.points[seen[-1]][3:5], blunder.source[seen[-1]])
    assert moved == pytest.approx([0, user.canvas("source").mapUnitsPerPixel() / 4])


def test_a_click_prefers_a_suspect_to_its_neighbour(user, blunder):
    user.dialog.session.add_pair((*blunder.source[4] + 1, None), (None, None, None))
    user.dialog.session.select(())
    user.settle()
    user.click("source", blunder.source[4] + 1)
    assert user.dialog.session.selection == {4}


def test_a_remedy_is_a_button(user, blunder):
    button = user.dialog.result_panel.remedy_buttons[0]
    assert button.text() == "Switch It Off"
    user.press(button)
    assert (user.points[4].enabled, user.dialog.result_panel.level, button.isVisible()) == (False, "good", False)


@pytest.mark.parametrize(
    ("name", "model", "text"),
    [
        ("rows.csv", "similarity", "Rows Count Downwards"),
        ("rows.csv", "affine", "Mirror the Source"),
        ("plain-degrees.points", "affine", "Fit in EPSG:4326"),
    ],
)
def test_a_refusal_offers_its_remedy(user, tmp_path, name, model, text):
    (tmp_path / "rows.csv").write_text(
        "source_x,source_y,target_x,target_y\n0,0,500,900\n90,0,590,900\n0,70,500,830\n90,70,590,830\n"
    )
    user.set(model=model)
    user.drop("source", tmp_path / name if name == "rows.csv" else FAULTS / name)
    user.press(next(button for button in user.dialog.result_panel.remedy_buttons if button.text() == text))
    assert user.adjustment.rms < 1e-9


def test_a_pick_takes_the_name_of_its_survey_point(user, village):
    user.pick(village.source[3], village.target[3])
    assert user.points[0].id == "M4"


def test_an_affine_fit_is_shown_as_scales_a_rotation_and_a_shear(user, village):
    turn, shear = np.radians(30), np.radians(2)
    matrix = np.array([[2 * np.cos(turn), -3 * np.sin(turn + shear)], [2 * np.sin(turn), 3 * np.cos(turn + shear)]])
    for source, noise in zip(village.source, village.target % 1e-3):
        user.dialog.session.add_pair((*source, None), (*(matrix @ source + noise), None))
    user.set(model="affine")
    shown = dict(re.findall(r"<td>([\w ]+)</td><td[^>]*>([\d.]+)", user.dialog.result_panel.figures.text()))
    assert [float(shown[name]) for name in ("Scale X", "Scale Y", "Rotation", "Shear")] == pytest.approx(
        [2, 3, 30, 2], abs=1e-3
    )


def test_under_stacking_arrows_show_what_is_left_and_the_sheets_can_be_added(user, project):
    user.press(user.dialog.maps.sample_button)
    overlay, view = user.dialog.maps.panes["target"].overlay, user.dialog.toolbar.view
    before = np.linalg.norm(overlay.errors.vectors)
    user.set(estimator="stacking")
    assert np.linalg.norm(overlay.errors.vectors) < before / 3
    assert "RMS left out" in user.dialog.result_panel.figures.text()
    for action in (view.whole, view.grid, view.errors, view.add_sheets):
        user.press(action)
    assert np.linalg.norm(overlay.errors.vectors) == pytest.approx(before, rel=0.05)
    wait_until(lambda: len(user.dialog.maps.sheets.layers) == 2)
    (cells,) = project.mapLayersByName("Expected error")
    centre = QgsPointXY(*user.adjustment.target.mean(axis=0))
    errors = {cell.geometry().centroid().asPoint().distance(centre): cell["error"] for cell in cells.getFeatures()}
    assert errors[max(errors)] > 2 * errors[min(errors)]
    assert project.mapLayersByName("Distortion grid")[0].featureCount() > 30


def test_a_turned_source_is_picked_where_it_is_shown(user, fitted):
    user.press(user.dialog.toolbar.view.turn)
    across = [
        np.subtract(*[(p.x(), p.y()) for p in (user.pixel(side, each) for each in places[[2, 0]])])
        for side, places in (("source", fitted.source), ("target", fitted.target))
    ]
    assert np.arctan2(*across[0]) == pytest.approx(np.arctan2(*across[1]), abs=0.02)
    user.click("source", fitted.source[8])
    assert user.dialog.session.selection == {8}


def test_the_swipe_and_the_magnifier_render_beside_the_canvas(user, fitted):
    maps = user.dialog.maps
    wait_until(lambda: maps.preview.layer is not None)
    user.press(user.dialog.toolbar.view.swipe)
    maps.panes["target"].position_at(QPoint())  # which waits for the index of vertices
    user.move("target", user.pixel("target", fitted.target[0]))
    wait_until(
        lambda: maps.swipe.snapshot.image is not None and maps.panes["target"].magnifier.snapshot.image is not None
    )
    assert user.canvas("target").layers() == [fitted.marks]
    assert (
        maps.panes["target"].magnifier.snapshot.settings.extent().center().distance(QgsPointXY(*fitted.target[0]))
        < 1e-6
    )


def test_export_writes_what_the_algorithm_does_under_a_proposed_name(user, fitted, tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "ask_save_path", lambda _, __, proposed, ___: str(tmp_path / proposed.name))
    for action in user.dialog.export_actions.values():
        if "Grid" not in action.text():
            user.press(action)
    assert cct((tmp_path / "parcels_proj").read_text(), fitted.source)[:, :2] == pytest.approx(fitted.target, abs=0.05)
    assert len((tmp_path / "parcels_worldfile").read_text().split()) == 6
    assert "CRS[" in (tmp_path / "parcels_wkt").read_text()


def test_a_grid_is_exported_at_the_tolerance_that_is_typed(user, project, tmp_path, monkeypatch):
    transformation, places = datum_shifts.fitted("east")
    pairs = zip(transformation.control_source.tolist(), transformation.control_target.tolist())
    user.choose_layers(
        point_layer(project, "old", places, "EPSG:23032"), point_layer(project, "new", places, "EPSG:25832")
    )
    points = tuple(Point(str(row)).placed("source", old).placed("target", new) for row, (old, new) in enumerate(pairs))
    user.dialog.session.edit("load", user.dialog.session.document.having(points=points))
    user.set(estimator="stacking")

    def answer():
        question = QApplication.activeModalWidget()
        QTest.keyClicks(question.findChild(QLineEdit), "0.02")
        question.accept()

    grid = tmp_path / "grid.gsb"
    monkeypatch.setattr(delivery, "ask_save_path", lambda *_: str(grid))
    QTimer.singleShot(0, answer)
    user.press(user.dialog.export_actions["ntv2"])
    steps = f"+inv +proj=utm +zone=32 +ellps=intl +step +proj=hgridshift +grids={grid} +step +proj=utm +zone=32"
    errors = np.abs(cct(f"+proj=pipeline +step {steps}", places)[:, :2] - transformation.apply(places))
    assert 0.001 < errors.max() < 0.02  # coarser than the default would be


def test_the_result_goes_under_the_survey_points(user, fitted, project):
    user.apply()
    order = [layer.name() for layer in project.layerTreeRoot().layerOrder()]
    assert order.index("marks") < order.index("parcels (transformed)")


def test_find_points_places_the_sample_scan_in_one_step_of_undo(user, project):
    user.press(user.dialog.maps.sample_button)
    user.choose_layers(*project.mapLayersByName("old_map"), user.dialog.session.layer("target"))
    user.press(user.dialog.toolbar.find_points)
    assert len(user.points) > 45
    assert user.adjustment.parameters["scale"] == pytest.approx(0.625, abs=1e-3)
    user.press(user.dialog.toolbar.undo)
    assert user.points == ()


def test_find_points_shows_the_rivals_of_a_regular_grid(user, project):
    grids = [np.mgrid[:side, :side].reshape(2, -1).T * (20.0, 30.0) for side in (6, 10)]
    user.choose_layers(*(point_layer(project, "grid", points) for points in grids))
    user.press(user.dialog.toolbar.find_points)
    assert "Give one pair" in user.dialog.notices.last
    assert (len(user.dialog.maps.panes["target"].overlay.rivals), user.points) == (4, ())
    assert not user.dialog.grab().isNull()


def test_find_points_shows_the_lines_that_agree_until_the_next_edit(user, project, tmp_path):
    rng = np.random.default_rng(0)
    town = old.invented_rings(200)
    part = old.changed(old.part_of(town, 0.4, rng), 0.3, rng)
    paths = (
        old.write_rings(tmp_path / "old.gpkg", old.OldFrame(part, rng, 0.3).rings(part, rng)),
        old.write_rings(tmp_path / "new.gpkg", town),
    )
    user.choose_layers(*(project.addMapLayer(QgsVectorLayer(str(path), path.stem)) for path in paths))
    user.press(user.dialog.toolbar.find_points)
    overlay = user.dialog.maps.panes["target"].overlay
    assert "No other position fits" in user.dialog.notices.last
    assert 0.6 < overlay.agreement.share < 0.98
    assert not user.dialog.grab().isNull()
    user.edit_cell(0, "id", "church")
    assert overlay.agreement is None
    assert "Lines that agree" in render_report(user.adjustment)
