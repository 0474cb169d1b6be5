import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import ogr
from qgis.core import QgsVectorLayer

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.layers.control.pairing import PointLayer, from_links, pair_by_id, pair_by_position
from tests.point_layers import memory_layer, point_layer

pytestmark = pytest.mark.usefixtures("qgis_app")


def named(ids, id_type="string"):
    return PointLayer(point_layer([(row, 0) for row in range(len(ids))], ids, id_type=id_type), "id")


@pytest.mark.parametrize("first", [(7, "integer"), (7.0, "double"), ("7 ", "string"), (7, "long")])
@pytest.mark.parametrize("second", [(7, "integer"), (7.0, "double"), (" 7", "string")])
def test_ids_pair_across_field_types(first, second):
    assert pair_by_id(named([first[0]], first[1]), named([second[0]], second[1])).ids == ("7",)


def test_a_whole_number_written_with_decimals_pairs_with_a_numeric_field():
    points = pair_by_id(named(["8.0", "7.0", "7", "009"]), named([7, 8, 9], "integer"))
    assert points.ids == ("8.0", "7")
    assert points.target[:, 0].tolist() == [1, 0]
    assert points.new.ids == ("7.0", "009")


def test_text_ids_that_are_equal_only_as_numbers_stay_distinct():
    ids = ["007", "7", "67.150", "67.15", "7.0"]
    points = pair_by_id(named(ids), named(ids[::-1]))
    assert points.ids == tuple(ids)
    assert points.target[:, 0].tolist() == [4, 3, 2, 1, 0]


@given(
    st.lists(st.text("07.aé ", min_size=1, max_size=4).map(str.strip).filter(bool), min_size=1, unique=True), st.data()
)
def test_each_point_meets_its_namesake_in_any_order(ids, data):
    shuffled = data.draw(st.permutations(ids))
    points = pair_by_id(named(ids), named(shuffled))
    assert [shuffled[int(x)] for x in points.target[:, 0]] == list(points.ids) == ids


def test_unpaired_ids_are_listed_and_unpaired_sources_are_new_points():
    notes = []
    points = pair_by_id(named(["a", "only old", "b"]), named(["b", "a", "only new"]), log=notes.append)
    assert points.new.ids == ("only old",)
    assert points.new.source.tolist() == [[1, 0]]
    assert [note.text for note in notes[1:]] == [
        "Unpaired target points (1), ignored: only new.",
        "Unpaired source points (1), transformed as new points: only old.",
    ]


def test_points_with_no_id_never_pair_with_each_other():
    points = pair_by_id(named(["a", None, " "]), named(["a", None, " "]))
    assert (points.ids, points.new.ids) == (("a",), ("#2", "#3"))


def test_faults_of_target_points_that_nothing_pairs_with_do_no_harm():
    target = memory_layer("Point", "id:string", [("POINT (1 2)", "a"), (None, "z"), ("POINT (3 4)", "z")])
    assert pair_by_id(named(["a"]), PointLayer(target, "id")).target.tolist() == [[1, 2]]


def test_a_multipoint_of_one_part_is_a_point_and_one_of_two_is_refused():
    layer = memory_layer("MultiPoint", "id:string", [("MULTIPOINT ((1 2))", "a"), ("MULTIPOINT ((1 2), (3 4))", "b")])
    assert pair_by_id(named(["a"]), PointLayer(layer, "id")).target.tolist() == [[1, 2]]
    with pytest.raises(HelmertError, match=r"point b.*several parts"):
        pair_by_id(named(["a", "b"]), PointLayer(layer, "id"))


def test_numbers_and_flags_are_read_from_text_fields():
    layer = point_layer(np.eye(3), s=["0.5", " 2e-1", ""], flag=["Yes", "0", None], group=["x", "y", None])
    fields = PointLayer(layer, "id", ["s"], check_field="flag", use_field="flag", group_field="group")
    points = pair_by_id(PointLayer(layer, "id"), fields)
    np.testing.assert_equal(points.target_sigma, [[0.5], [0.2], [np.nan]])
    assert points.check.tolist() == [True, False, False]
    assert points.enabled.tolist() == [True, False, True]
    assert points.groups == ("x", "y", "")


@pytest.mark.parametrize("role", [{"sigma_fields": ["text"]}, {"check_field": "text"}])
def test_a_cell_that_cannot_be_read_is_named(role):
    layer = point_layer([(0, 0), (1, 1)], text=["1", "0,5"])
    with pytest.raises(HelmertError, match='field "text" of point 2 holds "0,5"'):
        pair_by_id(PointLayer(layer, "id", **role), PointLayer(layer, "id"))


def test_a_geopackage_layer_with_no_crs_is_not_taken_for_degrees(tmp_path):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "local.gpkg"))
    table = dataset.CreateLayer("local", None, ogr.wkbPoint)
    feature = ogr.Feature(table.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt("POINT (10 20)"))
    table.CreateFeature(feature)
    dataset = None
    layer = PointLayer(QgsVectorLayer(str(tmp_path / "local.gpkg")), "fid")
    assert pair_by_id(layer, layer).source_crs == ""


def test_points_paired_by_position_take_the_targets_ids_where_the_source_has_none():
    source = point_layer([(0, 0), (500, 500), (100, 0), (0, 100)])
    target = point_layer([(0.1, 100), (0.1, 0), (100.1, 0)], ["2", "b", "c"])
    points = pair_by_position(PointLayer(source), PointLayer(target, "id"), 1.0)
    assert (points.ids, points.new.ids) == (("b", "c", "2"), ("#2",))


def test_a_link_runs_from_its_first_vertex_to_its_last_and_may_have_no_length():
    rows = [("MULTILINESTRING Z ((1 2 3, 50 50 50, 4 5 6))", "bent"), ("MULTILINESTRING Z ((7 8 9, 7 8 9))", "still")]
    points = from_links(PointLayer(memory_layer("MultiLineStringZ", "id:string", rows), "id"))
    assert points.source.tolist() == [[1, 2, 3], [7, 8, 9]]
    assert points.target.tolist() == [[4, 5, 6], [7, 8, 9]]
