"""The fast ways give what the way through QGIS's features gives."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import ogr

from helmert_plugin.layers.vector import geopackage_copy, shapefile_copy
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
