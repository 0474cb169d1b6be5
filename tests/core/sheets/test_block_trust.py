"""What a block states and warns of, against the truth of simulated series and of a real atlas."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import HelmertError, adjust_block
from helmert_plugin.formats.saved import load_transformation, sheet_text
from tests.hard_blocks import ATLAS, SIDE, atlas, scanned, tried, with_blunder
from tests.series import ORIGIN

needs_atlas = pytest.mark.skipif(not ATLAS.exists(), reason="HELMERT_DATA does not name the folder with the atlas")


def kinds(verdict):
    return [finding.kind for finding in verdict.findings]


def sheets_not_good(block):
    return [name for name, verdict in block.verdicts.items() if verdict.level != "good"]


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
def test_shrunk_paper_with_control_along_one_road_is_noticed(estimator):
    case = scanned(0, layout="road", shrink=0.002)
    outcome = tried(case, estimator=estimator)
    assert outcome.true.max() > 2
    assert (outcome.true < 1.5 * outcome.stated).all()
    assert kinds(outcome.block.verdicts["s2_2"]) == ["sheets_beyond_control"]
    points = outcome.block.transformed_points()
    far = points.ids.index("3/3")
    assert np.linalg.norm(points.coordinates[far] - (ORIGIN + 1500)) < 1.5 * np.trace(points.covariance[far]) ** 0.5


def test_a_bend_of_all_sheets_with_control_on_one_side_is_noticed():
    outcome = tried(scanned(0, 3, "one side", bend=0.1, overlap=True), "affine")
    assert outcome.true.max() > 1
    assert not outcome.good[outcome.true > 1].any()


def test_the_only_point_that_shows_the_shrinkage_is_no_outlier():
    case = scanned(1, layout="road", shrink=0.002)
    case.target[case.ids == "3/3"] = ORIGIN + 1500
    outcome = tried(case, outliers="snooping")
    assert outcome.block.suspects == []
    assert "sheets_distorted_alike" in kinds(outcome.block.verdict)
    assert outcome.true_over_stated == pytest.approx(1, abs=0.3)


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_stacking_does_not_overshoot_beside_two_close_points(seed):
    case = scanned(seed, 2, "everywhere", warp=1, per_edge=6, twin=True)
    alone = case._replace(**{name: np.delete(getattr(case, name), 24, axis=0) for name in case._fields[:4]})
    assert np.linalg.norm(case.source[24] - case.source[0]) < 10
    with_twin, without = (tried(each, "affine", "stacking") for each in (case, alone))
    assert with_twin.worst[0] < without.worst[0] + 0.4  # twice the noise between the two
    close = with_twin.block.transformations["s0_0"].continuous().apply(case.source[[0, 24]])
    np.testing.assert_allclose(close, case.target[[0, 24]], rtol=0, atol=1e-5)


def test_a_saved_sheet_has_the_same_field_errors_and_verdict(tmp_path):
    case = scanned(0, 2, "road", warp=0.5, per_edge=14, twin=True)
    block = adjust_block(*case[:4], estimator="stacking")
    (tmp_path / "sheet.json").write_text(sheet_text(block, "s0_0"))
    made, loaded, places = (
        block.transformations["s0_0"],
        load_transformation(tmp_path / "sheet.json"),
        case.checks["s0_0"][0],
    )
    np.testing.assert_allclose(loaded.apply_inverse(made.apply(places)), places, rtol=0, atol=1e-4)
    np.testing.assert_allclose(loaded.errors_at(places), made.errors_at(places), rtol=0.01)
    assert loaded.doubts == made.doubts != ()


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ({"warp": 0.6}, ("affine", "stacking")),
        ({"survey": 0.8, "layout": "everywhere"}, ("affine",)),
        ({"noise": 0, "control_noise": 0.02}, ()),
        ({"noise": 0, "control_noise": 0.3}, ()),
    ],
)
def test_a_block_with_no_fault_is_good_and_states_its_error(options, arguments):
    outcomes = [tried(scanned(seed, **options), *arguments, outliers="snooping") for seed in range(3)]
    assert [(each.block.verdict.level, each.block.suspects) for each in outcomes] == [("good", [])] * 3
    assert 0.6 < np.median([each.true_over_stated for each in outcomes]) < 1.5


@pytest.mark.parametrize(("metres", "level"), [(0.02, "good"), (2, "bad")])
def test_among_exact_ties_a_miss_weighs_by_its_size(metres, level):
    assert tried(with_blunder(scanned(0, noise=0), "1/1.5", metres)).block.verdict.level == level


def test_a_removed_point_bears_on_its_own_sheets_only():
    block = tried(with_blunder(scanned(0), "1/1.5", 5), outliers="snooping").block
    assert (block.suspects, sheets_not_good(block)) == (["1/1.5"], ["s0_1", "s1_1"])


def with_all_targets(case):
    nodes = np.array([name.split("/") for name in case.ids], dtype=float)
    return case._replace(target=ORIGIN + SIDE * nodes)


def with_a_stretched_sheet(stretch):
    """The first sheet has its four corners only, as the outer sheets of a real atlas do."""
    case = with_all_targets(scanned(0, 2))
    case.source[case.sheets == "s0_0", 0] *= 1 + stretch
    kept = (case.sheets != "s0_0") | np.isin(case.ids, ["0/0", "0/1", "1/0", "1/1"])
    return [column[kept] for column in case[:4]]


@pytest.mark.parametrize("metres", [0.8, 20])
def test_a_sheet_that_a_wrong_point_does_not_move_is_good(metres):
    block = tried(with_blunder(with_all_targets(scanned(0, 2)), "1/0.5", metres), estimator="stacking").block
    assert (block.suspects, sheets_not_good(block)) == (["1/0.5"], ["s0_0"])
    assert kinds(block.verdicts["s1_0"]) == ["sheets_unmoved"]


@pytest.mark.parametrize("stretch", [0.01, 0.2])
@pytest.mark.parametrize("outliers", ["report", "snooping", "robust"])
def test_a_stretched_sheet_is_told_to_take_the_affine_model(stretch, outliers):
    rows = with_a_stretched_sheet(stretch)
    verdict = adjust_block(*rows, estimator="stacking", outliers=outliers).verdict
    assert verdict.level == "bad"
    assert "affine model" in verdict.headline
    assert not any("OUTLIERS" in finding for finding in verdict.findings)
    assert adjust_block(*rows, "affine", "stacking").verdict.level == "good"


@needs_atlas
def test_the_whole_atlas_is_told_to_take_the_affine_model():
    """Sheets 01 and 08 have four points each, which no similarity fits."""
    rows = np.loadtxt(ATLAS, dtype=str, delimiter=",", skiprows=1)
    block = adjust_block(rows[:, 0], rows[:, 1], rows[:, 2:4], rows[:, 4:], estimator="stacking")
    assert sheets_not_good(block) == ["01", "08"]
    assert kinds(block.verdict)[0] == "block_needs_affine"


@pytest.mark.parametrize("pixels", [10, 30, 1000])
def test_a_wrong_point_that_affine_would_hide_is_still_blamed(pixels):
    sheets, ids, source, target = with_a_stretched_sheet(0)
    source[0] += pixels
    verdict = adjust_block(sheets, ids, source, target).verdict
    assert "0/0" in verdict.headline
    assert not any("affine" in finding for finding in verdict.findings)


def test_untested_ties_bear_on_the_sheet_that_hangs_on_them():
    case = scanned(0)
    kept = (case.sheets != "s1_1") | np.isin(case.ids, ["1/1.5", "2/1.5"])
    block = adjust_block(*(column[kept] for column in case[:4]))
    assert (kinds(block.verdict), sheets_not_good(block)) == (["untested"], ["s1_1"])


def test_a_blunder_that_stays_in_is_part_of_the_stated_error():
    outcome = tried(with_blunder(scanned(0, layout="corners"), "0/0", 10, in_target=True))
    assert (outcome.block.verdicts["s0_0"].level, outcome.block.suspects) == ("bad", ["0/0"])
    np.testing.assert_allclose(outcome.stated, outcome.true, rtol=0.3, atol=0.5)


def test_two_wrong_corners_of_four_do_not_pass_as_the_level_of_the_control():
    case = with_blunder(with_blunder(scanned(2, layout="corners"), "0/0", 10, True), "3/0", -20, True)
    assert tried(case).block.verdict.level == "bad"


def test_one_of_four_targets_that_is_a_little_off_is_mostly_noticed():
    cases = [scanned(seed, layout="corners") for seed in range(10)]
    assert {tried(case).block.verdict.level for case in cases} == {"good"}
    verdicts = [tried(with_blunder(case, "0/0", 1.5, True)).block.verdicts["s0_0"] for case in cases]
    assert sum(verdict.level != "good" for verdict in verdicts) >= 8
    assert all(kinds(verdict) == ["control_few"] for verdict in verdicts if verdict.level == "good")


def test_four_targets_state_about_the_error_that_they_would_miss():
    case = scanned(0, layout="corners")
    size = float(re.search(r"An error of about ([\d.]+)", tried(case).block.verdict.details[0])[1])
    levels = [tried(with_blunder(case, "0/0", share * size, True)).block.verdict.level for share in (0.5, 1.5)]
    assert [level == "good" for level in levels] == [True, False]


def test_targets_that_only_just_hold_the_block_are_not_checked_by_its_ties():
    case, held = with_all_targets(scanned(0, overlap=True)), ["1/1", "1/2", "2/2"]
    case.target[~np.isin(case.ids, held)] = np.nan
    block = tried(with_blunder(case, "1/1", 10, True), "affine").block
    assert (kinds(block.verdict), len(sheets_not_good(block))) == (["control_untested"], 9)


def test_sheets_that_run_away_under_the_affine_model_are_refused_and_spoil_no_narrower_one():
    case = with_blunder(scanned(4026, layout="corners", control_noise=0.1), "0/0", 1.5, True)
    with pytest.raises(HelmertError, match="can still move"):
        tried(case, "affine")
    assert tried(case).block.suspects == ["0/0"]


def test_a_third_of_the_targets_wrong_are_all_named():
    case, wrong = scanned(0), {"0/0": 20, "0/2": -15, "2/3": 25, "3/1": -18}
    for name, metres in wrong.items():
        case = with_blunder(case, name, metres, in_target=True)
    assert set(tried(case).block.suspects) == set(wrong)


def test_half_of_the_targets_in_another_datum_do_not_pass():
    case = scanned(0, 4, "everywhere")
    for name in np.unique(case.ids[np.isfinite(case.target[:, 0])])[::2]:
        case = with_blunder(case, name, 25, in_target=True)
    assert tried(case).block.verdict.level != "good"


@pytest.mark.parametrize(("sigma", "level"), [(0.65, "good"), (0.3, "bad"), (2, "caution")])
def test_sigmas_must_be_off_by_enough_to_mislead(sigma, level):
    """The true one is 0.8 pixels."""
    assert tried(scanned(0), source_sigma=sigma).block.verdict.level == level


def test_a_sheet_of_one_point_needs_nothing_more():
    block = adjust_block(["a"], ["1"], [[0, 0]], [[5, 5]], "translation", "stacking", source_sigma=1)
    assert kinds(block.verdict) == ["nothing_checks"]


@needs_atlas
def test_a_real_atlas_with_control_on_one_side_is_noticed():
    outcome = tried(atlas(0, "one side"))
    assert outcome.block.verdict.level != "good"
    assert outcome.true_over_stated < 1.5
