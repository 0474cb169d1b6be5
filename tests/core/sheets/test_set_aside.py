"""A block goes on without the sheets that would stop it."""

import numpy as np
import pytest

from helmert_plugin.core import HelmertError, adjust_block
from tests.series import series

RANDOM = np.random.default_rng(1).uniform(40, 360, (12, 2)) * (1, -1)


def spoilt(fault, names=("s1_1",), size=(3, 3)):
    sheets, ids, source, target, _ = series(*size)
    sheets, ids = np.array(sheets), np.array(ids, dtype=object)
    for name in names:
        own = np.flatnonzero(sheets == name)
        if fault in ("loose", "hinge"):
            ids[own[fault == "hinge" :]] += name
        elif fault == "stray":
            source[own] = RANDOM
        elif fault == "twice":
            ids[own[1]] = ids[own[2]]
        elif fault == "absurd":
            source[own[1]] = np.inf
        elif fault == "blunder":
            source[own[0]] += 60
        elif fault == "stretched":
            source[own] *= (1.3, 1)
    return sheets, ids, source, target


@pytest.mark.parametrize("model", ["similarity", "affine"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("loose", "hang loose"), ("hinge", "can hinge"), ("stray", "far from"), ("twice", "twice"), ("absurd", "absurd")],
)
def test_the_rest_is_as_it_would_be_without_the_sheet(fault, cause, model):
    rows = spoilt(fault)
    block = adjust_block(*rows, model, set_aside=True)
    without = adjust_block(*(column[rows[0] != "s1_1"] for column in rows), model)
    assert list(block.set_aside) == ["s1_1"]
    assert (block.verdict.level, without.verdict.level) == ("caution", "good")
    assert "s1_1 is set aside" in block.verdict.headline and cause in block.verdict.details[0]
    assert block.verdicts == without.verdicts
    assert block.transformations["s0_0"].parameters == without.transformations["s0_0"].parameters


@pytest.mark.parametrize("fault", ["loose", "hinge", "twice", "absurd"])
def test_the_refusal_names_the_option(fault):
    with pytest.raises(HelmertError, match=r"s1_1.*set SET_ASIDE"):
        adjust_block(*spoilt(fault))


def test_two_strays():
    block = adjust_block(*spoilt("stray", ("s0_0", "s2_2")), set_aside=True)
    assert sorted(block.set_aside) == ["s0_0", "s2_2"]


@pytest.mark.parametrize("fault", ["blunder", "stretched"])
@pytest.mark.parametrize("name", ["s0_0", "s0_1", "s1_1"])
def test_a_sheet_that_can_be_mended_stays_in_and_is_bad(fault, name):
    block = adjust_block(*spoilt(fault, [name]), set_aside=True)
    assert (block.set_aside, block.verdict.level) == ({}, "bad")


def test_huge_blunders_make_no_stray():
    sheets, ids, source, target, _ = series(2, 2)
    source[[0, 3, 20]] += [(200, -150), (-180, 90), (160, 170)]
    assert adjust_block(sheets, ids, source, target, set_aside=True).set_aside == {}


def test_a_bad_rest_keeps_the_headline():
    sheets, ids, source, target = spoilt("loose")
    source[5] += 60
    verdict = adjust_block(sheets, ids, source, target, set_aside=True).verdict
    assert verdict.level == "bad" and any("s1_1 is set aside" in line for line in verdict.details)


def test_sheets_that_hung_on_it_follow():
    sheets, ids, source, target = spoilt("twice", ("s1_0",), (3, 1))
    target[sheets != "s0_0"] = np.nan
    assert list(adjust_block(sheets, ids, source, target, set_aside=True).set_aside) == ["s1_0", "s2_0"]


def test_what_concerns_all_sheets_is_still_refused():
    sheets, ids, source, target = spoilt("loose")
    with pytest.raises(HelmertError, match=r"MIRROR.*set aside: s1_1"):
        adjust_block(sheets, ids, source * (1, -1), target, set_aside=True)
    target[1:] = np.nan
    with pytest.raises(HelmertError, match="No sheet can be placed"):
        adjust_block(sheets, ids, source, target, set_aside=True)
