"""Fits that can look better than they are. The truth is known in each."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import HelmertError, adjust
from tests import hard_cases as hard
from tests import real_distortion as real
from tests.core.problems import seeds
from tests.hard_cases import said, tried

ROUGH = np.loadtxt(Path(__file__).parents[2] / "samples" / "rough.points", delimiter=",", skiprows=2)
MODELS = ["similarity", "affine", "projective", "polynomial2", "polynomial3"]


def stated_length(text, before):
    return float(re.search(before + r" ([\d.]+)", text)[1])


@pytest.mark.parametrize("model", MODELS)
def test_self_tuned_model_stays_at_the_plain_fit(model):
    source, target = ROUGH[:, 2:4], ROUGH[:, :2]
    stacked, plain = adjust(source, target, model, "stacking"), adjust(source, target, model)
    assert stacked.transformation.has_field
    assert stacked.rms < 1.05 * plain.rms
    assert stacked.quality.leave_one_out_rms < 0.7 * plain.rms
    if model == "similarity":
        assert stacked.parameters["scale"] == pytest.approx(0.489, abs=0.003)
        assert abs(stacked.parameters["scale"] - 0.5) < 2 * stacked.standard_deviations["scale"] < 0.1


@pytest.mark.parametrize("family", ["exponential", "matern52"])
def test_estimated_function_does_not_inflate_the_scale_without_stacking(family):
    scale = adjust(ROUGH[:, 2:4], ROUGH[:, :2], covariance_function=family).parameters["scale"]
    assert scale == pytest.approx(0.5, abs=0.025)


def test_holding_the_model_moves_no_point_from_where_universal_kriging_puts_it():
    source, target, places, _ = hard.scattered(0, 50, distorted=True)
    result = adjust(source, target, "affine", "stacking")
    noise = result.solution.stochastic.source_blocks[:, 0, 0]
    covariance = result.signal.between(source, source) + np.diag(noise)
    design, outside = np.column_stack([np.ones(50), source / 1000]), 3 * places - 1000
    bordered = np.block([[covariance, design], [design.T, np.zeros((3, 3))]])
    solution = np.linalg.solve(bordered, np.vstack([target - target[0], np.zeros((3, 2))]))
    basis = np.column_stack([result.signal.between(outside, source), np.ones(len(outside)), outside / 1000])
    np.testing.assert_allclose(result.transformation.apply(outside), basis @ solution + target[0], atol=1e-5, rtol=0)


def test_scanned_maps_keep_their_model_and_beat_the_spline(shared_data):
    maps = real.scanned_maps(shared_data)
    results = [adjust(points[:, :2], points[:, 2:], estimator="stacking") for points in maps]
    assert max(result.rms / adjust(result.source, result.target).rms for result in results) < 1.25
    assert results[-1].parameters["scale"] == pytest.approx(0.18, abs=0.01)
    splits = [real.every_third_left_out(points) for points in maps[:-1]]
    ours = [tried(split, estimator="stacking").errors for split in splits]
    assert real.mean_error_ratio(ours, [real.spline_errors(*split) for split in splits]) <= 0.85


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
@pytest.mark.parametrize("outliers", ["snooping", "robust"])
@pytest.mark.parametrize("seam", [500, 750])
def test_points_that_agree_with_their_neighbours_stay_and_a_blunder_among_them_goes(estimator, outliers, seam):
    for seed in range(3):
        source, target, *_ = hard.two_sheets(seed, seam)
        wrong = np.argmin(source[:, 0])
        target[wrong] += 3
        result = adjust(source, target, estimator=estimator, outliers=outliers)
        assert np.flatnonzero(~result.used).tolist() == [wrong]
        assert not (result.quality.suspect & result.used).any()


def test_building_that_is_paired_with_its_neighbour_is_no_region():
    source, target, *_ = hard.buildings(1)
    target[:4] += [25, 0]
    assert np.flatnonzero(~adjust(source, target, outliers="robust").used).tolist() == [0, 1, 2, 3]


@settings(max_examples=8)
@given(st.integers(0, 50), st.sampled_from([1.0, 30.0, 1e5]))
def test_blunder_loses_its_weight_and_spoils_nothing(seed, size):
    case = hard.scattered(seed, 70, distorted=True)
    clean, wrong = tried(case, estimator="stacking"), np.argmin(np.linalg.norm(case.source - 500, axis=1))
    case.target[wrong] += size
    spoilt = tried(case, estimator="stacking")
    assert spoilt.rms < 1.25 * clean.rms
    result = spoilt.result
    assert result.used.all()
    assert (result.quality.suspect[wrong], result.verdict.level) == (True, "bad")
    assert result.quality.weights[wrong] < 0.05
    np.testing.assert_allclose(result.quality.blunders[wrong], size, atol=0.2)
    assert any(re.search(rf"Less weight.*points? {wrong + 1}\b", note.text) for note in result.notes)


@pytest.mark.parametrize("outliers", ["report", "snooping"])
def test_ellipses_hold_on_us_stations(shared_data, outliers):
    splits = real.windows(real.national_points(shared_data, "usa-east"), range(300, 308))
    outcomes = [tried(split, estimator="stacking", outliers=outliers) for split in splits]
    assert 0.90 <= np.mean([outcome.covered.mean() for outcome in outcomes]) <= 0.98


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
def test_copies_count_once_and_repeats_are_averaged(estimator):
    source, target, places, _ = hard.scattered(1, 40, distorted=True)
    once = adjust(source, target, estimator=estimator)
    twice = adjust(np.vstack([source, source]), np.vstack([target, target]), estimator=estimator)
    assert twice.status == ("used",) * 40 + ("duplicate",) * 40
    assert twice.standard_deviations == pytest.approx(once.standard_deviations)
    repeated = adjust(np.vstack([source, source[:2]]), np.vstack([target, target[:2] + 0.02]), estimator=estimator)
    assert repeated.used.all()
    np.testing.assert_allclose(repeated.transformation.apply(places), once.transformation.apply(places), atol=0.06)
    if estimator == "stacking":
        np.testing.assert_allclose(repeated.transformation.apply(source[:2]), target[:2] + 0.01, atol=1e-8, rtol=0)


def test_all_conflicts_are_listed_at_once():
    source, target, *_ = hard.scattered(2, 40, distorted=True)
    source = np.vstack([source, source[[0, 5, 9]], source[20] + 4])
    target = np.vstack([target, target[[0, 5, 9]] + [[2], [0.01], [-3]], target[20]])
    result = adjust(source, target)
    assert re.search(r"1 and 41 .*10 and 43 .*21 and 44 have the same target", said(result))
    assert np.flatnonzero(result.removed).tolist() == [0, 9, 20, 40, 42, 43]
    few = [0, 9, 20, 40, 42, 43, 1, 2, 3, 4, 6, 7]
    with pytest.raises(HelmertError, match=r"1 and 4 .*2 and 5 .*3 and 6 have the same target") as refusal:
        adjust(source[few], target[few])
    assert refusal.value.points == ("1", "4", "2", "5", "3", "6")


@pytest.mark.parametrize("options", [{}, {"estimator": "stacking"}, {"target_sigma": hard.NOISE, "outliers": "robust"}])
def test_a_conflicting_pair_is_named_and_the_rest_is_fitted(options):
    source, target, places, _ = hard.scattered(3, 40, distorted="estimator" in options)
    result = adjust(np.vstack([source, source[7]]), np.vstack([target, target[7] + [0.0, 0.6]]), **options)
    assert result.verdict.level == "caution"
    assert "41" in said(result)
    assert not result.used[40]
    alone = adjust(source[result.used[:40]], target[result.used[:40]], **options)
    np.testing.assert_allclose(
        result.transformation.apply(places), alone.transformation.apply(places), atol=1e-6, rtol=0
    )


def test_norway_is_fitted_as_supplied(shared_data):
    points = real.national_points(shared_data, "norway")
    assert adjust(points[:, :2], points[:, 2:]).used.sum() >= len(points) - 20
    _, first, counts = np.unique(points[:, :2], axis=0, return_index=True, return_counts=True)
    near = points[np.argsort(np.linalg.norm(points[:, :2] - points[first[counts > 1][0], :2], axis=1))[:300]]
    assert adjust(near[:, :2], near[:, 2:], estimator="stacking").quality.expected_error < 1


@pytest.mark.parametrize(
    ("model", "swapped"), [("rigid", True), ("similarity", False), ("similarity", True), ("affine", False)]
)
def test_blunders_that_mask_each_other_are_named(model, swapped):
    results = [adjust(*hard.two_wrong(seed, swapped)[:2], model) for seed in range(20)]
    named = [result.verdict.level == "bad" and result.quality.suspect[:2].all() for result in results]
    assert np.mean(named) >= 0.9
    assert all(result.used.all() for result in results)


def test_swapped_ids_are_not_taken_for_a_mirror_image():
    source = np.array([[0.0, 900], [0, -900], [-60, 0], [-30, 20], [0, -15], [30, 10], [60, -5], [90, 15]])
    with pytest.raises(HelmertError, match="Far off from the rest") as refusal:
        adjust(source, hard.surveyed(np.random.default_rng(0), source[[1, 0, *range(2, 8)]], source).target)
    assert sorted(refusal.value.points) == ["1", "2"]


def test_clean_points_are_seldom_called_bad():
    assert np.mean([adjust(*hard.scattered(seed, 8)[:2]).verdict.level == "bad" for seed in range(400)]) <= 0.08


@pytest.mark.parametrize(
    ("make", "estimator"),
    [(hard.buildings, "stacking"), (hard.buildings, "MMM"), (lambda seed: hard.scattered(seed, 40, True), "stacking")],
    ids=["clustered", "clustered and plain", "scattered"],
)
def test_expected_error_is_the_true_one(make, estimator):
    assert 0.7 < np.median([tried(make(seed), estimator=estimator).true_over_stated for seed in range(15)]) < 1.4


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "GMM"},
        {"estimator": "MMM", "covariance_function": "exponential", "signal_sigma": 0.2, "correlation_length": 300},
        {"estimator": "stacking", "covariance_function": "matern32", "signal_sigma": 0.2, "correlation_length": 300},
    ],
    ids=lambda options: options["estimator"],
)
@pytest.mark.parametrize("sigma", [0.02, [[0.02, 0.04]]], ids=["round", "oval"])
def test_leaving_a_cluster_out_equals_refitting(options, sigma):
    source, target, *_ = hard.buildings(3)
    gaps = adjust(source, target, target_sigma=sigma, **options).accuracy.gaps
    assert gaps.together[:4].tolist() == [4] * 4
    without = adjust(source, target, target_sigma=sigma, check=np.arange(32) < 4, **options).transformation
    errors = np.linalg.norm(target[:4] - without.apply(source[:4]), axis=1)
    np.testing.assert_allclose(np.sqrt(gaps.squares[:4]), errors, rtol=2e-3)


@settings(max_examples=10)
@given(seeds)
def test_expected_error_is_blind_to_order_origin_and_unit(seed):
    source, target, *_ = hard.buildings(seed)
    order = np.random.default_rng(seed).permutation(32)
    other = adjust(source[order] / 0.3048 + 2e6, target[order], estimator="GMM").quality.expected_error
    assert other == pytest.approx(adjust(source, target, estimator="GMM").quality.expected_error, rel=0.1)


@pytest.mark.parametrize("unit", [1.0, 0.3048, 0.05, 20.0])
def test_default_ellipses_hold_in_any_unit(unit):
    assert 0.92 <= np.mean([tried(hard.errors_in_source(seed, unit)).covered for seed in range(100)]) <= 0.98


@pytest.mark.parametrize(("far", "names"), [(1, "point 7"), (2, "points (7 and 8|8 and 7)")])
def test_points_that_nothing_checks_are_named_with_the_blunder_that_could_hide(far, names):
    for seed in range(5):
        result = adjust(*hard.yard(seed, far)[:2])
        assert re.fullmatch(f"The other points hardly check {names}.", result.verdict.headline)
        assert stated_length(result.verdict.details[0], " of") > 0.5


def test_thin_layout_warns_with_the_true_error():
    outcomes = [tried(hard.road(seed), "affine") for seed in range(30)]
    stated = [stated_length(said(outcome.result), "there reaches") for outcome in outcomes]
    assert np.sqrt(np.mean([outcome.rms**2 for outcome in outcomes])) == pytest.approx(np.mean(stated), rel=0.3)
    assert "nearly lie on a line" in adjust(*hard.road(0)[:2], "affine").verdict.headline
    assert tried(hard.road(0), "similarity").result.verdict.level == "good"


def test_distortion_is_not_called_a_blunder():
    """A bump of 0.3 m under one exact pick, and its flanks under its neighbours."""
    source = np.mgrid[0:1000:7j, 0:1000:7j].reshape(2, -1).T + np.random.default_rng(0).uniform(-30, 30, (49, 2))
    bump = 0.3 * np.exp(-np.sum((source - source[24]) ** 2, axis=1, keepdims=True) / 200**2)
    result = adjust(source, hard.moved(source) + bump)
    assert result.quality.test_values[24] > result.quality.critical_values[24]
    assert result.verdict.level == "caution"
    assert "stacking would pass points 25" in result.verdict.headline
    assert "disable" not in said(result)


@pytest.mark.parametrize(("estimator", "outliers"), [("stacking", "snooping"), ("MMM", "robust")])
def test_finnish_neighbours_stay(shared_data, estimator, outliers):
    finland = np.hstack(real.finland_folds(shared_data)[0][:2])
    results = [
        adjust(*split[:2], estimator=estimator, outliers=outliers) for split in real.windows(finland, range(32), 60)
    ]
    assert max(result.removed.sum() for result in results) <= 3


def test_clean_national_points_are_seldom_called_bad(shared_data):
    finland = np.hstack(real.finland_folds(shared_data)[0][:2])
    levels = [adjust(*split[:2]).verdict.level for split in real.windows(finland, range(32), 120)]
    assert levels.count("bad") <= 2
