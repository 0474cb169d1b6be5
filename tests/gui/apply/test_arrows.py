"""Apply gives the arrows that the dialog showed."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

from helmert_plugin.gui.state.document import Point
from helmert_plugin.layers.results.exaggeration import TIMES, VARIABLE
from helmert_plugin.layers.results.residuals import residuals_of
from tests.gui.village import surveyed, vertices

SIDE = 1000


@pytest.fixture
def bent(user):
    """A metre of smooth distortion and hardly any noise, so that stacking leaves a thousandth of it."""
    source = np.random.default_rng(1).uniform(0, SIDE, (40, 2))
    target = surveyed(source) + np.sin(source[:, ::-1] / 300) + np.random.default_rng(2).normal(0, 1e-4, (40, 2))
    points = (
        Point(str(row)).placed("source", old).placed("target", new)
        for row, (old, new) in enumerate(zip(source, target))
    )
    session = user.dialog.session
    session.edit("load", session.document.having(points=tuple(points)).with_options(estimator="stacking"))
    user.settle()


def factor_of(layer):
    return float(QgsExpressionContextUtils.layerScope(layer).variable(VARIABLE))


def drawn_lengths(layer):
    return factor_of(layer) * np.array([feature.geometry().length() for feature in layer.getFeatures()])


def test_the_layer_and_its_file_have_the_dialogs_arrows_at_the_dialogs_factor(user, bent, project, tmp_path):
    overlay = user.dialog.maps.panes["target"].overlay
    for title, name in (("Left out", "Arrows.gpkg"), ("Before stacking", "Arrows_2.gpkg")):
        user.apply(lambda question: (question.in_folder.click(), question.folder.setFilePath(str(tmp_path))))
        added = project.layerTreeRoot().findGroups()[0].findLayers()[0].layer()
        for layer in (added, QgsVectorLayer(str(tmp_path / name))):
            tails, tips = vertices(layer).reshape(-1, 2, 2).transpose(1, 0, 2)
            assert tails == pytest.approx(overlay.errors.tails, abs=1e-8)
            assert tips - tails == pytest.approx(overlay.errors.vectors, abs=1e-8)
            assert layer.renderer().rootRule().children()[0].label() == f"{title} {TIMES}{overlay.exaggeration:.0f}"
            assert SIDE / 100 < np.percentile(drawn_lengths(layer), 90) < SIDE / 5
        user.press(user.dialog.toolbar.view.whole)


def test_processings_layer_keeps_the_misclosures_at_a_factor_of_their_own(user, bent):
    layer = residuals_of(user.adjustment).in_memory("arrows")
    assert [each.geometry().length() for each in layer.getFeatures()] == pytest.approx(
        [each["length"] for each in layer.getFeatures()]
    )
    assert SIDE / 100 < drawn_lengths(layer).max() < SIDE / 5


@pytest.mark.parametrize("in_folder", [False, True])
def test_arrows_with_no_crs_look_the_same_in_a_project_in_degrees(user, bent, project, tmp_path, in_folder):
    def drawn(crs):
        settings = QgsMapSettings()
        settings.setLayers([arrows])
        settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
        settings.setOutputSize(QSize(400, 400))
        settings.setExtent(arrows.extent().scaled(1.5))
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        return job.renderedImage()

    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    user.apply(lambda question: (question.in_folder.setChecked(in_folder), question.folder.setFilePath(str(tmp_path))))
    arrows = project.layerTreeRoot().findGroups()[0].findLayers()[0].layer()
    arrows.setLabelsEnabled(False)
    assert not drawn("").allGray()
    assert drawn("EPSG:4326") == drawn("")


def test_the_table_says_which_arrows_it_has(user, bent):
    assert "after stacking" in user.dialog.table.legend.text()
    user.press(user.dialog.toolbar.view.whole)
    assert "before stacking" in user.dialog.table.legend.text()
