"""Saying "somewhere on this line" in the dialog."""

from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import Qt

from helmert_plugin.gui.common.tasks import Runner
from tests.gui.village import layer_of, surveyed

SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def plots(project, user, village):
    """The village's parcels as surveyed, with no error, as the target."""
    corners = surveyed(village.source)
    rings = [[QgsPointXY(*corners[first + step]) for step in (0, 1, 4, 3)] for first in (0, 1, 3, 4)]
    layer = layer_of(project, "plots", "Polygon", [QgsGeometry.fromPolygonXY([ring]) for ring in rings], "EPSG:25832")
    user.choose_layers(village.parcels, layer)
    return SimpleNamespace(source=village.source, target=corners)


def between(corners, first, second, share=0.5):
    return corners[first] + share * (corners[second] - corners[first])


def direction(corners, first, second):
    east, north = corners[second] - corners[first]
    return np.degrees(np.arctan2(north, east)) % 180


def test_clicks_on_lines_alone_give_the_true_transformation(user, plots):
    edges = [(0, 1), (1, 2), (2, 5), (5, 8), (8, 7), (7, 6), (6, 3), (3, 0)]
    for first, second in edges:
        user.pick(plots.source[first], between(plots.target, first, second, 0.4))
    assert [point.line_direction for point in user.points] == pytest.approx(
        [direction(plots.target, *e) for e in edges]
    )
    assert user.adjustment.redundancy == 4
    assert user.adjustment.transformation.apply(plots.source) == pytest.approx(plots.target, abs=1e-5, rel=0)
    assert user.cell(0, "line_direction") == f"{direction(plots.target, 0, 1):.1f}°"
    assert np.abs(user.dialog.maps.panes["target"].overlay.errors.vectors).max() < 1e-5


def test_a_vertex_comes_first_unless_shift_is_down(user, plots):
    near_corner = between(plots.target, 0, 1, 0.03)
    user.pick(plots.source[0], near_corner, miss=(0, 0))
    user.click("source", between(plots.source, 1, 0, 0.03), keys=SHIFT)
    user.click("target", near_corner, keys=SHIFT)
    on_edge = np.array([user.points[1].source_x, user.points[1].source_y])
    assert np.linalg.norm(on_edge - plots.source[1]) > 1
    assert direction([plots.source[0], on_edge], 0, 1) == pytest.approx(direction(plots.source, 0, 1))
    assert [point.line_direction for point in user.points] == [None, pytest.approx(direction(plots.target, 0, 1))]


def test_two_clicks_draw_a_line_where_there_is_none_to_snap_to(user, village):
    user.click("source", village.source[1])
    user.click("target", village.target[0], keys=SHIFT)
    assert not user.points and "second point" in user.dialog.maps.panes["target"].prompt.text()
    user.click("target", village.target[2])
    assert user.points[0].line_direction == pytest.approx(direction(village.target, 0, 2))


def test_it_is_dragged_to_another_line_made_ordinary_and_taken_back(user, plots):
    session, middle = user.dialog.session, between(plots.target, 0, 1)
    user.pick(plots.source[0], middle, miss=(0, 0))
    picked = session.document
    user.drag("target", middle, between(plots.target, 0, 3, 0.05))
    assert user.points[0].line_direction == pytest.approx(direction(plots.target, 0, 3))
    user.edit_cell(0, "line_direction", "")
    assert not session.document.has_lines
    session.undo()
    session.undo()
    assert session.document == picked


def test_a_reopened_dialog_has_it(user, plots, open_dialog, project, tmp_path):
    user.pick(plots.source[0], between(plots.target, 0, 1))
    points = user.points
    project.write(str(tmp_path / "a.qgs"))
    project.clear()
    project.read(str(tmp_path / "a.qgs"))
    assert open_dialog().points == points and points[0].is_on_line


def test_it_is_no_hint_for_find_points(user, plots, monkeypatch):
    """Its target may lie anywhere along the line."""
    user.pick(plots.source[0], between(plots.target, 0, 1))
    user.pick(plots.source[8], plots.target[8])
    hints = []
    monkeypatch.setattr(Runner, "start", lambda _runner, _title, job, *_: hints.append(job.args[2]))
    user.dialog.toolbar.find_points.trigger()
    assert hints[0].pairs[1] == pytest.approx(plots.target[8:], abs=1e-6, rel=0)
