"""GeoJSON with no CRS, which QGIS takes for degrees whatever it holds."""

import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from helmert_plugin.layers.compat import crs_from_wkt
from tests.point_layers import by_id, rows_of, saved, scatter

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def geojson(tmp_path):
    def write(name, coordinates, kind="Point"):
        features = [
            {"type": "Feature", "properties": {"id": str(number)}, "geometry": {"type": kind, "coordinates": each}}
            for number, each in enumerate(np.asarray(coordinates).tolist(), 1)
        ]
        (tmp_path / f"{name}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return str(tmp_path / f"{name}.geojson")

    return write


def test_coordinates_that_are_no_degrees_are_lengths(run_algorithm, geojson):
    source, target = scatter()
    parcel = geojson("parcel", [[[(100, 100), (200, 100), (200, 200), (100, 100)]]], "Polygon")
    layers = by_id(geojson("old", source), geojson("new", target))
    result = run_algorithm("fit", layers, INPUT=parcel, OUTPUT=TEMPORARY, AREAS=True, TRANSFORMATION=TEMPORARY)
    assert saved(result)["parameters"]["scale"] == pytest.approx(2)
    assert sum("no degrees" in text for text in result.warnings) == 2
    row = rows_of(result.layer("OUTPUT"))["1"]
    assert (row["area_before"], row["area_after"]) == pytest.approx((5000, 20_000))
    assert not result.layer("OUTPUT").crs().isValid()


def test_a_given_crs_replaces_the_default_also_for_pairing_by_position(run_algorithm, geojson):
    source = scatter()[0] / 20
    layers = {"SOURCE": geojson("old", source), "TARGET": geojson("new", source + 0.25), "MATCH_TOLERANCE": 1}
    result = run_algorithm("fit", layers, SOURCE_CRS="EPSG:3067", TARGET_CRS="EPSG:3067", TRANSFORMATION=TEMPORARY)
    assert saved(result)["parameters"]["tx"] == pytest.approx(0.25)
    assert crs_from_wkt(saved(result)["target_crs"]).authid() == "EPSG:3067"
    assert not any("GeoJSON" in text for text in result.warnings)


def test_links_that_are_no_degrees(run_algorithm, geojson):
    links = geojson("links", np.stack(scatter(), axis=1), "LineString")
    result = run_algorithm("fitlinks", LINKS=links, TRANSFORMATION=TEMPORARY)
    assert saved(result)["parameters"]["rotation"] == pytest.approx(30)


@pytest.mark.parametrize(("divisor", "warned"), [(20, True), (1000, False)])
def test_degrees_stay_degrees_and_a_continent_of_them_is_doubted(run_algorithm, geojson, divisor, warned):
    source, target = scatter()
    result = run_algorithm("fit", by_id(geojson("old", source / divisor), target))
    assert "The source is geographic" in result.log
    assert any("set SOURCE_CRS" in text for text in result.warnings) == warned


def test_one_mistyped_latitude_does_not_turn_degrees_into_lengths(run_algorithm, geojson):
    source, target = scatter()
    degrees = source / 1000
    degrees[2, 1] = 4825.3
    with pytest.raises(QgsProcessingException, match="point 3 "):
        run_algorithm("fit", by_id(geojson("old", degrees), target))
