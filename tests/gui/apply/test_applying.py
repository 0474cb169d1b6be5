import shlex

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsFillSymbol,
    QgsGeometry,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.formats.saved import load_transformation
from helmert_plugin.gui.apply.command import command_line
from helmert_plugin.gui.apply.in_place import InPlace
from helmert_plugin.gui.common.rasters import write_window
from helmert_plugin.layers.compat import make_field
from tests.gui.shell import run_command
from tests.gui.user import wait_until
from tests.gui.village import least_squares, point_layer, vertices

AWKWARD = "it's $HOME & `x`; é"


def results(project):
    return {node.name(): node.layer() for node in project.layerTreeRoot().findGroups()[0].findLayers()}


def tick(question, name):
    question.list.findItems(name, Qt.MatchFlag.MatchExactly)[0].setCheckState(Qt.CheckState.Checked)


def into(folder):
    def answer(question):
        question.in_folder.click()
        question.folder.setFilePath(str(folder))

    return answer


def add_scan(project, path):
    scan = gdal.GetDriverByName("GTiff").Create(str(path), 260, 220)
    scan.GetRasterBand(1).Fill(90)
    scan.SetGeoTransform((0, 1, 0, 220, 0, -1))
    del scan
    return project.addMapLayer(QgsRasterLayer(str(path), "scan"))


def test_ticked_layers_land_in_a_group_with_the_arrows_and_keep_their_style(user, fitted, project):
    fitted.parcels.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"color": "#123456"})))
    point_layer(project, "wells", [(50, 60)])
    before = vertices(fitted.parcels)
    user.set(estimator="GMM")
    user.apply(lambda question: tick(question, "wells"))
    made, expected = results(project), least_squares(fitted.source, fitted.target)
    assert list(made) == ["Arrows", "Error ellipses", "wells (transformed)", "parcels (transformed)"]  # as stacked
    assert vertices(made["parcels (transformed)"]) == pytest.approx(expected(before), abs=1e-7, rel=0)
    assert vertices(made["wells (transformed)"]) == pytest.approx(expected([(50, 60)]), abs=1e-7, rel=0)
    assert made["parcels (transformed)"].renderer().symbol().color().name() == "#123456"
    assert {layer.crs().authid() for layer in made.values()} == {"EPSG:25832"}
    assert {layer.thread() for layer in made.values()} == {project.thread()}
    assert made["Arrows"].featureCount() == 9
    assert np.array_equal(vertices(fitted.parcels), before)


def test_results_of_a_fit_with_no_target_crs_have_none(user, fitted, project):
    fitted.marks.setCrs(fitted.parcels.crs())
    user.settle()
    user.apply()
    assert [layer.crs().isValid() for layer in results(project).values()] == [False] * 3


def test_files_in_a_folder_never_replace_earlier_ones(user, fitted, project, tmp_path):
    user.apply(into(tmp_path))
    first = {path: path.read_bytes() for path in tmp_path.glob("*.json")}
    user.click_cell(0, "enabled")
    user.apply(into(tmp_path))
    assert sorted(path.name for path in tmp_path.glob("parcels*.gpkg")) == [
        "parcels_transformed.gpkg",
        "parcels_transformed_2.gpkg",
    ]
    assert {path: path.read_bytes() for path in first} == first != {}
    assert results(project)["parcels (transformed)"].featureCount() == 4


def test_one_layer_that_fails_leaves_no_file_and_no_group(user, fitted, project, tmp_path):
    add_scan(project, tmp_path / "scan.tif")
    (tmp_path / "scan.tif").write_bytes(b"no longer a raster")
    user.apply(lambda question: (into(tmp_path / "out")(question), tick(question, "scan")))
    assert user.dialog.notices.last.startswith("scan: ")
    assert not (tmp_path / "out").exists()
    assert not project.layerTreeRoot().findGroups()


def test_a_raster_is_previewed_and_keeps_a_transparent_border(user, fitted, project, tmp_path):
    user.carry_points_to(add_scan(project, tmp_path / "scan.tif"), fitted.marks)
    wait_until(lambda: isinstance(user.dialog.maps.preview.layer, QgsRasterLayer))
    user.apply()
    made = results(project)["scan (transformed)"]
    for layer in (made, user.dialog.maps.preview.layer):
        centre = least_squares(fitted.source, fitted.target)((130, 110))
        assert (layer.extent().center().x(), layer.extent().center().y()) == pytest.approx(tuple(centre), abs=1.5)
    picture = made.renderer().block(1, made.extent(), 50, 50).image()
    assert [picture.pixelColor(at, at).alpha() for at in (0, 25)] == [0, 255]


def test_a_fit_that_changes_while_the_question_is_open_is_not_applied(user, fitted, project):
    user.apply(lambda _: (user.dialog.session.enable([0], False), user.settle()))
    assert "nothing was applied" in user.dialog.notices.last
    assert not project.layerTreeRoot().findGroups()


def test_a_matrix_file_that_changed_on_disk_is_read_again_before_applying(user, fitted, tmp_path):
    def write(variance):
        labels = [f"{number}:{axis}" for number in range(1, 10) for axis in "xy"]
        rows = [[label, *(str(variance * (label == other)) for other in labels)] for label in labels]
        (tmp_path / "matrix.csv").write_text("\n".join(map(",".join, [["", *labels], *rows])))

    write(1.0)
    user.set(stochastic_model="matrices", target_covariance=tmp_path / "matrix.csv")
    before = user.adjustment.omega
    write(100.0)
    user.press(user.dialog.apply_button)
    assert "have changed" in user.dialog.notices.last
    assert user.adjustment.omega == pytest.approx(before / 100)


def test_in_place_is_one_undoable_edit_and_cannot_be_repeated_by_accident(user, fitted):
    before = vertices(fitted.parcels)
    user.set(estimator="GMM")
    user.apply(lambda question: question.in_place.click())
    assert vertices(fitted.parcels) == pytest.approx(
        least_squares(fitted.source, fitted.target)(before), abs=1e-7, rel=0
    )
    assert user.dialog.session.layer("source") is None
    assert fitted.parcels.undoStack().count() == 1
    fitted.parcels.undoStack().undo()
    assert np.array_equal(vertices(fitted.parcels), before)


def test_in_place_is_refused_for_a_layer_whose_file_names_another_crs(user, fitted, project):
    point_layer(project, "old", [(1, 2)], "EPSG:31467")
    user.press(user.dialog.apply_button)
    tick(user.question(), "old")
    user.question().in_place.click()
    assert "not in the target's CRS" in user.question().problem.text()
    assert not user.question().apply_button.isEnabled()


def test_in_place_never_overwrites_an_edit_made_while_it_ran(user, fitted):
    edit = InPlace(user.adjustment, [fitted.parcels]).run(lambda _: None)
    fitted.parcels.startEditing()
    fitted.parcels.changeGeometry(1, QgsGeometry.fromWkt("POLYGON((0 0, 1 0, 1 1, 0 0))"))
    with pytest.raises(HelmertError, match="edited or removed meanwhile"):
        edit.commit()


def test_the_report_opens_on_a_click_and_saves_as_pdf(user, fitted, tmp_path):
    class Browser(QObject):
        @pyqtSlot(QUrl)
        def show(self, url):
            self.page = url.toLocalFile()

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.show)
    user.press(user.dialog.report_button)
    QDesktopServices.unsetUrlHandler("file")
    with open(browser.page, encoding="utf-8") as page:
        assert user.dialog.result_panel.headline.text() in page.read()
    user.dialog.delivery.save_report(str(tmp_path / "report.pdf"))
    user.settle()
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    delivery = user.dialog.delivery
    for save in (delivery.save_report, delivery.save_transformation):
        save(str(tmp_path / "other.docx"))
        user.settle()
        assert not (tmp_path / "other.docx").exists()


def run_copied_command(user, qgis_process, folder):
    user.dialog.command_action.trigger()
    run_command(QApplication.clipboard().text(), qgis_process, folder, user.adjustment.parameters)


def test_the_copied_command_carries_awkward_names_and_every_setting(user, fitted, project, qgis_process, tmp_path):
    path = str(tmp_path / f"{AWKWARD}.shp")
    QgsVectorFileWriter.writeAsVectorFormatV3(fitted.parcels, path, project.transformContext(), shapefile())
    user.carry_points_to(project.addMapLayer(QgsVectorLayer(path, AWKWARD)), fitted.marks)
    user.set(estimator="stacking", stochastic_model="points", source_sigma=1 / 70, target_sigma=0.01)
    user.set(covariance_function="matern32", signal_sigma=0.03, correlation_length=1000 / 7, fixed_rotation=[20.001])
    user.edit_cell(0, "target_sigma_x", 1 / 30)
    user.edit_cell(1, "id", '=a,"b"')
    user.click_cell(2, "check")
    user.click_cell(3, "enabled")
    run_copied_command(user, qgis_process, tmp_path)
    user.apply()
    (output,) = tmp_path.glob("*_transformed.gpkg")
    ours = vertices(results(project)[f"{AWKWARD} (transformed)"])
    assert np.abs(vertices(QgsVectorLayer(str(output))) - ours).max() < 1e-8


def shapefile():
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "ESRI Shapefile"
    return options


def test_the_command_says_when_it_cannot_reach_the_layer(user, fitted):
    user.dialog.command_action.trigger()
    assert "parcels is left out" in user.dialog.notices.last
    assert not any(word.startswith("INPUT=") for word in shlex.split(QApplication.clipboard().text()))


def test_a_saved_transformation_is_the_one_on_show(user, fitted, tmp_path):
    user.dialog.delivery.save_transformation(str(tmp_path / "t.json"))
    user.settle()
    assert load_transformation(tmp_path / "t.json").parameters == user.adjustment.parameters


def test_a_windows_command_is_quoted_for_cmd():
    runs = [["qgis_process", "A=C:\\R&D (old)\\a.gpkg|layername=x", "B=C:\\a b\\"], ["next"]]
    assert (
        command_line(runs, windows=True) == 'qgis_process "A=C:\\R&D (old)\\a.gpkg|layername=x" "B=C:\\a b\\\\" && next'
    )


@pytest.mark.parametrize("name", ["100%", 'a"b', "a\nb", "new!"])
def test_what_cmd_cannot_quote_is_refused(name):
    with pytest.raises(HelmertError, match="INPUT holds"):
        command_line([["qgis_process", f"INPUT={name}.shp"]], windows=True)


def test_a_virtual_field_is_not_doubled_and_its_labels_survive(user, fitted, project):
    fitted.parcels.addExpressionField("'no. ' || id", make_field("title", str))
    labels = QgsPalLayerSettings()
    labels.fieldName = "title"
    fitted.parcels.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    fitted.parcels.setLabelsEnabled(True)
    user.apply()
    made = results(project)["parcels (transformed)"]
    assert made.fields().names() == ["id", "title"]
    assert (made.labelsEnabled(), made.labeling().settings().fieldName) == (True, "title")


def test_in_place_moves_a_geopackage_with_its_unsaved_edits_and_warns_as_a_new_layer_would(
    user, fitted, project, tmp_path
):
    QgsVectorFileWriter.writeAsVectorFormatV3(
        fitted.parcels, str(tmp_path / "p.gpkg"), project.transformContext(), QgsVectorFileWriter.SaveVectorOptions()
    )
    layer = project.addMapLayer(QgsVectorLayer(str(tmp_path / "p.gpkg"), "stored"))
    layer.startEditing()
    layer.changeGeometry(2, QgsGeometry.fromWkt("POLYGON((9000 0, 9001 0, 9001 1, 9000 0))"))
    before = vertices(layer)
    user.carry_points_to(layer, fitted.marks)
    user.apply(lambda question: question.in_place.click())
    assert np.array_equal(vertices(layer), user.adjustment.transformation.apply(before))
    assert "do not hold 1 feature" in user.dialog.notices.last


def test_the_question_repeats_a_verdict_that_is_not_good(user, fitted):
    user.edit_cell(4, "target_y", fitted.target[4, 1] + 1)
    user.press(user.dialog.apply_button)
    assert "point 5" in user.question().caution.text()


def test_the_command_carries_matrices_and_how_to_read_them(user, fitted, qgis_process, tmp_path):
    user.dialog.table.points.setData(user.index(0, "id"), "Łódź")  # QTest can type only ASCII
    labels = [f"{point.id}:{axis}" for point in user.points for axis in "xy"]
    rows = [
        [label, *(f"{1 + row},500" if label == other else "0" for other in labels)] for row, label in enumerate(labels)
    ]
    (tmp_path / "matrix.csv").write_text("\n".join(map(";".join, [["", *labels], *rows])), encoding="cp1250")
    user.set(stochastic_model="matrices", target_covariance=tmp_path / "matrix.csv", encoding="cp1250", decimal="comma")
    run_copied_command(user, qgis_process, tmp_path)


def test_points_beside_a_scan_and_not_on_it_are_doubted(user, fitted, project, tmp_path):
    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "bare.tif"), 300, 300).FlushCache()  # all of it below y = 0
    user.carry_points_to(project.addMapLayer(QgsRasterLayer(str(tmp_path / "bare.tif"), "bare")), fitted.marks)
    assert user.dialog.result_panel.level == "caution"
    user.press(user.dialog.apply_button)
    assert "outside bare" in user.question().caution.text()


def test_ticking_a_layer_in_another_crs_is_doubted(user, fitted, project):
    point_layer(project, "degrees", [(9, 51), (10, 52)], "EPSG:4326")
    user.press(user.dialog.apply_button)
    assert not user.question().caution.isVisible()
    tick(user.question(), "degrees")
    assert user.question().caution.isVisible()
    assert user.question().caution.text().startswith("degrees has a CRS")


def test_earlier_arrows_and_ellipses_are_offered_neither_to_apply_nor_to_pair(user, fitted):
    user.apply()
    user.press(user.dialog.apply_button)
    offered = user.question().list
    assert [offered.item(row).text() for row in range(offered.count())] == ["parcels", "marks", "parcels (transformed)"]
    user.question().reject()
    user.press(user.dialog.toolbar.pair)
    assert user.question().layers["source"].count() == 1


def test_thinning_a_scan_for_the_preview_draws_no_lines_of_its_own(tmp_path):
    paper = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "paper.tif"), 1000, 800)
    paper.GetRasterBand(1).Fill(200)
    del paper
    write_window(str(tmp_path / "paper.tif"), None, str(tmp_path / "thin.vrt"), 900)
    assert np.array_equal(gdal.Open(str(tmp_path / "thin.vrt")).ReadAsArray(), np.full((720, 900), 200))


def test_keep_shapes_adds_the_conditions(user, fitted, project):
    square = QgsGeometry.fromWkt("POLYGON((20 20, 50 20, 50 50, 20 50, 20 20))")
    fitted.parcels.dataProvider().changeGeometryValues({1: square})
    user.set(model="affine")
    user.apply(lambda question: question.keep_shapes.click())
    made = results(project)
    assert made["parcels (transformed)"].featureCount() == fitted.parcels.featureCount()
    assert [(each["kind"], each["held"]) for each in made["Conditions"].getFeatures()] == [("right_angle", True)] * 4


def test_a_scans_arrows_and_ellipses_are_files_too(user, fitted, project, tmp_path):
    user.carry_points_to(add_scan(project, tmp_path / "scan.tif"), fitted.marks)
    user.apply(into(tmp_path / "out"))
    for name in ("Arrows", "Error ellipses"):
        source = results(project)[name].source()
        assert source.startswith(str(tmp_path / "out"))
        assert QgsVectorLayer(source).featureCount() == 9
