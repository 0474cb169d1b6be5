import numpy as np
import pytest

from helmert_plugin.core import HelmertError, adjust
from helmert_plugin.core.points.given import ControlPoints
from helmert_plugin.core.settings import Settings
from helmert_plugin.geodesy.with_crs import compare
from tests import hard_cases as hard
from tests.core.problems import distortion, problem


def scores(source, target, **options):
    return compare(ControlPoints(tuple(map(str, range(len(source)))), source, target), Settings(**options))


def recommended(rows):
    (row,) = (row for row in rows if row.recommended)
    return row.model, row.stacking


@pytest.mark.parametrize("model", ["translation", "similarity", "polynomial2", "rigid3d"])
def test_true_model_is_recommended(model):
    assert recommended(scores(*problem(model, 1, 30).noisy(), model=model)) == (model, False)


def test_stacking_that_finds_no_signal_ranks_below_the_plain_fit():
    rows = scores(*problem("rigid", 1, 30).noisy())
    ranks = {(row.model, row.stacking): row.rank for row in rows}
    plain = [row.model for row in rows if row.remark.startswith("No spatial signal")]
    assert len(plain) >= 4
    assert all(ranks[model, False] < ranks[model, True] for model in plain)


def test_exact_data_recommends_the_simplest_that_fits():
    case = problem("rigid", 2, 12)
    assert recommended(scores(case.source, case.target)) == ("rigid", False)


def test_distortion_calls_for_stacking_and_rows_are_ranked():
    source, target = problem("similarity", 3, 70).noisy(0.005)
    source += distortion(source)
    rows = scores(source, target)
    model, stacking = recommended(rows)
    assert stacking
    assert model not in ("translation", "rigid")  # whose stacking would have to soak up the scale
    errors = [row.leave_one_out_rms for row in rows if row.rank]
    assert np.all(np.diff(errors) > -1e-3 * errors[0])
    affine = next(row for row in rows if (row.model, row.stacking) == ("affine", False))
    assert affine.leave_one_out_rms == adjust(source, target, "affine").quality.leave_one_out_rms


def test_models_that_cannot_be_judged_come_last_with_the_reason():
    rows = scores(*problem(count=6).noisy())
    assert {row.model for row in rows if row.rank is None} == {"polynomial2", "polynomial3"}
    assert all("Too few" in row.remark for row in rows[-4:])


def test_outliers_are_removed_once_for_all():
    source, target = problem("similarity", 4, 30).noisy()
    target[7] += 40
    assert max(row.leave_one_out_rms for row in scores(source, target, outliers="robust")[:4]) < 0.1


def test_fault_that_stops_every_model_is_raised():
    source, target = problem().noisy()
    with pytest.raises(HelmertError, match="mirror"):
        scores(np.fliplr(source), target)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_simpler_is_better_than_the_recommendation(seed):
    rows = [row for row in scores(*hard.scattered(seed, 25, distorted=True)[:2]) if row.rank]
    (best,) = (row for row in rows if row.recommended)
    simpler = [row for row in rows if row.stacking <= best.stacking and row.parameter_count < best.parameter_count]
    assert all(row.gap_rms >= best.gap_rms for row in simpler)


def test_clusters_do_not_flatter_stacking():
    case = hard.buildings(0)
    row = next(row for row in scores(case.source, case.target) if (row.model, row.stacking) == ("similarity", True))
    assert row.leave_one_out_rms < hard.tried(case, estimator="stacking").rms / 2 < row.gap_rms
