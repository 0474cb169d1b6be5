import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsVectorLayer

from tests.vectors import (
    NEW,
    all_vertices,
    layer_names,
    parcels,
    quarter_turn,
    read_layer,
    saved,
    snapshot,
    turned,
    write_layer,
)

DRAWING = ["POINT Z (1 2 3)", "LINESTRING (1 2,3 4)", "LINESTRING Z (1 2 3,3 4 5)", "POLYGON ((0 0,9 0,9 9,0 0))"]


@pytest.fixture
def job(tmp_path):
    write_layer(tmp_path / "old.gpkg", parcels(2), name="parcels")
    write_layer(tmp_path / "old.gpkg", ["POINT (5 5)"], name="wells")
    write_layer(tmp_path / "parcels.shp", parcels(3))
    write_layer(
        tmp_path / "site plan.dxf", DRAWING, ogr.wkbUnknown, crs=None, fields={"Layer": (ogr.OFTString, "abcd")}
    )
    names = ["old.gpkg|layername=parcels", "old.gpkg|layername=wells", "parcels.shp", "site plan.dxf"]
    return {
        "LAYERS": [str(tmp_path / name) for name in names],
        "TRANSFORMATION": saved(tmp_path / "fit.json", quarter_turn()),
        "OUTPUT": tmp_path / "new.gpkg",
    }


def test_layers_and_a_drawing_with_no_crs_land_in_one_geopackage(qgis_app, qgis_process, job, tmp_path):
    write_layer(job["OUTPUT"], parcels(1), name="other")
    results = qgis_process("transformlayers", job).results
    assert layer_names(job["OUTPUT"]) == ["other", "parcels", "parcels_2", "site plan", "wells"]
    layers = [QgsVectorLayer(address) for address in results["OUTPUT_LAYERS"]]
    assert [layer.featureCount() for layer in layers] == [4, 1, 9, 4]
    assert {layer.crs().authid() for layer in layers} == {f"EPSG:{NEW}"}

    before, after = read_layer(tmp_path / "site plan.dxf"), read_layer(job["OUTPUT"], "site plan")
    assert [row["EntityHandle"] for row in after] == [row["EntityHandle"] for row in before]
    x, y, z, m = all_vertices(before).T
    np.testing.assert_allclose(all_vertices(after), np.column_stack([*turned(x, y), z, m]), rtol=0, atol=1e-9)


def test_a_drawing_opens_as_its_points_lines_and_polygons(run_algorithm, job):
    result = run_algorithm("transformlayers", job, LAYERS=job["LAYERS"][2:])
    loading = result.context.layersToLoadOnCompletion()
    counts = {details.name: len(list(QgsVectorLayer(address).getFeatures())) for address, details in loading.items()}
    assert counts == {"parcels": 9, "site plan (points)": 1, "site plan (lines)": 2, "site plan (polygons)": 1}


def test_a_drawing_can_be_written_as_a_drawing(run_algorithm, job, tmp_path):
    output = tmp_path / "new.dxf"
    run_algorithm("transformvector", INPUT=job["LAYERS"][3], TRANSFORMATION=job["TRANSFORMATION"], OUTPUT=output)
    assert [row["Layer"] for row in read_layer(output)] == list("abcd")
    x, y, z, m = all_vertices(read_layer(tmp_path / "site plan.dxf")).T
    np.testing.assert_allclose(all_vertices(read_layer(output)), np.column_stack([*turned(x, y), z, m]), atol=1e-9)


def test_one_bad_layer_means_that_none_is_written(run_algorithm, job, tmp_path):
    bad = write_layer(tmp_path / "bad.gpkg", ["LINESTRING (0 0,1 1e999)"])
    before = snapshot(tmp_path)
    with pytest.raises(QgsProcessingException, match="bad: Cannot transform feature 1"):
        run_algorithm("transformlayers", job, LAYERS=[*job["LAYERS"], str(bad)])
    with pytest.raises(QgsProcessingException, match=r"LAYERS|absent"):
        run_algorithm("transformlayers", job, LAYERS=[*job["LAYERS"], str(tmp_path / "absent.shp")])
    with pytest.raises(QgsProcessingException, match="both an input and an output"):
        run_algorithm("transformlayers", job, OUTPUT=tmp_path / "old.gpkg")
    assert snapshot(tmp_path) == before


def test_layers_that_a_bare_geopackage_leaves_out_are_named(run_algorithm, tmp_path):
    for name in ("parcels", "buildings", "sheets"):
        town = write_layer(tmp_path / "town.gpkg", parcels(1), name=name)
    job = {"TRANSFORMATION": saved(tmp_path / "fit.json", quarter_turn()), "OUTPUT": tmp_path / "new.gpkg"}
    log = run_algorithm("transformlayers", job, LAYERS=[str(town), f"{town}|layername=sheets"]).log
    assert "only the layer parcels is taken, and not buildings." in log
    assert "only the layer" not in run_algorithm("transformlayers", job, LAYERS=[f"{town}|layername=parcels"]).log
