import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helmert_plugin.core.points.given import ControlPoints
from helmert_plugin.core.settings import Settings
from helmert_plugin.geodesy.area import area_findings
from helmert_plugin.geodesy.crs import wkt_of
from helmert_plugin.geodesy.packed_angles import unpacked
from helmert_plugin.geodesy.with_crs import fit
from tests.crs import converted

SITE = np.random.default_rng(0).uniform(0, 300, (6, 2))
# A town in each CRS. Vardø is far beyond UTM 33's own zone, and Suva lies in an area across the date line.
TOWNS = {2056: (7.4, 46.9), 5514: (14.4, 50.1), 2263: (-74.0, 40.7), 25833: (31.1, 70.4), 3460: (178.4, -18.1)}
TOWNS |= {31467: (9.2, 48.8), 2053: (29.5, -25.8), 27572: (2.3, 48.9), 32755: (149.6, -33.4), 4283: (149.6, -33.4)}


def kinds(code, change=np.asarray):
    target = converted(TOWNS[code] + SITE / 1e5, 4326, code)[:, :2]
    findings = area_findings(("", wkt_of(f"EPSG:{code}")), (SITE, change(target)))
    return [(finding.level, finding.figures.get("mend")) for finding in findings]


@pytest.mark.parametrize("code", TOWNS)
def test_a_town_in_its_own_crs_is_no_finding(code):
    assert kinds(code) == []


@pytest.mark.parametrize("code", [2056, 5514, 31467, 27572, 32755, 4283])
def test_a_swap_is_named(code):
    assert kinds(code, np.fliplr) == [("bad", "axes_swapped")]


def test_other_mistakes():
    assert kinds(5514, lambda target: -target[:, ::-1]) == [("bad", "swapped_and_signs_changed")]
    assert kinds(32755, lambda target: target + np.array([55e6, 0])) == [("caution", None)]


def test_a_local_drawing_with_the_projects_crs_is_only_noted():
    swiss = wkt_of("EPSG:2056")
    assert [each.level for each in area_findings((swiss, swiss), (SITE, SITE + np.array([2.6e6, 1.2e6])))] == ["info"]


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5_999_999), st.sampled_from([1, -1]))
def test_unpacking(degrees, minutes, parts_of_seconds, sign):
    packed = sign * float(f"{degrees}.{minutes:02}{parts_of_seconds:07}")
    assert unpacked(np.array(packed)) == pytest.approx(sign * (degrees + minutes / 60 + parts_of_seconds / 3.6e8))


def test_decimal_degrees_whose_digits_could_be_packed_are_left_alone():
    target = converted(SITE / 3 + converted(np.array([[15.2020, 47.2020]]), 4326, 32633)[0, :2], 32633, 4326)[:, :2]
    assert np.isfinite(unpacked(target)).all()
    points = ControlPoints(tuple("abcdef"), SITE / 3, target, target_crs=wkt_of("EPSG:4326"))
    assert "looks_packed" not in [note.kind for note in fit(points, Settings()).notes]
