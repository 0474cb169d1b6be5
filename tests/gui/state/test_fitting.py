import json
import threading
from dataclasses import fields

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from helmert_plugin.core import choices
from helmert_plugin.core.settings import Settings
from helmert_plugin.gui.common import guidance
from helmert_plugin.gui.state import fitter
from tests.gui.user import wait_until
from tests.gui.village import point_layer
from tests.published import CASES


def visible(user):
    user.dialog.settings.further.setCollapsed(False)
    return {name for name, field in user.dialog.settings.fields.items() if field.isVisible()}


@pytest.fixture
def held_fit(monkeypatch, user, fitted):
    """The next fit waits in its task, deaf to cancelling, until the event is set."""
    started, release, real = threading.Event(), threading.Event(), fitter._fit

    def slow(request, progress):
        if started.is_set():
            return real(request, progress)
        started.set()
        release.wait(60)
        return real(request, progress if release.cancellable else lambda _: None)

    release.cancellable = False
    monkeypatch.setattr(fitter, "_fit", slow)
    user.dialog.maps.preview.set_enabled(False)
    user.dialog.session.enable([0], False)
    wait_until(started.is_set)
    yield release
    release.set()


def test_every_setting_and_every_choice_of_processing_is_offered(user):
    assert {field.name for field in fields(Settings)} <= set(user.dialog.settings.fields)
    for name in (
        "MODELS",
        "ESTIMATORS",
        "COVARIANCE_FUNCTIONS",
        "PRECISIONS",
        "OUTLIER_METHODS",
        "VARIANCE_COMPONENTS",
    ):
        assert tuple(getattr(guidance, name)) == getattr(choices, name)


def test_only_what_applies_is_shown_and_used(user, fitted):
    assert not visible(user) & {"source_sigma", "source_covariance", "covariance_function", "signal_sigma"}
    user.set(stochastic_model="frames", source_sigma=0.03, target_sigma=0.01, fixed_scale=1)
    assert user.adjustment.settings == Settings(source_sigma=0.03, target_sigma=0.01, fixed_scale=1)
    user.set(estimator="GMM", model="affine")
    assert not visible(user) & {"source_sigma", "fixed_scale"}
    assert user.adjustment.settings == Settings(model="affine", estimator="GMM", target_sigma=0.01)


def test_sigmas_typed_in_the_table_weight_the_points(user, fitted):
    user.set(model="translation", estimator="GMM", stochastic_model="points", target_sigma=1)
    user.edit_cell(0, "target_sigma_x", 0.5)
    assert [user.cell(row, "target_sigma_x") for row in (0, 1)] == ["0.5", "(1)"]
    expected = np.average(fitted.target - fitted.source, axis=0, weights=[4] + [1] * 8)
    assert [user.adjustment.parameters[name] for name in ("tx", "ty")] == pytest.approx(expected, abs=1e-6)


def test_covariance_matrices_give_the_published_result_of_neitzel_and_schaffrin(user, project):
    case = CASES / "neitzel-schaffrin"
    for name in ("target", "source"):
        uri = f"{(case / f'{name}.csv').as_uri()}?xField=x&yField=y"
        project.addMapLayer(QgsVectorLayer(uri, name, "delimitedtext"))
    user.choose_layers(*(project.mapLayersByName(name)[0] for name in ("source", "target")))
    user.press(user.dialog.toolbar.pair)
    QTest.keyClick(user.question(), Qt.Key.Key_Return)
    user.set(
        stochastic_model="matrices", **{f"{s}_covariance": case / f"{s}_covariance.csv" for s in ("source", "target")}
    )
    published = json.loads((case / "expected.json").read_text())["runs"][0]["parameters"]
    assert {name: user.adjustment.parameters[name] for name in published} == pytest.approx(published, abs=1e-6)
    assert "-69.7264</td><td>&nbsp;± 0.0041" in user.dialog.result_panel.figures.text()


def test_a_blunder_stands_out_until_it_is_switched_off(user, fitted):
    panel = user.dialog.result_panel
    assert panel.level == "good"
    user.edit_cell(4, "target_y", fitted.target[4, 1] + 1)
    assert (panel.level, user.cell(4, "test")) == ("bad", "Suspect")
    assert "point 5" in panel.headline.text()
    assert [row for row in range(9) if user.cell(row, "id", Qt.ItemDataRole.DecorationRole)] == [4]
    user.click_cell(4, "enabled")
    assert (panel.level, user.cell(4, "test")) == ("good", "Off, fails")


def test_find_outliers_switches_them_off_as_one_edit(user, fitted):
    for row in (1, 6):
        user.edit_cell(row, "target_y", fitted.target[row, 1] + 5)
    user.press(user.dialog.outliers_button)
    assert [point.id for point in user.points if not point.enabled] == ["2", "7"]
    user.press(user.dialog.toolbar.undo)
    assert all(point.enabled for point in user.points)


def test_compare_models_recommends_the_one_that_made_the_data(user, fitted):
    user.set(model="translation")
    user.press(user.dialog.compare_button)
    user.press(user.question().use_button)
    assert (user.adjustment.settings.model, user.adjustment.settings.estimator) == ("similarity", "MMM")


def test_a_fit_that_cannot_be_made_says_why_in_place_and_names_the_control(user, village):
    for corner in (0, 1, 3, 4, 8):
        user.dialog.session.add_pair(
            (*village.source[corner, ::-1].tolist(), None), (*village.target[corner].tolist(), None)
        )
    user.settle()
    assert "“Mirror the source”" in user.dialog.result_panel.details.text()
    assert QApplication.activeModalWidget() is None
    assert not user.dialog.apply_button.isEnabled()
    assert user.dialog.maps.panes["target"].overlay.errors is None
    user.set(mirror=True)
    assert user.dialog.apply_button.isEnabled()


def test_too_few_points_is_a_next_step_and_no_error(user, village):
    user.set(model="affine")
    user.pick(village.source[0], village.target[0])
    assert (user.dialog.result_panel.level, user.dialog.result_panel.headline.text()) == (
        "waiting",
        "2 more points are needed.",
    )


@pytest.mark.parametrize("model", choices.MODELS)
def test_every_model_shows_its_parameters_without_scientific_notation(user, model):
    rng = np.random.default_rng(2)
    for point in rng.uniform(0, 900, (14, 3)):
        user.dialog.session.add_pair(tuple(point.tolist()), tuple((point + 5e6 + rng.normal(0, 0.01, 3)).tolist()))
    user.set(model=model)
    figures = user.dialog.result_panel.figures.text()
    assert figures.count("±") >= user.adjustment.dimension
    assert not any(mark in figures for mark in ("e-0", "e-1", "e+", "nan"))


def test_a_geographic_target_is_reported_in_metres(user, project):
    target = [(9.0, 48.0), (9.01, 48.0), (9.0, 48.01), (9.01, 48.01)]
    source = [(0, 0), (746.3, 0), (0, 1111.9), (746.1, 1112.0)]
    user.choose_layers(point_layer(project, "local", source), point_layer(project, "gnss", target, "EPSG:4326"))
    for pair in zip(source, target):
        user.pick(*pair)
    assert user.adjustment.parameters["scale"] == pytest.approx(1, abs=2e-4)
    assert user.dialog.maps.panes["target"].overlay.errors.unit == "m"
    assert user.cell(1, "target_x") == "9.010000000"
    assert "fit_crs" in visible(user)


def test_points_that_are_not_from_the_source_layer_make_the_verdict_cautious(user, fitted):
    user.carry_points_to(fitted.marks, fitted.marks)
    assert user.dialog.result_panel.level == "caution"
    assert "outside the source layer" in user.dialog.result_panel.headline.text()


def test_a_slow_old_fit_never_replaces_a_newer_one_nor_can_be_applied(user, held_fit, qgis_app):
    assert user.dialog.fitter.current() is None
    assert not user.dialog.apply_button.isEnabled()
    user.dialog.session.enable([1], False)
    user.settle()
    held_fit.set()
    wait_until(lambda: not qgis_app.taskManager().countActiveTasks())
    assert user.dialog.fitter.shown.adjustment.status[:3] == ("disabled", "disabled", "used")


def test_a_slow_fit_shows_progress_and_can_be_cancelled_and_restarted(user, held_fit):
    wait_until(user.dialog.activity.isVisible)
    user.dialog.activity.cancel_button.click()
    held_fit.cancellable = True
    held_fit.set()
    user.settle()
    assert "cancelled" in user.dialog.result_panel.headline.text()
    assert not user.dialog.apply_button.isEnabled()
    QTest.keyClick(user.dialog, Qt.Key.Key_F5)
    assert user.dialog.fitter.runner.busy
    assert user.adjustment.status[0] == "disabled"


def test_the_window_fits_a_small_screen_with_every_option_open(user, fitted):
    user.set(estimator="stacking", stochastic_model="matrices", covariance_function="gaussian", model="affine3d")
    assert len(visible(user)) > 15
    assert user.dialog.width() <= 1366
    assert user.dialog.height() <= 768 - 70  # a task bar and a title bar


def test_during_a_slow_fit_the_edit_shows_and_the_old_results_look_stale(user, held_fit):
    def looks():
        faded = [user.cell(3, key, Qt.ItemDataRole.ForegroundRole) is not None for key in ("target_x", "misclosure")]
        return *faded, overlay.stale, not user.dialog.result_panel.figures.isEnabled()

    overlay = user.dialog.maps.panes["target"].overlay
    wait_until(lambda: overlay.marks.standings[0].value == "off")
    assert looks() == (False, True, True, True)
    user.dialog.session.select([0])
    assert user.cell(0, "misclosure") == "…"
    held_fit.set()
    user.settle()
    assert looks() == (False, False, False, False)


def test_the_verdict_is_not_repeated_among_the_notes(user, village):
    for corner in (0, 8):
        user.pick(village.source[corner], village.target[corner])
    panel = user.dialog.result_panel
    assert panel.level == "caution"
    assert panel.headline.text() not in panel.notes.text()


def test_a_message_goes_once_the_points_change(user, fitted):
    user.edit_cell(0, "target_x", "north")
    assert user.dialog.notices.items()
    user.edit_cell(0, "target_x", fitted.target[0, 0] + 0.01)
    assert not user.dialog.notices.items()


def test_the_ranking_locks_no_window_and_goes_when_the_points_change(user, fitted):
    user.press(user.dialog.compare_button)
    ranking = user.question()
    assert not ranking.isModal()
    user.dialog.session.enable([0], False)
    assert not ranking.isVisible()
