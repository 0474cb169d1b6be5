"""Units of heights, curvature and distorting projections. GDAL's own conversions give the truth."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helmert_plugin.formats.export.pipeline import proj_pipeline
from helmert_plugin.formats.saved import load_transformation, save_transformation
from helmert_plugin.report import render_report
from tests.crs import converted
from tests.fits import fit_of
from tests.proj_tools import cct, wkt

US_FOOT = 1200 / 3937
SAMPLE = Path(__file__).parents[1] / "samples" / "transformation-v2" / "feet-to-geocentric.json"


def site(centre, size, count=14):
    offsets = np.random.default_rng(3).uniform(-0.5, 0.5, (count, 3)) * (size, size, 300)
    return offsets + (*centre, 400)


def fitted(source, target, source_crs, target_crs, fit_crs="", **settings):
    crss = [name and wkt(name) for name in (source_crs, target_crs, fit_crs)]
    return fit_of(source[:10], target[:10], source_crs=crss[0], target_crs=crss[1], fit_crs=crss[2], **settings)


def assert_holds(result, source, target, tolerance, folder):
    """At points that were not fitted: in the plugin, after saving, and in PROJ."""
    save_transformation(result, folder / "fit.json")
    loaded = load_transformation(folder / "fit.json")
    assert (np.abs(loaded.apply(source) - target) < tolerance).all()
    assert loaded.apply_inverse(loaded.apply(source)) == pytest.approx(source, abs=1e-5)
    assert (np.abs(cct(proj_pipeline(loaded), source)[:, : target.shape[1]] - target) < tolerance).all()
    assert "Parameters" in render_report(result)


def test_heights_in_feet_over_degrees(tmp_path):
    metres = converted(site((500_000, 4_000_000), 3000), 26916, 4269)
    feet, geocentric = (
        metres / (1, 1, US_FOOT),
        converted(metres, "+proj=longlat +ellps=GRS80", "+proj=geocent +ellps=GRS80"),
    )
    result = fitted(feet, geocentric, "EPSG:4269+6360", "EPSG:6317", model="similarity3d")
    assert_holds(result, feet, geocentric, 1e-5, tmp_path)


@pytest.mark.parametrize("model", ["translation3d", "rigid3d", "similarity3d"])
def test_heights_in_feet_under_a_grid_in_metres(tmp_path, model):
    metres = site((500_000, 4_000_000), 3000)
    mixed = (metres + (10, 20, 1)) / (1, 1, US_FOOT)
    assert_holds(fitted(metres, mixed, "EPSG:26916", "EPSG:26916+6360", model=model), metres, mixed, 1e-5, tmp_path)
    feet = (metres - (499_000, 3_999_000, 0)) / US_FOOT
    assert_holds(fitted(feet, metres, "EPSG:2274", "EPSG:26916", model=model), feet, metres, 1e-5, tmp_path)


@pytest.mark.parametrize(
    ("crs", "centre", "unit"),
    [(25832, (560_000, 5_400_000), 1), (2274, (1_900_000, 600_000), US_FOOT), (2053, (40_000, 2_900_000), 1)],
)
def test_a_projected_frame_is_unprojected_beside_a_round_one(tmp_path, crs, centre, unit):
    grid = site(centre, 20_000)
    geographic = {25832: 4258, 2274: 4269, 2053: 4148}[crs]
    degrees = np.column_stack([converted(grid[:, :2], crs, geographic)[:, :2], grid[:, 2] * unit])
    result = fitted(grid, degrees, f"EPSG:{crs}", f"EPSG:{geographic}", model="rigid3d")
    assert_holds(result, grid, degrees, (1e-9, 1e-9, 1e-4), tmp_path)
    result = fitted(degrees, grid, f"EPSG:{geographic}", f"EPSG:{crs}", model="rigid3d")
    assert_holds(result, degrees, grid, 1e-4, tmp_path)


def test_format_2_keeps_loading():
    feet = np.array([[1_901_000.0, 601_000.0, 1000.0]])
    degrees = np.column_stack([converted(feet[:, :2], 2274, 4269)[:, :2], feet[:, 2] * US_FOOT])
    truth = converted(degrees, "+proj=longlat +ellps=GRS80", "+proj=geocent +ellps=GRS80")
    assert json.loads(SAMPLE.read_text())["format_version"] == 2
    assert load_transformation(SAMPLE).apply(feet) == pytest.approx(truth, abs=1e-4)


def test_web_mercator_is_blamed_and_not_the_points(tmp_path):
    grid = site((520_000, 5_400_000), 2000)[:, :2]
    local, mercator = grid - grid.mean(axis=0), converted(grid, 32632, 3857)[:, :2]
    measured = np.random.default_rng(1).normal(mercator, 0.02)
    plain = fitted(local, measured, "", "EPSG:3857")
    assert plain.rms > 0.5
    assert plain.verdict.level == "caution"
    assert "Pseudo-Mercator distorts shapes" in plain.verdict.headline
    assert plain.verdict.findings[0].change == {"fit_crs": "EPSG:32632"}
    advised = fitted(local, measured, "", "EPSG:3857", "EPSG:32632")
    assert advised.verdict.level == "good"
    assert_holds(advised, local, mercator, 0.04, tmp_path)


@given(st.integers(0, 10_000), st.sampled_from(["similarity", "affine"]))
def test_an_ordinary_grid_is_not_blamed(seed, model):
    grid = site((600_000, 5_400_000), 1500)[:, :2]
    measured = np.random.default_rng(seed).normal(grid, 0.02)
    result = fitted(grid - grid.mean(axis=0), measured, "", "EPSG:25832", model=model)
    assert "distorts" not in result.verdict.headline
