import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from helmert_plugin.core import from_parameters
from helmert_plugin.core.choices import MODELS, dimension_of
from helmert_plugin.formats.export.pipeline import number, proj_pipeline
from tests.fits import fit_of, site
from tests.proj_tools import cct, ogr2ogr


def control_for(model, mirror=False):
    source, target = site(30, dimension_of(model), distortion=0.5, mirror=mirror)
    if model.startswith("translation"):
        target = source * (1, -1 if mirror else 1, 1)[: source.shape[1]] + 700.123
    return source, target


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_cct_agrees_in_both_directions_and_keeps_z_in_2d(model, mirror):
    transformation = fit_of(*control_for(model, mirror), model=model, mirror=mirror).transformation
    points = site(50, 3)[0]
    pipeline, expected = proj_pipeline(transformation), transformation.apply(points)
    np.testing.assert_allclose(cct(pipeline, points), expected, rtol=0, atol=1e-7)
    np.testing.assert_allclose(cct(pipeline, expected, inverse=True), points, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "operation"),
    [("similarity", "helmert"), ("similarity3d", "helmert"), ("affine3d", "affine"), ("polynomial3", "horner")],
)
def test_ogr2ogr_agrees(model, operation, tmp_path):
    source, target = control_for(model)
    transformation = fit_of(source, target, model=model).transformation
    pipeline = proj_pipeline(transformation)
    assert f"+proj={operation} " in pipeline
    np.testing.assert_allclose(ogr2ogr(pipeline, source, tmp_path), transformation.apply(source), rtol=0, atol=1e-6)


@settings(max_examples=15)
@given(
    st.tuples(*[st.floats(-180, 180)] * 3), st.floats(-4, 3), st.sampled_from(["position_vector", "coordinate_frame"])
)
@example((20.0, 90.0, -35.0), 0.0, "position_vector")
@example((20.0, -90.0, 180.0), 0.0, "coordinate_frame")
@example((0.0, 0.0, 0.0), 0.0, "position_vector")
def test_any_3d_rotation_and_scale_reaches_proj(angles, exponent, convention):
    transformation = from_parameters((10, -20, 30), angles, 10**exponent, convention=convention)
    points = np.eye(3) * 6e6 / 10**exponent
    found = cct(proj_pipeline(transformation), points)
    np.testing.assert_allclose(found, transformation.apply(points), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "source_crs", "target_crs"),
    [
        ("similarity", "EPSG:4230", "EPSG:4326"),
        ("polynomial2", "EPSG:4807", "EPSG:4326"),  # grads from Paris
        ("affine", "EPSG:4326", "EPSG:4807"),
        ("projective", "EPSG:4230", "EPSG:4326"),
        ("similarity3d", "EPSG:4230", "EPSG:4979"),
    ],
)
def test_geographic_frames_go_in_and_out_as_stored(model, source_crs, target_crs):
    generator = np.random.default_rng(3)
    source = generator.uniform((2, 48, 0), (3, 49, 900), (20, 3))
    target = source + np.array([0.001, -0.002, 40]) + generator.normal(0, 1e-7, source.shape)
    transformation = fit_of(source, target, model=model, source_crs=source_crs, target_crs=target_crs).transformation
    pipeline, expected = proj_pipeline(transformation), transformation.apply(source)
    metres = np.array([1e5, 1e5, 1])
    assert np.abs((cct(pipeline, source) - expected) * metres).max() < 1e-5
    assert np.abs((cct(pipeline, expected, inverse=True) - source) * metres).max() < 1e-4


def test_strong_perspective_over_a_large_area_is_exact(tmp_path):
    def on_ground(pixels):
        return (pixels @ [[9, 2], [-3, 20]]) / (1 + pixels @ [2e-5, -6e-4])[:, None] + (500_000, 6_700_000)

    source, others = np.random.default_rng(1).uniform((0, -4000), (6000, 0), (2, 12, 2))
    pipeline = proj_pipeline(fit_of(source, on_ground(source), model="projective").transformation)
    points = np.vstack([others, source.mean(axis=0), (-5000, -20_000)])
    heights = np.linspace(-400, 9000, len(points))
    before, after = np.c_[points, heights], np.c_[on_ground(points), heights]
    np.testing.assert_allclose(cct(pipeline, before), after, rtol=0, atol=1e-6)
    np.testing.assert_allclose(cct(pipeline, after, inverse=True), before, rtol=0, atol=1e-5)
    np.testing.assert_allclose(ogr2ogr(pipeline, points, tmp_path), after[:, :2], rtol=0, atol=1e-6)


def test_stacking_has_no_pipeline_of_its_own():
    source, target = site(distortion=0.3)
    assert proj_pipeline(fit_of(source, target, estimator="stacking").transformation) is None


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_keep_every_digit_and_hold_no_plus_sign(value):
    assert float(number(value)) == value
    assert "+" not in number(value)


def test_longitudes_that_run_past_180_stay_that_way(tmp_path):
    source = np.random.default_rng(3).uniform((179.5, -17), (180.5, -16), (10, 2))
    transformation = fit_of(source, source + 0.001, source_crs="EPSG:4720", target_crs="EPSG:4326").transformation
    pipeline, expected = proj_pipeline(transformation), transformation.apply(source)
    np.testing.assert_allclose(cct(pipeline, source), expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(ogr2ogr(pipeline, source, tmp_path), expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(cct(pipeline, expected, inverse=True), source, rtol=0, atol=1e-10)
