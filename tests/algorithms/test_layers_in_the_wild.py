"""Layers that hold more, or less, than they declare, and outputs with awkward names."""

import pytest
from osgeo import ogr
from qgis.core import QgsGeometry, QgsProcessingException, QgsVectorLayer, QgsVectorLayerUtils

from helmert_plugin.gui.panels.pairing_dialog import detached
from tests.vectors import quarter_turn, saved

LONG = "longer than five letters"


@pytest.fixture
def marks(tmp_path):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "marks.gpkg"))
    layer, name = dataset.CreateLayer("marks", None, ogr.wkbPoint), ogr.FieldDefn("name", ogr.OFTString)
    name.SetWidth(5)
    name.SetNullable(False)
    layer.CreateField(name)
    for fid in (3, 7):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["name"] = "a"
        feature.SetFID(fid)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({fid} 1)"))
        layer.CreateFeature(feature)
    for statement in (
        f"UPDATE marks SET name = '{LONG}' WHERE fid = 7",
        "CREATE VIEW twice AS SELECT a.fid AS fid, a.geom AS geom, b.name AS name FROM marks a, marks b",
        "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('twice', 'features', 0)",
        "INSERT INTO gpkg_geometry_columns VALUES ('twice', 'geom', 'POINT', 0, 0, 0)",
    ):
        dataset.ExecuteSQL(statement)
    return f"{tmp_path / 'marks.gpkg'}|layername=marks"


@pytest.fixture
def transform(run_algorithm, tmp_path):
    def run(layer, output="out.gpkg", **more):
        output = output if output == "TEMPORARY_OUTPUT" else tmp_path / output
        fit = saved(tmp_path / "fit.json", quarter_turn())
        return run_algorithm("transformvector", TRANSFORMATION=fit, INPUT=layer, OUTPUT=output, **more)

    return run


def digitised(marks):
    layer = QgsVectorLayer(marks, "marks")
    layer.startEditing()
    assert layer.addFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt("POINT (9 9)"), {1: "new"}))
    return layer


def rows(layer):
    return sorted((feature["fid"], feature["name"]) for feature in layer.getFeatures())


@pytest.mark.parametrize("output", ["out.gpkg", "out.shp", "out.fgb", "TEMPORARY_OUTPUT"])
def test_an_unsaved_feature_and_a_long_text_arrive(transform, marks, output):
    layer = digitised(marks)
    results = transform(layer, output)
    assert rows(results.layer("OUTPUT")) == [(3, "a"), (7, LONG), (8, "new")]
    layer.rollBack()


def test_pairing_sees_them_too(qgis_app, marks):
    layer = digitised(marks)
    assert rows(detached(layer)) == [(3, "a"), (7, LONG), (8, "new")]
    layer.rollBack()


def test_a_view_whose_fid_repeats(transform, marks):
    results = transform(marks.replace("=marks", "=twice"))
    assert rows(results.layer("OUTPUT")) == [(3, "a"), (3, LONG), (7, "a"), (7, LONG)]


@pytest.mark.parametrize("name", ["o.SHP", "o.GPKG", "o.GeoJSON", "o.TAB", "(old).gpkg", "gpkg_out.gpkg"])
def test_awkward_names(transform, marks, tmp_path, name):
    results = transform(marks, name)
    assert results["OUTPUT"] == str(tmp_path / name)
    assert [name for _, name in rows(results.layer("OUTPUT"))] == ["a", LONG]


def test_rules_that_are_not_copied_are_named(transform, marks):
    assert "not null on name" in " ".join(transform(marks).warnings)


def test_free_space_is_not_blamed_for_a_format(transform):
    layer = QgsVectorLayer("Polygon", "areas", "memory")
    layer.dataProvider().addFeature(
        QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt("POLYGON ((0 0, 1 0, 1 1, 0 0))"))
    )
    with pytest.raises(QgsProcessingException, match="Cannot write") as refused:
        transform(layer, "out.gpx")
    assert "free space" not in str(refused.value)
