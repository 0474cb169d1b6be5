"""Seeded Monte Carlo: the stated covariances against the real scatter."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helmert_plugin.core import adjust
from tests.core.problems import drawn, gaussian_signal, problem, random_covariance

RUNS = 250
# A sigma estimated from 250 draws scatters by 4.5%.
SCATTER = 0.18


def simulate(case, control, draw, **options):
    """The last fit; and of all, the parameters and the errors of the transformed points."""
    parameters, errors = [], []
    for _ in range(RUNS):
        source_errors, target_errors = draw()
        source, target = case.source + source_errors, case.target[:control] + target_errors
        result = adjust(source[:control], target, new_points=source[control:], precision="a_priori", **options)
        parameters.append(list(result.parameters.values()))
        errors.append(result.transformation.apply(source) - case.target)
    return result, np.array(parameters), np.array(errors)


def assert_stated_matches_scatter(result, parameters, errors):
    stated = np.array(list(result.standard_deviations.values()))
    np.testing.assert_allclose(parameters.std(axis=0)[stated > 0], stated[stated > 0], rtol=SCATTER)
    points = result.transformed_points()
    np.testing.assert_allclose(np.sqrt((errors**2).mean(axis=0)), points.sigmas, rtol=SCATTER)
    # In the ellipse's own axes, the errors are uncorrelated and have the semi-axes as their sigmas.
    along = np.exp(1j * np.radians(90 - points.azimuth))
    turned = (errors[:, :, :2] @ [1, 1j]) / along
    np.testing.assert_allclose(turned.real.std(axis=0), points.semi_major, rtol=SCATTER)
    np.testing.assert_allclose(turned.imag.std(axis=0), points.semi_minor, rtol=SCATTER)


@pytest.mark.parametrize(
    ("model", "estimator"),
    [
        ("similarity", "GHM"),
        ("rigid", "stacking"),
        ("projective", "MMM"),
        ("polynomial2", "MMM"),
        ("similarity3d", "MMM"),
    ],
)
def test_per_point_sigmas(model, estimator):
    case = problem(model, 1, 12)
    old, new = case.generator.uniform(0.01, 0.08, (2, *case.source.shape))

    def draw():
        return case.generator.normal(0, old), case.generator.normal(0, new[:9])

    sigmas = {"source_sigma": old[:9], "new_sigma": old[9:], "target_sigma": new[:9], "covariance_function": "none"}
    assert_stated_matches_scatter(*simulate(case, 9, draw, model=model, estimator=estimator, **sigmas))


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
def test_full_matrices_with_new_points_and_covariance_between_frames(estimator):
    case = problem("affine", 2, 9)
    joint = random_covariance(case.generator, 30)

    def draw():
        return np.split(drawn(case.generator, joint, 2), [9])

    matrices = {
        "source_covariance": joint[:18, :18],
        "target_covariance": joint[18:, 18:],
        "cross_covariance": joint[18:, :18],
    }
    assert_stated_matches_scatter(*simulate(case, 6, draw, model="affine", estimator=estimator, **matrices))


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
def test_covariance_function(estimator):
    case = problem("similarity", 3, 20)
    covariance = gaussian_signal(case.source, 0.1, 500) + 0.01**2 * np.eye(40)

    def draw():
        return drawn(case.generator, covariance, 2), case.generator.normal(0, 0.02, (14, 2))

    function = {"covariance_function": "gaussian", "signal_sigma": 0.1, "correlation_length": 500}
    assert_stated_matches_scatter(
        *simulate(case, 14, draw, estimator=estimator, source_sigma=0.01, target_sigma=0.02, **function)
    )


def test_a_posteriori_ellipses_hold_95_percent_with_few_points():
    case, inside = problem("similarity", 4, 5), []
    for _ in range(600):
        result = adjust(case.source[:4], case.noisy(0.3)[1][:4], estimator="GMM", new_points=case.source[4:])
        points = result.transformed_points()
        error = points.coordinates[4] - case.target[4]
        inside.append(error @ np.linalg.solve(points.covariance[4], error) <= points.factor_95**2)
    assert np.mean(inside) == pytest.approx(0.95, abs=0.03)


def wang_gain(correlation):
    """Stacking's RMS error at 10 new points over the stepwise fit's, with 8 common points and Wang's parameters."""
    generator = np.random.default_rng(5)
    source = generator.uniform(-100, 100, (18, 3))
    target = 2 * Rotation.from_euler("xyz", [-1.0, -1.5, -2.5]).apply(source) + 1000
    covariance = 0.05**2 * np.kron(correlation(source), np.eye(3))
    squares = np.zeros(2)
    for _ in range(60):
        old, new = source + drawn(generator, covariance, 3), target[:8] + generator.normal(0, 0.01, (8, 3))
        result = adjust(
            old[:8],
            new,
            "similarity3d",
            "stacking",
            new_points=old[8:],
            source_covariance=covariance,
            target_sigma=0.01,
        )
        for index, transformation in enumerate((result.transformation, result.transformation.parametric())):
            squares[index] += np.sum((transformation.apply(old[8:]) - target[8:]) ** 2)
    return np.sqrt(squares[0] / squares[1])


def test_wang_stacking_gains_more_as_the_correlation_grows():
    partner = np.arange(18) % 8  # each new point was surveyed with one common point

    def ratio(rho):
        return wang_gain(lambda _: (1 - rho) * np.eye(18) + rho * (partner[:, None] == partner))

    ratios = [ratio(rho) for rho in (0.0, 0.4, 0.7, 0.95)]
    assert ratios[0] == pytest.approx(1, abs=1e-9)
    assert ratios[0] > ratios[1] > ratios[2] > ratios[3]


def test_wang_error_common_to_all_points_gains_nothing():
    assert wang_gain(lambda _: 0.1 * np.eye(18) + 0.9) == pytest.approx(1, abs=1e-6)
