import numpy as np
from qgis.core import QgsRasterLayer

from helmert_plugin.formats.saved import load_transformation, save_transformation
from helmert_plugin.gui.state.document import Point
from tests.series import series, write_scan


def test_a_sheet_with_no_control_is_placed_through_picked_ties(user, project, tmp_path):
    made, session = series(2, 1, noise=0), user.dialog.session
    first, second = (
        project.addMapLayer(QgsRasterLayer(str(write_scan(tmp_path / f"{name}.tif")), name)) for name in "ab"
    )
    user.choose_layers(first, second)
    for old, new in zip(made.source[:5], made.truth):
        session.add_pair((*old, None), (*new, None))
    user.press(user.dialog.toolbar.ties)
    for name in ("3/0", "3/1", "3/3"):
        user.pick(*made.source[np.array(made.ids) == name], miss=(0, 0))
    user.dialog.delivery.adjust_block(str(tmp_path / "block.pdf"))
    user.settle()
    assert not list(tmp_path.glob("block*"))
    (tmp_path / "block").mkdir()
    save_transformation(user.adjustment, tmp_path / "block" / "dropped.json")
    user.dialog.delivery.adjust_block(str(tmp_path / "block.html"))
    user.settle()
    assert "not of this block: dropped.json" in user.dialog.notices.last
    placed = load_transformation(tmp_path / "block" / "b.json").apply(made.source[12:])
    np.testing.assert_allclose(placed, made.truth[12:], rtol=0, atol=2)
    assert project.mapLayersByName("Arrows of the block")[0].featureCount() == 11


def test_a_loose_sheet_is_set_aside(user, fitted, tmp_path):
    session = user.dialog.session
    user.choose_layers(fitted.marks, fitted.marks)
    session.add_point(Point("alone", source_x=1.0, source_y=2.0))
    user.dialog.delivery.adjust_block(str(tmp_path / "block.html"))
    user.settle()
    assert "Sheet marks is set aside" in user.dialog.notices.last
    assert [path.name for path in (tmp_path / "block").iterdir()] == ["parcels.json"]
