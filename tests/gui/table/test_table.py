import numpy as np
import pytest
from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from tests.gui.user import CONTROL, LEFT, NO_KEY
from tests.gui.village import least_squares


def paste(user, text):
    QApplication.clipboard().setText(text)
    QTest.keyClick(user.dialog.table, Qt.Key.Key_V, CONTROL)
    user.settle()


def test_misclosures_and_leave_one_out_errors_match_plain_least_squares(user, fitted):
    user.set(estimator="GMM")
    misclosure = fitted.target[2] - least_squares(fitted.source, fitted.target)(fitted.source[2])
    others = np.arange(9) != 2
    left_out = fitted.target[2] - least_squares(fitted.source[others], fitted.target[others])(fitted.source[2])
    shown = [float(user.cell(2, key)) for key in ("dx", "dy", "misclosure", "leave_one_out")]
    assert shown == pytest.approx([*misclosure, np.hypot(*misclosure), np.hypot(*left_out)], abs=5e-4)


def test_cells_follow_the_locale_and_keep_every_digit(user, fitted):
    QLocale.setDefault(QLocale("de_DE"))
    user.edit_cell(0, "target_y", "5403000,123456789")
    assert user.points[0].target_y == 5403000.123456789
    assert user.cell(0, "target_y") == "5403000,123"
    assert user.open_editor(0, "target_y").text() == "5403000,123456789"


def test_opening_and_closing_a_cell_changes_nothing(user, fitted):
    before = user.dialog.session.document
    QTest.keyClick(user.open_editor(3, "source_x"), Qt.Key.Key_Return)
    user.settle()
    assert user.dialog.session.document is before


def test_a_fit_that_arrives_does_not_wipe_what_is_being_typed(user, fitted):
    editor = user.open_editor(3, "source_x")
    user.dialog.session.enable([0], False)
    editor.setText("12.")
    user.settle()
    assert editor.text() == "12."


@pytest.mark.parametrize(
    ("key", "text", "complaint"),
    [
        ("source_x", "12m", "not a number"),
        ("source_x", "nan", "not a number"),
        ("id", "2", "taken"),
        ("id", " ", "needs an id"),
    ],
)
def test_a_bad_entry_is_refused_in_place(user, fitted, key, text, complaint):
    before = user.points
    user.edit_cell(0, key, text)
    assert user.points == before
    assert complaint in user.dialog.notices.last


def test_the_boxes_switch_a_point_off_or_make_it_a_check_point(user, fitted):
    user.click_cell(1, "enabled")
    user.click_cell(2, "check")
    assert user.adjustment.status[:4] == ("used", "disabled", "check", "used")
    assert "RMS at checks" in user.dialog.result_panel.figures.text()


def test_a_block_from_a_spreadsheet_fills_from_the_current_cell_and_adds_rows_as_one_edit(user, fitted):
    before = user.points
    user.click_cell(8, "source_x")
    paste(user, "1.5\t2.5\t3.5\t4.5\r\n5\t6\t7\t8\r\n")
    assert [(p.id, p.source_x, p.target_y) for p in user.points[8:]] == [("9", 1.5, 4.5), ("10", 5, 8)]
    user.press(user.dialog.toolbar.undo)
    assert user.points == before


@pytest.mark.parametrize(
    ("text", "complaint"), [("1\t2\n3\tfour\n", "Line 2, Source Y"), ("1\t2\t3\t4\t5\t6\n", "more columns")]
)
def test_a_faulty_block_is_refused_whole(user, fitted, text, complaint):
    before = user.points
    user.click_cell(0, "source_x")
    paste(user, text)
    assert user.points == before
    assert complaint in user.dialog.notices.last


def test_a_table_with_headings_can_be_pasted_into_the_empty_dialog(user):
    paste(user, "Name\tTarget X\tTarget Y\tSource X\tSource Y\n007\t10\t20\t0\t0\nB\t10\t22\t1\t0\n")
    assert user.adjustment.points.ids == ("007", "B")
    assert user.adjustment.parameters["rotation"] == pytest.approx(90)


def test_points_pasted_with_nothing_selected_follow_the_others(user, fitted):
    paste(user, "source_x\tsource_y\ttarget_x\ttarget_y\n1\t2\t3\t4\n")
    assert [(point.id, point.target_y) for point in user.points[9:]] == [("10", 4)]


def test_copied_rows_paste_back_exactly_and_an_id_is_no_formula(user, fitted):
    user.edit_cell(0, "id", "=1+1")
    user.edit_cell(0, "source_x", "1.2340")
    before = user.points
    user.click_cell(0, "target_x")
    QTest.keyClick(user.dialog.table, Qt.Key.Key_C, CONTROL)
    copied = QApplication.clipboard().text()
    assert copied.split("\t")[2] == "'=1+1"
    user.edit_cell(0, "target_y", "0")
    paste(user, copied)
    assert user.points == before


def test_a_click_on_a_heading_sorts_and_edits_reach_the_right_point(user, fitted):
    user.edit_cell(5, "target_x", fitted.target[5, 0] + 1)
    header = user.dialog.table.horizontalHeader()
    place = header.rect().center()
    place.setX(header.sectionViewportPosition(user.index(0, "misclosure").column()) + 20)
    for _ in range(2):
        QTest.mouseClick(header.viewport(), LEFT, NO_KEY, place)
    lengths = [float(user.cell(row, "misclosure")) for row in range(9)]
    assert lengths == sorted(lengths, reverse=True)
    user.click_cell(0, "enabled")
    assert [point.id for point in user.points if not point.enabled] == ["6"]


def test_ids_sort_as_people_count(user, fitted):
    for row, name in enumerate(("P10", "P2", "p3")):
        user.edit_cell(row, "id", name)
    user.dialog.table.sortByColumn(user.index(0, "id").column(), Qt.SortOrder.AscendingOrder)
    assert [user.cell(row, "id") for row in (6, 7, 8)] == ["P2", "p3", "P10"]


def test_the_tests_stay_in_sight_however_wide_the_table(user, fitted):
    table = user.dialog.table
    for options in ({}, {"stochastic_model": "points", "sigmas_per_axis": True}, {"stochastic_model": "equal"}):
        user.set(**options)
        for key in ("leave_one_out", "test"):
            assert 0 < table.visualRect(user.index(0, key)).right() <= table.viewport().width()
    user.dialog.resize(2000, 690)
    user.settle()
    assert not any(table.horizontalHeader().visualIndex(n) - n for n in range(table.points.columnCount()))
