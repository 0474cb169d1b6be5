import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from helmert_plugin.core import from_parameters
from helmert_plugin.layers.vector import geopackage_copy
from helmert_plugin.layers.vector import transform as vector
from tests.vectors import (
    NEW,
    OLD,
    all_vertices,
    parcels,
    quarter_turn,
    read_layer,
    reference,
    saved,
    square,
    stacking,
    turned,
    vertices,
    write_layer,
)

SHAPES = [
    "POINT (1 2)",
    "POINT ZM (1 2 3 4)",
    "MULTIPOINT M ((1 2 7),(3 4 8))",
    "LINESTRING Z (1 2 3,4 5 6)",
    "MULTILINESTRING ZM ((1 2 3 4,5 6 7 8),(0 0 1 1,2 2 3 3))",
    "POLYGON ((0 0,9 0,9 9,0 0),(5 1,8 1,8 4,5 1))",
    "POLYGON ((0 0,10 10,10 0,0 10,0 0))",  # invalid
    "MULTIPOLYGON Z (((0 0 1,9 0 2,9 9 3,0 0 1)),((20 0 1,29 0 1,29 9 1,20 0 1)))",
    "CIRCULARSTRING (0 0,1 1,2 0)",
    "COMPOUNDCURVE M (CIRCULARSTRING M (0 0 1,1 1 2,2 0 3),(2 0 3,5 5 4))",
    "CURVEPOLYGON (CIRCULARSTRING (0 0,4 4,8 0,4 -4,0 0),(3 0,4 1,5 0,3 0))",
    "MULTISURFACE (CURVEPOLYGON (CIRCULARSTRING (0 0,4 4,8 0,4 -4,0 0)))",
    "GEOMETRYCOLLECTION (POINT (1 2),LINESTRING (1 2,3 4),POLYGON ((0 0,9 0,9 9,0 0)))",
    "GEOMETRYCOLLECTION Z (POINT Z (1 2 3),LINESTRING Z (1 2 3,4 5 6))",
    "GEOMETRYCOLLECTION ZM (POINT ZM (1 2 3 4))",
]
FIELDS = {
    "text": (ogr.OFTString, ['Müller "x" \'; --', "", None]),
    "small": (ogr.OFTInteger, [-7, 0, None]),
    "big": (ogr.OFTInteger64, [2**62 + 1, 0, None]),
    "real": (ogr.OFTReal, [0.1 + 0.2, 1e-300, None]),
    "flag": (ogr.OFTInteger, ogr.OFSTBoolean, [1, 0, None]),
    "day": (ogr.OFTDate, ["1871/03/09", "2024/02/29", None]),
    "moment": (ogr.OFTDateTime, ["2024/02/29 23:59:58.123+00", "2001/01/01 00:00:00+02", None]),
    "bytes": (ogr.OFTBinary, [b"\0\1\xff", b"a", None]),
    "json": (ogr.OFTString, ogr.OFSTJSON, ['{"a":[1,2]}', '{"b":"c"}', None]),
    'odd "name"': (ogr.OFTString, ["a", "b", "c"]),
}


@pytest.fixture
def transform(run_algorithm, tmp_path):
    def run(source, output="out.gpkg", transformation=None, **more):
        file = saved(tmp_path / "fit.json", transformation or quarter_turn())
        output = tmp_path / output if isinstance(output, str) and "." in output else output
        return run_algorithm("transformvector", TRANSFORMATION=file, INPUT=source, OUTPUT=output, **more)

    return run


@pytest.fixture(params=["direct", "general"])
def either_way(request, monkeypatch):
    """Both the direct copy between GeoPackages and the way that all other layers take."""
    if request.param == "general":
        monkeypatch.setattr(geopackage_copy, "copy_moved", lambda *arguments: False)


@pytest.fixture
def project(qgis_app):
    project = QgsProject()
    yield project
    project.clear()


def context_of(project):
    context = QgsProcessingContext()
    context.setProject(project)
    return context


def assert_turned(wkts, geometries):
    assert len(geometries) == len(wkts)
    for wkt, result in zip(wkts, geometries):
        if wkt is None:
            assert result is None
            continue
        original = ogr.CreateGeometryFromWkt(wkt)
        assert (result.GetGeometryType(), result.WkbSize()) == (original.GetGeometryType(), original.WkbSize())
        expected = [(*turned(x, y), z, m) for x, y, z, m in vertices(original)]
        np.testing.assert_allclose(vertices(result), expected, rtol=0, atol=1e-9)


def geometries_in(path):
    return [row["geometry"] for row in read_layer(path)]


@pytest.mark.parametrize("wkt", SHAPES)
def test_every_geometry_type_survives_with_its_empty_and_missing_kin(transform, tmp_path, either_way, wkt):
    wkts = [wkt, wkt.partition("(")[0] + "EMPTY", None, wkt]
    result = transform(write_layer(tmp_path / "in.gpkg", wkts))
    assert_turned(wkts, geometries_in(result["OUTPUT"]))
    assert result.warnings == []


@pytest.mark.parametrize("output", ["out.gpkg", "TEMPORARY_OUTPUT"])
def test_a_layer_of_mixed_geometries_keeps_each_as_it_is(transform, tmp_path, output):
    wkts = [*SHAPES, None]
    result = transform(write_layer(tmp_path / "in.gpkg", wkts, ogr.wkbUnknown), output)
    assert_turned(wkts, geometries_in(result.layer("OUTPUT").source().partition("|")[0]))


def test_attributes_field_types_and_feature_ids_survive(transform, tmp_path, either_way):
    source = write_layer(tmp_path / "in.gpkg", parcels(2)[:3], fields=FIELDS, fids=[3, 70, 2**40], options=["FID=key"])
    output = transform(source)["OUTPUT"]

    def content(path):
        dataset = ogr.Open(str(path))
        types = [(field.name, field.type, field.GetSubType()) for field in dataset[0].schema]
        return types, dataset[0].GetFIDColumn(), [{**row, "geometry": None} for row in read_layer(path)]

    assert content(output) == content(source)


@pytest.mark.parametrize("output", ["out.geojson", "out.gpkg"])
def test_lists_maps_and_timestamps_of_geojson_survive(transform, tmp_path, output):
    values = {"list": [1, 2], "names": ["a,b", "c"], "map": {"a": {"b": None}}, "at": "2024-02-29T23:59:58.123+02:00"}
    point = {"type": "Point", "coordinates": [1, 2]}
    (tmp_path / "in.geojson").write_text(json.dumps({"type": "Feature", "properties": values, "geometry": point}))
    (row,) = read_layer(transform(tmp_path / "in.geojson", output)["OUTPUT"])
    assert row["at"] == "2024/02/29 23:59:58.123+02"
    for name in ("list", "names", "map"):
        assert (json.loads(row[name]) if isinstance(row[name], str) else row[name]) == values[name]


@pytest.mark.parametrize("output", ["out.gpkg", "TEMPORARY_OUTPUT"])
def test_json_that_is_no_list_or_map_survives(transform, tmp_path, either_way, output):
    texts = ['"Mühle"', '""', "5", "0.25", "false", "[1]", None]
    fields = {"json": (ogr.OFTString, ogr.OFSTJSON, texts)}
    result = transform(write_layer(tmp_path / "in.gpkg", parcels(3)[:7], fields=fields), output)
    assert [row["json"] for row in read_layer(result.layer("OUTPUT").source().partition("|")[0])] == texts


def test_what_qgis_cannot_read_comes_from_the_right_row_where_ids_repeat(transform, tmp_path):
    collection = {"type": "GeometryCollection", "geometries": [{"type": "Point", "coordinates": [1, 2, 3]}]}
    shapes = [{"type": "Point", "coordinates": [1, 2]}, collection, None, collection]
    features = [{"type": "Feature", "properties": {"id": 7}, "geometry": shape} for shape in shapes]
    (tmp_path / "in.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    wkt = "GEOMETRYCOLLECTION Z (POINT Z (1 2 3))"
    assert_turned(["POINT (1 2)", wkt, None, wkt], geometries_in(transform(tmp_path / "in.geojson")["OUTPUT"]))


@pytest.mark.parametrize(("kind", "values"), [(ogr.OFTInteger, [5, 5, None]), (ogr.OFTString, ["a", "a", "7"])])
def test_attributes_called_fid_and_geom_are_ordinary_attributes(transform, tmp_path, kind, values):
    fields = {"fid": (kind, values), "geom": (ogr.OFTString, "xyz")}
    rows = read_layer(transform(write_layer(tmp_path / "in.shp", parcels(2)[:3], fields=fields))["OUTPUT"])
    assert [(row["fid"], row["geom"]) for row in rows] == list(zip(values, "xyz"))


@pytest.mark.parametrize("wkts", [[*parcels(9), None, "POLYGON EMPTY"], ["POINT Z (1 2 3)", "POINT Z EMPTY", None]])
def test_the_direct_copy_writes_the_same_database_as_the_general_way(transform, tmp_path, monkeypatch, wkts):
    source = write_layer(tmp_path / "in.gpkg", wkts)
    with monkeypatch.context() as patch:
        patch.delattr(vector, "_moved_features")
        transform(source, "direct.gpkg|layername=a", stacking())
    transform(f"{source}|subset=1=1", "general.gpkg|layername=a", stacking())

    def content(name, *queries):
        with closing(sqlite3.connect(tmp_path / name)) as database:
            return [database.execute(query).fetchall() for query in queries]

    exact = (
        "SELECT * FROM a",
        "SELECT name, sql FROM sqlite_master ORDER BY name",
        "SELECT * FROM gpkg_ogr_contents, gpkg_geometry_columns, gpkg_extensions",
        "SELECT rtreecheck('rtree_a_geom')",
    )
    assert content("direct.gpkg", *exact) == content("general.gpkg", *exact)
    rounded = ("SELECT * FROM rtree_a_geom ORDER BY id", "SELECT min_x, max_x, min_y, max_y FROM gpkg_contents")
    for direct, general in zip(content("direct.gpkg", *rounded), content("general.gpkg", *rounded)):
        np.testing.assert_allclose(direct, general, rtol=3e-7)


def test_a_stray_geometry_type_sends_the_direct_copy_the_general_way(transform, tmp_path):
    wkts = ["MULTIPOINT (1 2,3 4)", "POINT (5 6)"]
    rows = read_layer(transform(write_layer(tmp_path / "in.gpkg", wkts))["OUTPUT"])
    np.testing.assert_allclose(all_vertices(rows)[:, :2], [turned(1, 2), turned(3, 4), turned(5, 6)])


def test_equal_vertices_stay_bit_identical_across_batches_and_the_inverse_undoes_stacking(
    transform, tmp_path, monkeypatch, either_way
):
    for module in (vector, geopackage_copy):
        monkeypatch.setattr(module, "BATCH_FEATURES", 7)
    source = write_layer(tmp_path / "in.gpkg", parcels(10, 97.3125))
    before = all_vertices(read_layer(source))
    after = all_vertices(read_layer(transform(source, "there.gpkg", stacking())["OUTPUT"]))
    assert len(np.unique(np.hstack([before, after]), axis=0)) == len(np.unique(before, axis=0)) == 121
    assert np.ptp(after - before, axis=0)[0] > 0.5

    back = transform(tmp_path / "there.gpkg", "back.gpkg", stacking(), INVERSE=True)
    np.testing.assert_allclose(all_vertices(read_layer(back["OUTPUT"])), before, rtol=0, atol=1e-6)


def test_the_output_gets_the_target_crs_and_under_inverse_the_source_crs(transform, tmp_path):
    there = transform(write_layer(tmp_path / "in.gpkg", [square(0, 0)], crs=None))
    back = transform(there["OUTPUT"], "back.gpkg", INVERSE=True)
    assert [each.layer("OUTPUT").crs().authid() for each in (there, back)] == [f"EPSG:{NEW}", f"EPSG:{OLD}"]
    assert there.warnings == back.warnings == []


@pytest.mark.parametrize("output", ["out.shp", "out.gpkg", "memory:"])
def test_with_no_target_crs_the_output_has_none(transform, tmp_path, output):
    result = transform(write_layer(tmp_path / "in.gpkg", [square(0, 0)]), output, quarter_turn(target=None))
    crs = result.layer("OUTPUT").crs()
    assert not crs.isGeographic() and (not crs.isValid() or "Undefined" in crs.toWkt())
    assert "no target CRS" in result.log


@pytest.mark.parametrize(("crs", "advice"), [(3067, "reproject the layer first"), (NEW, "should INVERSE be on")])
def test_an_input_in_another_crs_is_warned_of_and_not_reprojected(transform, tmp_path, crs, advice):
    result = transform(write_layer(tmp_path / "in.gpkg", [square(0, 0)], crs=crs))
    assert_turned([square(0, 0)], geometries_in(result["OUTPUT"]))
    (warning,) = result.warnings
    assert f"EPSG:{crs}" in warning and f"EPSG:{OLD}" in warning and advice in warning


def test_a_3d_model_moves_z_and_leaves_m(transform, tmp_path, either_way):
    lift = from_parameters((10, 20, 30), (0, 0, 0), 2, convention="position_vector")
    result = transform(write_layer(tmp_path / "in.gpkg", ["POINT ZM (1 2 3 4)", None]), transformation=lift)
    assert all_vertices(read_layer(result["OUTPUT"])).tolist() == [[12, 24, 36, 4]]


@pytest.mark.parametrize(
    ("wkts", "kind", "message"),
    [
        (["POINT M (1 2 3)"], None, "is 3D, but in has no Z"),
        (["POINT Z (1 2 3)", "LINESTRING (1 2,3 4)"], ogr.wkbUnknown, r"feature 2 \[number: 1\]: .* has no Z"),
    ],
)
def test_a_3d_model_refuses_geometry_without_z(transform, tmp_path, wkts, kind, message):
    lift = from_parameters((10, 20, 30), (0, 0, 0), 1, convention="position_vector")
    with pytest.raises(QgsProcessingException, match=message):
        transform(write_layer(tmp_path / "in.gpkg", wkts, kind), transformation=lift)
    assert not (tmp_path / "out.gpkg").exists()


def test_a_coordinate_that_is_no_number_is_refused_by_feature(transform, tmp_path, either_way):
    source = write_layer(tmp_path / "in.gpkg", ["LINESTRING (0 0,1 1)", "LINESTRING (0 0,1 1e999)"], fids=[4, 9])
    with pytest.raises(QgsProcessingException, match=r"feature 9 \[number: 1\]: a coordinate is not a finite number"):
        transform(source)


def test_selected_features_only_with_invalid_ones_among_them(transform, tmp_path, project):
    wkts = [square(0, 0), SHAPES[6], square(5, 5)]
    layer = project.addMapLayer(QgsVectorLayer(str(write_layer(tmp_path / "in.gpkg", wkts))))
    layer.selectByIds([2, 3])
    context = context_of(project)
    context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryAbortOnInvalid)
    result = transform(QgsProcessingFeatureSourceDefinition(layer.id(), True), context=context)
    assert_turned(wkts[1:], geometries_in(result["OUTPUT"]))


def test_a_filter_and_unsaved_edits_are_honoured(transform, tmp_path, project):
    layer = project.addMapLayer(QgsVectorLayer(str(write_layer(tmp_path / "in.gpkg", parcels(2)))))
    layer.setSubsetString("number > 2")
    assert [row["number"] for row in read_layer(transform(layer)["OUTPUT"])] == [3]
    layer.setSubsetString("")
    layer.startEditing()
    layer.deleteFeatures([1, 2, 3])
    added = QgsFeature(layer.fields())
    added.setAttributes([4, 99])  # a pasted copy, with the key of its original
    added.setGeometry(QgsGeometry.fromWkt(square(0, 0)))
    layer.addFeature(added)
    assert sorted(row["number"] for row in read_layer(transform(layer)["OUTPUT"])) == [3, 99]
    layer.rollBack()


def test_areas_before_and_after_on_request_under_names_that_are_free(transform, tmp_path):
    source = write_layer(tmp_path / "in.gpkg", [SHAPES[5], None], fields={"area_before": (ogr.OFTString, "ab")})
    rows = read_layer(transform(source, AREAS=True)["OUTPUT"])
    assert [(row["area_before"], row["area_before_2"], row["area_after"]) for row in rows] == [
        ("a", pytest.approx(36), pytest.approx(144)),
        ("b", None, None),
    ]


def test_a_geographic_area_is_in_square_metres(transform, tmp_path):
    source = write_layer(tmp_path / "in.gpkg", [square(0, 0, 0.01)], crs=4326)
    (row,) = read_layer(transform(source, transformation=from_parameters((0, 0), 0, 1), AREAS=True)["OUTPUT"])
    assert row["area_before"] == pytest.approx(1113.195 * 1105.743, rel=1e-5)  # a degree's lengths at the equator


def test_warnings_with_counts_reach_the_log(transform, tmp_path, either_way):
    source = write_layer(tmp_path / "in.gpkg", [square(500, 500), square(3000, 0), square(0, -900)])
    (warning,) = transform(source, transformation=stacking()).warnings
    assert "hull: 2 features (ids 2 [number: 1] and 3 [number: 2])" in warning


@pytest.mark.parametrize("suffix", ["shp", "geojson", "csv", "fgb", "gml", "mif", "sqlite"])
def test_other_formats_keep_coordinates_in_a_folder_with_spaces_and_accents(transform, tmp_path, suffix):
    (tmp_path / "Flurstücke é").mkdir()
    source = write_layer(tmp_path / "Flurstücke é" / "alt ö #1 100%.gpkg", ["LINESTRING (0.1234567891234 0.3,7 900)"])
    fit = stacking()
    result = transform(source, f"Flurstücke é/neu ä.{suffix}", fit)
    expected = fit.apply(np.array([[0.1234567891234, 0.3], [7, 900]]))
    tolerance = 1e-8 if suffix in ("gml", "mif") else 0
    np.testing.assert_allclose(all_vertices(read_layer(result["OUTPUT"]))[:, :2], expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("suffix", ["shp", "geojson", "csv"])
def test_a_missing_geometry_stays_missing_in_other_formats(transform, tmp_path, suffix):
    wkts = ["LINESTRING (1 2,3 4)", None]
    result = transform(write_layer(tmp_path / "in.geojson", wkts), f"out.{suffix}")
    assert_turned(wkts, geometries_in(result["OUTPUT"]))
    assert result.warnings == []


@pytest.mark.parametrize(
    ("wkt", "output", "crs", "loss"),
    [
        ("CIRCULARSTRING (0 0,1 1,2 0)", "out.shp", NEW, "curves as straight segments"),
        ("POINT M (1 2 3)", "out.geojson", NEW, "drops M"),
        ("POINT (1 2)", "out.geojson", None, "read as longitude and latitude"),
        ("POINT (1.23456 2.34567)", "out.tab", NEW, "rounds or reprojects"),
        ("POINT (1 2)", "out.kml", NEW, "rounds or reprojects"),
        ("POINT (1 2)", "out.dxf", NEW, "keeps only geometry"),
        ("POINT (1 2)", "out.xlsx", NEW, "drops the geometry"),
    ],
)
def test_what_a_format_loses_is_warned_of(transform, tmp_path, wkt, output, crs, loss):
    result = transform(write_layer(tmp_path / "in.gpkg", [wkt]), output, quarter_turn(target=crs))
    assert any(loss in warning for warning in result.warnings), result.warnings


def test_a_shapefile_takes_geocentric_coordinates_and_warns_that_it_has_no_crs(transform, tmp_path):
    crs = reference(4978).ExportToWkt(["FORMAT=WKT2"])
    lift = from_parameters((10, 20, 30), (0, 0, 0), 2, convention="position_vector", target_crs=crs)
    result = transform(write_layer(tmp_path / "in.gpkg", ["POINT Z (1 2 3)"]), "out.shp", lift)
    assert all_vertices(read_layer(result["OUTPUT"]))[:, :3].tolist() == [[12, 24, 36]]
    assert any("Geocentric CRS not supported" in text for text in result.warnings)


def test_a_shapefile_warns_of_cut_text_and_refuses_a_number_that_does_not_fit(transform, tmp_path):
    source = write_layer(tmp_path / "a.gpkg", [square(0, 0)], fields={"text": (ogr.OFTString, ["x" * 300])})
    (warning,) = transform(source, "out.shp").warnings
    assert "truncated to 254 characters" in warning
    with pytest.raises(QgsProcessingException, match="Cannot write every feature"):
        transform(write_layer(tmp_path / "b.gpkg", [square(0, 0)], fields={"big": (ogr.OFTReal, [1e30])}), "out.shp")


def test_delimited_text_in_and_memory_out_and_in_again(transform, tmp_path, project):
    (tmp_path / "survey é.csv").write_text("id,x,y\n007,1,2\nA,3,4\n")
    address = f"{(tmp_path / 'survey é.csv').as_uri()}?xField=x&yField=y"
    layer = project.addMapLayer(QgsVectorLayer(address, "survey", "delimitedtext"))
    there = transform(layer, "TEMPORARY_OUTPUT")
    assert there.layer("OUTPUT").providerType() == "memory"
    rows = read_layer(transform(there.layer("OUTPUT"), INVERSE=True)["OUTPUT"])
    assert [row["id"] for row in rows] == ["007", "A"]
    np.testing.assert_allclose(all_vertices(rows)[:, :2], [[1, 2], [3, 4]], atol=1e-9)
    with pytest.raises(QgsProcessingException, match="both an input and an output"):
        transform(layer, "survey é.csv")


@pytest.mark.parametrize("output", ["out.gpkg", "out.shp", "out.geojson", "memory:"])
def test_a_layer_with_no_features_gives_one(transform, tmp_path, output):
    result = transform(write_layer(tmp_path / "in.gpkg", [], ogr.wkbPolygon), output)
    assert result.layer("OUTPUT").featureCount() == 0


def test_the_output_is_loaded_on_completion_under_its_name(transform, tmp_path, project):
    wanted = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
    result = transform(write_layer(tmp_path / "in.gpkg", parcels(2)), wanted, context=context_of(project))
    loading = result.context.layersToLoadOnCompletion()
    assert {key: (each.name, each.outputName) for key, each in loading.items()} == {
        result["OUTPUT"]: ("Transformed", "OUTPUT")
    }


def test_progress_rises_in_steps_to_the_end(transform, tmp_path, monkeypatch, either_way):
    for module in (vector, geopackage_copy):
        monkeypatch.setattr(module, "BATCH_FEATURES", 10)
    feedback, seen = QgsProcessingFeedback(), []
    feedback.progressChanged.connect(seen.append)
    transform(write_layer(tmp_path / "in.gpkg", parcels(10)), feedback=feedback)
    assert seen == sorted(seen) and len(set(seen)) >= 10 and seen[-1] == 100


def test_transform_geometries_keeps_order_and_missing_ones(qgis_app):
    results = vector.transform_geometries([QgsGeometry(), QgsGeometry.fromWkt("Point (1 2)")], quarter_turn())
    assert [geometry.asWkt(6) for geometry in results] == ["", "Point (996 5002)"]


def test_through_qgis_process(qgis_process, tmp_path):
    source, file = write_layer(tmp_path / "alt ö.gpkg", parcels(2)), saved(tmp_path / "fit.json", quarter_turn())
    done = qgis_process("transformvector", TRANSFORMATION=file, INPUT=source.name, OUTPUT="neu ä.gpkg", cwd=tmp_path)
    assert_turned(parcels(2), geometries_in(done.results["OUTPUT"]))

    file.write_text(json.dumps({**json.loads(file.read_text()), "format_version": 99}))
    done = qgis_process("transformvector", TRANSFORMATION=file, INPUT=source, OUTPUT=tmp_path / "no.gpkg", check=False)
    assert done.returncode != 0 and "Traceback" not in done.log and not (tmp_path / "no.gpkg").exists()
