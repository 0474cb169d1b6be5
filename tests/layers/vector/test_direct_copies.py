"""The fast ways give what the way through QGIS's features gives."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException

from helmert_plugin.layers.vector import batches, flatgeobuf_copy, geopackage_copy, shapefile_copy
from tests.proj_tools import wkt
from tests.vectors import all_vertices, parcels, read_layer, saved, stacking, write_layer

HOLED = "MULTIPOLYGON (((0 0,0 90,90 90,0 0),(5 40,30 60,5 60,5 40)),((200 0,200 9,209 9,200 0)))"


@pytest.mark.parametrize(
    ("module", "name", "wkts", "subset", "areas"),
    [
        (shapefile_copy, "old.shp", [HOLED, None, *parcels(2)], "", False),
        (shapefile_copy, "old.shp", ["LINESTRING ZM (1 2 3 4,50 60 7 8)", None] * 3, "", False),
        (geopackage_copy, "old.gpkg", [HOLED, None] * 3, "|subset=\"owner\" <> 'b'", False),
        (geopackage_copy, "old.gpkg", [HOLED, None] * 3, "", True),
    ],
)
def test_a_direct_copy_equals_the_general_way(run_algorithm, tmp_path, monkeypatch, module, name, wkts, subset, areas):
    write_layer(tmp_path / name, wkts, fields={"owner": (ogr.OFTString, "abcdef")})
    job = {
        "TRANSFORMATION": saved(tmp_path / "fit.json", replace(stacking(), target_crs=wkt("EPSG:25832"))),
        "INPUT": f"{tmp_path / name}{subset}",
        "AREAS": areas,
    }
    taken, direct = [], module.copy_moved
    monkeypatch.setattr(module, "copy_moved", lambda *arguments: taken.append(direct(*arguments)) or taken[-1])
    fast = run_algorithm("transformvector", job, OUTPUT=tmp_path / f"fast_{name}")["OUTPUT"]
    monkeypatch.setattr(module, "copy_moved", lambda *_: False)
    slow = run_algorithm("transformvector", job, OUTPUT=tmp_path / f"slow_{name}")["OUTPUT"]
    assert taken == [True]
    np.testing.assert_array_equal(all_vertices(read_layer(fast)), all_vertices(read_layer(slow)))
    assert len(read_layer(fast)) == len(read_layer(slow))
    for ours, theirs in zip(read_layer(fast), read_layer(slow)):
        for field in ours.keys() - {"geometry"}:
            assert ours[field] == (
                pytest.approx(theirs[field], rel=1e-8) if "area" in field and theirs[field] else theirs[field]
            )
    first, second = ogr.Open(fast), ogr.Open(slow)
    assert first.GetLayer().GetExtent() == pytest.approx(second.GetLayer().GetExtent(), abs=1, rel=0)
    assert first.GetLayer().GetSpatialRef().IsSame(second.GetLayer().GetSpatialRef())
    first.GetLayer().SetSpatialFilter(read_layer(slow)[0]["geometry"])
    assert first.GetLayer().GetFeatureCount()


FIELDS = {"owner": (ogr.OFTString, [f"ä{row}" for row in range(300)]), "row": (ogr.OFTInteger, range(300))}


@pytest.fixture
def flatgeobuf(run_algorithm, tmp_path, monkeypatch):
    """Runs on a file, and gives the result and whether the direct copy was taken."""
    taken, direct = [], flatgeobuf_copy.copy_moved
    monkeypatch.setattr(flatgeobuf_copy, "copy_moved", lambda *given: taken.append(direct(*given)) or taken[-1])
    monkeypatch.setattr(batches, "BATCH_BYTES", 5000)

    def run(source):
        fit = saved(tmp_path / "fit.json", replace(stacking(), target_crs=wkt("EPSG:25832")))
        result = run_algorithm("transformvector", TRANSFORMATION=fit, INPUT=source, OUTPUT=tmp_path / "new.fgb")
        return result, taken[-1]

    return run


@pytest.mark.parametrize(
    ("wkts", "options", "is_direct"),
    [
        (parcels(17), [], True),
        (parcels(17), ["SPATIAL_INDEX=NO"], False),
        ([HOLED, HOLED.replace("200", "190")], [], True),
        (["POLYGON ((0 0,0 90,90 90,0 0),(5 40,30 60,5 60,5 40))"], [], True),
        (["MULTILINESTRING ZM ((1 2 3 4,50 60 7 8),(9 9 1 1,70 7 2 2,3 80 0 0))"], [], True),
        (["POINT Z (1 2 3)", "POINT Z (40 50 6)"], [], True),
        (["MULTIPOINT (1 2,3 4)"], [], False),
    ],
)
def test_gdal_reads_and_searches_a_copied_flatgeobuf(flatgeobuf, tmp_path, wkts, options, is_direct):
    source = write_layer(tmp_path / "old.fgb", wkts, fields=FIELDS, options=options)
    result, taken = flatgeobuf(source)
    old, new = (sorted(read_layer(path), key=lambda row: row["row"]) for path in (source, result["OUTPUT"]))
    assert taken == is_direct
    assert [row["owner"] for row in new] == [row["owner"] for row in old]
    np.testing.assert_array_equal(all_vertices(new)[:, :2], stacking().apply(all_vertices(old)[:, :2]))
    np.testing.assert_array_equal(all_vertices(new)[:, 2:], all_vertices(old)[:, 2:])
    dataset = ogr.Open(result["OUTPUT"])
    layer, plan = dataset.GetLayer(), all_vertices(new)[:, :2]
    assert layer.GetExtent() == tuple(np.column_stack([plan.min(axis=0), plan.max(axis=0)]).ravel())
    assert (layer.GetSpatialRef().GetAuthorityCode(None), layer.GetFeatureCount()) == ("25832", len(wkts))
    for row in new:
        west, east, south, north = row["geometry"].GetEnvelope()
        layer.SetSpatialFilterRect(west - 0.1, south - 0.1, east + 0.1, north + 0.1)
        assert row["row"] in [feature["row"] for feature in layer]


def test_a_damaged_flatgeobuf_is_not_copied_as_it_is(flatgeobuf, tmp_path):
    source = write_layer(tmp_path / "old.fgb", parcels(17), fields=FIELDS)
    source.write_bytes(source.read_bytes()[:-40])
    with pytest.raises(QgsProcessingException, match="old"):
        flatgeobuf(source)
    assert not (tmp_path / "new.fgb").exists()
