"""Ties between two sheets."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from helmert_plugin.gui.state.standing import Standing
from tests.gui.village import point_layer
from tests.series import series, write_scan

HERE, THERE = (360, -150), (40, -150)


@pytest.fixture
def sheets(user, project, tmp_path):
    """The first is fitted to a survey, the second is in the target view, and ties are being picked."""
    made = series(1, 1)
    first, second = (project.addMapLayer(QgsRasterLayer(str(write_scan(tmp_path / f"{n}.tif")), n)) for n in "ab")
    survey = point_layer(project, "survey", made.truth)
    user.choose_layers(first, survey)
    for old, new in zip(made.source[:5], made.truth):
        user.dialog.session.add_pair((*old, None), (*new, None))
    user.choose_layers(first, second)
    user.dialog.maps.set_snapping(False)
    user.press(user.dialog.toolbar.ties)
    return first, second, survey


def signs_of_the_mode(user):
    panes = user.dialog.maps.panes
    prompted = panes["source"].prompt.isVisible() and "tie" in panes["source"].prompt.text()
    return {user.dialog.toolbar.ties.isChecked(), panes["target"].end_ties_button.isVisible(), prompted}


def test_the_mode_ends_when_the_target_changes(user, sheets):
    first, _, survey = sheets
    assert signs_of_the_mode(user) == {True}
    user.choose_layers(first, survey)
    assert signs_of_the_mode(user) == {False}
    user.pick(HERE, (500_100, 5_000_066))
    assert user.points[-1].is_pair and not user.dialog.session.document.others


def test_escape_first_cancels_half_a_tie_and_the_button_ends_the_mode(user, sheets):
    user.click("source", HERE)
    for signs in ({True}, {False}):
        QTest.keyClick(user.dialog, Qt.Key.Key_Escape)
        assert signs_of_the_mode(user) == signs
    user.press(user.dialog.toolbar.ties)
    user.press(user.dialog.maps.panes["target"].end_ties_button)
    assert signs_of_the_mode(user) == {False}


def test_the_mode_does_not_begin_without_a_second_sheet(user, sheets):
    user.choose_layers(sheets[0], sheets[0])
    user.press(user.dialog.toolbar.ties)
    assert signs_of_the_mode(user) == {False} and "another sheet" in user.dialog.notices.last


def test_a_tie_shows_on_both_sheets_and_is_dragged_on_either(user, sheets):
    def check(source, target):
        for side, place in (("source", source), ("target", target)):
            marks = user.dialog.maps.panes[side].overlay.marks
            assert marks.standings[-1] is Standing.TIE
            np.testing.assert_allclose(marks.positions[-1], place, atol=2)
        assert user.cell(len(user.points) - 1, "test") == "Tie" and not user.points[-1].is_pair

    user.click("source", HERE)
    view = user.canvas("target").extent()
    assert view.contains(sheets[1].extent()) and view.height() < 1000  # not where the fit puts the point
    user.click("target", THERE)
    user.settle()
    check(HERE, THERE)
    user.drag("target", THERE, (90, -200))
    user.settle()
    check(HERE, (90, -200))
    user.choose_layers(sheets[1], sheets[0])
    check((90, -200), HERE)
