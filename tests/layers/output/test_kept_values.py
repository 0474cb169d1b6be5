"""Text, times and queries in an output are right, or the log says what was lost."""

import json

import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsProcessingOutputLayerDefinition, QgsVectorLayer

from tests.vectors import parcels, quarter_turn, read_layer, saved, write_layer


@pytest.fixture
def transform(run_algorithm, tmp_path):
    file = saved(tmp_path / "fit.json", quarter_turn())
    return lambda source, output: run_algorithm("transformvector", TRANSFORMATION=file, INPUT=source, OUTPUT=output)


def towns(path, encoding):
    """Set as bytes: once QGIS has written a Shapefile, GDAL no longer recodes in this process."""
    write_layer(path, parcels(1), fields={"town": (ogr.OFTString, ["12345678"])}, options=["ENCODING=UTF-8"])
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"12345678", "Łódź".encode(encoding).ljust(8)))
    return path


@pytest.mark.parametrize(
    ("stored", "declared"), [("CP1250", "UTF-8"), ("CP1250", "1252"), ("CP1250", ""), ("UTF-8", "1252")]
)
def test_the_encoding_chosen_in_qgis_overrules_the_file(transform, tmp_path, stored, declared):
    towns(tmp_path / "old.shp", stored).with_suffix(".cpg").write_text(declared)
    layer = QgsVectorLayer(str(tmp_path / "old.shp"))
    layer.setProviderEncoding(stored.replace("CP", "windows-"))
    assert read_layer(transform(layer, tmp_path / "new.shp")["OUTPUT"])[0]["town"] == "Łódź"


def encoded(path, encoding):
    output = QgsProcessingOutputLayerDefinition(str(path))
    output.createOptions = {"fileEncoding": encoding}
    return output


def test_the_encoding_chosen_for_the_output_is_used(transform, tmp_path):
    transform(towns(tmp_path / "old.shp", "UTF-8"), encoded(tmp_path / "new.shp", "windows-1250"))
    assert "Łódź".encode("cp1250") in (tmp_path / "new.dbf").read_bytes()
    assert next(QgsVectorLayer(str(tmp_path / "new.shp")).getFeatures())["town"] == "Łódź"


@pytest.mark.parametrize("name", ["new.shp", "new.csv"])
def test_text_that_the_chosen_encoding_lacks_is_refused(transform, tmp_path, name):
    with pytest.raises(QgsProcessingException, match="ISO-8859-1 cannot hold the text Łódź"):
        transform(towns(tmp_path / "old.shp", "UTF-8"), encoded(tmp_path / name, "ISO-8859-1"))
    assert not list(tmp_path.glob("new*"))


@pytest.mark.parametrize("name", ["new.gpkg", "new.geojson", "new.fgb"])
def test_a_format_that_is_always_utf_8_takes_no_other_encoding(transform, tmp_path, name):
    transform(towns(tmp_path / "old.shp", "UTF-8"), encoded(tmp_path / name, "windows-1250"))
    assert read_layer(tmp_path / name)[0]["town"] == "Łódź"


@pytest.mark.parametrize("ending", ["shp", "csv", "geojson", "gpkg"])
@pytest.mark.parametrize("numbers", [(12, "12a"), ("12a", 12)])
def test_house_numbers_of_mixed_types_stay_readable(transform, tmp_path, ending, numbers):
    point = {"type": "Point", "coordinates": [1, 2]}
    features = [{"type": "Feature", "properties": {"house": number}, "geometry": point} for number in numbers]
    (tmp_path / "old.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    layer = QgsVectorLayer(transform(tmp_path / "old.geojson", tmp_path / f"new.{ending}")["OUTPUT"])
    texts = [row["house"] for row in read_layer(layer.source())]
    is_json = layer.fields().field("house").typeName() == "JSON"
    assert [str(json.loads(text)) if is_json else text for text in texts] == list(map(str, numbers))


def test_a_replaced_shapefile_leaves_no_index_behind(transform, tmp_path):
    output = write_layer(tmp_path / "new.shp", parcels(4), fields={"zone": (ogr.OFTInteger, [1, 1] + [2] * 14)})
    ogr.Open(str(output), 1).ExecuteSQL("CREATE INDEX ON new USING zone")
    assert output.with_suffix(".idm").exists()
    for name in ("new.SBN", "new.zone.atx", "new.2024.zone.atx"):
        (tmp_path / name).touch()
    transform(
        write_layer(tmp_path / "old.shp", parcels(4), fields={"zone": (ogr.OFTInteger, [2] * 6 + [1] * 10)}), output
    )
    dataset = ogr.Open(str(output))
    dataset.GetLayer().SetAttributeFilter("zone = 1")
    assert len(list(dataset.GetLayer())) == 10
    left = {path.name.removeprefix("new.") for path in tmp_path.glob("new.*")}
    assert left == {"shp", "shx", "dbf", "prj", "cpg", "2024.zone.atx"}


def test_the_index_of_a_mapinfo_table_of_the_same_name_stays(transform, tmp_path):
    for name in ("new.tab", "new.ind"):
        (tmp_path / name).touch()
    transform(write_layer(tmp_path / "old.shp", parcels(1)), tmp_path / "new.shp")
    assert (tmp_path / "new.ind").exists()


@pytest.mark.parametrize("ending", ["gpkg", "shp", "fgb", "sqlite", "tab", "geojson"])
@pytest.mark.parametrize("zone", ["", "Z"])
def test_a_time_zone_is_kept_or_its_loss_is_told(transform, tmp_path, ending, zone):
    times = {"registered_at": (ogr.OFTDateTime, [None, "2024-02-29T12:00:00", f"2024-02-29T13:00:00{zone}"])}
    result = transform(
        write_layer(tmp_path / "old.gpkg", ["POINT (1 2)"] * 3, fields=times), tmp_path / f"new.{ending}"
    )
    values = [str(value) for row in read_layer(result["OUTPUT"]) for value in row.values()]
    kept = next(value for value in values if "13:00" in value).endswith(("+00", "Z"))
    assert any("drops the time zone" in text for text in result.warnings) == (bool(zone) and not kept)


def geojson(path, ids, **properties):
    shared = {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    features = [shared if each is None else {**shared, "id": each} for each in ids]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("properties", [{"town": "Oulu"}, {"id": "x"}])
@pytest.mark.parametrize("ids", [[17, 5], [0, 1], [3, 3, 2**40]])
def test_geojson_keeps_its_features_own_ids(transform, tmp_path, ids, properties):
    transform(geojson(tmp_path / "old.geojson", ids, **properties), tmp_path / "new.geojson")
    features = json.loads((tmp_path / "new.geojson").read_text())["features"]
    assert [(each["id"], each["properties"]) for each in features] == [(each, properties) for each in ids]


@pytest.mark.parametrize("ending", ["gpkg", "shp"])
@pytest.mark.parametrize(("ids", "expected"), [([None, 7, 5], [None, 7, 5]), ([0, "a"], ["0", "a"])])
def test_other_formats_get_those_ids_as_a_field(transform, tmp_path, ids, expected, ending):
    transform(geojson(tmp_path / "old.geojson", ids), tmp_path / f"new.{ending}")
    assert [row["id"] for row in read_layer(tmp_path / f"new.{ending}")] == expected


def test_a_list_of_flags_stays_one(transform, tmp_path):
    transform(geojson(tmp_path / "old.geojson", [None], id=4, flags=[True, False], n=[1, 0]), tmp_path / "new.geojson")
    [feature] = json.loads((tmp_path / "new.geojson").read_text())["features"]
    assert json.dumps(feature["properties"]) == '{"id": 4, "flags": [true, false], "n": [1, 0]}'
