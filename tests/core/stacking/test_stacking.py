"""The field and its anchors, against textbook kriging."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gamma, kv

from helmert_plugin.core import adjust
from helmert_plugin.core.choices import COVARIANCE_FAMILIES, MODELS
from helmert_plugin.core.fields.tiles import TiledSum
from helmert_plugin.core.precision.covariance_function import Component, CovarianceFunction
from tests.core.problems import SIZE, distortion, problem, seeds


def textbook(family, first, second, lengths):
    """Matern's general form, by Bessel functions."""
    distances = np.linalg.norm((first[:, None] - second) / lengths, axis=2)
    if family == "gaussian":
        return np.exp(-(distances**2))
    smoothness = {"exponential": 0.5, "matern32": 1.5, "matern52": 2.5}[family]
    t = np.maximum(np.sqrt(2 * smoothness) * distances, 1e-14)
    return 2 ** (1 - smoothness) / gamma(smoothness) * t**smoothness * kv(smoothness, t)


def distorted(count, seed=0, model="similarity"):
    case = problem(model, seed, count)
    source, target = case.noisy(0.01)
    return source + distortion(source), target, case.generator


@pytest.mark.parametrize(("count", "correlation"), [(20, -0.4), (250, 0.0)], ids=["plain sum", "tiles"])
@pytest.mark.parametrize("family", COVARIANCE_FAMILIES)
def test_stacking_a_translation_is_ordinary_kriging(family, count, correlation):
    source, target, generator = distorted(count, model="translation")
    clustered = source[:5].repeat(20, axis=0) + generator.normal(size=(100, 2)) * np.logspace(-5, 1, 100)[:, None]
    points = np.vstack([generator.uniform(-0.3 * SIZE, 1.3 * SIZE, (300, 2)), clustered, [[9e3, -7e3]]])
    axes, ones = [[1, correlation], [correlation, 1]], np.tile(np.eye(2), (count, 1))

    def covariance(rows):
        return np.kron(0.3**2 * textbook(family, rows, source, [200, 120]), axes)

    bordered = np.block([[covariance(source) + 0.02**2 * np.eye(2 * count), ones], [ones.T, np.zeros((2, 2))]])
    solution = np.linalg.solve(bordered, np.append(target - source, [0, 0]))
    kriged = points + solution[-2:] + (covariance(points) @ solution[:-2]).reshape(-1, 2)
    function = {
        "covariance_function": family,
        "signal_sigma": 0.3,
        "correlation_length": 200,
        "correlation_length_y": 120,
    }
    result = adjust(
        source, target, "translation", "stacking", target_sigma=0.02, axis_correlation=correlation, **function
    )
    np.testing.assert_allclose(result.transformation.apply(points), kriged, atol=2e-6, rtol=0)


@pytest.mark.parametrize("model", MODELS)
def test_error_free_target_is_hit_exactly_and_the_inverse_takes_it_back(model):
    source, target, _ = distorted(60, 1, model)
    result = adjust(source, target, model, "stacking")
    assert np.array_equal(result.transformation.apply(source), target)
    assert np.array_equal(result.transformation.apply_inverse(target), source)
    assert not result.transformed_points().sigmas.any()
    offsets = np.linalg.norm(result.transformation.continuous().apply(source) - target, axis=1)
    assert result.largest_anchor_offset == pytest.approx(offsets.max())


@pytest.mark.parametrize("model", ["similarity", "projective", "polynomial3", "similarity3d"])
def test_field_passes_through_points_that_have_no_noise_of_their_own(model):
    source, target, _ = distorted(70, 2, model)
    result = adjust(source + 5e6, target, model, "stacking", source_sigma=0, target_sigma=0.014)
    assert result.transformation.has_field
    assert result.largest_anchor_offset < 5e-6


@settings(max_examples=8)
@given(seeds, st.sampled_from(COVARIANCE_FAMILIES), st.floats(30, 5000))
def test_tiles_equal_the_plain_sum_on_scattered_and_clustered_points(seed, family, length):
    generator = np.random.default_rng(seed)
    points = np.vstack([generator.uniform(-1000, 1000, (900, 2)), generator.normal(300, 20, (400, 2))])
    function, weights = CovarianceFunction((Component(family, 1.0, length),)), generator.normal(size=points.shape)
    places = np.vstack([generator.uniform(-2000, 2000, (300, 2)), generator.normal(points[::5], 1)])
    tiled = TiledSum(points, weights, function.at, 1e-7).evaluate(places)
    np.testing.assert_allclose(tiled, function.between(places, points) @ weights, rtol=0, atol=1e-6)


def test_tiles_stay_small_where_rounding_swamps_their_tolerance():
    source, target, _ = distorted(300, model="translation")
    function = {"covariance_function": "matern52", "signal_sigma": 1, "correlation_length": 1e6}
    result = adjust(source * 1000, target * 1000, "translation", "stacking", **function)
    tracemalloc.start()
    images = result.transformation.continuous().apply(source * 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    np.testing.assert_allclose(images, target * 1000, atol=0.05, rtol=0)


def test_vertex_is_a_control_point_only_within_rounding():
    source, target, _ = distorted(30)
    transformation = adjust(
        source, target, estimator="stacking", source_sigma=0.05, covariance_function="none"
    ).transformation
    assert np.array_equal(transformation.apply(source.round(7)), target)
    np.testing.assert_array_equal(transformation.apply(source + 1e-4), transformation.parametric().apply(source + 1e-4))


def test_stacking_has_the_parameters_of_mmm():
    source, target, _ = distorted(30)
    options = {"covariance_function": "matern52", "signal_sigma": 0.3, "correlation_length": 300, "target_sigma": 0.01}
    assert (
        adjust(source, target, estimator="stacking", **options).parameters
        == adjust(source, target, **options).parameters
    )


@pytest.fixture(scope="module", params=[("polynomial2", 30), ("similarity", 400), ("affine3d", 60)], ids=str)
def stacked(request):
    model, count = request.param
    source, target, _ = distorted(count, 3, model)
    transformation = adjust(source, target, model, "stacking").transformation
    assert transformation.has_field
    return transformation


@settings(max_examples=10)
@given(seeds, st.integers(1, 70))
def test_equal_vertices_get_equal_bits_in_any_batch(stacked, seed, batch):
    generator = np.random.default_rng(seed)
    points = generator.uniform(-2 * SIZE, 3 * SIZE, (140, stacked.dimension)) ** np.resize([1, 0], 140)[:, None]
    points[1::2] = generator.uniform(0, SIZE, (70, stacked.dimension))
    crowd = np.vstack([generator.uniform(0, SIZE, (3000, stacked.dimension)), points, points])
    for move, given_points in ((stacked.apply, crowd), (stacked.apply_inverse, stacked.apply(crowd))):
        together, chosen = move(given_points), given_points[-140:]
        apart = np.vstack([move(chosen[start : start + batch]) for start in range(0, 140, batch)])
        assert together[-140:].tobytes() == together[-280:-140].tobytes() == apart.tobytes()


def test_inverse_undoes_stacking_to_a_micrometre(stacked):
    points = np.random.default_rng(0).uniform(-0.5 * SIZE, 1.5 * SIZE, (20_000, stacked.dimension))
    np.testing.assert_allclose(stacked.apply_inverse(stacked.apply(points)), points, atol=1e-6, rtol=0)
    assert not stacked.folds_at(points).any()


def test_steep_field_is_inverted_and_a_folded_one_is_known():
    grid = np.mgrid[0:100:9j, 0:100:9j].reshape(2, -1).T
    function = {"covariance_function": "matern32", "signal_sigma": 10, "correlation_length": 30}

    def pushed(distance):
        target = grid + [distance, 0] * (grid[:, :1] > 55)
        return adjust(grid, target, "translation", "stacking", **function).transformation

    line = np.column_stack([np.linspace(50.1, 62.4, 50), np.full(50, 51.0)])
    np.testing.assert_allclose(pushed(20).apply_inverse(pushed(20).apply(line)), line, atol=1e-6, rtol=0)
    assert not pushed(20).folds_at(line).any()
    assert pushed(-15).folds_at(line).any()
