import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import HelmertError, adjust, adjust_block
from helmert_plugin.core.sheets.banded import Strips
from tests.series import images, independent_affine, series


def places(block, ids):
    points = block.transformed_points()
    rows = [points.ids.index(name) for name in ids]
    return points.coordinates[rows], points.covariance[rows]


def test_a_block_agrees_with_an_independent_adjustment():
    made = series(3, 3, noise=2)
    block = adjust_block(*made[:4], "affine")
    np.testing.assert_allclose(places(block, made.ids)[0], independent_affine(*made), rtol=0, atol=1e-3)


@pytest.mark.parametrize("model", ["similarity", "affine", "projective", "polynomial2"])
def test_one_sheet_is_a_single_fit(model):
    made = series(1, 1)
    sigmas = {"source_sigma": 0.5, "target_sigma": 0.1}
    block, single = (
        adjust_block(*made[:3], made.truth, model, **sigmas),
        adjust(made.source, made.truth, model, **sigmas),
    )
    np.testing.assert_allclose(
        images(block, made.sheets, made.source), single.transformation.apply(made.source), rtol=0, atol=1e-4
    )
    assert block.standard_deviations["s0_0"] == pytest.approx(single.standard_deviations, rel=1e-2)
    np.testing.assert_allclose(block.tests[0].values, single.quality.test_values, rtol=1e-2)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_strips_give_the_dense_inverse(seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(30)
    pairs = np.array([(order[i], order[j]) for i in range(30) for j in range(30) if abs(i - j) <= 2])
    dense = np.zeros((30, 2, 30, 2))
    dense[pairs[:, 0], :, pairs[:, 1]] = rng.normal(size=(len(pairs), 2, 2))
    matrix = dense.reshape(60, 60) + dense.reshape(60, 60).T + 20 * np.eye(60)
    strips, right = Strips(pairs, 30, 2), rng.normal(size=(30, 2))
    strips.factorise(pairs, matrix.reshape(dense.shape)[pairs[:, 0], :, pairs[:, 1]], 1e-14)
    np.testing.assert_allclose(strips.solve(right).ravel(), np.linalg.solve(matrix, right.ravel()), atol=1e-12)
    np.testing.assert_allclose(
        strips.inverse_at(pairs), np.linalg.inv(matrix).reshape(dense.shape)[pairs[:, 0], :, pairs[:, 1]], atol=1e-12
    )


def test_the_stated_sigmas_match_the_scatter():
    errors, variances, alarms = [], [], 0
    for seed in range(60):
        made = series(3, 3, seed, control_every=3)
        block = adjust_block(*made[:4])
        found, covariance = places(block, made.ids)
        errors.append(np.sum((found - made.truth) ** 2))
        variances.append(np.trace(covariance, axis1=1, axis2=2).sum())
        alarms += bool(block.suspects)
    assert np.sqrt(np.sum(errors) / np.sum(variances)) == pytest.approx(1, abs=0.08)
    assert alarms <= 8


def test_a_strip_that_is_held_at_one_end_does_not_shrink():
    scales = []
    for seed in range(20):
        made = series(8, 1, seed, noise=2)
        target = np.where(np.array(made.sheets)[:, None] == "s0_0", made.truth, np.nan)
        scales.append(adjust_block(*made[:3], target).transformations["s7_0"].parameters["scale"] * 3.2)
    assert np.mean(scales) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("size", "outliers"), [(12, "report"), (12, "snooping"), (300, "snooping"), (300, "robust")])
def test_a_wrong_tie_is_named(size, outliers):
    made = series(4, 4, 1)
    made.source[made.ids.index("3/4")] += size
    block = adjust_block(*made[:4], outliers=outliers)
    assert block.suspects == ["3/4"]
    if outliers == "report":
        assert (block.verdicts["s0_1"].level, block.verdicts["s3_3"].level) == ("bad", "good")
    else:
        assert np.abs(images(block, made.sheets, made.source) - made.truth)[np.array(made.ids) != "3/4"].max() < 0.7


def test_a_wrong_target_on_two_sheets_is_named():
    made = series(3, 3, 2)
    made.target[np.array(made.ids) == "3/0"] += 5
    block = adjust_block(*made[:4], target_sigma=0.02, outliers="snooping")
    assert block.suspects == ["3/0"]
    assert block.sigma0 == pytest.approx(1, abs=0.5)


def test_under_stacking_the_ties_meet():
    made = series(2, 2, noise=2)
    block = adjust_block(*made[:4], estimator="stacking")
    found, tie = images(block, made.sheets, made.source), np.array(made.ids) == "3/3"
    assert np.ptp(found[tie], axis=0).max() < 1e-5
    assert max(seam.after for seam in block.seams) < 1e-5 < min(seam.before for seam in block.seams)


@pytest.mark.parametrize(
    ("kept", "model", "said"),
    [
        ([], "similarity", "hang loose.*s1_0 and s2_0"),
        (["3/1"], "similarity", "hinge on point 3/1: s1_0 and s2_0"),
        (["3/0", "3/3"], "affine", "only points 3/0 and 3/3 hold them: s1_0 and s2_0"),
        (["3/0", "3/1", "3/2", "3/3"], "affine", "not along one edge"),
    ],
)
def test_sheets_that_can_move_are_named(kept, model, said):
    made = series(3, 1)
    first = np.array(made.sheets) == "s0_0"
    ids = [f"own {name}" if own and name not in kept else name for name, own in zip(made.ids, first)]
    with pytest.raises(HelmertError, match=said):
        adjust_block(made.sheets, ids, made.source, np.where(first[:, None], made.truth, np.nan), model)


def test_mirrored_sheets_are_noticed():
    made = series(2, 2)
    with pytest.raises(HelmertError, match="MIRROR"):
        adjust_block(made.sheets, made.ids, made.source * (1, -1), made.target)
    assert adjust_block(made.sheets, made.ids, made.source * (1, -1), made.target, "affine").rms < 0.3


@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_models_that_hold_the_scale(model):
    made = series(2, 2)
    assert adjust_block(made.sheets, made.ids, made.truth - 7, made.target, model).rms < 1e-6
