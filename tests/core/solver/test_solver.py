"""The solver against a general minimiser that knows nothing of Gauss-Helmert."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from helmert_plugin.core import adjust
from helmert_plugin.core.errors import Cancelled
from helmert_plugin.core.points.given import ControlPoints
from helmert_plugin.core.settings import Settings
from helmert_plugin.geodesy.with_crs import fit
from tests.core.problems import gaussian_signal, problem, random_covariance, seeds


def minimised(function, start, source, target, covariance):
    """The parameters, adjusted source and v'Pv; `covariance` is of the source and then the target."""
    root = np.linalg.cholesky(covariance)

    def residuals(unknowns):
        adjusted = source + unknowns[len(start) :].reshape(source.shape)
        errors = np.concatenate([source - adjusted, target - function(unknowns[: len(start)], adjusted)])
        return solve_triangular(root, errors.ravel(), lower=True)

    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "x_scale": "jac", "jac": "3-point"}
    found = least_squares(residuals, np.concatenate([start, np.zeros(source.size)]), **tight)
    return found.x[: len(start)], source + found.x[len(start) :].reshape(source.shape), 2 * found.cost


def similarity(p, points):
    return points @ [[p[0], p[1]], [-p[1], p[0]]] + p[2:]


def start_for(source, target):
    factor, shift = np.polyfit(source @ [1, 1j], target @ [1, 1j], 1)
    return np.array([factor.real, factor.imag, shift.real, shift.imag])


@settings(max_examples=15)
@given(seeds)
def test_mmm_agrees_with_a_minimiser_on_weighted_problems(seed):
    case = problem("similarity", seed, 8)
    source, target = case.noisy(10.0)  # coarse enough for GHM to differ
    sigmas = case.generator.uniform(2, 30, (2, *source.shape))
    best, adjusted, omega = minimised(
        similarity, start_for(source, target), source, target, np.diag(sigmas.ravel() ** 2)
    )
    result = adjust(source, target, source_sigma=sigmas[0], target_sigma=sigmas[1])
    assert [result.parameters[name] for name in ("a", "b")] == pytest.approx(best[:2], abs=1e-7)
    assert result.omega == pytest.approx(omega, rel=1e-9)
    np.testing.assert_allclose(source - result.source_residuals, adjusted, atol=1e-4, rtol=0)
    np.testing.assert_allclose(target - result.target_residuals, similarity(best, adjusted), atol=1e-4, rtol=0)


@settings(max_examples=5)
@given(seeds)
def test_3d_with_covariance_between_the_frames_agrees_with_a_minimiser(seed):
    case = problem("similarity3d", seed, 6)
    source, target = case.noisy(1.0)
    joint = random_covariance(case.generator, 36, 1.0)
    turn = Rotation.align_vectors(target - target.mean(axis=0), source - source.mean(axis=0))[0]

    def spatial(p, points):
        return p[0] * (Rotation.from_rotvec(p[1:4]) * turn).apply(points) + p[4:]

    start = np.array([1, 0, 0, 0, *(target - turn.apply(source)).mean(axis=0)])
    best, adjusted, omega = minimised(spatial, start, source, target, joint)
    matrices = {"source": joint[:18, :18], "target": joint[18:, 18:], "cross": joint[18:, :18]}
    result = adjust(source, target, "similarity3d", **{f"{name}_covariance": m for name, m in matrices.items()})
    assert result.omega == pytest.approx(omega, rel=1e-8)
    np.testing.assert_allclose(result.transformation.apply(source), spatial(best, source), atol=1e-4, rtol=0)
    np.testing.assert_allclose(source - result.source_residuals, adjusted, atol=1e-4, rtol=0)


def test_projective_agrees_with_a_minimiser():
    case = problem("projective", 1, 9)
    source, target = case.noisy(3.0)
    source, target = source - 500, target - target.mean(axis=0)

    def projective(p, points):
        return (points @ p[:4].reshape(2, 2) + p[4:6]) / (1 + points @ p[6:, None] / 1000)

    start = np.append(np.linalg.lstsq(source, target, rcond=None)[0], np.zeros(4))
    best, _, omega = minimised(projective, start, source, target, np.diag(np.repeat([4.0, 9.0], 18)))
    result = adjust(source, target, "projective", source_sigma=2, target_sigma=3)
    assert result.omega == pytest.approx(omega, rel=1e-8)
    np.testing.assert_allclose(result.transformation.apply(source), projective(best, source), atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    "held",
    [
        {"fixed_scale": 1.001},
        {"fixed_rotation": 0.1},
        {"fixed_shift": (1.0, -2.0)},
        {"fixed_scale": 1.001, "fixed_shift": (0.0, 0.0)},
        {"fixed_scale": 1.0, "fixed_rotation": 0.0, "fixed_shift": (0.5, 0.0)},
    ],
)
def test_held_values_are_kept_and_the_rest_is_optimal(held):
    case = problem("translation", 5, 7)
    source, target = case.source, case.source + case.generator.normal(0, 1, (7, 2))

    def constrained(p, points):
        factor = held.get("fixed_scale", p[0]) * np.exp(1j * np.radians(held.get("fixed_rotation", p[1])))
        return similarity(np.array([factor.real, factor.imag, *held.get("fixed_shift", p[2:])]), points)

    best, _, omega = minimised(constrained, np.array([1.0, 0, 0, 0]), source, target, np.eye(28))
    result = adjust(source, target, source_sigma=1, target_sigma=1, **held)
    assert result.omega == pytest.approx(omega, rel=1e-8)
    assert result.redundancy == 10 + len(held) + ("fixed_shift" in held)
    np.testing.assert_allclose(result.transformation.apply(source), constrained(best, source), atol=1e-5, rtol=0)
    assert (result.standard_deviations["scale"] == 0) == ("fixed_scale" in held)
    assert (result.standard_deviations["tx"] == 0) == ("fixed_shift" in held)
    assert result.verdict.headline


def test_held_3d_rotation_is_in_degrees_position_vector():
    case = problem("similarity3d")
    target = 2 * Rotation.from_euler("XYZ", [10, 20, 30], degrees=True).apply(case.source) + 5
    assert adjust(case.source, target, "similarity3d", fixed_rotation=(10, 20, 30)).rms < 1e-9


def test_covariance_function_equals_its_matrix():
    case = problem("similarity", 6, 12)
    source, target = case.noisy(0.1)
    function = {"covariance_function": "gaussian", "signal_sigma": 0.1, "correlation_length": 400}
    result = adjust(source, target, source_sigma=0.02, target_sigma=0.01, **function)
    covariance = np.diag(np.repeat([0.02**2, 0.01**2], 24))
    covariance[:24, :24] += gaussian_signal(source, 0.1, 400)
    assert result.omega == pytest.approx(
        minimised(similarity, start_for(source, target), source, target, covariance)[2]
    )


def test_uncorrelated_points_need_no_square_matrix():
    case = problem("affine", 0, 20_000)
    source, target = case.noisy()
    sigma = np.full(len(source), 0.02)
    sigma[:2] = 0
    tracemalloc.start()
    result = adjust(
        source, target, "affine", "stacking", source_sigma=sigma, target_sigma=sigma, covariance_function="none"
    )
    assert result.quality.redundancy_numbers.sum() == pytest.approx(result.redundancy)
    assert result.transformed_points().sigmas.shape == source.shape
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000 * len(source)  # one n x n matrix would take 160,000 bytes a point


@pytest.mark.parametrize("options", [{}, {"estimator": "stacking"}, {"outliers": "robust"}])
def test_progress_stays_in_range_and_can_cancel(options):
    points = ControlPoints(tuple("abcdefghijklmnopqrstuvwxy"), *problem().noisy())
    seen = []
    fit(points, Settings(**options), seen.append)
    assert min(seen) >= 0
    assert max(seen) == seen[-1] == 1

    def cancel(fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        fit(points, Settings(**options), cancel)
