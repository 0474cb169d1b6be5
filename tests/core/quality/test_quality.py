"""The tests of a fit: their rates in simulation, and leave-one-out against brute force."""

import numpy as np
import pytest
from scipy import stats

from helmert_plugin.core import adjust
from helmert_plugin.core.choices import MODELS
from tests.core.problems import distortion, drawn, problem, random_covariance
from tests.published import adjust_case

COUNT = 10
RUNS = 500


def stochastic_models(case):
    """By name: the options, and the covariance of the target's errors."""
    dense = random_covariance(case.generator, 2 * COUNT)
    rigid = np.column_stack([np.tile(np.eye(2), (COUNT, 1)), (case.target[:, ::-1] * [-1, 1]).ravel()])
    free = np.eye(2 * COUNT) - rigid @ np.linalg.pinv(rigid)
    singular, sigmas = free @ dense @ free, case.generator.uniform(0.01, 0.05, (COUNT, 2))
    return {
        "per point": ({"target_sigma": sigmas}, np.diag(sigmas.ravel() ** 2)),
        "correlated": ({"target_covariance": dense}, dense),
        "free network": ({"target_covariance": singular}, singular),
    }


def assert_rate(events, rate):
    count, chance = int(np.sum(events)), stats.binom(np.size(events), rate)
    assert 2 * min(chance.cdf(count), chance.sf(count - 1)) > 0.001, np.mean(events)


@pytest.mark.parametrize(
    ("kind", "precision"), [("per point", "a_posteriori"), ("correlated", "a_priori"), ("free network", "a_posteriori")]
)
def test_false_alarm_and_detection_rates_are_the_stated_ones(kind, precision):
    case = problem("similarity", 1, COUNT)
    options, covariance = stochastic_models(case)[kind]
    options |= {"estimator": "GMM", "significance_level": 0.2}

    def fitted(blunder, precision=precision):
        target = case.target + drawn(case.generator, covariance, 2)
        target[3] += blunder
        return adjust(case.source, target, precision=precision, **options)

    clean = [fitted(0.0).quality for _ in range(RUNS)]
    assert_rate([not quality.global_test.passed for quality in clean], 0.2)
    assert_rate([quality.suspect for quality in clean], clean[0].point_level)
    assert_rate([quality.suspect.any() for quality in clean], 0.2)
    # The stated bias goes with the estimated sigma0; the true one is 1.
    result = fitted(0.0)
    bias = result.quality.detectable_bias[3] / np.sqrt(result.covariance_scale)
    weakest = np.linalg.eigh(result.solution.system.own_projection[3])[1][:, 0]
    spoilt = [fitted(bias * weakest).quality for _ in range(RUNS)]
    assert_rate([quality.suspect[3] for quality in spoilt], 0.8)
    np.testing.assert_allclose(np.mean([q.blunders[3] for q in spoilt], axis=0), bias * weakest, atol=0.06 * bias)
    if precision == "a_priori":
        assert np.std([quality.standardised_residuals for quality in clean]) == pytest.approx(1, abs=0.03)


def test_parameter_and_check_point_tests_have_their_stated_rates():
    case, scale, checked = problem("rigid", 2, 7), [], []
    for _ in range(RUNS):
        quality = adjust(*case.noisy(), significance_level=0.3, check=np.arange(7) == 0).quality
        scale.append(quality.parameter_tests["scale"].significant)
        checked.append(quality.suspect[0])
        assert quality.parameter_tests["rotation"].significant
    assert_rate(scale, 0.3)
    assert_rate(checked, quality.point_level)


def brute_force(source, target, *arguments, **options):
    errors = []
    for row in range(len(source)):
        result = adjust(source, target, *arguments, check=np.arange(len(source)) == row, **options)
        errors.append(target[row] - result.transformation.apply(source[row]))
        np.testing.assert_allclose(result.quality.leave_one_out[row], errors[-1], atol=1e-9)
    return np.array(errors)


@pytest.mark.parametrize("estimator", ["GMM", "MMM", "stacking"])
@pytest.mark.parametrize("model", MODELS)
def test_leave_one_out_equals_refitting(model, estimator):
    case = problem(model, 3, 18)
    source, target = case.noisy(0.01)
    options = {"source_sigma": 0.01, "target_sigma": case.generator.uniform(0.01, 0.03, source.shape)}
    if estimator != "GMM":
        options |= {"covariance_function": "exponential", "signal_sigma": 0.03, "correlation_length": 400}
    found = adjust(source, target, model, estimator, **options).quality
    errors = brute_force(source, target, model, estimator, **options)
    # First order in the misclosures: their square over the area's size remains.
    np.testing.assert_allclose(found.leave_one_out, errors, atol=1e-4 * np.abs(errors).max() + 1e-5, rtol=0)
    assert found.leave_one_out_rms == pytest.approx(np.sqrt((errors**2).sum(axis=1).mean()), rel=1e-3)


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
def test_leave_one_out_equals_refitting_with_every_matrix(estimator):
    case = problem("similarity", 4, COUNT)
    joint = random_covariance(case.generator, 4 * COUNT)
    options = {
        "source_covariance": joint[:20, :20],
        "target_covariance": joint[20:, 20:],
        "cross_covariance": joint[20:, :20],
    }
    source, target = case.noisy()
    found = adjust(source, target, estimator=estimator, **options).quality.leave_one_out
    np.testing.assert_allclose(found, brute_force(source, target, estimator=estimator, **options), atol=1e-5, rtol=0)


def test_test_value_is_the_drop_in_omega_when_the_point_is_left_out():
    source, target = problem("affine", 5, COUNT).noisy()
    options = {"target_sigma": 0.02, "precision": "a_priori"}
    whole = adjust(source, target, "affine", **options)
    without = adjust(source, target, "affine", enabled=np.arange(COUNT) != 4, **options)
    assert 2 * whole.quality.test_values[4] == pytest.approx(whole.omega - without.omega, rel=1e-8)
    assert without.quality.test_values[4] == pytest.approx(whole.quality.test_values[4], rel=1e-8)


def test_redundancy_numbers_are_one_minus_the_leverage():
    source, target = problem("affine", 6, COUNT).noisy()
    design = np.column_stack([np.ones(COUNT), source])
    leverage = np.diag(design @ np.linalg.pinv(design))
    np.testing.assert_allclose(adjust(source, target, "affine", "GMM").quality.redundancy_numbers.T, [1 - leverage] * 2)
    assert adjust_case("neitzel-schaffrin", 0).quality.redundancy_numbers.sum() == pytest.approx(6)


def test_global_test_only_where_precisions_were_given():
    source, target = problem().noisy()
    assert adjust(source, target).quality.global_test is None
    assert adjust(source, target, target_sigma=np.ones(25), sigmas_are_weights=True).quality.global_test is None
    assert "worse than their sigmas allow" in adjust(source, target, target_sigma=0.001).verdict.headline


def test_verdict_names_the_blunder_the_distortion_and_hidden_wrong_pairs():
    case = problem(count=60)
    source, target = case.noisy()
    assert adjust(source, target).verdict.level == "good"
    blunder = adjust(source, target + 3 * (np.arange(60) == 11)[:, None]).verdict
    assert (blunder.level, blunder.headline) == ("bad", "Control point 12 does not fit the others.")
    assert "stacking" in adjust(source + distortion(source), target).verdict.details[0]
    target[:24] = np.roll(target[:24], 1, axis=0)
    hidden = adjust(source, target).verdict
    assert hidden.level == "bad"
    assert "robust" in " ".join(hidden.details)


def test_point_that_nothing_checks_has_no_figures():
    source = np.array([[0.0, 0], [10, 0], [20, 0], [35, 0], [50, 0], [20, 30]])
    result = adjust(source, source + np.random.default_rng(0).normal(0, 0.01, (6, 2)), "affine", "GMM")
    assert np.isnan(result.quality.leave_one_out[:, 0]).tolist() == [False] * 5 + [True]
    assert result.quality.leave_one_out_rms is None
    assert "point 6" in result.verdict.headline
