"""Nothing that leaves the dialog looks better than its fit."""

import pytest
from qgis.core import Qgis, QgsExpression

from helmert_plugin.formats.saved import load_transformation
from helmert_plugin.gui.apply import delivery
from tests.gui.village import point_layer
from tests.point_layers import memory_layer


@pytest.fixture
def headline(user, fitted):
    """Of the verdict on a fit with a blunder of 10 m."""
    user.edit_cell(4, "target_y", fitted.target[4, 1] + 10)
    assert user.adjustment.verdict.level == "bad"
    return user.adjustment.verdict.headline


def is_told_once_in_red(user, headline):
    notices = user.dialog.notices
    return notices.last.count(headline) == 1 and notices.currentItem().level() == Qgis.MessageLevel.Critical


@pytest.mark.parametrize("keep_shapes", [False, True])
def test_applied_layers_and_their_saved_transformation(user, headline, project, tmp_path, keep_shapes):
    def answer(question):
        question.in_folder.click()
        question.folder.setFilePath(str(tmp_path))
        question.keep_shapes.setChecked(keep_shapes)

    user.apply(answer)
    (group,) = project.layerTreeRoot().findGroups()
    assert is_told_once_in_red(user, headline)
    assert group.name().startswith("Bad fit.")
    assert all(headline in node.layer().metadata().history()[-1] for node in group.findLayers())
    assert load_transformation(tmp_path / "transformation.json").verdict.level == "bad"


def test_a_change_in_place(user, headline, fitted):
    user.apply(lambda question: user.press(question.in_place))
    assert is_told_once_in_red(user, headline)
    fitted.parcels.rollBack()


def test_every_entry_of_the_export_menu(user, headline, tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "ask_save_path", lambda _, __, proposed, ___: str(tmp_path / proposed.name))
    for action in user.dialog.export_button.menu().actions():
        if "Grid" not in action.text():  # they take the same way, and need two CRSs
            user.dialog.notices.inform("")
            user.press(action)
            assert is_told_once_in_red(user, headline), action.text()


def test_a_block_that_is_better_than_the_fit_on_show(user, fitted, tmp_path):
    session = user.dialog.session
    user.choose_layers(fitted.marks, fitted.marks)
    first, *ties, last = session.document.others[0].points
    ties = [point.placed("target", (None, None, None)) for point in ties]
    session.edit("load", session.document.having(points=(first, *ties, last)))
    assert user.adjustment.verdict.level == "caution"
    user.dialog.delivery.adjust_block(str(tmp_path / "block.html"))
    user.settle()
    assert f"On its own, the fit of marks needs a look: {user.adjustment.verdict.headline}" in user.dialog.notices.last


def test_a_good_fit_is_applied_without_a_warning(user, fitted, project):
    user.apply()
    assert project.layerTreeRoot().findGroups()[0].name().startswith("Transformed")
    assert "comes from" not in user.dialog.notices.last


@pytest.mark.parametrize(
    ("field", "value", "name"),
    [("id:string", "'17/3'", "17/3"), ("id:double", "12345678", "12345678"), ("idu:string", "'AB7'", "1 [idu: AB7]")],
)
def test_a_far_feature_is_named_as_the_user_knows_it(user, fitted, project, field, value, name):
    far = memory_layer("Point", field, [("POINT (900 100)", QgsExpression(value).evaluate())])
    user.carry_points_to(project.addMapLayer(far), fitted.marks)
    user.apply()
    assert f"do not hold 1 feature (id {name})" in user.dialog.notices.last
    assert "Add control points" in user.dialog.notices.last


def test_after_a_blunder_the_advice_is_to_mend_it_and_not_to_add_points(user, fitted, headline, project):
    user.carry_points_to(point_layer(project, "far", [(900, 100)]), fitted.marks)
    user.apply()
    assert "Mend the bad fit first" in user.dialog.notices.last
    assert "Add control points" not in user.dialog.notices.last
