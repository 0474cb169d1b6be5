"""The styles are rendered, and the pixels measured."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

from helmert_plugin.layers.results.exaggeration import TIMES, VARIABLE, LegendKeeper, set_exaggeration
from helmert_plugin.layers.results.styles import move_below_arrows, round_exaggeration, style_arrows, style_ellipses
from tests.point_layers import CADASTRE, memory_layer

pytestmark = pytest.mark.usefixtures("qgis_app")


def picture(layer, centre=(0, 0), pixel=1.0):
    """400 x 400 pixels of blue, green and red, without the labels."""
    layer.setLabelsEnabled(False)
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(400, 400))
    settings.setOutputDpi(96)
    settings.setExtent(QgsRectangle(*(np.array(centre) - 200 * pixel), *(np.array(centre) + 200 * pixel)))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return np.frombuffer(image.constBits().asstring(400 * 400 * 4), np.uint8).reshape(400, 400, 4)[..., :3]


def ink(pixels):
    """Where something is drawn, in pixels east and north of the centre."""
    rows, columns = np.nonzero(pixels.min(axis=2) < 235)
    return np.column_stack([columns - 199.5, 199.5 - rows])


def arrow(status="used", suspect=False):
    fields = "status:string suspect:boolean dx:double dy:double"
    layer = memory_layer("LineString", fields, [("LINESTRING (0 0, 0.1 0)", status, suspect, 0.1, 0.0)])
    style_arrows(layer, 1000)
    return layer


def heading(layer):
    return layer.renderer().rootRule().children()[0].label()


def test_an_arrow_is_as_long_as_the_one_variable_says_and_has_a_head():
    layer = arrow()
    for factor in (1000, 1800):
        set_exaggeration(layer, factor)
        east, north = ink(picture(layer)).T
        assert east.max() == pytest.approx(factor / 10, abs=2)
        assert np.ptp(north[east > 50]) >= 2 * np.ptp(north[(east > 30) & (east < 50)]) + 3
        assert heading(layer) == f"Arrows {TIMES}{factor}"


def test_the_head_of_a_short_arrow_does_not_stick_out_behind_it():
    layer = arrow()
    tail = ink(picture(layer))[:, 0].min()
    set_exaggeration(layer, 10)
    assert ink(picture(layer))[:, 0].min() == tail


def test_unused_points_have_another_colour_and_suspects_another_shape():
    used, removed, suspect = picture(arrow()), picture(arrow("removed", True)), picture(arrow(suspect=True))
    assert np.abs(used[200, 250].astype(int) - removed[200, 250]).max() > 40
    assert ink(suspect)[:, 1].max() > 1.5 * ink(used)[:, 1].max()


def test_the_layer_panel_follows_the_variable(qgis_app):
    project = QgsProject()
    keeper = LegendKeeper(project)
    layer = project.addMapLayer(arrow())
    panel = QgsLayerTreeModel(project.layerTreeRoot())
    QgsExpressionContextUtils.setLayerVariable(layer, VARIABLE, "250")
    qgis_app.processEvents()
    assert panel.layerLegendNodes(project.layerTreeRoot().findLayer(layer))[0].data(0) == f"Arrows {TIMES}250"
    del keeper


def test_a_transformed_layer_is_moved_below_the_arrows_and_no_further():
    project = QgsProject()
    base, arrows, parcels = memory_layer("Polygon", "", []), arrow(), memory_layer("Polygon", "", [])
    project.addMapLayers([parcels, arrows, base], False)
    for layer in (parcels, arrows, base):
        project.layerTreeRoot().addLayer(layer)
    move_below_arrows(parcels)
    assert project.layerTreeRoot().layerOrder() == [arrows, parcels, base]


@pytest.mark.parametrize(("degrees_per_unit", "centre", "pixel"), [(None, (0, 0), 1.0), (1.0, (25, 60), 1 / 111_320)])
def test_an_ellipse_has_its_size_and_azimuth(degrees_per_unit, centre, pixel):
    fields = "control:boolean semi_major:double semi_minor:double azimuth:double factor_95:double"
    layer = memory_layer("Point", fields, [(f"POINT ({centre[0]} {centre[1]})", True, 0.04, 0.01, 30.0, 2.5)])
    style_ellipses(layer, 1000, degrees_per_unit)
    east, north = (ink(picture(layer, centre, pixel)) * [np.cos(np.radians(centre[1])), 1]).T
    along = east * np.sin(np.radians(30)) + north * np.cos(np.radians(30))
    across = east * np.cos(np.radians(30)) - north * np.sin(np.radians(30))
    assert [along.max(), across.max()] == pytest.approx([100, 25], abs=2)


@given(st.floats(1e-6, 5), st.integers(2, 5000))
def test_the_exaggeration_is_round_and_makes_arrows_visible_but_short(length, count):
    positions = np.linspace([0, 0], [600, 800], count)
    factor = round_exaggeration(np.full(count, length), positions)
    assert f"{factor:.0f}".rstrip("0") in ("1", "2", "5")
    assert 10 <= factor * length <= 150.001


@pytest.mark.parametrize("lengths", [[0.0, 0.0], [1e-10, 2e-10], [np.nan, np.nan]])
def test_an_exact_fit_is_not_exaggerated(lengths):
    assert round_exaggeration(np.array(lengths), np.array([[5e5, 5e6], [5e5, 5.001e6]])) == 1


def test_layers_from_qgis_process_open_with_their_styles(qgis_process, tmp_path):
    outputs = qgis_process("fit", CADASTRE, RESIDUALS=tmp_path / "arrows.gpkg", POINTS=tmp_path / "points.shp").results
    arrows, points = QgsVectorLayer(outputs["RESIDUALS"]), QgsVectorLayer(outputs["POINTS"])
    for layer, title in ((arrows, "Arrows"), (points, "95% error ellipses")):
        assert heading(layer) == f"{title} {TIMES}{QgsExpressionContextUtils.layerScope(layer).variable(VARIABLE)}"
        assert layer.labelsEnabled()
        assert layer.labeling().settings().fieldName == "id"
        view = (layer.extent().center().x(), layer.extent().center().y()), 3.0
        enlarged = len(ink(picture(layer, *view)))
        set_exaggeration(layer, 1)
        assert enlarged > 1.3 * len(ink(picture(layer, *view))) > 0
