import os
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from osgeo import ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.layers.compat import make_fields
from helmert_plugin.layers.output.outputs import Outputs, Schema
from tests.vectors import layer_names, parcels, read_layer, snapshot, write_layer


@pytest.fixture
def context(qgis_app):
    context = QgsProcessingContext()
    yield context
    context.temporaryLayerStore().removeAllMapLayers()  # a layer that outlives QGIS crashes the process


def outputs_of(context, *inputs):
    return Outputs(context, QgsProcessingFeedback(), inputs)


def write(output, wkts=("Point (1 2)", "Point (3 4)"), crs="EPSG:25832", style=None):
    schema = Schema(make_fields({"id": str}), QgsWkbTypes.Type.Point, QgsCoordinateReferenceSystem(crs))
    features = [QgsFeature(schema.fields) for _ in wkts]
    for feature, wkt in zip(features, wkts):
        feature.setAttributes(["same"])
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
    return output.write(schema, features, style)


def faint(layer):
    layer.setOpacity(0.25)


def test_nothing_appears_before_the_end_and_then_everything(context, tmp_path):
    with outputs_of(context) as outputs:
        pipeline = outputs.file(tmp_path / "pipeline.txt")
        pipeline.write_text("+file=grid.json")
        pipeline.with_name("grid.json").write_text("{}")
        for name in "ab":
            write(outputs.layer(f"ogr:dbname='{tmp_path / 'new.gpkg'}' table=\"{name}\" (geom)"))
        assert all(path.name.endswith(".partial") for path in tmp_path.iterdir())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["grid.json", "new.gpkg", "pipeline.txt"]
    assert layer_names(tmp_path / "new.gpkg") == ["a", "b"]


def test_a_failure_at_the_last_move_undoes_all_the_others(context, tmp_path):
    write_layer(tmp_path / "shared.gpkg", parcels(2), name="a")
    write_layer(tmp_path / "shared.gpkg", parcels(2), name="b")
    write_layer(tmp_path / "old.shp", parcels(2))
    (tmp_path / "sidecar").mkdir()
    before = snapshot(tmp_path)
    with pytest.raises(HelmertError, match=r"Cannot write .*last\.txt"), outputs_of(context) as outputs:
        write(outputs.layer(f"{tmp_path / 'shared.gpkg'}|layername=a"), style=faint)
        write(outputs.layer(str(tmp_path / "old.shp")), crs="")
        write(outputs.layer(str(outputs.folder(tmp_path / "new" / "folder") / "c.gpkg")))
        write(outputs.layer("memory:"))
        outputs.file(tmp_path / "last.txt").with_name("sidecar").write_text("a folder is in the way")
    assert snapshot(tmp_path) == before
    assert context.temporaryLayerStore().count() == 0


@pytest.mark.parametrize("address", ["{}", "{}|layername=town", "ogr:dbname='{}' table=\"town\" (geom)"])
def test_a_geopackage_keeps_its_other_layers_and_the_identifier_names_ours(context, tmp_path, address):
    path = write_layer(tmp_path / "town.gpkg", parcels(2), name="roads")
    write_layer(path, parcels(3), name="town")
    with outputs_of(context) as outputs:
        identifier = write(outputs.layer(address.format(path)), ["Point (1 2)", ""])
    assert len(read_layer(path, "roads")) == 4
    assert [feature.geometry().asWkt() for feature in QgsVectorLayer(identifier).getFeatures()] == ["Point (1 2)", ""]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT id, minx FROM rtree_town_geom").fetchall() == [(1, 1)]


def test_parallel_runs_into_one_new_geopackage_all_arrive(qgis_app, tmp_path):
    together = threading.Barrier(4, timeout=60)

    def run(name):
        with outputs_of(QgsProcessingContext()) as outputs:
            write(outputs.layer(f"{tmp_path / 'all.gpkg'}|layername={name}"))
            together.wait()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, "abcd"))
    assert layer_names(tmp_path / "all.gpkg") == list("abcd")


def test_a_geopackage_that_qgis_has_open_gets_the_new_layer(context, tmp_path):
    path = write_layer(tmp_path / "town.gpkg", parcels(2))
    shown = QgsVectorLayer(str(path))
    shown.startEditing()
    with outputs_of(context) as outputs:
        identifier = write(outputs.layer(f"{path}|layername=new"))
    shown.deleteFeature(1)
    assert shown.commitChanges()
    assert (len(read_layer(path, "town")), QgsVectorLayer(identifier).featureCount()) == (3, 2)


@pytest.mark.parametrize("name", ["new.gpkg", "shared.gpkg|layername=b", "new.shp"])
def test_a_saved_layer_opens_with_its_style_also_when_written_again(context, tmp_path, name):
    write_layer(tmp_path / "shared.gpkg", parcels(1), name="a")
    for style in (lambda layer: layer.setOpacity(0.75), faint):
        with outputs_of(context) as outputs:
            identifier = write(outputs.layer(str(tmp_path / name)), style=style)
    assert QgsVectorLayer(identifier).opacity() == 0.25


def test_a_layer_that_is_loaded_on_completion_is_styled_by_a_post_processor(context, tmp_path):
    wanted = {"OUTPUT": QgsProcessingOutputLayerDefinition(str(tmp_path / "a.gpkg"), QgsProject.instance())}
    with outputs_of(context) as outputs:
        identifier = write(outputs.sink(QgsProcessingParameterFeatureSink("OUTPUT"), wanted), style=faint)
        assert outputs.sink(QgsProcessingParameterFeatureSink("OTHER", optional=True), wanted) is None
    layer = QgsProcessingUtils.mapLayerFromString(identifier, context)
    layer.setOpacity(1)
    context.layerToLoadOnCompletionDetails(identifier).postProcessor().postProcessLayer(layer, context, None)
    assert layer.opacity() == 0.25


def test_sidecars_of_a_replaced_file_do_not_outlive_it(context, tmp_path):
    write_layer(tmp_path / "a.shp", parcels(1))
    for name in ("a.qix", "scan.tif", "scan.tif.aux.xml", "scan.tif.ovr"):
        (tmp_path / name).write_text("old")
    with outputs_of(context) as outputs:
        write(outputs.layer(str(tmp_path / "a.shp")), crs="")
        outputs.file(tmp_path / "scan.tif").write_text("new")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.cpg", "a.dbf", "a.shp", "a.shx", "scan.tif"]


@pytest.mark.parametrize(
    "name", ["in.gpkg", "in.gpkg|layername=PARCELS", "link.gpkg", "hard.gpkg", "sub/../in.gpkg", "in.dbf", "in.csv"]
)
def test_an_output_that_would_change_an_input_is_refused(context, tmp_path, name):
    path = write_layer(tmp_path / "in.gpkg", parcels(1), name="parcels")
    (tmp_path / "link.gpkg").symlink_to(path)
    os.link(path, tmp_path / "hard.gpkg")
    (tmp_path / "sub").mkdir()
    inputs = [QgsVectorLayer(str(each)) for each in (path, write_layer(tmp_path / "in.shp", parcels(1)))]
    before = snapshot(tmp_path)
    with pytest.raises(HelmertError, match="both an input and an output"), outputs_of(context, *inputs) as outputs:
        write(outputs.layer(str(tmp_path / name)))  # a CSV file brings a .prj, which is the Shapefile's
    assert snapshot(tmp_path) == before


def test_another_layer_of_the_input_s_geopackage_is_a_fair_output(context, tmp_path):
    path = write_layer(tmp_path / "in.gpkg", parcels(1))
    with outputs_of(context, QgsVectorLayer(str(path))) as outputs:
        write(outputs.layer(f"{path}|layername=new"))
    assert layer_names(path) == ["in", "new"]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a.gpkg", "a.gpkg|layername=A"], "given for two outputs"),
        (["absent/a.gpkg"], "its folder does not exist"),
        (["a.nonsense"], "No vector format"),
    ],
)
def test_a_bad_destination_is_refused_when_it_is_reserved(context, tmp_path, names, message):
    with pytest.raises(HelmertError, match=message), outputs_of(context) as outputs:
        for name in names:
            outputs.layer(str(tmp_path / name))
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize(
    ("name", "wkt"),
    [
        ("a.shp", "LineString (1 2, 3 4)"),
        ("a.shp", "PointZ (1 2 3)"),
        ("a.fgb", "LineString (1 2, 3 4)"),
        ("", "LineString (1 2, 3 4)"),
    ],
)
def test_a_feature_that_cannot_be_written_is_an_error(context, tmp_path, name, wkt):
    with pytest.raises(HelmertError, match="Cannot write every feature"), outputs_of(context) as outputs:
        write(outputs.layer(str(tmp_path / name) if name else "memory:"), ["Point (1 2)", wkt])
    assert snapshot(tmp_path) == {}


def test_a_spatialite_table_is_a_destination(context, tmp_path):
    ogr.GetDriverByName("SQLite").CreateDataSource(str(tmp_path / "a.sqlite"), ["SPATIALITE=YES", "INIT_WITH_EPSG=NO"])
    with outputs_of(context) as outputs:
        identifier = write(outputs.layer(f"spatialite://dbname='{tmp_path / 'a.sqlite'}' table=\"b\" (geom)"), crs="")
    assert QgsProcessingUtils.mapLayerFromString(identifier, context).featureCount() == 2
