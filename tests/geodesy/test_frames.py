"""Geographic frames, against GDAL's own coordinate transformations."""

import numpy as np
import pytest

from helmert_plugin.core import HelmertError
from helmert_plugin.core.points.given import ControlPoints
from helmert_plugin.core.settings import Settings
from helmert_plugin.geodesy.with_crs import fit, pair
from tests.crs import converted, reference

LOCAL = np.random.default_rng(0).uniform(-2000, 2000, (12, 3)) * [1, 1, 0.1]


def fitted(source, target, source_crs="", target_crs="", fit_crs="", **options):
    old, new, chosen = (
        name and reference(name).ExportToWkt(["FORMAT=WKT2"]) for name in (source_crs, target_crs, fit_crs)
    )
    points = ControlPoints(tuple(map(str, range(len(source)))), source, target, source_crs=old, target_crs=new)
    return fit(points, Settings(fit_crs=chosen, **options))


@pytest.mark.parametrize(("longitude", "latitude"), [(25, 65), (180, -17), (0, 89.9), (-70, 0)])
def test_local_grid_fits_a_geographic_target_with_residuals_in_metres(longitude, latitude):
    site = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
    target = converted(LOCAL + np.eye(12, 3) * [0.5, 0, 0], site, "EPSG:4326")
    result = fitted(LOCAL, target, target_crs="EPSG:4326", outliers="snooping", target_sigma=0.01, precision="a_priori")
    assert result.parameters["scale"] == pytest.approx(1, abs=1e-7)
    assert np.linalg.norm(result.misclosures[0]) == pytest.approx(0.5, abs=1e-3)
    np.testing.assert_allclose(result.transformation.apply_inverse(target[1:]), LOCAL[1:], atol=1e-3, rtol=0)
    there = result.transformation.apply(LOCAL)
    np.testing.assert_allclose(result.transformation.apply_inverse(there), LOCAL, atol=1e-6, rtol=0)
    assert "conformal" in result.notes[0].text
    assert result.unit == "m"


def test_longitudes_past_180_stay_there():
    target = converted(LOCAL, "+proj=aeqd +lon_0=-170 +lat_0=-14 +datum=WGS84", "EPSG:4326") + [360, 0, 0]
    np.testing.assert_allclose(
        fitted(LOCAL, target, target_crs="EPSG:4326").transformation.apply(LOCAL), target, atol=1e-8
    )


@pytest.mark.parametrize(
    ("projected", "geographic", "centre"),
    [
        ("EPSG:32635", "EPSG:4326", (7e5, 7e6)),
        ("EPSG:27572", "EPSG:4807", (6e5, 22e5)),
        ("EPSG:3857", "EPSG:4326", (1e6, 6e6)),
    ],
)
def test_fit_crs_overrides_the_local_projection(projected, geographic, centre):
    source = 20 * LOCAL[:, :2]
    target = converted(source + centre, projected, geographic)
    result = fitted(source, target, target_crs=geographic, fit_crs=projected)
    assert [result.parameters[name] for name in ("tx", "ty", "scale", "rotation")] == pytest.approx(
        [*centre, 1, 0], abs=1e-5
    )


def test_geographic_fit_crs_fits_degrees_and_warns():
    result = fitted(LOCAL, LOCAL / 1e4 + 50, target_crs="EPSG:4326", fit_crs="EPSG:4326")
    assert result.parameters["scale"] == pytest.approx(1e-4)
    assert (result.notes[0].warning, result.unit) == (True, "degrees")


def test_3d_is_fitted_in_geocentric_coordinates_and_reported_east_north_up():
    site = "+proj=aeqd +lon_0=9 +lat_0=48 +datum=WGS84"
    source = converted(10 * LOCAL, site, "EPSG:4979")
    target = converted(converted(source, "EPSG:4979", "EPSG:4978") + [100, -50, 70], "EPSG:4978", "EPSG:4979")
    target[0, 2] += 2.0
    result = fitted(source, target, "EPSG:4979", "EPSG:4979", model="translation3d", outliers="robust")
    assert [result.parameters[name] for name in ("tx", "ty", "tz")] == pytest.approx([100, -50, 70], abs=1e-5)
    np.testing.assert_allclose(result.misclosures[0], [0, 0, 2], atol=1e-5)


def test_sigmas_of_a_geocentric_fit_are_east_north_up():
    source = converted(LOCAL, "+proj=aeqd +lon_0=140 +lat_0=-35 +datum=WGS84", "EPSG:4979")
    crs = reference("EPSG:4979").ExportToWkt(["FORMAT=WKT2"])
    sigmas = np.tile([0.01, 0.02, 0.09], (12, 1))
    points = ControlPoints(tuple("abcdefghijkl"), source, source, target_sigma=sigmas, source_crs=crs, target_crs=crs)
    result = fit(points, Settings(model="translation3d", precision="a_priori"))
    np.testing.assert_allclose(result.transformed_points().sigmas, sigmas / np.sqrt(12), rtol=1e-3)


def test_metres_labelled_as_degrees_are_refused():
    with pytest.raises(HelmertError, match="target CRS is geographic, but the coordinates of points 0, 1"):
        fitted(LOCAL, LOCAL + 5e5, target_crs="EPSG:4326")


def test_match_tolerance_is_in_metres():
    site = "+proj=aeqd +lon_0=25 +lat_0=65 +datum=WGS84"
    source, target = (converted(LOCAL + shift, site, "EPSG:4326") for shift in (0, [2, 0, 0]))
    crs = reference("EPSG:4326").ExportToWkt()
    assert [len(pair(source, target, tolerance, target_crs=crs).source_rows) for tolerance in (1.9, 2.1)] == [0, 12]
