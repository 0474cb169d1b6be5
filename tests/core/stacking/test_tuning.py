"""Stacking that tunes itself."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from helmert_plugin.core import adjust
from helmert_plugin.core.precision.covariance_function import CovarianceFunction
from tests.core.problems import distortion, drawn, gaussian_signal, problem
from tests.real_distortion import datum_grid, errors_at_left_out, finland_folds, root_mean_square


def notes(result):
    return " ".join(note.text for note in result.notes)


def gaussian_field(count, seed=0):
    case = problem("translation", seed, count)
    errors = drawn(case.generator, gaussian_signal(case.source, 0.3, 200) + 0.02**2 * np.eye(2 * count), 2)
    return case.source, case.target + errors


def test_named_family_is_at_the_maximum_of_the_restricted_likelihood():
    source, target = gaussian_field(60)
    contrasts = np.eye(60)[1:] - np.eye(60)[0]  # free of the translation
    values = contrasts @ (target - source)

    def deviance(logs):
        sigma, length, noise = np.exp(logs)
        covariance = sigma**2 * np.exp(-((cdist(source, source) / length) ** 2)) + noise**2 * np.eye(60)
        covariance = contrasts @ covariance @ contrasts.T
        return 2 * np.linalg.slogdet(covariance)[1] + np.sum(values * np.linalg.solve(covariance, values))

    best = np.exp(minimize(deviance, np.log([0.3, 200, 0.02]), method="Nelder-Mead").x)
    result = adjust(source, target, "translation", "stacking", covariance_function="gaussian")
    (component,) = result.signal.components
    noise = np.sqrt(result.solution.stochastic.source_blocks[0, 0, 0])
    assert [component.sigma, component.length, noise] == pytest.approx(best, rel=0.01)


def test_auto_finds_the_family_signal_length_and_noise_of_many_points():
    result = adjust(*gaussian_field(400), "translation", "stacking")
    (component,) = result.signal.components
    assert component.family == "gaussian"
    assert (component.sigma, component.length) == (pytest.approx(0.3, rel=0.3), pytest.approx(200, rel=0.12))
    assert np.sqrt(result.solution.stochastic.source_blocks[0, 0, 0]) == pytest.approx(0.02, rel=0.15)
    assert "gaussian" in notes(result)
    variogram = result.variogram
    np.testing.assert_allclose(variogram.observed[2:8], variogram.expected[2:8], rtol=0.45)


def test_auto_finds_a_direction():
    case = problem("translation", 1, 120)
    along = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5) / 5, np.cos(0.5) / 5]])
    t = cdist(case.source @ along.T, case.source @ along.T) / 80
    errors = np.linalg.cholesky(0.04 * (1 + t) * np.exp(-t) + 1e-5 * np.eye(120)) @ case.generator.normal(size=(120, 2))
    signal = adjust(case.source, case.target + errors, "translation", "stacking").signal
    assert signal.stretch == pytest.approx(5, rel=0.3)
    assert signal.direction == pytest.approx(np.degrees(0.5), abs=5)


@pytest.mark.parametrize("family", ["auto", "exponential"])
@pytest.mark.parametrize("kept", [{"signal_sigma": 0.25}, {"correlation_length": 180.0, "correlation_length_y": 220.0}])
def test_what_the_user_gave_is_kept(family, kept):
    options = {"covariance_function": family, "source_sigma": 0.03, "target_sigma": 0.01, **kept}
    result = adjust(*gaussian_field(60), "translation", "stacking", **options)
    (component,), stochastic = result.signal.components, result.solution.stochastic
    found = {"signal_sigma": component.sigma, "correlation_length": component.length}
    found["correlation_length_y"] = component.length * result.signal.stretch
    assert {name: found[name] for name in kept} == pytest.approx(kept)
    assert family in ("auto", component.family)
    assert (stochastic.source_blocks[0, 0, 0], stochastic.target_blocks[0, 0, 0]) == (0.03**2, 0.01**2)
    assert result.quality.global_test is None


def test_level_of_weights_is_estimated():
    case = problem("rigid", 2, 80)
    source, target = case.noisy()
    images = [
        adjust(
            source + distortion(source),
            target,
            estimator="stacking",
            target_sigma=np.full(80, weight),
            sigmas_are_weights=True,
        ).transformation.apply(case.source)
        for weight in (1.0, 1e6)
    ]
    np.testing.assert_allclose(*images, atol=1e-4, rtol=0)


def test_too_few_points_or_no_signal_say_so_and_fall_back():
    few = adjust(*problem(count=6).noisy(), estimator="stacking")
    assert "too few points" in notes(few)
    assert few.parameters == adjust(*problem(count=6).noisy(), source_sigma=1, target_sigma=0).parameters
    results = [adjust(*problem(seed=seed, count=30).noisy(), estimator="stacking") for seed in range(20)]
    plain = [result for result in results if not result.transformation.has_field]
    assert len(plain) >= 18
    assert all("no spatial signal" in notes(result) for result in plain)


def test_tuning_is_repeatable_and_blind_to_order_origin_and_unit():
    case = problem("similarity", 3, 260)
    source, target = case.noisy()
    source, points, order = source + distortion(source), case.elsewhere(), case.generator.permutation(260)
    first, again = (adjust(source, target, estimator="stacking").transformation.apply(points) for _ in range(2))
    assert np.array_equal(first, again)
    other = adjust(source[order] / 0.3048 + 5e6, target[order], estimator="stacking")
    np.testing.assert_allclose(other.transformation.apply(points / 0.3048 + 5e6), first, atol=1e-4, rtol=0)


def test_long_signal_leaves_no_common_shift_in_the_misclosures():
    source = problem(count=150).source
    bowl = np.sum((source - 500) ** 2, axis=1, keepdims=True) * [2e-6, 1e-6]
    result = adjust(
        source, source + bowl + np.random.default_rng(0).normal(0, 0.002, source.shape), estimator="stacking"
    )
    assert np.linalg.norm(result.misclosures.mean(axis=0)) < 0.15 * result.rms


def test_drift_keeps_the_covariance_positive_semi_definite():
    case = problem("affine", 4, 60)
    signal = adjust(case.source, case.target + distortion(case.source), estimator="stacking").signal
    assert isinstance(signal, CovarianceFunction)
    points = case.generator.uniform(-2000, 3000, (80, 2))
    covariance = signal.between(points, points)
    np.testing.assert_allclose(covariance.diagonal(), signal.own(points))
    assert np.linalg.eigvalsh(covariance)[0] > -1e-12 * covariance.max()


def test_sigmas_widen_where_the_distortion_is_rough():
    case = problem("translation", 5, 200)
    rough = np.where(case.source[:, :1] > 750, 0.1, 0.01) * case.generator.normal(size=(200, 2))
    target = case.target + distortion(case.source) + rough
    sigmas = (
        adjust(case.source, target, estimator="stacking", new_points=[[200, 500], [900, 500]])
        .transformed_points()
        .sigmas
    )
    assert sigmas[-1, 0] > 1.4 * sigmas[-2, 0]


@pytest.mark.parametrize("grid", ["BETA2007", "nzgd2kgrid0005", "CHENYX06a"])
def test_national_grid_is_no_worse_than_spline_or_triangulation(grid):
    found = errors_at_left_out(datum_grid(grid, 400))
    inside = np.isfinite(found["triangulation"][:, 0])
    assert root_mean_square(found["stacking"]) <= root_mean_square(found["spline"])
    assert root_mean_square(found["stacking"][inside]) <= root_mean_square(found["triangulation"][inside])


def test_finland_at_points_left_out(shared_data):
    found = errors_at_left_out(finland_folds(shared_data))
    assert root_mean_square(found["spline"]) == pytest.approx(0.0855, abs=1e-4)  # the data's own benchmark
    assert root_mean_square(found["stacking"]) <= 0.083
    assert 0.90 <= found["covered"].mean() <= 0.99
