"""Points that lie close together, as the corners of a building do, can be wrong together."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import adjust
from helmert_plugin.core.points.neighbours import sites
from tests import hard_cases as hard
from tests.core.problems import seeds
from tests.hard_cases import said, tried


@pytest.mark.parametrize(("seed", "corners"), [(0, 4), (1, 4), (2, 4), (3, 8)])
def test_one_wrong_building_is_named_and_not_followed(seed, corners):
    outcome = tried(hard.wrong_building(seed, corners), estimator="stacking")
    assert outcome.result.verdict.level != "good"
    assert outcome.result.quality.suspect[:corners].all()
    assert outcome.rms < 0.25  # the building is at least 1 m off


@pytest.mark.parametrize("seed", range(3))
def test_a_large_wrong_building_among_small_ones_is_named(seed):
    generator = np.random.default_rng(seed)
    corners = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    houses = generator.uniform(0, 800, (19, 1, 2)) + corners * (12, 8)
    source = np.vstack([corners * (40, 20) + (380, 390), *houses])
    case = hard.surveyed(generator, source, source, hard.waves(generator, 0.25))
    case.target[:4] += [2.5, 0.0]
    result = adjust(case.source, case.target, estimator="stacking")
    assert result.verdict.level == "bad"
    assert np.flatnonzero(result.quality.suspect).tolist() == [0, 1, 2, 3]


def test_the_search_removes_the_whole_building():
    source, target, *_ = hard.wrong_building(4)
    result = adjust(source, target, estimator="stacking", outliers="snooping")
    assert np.flatnonzero(result.removed).tolist() == [0, 1, 2, 3]


def test_a_sound_building_keeps_its_weight():
    result = tried(hard.wrong_building(5, offsets=(0, 0)), estimator="stacking").result
    assert not result.quality.suspect[:4].any()
    assert (result.quality.weights[:4] == 1).all()


def test_a_district_with_its_own_old_survey_is_followed():
    generator = np.random.default_rng(0)
    district = generator.uniform(49_000, 51_000, (14, 2))
    source = np.vstack([district, generator.uniform(0, 100_000, (60, 2))])
    case = hard.surveyed(generator, source, district[:1], hard.waves(generator, length=100_000))
    case.target[:14] += [2.0, 0.0]
    fitted = adjust(case.source[1:], case.target[1:], estimator="stacking")
    assert np.linalg.norm(fitted.transformation.apply(case.source[0]) - case.target[0]) < 0.3


def test_a_miss_below_the_stated_error_is_told_and_is_no_alarm():
    result = tried(hard.buildings(14), estimator="stacking").result
    assert result.quality.suspect.sum() == 1
    assert np.linalg.norm(result.quality.blunders[result.quality.suspect]) < result.quality.expected_error
    assert result.verdict.level == "good"
    assert f"point {np.argmax(result.quality.suspect) + 1}" in said(result)


def test_stacking_on_noise_alone_is_no_alarm():
    result = adjust(*hard.scattered(0)[:2], estimator="stacking")
    assert not result.transformation.has_field
    assert result.verdict.level == "good"
    assert any("falls back" in note.text for note in result.notes)


@settings(max_examples=20)
@given(seeds, st.floats(1e-3, 1e3), st.floats(0, 7))
def test_sites_are_the_buildings_in_any_unit_and_turn(seed, unit, turn):
    generator = np.random.default_rng(seed)
    middles = np.mgrid[:5, :5].reshape(2, -1).T * 200.0 + generator.uniform(-30, 30, (25, 2))
    corners = (middles[:, None] + [[0, 0], [14, 0], [14, 9], [0, 9]]).reshape(-1, 2)
    found = sites((unit * np.exp(1j * turn) * (corners @ [1, 1j])).view(float).reshape(-1, 2)).reshape(25, 4)
    assert (found == found[:, :1]).all()
    assert len(set(found[:, 0])) == 25
