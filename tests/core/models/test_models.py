"""Properties that every model has."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from helmert_plugin.core import HelmertError, adjust
from helmert_plugin.core.choices import ESTIMATORS, MINIMUM_POINTS, MODELS, dimension_of
from tests.core.problems import SIZE, models, problem, seeds

estimators = st.sampled_from(ESTIMATORS)
SIGNAL = {"covariance_function": "matern32", "signal_sigma": 0.05, "correlation_length": 300.0}


def close(actual, desired, tolerance):
    np.testing.assert_allclose(actual, desired, atol=tolerance, rtol=0)


def options(estimator):
    return {"source_sigma": 0.02, "target_sigma": 0.03, **(SIGNAL if estimator == "stacking" else {})}


@given(models, seeds)
def test_jacobians_match_finite_differences(name, seed):
    case = problem(name, seed)
    model = adjust(case.source, case.target, name).transformation.mapping
    at, step = case.elsewhere() - model.origin, 1e-2
    by_point = [model.forward(at + e) - model.forward(at - e) for e in step * np.eye(model.dimension)]
    by_parameter = [model.stepped(e).forward(at) - model.stepped(-e).forward(at) for e in step * np.eye(model.size)]
    close(model.point_jacobian(at), np.stack(by_point, axis=2) / (2 * step), 1e-7)
    close(model.parameter_jacobian(at), np.stack(by_parameter, axis=2) / (2 * step), 1e-7)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("model", MODELS)
def test_exact_data_gives_back_its_transformation(model, estimator):
    for seed in range(3):
        case = problem(model, seed)
        result, points = adjust(case.source, case.target, model, estimator), case.elsewhere()
        close(result.transformation.apply(points), case.truth(points), 1e-8)
        assert result.verdict.level == "good"


@given(models, seeds)
def test_reported_parameters_and_matrix_are_the_transformation(model, seed):
    case = problem(model, seed)
    result, points = adjust(case.source, case.target, model), case.elsewhere()
    found, (x, y) = result.parameters, points[:, :2].T
    if model.startswith("polynomial"):
        terms = {name: x ** name[2:].count("x") * y ** name[2:].count("y") * value for name, value in found.items()}
        images = np.column_stack([sum(v for name, v in terms.items() if name[0] == axis) for axis in "xy"])
    else:
        homogeneous = np.column_stack([points, np.ones(len(points))]) @ result.transformation.matrix.T
        images = homogeneous[:, :-1] / homogeneous[:, -1:]
    close(images, case.truth(points), 1e-7)
    if "a" in found:
        a, b = found["a"], found["b"]
        close(np.column_stack([found["tx"] + a * x - b * y, found["ty"] + b * x + a * y]), images, 1e-7)
        assert complex(a, b) == pytest.approx(found["scale"] * np.exp(1j * np.radians(found["rotation"])))


@given(models, estimators, seeds)
def test_order_of_points_and_origin_change_nothing(model, estimator, seed):
    case = problem(model, seed)
    (source, target), points = case.noisy(), case.elsewhere()
    order = case.generator.permutation(len(source))
    old, new = case.generator.uniform(4e6, 6e6, (2, source.shape[1]))
    first = adjust(source, target, model, estimator, **options(estimator))
    second = adjust(source[order] + old, target[order] + new, model, estimator, **options(estimator))
    close(second.transformation.apply(points + old) - new, first.transformation.apply(points), 1e-7)
    assert second.omega == pytest.approx(first.omega, rel=1e-6)
    close(second.source_residuals, first.source_residuals[order], 1e-7)


@given(models, estimators, seeds)
def test_inverse_undoes_the_transformation(model, estimator, seed):
    case = problem(model, seed)
    source, target = (points + 5e6 for points in case.noisy())
    transformation = adjust(source, target, model, estimator, **options(estimator)).transformation
    points = np.vstack([source, case.generator.uniform(-0.2 * SIZE, 1.2 * SIZE, source.shape) + 5e6])
    close(transformation.apply_inverse(transformation.apply(points)), points, 1e-7)


@given(st.sampled_from(["similarity", "similarity3d"]), seeds)
def test_swapping_the_frames_under_mmm_inverts_a_similarity(model, seed):
    case = problem(model, seed)
    source, target = case.noisy(2.0)
    old, new = case.generator.uniform(1, 3, (2, *source.shape))
    there = adjust(source, target, model, source_sigma=old, target_sigma=new)
    back = adjust(target, source, model, source_sigma=new, target_sigma=old)
    close(back.transformation.apply(there.transformation.apply(source)), source, 1e-7)
    assert back.omega == pytest.approx(there.omega, rel=1e-9)


@given(models, estimators, seeds)
def test_per_point_and_dense_paths_agree(model, estimator, seed):
    case = problem(model, seed, 16)
    (source, target), d = case.noisy(), dimension_of(model)
    blocks, sigmas, correlations = {}, {}, {}
    for frame in ("source", "target"):
        sigma, correlation = case.generator.uniform(0.01, 0.05, source.shape), case.generator.uniform(-0.8, 0.8, 16)
        sigma[0] = 0  # error-free in both frames: a constraint
        own = sigma[:, :, None] * np.eye(d) * sigma[:, None, :]
        own[:, 0, 1] = own[:, 1, 0] = correlation * sigma[:, 0] * sigma[:, 1]
        blocks[f"{frame}_covariance"] = block_diag(*own)
        sigmas[f"{frame}_sigma"], correlations[f"{frame}_correlation"] = sigma, correlation
    shared = {"covariance_function": "none", "check": np.arange(16) == 5}
    points = adjust(source, target, model, estimator, **sigmas, **correlations, **shared)
    dense = adjust(source, target, model, estimator, **blocks, **shared)
    assert dense.omega == pytest.approx(points.omega, rel=1e-7)
    for name in ("source_residuals", "target_residuals", "misclosures"):
        close(getattr(dense, name), getattr(points, name), 1e-8)
    for name in ("test_values", "redundancy_numbers", "leave_one_out", "detectable_bias"):
        np.testing.assert_allclose(getattr(dense.quality, name), getattr(points.quality, name), rtol=1e-5, atol=1e-7)
    close(dense.transformed_points().covariance, points.transformed_points().covariance, 1e-8)
    close(points.misclosures[0], 0, 1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_minimum_of_points_solves_and_one_fewer_is_refused(model):
    case = problem(model, 1, MINIMUM_POINTS[model])
    result = adjust(case.source, case.target, model)
    close(result.misclosures, 0, 1e-7)
    if result.redundancy == 0:
        assert result.verdict.headline.startswith("Nothing checks")
        assert result.variance_factor is None
        assert result.standard_deviations[next(iter(result.parameters))] is None
    with pytest.raises(HelmertError, match="Too few control points"):
        adjust(case.source[:-1], case.target[:-1], model)


@pytest.mark.parametrize("model", MODELS)
def test_mirror_image_is_refused_until_mirror_is_set(model):
    case = problem(model, 2)
    flip = np.array([1, -1, 1][: dimension_of(model)])
    for mirrored in (case.source * flip, case.source[:, [1, 0, 2][: len(flip)]]):
        with pytest.raises(HelmertError, match=r"mirror image.*MIRROR"):
            adjust(mirrored, case.target, model)
    points = case.elsewhere()
    close(
        adjust(case.source * flip, case.target, model, mirror=True).transformation.apply(points * flip),
        case.truth(points),
        1e-8,
    )
    with pytest.raises(HelmertError, match="Switch MIRROR off"):
        adjust(case.source, case.target, model, mirror=True)


def test_third_order_polynomial_is_as_accurate_at_five_million():
    case = problem("polynomial3", 3, 40)
    points = case.elsewhere()
    result = adjust(case.source + 5e6, case.target + 5e6, "polynomial3")
    close(result.transformation.apply(points + 5e6) - 5e6, case.truth(points), 1e-8)


@pytest.mark.parametrize("scale", [1e-4, 1.0, 1e4])
@pytest.mark.parametrize("angles", [(0, 90, 0), (30, -90, 50), (180, 0, 180), (57.3, 85.9, 143.2)])
def test_3d_at_any_rotation_and_scale_with_both_conventions(angles, scale):
    case = problem("similarity3d")
    rotation = Rotation.from_euler("XYZ", angles, degrees=True).as_matrix()
    source = case.source + [4.1e6, 0.6e6, 4.7e6]
    target = scale * source @ rotation.T + [10, 20, 30]
    found = adjust(source, target, "similarity3d", source_sigma=case.generator.uniform(1, 2, source.shape)).parameters
    for convention, matrix in (("position_vector", rotation), ("coordinate_frame", rotation.T)):
        reported = [found[f"r{axis}_{convention}"] / 3600 for axis in "xyz"]
        close(Rotation.from_euler("XYZ", reported, degrees=True).as_matrix(), matrix, 1e-10)
    assert found["scale_ppm"] == pytest.approx((scale - 1) * 1e6, rel=1e-10, abs=1e-5)
    close([found[f"centroid_{axis}"] for axis in "xyz"], source.mean(axis=0), 1e-8)
    moved = [found[f"t{axis}_centroid"] for axis in "xyz"]
    np.testing.assert_allclose(moved, target.mean(axis=0) - source.mean(axis=0), rtol=1e-12, atol=1e-8 * max(1, scale))


@pytest.mark.parametrize(("source_variance", "target_variance"), [(1, 1), (1e-24, 1), (0, 1), (1, 0), (9, 0.1)])
def test_closed_form_is_the_answer_where_it_applies(monkeypatch, source_variance, target_variance):
    case = problem("similarity3d", 4)
    sigma = case.generator.uniform(1, 5, len(case.source))
    sigmas = {"source_sigma": sigma * source_variance**0.5, "target_sigma": sigma * target_variance**0.5}
    monkeypatch.setattr("helmert_plugin.core.solver.iteration.MAX_ITERATIONS", 1)
    assert adjust(*case.noisy(3.0), "similarity3d", **sigmas).redundancy == 3 * len(sigma) - 7


def test_2d_model_leaves_z_alone_and_3d_model_needs_it():
    flat, solid = problem(), problem("rigid3d")
    assert adjust(flat.source, flat.target).transformation.apply([[1, 2, 3.25]])[0, 2] == 3.25
    with pytest.raises(HelmertError, match="needs Z"):
        adjust(solid.source, solid.target, "rigid3d").transformation.apply([[1, 2]])
    with pytest.raises(HelmertError, match="needs Z"):
        adjust(flat.source, flat.target, "rigid3d")


def test_point_beyond_the_horizon_is_an_error_not_a_mirror_image():
    source = problem().source
    transformation = adjust(source, source / (1 + source[:, :1] / 2000), "projective").transformation
    with pytest.raises(HelmertError, match=r"\(-2500, 7\).*horizon"):
        transformation.apply([[0, 0], [-2500, 7]])
    assert np.isnan(transformation.apply([[0, 0], [-2500, 7]], strict=False)).tolist() == [[False] * 2, [True] * 2]


def test_polynomial_knows_where_it_folds():
    source = problem().source
    transformation = adjust(source, source - [1, 0] * source**2 / 4000, "polynomial2").transformation
    assert transformation.folds_at([[1990, 0], [2010, 0]]).tolist() == [False, True]
    with pytest.raises(HelmertError, match="fold"):
        transformation.apply_inverse([[1001, 0]])  # x - x^2 / 4000 never exceeds 1000
