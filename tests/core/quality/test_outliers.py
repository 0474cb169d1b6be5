import re

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from helmert_plugin.core import HelmertError, adjust
from helmert_plugin.core.choices import MODELS
from helmert_plugin.core.quality.point_tests import f_critical
from tests.core.problems import SIZE, distortion, problem, seeds

STRICT = {"significance_level": 1e-4}


def spoilt(case, share, smallest=2.0):
    source, target = case.noisy()
    wrong = np.zeros(len(source), dtype=bool)
    wrong[case.generator.permutation(len(source))[: round(share * len(source))]] = True
    directions = case.generator.normal(size=target[wrong].shape)
    sizes = np.exp(case.generator.uniform(np.log(smallest), np.log(SIZE), (wrong.sum(), 1)))
    target[wrong] += sizes * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return source, target, wrong


def test_report_flags_and_snooping_removes():
    source, target = problem(count=30).noisy()
    target[[4, 20]] += [[3.0, 0], [0, 0.5]]
    reported, snooped = adjust(source, target), adjust(source, target, outliers="snooping")
    assert reported.used.all()
    assert reported.quality.suspect[4]
    assert [row for row, status in enumerate(snooped.status) if status == "removed"] == [4, 20]
    assert snooped.parameters == adjust(source[snooped.used], target[snooped.used]).parameters
    np.testing.assert_allclose(snooped.misclosures[[4, 20]], [[3.0, 0], [0, 0.5]], atol=0.15)
    assert snooped.transformed_points().control.tolist() == snooped.used.tolist()


@pytest.mark.parametrize("slip", [1e3, 1e5, 1e7])
@pytest.mark.parametrize("model", MODELS)
def test_slipped_digit_is_named_or_removed_under_every_model(model, slip):
    for seed in range(3):
        source, target = problem(model, seed).noisy()
        target[3, 0] += slip
        assert np.flatnonzero(~adjust(source, target, model, outliers="snooping", **STRICT).used).tolist() == [3]
        try:
            told = adjust(source, target, model).verdict.headline
        except HelmertError as error:
            told = str(error)
        assert re.search(r"points? 4\b", told), told


@pytest.mark.parametrize("model", MODELS)
def test_robust_survives_40_percent_of_wrong_pairs(model):
    source, target, wrong = spoilt(problem(model, 1, 60), 0.4)
    assert adjust(source, target, model, outliers="robust", **STRICT).used.tolist() == (~wrong).tolist()


@settings(max_examples=20)
@given(seeds)
def test_robust_with_ten_points_four_of_them_wrong(seed):
    source, target, wrong = spoilt(problem("similarity", seed, 10), 0.4, smallest=10)
    assert adjust(source, target, outliers="robust", **STRICT).used.tolist() == (~wrong).tolist()


def test_robust_is_not_drawn_to_a_consistent_minority_and_is_repeatable():
    case = problem(count=50)
    source, target = case.noisy()
    target[:20] += 5
    target[0] = target[30]  # one target taken twice
    order = case.generator.permutation(50)
    first, second = (adjust(source[rows], target[rows], outliers="robust", **STRICT) for rows in (slice(50), order))
    assert np.flatnonzero(~first.used).tolist() == list(range(20))
    assert second.used.tolist() == first.used[order].tolist()


def test_robust_keeps_clean_data_as_often_as_stated():
    kept = [adjust(*problem(seed=seed, count=15).noisy(), outliers="robust").used.all() for seed in range(100)]
    assert np.mean(kept) >= 0.88


def test_robust_still_refuses_a_mirror_image():
    source, target, _ = spoilt(problem(count=40), 0.3)
    with pytest.raises(HelmertError, match="mirror"):
        adjust(source[:, ::-1], target, outliers="robust")


@pytest.mark.parametrize(("method", "share"), [("snooping", 0.03), ("robust", 0.4)])
def test_self_tuned_stacking_tells_blunders_from_distortion(method, share):
    source, target, wrong = spoilt(problem("rigid", 2, 100), share, smallest=1.0)
    result = adjust(source + distortion(source), target, estimator="stacking", outliers=method, **STRICT)
    assert result.used.tolist() == (~wrong).tolist()
    assert result.quality.leave_one_out_rms < 0.1


def test_snooping_keeps_a_majority_when_the_sigmas_are_far_too_small():
    result = adjust(*problem(count=20).noisy(), outliers="snooping", target_sigma=1e-4, precision="a_priori")
    assert result.used.sum() == 11
    assert result.verdict.level == "bad"


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_critical_value_has_its_level_at_any_size(dimension):
    for freedom in (1, 10, 1000, 30_000, 256_000, 2_000_000):
        level = 0.01 / freedom
        assert stats.f.sf(f_critical(dimension, freedom, level), dimension, freedom) == pytest.approx(
            level, rel=0.002, abs=0
        )


def test_a_blunder_of_twenty_sigmas_shows_among_very_many_points():
    source = np.random.default_rng(0).uniform(0, SIZE, (30_000, 2))
    target = np.random.default_rng(1).normal(source, 0.01)
    target[17, 0] += 0.2
    assert np.flatnonzero(adjust(source, target, **STRICT).quality.suspect).tolist() == [17]
