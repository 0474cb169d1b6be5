import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsRasterLayer
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from tests.gui.user import CONTROL, NO_BUTTON, NO_KEY, wait_until
from tests.gui.village import ROTATION, SCALE, layer_of, point_layer, surveyed, vertices


def places(user, side, axes="xy"):
    return [[getattr(point, f"{side}_{axis}") for axis in axes] for point in user.points]


@pytest.mark.parametrize("project_crs", ["EPSG:4326", "EPSG:3857"])
def test_clicks_near_vertices_give_their_stored_coordinates_whatever_the_project_crs(
    user, village, project, project_crs
):
    project.setCrs(QgsCoordinateReferenceSystem(project_crs))
    for corner in (0, 8, 2):
        user.pick(village.source[corner], village.target[corner], miss=(4, -3))
    assert places(user, "source") == village.source[[0, 8, 2]].tolist()
    assert places(user, "target") == village.target[[0, 8, 2]].tolist()
    assert user.adjustment.parameters["scale"] == pytest.approx(SCALE, abs=3e-4)
    assert user.adjustment.parameters["rotation"] == pytest.approx(ROTATION, abs=0.02)
    assert QgsCoordinateReferenceSystem(user.adjustment.points.target_crs).authid() == "EPSG:25832"


def test_heights_come_with_the_vertex_and_the_source_is_never_reprojected(user, project):
    source = [(3512000.1, 5405000.2, 301.25), (3512300.3, 5405100.4, 0.0)]
    target = [(512000.5, 5403000.6, 348.5), (512300.7, 5403100.8, -2.125)]
    user.choose_layers(
        point_layer(project, "old", source, "EPSG:31467"), point_layer(project, "new", target, "EPSG:25832")
    )
    for pair in zip(source, target):
        user.pick(*pair)
    assert places(user, "source", "xyz") == [list(point) for point in source]
    assert places(user, "target", "xyz") == [list(point) for point in target]


def test_overlapping_layers_snap_each_on_its_own_side(user, project):
    source = np.array([(500000.0, 5400000.0), (500900.0, 5400700.0)])
    layers = (point_layer(project, name, source + shift, "EPSG:25832") for name, shift in (("a", 0), ("b", 0.05)))
    user.choose_layers(*layers)
    user.press(user.dialog.toolbar.view.backdrop)
    user.pick(source[0], source[0])
    assert places(user, "source") == [source[0].tolist()]
    assert places(user, "target") == [(source[0] + 0.05).tolist()]


def test_with_snapping_off_the_click_itself_counts(user, village):
    user.press(user.dialog.toolbar.snap)
    user.pick(village.source[4], village.target[4], miss=(6, 0))
    pixel = user.canvas("source").mapUnitsPerPixel()
    assert user.points[0].source_x - village.source[4, 0] == pytest.approx(6 * pixel, abs=pixel)


def test_a_scan_is_picked_in_column_and_minus_row_even_if_it_holds_control_points(user, village, project, tmp_path):
    scan = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "scan.tif"), 300, 200)
    corners = [(0, 0), (300, 0), (0, 200)]
    scan.SetGCPs([gdal.GCP(1000 + 2 * x, 9000 - 2 * y, 0, x, y) for x, y in corners], village.marks.crs().toWkt())
    del scan
    user.choose_layers(project.addMapLayer(QgsRasterLayer(str(tmp_path / "scan.tif"), "scan")), village.marks)
    assert user.canvas("source").extent().contains(QgsPointXY(150, -100))
    user.pick((250, -40), village.target[0], miss=(0, 0))
    assert places(user, "source") == pytest.approx(np.array([[0, 0], [300, 0], [0, -200], [250, -40]]), abs=1)
    assert user.dialog.session.document.source_crs == ""


def test_escape_cancels_a_half_made_pair_and_leaves_the_window_open(user, village):
    user.click("source", village.source[0])
    assert "partner" in user.dialog.maps.panes["target"].prompt.text()
    QTest.keyClick(user.canvas("source"), Qt.Key.Key_Escape)
    user.click("target", village.target[0])
    assert user.points == ()
    assert user.dialog.maps.panes["source"].overlay.pending is None
    assert user.dialog.isVisible()


def test_once_there_is_a_fit_a_source_click_centres_the_target_on_the_predicted_place(user, village):
    for corner in (0, 2):
        user.pick(village.source[corner], village.target[corner])
    user.canvas("target").setCenter(QgsPointXY(0, 0))
    user.click("source", village.source[7])
    centre = user.canvas("target").center()
    assert (centre.x(), centre.y()) == pytest.approx(tuple(village.target[7]), abs=0.3)


def test_a_dragged_point_snaps_and_undo_and_redo_follow(user, village):
    user.pick(village.source[0], village.target[1])
    user.drag("target", village.target[1], village.target[0] + 1)
    assert places(user, "target") == [village.target[0].tolist()]
    QTest.keyClick(user.canvas("target"), Qt.Key.Key_Z, CONTROL)
    assert places(user, "target") == [village.target[1].tolist()]
    user.press(user.dialog.toolbar.redo)
    assert places(user, "target") == [village.target[0].tolist()]


@pytest.mark.parametrize("key", [(Qt.Key.Key_Escape,), (Qt.Key.Key_Z, CONTROL)])
def test_escape_or_undo_lets_go_of_a_dragged_point(user, village, key):
    for corner in (0, 8):
        user.pick(village.source[corner], village.target[corner])
    user.drag("source", village.source[8], village.source[4], lambda: QTest.keyClick(user.canvas("source"), *key))
    assert village.source[4].tolist() not in places(user, "source")


def test_dragging_the_background_pans_and_picks_nothing(user, village):
    before = user.canvas("source").center().x()
    user.drag("source", (60, 50), (160, 50))
    assert user.canvas("source").center().x() == pytest.approx(before - 100, abs=2)
    assert user.dialog.maps.picking.pending is None


def test_selection_is_shared_by_maps_and_a_sorted_table(user, fitted):
    user.dialog.table.sortByColumn(user.index(0, "id").column(), Qt.SortOrder.DescendingOrder)
    user.click("target", fitted.target[1])
    user.click("source", fitted.source[2], keys=CONTROL)
    assert {user.cell(index.row(), "id") for index in user.dialog.table.selectionModel().selectedRows()} == {"2", "3"}
    user.click_cell(0, "id")
    assert [pane.overlay.selection for pane in user.dialog.maps.panes.values()] == [{8}, {8}]


def test_the_delete_key_removes_the_point_that_was_clicked(user, fitted):
    user.click("source", fitted.source[3])
    QTest.keyClick(user.canvas("source"), Qt.Key.Key_Delete)
    assert user.adjustment.points.ids == tuple("12356789")


def test_a_right_click_offers_to_switch_a_point_off(user, fitted):
    user.click("target", fitted.target[3], button=Qt.MouseButton.RightButton)
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(menu.actions()[0]).center())
    assert user.adjustment.status[3] == "disabled"


def test_a_picked_source_can_be_given_a_typed_target(user, village):
    user.click("source", village.source[0])
    user.press(user.dialog.toolbar.type)
    user.type_into(user.dialog.table.indexWidget(user.index(0, "target_x")), "512000.125")
    assert user.cell(0, "test") == "No target"
    user.edit_cell(0, "target_y", "5403000.5")
    assert places(user, "source") + places(user, "target") == [village.source[0].tolist(), [512000.125, 5403000.5]]


def test_a_target_layer_in_another_crs_leaves_the_points_as_they_are(user, village, project):
    user.pick(village.source[0], village.target[0])
    user.choose_layers(village.parcels, point_layer(project, "gnss", [(9.0, 48.0), (9.1, 48.1)], "EPSG:4258"))
    user.pick(village.source[8], (500000, 5316300))
    # 9 degrees east is the zone's central meridian; 0.9996 of the meridian arc to 48 degrees on GRS80 is 5316300.224.
    assert places(user, "target") == [village.target[0].tolist(), pytest.approx([500000, 5316300.224], abs=1e-3)]


def test_the_preview_shows_the_parcels_where_the_fit_puts_them(user, fitted):
    preview = user.dialog.maps.preview
    wait_until(lambda: preview.layer is not None)
    assert preview.layer in user.canvas("target").layers()
    assert np.abs(vertices(preview.layer) - surveyed(vertices(fitted.parcels))).max() < 0.05
    user.press(user.dialog.toolbar.preview)
    assert user.canvas("target").layers() == [fitted.marks]


def test_an_arrow_is_painted_towards_the_target_at_the_chosen_exaggeration(user, fitted):
    user.edit_cell(4, "target_x", fitted.target[4, 0] + 0.9)
    user.type_into(user.dialog.toolbar.exaggeration, 50)
    picture = user.canvas("target").viewport().grab().toImage()

    def is_red(metres_east):
        place = user.adjustment.modelled[4] + user.adjustment.misclosures[4] / 0.8 * metres_east
        colour = picture.pixelColor(user.pixel("target", place))
        return colour.red() > colour.green() + 80

    # Eight ninths of the 0.9 m remain as the misclosure, which is drawn 40 m long.
    assert [is_red(metres) for metres in (-25, 25, 55)] == [False, True, False]


def test_the_wheel_zooms_and_a_half_made_pair_survives_it(user, village):
    user.click("source", village.source[0])
    canvas, pixel = user.canvas("target"), QPointF(user.pixel("target", village.target[0]))
    before = canvas.extent().width()
    turn = QWheelEvent(pixel, pixel, QPoint(), QPoint(0, 120), NO_BUTTON, NO_KEY, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(canvas.viewport(), turn)
    assert canvas.extent().width() < before
    user.click("target", village.target[0], miss=(3, 3))
    assert places(user, "target") == [village.target[0].tolist()]


def test_a_vertex_of_a_later_part_or_of_a_hole_is_snapped_with_its_own_height(user, village, project):
    shape = "MultiPolygonZ(((0 0 1, 9 0 2, 9 9 3, 0 0 1)),"
    shape += "((20 0 4, 90 0 5, 90 70 6, 20 0 4), (60 10 7, 80 10 8, 80 30 9, 60 10 7)))"
    user.choose_layers(layer_of(project, "holes", "MultiPolygonZ", [QgsGeometry.fromWkt(shape)]), village.marks)
    user.pick((80, 30), village.target[0])
    assert places(user, "source", "xyz") == [[80, 30, 9]]


def test_the_preview_lies_over_areas_and_under_points(user, fitted, project):
    preview, canvas = user.dialog.maps.preview, user.canvas("target")
    wait_until(lambda: preview.layer is not None)
    assert canvas.layers() == [fitted.marks, preview.layer]
    area = layer_of(project, "area", "Polygon", [QgsGeometry.fromRect(fitted.marks.extent())], "EPSG:25832")
    user.choose_layers(fitted.parcels, area)
    wait_until(lambda: preview.layer is not None)
    assert canvas.layers() == [preview.layer, area]


def test_a_new_source_far_from_the_old_points_fills_its_view(user, fitted, project):
    far = point_layer(project, "far", fitted.source + 1e6)
    user.choose_layers(far, fitted.marks)
    view = user.canvas("source").extent()
    assert view.contains(far.extent()) and view.height() < 2 * far.extent().height()
