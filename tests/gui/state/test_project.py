import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt import sip

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.gui.state.document import Document, Point
from helmert_plugin.gui.state.stored_text import decode, encode
from tests.gui.user import wait_until

FROZEN = (Path(__file__).parents[2] / "samples" / "project-state-1.json").read_text(encoding="utf-8")
NUMBERS = st.none() | st.floats(allow_nan=False, allow_infinity=False)


def stored(project):
    return project.readEntry("Helmert", "dialog")[0]


def unload(user):
    user.dialog.shut_down()
    sip.delete(user.dialog)


def test_points_and_settings_come_back_with_the_project(user, fitted, project, tmp_path):
    user.set(model="affine", stochastic_model="frames", target_sigma=0.02)
    document, parameters = user.dialog.session.document, user.adjustment.parameters
    assert project.isDirty()
    assert project.write(str(tmp_path / "work.qgz"))
    assert not project.isDirty()
    project.clear()
    assert user.dialog.session.document == Document()
    project.read(str(tmp_path / "work.qgz"))
    assert (user.dialog.session.document, user.adjustment.parameters) == (document, parameters)
    assert [pane.layer_box.currentText() for pane in user.dialog.maps.panes.values()] == ["parcels", "marks"]
    assert not project.isDirty()


def test_they_survive_a_project_that_is_opened_and_saved_with_no_dialog(user, fitted, project, open_dialog, tmp_path):
    document = user.dialog.session.document
    unload(user)
    project.write(str(tmp_path / "first.qgs"))
    project.clear()
    elsewhere = QgsProject()
    elsewhere.read(str(tmp_path / "first.qgs"))
    elsewhere.write(str(tmp_path / "second.qgz"))
    project.read(str(tmp_path / "second.qgz"))
    assert open_dialog().dialog.session.document == document


def test_a_matrix_file_moves_with_the_project(user, project, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "matrix.csv").touch()
    user.set(stochastic_model="matrices", source_covariance=tmp_path / "a" / "matrix.csv")
    project.write(str(tmp_path / "a" / "work.qgs"))
    shutil.move(tmp_path / "a", tmp_path / "b")
    project.read(str(tmp_path / "b" / "work.qgs"))
    assert user.dialog.session.document.options.source_covariance == str(tmp_path / "b" / "matrix.csv")


def test_the_frozen_state_of_version_1_still_opens(project, open_dialog):
    project.writeEntry("Helmert", "dialog", FROZEN)
    user = open_dialog()
    assert user.adjustment.status == ("used", "used", "check", "disabled")
    assert [user.adjustment.parameters[name] for name in ("scale", "tx", "ty")] == pytest.approx([2, 100, 200])
    assert user.adjustment.settings.fixed_rotation == (90,)
    assert user.points[0] == Point(
        "007", True, False, 0, 0, 1.5, 100, 200, 2.5, 0.02, 0.03, 0.04, 0.005, 0.006, 0.007, 0.1, -0.2, "stones"
    )


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('{"format_version": 99, "new": 1}', "newer version"),
        (FROZEN[:900], "damaged"),
        (FROZEN.replace("GHM", "XYZ"), "damaged"),
    ],
    ids=["newer", "cut off", "unknown choice"],
)
def test_state_that_cannot_be_read_is_never_overwritten(project, open_dialog, tmp_path, text, complaint):
    project.writeEntry("Helmert", "dialog", text)
    user = open_dialog()
    assert complaint in user.dialog.notices.last
    user.dialog.session.add_pair((1.0, 2.0, None), (3.0, 4.0, None))
    project.write(str(tmp_path / "work.qgs"))
    unload(user)
    assert stored(project) == text


def test_merely_opening_the_dialog_does_not_touch_the_project(user, project):
    unload(user)
    assert (stored(project), project.isDirty()) == ("", False)


@given(
    st.lists(st.builds(Point, st.text(), st.booleans(), st.booleans(), *[NUMBERS] * 14, st.text(), NUMBERS), max_size=4)
)
def test_any_points_are_stored_exactly(points):
    assert decode(encode(Document(tuple(points)))) == Document(tuple(points))


def test_numpy_values_are_stored_as_plain_ones_and_those_not_finite_as_blanks():
    point = Point(np.str_("a"), np.True_, np.False_, np.float32(0.5), np.int64(2), np.nan, np.inf, -np.inf)
    options = {"mirror": np.True_, "target_sigma": np.float32(0.25), "fixed_shift": (np.int32(1), np.nan, None)}
    document = Document((point,)).with_options(**options)
    text = encode(document.having(others=(document,)))
    expected = Document((Point("a", True, False, 0.5, 2),)).with_options(
        mirror=True, target_sigma=0.25, fixed_shift=(1, None, None)
    )
    assert "NaN" not in text and "Infinity" not in text
    assert decode(text) == expected.having(others=(expected,))


def test_a_stored_nan_costs_only_its_own_cell():
    state = json.loads(FROZEN)
    state["points"][0][5] = float("nan")
    assert decode(json.dumps(state)).points == (
        decode(FROZEN).points[0].having(source_z=None),
        *decode(FROZEN).points[1:],
    )


def test_found_points_of_several_kinds_are_stored_with_their_weights(user, project, tmp_path):
    user.press(user.dialog.maps.sample_button)
    user.choose_layers(*project.mapLayersByName("old_map"), *project.mapLayersByName("old_parcels"))
    user.press(user.dialog.toolbar.find_points)
    document = user.dialog.session.document
    assert document.options.sigmas_are_weights is True
    project.write(str(tmp_path / "work.qgs"))
    project.read(str(tmp_path / "work.qgs"))
    assert user.dialog.session.document == document


def test_a_source_that_cannot_be_stored_is_told_at_every_save_and_costs_no_other(user, fitted, project, tmp_path):
    session, told = user.dialog.session, []
    user.dialog.state.store_failed.connect(told.append)
    user.dialog.state.flush()
    before = session.document
    user.choose_layers(fitted.marks, fitted.marks)
    session.add_pair((1.0, 2.0, None), (3.0, 4.0, None))
    session.edit("spoil", session.document.having(others=(before.with_options(model="unheard of"),)))
    for _ in range(2):
        project.write(str(tmp_path / "work.qgs"))
    assert told[-2:] == [user.dialog.notices.last] * 2
    assert "points of parcels could not be stored" in told[-1]
    project.read(str(tmp_path / "work.qgs"))
    assert (session.document.others, len(user.points)) == ((before,), 1)


@given(st.data(), st.recursive(st.none() | st.booleans() | st.floats() | st.text(), st.lists, max_leaves=3))
def test_damaged_state_is_read_or_refused_with_our_error(data, junk):
    state = json.loads(FROZEN)
    part = data.draw(st.sampled_from([state, state["options"], state["points"], state["points"][0]]))
    part[data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))] = junk
    try:
        document = decode(json.dumps(state))
    except HelmertError as error:
        assert "this project" in str(error)
    else:
        assert decode(encode(document)) == document


@pytest.mark.parametrize("side", ["source", "target"])
def test_removing_a_layer_in_mid_pair_keeps_the_points_and_their_crs(user, fitted, project, side):
    wait_until(lambda: user.dialog.maps.preview.layer is not None)
    user.click("source", (60, 50))
    project.removeMapLayer(user.dialog.session.layer(side))
    user.settle()
    user.click("target", fitted.target[0] + 40)
    assert len(user.adjustment.points) == 9
    assert QgsCoordinateReferenceSystem(user.adjustment.points.target_crs).authid() == "EPSG:25832"
    assert user.dialog.maps.panes[side].layer_box.currentLayer() is None


def test_changing_the_project_crs_in_mid_pair_changes_nothing(user, village, project):
    user.click("source", village.source[0])
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    user.click("target", village.target[0])
    assert [user.points[0].target_x, user.points[0].target_y] == village.target[0].tolist()


def test_assigning_the_target_layer_a_crs_relabels_the_points(user, fitted):
    fitted.marks.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    assert QgsCoordinateReferenceSystem(user.adjustment.points.target_crs).authid() == "EPSG:25833"
    assert user.adjustment.points.target.tolist() == fitted.target.tolist()


def test_closing_the_project_in_mid_work_leaves_nothing(user, fitted, project, qgis_app):
    user.click("source", (60, 50))
    user.press(user.dialog.apply_button)
    user.question().apply_button.click()
    user.dialog.session.enable([0], False)
    project.clear()
    wait_until(lambda: not qgis_app.taskManager().countActiveTasks())
    user.dialog.state.flush()
    for pane in user.dialog.maps.panes.values():
        assert (pane.canvas.layers(), list(pane.overlay.marks.ids), pane.overlay.errors, pane.overlay.pending) == (
            [],
            [],
            None,
            None,
        )
    assert (project.count(), stored(project), user.dialog.toolbar.undo.isEnabled()) == (0, "", False)


def test_unloading_in_mid_work_keeps_the_last_edit_and_lets_go_of_the_project(user, fitted, project, qgis_app):
    user.click("source", (60, 50))
    user.dialog.checks.compare_models()
    user.dialog.session.enable([0], False)
    unload(user)
    wait_until(lambda: not qgis_app.taskManager().countActiveTasks())
    assert not decode(stored(project)).points[0].enabled
    fitted.marks.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))  # a slot left connected would raise
    project.clear()
