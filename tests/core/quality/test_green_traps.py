"""Wrong results that fit well. None may get a good verdict, and its harmless twin must."""

import numpy as np
import pytest

from helmert_plugin.core import adjust
from tests import hard_cases as hard


def noisy(source, seed=0):
    return hard.moved(source) + np.random.default_rng(seed).normal(0, hard.NOISE, source.shape)


def assert_warned(result, words):
    assert result.verdict.level != "good"
    assert words in hard.said(result)


def test_mirror_image_on_a_line():
    source = np.column_stack([np.linspace(0, 900, 10), np.resize([0.005, -0.005], 10)])
    assert_warned(adjust(source * [1, -1], noisy(source)), "a mirror image fits them as well")
    assert adjust(source * [1, 1000], noisy(source * [1, 1000])).verdict.level == "good"


@pytest.mark.parametrize("held", [{"model": "rigid"}, {"model": "translation"}, {"fixed_scale": 1.001}], ids=str)
def test_wrong_held_value_among_few_points(held):
    source = hard.scattered(0, 7).source
    assert_warned(adjust(source, 1.002 * source + noisy(source) - hard.moved(source), **held), "free similarity model")


def test_paper_that_shrank_one_way_among_few_points():
    source = hard.scattered(1, 8).source
    assert_warned(adjust(source * [1, 0.998], noisy(source)), "free affine model")
    assert adjust(source * [1, 0.998], noisy(source), "affine").verdict.level == "good"


def test_sheet_corners_paired_one_further_round():
    corners = np.array([[0.0, 0], [600, 0], [600, 450], [0, 450]])
    options = {"model": "affine", "target_sigma": 0.02, "precision": "a_priori"}
    assert_warned(adjust(corners, np.roll(noisy(corners), 1, axis=0), **options), "shifted by one")
    assert adjust(corners, noisy(corners), **options).verdict.level == "good"


def test_one_layer_chosen_twice():
    source = hard.scattered(0).source
    assert_warned(adjust(source, source), "are the same")


def test_two_clusters_of_which_one_is_wrong_as_a_whole():
    source = np.random.default_rng(0).uniform(0, 15, (8, 2)) + np.repeat([[0, 0], [900, 0]], 4, axis=0)
    assert_warned(adjust(source, noisy(source + [0.4, 0] * (source[:, :1] > 400))), "share with their close neighbours")


def test_blunder_entered_twice_does_not_vouch_for_itself():
    source, target, *_ = hard.scattered(3, 7)
    target[0] += 0.6
    for nudge in (0.0, 0.002):
        result = adjust(np.vstack([source, source[0] + nudge]), np.vstack([target, target[0] + nudge]))
        assert (result.verdict.level, result.quality.suspect[0]) == ("bad", True)


def test_check_points_that_pass_one_by_one_and_fail_together():
    check = np.arange(7) >= 4
    cases = [hard.scattered(seed, 7) for seed in range(20)]
    results = [adjust(source, target + 0.1 * check[:, None], check=check) for source, target, *_ in cases]
    passing = [
        result for result in results if not result.quality.suspect.any() and result.quality.expected_error < 0.04
    ]
    assert len(passing) >= 3
    assert all("The check points are off by" in hard.said(result) for result in passing)


def test_region_that_was_switched_off_for_not_fitting():
    source, target, *_ = hard.two_sheets(0, 750)
    assert_warned(adjust(source, target, enabled=source[:, 0] < 750), "agree with each other, and not with the fit")
    assert adjust(source, noisy(source), enabled=source[:, 0] < 750).verdict.level == "good"


def test_swapped_neighbours_that_a_given_function_follows():
    source = np.vstack([hard.scattered(5).source, [[500, 500], [501, 500]]])
    target = hard.moved(source)[[*range(30), 31, 30]]
    function = {"covariance_function": "exponential", "signal_sigma": 5, "correlation_length": 3}
    assert adjust(source, target, estimator="stacking", **function).verdict.level != "good"


def test_points_along_a_line_in_space():
    generator = np.random.default_rng(0)
    source = generator.uniform(0, [1000, 3, 3], (12, 3))
    assert_warned(adjust(source, source + generator.normal(0, 0.02, (12, 3)), "similarity3d"), "nearly lie on a line")


def test_new_points_far_from_the_control_points():
    source, target, places, _ = hard.scattered(6, 10)
    assert_warned(adjust(source, target, new_points=[[500, 500], [9000, 0]]), "do not hold new point new 2.")
    assert adjust(source, target, new_points=places).verdict.level == "good"


def test_four_points_that_agree_by_luck():
    outcomes = [hard.tried(hard.scattered(seed, 4)) for seed in range(200)]
    bounds = [float(hard.said(outcome.result).split("it may be ")[1].split()[0]) for outcome in outcomes]
    assert np.mean([outcome.rms < bound for outcome, bound in zip(outcomes, bounds)]) >= 0.92


def with_a_rim(count, size=0.3):
    """The last points ring the others from afar, and are off by this size, each its own way."""
    ring = (500 + 500j + 1100 * np.exp(2j * np.pi * np.arange(count) / count)).view(float).reshape(-1, 2)
    source = np.vstack([hard.scattered(2, 60).source, ring])
    target = noisy(source)
    target[60:] += (size * np.exp(2.4j * np.arange(count))).view(float).reshape(-1, 2)
    return source, target, np.arange(len(source)) < 60


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
@pytest.mark.parametrize("size", [0.3, 1.5])
def test_a_rim_that_is_switched_off_still_counts(estimator, size):
    source, target, inner = with_a_rim(7, size)
    result = adjust(source, target, estimator=estimator, enabled=inner, new_points=source[~inner] + 5)
    assert_warned(result, "misses outlying points")
    assert result.assessed_transformation.errors_at(source[~inner]) == pytest.approx(size, rel=0.35)
    covariances = result.transformed_points().covariance[-7:]
    assert np.sqrt(np.trace(covariances, axis1=1, axis2=2)) == pytest.approx(size, rel=0.35)
    assert result.quality.expected_error < 2 * hard.NOISE
    assert adjust(source, noisy(source), estimator=estimator, enabled=inner).verdict.level == "good"


def test_a_rim_that_the_search_removes_still_counts():
    assert_warned(adjust(*with_a_rim(7)[:2], outliers="robust"), "misses outlying points")


def test_one_outlying_point_that_is_switched_off_is_told_and_is_no_caution():
    source, target, inner = with_a_rim(1)
    result = adjust(source, target, enabled=inner)
    assert result.verdict.level == "good"
    assert "Outlying point 61 is left out" in hard.said(result)


def test_ordinary_blunders_that_are_switched_off_seldom_cause_a_caution():
    levels = []
    for seed in range(40):
        source, target, *_ = hard.scattered(seed, 12)
        target[0] += 0.25
        levels.append(adjust(source, target, enabled=np.arange(12) > 0).verdict.level)
    assert levels.count("good") >= 36
