"""Heights in feet that come from a layer. The true places are from the formulas for geocentric coordinates."""

import numpy as np
import pytest
from osgeo import ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from helmert_plugin.layers.layer_crs import layer_crs
from tests.vectors import all_vertices, read_layer

US_FOOT = 1200 / 3937
RADIUS, FLATTENING = 6378137, 1 / 298.257222101
IN_FEET = np.array([(-87, 40, 94), (-87.01, 40, 110), (-87, 40.01, 70), (-87.01, 40.01, 150), (-87.004, 40.003, 90)])


def geocentric(points):
    longitude, latitude, height = *np.radians(points[:, :2]).T, points[:, 2] * US_FOOT
    squared = FLATTENING * (2 - FLATTENING)
    normal = RADIUS / np.sqrt(1 - squared * np.sin(latitude) ** 2)
    across = (normal + height) * np.cos(latitude)
    up = (normal * (1 - squared) + height) * np.sin(latitude)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), up])


def point_file(path, points, crs):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile"}[path.suffix]
    dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    layer = dataset.CreateLayer(path.stem, reference, ogr.wkbPoint25D)
    layer.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    for row, (x, y, z) in enumerate(points):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["name"] = f"P{row}"
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT Z ({x} {y} {z})"))
        layer.CreateFeature(feature)
    return path


@pytest.fixture(params=["feet.gpkg", "feet.shp"])
def job(request, tmp_path):
    return {
        "SOURCE": point_file(tmp_path / request.param, IN_FEET, "EPSG:4269+6360"),
        "TARGET": point_file(tmp_path / "earth.gpkg", geocentric(IN_FEET), "EPSG:6317"),
        "SOURCE_ID": "name",
        "TARGET_ID": "name",
        "MODEL": "similarity3d",
        "TRANSFORMATION": tmp_path / "fit.json",
    }


def test_heights_in_feet_are_read_as_feet(run_algorithm, job, tmp_path):
    run_algorithm("fit", job)
    tower = np.array([(-87.005, 40.005, 1000)])
    source = point_file(job["SOURCE"].with_stem("tower"), tower, "EPSG:4269+6360")
    result = run_algorithm(
        "transformvector", TRANSFORMATION=job["TRANSFORMATION"], INPUT=source, OUTPUT=tmp_path / "a.gpkg"
    )
    np.testing.assert_allclose(all_vertices(read_layer(result["OUTPUT"]))[:, :3], geocentric(tower), rtol=0, atol=0.001)
    assert not any("unit" in text or "starts from" in text for text in result.warnings)


def test_a_layer_in_metres_is_told_from_one_in_feet(run_algorithm, job, tmp_path):
    run_algorithm("fit", job)
    source = point_file(tmp_path / "metres.gpkg", IN_FEET, "EPSG:4269+5703")
    result = run_algorithm(
        "transformvector", TRANSFORMATION=job["TRANSFORMATION"], INPUT=source, OUTPUT=tmp_path / "a.gpkg"
    )
    assert any("the result is wrong" in text for text in result.warnings)


def test_an_output_in_feet_says_so_or_the_log_does(run_algorithm, job, tmp_path):
    run_algorithm("fit", job)
    parameters = {"TRANSFORMATION": job["TRANSFORMATION"], "INPUT": job["TARGET"], "INVERSE": True}
    result = run_algorithm("transformvector", parameters, OUTPUT=tmp_path / "back.gpkg")
    np.testing.assert_allclose(all_vertices(read_layer(result["OUTPUT"]))[:, 2], IN_FEET[:, 2], rtol=0, atol=0.001)
    dataset = ogr.Open(result["OUTPUT"])
    labelled = bool(dataset.GetLayer().GetSpatialRef().IsCompound())
    assert labelled != any("which the output's CRS does not say" in text for text in result.warnings)


def test_a_crs_that_the_user_assigns_overrules_the_file(qgis_app, tmp_path):
    layer = QgsVectorLayer(str(point_file(tmp_path / "feet.gpkg", IN_FEET, "EPSG:4269+6360")))
    assert "NAVD88 height (ftUS)" in layer_crs(layer)
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:26916"))
    assert "NAVD88" not in layer_crs(layer)


def test_a_compound_code_keeps_its_vertical_part_in_any_provider(qgis_app):
    assert 'VERTCRS["ODN height"' in layer_crs(QgsVectorLayer("PointZ?crs=EPSG:7405", "points", "memory"))
